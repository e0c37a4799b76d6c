"""Following a constraint that is the largest of many cases."""
