"""Problems with the troubles of real simulators, each made from a plain one."""

import zlib

import numpy as np
from problems import BBOB, Counted, Smooth
from short_problems import NONE, Beam


class Edge(Counted):
    """A bowl whose bottom lies beyond a slanted plane, where the simulator crashes. To 1%."""

    def __init__(self, size, seed):
        normal = np.random.default_rng([size, seed]).uniform(0.3, 1, size)
        self.normal, self.target = normal / np.linalg.norm(normal), 1.01 * 0.5**2
        self.lower, self.upper = np.full(size, -1.0), np.full(size, 2.0)

    def outputs(self, x):
        return (x @ x, NONE, NONE) if self.normal @ x > 0.5 else self.beyond(x)

    def beyond(self, x):
        return None


class Jump(Edge):
    """Beyond the plane, the objective jumps."""

    def beyond(self, x):
        return x @ x + 1, NONE, NONE


class Penalty(Edge):
    """Beyond the plane, the objective is a huge value."""

    def beyond(self, x):
        return 1e9, NONE, NONE


class Ruled(Edge):
    """A function says ahead of a run on which side a point lies."""

    def __init__(self, size, seed):
        super().__init__(size, seed)
        self.require = [lambda design: self.normal @ list(design.values()) > 0.5]


class Trap(Counted):
    """The violation has a local minimum in the middle. Only a ball near a corner is feasible."""

    n_ineq = 1

    def __init__(self, size, seed):
        self.centre = np.random.default_rng([size, seed]).choice([-0.7, 0.7], size)
        self.lower, self.upper = np.full(size, -1.0), np.full(size, 1.0)
        self.target = self.centre.sum() - 0.99 * 0.2 * np.sqrt(size)

    def outputs(self, x):
        ball = np.square(x - self.centre).sum() - 0.2**2
        return x.sum(), np.array([min(ball, 0.1 + np.square(np.sinh(x)).sum())]), NONE


class Kinks(Counted):
    """Each load has a limit, but the one constraint is the largest of them. Find the most load."""

    n_ineq = 1

    def __init__(self, size, seed):
        self.limits = np.random.default_rng([size, seed]).uniform(10, 40, size)
        self.lower, self.upper = np.zeros(size), np.full(size, 100.0)
        self.target = -0.99 * self.limits.sum()

    def outputs(self, x):
        return -x.sum(), (x / self.limits).max(keepdims=True) - 1, NONE


class Remeshed(Beam):
    """A cantilever whose outputs have a repeatable noise of 0.3%. Its true outputs are judged."""

    def __call__(self, x):
        f, ineq, eq = super().__call__(x)
        noise = np.random.default_rng(zlib.crc32(x.tobytes())).normal(0, 3e-3, 1 + len(ineq))
        return f * (1 + noise[0]), ineq + noise[1:], eq


class ZeroThickness(Counted):
    """Half of the sizes are best at their lower bound of 0, where the simulator crashes."""

    def __init__(self, size, seed):
        rng = np.random.default_rng([size, seed])
        self.bottom = rng.uniform(0.2, 0.8, size) * np.resize([-1, 1], size)
        self.lower, self.upper = np.zeros(size), np.ones(size)
        self.target = 1.01 * np.square(np.minimum(self.bottom, 0)).sum()

    def outputs(self, x):
        return (np.square(x - self.bottom).sum(), NONE, NONE) if x.all() else None


class Valleys(BBOB):
    """One of COCO's functions with one optimum, in 4 variables, to within 0.1."""

    size, precision = 4, 0.1


class Rugged(BBOB):
    """One of COCO's rugged functions, in 3 variables, to within 0.01."""

    size = 3


class Gridded(Counted):
    """Every other variable is an integer, on a grid of about 16 values that holds the optimum.

    "g4" is made from CEC 2006, to within 0.1%, and "f8" from `Valleys`.
    """

    def __init__(self, name, seed):
        import pygmo

        number = int(name[1:])
        if name.startswith("g"):
            self.plain, best = Smooth(number, seed), pygmo.cec2006(number).best_known()
            self.target = self.plain.optimum + 1e-3 * abs(self.plain.optimum)
        else:
            self.plain = Valleys(number, seed)
            self.target, best = self.plain.target, self.plain.function.best_parameter()
        ends, self.n_ineq = np.array([self.plain.lower, self.plain.upper]), self.plain.n_ineq
        whole = np.arange(len(best)) % 2 == 0
        self.origin, self.unit = best * whole, np.where(whole, np.ptp(ends, axis=0) / 16, 1)
        ends = (ends - self.origin) / self.unit
        self.lower, self.upper = np.where(whole, np.trunc(ends), ends)
        self.integers = np.flatnonzero(whole)

    def outputs(self, x):
        return self.plain.outputs(self.origin + self.unit * x)
