"""A trust-region search for stochastic simulations, with common random numbers."""

import attrs
import numpy as np
from numpy.random import Generator

from askopt import operators as ops
from askopt.algorithms.shared.replication import FIRST_RACE_STREAM, Replicator, distinct
from askopt.algorithms.stochastic_trust_region import settings
from askopt.algorithms.stochastic_trust_region.box import Box
from askopt.algorithms.stochastic_trust_region.comparison import PairedComparison
from askopt.algorithms.stochastic_trust_region.models import Models, Plan
from askopt.algorithms.stochastic_trust_region.samples import Samples
from askopt.algorithms.stochastic_trust_region.state import StochasticState, Trial
from askopt.core import Floats, Indices, Population, Proposal, Space, checks
from askopt.core.noisy_surfaces import NoisyStepReport
from askopt.operators.roles import role_field


@attrs.frozen(kw_only=True)
class StochasticTrustRegion:
    """A local search for noisy problems, after ASTRO-DF (Shashaani, Hashemi and Pasupathy, 2018).

    All points of a batch share their seeds, and each batch has new ones. One model is fitted to all
    recent batches, so their noise averages out while the search moves. One far point at a time
    runs beside the centre, and takes its place if it proves better.

    Args:
        radius: Each variable's first radius, as a share of its start range.
        caution: How much a step is shortened where its slopes are unsure.
        margin: The standard errors by which a step keeps each inequality.
        stencil: Places the design set around the centre.
        replication: Chooses the number of seeds for a batch.
        model: Fits the outputs' means, and their noise, to the samples.
        step: Plans a step on the models.
        radius_rule: Rescales each variable's radius after a move.
        crashes: Keeps a step away from the points that have crashed.
        rivals: Picks the far point.
        starts: Picks the first centre if no point is known, and another if all has crashed.
    """

    radius: float = attrs.field(
        default=0.1, validator=checks.between(0, settings.MAX_RADIUS, above=True)
    )
    caution: float = attrs.field(default=0.7, validator=checks.between(0))
    margin: float = attrs.field(default=2.0, validator=checks.between(0))
    stencil: ops.Stencil = role_field(ops.Stencil, ops.AxisStencil())
    replication: ops.ReplicationRule = role_field(ops.ReplicationRule, ops.AdaptiveReplication())
    model: ops.NoisyModel = role_field(ops.NoisyModel, ops.CommonSeedSplines())
    step: ops.StepRule = role_field(ops.StepRule, ops.TwoPhaseStep(iterations=10))
    radius_rule: ops.NoisyRadiusRule = role_field(ops.NoisyRadiusRule, ops.AboveNoiseRadii())
    crashes: ops.CrashHandling = role_field(ops.CrashHandling, ops.FenceCrashes(margin=0.5))
    rivals: ops.RivalRule = role_field(ops.RivalRule, ops.RedrawOrReturn())
    starts: ops.StartRule = role_field(ops.StartRule, ops.RandomStarts())

    def start(self, space: Space, rng: Generator) -> StochasticState:
        """Begin with no samples, at a random stream, so that a restart meets new seeds."""
        return StochasticState(
            space,
            Replicator(space, 1),
            Samples.none(space),
            self.model.capacity(space.size),
            added=space.nobody(),
            past_centres=space.nobody().x,
            stream=int(rng.integers(FIRST_RACE_STREAM // 2)),
        )

    def ask(self, state: StochasticState, rng: Generator) -> Proposal:
        """Propose a design set around the centre, or the trial of a step."""
        if not (box := state.box):
            return self._begin(state, rng, first=True)
        if state.is_waiting:
            return self._speculative_batch(state, box, rng)

        # 1. Go to a far point that has proved better than the centre.
        if (winner := self._settle_comparison(state)) is not None:
            state.leave(box.x)
            state.box = Box.around(state.space, winner, self.radius, rng)
            return self._design_batch(state, state.box, rng)

        # 2. Fit the models to all the samples nearby.
        if not (models := Models.of(box, state.samples, self.model, self.margin)):
            return self._begin(state, rng, first=False)

        # 3. After a trial, accept the best point, as the models see it through the noise.
        if trial := state.trial:
            self._accept_best(state, models, trial)
            return self._design_batch(state, box, rng)

        # 4. After a design set, plan a step. Try it, unless noise would hide the outcome.
        plan = models.plan(self.step, self.crashes, self.caution)
        state.signal_to_noise, state.weights = plan.signal_to_noise, plan.weights
        state.lasting, below_noise = models.fit.lasting, plan.is_below_noise(state.replications)
        needs_trial = state.is_last_iteration or not below_noise
        if needs_trial or _design_point_is_better(state, models, plan):
            return self._trial_batch(state, box, plan, rng)
        self._move(state, box, plan, box.points(plan.t[None], rng)[0], misled=False)
        return self._design_batch(state, box, rng)

    def tell(
        self, state: StochasticState, results: Population, memo: Indices | None, rng: Generator
    ) -> None:
        """Keep the samples. The best point from outside is the next rival of the centre."""
        state.take(results, memo)

    def contenders(self, state: StochasticState, rng: Generator) -> Floats:
        """Name one point: the models know more than a short race could find out."""
        box = state.box
        if not (box and (models := Models.of(box, state.samples, self.model, self.margin))):
            return np.empty((0, state.space.size))
        points = models.smoothed(0)
        points = points[box.distances(points.x, box.x) <= 1] or points
        return np.asarray(points.x[points.best(1)])

    def _begin(self, state: StochasticState, rng: Generator, *, first: bool) -> Proposal:
        """Open a box at the best known point, or where `starts` says."""
        space, known = state.space, state.added
        if not (first or known):  # all has crashed around the centre
            known = state.samples.means[~state.samples.means.failed][-1:]
        x = known.x[0] if known else self.starts.starting_point(space, known, first, rng)[0]
        state.box, state.added = Box.around(space, x, self.radius, rng), space.nobody()
        return self._design_batch(state, state.box, rng)

    def _design_batch(self, state: StochasticState, box: Box, rng: Generator) -> Proposal:
        progress = state.spent, state.signal_to_noise
        seeds = self.replication.replications(len(box.radii) + 1, *progress)
        moves = self.stencil.moves(box.drift / box.radii, state.lasting, seeds > 1, rng)
        x = distinct(np.vstack([box.x, box.design_points(moves, rng), box.alternatives(rng)]))
        if not state.comparison:
            state.comparison = self._next_comparison(state, box, rng)
        count = self.replication.replications(len(x), *progress)
        state.min_iteration_cost = len(x) + settings.TRIAL_POINTS
        state.replications = int(max(min(count, state.budget_left / state.min_iteration_cost), 1))
        state.stencil, state.trial = state.stream, None
        return state.next_batch(x)

    def _next_comparison(
        self, state: StochasticState, box: Box, rng: Generator
    ) -> PairedComparison | None:
        added, state.added = state.added.x, state.space.nobody()
        if len(added := added[(added != box.x).any(axis=1)]):
            return PairedComparison(added[0])
        x = self.rivals.rival(box.x, box.all_radii, state.past_centres, rng)
        (x,) = box.allowed(x[None], rng)
        return PairedComparison(x) if box.distances(x, box.x) > 1 else None

    def _settle_comparison(self, state: StochasticState) -> Floats | None:
        """Count the latest batch, and give the rival if it has won."""
        if not ((comparison := state.comparison) and len(comparison.pair) == 2):
            return None
        comparison.score(state.space, state.weights)
        state.comparison = None if comparison.is_better or comparison.is_rejected else comparison
        return comparison.x if comparison.is_better else None

    def _trial_batch(
        self, state: StochasticState, box: Box, plan: Plan, rng: Generator
    ) -> Proposal:
        on_boundary = np.abs(plan.t).max(initial=0) > settings.BOUNDARY_STEP
        shares = [1.0, 0.5, 2.0] if on_boundary else [1.0, 0.5]
        ends = box.points(np.array(shares)[:, None] * plan.t, rng)
        x, state.trial = distinct(np.vstack([box.x, ends])), Trial(plan, ends[0])
        if state.is_last_iteration:
            state.replications, state.comparison = max(int(state.budget_left) // len(x), 1), None
        return state.next_batch(x)

    def _accept_best(self, state: StochasticState, models: Models, trial: Trial) -> None:
        plan, box, points = trial.plan, models.box, models.smoothed(state.stencil)
        merits = models.merit(points.outputs, plan.weights)
        before = models.merit(models.fit.centre + models.margins, plan.weights)
        at_end = box.distances(points.x, trial.end) < settings.SAME_POINT
        actual = before - merits[at_end].min(initial=np.inf)
        is_low = actual < settings.LOW_RATIO * plan.reduction
        shortfall = (plan.reduction - actual) * np.sqrt(state.replications)
        misled = bool(is_low and shortfall > plan.noise_of_reduction)
        self._move(state, box, plan, points.x[merits.argmin()], misled=misled)

    def _move(
        self, state: StochasticState, box: Box, plan: Plan, x: Floats, *, misled: bool
    ) -> None:
        move, noise = box.steps(x[None])[0], plan.noise / np.sqrt(state.replications) or 1e-300
        if box.distances(x, box.x) > 1:
            state.leave(box.x)
            state.comparison = state.comparison or PairedComparison(box.x.copy())
        change, clearance = plan.change / noise, box.clearance(x)
        report = NoisyStepReport(box.radii, plan.t, move, change, misled, clearance, state.lasting)
        box.move(x, self.radius_rule.rescaled(report))

    def _speculative_batch(self, state: StochasticState, box: Box, rng: Generator) -> Proposal:
        """Give idle workers one difference, where the next models are likely to need it."""
        box = attrs.evolve(box, x=state.trial.end) if state.trial else box
        moves = self.stencil.moves(box.drift / box.radii, state.lasting, False, rng)
        move = moves[rng.permutation(len(moves))[:1]]
        ends = box.design_points(np.vstack([move, -move]), rng)
        x = np.vstack([ends, box.x, box.alternatives(rng)])
        count = max(state.replications, int(settings.SPECULATIVE_SHARE * state.pending))
        return state.propose(distinct(x)[:2], count)


def _design_point_is_better(state: StochasticState, models: Models, plan: Plan) -> bool:
    """Whether a design point seems better than the step, or the centre has crashed."""
    points, box = models.smoothed(state.stencil), models.box
    best = models.merit(points.outputs, plan.weights).min()
    advantage = (models.merit(plan.outputs, plan.weights) - best) * np.sqrt(state.replications)
    crashed = box.distances(models.crashes, box.x) == 0
    return bool(advantage > settings.SUFFICIENT_REDUCTION * plan.noise or crashed.any())
