"""Adapters to SciPy, Optuna and gest-api. Import the one that you need."""
