"""What several algorithms keep in their states."""
