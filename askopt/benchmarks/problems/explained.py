"""Problems whose exact slopes and prices are known, for checking the explanation of an answer."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from askopt.core import Floats, Problem, Real


@attrs.frozen(eq=False)
class Known:
    """`outputs` gives f and the inequalities, or in a fit the residuals, also for a complex x."""

    problem: Problem
    outputs: Callable[[Any], Any]

    def slopes(self, x: Floats) -> Floats:
        """Give a row of exact derivatives for each output, by the complex step."""
        return np.array([self.outputs(x + 1e-30j * e).imag * 1e30 for e in np.eye(len(x))]).T


def _beam(rng: np.random.Generator) -> Known:
    """The mass of a stepped cantilever, with limits on its sag and on two stresses."""
    size = int(rng.integers(2, 7))
    loads, limit = np.sort(rng.uniform(1, 60, size))[::-1], rng.uniform(0.5, 2)

    def outputs(h: Any) -> Any:
        sag, stresses = 1e3 * (loads / h**3).sum(), 1e3 * loads[[0, -1]] / h[[0, -1]] ** 2
        return np.array([0.047 * h.sum(), sag - limit, *(stresses - (25, 400))])

    return Known(Problem([(10, 100)] * size, ineq=3), outputs)


def _bowl(rng: np.random.Generator) -> Known:
    """A tilted bowl in odd units, cut by a ball, a plane and at times a bound."""
    size = int(rng.integers(2, 9))
    units, centre = 10 ** rng.uniform(-3, 3, size), rng.uniform(-2.5, 2.5, size)
    turn, normal = rng.normal(size=(size, size)) + 2 * np.eye(size), rng.normal(size=size)

    def outputs(x: Any) -> Any:
        u = x / units
        f = ((turn @ (u - centre)) ** 2).sum() + np.exp(u[0] / 2)
        return np.array([f, u @ u - 0.8 * size, 1e3 * (normal @ u - 1)])

    return Known(Problem([(-unit, 2 * unit) for unit in units], ineq=2), outputs)


def _powers(rng: np.random.Generator) -> Known:
    """Sums of products of powers, as in sizing a circuit, over three decades."""
    size = int(rng.integers(2, 6))
    rising, falling = rng.uniform(0, 1.5, (size, size)), -rng.uniform(0, 1, (2, size))

    def outputs(x: Any) -> Any:
        f = np.exp(rising @ np.log(x) / size).sum() + (x + 0.05 / x).sum()
        return np.array([f, *(np.exp(falling @ np.log(x)) - (0.7, 1.2))])

    return Known(Problem([Real(0.03, 30, log=True)] * size, ineq=2), outputs)


def _waves(rng: np.random.Generator) -> Known:
    """A curved valley with ripples, and a wavy limit."""
    size = int(rng.integers(2, 6))
    waves, phase = 2 * rng.normal(size=(2, size)), rng.uniform(0, 6)

    def outputs(x: Any) -> Any:
        f = (10 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum() + np.sin(waves[0] @ x)
        return np.array([f, x.mean() - 0.3 + 0.2 * np.sin(waves[1] @ x + phase)])

    return Known(Problem([(-2, 2)] * size, ineq=1), outputs)


def _corner(rng: np.random.Generator) -> Known:
    """As many curved limits as variables, which meet near the lower bounds. Few runs find it."""
    size = int(rng.integers(2, 6))
    corner, weights = rng.uniform(0.3, 3, size), rng.uniform(0.5, 2, size)
    powers = np.diag(rng.uniform(1, 3, size)) + rng.uniform(0, 1 / size, (size, size))

    def outputs(x: Any) -> Any:
        u = x / corner
        return np.array([weights @ u + u[0] * u[-1], *(np.exp(-powers @ np.log(u)) - 1)])

    return Known(Problem([(0.1, 10)] * size, ineq=size), outputs)


def _kinked(rng: np.random.Generator) -> Known:
    """The least material under a peak stress, which has a kink at the optimum."""
    size = int(rng.integers(2, 5))
    loads = rng.uniform(1, 5, size)

    def outputs(x: Any) -> Any:
        stresses = loads / x
        return np.array([(x**1.5).sum(), stresses[stresses.real.argmax()] - 2])

    return Known(Problem([(0.2, 5)] * size, ineq=1), outputs)


def _creased(rng: np.random.Generator) -> Known:
    """The worse of two similar load cases, so that the kink at the optimum is easily missed."""
    size = int(rng.integers(2, 5))
    loads, tilt = rng.uniform(1, 5, size), rng.uniform(0.1, 0.3) * np.linspace(-1, 1, size)

    def outputs(x: Any) -> Any:
        sags = np.array([1 + tilt, 1 - tilt]) @ (loads / x)
        return np.array([x.sum(), sags[sags.real.argmax()] - 2 * size])

    return Known(Problem([(0.2, 5)] * size, ineq=1), outputs)


def _decay(rng: np.random.Generator) -> Known:
    """A fit of a damped wave on an offset."""
    times = np.linspace(0, 4, int(rng.choice([20, 60, 300])))

    def curve(x: Any) -> Any:
        return x[0] * np.exp(-x[1] * times) * np.cos(x[2] * times) + x[3]

    truth = rng.uniform((2, 0.3, 1, -1), (8, 1.5, 2, 1))
    measured = curve(truth) + rng.normal(0, 0.05, len(times))
    variables = [(0.5, 10), Real(0.1, 5, log=True), (0.5, 2.5), (-2, 2)]
    return Known(Problem(variables, residuals=len(times)), lambda x: curve(x) - measured)


def _peak(rng: np.random.Generator) -> Known:
    """A fit of a peak on a slope."""
    places = np.linspace(-3, 3, 40)

    def curve(x: Any) -> Any:
        return x[0] / (1 + ((places - x[1]) / x[2]) ** 2) + x[3] * places + x[4]

    truth = rng.uniform((200, -0.5, 0.6, -9, 0), (800, 0.5, 1.5, 9, 50))
    measured = curve(truth) + rng.normal(0, 8, len(places))
    variables = [(100, 1000), (-1, 1), (0.3, 3), (-30, 30), (-100, 200)]
    return Known(Problem(variables, residuals=len(places)), lambda x: curve(x) - measured)


FAMILIES = {
    family.__name__[1:]: family
    for family in (_beam, _bowl, _powers, _waves, _corner, _kinked, _creased, _decay, _peak)
}
KINKED = ("kinked", "creased")
