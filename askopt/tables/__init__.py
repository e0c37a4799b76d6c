"""Reading text files, numbers and tables, however they were written.

A table is read in steps: `files` and `encodings` give its text, `cells` splits the lines,
`line_kinds` tells rows from the text around them, `header` finds columns by name, and `numbers`
reads the cells. `named_columns` uses those steps for an import, `measurements` for a fit, and
`pages` with `printed` for a solver's output.
"""

from askopt.tables.header import simplified
from askopt.tables.measurements import read_measurements
from askopt.tables.named_columns import Table, read_table

__all__ = ["Table", "read_measurements", "read_table", "simplified"]
