"""Modelling an output, or the variables, on another scale where that predicts better."""

from typing import Any, Protocol, runtime_checkable

import attrs
import numpy as np

from askopt.core import Floats, Indices, Surfaces, checks, refusal
from askopt.core.surfaces import Sample
from askopt.operators.roles import role
from askopt.operators.trust_region.models import LocalModel, contrasts_of, misfit

POLES = np.geomspace(0.01, 10, 7)  # where log(y) may diverge: how far past the values, in spreads
REFINED = np.geomspace(1 / 2.2, 2.2, 5)  # factors on the best of those
POLE_COST = 2.0  # in evidence; a pole that is fitted to the points explains a little of anything
EVIDENCE_PER_REST, MAX_REST = 4.0, 5  # the clearer a choice, the more fits pass until the next
NEAR_ZERO = 0.02  # of a variable's value; below it a power goes on as a line, and stays finite
MAX_EXPONENT = 50.0
PLAIN = -1  # in place of a scale's number


@role
@runtime_checkable
class Transform(Protocol):
    """Chooses the scales on which a local model sees the outputs and the variables."""

    def fit_through(self, model: LocalModel, sample: Sample, memory: Any) -> tuple[Surfaces, Any]:
        """Give models of the sample as it is, and the next memory.

        Args:
            model: The model to fit on those scales.
            sample: The points around the centre, with their outputs.
            memory: What the last fit gave, or None at first.
        """


@attrs.frozen(eq=False)
class Scales:
    """For each output, the scale that it is modelled on, and the fits until it is chosen again.

    `memories` has the model's, for each scale of the variables.
    """

    chosen: Indices
    rests: Floats
    memories: dict[int, Any]


@attrs.frozen
class BoxCox:
    """Models each output on the scales that explain it best (Box and Cox, 1964; Box and Tidwell,
    1962).

    The output may become a logarithm, and the variables that are never negative a power. So a
    product of powers of sizes is a plane. A quick model picks the most promising scales.

    Args:
        powers: The powers of the variables to try, where 0 means the logarithm.
        evidence: Other scales are used if they raise the model's log likelihood by this much.
    """

    powers: tuple[float, ...] = attrs.field(default=(0,), converter=checks.as_tuple)
    evidence: float = attrs.field(default=1.0, validator=checks.between(0))

    def __attrs_post_init__(self) -> None:
        numbers = type(self.powers) is tuple and all(type(p) in (int, float) for p in self.powers)
        if not (numbers and all(abs(power) <= 5 for power in self.powers)):
            raise refusal("BoxCox.powers", "a list of numbers from -5 to 5", self.powers)

    def fit_through(
        self, model: LocalModel, sample: Sample, memory: Scales | None
    ) -> tuple[Surfaces, Scales]:
        """Fit `model` to each output on its scales, and where a choice is due, also as it is."""
        changes, count = sample.changes, sample.changes.shape[1]
        memory = memory or Scales(np.full(count, PLAIN), np.zeros(count), {})
        powers = (1, *self.powers) if np.isfinite(sample.heights).any() else (1,)
        due = memory.rests < 1
        chosen, rates = _promising(sample, powers, np.where(due, len(powers), memory.chosen))
        logs, stretch = _logs(changes, rates)

        # The plain outputs come after those of the first scale, which has the same steps.
        fits, memories = {}, dict(memory.memories)
        for scale in sorted({0, *chosen.tolist()} - {PLAIN}):
            plain = [] if scale else [changes * (due | (chosen == PLAIN))]
            steps = _bent_steps(sample, powers[scale])
            y = np.hstack([logs * (chosen == scale), *plain])
            fits[scale], memories[scale] = model.fit(
                steps, y, sample.axes, sample.radius, memories.get(scale)
            )

        leads = np.full(count, -EVIDENCE_PER_REST * float(sample.spare > 0))
        for scale, surfaces in fits.items():
            if surfaces.misfit is not None and (plainly := fits[0].misfit) is not None:
                lead = sample.spare * (plainly[count:] - surfaces.misfit[:count] - stretch)
                leads = np.where(chosen == scale, lead - POLE_COST * (rates != 0), leads)
        leads = np.nan_to_num(leads, nan=-np.inf)
        chosen[due & (leads <= self.evidence)] = PLAIN
        rests = np.where(
            due, np.minimum(abs(leads) / EVIDENCE_PER_REST, MAX_REST), memory.rests - 1
        )

        parts, columns = [], np.arange(count) + count * (chosen == PLAIN)
        for scale, surfaces in fits.items():
            if (ours := np.maximum(chosen, 0) == scale).any():
                parts.append((ours, _unbent(surfaces.only(columns[ours]), sample, powers[scale])))
        surfaces = _exponential(Surfaces.merged(parts), rates * (chosen != PLAIN))
        return surfaces, Scales(chosen, rests, memories)


def _promising(
    sample: Sample, powers: tuple[float, ...], options: Indices
) -> tuple[Indices, Floats]:
    """Give each output's scale and rate. An option past the last scale leaves the choice open."""
    scores, rates = np.full((2, len(powers), len(options)), np.inf)
    for scale, power in enumerate(powers if sample.spare > 0 else ()):
        if (asked := (options == scale) | (options == len(powers))).any():
            screened = _screened(_bent_steps(sample, power), sample.changes[:, asked])
            scores[scale, asked], rates[scale, asked] = screened
    best = scores.argmin(axis=0), np.arange(len(options))
    kept = np.isfinite(scores[best]) & ((best[0] > 0) | (rates[best] != 0))
    return np.where(kept, best[0], PLAIN), np.where(kept, rates[best], 0)


def _screened(steps: Floats, changes: Floats) -> tuple[Floats, Floats]:
    """Give each output's least misfit under one fixed kernel, and the rate that has it."""
    contrasts, dots = contrasts_of(steps)[2], steps @ steps.T
    kernel = dots * dots * (1 + 0.1 * dots) + np.diag(0.01 * dots.diagonal() ** 4 + 1e-10)
    covariance = contrasts @ kernel @ contrasts.T
    scale = covariance.diagonal() ** -0.5
    covariance = covariance * scale * scale[:, None] + 1e-12 * np.eye(len(scale))
    whiten = np.linalg.solve(np.linalg.cholesky(covariance), contrasts * scale[:, None])
    base, size = misfit(covariance[None], scale[None], contrasts), np.abs(changes).max(axis=0)
    y, outputs = changes / (size + 1e-300), np.arange(len(size))

    def scores(rates: Floats) -> Floats:
        logs, stretch = _logs(y[:, None], rates)
        errors = (whiten @ logs.reshape(len(y), -1)).reshape(-1, *rates.shape)
        score = base + np.log((errors * errors).mean(axis=0)) / 2 + stretch
        return np.where(np.isnan(score), np.inf, score + POLE_COST * (rates != 0) / len(errors))

    rates = np.zeros((1, len(size)))
    if len(contrasts) > 1:  # some pole would explain a single point exactly
        low, middle, high = np.sort(np.vstack([y, 0 * size]), axis=0)[[0, len(y) // 2, -1]]
        edges = np.repeat([low, high], len(POLES), axis=0)
        gaps = (edges - middle) * np.tile(POLES, 2)[:, None]
        best = scores(-1 / (edges + gaps)).argmin(axis=0), outputs
        rates = np.vstack([rates, -1 / (edges[best] + gaps[best] * REFINED[:, None])])
    best = (every := scores(rates)).argmin(axis=0), outputs
    return every[best], rates[best] / (size + 1e-300)


def _logs(changes: Floats, rates: Floats) -> tuple[Floats, Floats]:
    """Give log(1 + rate · change) / rate, and the mean logarithm of its inverse's slope."""
    logs, plain = np.log1p(changes * rates), rates == 0
    return logs / (rates + plain) + plain * changes, logs.sum(axis=0) / (len(logs) + 1)


def _exponential(surfaces: Surfaces, rates: Floats) -> Surfaces:
    """Turn models of `_logs` into models of the outputs themselves."""
    if (plain := rates == 0).all():
        return surfaces
    (slopes, curvatures), divisors = surfaces.taylor(), rates + plain

    def at(t: Floats) -> tuple[Floats, Floats]:
        logs, gradients = surfaces.at(t)
        growth = np.expm1(np.minimum(logs * rates, MAX_EXPONENT))
        return growth / divisors + plain * logs, gradients * (1 + growth)[:, None]

    curvatures = curvatures + (rates[:, None] * slopes)[:, None] * slopes[:, :, None]
    return Surfaces.of(at, slopes, curvatures, surfaces.noise)


def _bent_moves(moves: Floats, rates: Floats, power: float) -> tuple[Floats, Floats]:
    """Raise the variables to a power, keeping their slopes at the centre. Give the slopes too."""
    shares = moves * rates
    logs = np.log1p(kept := np.maximum(shares, NEAR_ZERO - 1))
    slopes, bent = np.exp((power - 1) * logs), np.expm1(power * logs) / power if power else logs
    return moves + (bent + slopes * (shares - kept) - shares) / (rates + 1e-300), slopes


def _bent_steps(sample: Sample, power: float) -> Floats:
    if power == 1:
        return sample.steps
    moves = _bent_moves(sample.steps @ sample.axes.T, sample.radius / sample.heights, power)[0]
    return np.asarray(np.linalg.solve(sample.axes, moves.T).T)


def _unbent(surfaces: Surfaces, sample: Sample, power: float) -> Surfaces:
    """Turn models of `_bent_steps` into models of the steps themselves."""
    if power == 1:
        return surfaces
    axes, inverse, rates = sample.axes, np.linalg.inv(sample.axes), sample.radius / sample.heights

    def at(t: Floats) -> tuple[Floats, Floats]:
        moves, slopes = _bent_moves(axes @ t, rates, power)
        changes, gradients = surfaces.at(inverse @ moves)
        return changes, (gradients @ inverse * slopes) @ axes

    slopes, curvatures = surfaces.taylor()
    curvatures = curvatures + (power - 1) * (axes.T * (slopes @ inverse * rates)[:, None]) @ axes
    return Surfaces.of(at, slopes, curvatures, surfaces.noise)
