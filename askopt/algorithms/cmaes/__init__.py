"""`CMAES`, and `RacingCMAES` for noisy problems."""
