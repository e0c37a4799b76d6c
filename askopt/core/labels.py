"""Matching what has names by those names: the labels of pandas, and a program's outputs."""

from collections.abc import Mapping, Sequence
from typing import Any

from askopt.base import InputError, brief


def labelled(given: Any) -> dict[str, Any] | None:
    """Give a DataFrame's columns or a Series' entries by label, if a label is text."""
    axes = getattr(given, "axes", None) if hasattr(given, "iloc") else None
    if axes is None or not any(isinstance(label, str) for label in axes[-1]):
        return None
    table = {str(label): values for label, values in given.items()}
    return table if len(table) == len(axes[-1]) else None


def by_label(what: str, given: Any, names: Sequence[str]) -> Mapping[str, Any] | None:
    """Give the named parts of a pandas object, or None if its positions are to decide."""
    if not names or (table := labelled(given)) is None:
        return None
    folded = {name.casefold(): name for name in names if name not in table}
    table = {n if n in names else folded.get(n.strip().casefold(), n): v for n, v in table.items()}
    if table.keys() >= set(names):
        return {name: table[name] for name in names}
    check_positions(what, list(table), names)
    return None


def in_order(given: Any, labels: Sequence[Any]) -> Any:
    """Put the rows of a pandas object in the order of `labels`, if its index has the same ones.

    The index 0, 1, 2 and so on is no label, unless it has a name.
    """
    own = list(given.index) if hasattr(given, "iloc") else []
    is_plain = own == list(range(len(own))) and not (own and given.index.name)
    if (
        is_plain
        or len(set(own)) != len(labels)
        or sorted(map(str, own)) != sorted(map(str, labels))
    ):
        return given
    return given.loc[list(labels)]


def check_positions(what: str, given: Sequence[str], names: Sequence[str]) -> None:
    """Refuse to go by position where a name that both sides have contradicts it."""
    places = {name: place for place, name in enumerate(names)}
    for place, name in enumerate(given):
        if places.get(name, place) != place:
            lacking = next((each for each in names[::-1] if each not in given), names[0])
            raise InputError(
                f"{what} has {brief(list(given))}, and the problem {brief(list(names))}. By name, "
                f"{lacking!r} is missing, and by position, {name!r} is in the wrong place. Use "
                "the same names on both sides."
            )
