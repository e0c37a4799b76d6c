"""Loops that run an optimizer for the user."""
