"""Reading text files, numbers and tables, however they were written.

`files` and `encodings` give a text, and `scanning` goes through its tables: `search` finds where
one starts, and `following` takes it from there. For both, `cells` and `layout` split the lines,
`line_kinds` and `lines` tell rows from other text, `gaps` tells a page from a new table, and
`heading` names the columns. `numbers` and `dates` read the cells. `saved` reads a file that is one
such table, and `named_columns` an import, whose cells may all be words.
"""

from askopt.tables.dates import seconds_of
from askopt.tables.header import simplified
from askopt.tables.named_columns import Table, read_table
from askopt.tables.printed import TableError
from askopt.tables.saved import read_rows

__all__ = [
    "Table",
    "TableError",
    "read_rows",
    "read_table",
    "seconds_of",
    "simplified",
]
