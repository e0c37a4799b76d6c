"""Comparing designs by their samples, with no optimizer involved."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike

from askopt.core import OBJECTIVE, InputError, Moments, checks, refusal
from askopt.operators.noise.grouping import CCG, CIBG, Grouping, group_ranks

MAX_DESIGNS = 1000

Samples: TypeAlias = Mapping[Any, ArrayLike] | Iterable[ArrayLike]


@attrs.frozen
class Groups:
    """Designs that cannot be told apart, by their keys or their positions.

    Args:
        groups: The best group comes first, and so does the best member of each.
        ranks: Each design's group number, counted from 1, or the mean of them if it is in several.
    """

    groups: list[list[Any]]
    ranks: dict[Any, float]


def ccg(
    samples: Samples, *, alpha: float = 0.1, maximize: bool = False, independent: bool = False
) -> Groups:
    """Group designs by Calinski and Corsten's (1985) method; see `operators.CCG`.

    Args:
        samples: A list or a dict with each design's samples. NaN and infinite ones are left out.
        alpha: The level of significance.
        maximize: Larger values are the better ones.
        independent: The designs were not run with common random numbers.
    """
    return _grouped(CCG(alpha, independent), samples, maximize)


def cibg(samples: Samples, *, alpha: float = 0.1, maximize: bool = False) -> Groups:
    """Group designs by their confidence intervals (Koçkesen, 2004); see `operators.CIBG`.

    Args:
        samples: A list or a dict with each design's samples. NaN and infinite ones are left out.
        alpha: The intervals have the level 1 − `alpha`.
        maximize: Larger values are the better ones.
    """
    return _grouped(CIBG(alpha), samples, maximize)


def _grouped(grouping: Grouping, samples: Any, maximize: bool) -> Groups:
    sign = -1 if checks.flag("maximize", maximize) else 1
    if isinstance(samples, str | bytes) or not isinstance(samples, Iterable):
        raise refusal("samples", "a list or a dict with each design's samples", samples)
    # A pandas table has items() too: one column for each design.
    pairs = samples.items() if hasattr(samples, "items") else enumerate(samples)
    designs = checks.at_most(MAX_DESIGNS, "samples", pairs)
    moments = Moments.blank(len(designs), 1)
    for row, (name, given) in enumerate(designs):
        values = checks.numbers(f"samples[{name!r}]", given)
        if values.ndim != 1 or not np.isfinite(values).any():
            raise refusal(f"samples[{name!r}]", "a list with at least one finite number", given)
        moments.add(np.full(len(values), row), sign * values[:, None])
    if moments.count.max(initial=0) < 2:
        raise InputError(
            "samples must have a design with at least two samples, got none. Without replications "
            "the noise cannot be estimated."
        )
    names, mean = [name for name, _ in designs], moments.mean[:, OBJECTIVE]
    groups = grouping.group(mean, moments.variance, moments.count)
    order = np.argsort(mean, kind="stable")
    return Groups(
        [[names[row] for row in order if members[row]] for members in groups],
        dict(zip(names, group_ranks(groups).tolist(), strict=True)),
    )
