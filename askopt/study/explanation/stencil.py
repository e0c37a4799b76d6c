"""Where `explain` places its runs: two along each variable, and then one more to find a kink."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest

import numpy as np

from askopt.core import Choice, Floats, Problem
from askopt.study.explanation.differences import Parabola
from askopt.study.explanation.prices import known_normals
from askopt.study.explanation.surroundings import MAX_VARIABLES, Surroundings, Trend
from askopt.study.results.history import History

# Steps, in the variables' ranges.
SHORTEST, USUAL, LONGEST = 1e-3, 1e-2, 0.05
OF_A_SIZE = 0.12  # the longest step of a positive variable, as a share of its value
MOST_STRETCH = 2.0  # of the step of a fit's weak variable
CUBIC = 15.0  # times its slope, the cubic term that an output is expected to have
NEAREST, DIGITS = 10, 8  # the runs in which rounding is looked for, and how finely


def most_runs(problem: Problem) -> int:
    """Give 2n + 1 for the n variables that can have slopes, or 0 if differences cannot help."""
    numeric = [not isinstance(variable, Choice) for variable in problem.variables]
    size = int(np.count_nonzero((problem.lower < problem.upper) & numeric))
    return 2 * size + 1 if 0 < size <= MAX_VARIABLES and not problem.noisy else 0


class Stencil:
    """The runs that could yet be made around a design, as a rule a `step` away.

    A variable whose `effects` on a fit are weak gets longer steps.
    """

    def __init__(
        self, around: Surroundings, history: History, step: float, effects: Floats
    ) -> None:
        self._around, self._normals = around, known_normals(around)
        fits = history.fits
        known = zip(history.x[fits], history.failed[fits].tolist(), strict=True)
        self._has_failed = {x.tobytes(): failed for x, failed in known}
        self._steps = _steps(around, step, effects)
        self.pairs = [self._missing(place, 2, 1) for place in range(len(around.names))]

    def runs(self, places: Sequence[int], outputs: Sequence[Floats]) -> Floats:
        """Complete the pairs of some variables, or else look for a kink in one of the outputs."""
        pairs = zip_longest(*(self.pairs[place] for place in places))
        points = list({x.tobytes(): x for side in pairs for x in side if x is not None}.values())
        if not points and all(len(rows) < 3 for rows in self._around.along):
            thirds = (self._missing(place, 3, side) for _, place, side in self._bends(outputs))
            points = next(filter(None, thirds), [])
        return np.reshape(points, (-1, len(self._around.x)))

    def _bends(self, outputs: Sequence[Floats]) -> list[tuple[float, int, int]]:
        """List the variables, the most bent first, each with the side on which it is steeper."""
        around, found = self._around, []
        paired = {place: rows[:2] for place, rows in enumerate(around.along) if len(rows) > 1}
        for values in outputs if paired else ():
            rises = around.rises(values[:, None])
            own = {
                p: Parabola.through(around.steps[r, p], rises[r], np.zeros(1))
                for p, r in paired.items()
            }
            length = np.linalg.norm([each.slopes for each in own.values()])
            for place, rows in paired.items() if length > 0 else ():
                steeper = around.steps[rows[np.abs(rises[rows]).argmax()], place]
                found.append((-own[place].bend / length, place, 1 if steeper > 0 else -1))
        return sorted(found)

    def _missing(self, place: int, wanted: int, side: int) -> list[Floats]:
        """Give the points that a variable lacks of so many. No step goes beyond a failure."""
        missing, closed = [], set()
        for multiple in (side * k * way for k in (1, 2, 3) for way in (1, -1)):
            if not wanted or np.sign(multiple) in closed:
                continue
            x = next(self._allowed(place, multiple * self._steps[place]), None)
            if x is None or self._has_failed.get(x.tobytes()):
                closed.add(np.sign(multiple))
            else:
                wanted -= 1
                missing += [x] * (x.tobytes() not in self._has_failed)
        return missing

    def _allowed(self, place: int, step: float) -> Iterator[Floats]:
        """Move a variable alone. If requirements block both ways, move it along them."""
        around, axis = self._around, np.eye(1, len(self._steps), place)[0]
        moves = np.array([around.moved(step * axis), around.moved(-step * axis)])
        if 0 not in (misfits := around.problem.misfits(moves)):
            yield moves[0]
        elif len(misfits) == 2:
            walls = self._normals[np.delete(self._normals, place, axis=1).any(axis=1)]
            axis -= np.linalg.pinv(walls) @ walls @ axis
            x = around.moved(step * axis)
            if axis[place] > 0.01 and not around.problem.misfits(x[None]):
                yield x


def blur(around: Surroundings, trend: Trend | None, values: Floats) -> float | None:
    """Give an output's noise over its slope, as its runs or else its digits show it."""
    trend = trend or Trend(None, 0.0)
    gradient = trend.gradient
    size = max(float(np.linalg.norm(gradient.slopes)) if gradient else 0, trend.steepness)
    if not size:
        return None
    if gradient and gradient.is_rough:
        return gradient.noise / size
    # A limit may have been taken off a rounded output, which leaves the differences round.
    nearest = np.argsort(np.linalg.norm(around.steps, axis=1), kind="stable")[:NEAREST]
    rises = around.rises(values)[nearest]
    rises = rises[np.isfinite(rises)]
    for unit in 10 ** (np.floor(np.log10(np.abs(rises).max(initial=0))) - np.arange(DIGITS)):
        if (np.abs(rises / unit - np.round(rises / unit)) < 1e-4).all():
            return float(min(unit / np.sqrt(12), gradient.noise if gradient else np.inf) / size)
    return 0.0


def step_for(holding: Iterable[float | None], others: Iterable[float | None]) -> float:
    """Balance the noise's error against the cubic term's, given the blur of each output.

    Those that are `holding` the design come first, so the `others` ask for the usual step at most.
    """
    steps = [
        min(float(np.cbrt(each / CUBIC)), most)
        for blurs, most in ((holding, LONGEST), (others, USUAL))
        for each in blurs
        if each is not None
    ]
    return max(SHORTEST, *steps) if steps else USUAL


def _steps(around: Surroundings, step: float, effects: Floats) -> Floats:
    """Fit a step to each variable. One that has been made is kept."""
    sizes = np.where(around.problem.lower >= 0, around.x, 0)[around.columns] / around.reach
    steps = np.where(sizes > 0, np.clip(OF_A_SIZE * sizes, SHORTEST, step), step)
    steps *= np.clip(np.sqrt(effects.max(initial=0) / (effects + 1e-300)), 1, MOST_STRETCH)
    # Equal steps of equal slopes would give ties, which are taken as a sign of rounding.
    steps *= np.linspace(1, 0.9, len(steps))
    for place, rows in enumerate(around.along):
        steps[place] = abs(around.steps[rows[0], place]) if len(rows) else steps[place]
    steps = np.array([float(f"{step:.3g}") for step in steps])
    stepped, grains = around.grains > 0, around.grains
    steps[stepped] = np.maximum(np.round(steps[stepped] / grains[stepped]), 1) * grains[stepped]
    return steps
