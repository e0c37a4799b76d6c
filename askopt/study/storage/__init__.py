"""The study file: writing a run to it, and resuming from it."""
