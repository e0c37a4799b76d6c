"""Recombination with a whole pool of parents."""

from typing import Protocol, runtime_checkable

import attrs
import numpy as np
from numpy.random import Generator

from askopt.core import Floats
from askopt.operators.roles import role


@role
@runtime_checkable
class Recombination(Protocol):
    """Mixes each row with a whole pool of parents."""

    def recombine(self, own: Floats, pool: Floats, rng: Generator) -> Floats:
        """Give one mixed row for each row of `own`.

        Args:
            own: The rows to mix.
            pool: The rows of all the parents.
        """


@attrs.frozen
class GlobalIntermediate:
    """The mean with a partner drawn anew for each coordinate; figure 1 of Runarsson (2006)."""

    def recombine(self, own: Floats, pool: Floats, rng: Generator) -> Floats:
        """Give one mixed row for each row of `own`."""
        partners = rng.integers(len(pool), size=own.shape)
        return (own + np.take_along_axis(pool, partners, axis=0)) / 2
