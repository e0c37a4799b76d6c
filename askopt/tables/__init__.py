"""Reading text files, numbers and tables, however they were written.

A table is read in steps: `files` and `encodings` give its text, `cells` splits the lines,
`line_kinds` tells rows from the text around them, `header` finds columns by name, and `numbers`
reads the cells. `csv_table`, `measurements` and `printed` are the three uses of those steps.
"""

from askopt.tables.csv_table import Table, read_table
from askopt.tables.header import simplified
from askopt.tables.measurements import read_measurements

__all__ = ["Table", "read_measurements", "read_table", "simplified"]
