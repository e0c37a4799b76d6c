"""Running several searches: when to start anew, and how to share the evaluations."""
