"""Slopes of very many residuals, without the copies that a fit of each would take."""

from collections.abc import Callable

import attrs
import numpy as np

from askopt.core import Floats, Indices
from askopt.study.explanation.gradients import Gradient

LONG = 20_000  # residuals; so many are also worked on at a time


def slopes_of_many(
    fit: Callable[[Floats], Gradient | None], residuals: Floats, rows: Indices
) -> Gradient | None:
    """Apply `fit` to as many coordinates as there are `rows`, with the same lengths and angles.

    Its slopes are a weighted sum of those rows, and the same weights then serve every residual.
    """
    starts = range(0, residuals.shape[1], LONG)

    def rises(start: int) -> Floats:
        block = residuals[rows, start : start + LONG]
        return np.asarray(block - block[0])

    triangle = np.empty((0, len(rows)))
    for start in starts:
        triangle = np.asarray(np.linalg.qr(np.vstack([triangle, rises(start).T]), "r"))
    coordinates = np.full((len(residuals), len(triangle)), np.nan)
    coordinates[rows] = triangle.T
    if not (found := fit(coordinates)):
        return None
    weights = np.linalg.lstsq(triangle, found.slopes, rcond=1e-14)[0]
    return attrs.evolve(found, slopes=np.vstack([rises(start).T @ weights for start in starts]))
