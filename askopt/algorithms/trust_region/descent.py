"""The state of one run of a trust region, from its start to a local optimum."""

from typing import Any, Self

import attrs
import numpy as np

from askopt.algorithms.trust_region.ellipsoid import Ellipsoid
from askopt.core import OBJECTIVE, Floats, Layout, Population, Step, Surfaces
from askopt.core.surfaces import ERROR_POWER, merit

FINE = 0.01  # a radius at which a descent has chosen its basin
AT_EDGE = 0.9  # of the radius; a longer step was held back by the region, not by the model
RECENT = 3  # steps, whose gains show the pace
AGREES = 0.3  # how near to 1 the ratio of a good prediction is
PITFALLS_PER_VARIABLE = 4  # enough to place a plane, and few enough to follow a curved edge
# A miss is a cliff if it is this many times the model's slope, and its last error.
CLIFF_SLOPES, CLIFF_ERRORS = 3, 30
SAME_HEIGHT = 0.7, 1.4  # a cliff is as high from any distance, and a steep valley is not
STALLED = 0.99  # of the breach is left by a step that cannot reduce it
FADE = 0.5  # of a constraint's error is remembered after another step
DROWNED, ASTRAY = 3, 10  # plans in a row, after which a descent is lost


@attrs.define(eq=False)
class Trial:
    """A step from `origin` that is being run. `length` and `radius` are in scaled coordinates."""

    origin: Population
    x: Floats
    length: float
    radius: float
    gain: float  # of the merit, as predicted
    weights: Floats  # of the constraints, in that merit
    changes: Floats  # of the outputs, as predicted
    slope: float  # of f, per length
    number: int = 0  # what the descent had spent with it
    result: Population | None = None
    overtaken: int = 0  # later points whose results have come in before it

    @classmethod
    def of(cls, step: Step, origin: Population, x: Floats, radius: float) -> Self:
        """Describe a step that was planned with this radius."""
        predictions = step.gain, step.weights, step.changes, step.slope / radius
        return cls(origin, x, step.length * radius, radius, *predictions)

    def shortened(self, share: float) -> Self:
        """Give the same step, but only a share of the way."""
        x, gain = self.origin.x[0] + share * (self.x - self.origin.x[0]), share * self.gain
        return attrs.evolve(
            self, x=x, gain=gain, changes=share * self.changes, number=0, result=None
        )

    def misses(self, result: Population) -> Floats:
        """Give how far each output came out above its prediction."""
        return np.asarray(
            (result.outputs - self.origin.outputs)[0, : len(self.changes)] - self.changes
        )


@attrs.define(eq=False)
class Edge:
    """What is known of a region that crashes, or where f jumps."""

    pitfalls: Floats  # points beyond it
    in_a_row: int = 0
    error: float = np.inf  # of the last prediction of f, per length
    jump: float = 0.0  # of f, where a step last seemed to fall off a cliff

    def note(self, x: Floats, size: int) -> None:
        """Remember points beyond the edge, for a descent in `size` variables."""
        self.pitfalls = np.vstack([self.pitfalls[-PITFALLS_PER_VARIABLE * size :], x])


@attrs.define(eq=False)
class Endgame:
    """The counts that keep a descent from ending too early, or never."""

    agreements: int = 0  # steps in a row that went as predicted
    checks: int = 0  # closer looks that have found nothing to gain
    probes_due: int = 0  # before the next closer look
    blind: int = 0  # probes made because the points were too few for any model
    doubts: int = 0  # probes made because the violation seemed to be at a minimum
    drowned: int = 0  # plans in a row whose region was too small for the noise
    astray: int = -1  # plans in a row that could not get back to feasibility; -1 before the first
    mends: int = 0  # steps made only to become feasible
    safe_at: int = 0  # when the next step inside the constraints may come


@attrs.define(eq=False)
class Descent:
    """The centre, the region around it, and what the latest steps have shown."""

    start: Floats
    layout: Layout
    region: Ellipsoid
    centre: Population
    newcomers: Population
    out: Floats  # the points that have no result yet
    edge: Edge
    endgame: Endgame = attrs.Factory(Endgame)
    trials: list[Trial] = attrs.Factory(list)
    has_news: bool = False  # since the last plan
    memory: Any = None  # the model's
    weights: Floats | None = None  # of the constraints, in the merit
    errors: Floats | None = None  # of the constraints' models, as in a `Region`
    penalty: float = 0.0
    gains: tuple[float, ...] = ()
    gained: float = 0.0  # by all its steps
    spent: int = 0

    @property
    def x(self) -> Floats:
        """The centre's point, or until there is one, the start."""
        return np.asarray(self.centre.x[0]) if self.centre else self.start

    def merit(self, points: Population, weights: Floats | None = None) -> Floats:
        """Give f plus the weighted breaches of the constraints."""
        return merit(self.layout, points.outputs, self.weights if weights is None else weights)

    def is_near(self, x: Floats) -> bool:
        """Whether a few steps could reach this point."""
        return bool(np.linalg.norm(self.x - x) <= 3 * self.region.radius)

    def take(self, results: Population, number: int) -> None:
        """Take in results of the points that were proposed when `number` had been spent."""
        # The user may have run another point, off the plane in which this descent moves.
        in_plane = np.delete(results.x == self.start, self.region.free, axis=1).all(axis=1)
        self.newcomers += results[~results.failed & in_plane]
        for x in results.x:
            self.out = np.delete(self.out, np.abs(self.out - x).sum(axis=1).argmin(), axis=0)
        self.has_news = True
        for trial in self.trials:
            trial.overtaken += len(results) * (number > trial.number)
        for trial in self.trials:
            if trial.number == number:
                trial.result = results
                return
        if len(self.edge.pitfalls) > 1:  # by a known edge, a crash is no bad luck
            crashes = np.vstack([self.edge.pitfalls, results.x[results.failed]])
            self.edge.pitfalls = crashes[-PITFALLS_PER_VARIABLE * len(self.start) :]

    def crossed_an_edge(self, trial: Trial, result: Population) -> bool:
        """Whether a step has crashed, or fallen off a cliff, which no smooth model should see."""
        edge, miss = self.edge, trial.misses(result)[OBJECTIVE] / trial.length
        steep = miss > max(CLIFF_SLOPES * trial.slope, CLIFF_ERRORS * edge.error)
        cliff = steep and self.region.radius < 2 * FINE
        if cliff and np.isfinite(jump := miss * trial.length):
            cliff = not edge.jump or SAME_HEIGHT[0] < jump / edge.jump < SAME_HEIGHT[1]
            edge.jump = float(jump)
        return cliff or bool(result.failed[0])

    def judge(self, trial: Trial, result: Population) -> float:
        """Give the ratio of a step's real gain to the predicted one."""
        gain = float(-np.diff(self.merit(trial.origin + result, trial.weights))[0])
        ratio, endgame = gain / trial.gain, self.endgame
        misses = np.abs(trial.misses(result))
        self.edge.error, self.edge.in_a_row = float(misses[OBJECTIVE] / trial.length), 0
        self.gains = (*self.gains, max(gain, 0.0))[-RECENT:]
        errors = misses[self.layout.constraints] / trial.length**ERROR_POWER
        self.errors = errors if self.errors is None else np.maximum(errors, FADE * self.errors)
        self.gained += self.gains[-1]
        endgame.agreements = endgame.agreements + 1 if abs(ratio - 1) < AGREES else 0
        return ratio

    def move_centre(self) -> None:
        """Accept the point with the best merit, whether it came from a step or from a probe."""
        known = self.centre + self.newcomers
        if self.weights is None:  # no model yet to compare the outputs by
            spread = np.ptp(known.outputs, axis=0)
            spread[spread == 0] = 1
            self.weights = spread[OBJECTIVE] / spread[self.layout.constraints]
        self.centre, self.newcomers = known[self.merit(known).argmin(0, keepdims=True)], known[:0]

    def is_lost(self, surfaces: Surfaces, step: Step) -> bool:
        """Count a plan, and say whether going on is in vain."""
        endgame, constraints = self.endgame, self.layout.constraints
        noise = surfaces.noise[constraints]
        near = self.layout.overshoot(self.centre.outputs)[0] > -2 * noise
        in_merit = (noise * near * step.weights).max(initial=0) / step.penalty
        drowned = (
            max(surfaces.noise[OBJECTIVE], in_merit) > step.slope and self.region.radius < FINE
        )
        endgame.drowned = (endgame.drowned + 1) * drowned
        if self.centre.feasible[0]:
            endgame.astray = 0
        elif endgame.astray >= 0:
            endgame.astray += not step.reaches
        return endgame.drowned >= DROWNED or endgame.astray >= ASTRAY

    def is_settling(self, step: Step) -> bool:
        """Whether it is closing on an optimum, so that its recent gains tell what is left."""
        inside = step.length < AT_EDGE or self.region.radius < FINE
        return len(self.gains) > 1 and inside and step.breach < 1

    def is_trapped(self, step: Step) -> bool:
        """Whether the violation is at a local minimum. It takes more evidence than settling."""
        stalled = not step.reaches and step.breach_left > STALLED * step.breach
        inside = step.length < 1 / 2 or self.region.radius < FINE / 2
        return stalled and inside and len(self.gains) == RECENT
