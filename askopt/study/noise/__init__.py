"""Choosing the best point of a noisy run, and measuring it honestly."""
