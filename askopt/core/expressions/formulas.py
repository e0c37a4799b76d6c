"""Named expressions that may use each other: derived values, and outputs that are calculated."""

from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

import attrs

from askopt.base import InputError, refusal
from askopt.core.expressions.nodes import UNDEFINED, Node
from askopt.core.expressions.parser import MAX_LENGTH, names_in, parse, substituted


class NoValue(InputError):
    """An expression has no value for this design, or a value does not fit its field."""


@attrs.frozen(init=False)
class Formulas:
    """`texts` are expressions of `names` and of each other. `table` names them in messages.

    `nodes` are in an order in which they can be worked out. One that is merely its own name shows
    the value that has that name already.
    """

    texts: dict[str, str] = attrs.field(eq=lambda texts: frozenset(texts.items()))
    nodes: dict[str, Node] = attrs.field(eq=False, repr=False)

    def __init__(self, texts: Mapping[str, Any], names: Mapping[str, Any], table: str) -> None:
        for name, text in texts.items():
            if isinstance(text, bool) or not isinstance(text, str | int | float):
                raise refusal(f"{table}.{name}", 'an expression, such as "10 * h1"', text)
        texts, known = {n: str(t) for n, t in texts.items()}, {**dict.fromkeys(texts), **names}
        nodes = {name: parse(text, known, f"{table}.{name}") for name, text in texts.items()}
        shows = {n for n, node in nodes.items() if node == Node("name", value=n) and n in names}
        for name in texts.keys() & names.keys() - shows:
            raise InputError(f"{table}.{name} has the name of an input. Rename one of them.")
        try:
            order = TopologicalSorter({name: node.names - shows for name, node in nodes.items()})
            self.__attrs_init__(texts, {n: nodes[n] for n in order.static_order() if n in nodes})
        except CycleError as error:
            raise InputError(f"{table} goes in a circle: {' from '.join(error.args[1])}.") from None

    def of(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Give `values` and every formula's value."""
        values = dict(values)
        for name in self.nodes:
            values[name] = self.value(name, values)
        return values

    def value(self, name: str, values: Mapping[str, Any]) -> Any:
        """Work out one formula."""
        try:
            return self.nodes[name](values)
        except UNDEFINED as error:
            raise NoValue(f"{name} has no value for this design ({error})") from None

    def inlined(self, text: str) -> str:
        """Write an expression without the formulas' names."""
        for name in reversed(self.nodes):
            text = substituted(text, {name: self.texts[name]})[: MAX_LENGTH + 1]
        return text

    def sources(self, names: Iterable[str]) -> set[str]:
        """Give these names, and all that they are calculated from."""
        found = set(names)
        for name, node in reversed(self.nodes.items()):
            found |= node.names if name in found else set()
        return found


def output_formulas(texts: Mapping[str, Any], variables: Mapping[str, Any]) -> Formulas:
    """Read calculated outputs. Any name in them that is no variable is that of another output."""
    shown = {n for n, text in texts.items() if str(text).strip("` ") == n and n not in variables}
    texts = {name: text for name, text in texts.items() if name not in shown}
    used = (name for text in texts.values() for name in names_in(str(text)))
    return Formulas(texts, {n: None for n in used if n not in texts} | dict(variables), "outputs")
