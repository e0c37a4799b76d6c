"""Going through the tables of a text."""

from collections.abc import Callable, Iterator

import attrs

from askopt.tables.following import Follower
from askopt.tables.printed import PrintedTable, Rows, TableError
from askopt.tables.search import Least, Search, Wanted


class NoTable(TableError):
    """A file has no table where one is looked for."""


def tables_in(
    texts: Callable[[], Iterator[str]], wanted: Wanted
) -> Iterator[tuple[PrintedTable, Iterator[Rows]]]:
    """Give each table with its rows, in blocks. All is known of a table when those are used up.

    It raises `NoTable` if there is none, or if the last match of `after` has none below it.
    """
    # Less is taken for a table only if there is no better; at last even one that does not fit.
    is_told = bool(wanted.after or wanted.names)
    searches = [(wanted, least) for least in list(Least)[is_told:]]
    for each, least in [*searches, (attrs.evolve(wanted, names=(), fits=bool), Least.LOOSE)]:
        search = Search(texts(), each, least)
        while table := search.next_table():
            yield table, Follower(search).rows(table)
        if search.first or not (search.has_passed or each.names):
            break
    if not search.first or (wanted.after and search.match):
        kind = " with decimal commas" if wanted.decimal == "," else ""
        below = f" below {wanted.after!r}" if wanted.after else ""
        raise NoTable(f"has no table of numbers{kind}{below}. A number amid text needs a pattern")
