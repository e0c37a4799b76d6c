"""Many seeded runs: making them, keeping them, and comparing the algorithms that made them."""
