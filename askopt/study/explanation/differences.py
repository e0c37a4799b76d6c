"""Finite differences, from the runs that `explain` has placed along each variable.

Kriging makes little of the long steps that rounded outputs need, and two such steps cannot tell a
bend from a kink. A third run along one variable shows what share of the bends may be a kink.
"""

from collections.abc import Sequence

import attrs
import numpy as np

from askopt.core import Floats, Indices
from askopt.study.explanation.gradients import Gradient

DEVIATIONS = 2.5  # of the noise, in a margin
MANY = 4  # columns of an output, beyond which their errors begin to even out
POWER = 1.5  # times the bend squared over the slope, the error for a power or an exponential
RIPPLE = 15.0  # times the slope, the cubic term that is allowed for where there is no bend


@attrs.frozen(eq=False)
class Parabola:
    """An output along one variable, through the design and the two nearest runs.

    `slopes` has one for each column of the output. A `noise` is the margin that the output's own
    causes in them. `bend` is by how much the slope over a `step` differs, all of which a kink makes
    error. `cubic` is the error that a third run shows: negative if no kink would cause it.
    """

    slopes: Floats
    noise: float
    step: float
    bend: float
    cubic: float | None
    is_central: bool

    @classmethod
    def through(cls, steps: Floats, rises: Floats, noises: Floats) -> "Parabola":
        """Take the runs' steps from the design, the shortest first, and a row of rises for each.

        `noises` has the standard deviation of each column.
        """
        (a, b), chords = steps[:2].tolist(), rises / steps[:, None]
        curvature, step, cubic = (chords[0] - chords[1]) / (a - b), abs(a * b) ** 0.5, None
        if len(steps) > 2:
            c = steps[2]
            errors = ((chords[2] - chords[1]) / (c - b) - curvature) / (c - a) * step**2
            cubic = float(np.copysign(np.linalg.norm(errors), errors @ curvature * c * a * b))
        slopes, bend = chords[0] - curvature * a, float(np.linalg.norm(curvature)) * step
        noises = noises * np.linalg.norm([a / b, b / a, a / b - b / a]) / np.abs(a - b)
        noise = float(np.linalg.norm(noises))
        if len(slopes) > MANY:
            bend = max(bend**2 - 2 * noise**2, bend**2 / 4) ** 0.5  # the rest is surely noise
            # What lies across the slopes hardly changes their length, nor a standard error.
            along = float(np.linalg.norm(noises * slopes) / (np.linalg.norm(slopes) or 1))
            noise = min(max(noise, 2 * DEVIATIONS * along), DEVIATIONS * noise)
        else:
            noise *= DEVIATIONS
        return cls(slopes, noise, step, bend, cubic, a * b < 0)

    @property
    def margin(self) -> float:
        """The margin of the slopes, if there is no kink."""
        cubic = min(POWER * self._expected, self.bend)
        if len(self.slopes) <= MANY:  # many columns are not all at an inflection
            cubic += RIPPLE * float(np.linalg.norm(self.slopes)) * self.step**2
        return float(np.hypot(self.noise, max(cubic, abs(self.cubic or 0))))

    @property
    def kinked(self) -> float:
        """The share of the bend that may be a kink, which at the design has a third as `cubic`.

        The bend of a power would have a negative one, which can hide a small kink's.
        """
        if self.cubic is None or self.bend <= self.noise:
            return 0.0
        hidden = self._expected if 3 * self._expected < self.bend else 3 * max(self.cubic, 0)
        excess = self.cubic + hidden
        return min(3 * excess / self.bend, 1.0) if excess > self.noise else 0.0

    @property
    def _expected(self) -> float:
        return self.bend * self.bend / (float(np.linalg.norm(self.slopes)) + 1e-300)


def sharpened(
    gradient: Gradient, steps: Floats, rises: Floats, along: Sequence[Indices], *, kinks: bool
) -> Gradient:
    """Join an output's differences to its kriged gradient. `along` has each variable's rows.

    With `kinks`, every bend counts as one until a third run shows otherwise.
    """
    axes = np.eye(len(along))
    # A solver's jitter may sit in a few columns, which the nearest runs show.
    near = np.argsort(np.linalg.norm(steps, axis=1), kind="stable")[: 4 * len(along) + 4]
    jitter = np.linalg.norm(np.nan_to_num(rises[near] - steps[near] @ gradient.slopes.T), axis=0)
    jitter = jitter + (jitter.mean() or 1)
    noises = gradient.noise * jitter / np.linalg.norm(jitter)
    found = {
        place: Parabola.through(steps[rows, place], rises[rows], noises)
        for place, rows in enumerate(along)
        if len(rows) > 1 and np.isfinite(rises[rows]).all()
    }
    for place, each in found.items():
        gradient = _joined(gradient, axes[place], each.slopes, each.margin)
    kinked = max((each.kinked for each in found.values() if each.cubic is not None), default=1)
    doubts = [
        kinked * np.sqrt(max(each.bend**2 - each.noise**2, 0)) * axes[place]
        for place, each in found.items()
        if kinks and each.is_central
    ]
    return attrs.evolve(gradient, spread=np.vstack([gradient.spread, *doubts]))


def _joined(gradient: Gradient, axis: Floats, slopes: Floats, margin: float) -> Gradient:
    """Narrow the margin along an axis to that of other slopes, if they are sharper and agree.

    It is Potter's form of the Kalman update, less what the two share: they rest on the same runs.
    """
    along, gap = gradient.spread @ axis, slopes - gradient.slopes @ axis
    before = np.linalg.norm(along)
    if not (margin < before and np.linalg.norm(gap) < before + margin):
        return gradient
    pull, kept = gradient.spread.T @ along / before**2, margin / before
    return attrs.evolve(
        gradient,
        slopes=gradient.slopes + (1 - kept**2) * np.outer(gap, pull),
        spread=gradient.spread - (1 - kept) * np.outer(along, pull),
    )
