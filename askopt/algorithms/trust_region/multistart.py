"""Where descents begin, which of them goes on, and which is abandoned."""

from collections.abc import Callable

import attrs
import numpy as np
from numpy.random import Generator

from askopt import operators as ops
from askopt.algorithms.trust_region import settings
from askopt.algorithms.trust_region.descent import Descent, Status
from askopt.algorithms.trust_region.state import TrustRegionState
from askopt.core import Floats, Indices, Population, Proposal, Step
from askopt.core.stage import Progress

NO_DESCENT, FIRST_DESCENT = 0, 1  # in a memo, which is (descent, what it had spent)


@attrs.frozen(eq=False)
class Multistart:
    """Runs descents over one archive. It knows nothing of how a descent finds its points."""

    state: TrustRegionState
    radius: float
    starts: ops.StartRule
    restart_rule: ops.RestartRule
    rng: Generator

    def propose(self, iterate: Callable[[Descent], Floats | Status]) -> Proposal:
        """Give the next point of the first descent that has one, or else begin another."""
        state = self.state
        if state.restart_radius and (proposal := self._restart_at_best()):
            return proposal
        for number, descent in list(state.descents.items()):
            x = iterate(descent)
            is_spent = state.in_blocks and descent.spent > settings.BLOCK_BUDGET
            if isinstance(x, np.ndarray) and not is_spent:
                return state.propose(number, x[None])
            if x is Status.STALLED:
                self._widen()
            if x is not Status.WAITING:
                state.end(number)
            if state.restart_radius:
                return self.propose(iterate)
        return self._restart() or self.propose(iterate)

    def take(self, results: Population, memo: Indices | None) -> None:
        """Archive results, and pass them to their descent. A best point without one gets one."""
        state, archive = self.state, self.state.archive
        number, spent = (NO_DESCENT, 0) if memo is None else memo[0].tolist()
        # The optimizer runs the starting design itself, so its result comes without a memo.
        is_start = memo is None and FIRST_DESCENT in state.descents and state.is_start(results.x[0])
        if is_start:
            state.descents[FIRST_DESCENT].new_points += results[:1][~results.failed[:1]]
        incumbent = state.descent_with_best() if memo is None else None
        improved = archive.add(results)
        if number in state.descents:
            state.descents[number].take(results, spent)
        elif improved and incumbent and incumbent.is_near(archive.best.x[0]):
            incumbent.new_points += archive.best  # a new descent would forget the radius
        elif improved and not (is_start and state.is_start(archive.best.x[0])):
            near = archive.nearest(best := archive.best.x[0], (size := state.space.size) + 1)
            spacing = np.linalg.norm(near.x[0] - best) if len(near) > size else self.radius
            state.restart_radius = float(np.clip(spacing, settings.MIN_RESTART_RADIUS, self.radius))

    def abandons(self, descent: Descent, step: Step) -> bool:
        """Whether a descent gains too little to be worth finishing."""
        state, merit = self.state, float(descent.merit(descent.centre)[0])
        best = state.archive.best
        behind = merit - float(best.f[0]) if state.has_optimum and best.feasible[0] else 0.0
        progress = Progress(max([step.gain, *descent.reductions]), behind, descent.total_reduction)
        return descent.is_converging(step) and (
            self._is_fitted(descent, progress.pace) or self.restart_rule.gives_up(progress)
        )

    def _is_fitted(self, descent: Descent, pace: float) -> bool:
        """Whether a fit's steps are far smaller than its standard errors.

        A descent that began so near the optimum is polishing it, and goes on to the last digit.
        """
        count = self.state.space.n_residuals if self.state.restarts else 0
        tolerance = settings.FIT_TOLERANCE * float(descent.merit(descent.centre)[0])
        return count > len(descent.x) and pace < tolerance / count < descent.total_reduction

    def _polishes(self) -> bool:
        """Whether the best point is due a fresh descent, since one can end early, misled."""
        state = self.state
        if state.descents or not len(state.archive.best) or state.spent <= state.polish_at:
            return False
        state.polish_at = 2 * state.spent
        return state.begun > 1 and not state.in_blocks

    def _widen(self) -> None:
        """Follow a stalled descent with a wide one from the best point, once for each best."""
        state, best = self.state, self.state.archive.best
        if state.restarts and best.f[0] != state.widened_at and best.feasible[0]:
            state.widened_at, state.restart_radius = float(best.f[0]), settings.WIDENED_RADIUS

    def _restart_at_best(self) -> Proposal | None:
        """Begin a descent at the best point, which goes before the others."""
        state, best = self.state, self.state.archive.best
        radius, state.restart_radius = state.restart_radius, 0.0
        older, state.descents = dict(list(state.descents.items())[: settings.MAX_DESCENTS - 1]), {}
        proposal = state.begin(best.x[0], best, state.next_free(self.rng), radius, self.rng)
        state.descents |= older
        return proposal

    def _restart(self) -> Proposal | None:
        """Begin another descent. Give None if that is to be at the best point."""
        state, rng = self.state, self.rng
        space, best = state.space, state.archive.best
        if not state.restarts and (state.begun or not len(best)):
            return Proposal(np.empty((0, space.size)))
        if len(state.descents) >= settings.MAX_DESCENTS:
            return Proposal(rng.random((1, space.size)), np.array([(NO_DESCENT, 0)]))
        if self._polishes():
            state.restart_radius = settings.POLISHING_RADIUS
            return None

        x, hops = self.starts.starting_point(space, best, not state.begun, rng)
        if space.allowed and not state.is_start(x):
            (x,) = space.allowed.repaired(space.clip(x)[None], rng)
        x, free = space.centred(space.clip(x)), state.next_free(rng)
        known = state.archive.nearest(x, 1) if hops else best
        known = known[(known.x == x).all(axis=1)]
        if hops and not (known and len(free := free[space.levels[free] == 0])):
            state.spent += 1  # one look is often enough; a second visit also fits the reals
            return Proposal(x[None], np.array([(NO_DESCENT, 0)]))
        proposal = state.begin(x, known, free, self.radius, rng) if known else None
        proposal = proposal or state.begin(x, space.nobody(), free, self.radius, rng)
        return proposal or self._restart()
