"""The local searches of a memetic algorithm."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from numpy.random import Generator

from askopt import operators as ops
from askopt.algorithms.shared.nesting import Outstanding
from askopt.core import Floats, Indices, LocalSearch, Population, Proposal, Space


@attrs.define(eq=False)
class Refinement:
    """One local search: its own state, and how long it may go on."""

    state: Any
    evaluations_left: int


@attrs.define(eq=False)
class Refinements:
    """The local searches in flight, by their numbers from 1, and their moves that are out."""

    searches: dict[int, Refinement] = attrs.Factory(dict)
    begun: int = 0
    out: Outstanding = attrs.Factory(Outstanding)

    def begin(
        self,
        local_search: LocalSearch,
        child: Population,
        depth: int,
        members: Population,
        space: Space,
        rng: Generator,
    ) -> None:
        """Search from a child, with first steps of half the way to the nearest member."""
        nearest = float(np.linalg.norm(members.x - child.x, axis=1).min())
        origin = child[np.zeros(1, dtype=np.intp)]  # a copy, which the search may keep
        self.begun += 1
        self.searches[self.begun] = Refinement(
            local_search.start_at(space, origin, nearest / 2, rng), depth
        )

    def next_move(
        self, local_search: LocalSearch, ended: Callable[[Population], None], rng: Generator
    ) -> Proposal | None:
        """Give the move of a search that is free. Each that has ended hands in its best point."""
        waiting = self.out.owners
        for number, search in [item for item in self.searches.items() if item[0] not in waiting]:
            move = local_search.ask(search.state, rng) if search.evaluations_left > 0 else None
            if move and len(move.x):
                search.evaluations_left -= len(move.x)
                return self.out.passed_on(Proposal(move.x, move.memo), number)
            del self.searches[number]
            ended(local_search.best(search.state))
        return None

    def best_so_far(self, local_search: LocalSearch) -> list[Population]:
        """Give the best point of each search in flight."""
        return [local_search.best(search.state) for search in self.searches.values()]

    def tell(
        self, local_search: LocalSearch, results: Population, memo: Indices, rng: Generator
    ) -> None:
        """Pass results to the search that proposed them."""
        search = self.searches[self.out.owner(memo)]
        local_search.tell(search.state, results, self.out.settled(memo), rng)


def beaten_by(
    child: Population, members: Population, comparison: ops.Comparison, worst: Floats
) -> int:
    """Count the members that one child beats."""
    copies = child[np.zeros(len(members), dtype=np.intp)]
    return len(members) - int(np.count_nonzero(comparison.prefers(members, copies, worst)))
