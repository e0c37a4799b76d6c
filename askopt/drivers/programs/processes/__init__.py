"""Starting and ending a program's processes, each run in a folder of its own."""
