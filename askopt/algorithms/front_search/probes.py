"""Local searches for one place of the front: an end, or the middle of a gap."""

from typing import Any, Self

import attrs
import numpy as np
from numpy.random import Generator

from askopt import operators as ops
from askopt.algorithms.front_search.archive import FrontArchive, Scale
from askopt.algorithms.shared import asked
from askopt.core import Floats, LocalSearch, Population, Proposal, Space
from askopt.core.fronts import beats
from askopt.core.population import cdist

TIE_BREAK = 1e-3  # the weight of the other objectives, so that nothing dominates the optimum
COMPANY = 70  # results around its origin that a search is told
PATIENCE = 3  # proposals in a row without a gain; an end, or an equality, gets more
END_GAIN = 1e-3  # of the front's extent; less is no gain for an end
END_STEP = 0.1  # the first, in the unit box
NEARER = 0.9  # a violation gains if it falls to this share
BAND = 0.3  # of an equality's tolerance
SETTLED = 1e-4  # a step this short only polishes
FILLED = 0.25  # of the way from the origin to the middle of a gap


@attrs.frozen(eq=False)
class Aim:
    """One objective to minimise from an `origin`, with the others held to those of a `place`.

    That is the ε-constraint method (Haimes, Lasdon and Wismer, 1971). An end has no place.
    The `fallback` aims there from another origin, since a search cannot leave one without a slope.
    """

    objective: int
    origin: Population
    step: float
    place: Floats | None = None
    fallback: "Aim | None" = None

    @classmethod
    def at_end(cls, archive: FrontArchive, objective: int) -> Self:
        """Aim at the least of one objective, or until there is a front, at feasibility."""
        costs = archive.costs @ _weights(objective, archive.space.n_objectives)
        row = int(costs.argmin()) if len(costs) else 0
        least = archive.points[archive.points.objectives[:, objective].argmin(0, keepdims=True)]
        fallback = None if least.feasible[0] else cls(objective, least, END_STEP)
        origin = archive.points[archive.leaders[row : row + 1]]
        return cls(objective, origin, END_STEP, None, fallback)

    @classmethod
    def at_gap(
        cls, archive: FrontArchive, tried: Floats, infill: ops.Infill, rng: Generator
    ) -> Self | None:
        """Aim between the neighbours whose middle promises most, unless that has been `tried`."""
        # A point has a neighbour for each objective: the nearest one that is better in it.
        costs, front = archive.costs, archive.points[archive.front]
        better = costs.T[:, None] < costs.T[:, :, None]
        objectives, rows = np.nonzero(better.any(axis=2))
        if not len(rows):
            return None
        partners = np.where(better, cdist(costs, costs), np.inf).argmin(axis=2)[objectives, rows]
        middles = (costs[rows] + costs[partners]) / 2
        targets = infill.targets(np.vstack([costs, archive.scale(tried)]), archive.worst, rng)
        promise = infill.promise(middles, 0 * middles, targets).max(axis=1)
        best = rng.choice(np.flatnonzero(promise == promise.max()))
        origin, partner = front[rows[[best]]], front[partners[[best]]]
        place = archive.scale.undone(middles[best])
        step = float(np.linalg.norm(origin.x - partner.x))
        back = int((costs[rows[best]] - costs[partners[best]]).argmin())
        return cls(int(objectives[best]), origin, step, place, cls(back, partner, step, place))


@attrs.define(eq=False)
class Probe:
    """A local search, which sees the results as those of its aim's problem, with one objective."""

    aim: Aim
    scale: Scale
    space: Space
    best: Population
    inner: Any = None
    misses: int = 0
    filled: bool = False

    @classmethod
    def begin(cls, local: LocalSearch, aim: Aim, archive: FrontArchive, rng: Generator) -> Self:
        """Start a search, and tell it the results around its origin."""
        whole, points = archive.space, archive.points[~archive.points.failed]
        if len(archive.front):  # points nearer to feasible would draw a fallback off its origin
            points = points[points.excess.sum(axis=1) >= aim.origin.excess.sum()]
        limits = (whole.n_objectives - 1) * (aim.place is not None)
        # A search aims at the edge of an equality's band, and half its steps would land outside.
        off = np.abs(aim.origin.outputs[0, whole.layout.eq]) * aim.origin.feasible[0]
        space = attrs.evolve(
            whole,
            n_objectives=1,
            n_ineq=limits + whole.n_ineq,
            eq_tolerance=np.maximum(BAND * whole.eq_tolerance, off),
            n_residuals=0,
            start=None,
        )
        probe = cls(aim, archive.scale, space, space.nobody())
        probe.best = probe.seen(aim.origin)
        probe.inner = local.start_at(space, probe.seen(aim.origin), aim.step, rng)
        order = np.abs(points.x - aim.origin.x).sum(axis=1).argsort(kind="stable")
        if len(around := probe.seen(points[order[max(COMPANY, 3 * space.size) : 0 : -1]])):
            local.tell(probe.inner, around, None, rng)
        return probe

    def proposal(self, local: LocalSearch, rng: Generator) -> Proposal | None:
        """Give its next points, unless it has done its job, or is not worth more evaluations."""
        space = self.space
        more = space.size // 2 * (self.aim.place is None) + PATIENCE * bool(space.eq_tolerance.size)
        if self.filled or self.misses >= PATIENCE + more:
            return None
        proposal = asked(local, self.inner, rng)
        moves = np.abs(proposal.x - self.best.x).max(initial=0) > SETTLED * self.best.feasible[0]
        return proposal if moves else None

    def seen(self, results: Population) -> Population:
        """Give results in the terms of the aim."""
        aim, count = self.aim, results.n_objectives
        costs, constraints = self.scale(results.objectives), results.outputs[:, count:]
        columns = [costs @ _weights(aim.objective, count)]
        if aim.place is not None:
            limits = self.scale(np.maximum(aim.place, aim.origin.objectives))
            columns.append(np.delete(costs - limits, aim.objective, axis=1))
        outputs = np.column_stack([*columns, constraints[:, : results.excess.shape[1]]])
        outputs[results.failed] = np.inf
        return self.space.population(results.x, outputs)

    def judge(self, results: Population) -> None:
        """Count a miss, or see that a gap is filled. A search that beats its origin goes on."""
        aim, before, both = self.aim, self.best, self.best + self.seen(results)
        self.best = both[both.best(1)]
        if not before.feasible[0]:
            gained = self.best.excess.sum() < NEARER * before.excess.sum()
        elif aim.place is None:
            gained = self.best.f[0] < before.f[0] - END_GAIN
        else:
            way = ((aim.origin.objectives[0] - aim.place) / self.scale.extent)[aim.objective]
            gained = self.best.f[0] < before.f[0] - FILLED * way
            advanced = beats(results.objectives, aim.origin.objectives).any()
            self.filled = bool(gained and not advanced)
        self.misses = 0 if gained else self.misses + 1


def _weights(objective: int, count: int) -> Floats:
    return np.where(np.arange(count) == objective, 1, TIE_BREAK)
