"""Models that stand in for runs, and the rules that pick what to run after all."""
