"""Bringing a stored study under changed variables, goals or set-up. There is one route."""
