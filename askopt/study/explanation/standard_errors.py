"""How well the measurements of a fit pin its parameters down."""

import attrs
import numpy as np

from askopt.core import Floats, Mask
from askopt.core.goals import Loss
from askopt.study.explanation.gradients import Gradient
from askopt.study.explanation.prices import Limit
from askopt.study.explanation.surroundings import UNCLEAR, Finding, Surroundings

# Singular values of the Jacobian, with its columns of length 1.
ALIKE = 0.1  # two parameters then have a correlation of 0.99
SAME = 1e-3
SHARE = 0.2  # of a direction, which a parameter must have to be named with it
UNSETTLED = 0.5  # standard errors that the next Gauss-Newton step may still move
UNSETTLED_FIT = (
    "the fit has not settled, which takes a larger budget, or its residuals are too small to show "
    "any scatter"
)
VAGUE = 0.3  # of a parameter's slopes, a margin that leaves nothing to be said
ROUGH = 0.2  # the share of its width by which a band may be off


@attrs.frozen(eq=False)
class Errors:
    """Each numeric parameter's error, and the groups that the data can hardly tell apart.

    Over steps, the covariance is `factor @ factor.T`, with a column for each direction that the
    data pin down. Its scale is known to so many degrees of `freedom`.
    """

    findings: dict[str, Finding]
    inseparable: list[tuple[str, ...]]
    why_no_bands: str
    factor: Floats = attrs.field(factory=lambda: np.empty((0, 0)))
    freedom: float = np.inf


def standard_errors(
    around: Surroundings, residuals: Floats, jacobian: Gradient | None, limits: list[Limit]
) -> Errors:
    """The covariance is s²(JᵀWJ)⁻¹. W has the loss's weights, and s is 1 for known sigmas."""
    names, size, problem = around.names, len(around.names), around.problem
    if jacobian is None:
        reason = around.why_no_gradient
        return Errors(dict.fromkeys(names, Finding(reason=reason)), [], reason)
    roots = np.sqrt(problem.loss.weights(residuals))
    slopes = jacobian.slopes * roots[:, None]
    shrinkage = np.linalg.norm(slopes) / np.linalg.norm(jacobian.slopes) if slopes.any() else 1
    jacobian = attrs.evolve(jacobian, slopes=slopes, spread=jacobian.spread * shrinkage)
    lengths, margins = np.linalg.norm(jacobian.slopes, axis=0), jacobian.margin(np.eye(size))
    # Beside a far stronger parameter, one is idle only if its whole range is lost in the scatter.
    usual = 1.0 if problem.absolute_sigma else np.sqrt(np.mean(np.square(roots * residuals)))
    idle = (lengths + margins <= SAME * lengths.max()) & (lengths <= np.maximum(usual, margins))
    may_matter = idle & (lengths + margins > usual)
    known, lengths = idle | (margins <= VAGUE * lengths), np.where(idle, np.inf, lengths + 1e-300)
    scaled = np.vstack([jacobian.slopes / lengths, np.zeros((size, size))])
    _, sizes, turns = np.linalg.svd(scaled, full_matrices=False)
    doubts = jacobian.margin(turns / lengths)
    groups = _groups(np.abs(turns[sizes + doubts < ALIKE]) > SHARE) if known.all() else []
    alike = [tuple(names[place] for place in group) for group in groups]

    kept = sizes > np.clip(2 * doubts, 1e-12, SAME)  # a weak direction counts if it is surely there
    freedom = len(residuals) - int(kept.sum())
    scatter = _scatter(problem.loss, residuals, int(kept.sum()))
    scale = 1.0 if problem.absolute_sigma else scatter
    active = [limit for limit in limits if limit.state in ("active", "broken")]
    reason = ""
    if freedom < 1 and not problem.absolute_sigma:
        reason = "there are no more measurements than parameters"
    elif np.isnan(scale):
        reason = "the loss takes nearly every residual for an outlier; state a larger sigma"
    elif any(not limit.kind.endswith("bound") for limit in active):
        reason = "a constraint or a requirement holds the fit back"
    elif not known.all() or may_matter.any():
        reason = UNCLEAR
    else:
        free = ~np.isin(names, [limit.name for limit in active]) & (around.grains == 0)
        shapes, own, _ = np.linalg.svd(scaled[:, free], full_matrices=False)
        step = (roots * residuals) @ shapes[
            : len(residuals), own > sizes[kept].min(initial=2 * SAME) / 2
        ]
        jitter = 2 * jacobian.noise * shrinkage * jacobian.is_rough  # no search settles within it
        if np.linalg.norm(step) > UNSETTLED * np.fmax(scale, scatter) + jitter:
            reason = UNSETTLED_FIT

    covariance = (turns[kept].T / sizes[kept] ** 2) @ turns[kept]
    errors = {}
    for place, (name, row) in enumerate(zip(names, covariance, strict=True)):
        if reason:
            errors[name] = Finding(reason=reason)
        elif idle[place]:
            errors[name] = Finding(reason="it has next to no effect on the fit")
        elif name in (limit.name for limit in active):
            errors[name] = Finding(reason="it is at a bound")
        elif np.abs(turns[~kept, place]).max(initial=0) > 10 * SAME:
            errors[name] = Finding(reason="the data cannot tell it from other parameters")
        else:
            error = scale * np.sqrt(row[place]) / lengths[place] * around.reach[place]
            # The margin covers all residuals together. Only its part along one direction counts.
            share = jacobian.margin(row / lengths) / np.sqrt(row[place]) / 2
            errors[name] = Finding.judged(error, error * float(share))
    factor = turns[kept].T / sizes[kept] / lengths[:, None]
    if not reason and (~kept).sum() > idle.sum():
        reason = "the data cannot tell some parameters apart"
    if not reason and not jacobian.margin(factor.T).max(initial=0) / 2 <= ROUGH:
        reason = UNCLEAR
    return Errors(
        errors, alike, reason, scale * factor, np.inf if problem.absolute_sigma else freedom
    )


def _scatter(loss: Loss, residuals: Floats, size: int) -> float:
    """Give s for `size` parameters. With squares, s² is the misfit over its degrees of freedom.

    In general it is Huber's (1973) estimate, which an outlier does not inflate.
    """
    count, weights, bends = len(residuals), loss.weights(residuals), loss.curvatures(residuals)
    if count <= size or bends.sum() <= size * weights.mean():
        return np.nan
    correction = 1 + size / count * bends.var() / bends.mean() ** 2
    pull = np.linalg.norm(weights * residuals) / np.sqrt(count - size)
    return float(correction * pull / bends.mean() * np.sqrt(weights.mean()))


def _groups(members: Mask) -> list[list[int]]:
    """Join the rows that share a member."""
    groups: list[set[int]] = []
    for row in members:
        own = set(np.flatnonzero(row).tolist())
        own = own.union(*(group for group in groups if group & own))
        groups = [group for group in groups if not group & own] + [own]
    return sorted(map(sorted, groups))
