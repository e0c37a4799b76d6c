"""Seeing through outputs that only say that a run went wrong."""

from typing import Any, ClassVar, Self

import attrs
import numpy as np
from numpy.random import Generator

from askopt.algorithms.shared import Archive, Outstanding, Wrapper, advise, asked
from askopt.core import Floats, Indices, Mask, Population, Space
from askopt.core.algorithm import Proposal

REMEMBERED = 100  # results, from which the inner algorithm begins anew
SAME = 1e-3  # of its size; a penalty is often added to a true value
HUGE = 100.0  # times the size of every other value
SURE = 5  # runs with the value, before the user is told
PENALTY = (
    "{} is often the same huge value, which looks like a penalty for a run that went wrong. The "
    "search takes such runs as failed. It is better to report them as failures."
)
FLAG = (
    "{} only says whether a run passed. The search takes the others as failed. It needs far fewer "
    "runs if the constraint says by how much a run passed or missed."
)


@attrs.define(eq=False)
class Tops:
    """For each objective and inequality: the largest value, how many results had it, and the
    range of the others.
    """

    values: Floats
    counts: Floats
    others: Floats  # the least, and the largest
    results: int = 0

    @classmethod
    def empty(cls, count: int) -> Self:
        """Begin with no results."""
        others = np.repeat([[np.inf], [-np.inf]], count, axis=1)
        return cls(np.full(count, -np.inf), np.zeros(count), others)

    def matches(self, rows: Floats) -> Mask:
        """Mark the entries that have their column's largest value."""
        return np.asarray(np.abs(rows / 2 - self.values / 2) <= SAME / 2 * np.abs(rows))

    def add(self, row: Floats) -> None:
        """Count one result."""
        same, lower = self.matches(row), np.minimum(row, self.values)
        other = ~same & np.isfinite(lower)
        np.minimum(self.others[0], lower, out=self.others[0], where=other)
        np.maximum(self.others[1], lower, out=self.others[1], where=other)
        higher = ~same & (row > self.values)
        self.counts = np.where(higher, 1, self.counts + same)
        self.values, self.results = np.where(higher, row, self.values), self.results + 1

    def shapes(self, space: Space) -> tuple[Mask, Mask]:
        """Mark the columns whose largest value is a penalty, and those that are flags."""
        (least, largest), repeated = self.others, (self.counts > 1) & (self.values > 0)
        penalties = (least < largest) & (self.values / HUGE > np.maximum(largest, -least))
        # The first points move one variable each, so any output may have two values for a while.
        flags = (least == largest) & (largest <= 0) & (self.results > 2 * space.size + 4)
        flags[space.layout.objectives] = False
        return repeated & penalties, repeated & flags


@attrs.define(eq=False)
class PenaltiesState:
    """The inner state, which is that of the `era`-th beginning, and the outputs seen through."""

    space: Space
    inner: Any
    archive: Archive
    tops: Tops
    unmasked: Mask
    out: Outstanding = attrs.Factory(Outstanding)
    era: int = 0
    advised: bool = False


@attrs.frozen
class PenaltiesAsCrashes(Wrapper):
    """Tells `algorithm` that a run failed if it gave a penalty value, or set a 0/1 flag.

    No smooth model fits either, but a search can learn them as hidden constraints (Le Digabel and
    Wild, 2024). A penalty is a repeated value that is 100 times the size of all others. A flag is
    an inequality with just two values. Whenever that verdict changes, `algorithm` begins anew from
    the latest results. The study keeps the values as they were told.

    Args:
        algorithm: The search that is told the results.
    """

    avoids_repeats: ClassVar[bool] = True

    def start(self, space: Space, rng: Generator) -> PenaltiesState:
        """Start the inner algorithm."""
        inner, archive = self.algorithm.start(space, rng), Archive.empty(space, REMEMBERED)
        count = space.layout.ineq.stop
        return PenaltiesState(space, inner, archive, Tops.empty(count), np.zeros(count, dtype=bool))

    def start_at(
        self, space: Space, origin: Population, step: float, rng: Generator
    ) -> PenaltiesState:
        """Start the inner search at a point, which a new beginning must not forget."""
        state: PenaltiesState = super().start_at(space, origin, step, rng)
        state.archive.add(origin)
        return state

    def ask(self, state: PenaltiesState, rng: Generator) -> Proposal:
        """Pass on the inner algorithm's proposal."""
        if not state.advised and (sure := state.unmasked & (state.tops.counts >= SURE)).any():
            state.advised, column = True, int(sure.argmax())
            flags = state.tops.shapes(state.space)[1]
            advise(state.space, column, FLAG if flags[column] else PENALTY)
        return state.out.passed_on(asked(self.algorithm, state.inner, rng), state.era)

    def tell(
        self, state: PenaltiesState, results: Population, memo: Indices | None, rng: Generator
    ) -> None:
        """Pass results on, and judge the outputs again."""
        state.archive.add(results)
        for row in results.outputs[~results.failed, : len(state.unmasked)]:
            state.tops.add(row)
        era, inner_memo = state.out.routed(memo)

        unmasked = np.logical_or(*state.tops.shapes(state.space))
        # Whole numbers give many a true constraint two values.
        if not state.space.levels.all() and (unmasked != state.unmasked).any():
            state.unmasked, state.era = unmasked, state.era + 1
            state.inner = self.algorithm.start(state.space, rng)
            results = state.archive.points + state.archive.best
        if state.unmasked.any():
            tops = state.tops.matches(np.nan_to_num(results.outputs[:, : len(unmasked)]))
            failed = (tops & state.unmasked).any(axis=1, keepdims=True)
            results = state.space.population(results.x, np.where(failed, np.inf, results.outputs))
        self.algorithm.tell(state.inner, results, inner_memo if era == state.era else None, rng)
