"""Telling noisy points apart: the thesis's groups, and the parts of the noisy trust region."""
