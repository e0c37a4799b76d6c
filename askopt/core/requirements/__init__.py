"""What is known of the inputs without a simulation: reading it, and finding points that meet it."""
