"""Solis and Wets's adaptive random search."""

import attrs
import numpy as np
from numpy.random import Generator

from askopt import operators as ops
from askopt.core import Floats, Population, Proposal, Space, checks
from askopt.operators.constraints.violation import worst_so_far
from askopt.operators.roles import role_field

SMALLEST_STEP = 1e-16  # below this, a step no longer changes a scaled coordinate


@attrs.define(eq=False)
class SolisWetsState:
    """The current point, the step size, and the bias towards recent successes."""

    space: Space
    current: Population
    worst: Floats
    bias: Floats
    step: float
    first_step: float
    streak: int = 0  # successes in a row, or minus the failures
    to_mirror: Floats | None = None


@attrs.frozen(kw_only=True)
class SolisWets:
    """A local search by biased Gaussian steps, each of which is mirrored if it fails.

    F. J. Solis and R. J.-B. Wets, "Minimization by Random Search Techniques", 1981. The step size
    starts over once it is too small to matter.

    Args:
        step: The first step size, as a share of the start range.
        successes: The step size doubles after this many in a row.
        failures: It halves after this many in a row.
        sampler: Draws the first point.
        bounds: Brings new points back within the bounds.
        comparison: Decides which of two points is the better.
    """

    step: float = attrs.field(default=0.2, validator=checks.between(0, above=True))
    successes: int = attrs.field(default=5, validator=checks.count(1))
    failures: int = attrs.field(default=3, validator=checks.count(1))
    sampler: ops.Sampler = role_field(ops.Sampler, ops.Uniform())
    bounds: ops.BoundHandling = role_field(ops.BoundHandling, ops.Clip())
    comparison: ops.Comparison = role_field(ops.Comparison, ops.DebComparison())

    def start(self, space: Space, rng: Generator) -> SolisWetsState:
        """Begin without a point: the first success becomes it."""
        return self.start_at(space, space.nobody(), self.step, rng)

    def start_at(
        self, space: Space, origin: Population, step: float, rng: Generator
    ) -> SolisWetsState:
        """Begin at an evaluated point, as the local search of another algorithm."""
        worst, step = worst_so_far(np.zeros(space.n_constraints), origin), max(step, SMALLEST_STEP)
        return SolisWetsState(space, origin, worst, np.zeros(space.size), step, step)

    def best(self, state: SolisWetsState) -> Population:
        """Give the best point so far."""
        return state.current

    def ask(self, state: SolisWetsState, rng: Generator) -> Proposal:
        """Propose one move. Its memo is its direction, its step size and the move itself."""
        space, origin = state.space, state.current.x
        if not len(origin):
            return Proposal(self.sampler.sample(1, space.size, rng))
        if state.to_mirror is None:
            direction, move = 1.0, state.bias + state.step * rng.standard_normal(space.size)
        else:
            direction, move, state.to_mirror = -1.0, state.to_mirror, None
        x = self.bounds.repair(origin + direction * move, origin, None, space, rng)
        return Proposal(x, memo=np.concatenate([(direction, state.step), move])[None])

    def tell(
        self, state: SolisWetsState, results: Population, memo: Floats | None, rng: Generator
    ) -> None:
        """Move to a better point, and adapt the bias and the step size."""
        state.worst = worst_so_far(state.worst, results)
        trial = results[results.best(1)] if memo is None else results
        if not len(state.current):
            state.current = trial[~trial.failed]
            return
        if improved := not self.comparison.prefers(state.current, trial, state.worst)[0]:
            state.current = trial
        # A move of an earlier step size says nothing about this one.
        if memo is not None and memo[0, 1] == state.step:
            self._adapt(state, improved, mirrored=memo[0, 0] < 0, move=memo[0, 2:])

    def _adapt(self, state: SolisWetsState, improved: bool, mirrored: bool, move: Floats) -> None:
        if improved:
            state.bias = state.bias - 0.4 * move if mirrored else 0.2 * state.bias + 0.4 * move
            state.streak = max(state.streak, 0) + 1
        elif mirrored:
            state.bias = 0.5 * state.bias
            state.streak = min(state.streak, 0) - 1
        else:
            state.to_mirror = move.copy()

        if state.streak >= self.successes:
            state.step, state.streak = 2 * state.step, 0
        elif state.streak <= -self.failures:
            state.step, state.streak = state.step / 2, 0
            if state.step < SMALLEST_STEP:
                state.step = state.first_step
