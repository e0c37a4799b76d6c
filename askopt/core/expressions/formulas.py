"""Named expressions that may use each other: derived values, and outputs that are calculated."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

from askopt.base import InputError, refusal
from askopt.core.expressions import UNDEFINED, parse, substituted
from askopt.core.expressions.parser import MAX_LENGTH


class NoValue(InputError):
    """An expression has no value for this design, or a value does not fit its field."""


class Formulas:
    """`texts` are expressions of `names` and of each other. `table` names them in messages."""

    def __init__(self, texts: Mapping[str, Any], names: Mapping[str, Any], table: str) -> None:
        self._texts, known = {}, {**names, **dict.fromkeys(texts)}
        for name, text in texts.items():
            if isinstance(text, bool) or not isinstance(text, str | int | float):
                raise refusal(f"{table}.{name}", 'an expression, such as "10 * h1"', text)
            if name in names:
                raise InputError(f"{table}.{name} has the name of an input. Rename one of them.")
            self._texts[name] = str(text)
        nodes = {name: parse(text, known, f"{table}.{name}") for name, text in self._texts.items()}
        try:
            order = TopologicalSorter({name: node.names for name, node in nodes.items()})
            self.nodes = {name: nodes[name] for name in order.static_order() if name in nodes}
        except CycleError as error:
            raise InputError(f"{table} goes in a circle: {' from '.join(error.args[1])}.") from None

    def of(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Give `values` and every formula's value."""
        values = dict(values)
        for name, node in self.nodes.items():
            try:
                values[name] = node(values)
            except UNDEFINED as error:
                raise NoValue(f"{name} has no value for this design ({error})") from None
        return values

    def inlined(self, text: str) -> str:
        """Write an expression without the formulas' names."""
        for name in reversed(self.nodes):
            text = substituted(text, {name: self._texts[name]})[: MAX_LENGTH + 1]
        return text

    def sources(self, names: set[str]) -> set[str]:
        """Give these names, and all that they are calculated from."""
        for name, node in reversed(self.nodes.items()):
            names = names | node.names if name in names else names
        return names
