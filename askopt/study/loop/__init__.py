"""A point's way from an algorithm's proposal to a candidate, and its result's way back."""
