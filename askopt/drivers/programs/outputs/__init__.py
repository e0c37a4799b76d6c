"""Reading a run's outputs from its logs and files."""
