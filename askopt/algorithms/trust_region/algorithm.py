"""A derivative-free trust-region search on models of the objective and of each constraint."""

from functools import partial
from typing import ClassVar

import attrs
import numpy as np
from numpy.random import Generator

from askopt import operators as ops
from askopt.algorithms.shared import Archive, as_run
from askopt.algorithms.trust_region import settings
from askopt.algorithms.trust_region.descent import Descent, Status
from askopt.algorithms.trust_region.iteration import Iteration
from askopt.algorithms.trust_region.multistart import Multistart
from askopt.algorithms.trust_region.planner import Planner
from askopt.algorithms.trust_region.state import TrustRegionState
from askopt.core import Floats, Indices, Population, Proposal, Space, checks
from askopt.operators.roles import role_field


@attrs.frozen(kw_only=True)
class TrustRegion:
    """A constrained local search on a model of each output, which restarts by itself.

    It follows the framework of Conn, Scheinberg and Vicente, "Introduction to Derivative-Free
    Optimization", 2009. A better point from outside begins a descent, or joins one that is near.

    Args:
        radius: How far apart a descent's first points lie, as a share of the start range.
        model: Models each output around the centre.
        step: Solves the trust-region subproblem.
        radius_rule: Updates the radius from a step's reduction ratio.
        geometry: Chooses the interpolation set, and the geometry steps that keep it poised.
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
        state = TrustRegionState(space, Archive.empty(space, 0))
        size = settings.BLOCK_SIZE if state.in_blocks else space.size
        models = settings.ARCHIVED_MODELS
        wanted = int(np.clip(models * self.model.capacity(size), *settings.ARCHIVE_SIZES))
        state.archive.capacity = max(wanted, models * size)
        return state

    def start_at(
        self, space: Space, origin: Population, step: float, rng: Generator
    ) -> TrustRegionState:
        """Begin one descent from an evaluated point, as the local search of another algorithm."""
        self.tell(state := self.start(space, rng), origin, None, rng)
        if state.restart_radius:
            state.restart_radius = float(np.clip(step, settings.MIN_INITIAL_RADIUS, self.radius))
        state.restarts = False
        return state

    def best(self, state: TrustRegionState) -> Population:
        """Give the best point so far."""
        return state.archive.best

    def ask(self, state: TrustRegionState, rng: Generator) -> Proposal:
        """Propose the next point of the first descent that has one, or else begin another."""
        multistart = self._multistart(state, rng)
        return multistart.propose(partial(self._iterate, multistart, rng))

    def tell(
        self, state: TrustRegionState, results: Population, memo: Indices | None, rng: Generator
    ) -> None:
        """Archive results, and pass them to their descent."""
        self._multistart(state, rng).take(as_run(results, state.space, settings.MAX_OUTPUT), memo)

    def _multistart(self, state: TrustRegionState, rng: Generator) -> Multistart:
        return Multistart(state, self.radius, self.starts, self.restart_rule, rng)

    def _iterate(self, multistart: Multistart, rng: Generator, descent: Descent) -> Floats | Status:
        modelling = self.model, self.transform, self.residuals
        operators = *modelling, self.step, self.geometry, self.crashes
        planner = Planner(descent, multistart.state.archive, *operators, rng)
        # Outputs may be of any size, and a step that is not finite ends the descent.
        with np.errstate(all="ignore"):
            try:
                return Iteration(planner, self.radius_rule, multistart.abandons).next_point()
            except np.linalg.LinAlgError:
                return Status.ENDED
