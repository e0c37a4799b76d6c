"""Reading text files, numbers and tables, however they were written.

`files` and `encodings` give a text, and `scanning` finds and follows its tables. For that, `cells`
and `layout` split the lines, `line_kinds` and `lines` tell rows from the text around them, `gaps`
tells a page from a new table, and `heading` names the columns. `numbers` and `dates` read the
cells. `saved` reads a file that is one such table. `named_columns` reads an import, whose cells may
all be words.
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
