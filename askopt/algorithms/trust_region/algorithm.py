"""A derivative-free trust-region search on models of the objective and of each constraint."""

from typing import ClassVar

import attrs
import numpy as np
from numpy.random import Generator

from askopt import operators as ops
from askopt.algorithms.shared import Archive, as_run
from askopt.algorithms.trust_region.iteration import Iteration
from askopt.algorithms.trust_region.planner import Halt, Planner
from askopt.algorithms.trust_region.state import BLOCK, BLOCK_SHARE, NO_DESCENT, TrustRegionState
from askopt.core import Indices, Population, Proposal, Space, checks
from askopt.operators.roles import role_field

FIRST = 1  # the descent that begins at a starting design
MAX_DESCENTS = 8  # side by side, when there are workers to spare
ARCHIVED_MODELS, ARCHIVE = 3, (60, 300)  # the points of so many models are kept, within limits
LARGEST_OUTPUT = 1e300  # so that differences stay finite
LEAST_FIRST_STEP, LEAST_LEAD = 1e-8, 1e-6  # a descent that begins smaller has no room to work
REVISIT_RADIUS = 1e-3  # small enough to stay in the best point's basin


@attrs.frozen(kw_only=True)
class TrustRegion:
    """A constrained local search on a model of each output, which restarts by itself.

    It follows the framework of Conn, Scheinberg and Vicente, "Introduction to Derivative-Free
    Optimization", 2009. A better point from outside begins a descent, or joins one that is near.

    Args:
        radius: How far apart a descent's first points lie, as a share of the start range.
        model: Models each output around the centre.
        step: Plans a step on the models.
        radius_rule: Resizes the region after a step.
        geometry: Chooses the points to fit, and probes where the models are blind.
        crashes: Keeps steps away from where runs fail.
        restart_rule: Drops a descent that is closing on a worse optimum.
        starts: Says where a descent begins.
        transform: Chooses the scales on which `model` sees the outputs and the variables. None
            keeps them as they are.
        residuals: Models a fit through its residuals. None models their sum of squares alone.
    """

    avoids_repeats: ClassVar[bool] = True

    radius: float = attrs.field(default=0.2, validator=checks.between(0, 0.5, above=True))
    model: ops.LocalModel = role_field(ops.LocalModel, ops.SparseQuadratic())
    step: ops.StepRule = role_field(ops.StepRule, ops.TwoPhaseStep())
    radius_rule: ops.RadiusRule = role_field(ops.RadiusRule, ops.StepLengthRadius())
    geometry: ops.Geometry = role_field(ops.Geometry, ops.LeastCovered())
    crashes: ops.CrashHandling = role_field(ops.CrashHandling, ops.FenceCrashes())
    restart_rule: ops.RestartRule = role_field(ops.RestartRule, ops.Stagnation(catch_up=0.1))
    starts: ops.StartRule = role_field(ops.StartRule, ops.RandomStarts())
    transform: ops.Transform | None = role_field(ops.Transform, ops.BoxCox(), optional=True)
    residuals: ops.ResidualModel | None = role_field(
        ops.ResidualModel, ops.GaussNewton(), optional=True
    )

    def start(self, space: Space, rng: Generator) -> TrustRegionState:
        """Begin with an empty archive."""
        state = TrustRegionState(space, Archive.empty(space, 0), space.nobody())
        size = BLOCK if state.in_blocks else space.size
        wanted = int(np.clip(ARCHIVED_MODELS * self.model.capacity(size), *ARCHIVE))
        state.archive.capacity = max(wanted, ARCHIVED_MODELS * size)
        return state

    def start_at(
        self, space: Space, origin: Population, step: float, rng: Generator
    ) -> TrustRegionState:
        """Begin one descent from an evaluated point, as the local search of another algorithm."""
        self.tell(state := self.start(space, rng), origin, None, rng)
        state.lead = state.lead and float(np.clip(step, LEAST_FIRST_STEP, self.radius))
        state.restarts = False
        return state

    def best(self, state: TrustRegionState) -> Population:
        """Give the best point so far."""
        return state.archive.best

    def ask(self, state: TrustRegionState, rng: Generator) -> Proposal:
        """Propose the next point of the first descent that has one, or else begin another."""
        if state.lead and (proposal := self._begin_at_best(state, rng)):
            return proposal
        modelling = self.model, self.transform, self.residuals
        operators = *modelling, self.step, self.geometry, self.crashes
        for number, descent in list(state.descents.items()):
            planner = Planner(descent, state.archive, *operators, rng)
            # Outputs may be of any size, and a step that is not finite ends the descent.
            with np.errstate(all="ignore"):
                try:
                    x = Iteration(state, planner, self.radius_rule, self.restart_rule).next_point()
                except np.linalg.LinAlgError:
                    x = Halt.ENDED
            if isinstance(x, np.ndarray) and not (state.in_blocks and descent.spent > BLOCK_SHARE):
                return state.propose(number, x[None])
            if x is not Halt.WAITING:
                state.end(number)
            if state.lead:
                return self.ask(state, rng)
        return self._restart(state, rng)

    def tell(
        self, state: TrustRegionState, results: Population, memo: Indices | None, rng: Generator
    ) -> None:
        """Archive results, and pass them to their descent. A best point without one gets one."""
        space, results = state.space, as_run(results, state.space, LARGEST_OUTPUT)
        number, spent = (NO_DESCENT, 0) if memo is None else memo[0].tolist()
        if awaited := memo is None and FIRST in state.descents and state.is_start(results.x[0]):
            state.descents[FIRST].newcomers += results[:1][~results.failed[:1]]
        leader = state.leader() if memo is None else None
        unattended = state.archive.add(results) and number not in state.descents
        if unattended and leader and leader.is_near(state.archive.best.x[0]):
            leader.newcomers += state.archive.best  # a new descent would forget the radius
        elif unattended and not (awaited and state.is_start(state.archive.best.x[0])):
            near = state.archive.nearest(best := state.archive.best.x[0], space.size + 1)
            spacing = np.linalg.norm(near.x[0] - best) if len(near) > space.size else self.radius
            state.lead = float(np.clip(spacing, LEAST_LEAD, self.radius))
        if number in state.descents:
            state.descents[number].take(results, spent)

    def _begin_at_best(self, state: TrustRegionState, rng: Generator) -> Proposal | None:
        best, radius, state.lead = state.archive.best, state.lead, 0.0
        older, state.descents = dict(list(state.descents.items())[: MAX_DESCENTS - 1]), {}
        proposal = state.begin(best.x[0], best, state.next_free(rng), radius, rng)
        state.descents |= older
        return proposal

    def _restart(self, state: TrustRegionState, rng: Generator) -> Proposal:
        """Begin another descent, since none has a point to propose."""
        space, best = state.space, state.archive.best
        if not state.restarts and (state.begun or not len(best)):
            return Proposal(np.empty((0, space.size)))
        if len(state.descents) >= MAX_DESCENTS:
            return Proposal(rng.random((1, space.size)), np.array([(NO_DESCENT, 0)]))
        if not state.descents and len(best) and state.spent > state.revisit_at:
            # A descent can end early, misled by its own memory, so the best gets a fresh look.
            state.revisit_at = 2 * state.spent
            if state.begun > 1 and not state.in_blocks:
                state.lead = REVISIT_RADIUS
                return self.ask(state, rng)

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
        return proposal or self._restart(state, rng)
