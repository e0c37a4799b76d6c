"""The runs as seen from the best design, and the figures that they support."""

from collections import defaultdict
from collections.abc import Sequence

import attrs
import numpy as np

from askopt.core import Choice, Floats, Real, Variable
from askopt.core.scaling import lacks_scale
from askopt.core.variables import range_around
from askopt.study.explanation.differences import sharpened
from askopt.study.explanation.gradients import Gradient, gradients, jacobian
from askopt.study.explanation.long_series import LONG, slopes_of_many
from askopt.study.results.history import History, log_of
from askopt.study.results.sources import EXPLAIN

TOLERANCE = 0.05  # a figure is given only if its margin of error is within this share of it
NEGLIGIBLE = 0.005  # of an output's steepness; what is surely less is given as 0
MAX_VARIABLES = 100
HUGE = 1e150  # an output this large marks a failure, and its square would overflow
LOCAL = 0.02  # in ranges; an output's steepness is judged by the nearest runs beyond this
UNCLEAR = "the runs near this design do not show it clearly"
TOO_FEW = "too few runs lie near this design"
ROUGH = "the runs give it only roughly"


@attrs.frozen
class Finding:
    """A slope, a price or a standard error, or the reason why it is withheld.

    Attributes:
        value: The figure, or None if it is withheld.
        margin: How far the true figure may be from `value`.
        reason: Why it is withheld, and otherwise "".
        between: The range in which a withheld figure probably lies, if the runs give one.
        curable: Whether more runs near the design, such as `explain` makes, may give it.
    """

    value: float | None = None
    margin: float | None = None
    reason: str = ""
    between: tuple[float, float] | None = None
    curable: bool = False

    @classmethod
    def judged(cls, value: float, margin: float, negligible: float = 0.0) -> "Finding":
        """Give a figure if it is sure enough. What is surely `negligible` is 0."""
        if margin <= TOLERANCE * (abs(value) - margin) < np.inf:
            return cls(float(value), float(margin))
        if abs(value) + margin <= negligible < np.inf:
            return cls(0.0, float(abs(value) + margin))
        if margin < abs(value) / 3:
            between = float(value - 1.5 * margin), float(value + 1.5 * margin)
            return cls(reason=ROUGH, between=between)
        return cls(reason=UNCLEAR)


@attrs.frozen(eq=False)
class Trend:
    """How an output changes near the design: its `gradient` over steps that are measured in the
    variables' ranges, if it has one, and the typical size of its slope.
    """

    gradient: Gradient | None
    steepness: float


class Surroundings:
    """The successful runs that share the choices of the design `x`, as `steps` from it.

    Steps have the `columns` of the numeric, free variables. A step of 1 is a variable's range, on
    its own scale, and near `x` that is `reach` of its units. `along` has for each variable the
    places in `steps` of the runs by which `explain` has moved it alone, the nearest first.
    """

    def __init__(self, history: History, x: Floats) -> None:
        problem = history.problem
        self.problem, self.x = problem, x
        is_choice = np.array([isinstance(v, Choice) for v in problem.variables])
        self.columns = np.flatnonzero(~is_choice & (problem.lower < problem.upper))
        self.names = [problem.names[column] for column in self.columns]
        variables, centre = [problem.variables[c] for c in self.columns], x[self.columns]
        self._logs = np.array([getattr(v, "log", False) for v in variables], dtype=bool)
        ends = np.reshape(list(map(_range, variables, centre)), (-1, 2)).T
        self._spans = np.maximum(np.diff(self._straight(ends), axis=0)[0], 1e-300)
        self.reach = self._spans * np.where(self._logs, centre, 1)
        self.grains = np.array([v.grid.step if v.grid else 0 for v in variables], dtype=float)
        self.grains /= self.reach

        points = history.x
        alike = (points[:, is_choice] == x[is_choice]).all(axis=1)
        self.rows = np.flatnonzero(history.fits & ~history.failed & alike)
        self.steps = self.steps_to(points[self.rows])
        self._failures = points[history.fits & history.failed & alike]
        placed = np.flatnonzero(log_of(history).sources.are(EXPLAIN, history.id[self.rows]))
        placed = placed[np.count_nonzero(self.steps[placed], axis=1) == 1]
        placed = placed[np.argsort(np.abs(self.steps[placed]).sum(axis=1), kind="stable")]
        self.along = [placed[moves != 0] for moves in self.steps[placed].T]

    def failures_within(self, distance: float) -> int:
        """Count the failed runs near the design."""
        return int((np.linalg.norm(self.steps_to(self._failures), axis=1) <= distance).sum())

    def steps_to(self, points: Floats) -> Floats:
        """Measure points from the design."""
        own = self._straight(self.x[self.columns])
        steps = (self._straight(points[:, self.columns]) - own) / self._spans
        return np.asarray(np.clip(steps, -1e50, 1e50))

    def moved(self, step: Floats) -> Floats:
        """Give the point at a step from the design. A variable that has steps stays on them."""
        x = self.x.copy()
        for place in np.flatnonzero(step):
            column, change = self.columns[place], step[place] * self._spans[place]
            if grid := self.problem.variables[column].grid:
                whole = np.round(grid.places(x[[column]]) + step[place] / self.grains[place])
                x[column] = grid.values(whole)[0]
            else:
                x[column] = x[column] * np.exp(change) if self._logs[place] else x[column] + change
        return x

    def rises(self, values: Floats) -> Floats:
        """Give for each step how much an output differs from the design's own."""
        own = values[self.rows]
        return np.asarray(own - own[self.steps.any(axis=1).argmin()])

    def trends(self, outputs: Sequence[Floats]) -> list[Trend]:
        """Fit outputs that have a row for each row of the history, and NaN where it lacks them."""
        trends, groups = [Trend(None, 0.0)] * len(outputs), defaultdict(list)
        blocks = [values[self.rows, None] for values in outputs]
        for place, block in enumerate(blocks):
            groups[(np.abs(block) < HUGE).tobytes()].append(place)
        for key, places in groups.items():
            known = np.frombuffer(key, dtype=bool)
            if not (known.any() and len(self.columns)):
                continue
            steps, own = self.steps[known], [blocks[place][known] for place in places]
            found: Sequence[Gradient | None] = [None] * len(own)
            if len(self.columns) <= MAX_VARIABLES:
                found = gradients(steps, own, noisy=self.problem.noisy)
            each = zip(places, own, found, _steepness(steps, own), strict=True)
            for place, values, gradient, steepness in each:
                gradient = self._sharpened(gradient, outputs[place][:, None], kinks=True)
                widened = gradient and self._allow_for_steps(gradient, steps, values)
                trends[place] = Trend(widened, steepness)
        return trends

    def jacobian(self, residuals: Floats) -> Gradient | None:
        """Fit the residuals, which have a row for each row of the history."""
        known = ((residuals.max(axis=1) < HUGE) & (residuals.min(axis=1) > -HUGE))[self.rows]
        if not (known.any() and 0 < len(self.columns) <= MAX_VARIABLES):
            return None
        if residuals.shape[1] > max(LONG, len(residuals)):
            return slopes_of_many(self.jacobian, residuals, self.rows[known])
        found = jacobian(self.steps[known], residuals[self.rows[known]], noisy=self.problem.noisy)
        return self._sharpened(found, residuals, kinks=False)  # no fit is drawn to a kink

    @property
    def why_no_gradient(self) -> str:
        """The reason to give for an output that has none."""
        many = len(self.columns) > MAX_VARIABLES
        return f"there are over {MAX_VARIABLES} variables" if many else TOO_FEW

    def _sharpened(self, found: Gradient | None, values: Floats, *, kinks: bool) -> Gradient | None:
        if not found or self.problem.noisy or not any(map(len, self.along)):
            return found
        return sharpened(found, self.steps, self.rises(values), self.along, kinks=kinks)

    def _allow_for_steps(self, gradient: Gradient, steps: Floats, values: Floats) -> Gradient:
        """Widen the margins where an output bends much within one step of a variable.

        No run can lie in between. If the slope over a step differs from that at its start by d, an
        exponential leaves about d² / slope in the central difference. A power of a positive
        variable leaves about d times the step's share of its value.
        """
        if self.problem.noisy or not self.grains.any() or steps.any(axis=1).all():
            return gradient
        rises, extra = values[:, 0] - values[steps.any(axis=1).argmin(), 0], []
        alone = np.count_nonzero(steps, axis=1) == 1
        sizes = np.where(self.problem.lower > 0, self.x, np.inf)[self.columns] / self.reach
        each = zip(steps.T, self.grains, gradient.slopes[0], sizes, strict=True)
        for own, grain, slope, size in each:
            beside = alone & (own != 0) & (np.abs(own) < 1.5 * grain)
            bend = np.abs(rises[beside] / own[beside] - slope).max(initial=0)
            if not beside.any():  # no run shows the bend, so it is taken to be an inverse cube's
                bend = 2 * abs(slope) * grain / size
            extra.append(bend * min(1, max(bend / (abs(slope) + 1e-300), grain / size)))
        return attrs.evolve(gradient, spread=np.vstack([gradient.spread, np.diag(extra)]))

    def _straight(self, values: Floats) -> Floats:
        return np.where(self._logs, np.log(np.where(self._logs, values, 1)), values)


def _range(variable: Variable, value: float) -> tuple[float, float]:
    if lacks_scale(variable, value):
        return range_around(value, variable.low, variable.high)
    if isinstance(variable, Real) and variable.start and np.isinf(variable.high - variable.low):
        return variable.start
    return variable.low, variable.high


def _steepness(steps: Floats, outputs: list[Floats]) -> list[float]:
    distances = np.linalg.norm(steps, axis=1)
    order = np.argsort(distances, kind="stable")
    rows = order[distances[order] > min(LOCAL, distances.max() / 2)][: 2 * steps.shape[1] + 4]
    rises = (np.linalg.norm(values[rows] - values[order[0]], axis=1) for values in outputs)
    return [float(np.median(rise / distances[rows])) if len(rows) else 0.0 for rise in rises]
