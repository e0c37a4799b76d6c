"""Writing a design into a program's input files and commands."""
