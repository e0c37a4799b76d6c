"""The formulas of Suganthan and others (2005), as plain loops for the compiler."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from askopt.core import Floats, Indices
from askopt.core.compiling import compiled

SPHERE, DOUBLE_SUM, ELLIPTIC, LARGEST, ROSENBROCK, GRIEWANK, ACKLEY, RASTRIGIN = range(8)
WEIERSTRASS, GRIEWANK_OF_ROSENBROCK, SCHAFFER, STEPPED_SCHAFFER, STEPPED_RASTRIGIN = range(8, 13)

# The basic functions of F1 to F25.
# fmt: off
PARTS = dict(enumerate([
    [SPHERE], [DOUBLE_SUM], [ELLIPTIC], [DOUBLE_SUM], [LARGEST], [ROSENBROCK], [GRIEWANK], [ACKLEY],
    [RASTRIGIN], [RASTRIGIN], [WEIERSTRASS], [SPHERE], [GRIEWANK_OF_ROSENBROCK], [SCHAFFER],
    *3 * [np.repeat([RASTRIGIN, WEIERSTRASS, GRIEWANK, ACKLEY, SPHERE], 2)],
    *3 * [np.repeat([ACKLEY, RASTRIGIN, SPHERE, WEIERSTRASS, GRIEWANK], 2)],
    *3 * [np.repeat([SCHAFFER, RASTRIGIN, GRIEWANK_OF_ROSENBROCK, WEIERSTRASS, GRIEWANK], 2)],
    *2 * [[WEIERSTRASS, SCHAFFER, GRIEWANK_OF_ROSENBROCK, ACKLEY, RASTRIGIN, GRIEWANK,
           STEPPED_SCHAFFER, STEPPED_RASTRIGIN, ELLIPTIC, SPHERE]],
], start=1))
# fmt: on


def _composition(
    x: Floats, kinds: Indices, optima: Floats, matrices: Floats, heights: Floats, sigmas: Floats
) -> float:
    """Blend shifted and rotated basic functions, each weighted by how near its optimum is."""
    values, weights = np.empty(len(kinds)), np.empty(len(kinds))
    for part in range(len(kinds)):
        z, distance = np.zeros(matrices.shape[2]), 0.0
        for i in range(len(x)):
            gap = x[i] - optima[part, i]
            distance += gap * gap
            for j in range(len(z)):
                z[j] += gap * matrices[part, i, j]
        values[part] = heights[part] * _basic(kinds[part], z) + 100 * part
        weights[part] = np.exp(-distance / (2 * len(x) * sigmas[part] ** 2))
    nearest, total, norm = max(weights), 0.0, 0.0
    for part, weight in enumerate(weights):
        weight *= 1 if weight == nearest else 1 - nearest**10
        total, norm = total + weight * values[part], norm + weight
    return total / norm


def _basic(kind: int, z: Floats) -> float:
    size, total, carried = len(z), 0.0, 1.0 if kind == GRIEWANK else 0.0
    for i in range(size):
        a, b = z[i], z[(i + 1) % size]
        if kind >= STEPPED_SCHAFFER:
            a, b = (a if abs(a) < 0.5 else halves(a)), (b if abs(b) < 0.5 else halves(b))
        if kind == SPHERE:
            total += a * a
        elif kind == DOUBLE_SUM:
            total, carried = total + (carried + a) ** 2, carried + a
        elif kind == ELLIPTIC:
            total += 1e6 ** (i / (size - 1)) * a * a
        elif kind == LARGEST:
            total = np.maximum(total, abs(a))
        elif kind == ROSENBROCK:
            total += 100 * (a * a - b) ** 2 + (a - 1) ** 2 if i + 1 < size else 0
        elif kind == GRIEWANK:
            total, carried = total + a * a / 4000, carried * np.cos(a / np.sqrt(i + 1))
        elif kind == ACKLEY:
            total, carried = total + a * a / size, carried + np.cos(2 * np.pi * a) / size
        elif kind in (RASTRIGIN, STEPPED_RASTRIGIN):
            total += a * a + 10 - 10 * np.cos(2 * np.pi * a)
        elif kind == WEIERSTRASS:
            # Cubing a point of the unit circle triples its angle, at a fraction of a cosine's cost.
            cos, sin, amplitude = np.cos(2 * np.pi * a), np.sin(2 * np.pi * a), 1.0
            for _ in range(21):
                total, amplitude = total + amplitude * (1 - cos), amplitude / 2
                cos, sin = cos * (cos * cos - 3 * sin * sin), sin * (3 * cos * cos - sin * sin)
        elif kind == GRIEWANK_OF_ROSENBROCK:
            valley = 100 * (a * a - b) ** 2 + (a - 1) ** 2
            total += valley**2 / 4000 - np.cos(valley) + 1
        else:
            square = a * a + b * b
            total += 0.5 + (np.sin(np.sqrt(square)) ** 2 - 0.5) / (1 + square / 1000) ** 2
    if kind == ACKLEY:
        return float(20 + math.e - 20 * np.exp(-0.2 * np.sqrt(total)) - np.exp(carried))
    return total - carried + 1 if kind == GRIEWANK else total


def halves(x: Any) -> Any:
    """Round to multiples of a half, with ties away from zero."""
    return np.copysign(np.floor(2 * np.abs(x) + 0.5), x) / 2


@cache
def composition() -> Callable[..., float]:
    """Give the function of which all 25 are made, compiled where it can be."""
    return compiled(_composition, _basic, halves, otherwise=_composition)
