"""Test problems. `askopt bench` runs the papers' experiments on them."""

from askopt.benchmarks.problems.benchmark import Benchmark
from askopt.benchmarks.problems.cec2005_suite import cec2005
from askopt.benchmarks.problems.cec2006_suite import cec2006
from askopt.benchmarks.problems.classic import quartic, rastrigin, rosenbrock, sphere, with_noise
from askopt.benchmarks.problems.engineering import pressure_vessel, spring, welded_beam

__all__ = [
    "Benchmark",
    "cec2005",
    "cec2006",
    "pressure_vessel",
    "quartic",
    "rastrigin",
    "rosenbrock",
    "sphere",
    "spring",
    "welded_beam",
    "with_noise",
]
