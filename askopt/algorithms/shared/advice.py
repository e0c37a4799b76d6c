"""Telling the user of a better way to state an output."""

import warnings

from askopt.base.errors import SetupWarning
from askopt.core import Space


def advise(space: Space, column: int, message: str) -> None:
    """Warn with a message whose {} stands for the output in this column."""
    names, place = space.ineq_names or (), column - space.layout.ineq.start
    name = f"The constraint {names[place]!r}" if 0 <= place < len(names) else "A constraint"
    warnings.warn(
        message.format(name if place >= 0 else "The objective"), SetupWarning, stacklevel=3
    )
