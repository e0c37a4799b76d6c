"""Reading text files, numbers and tables, however they were written."""
