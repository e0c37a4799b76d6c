"""What a run has found: its log, its history, its best point and its status."""
