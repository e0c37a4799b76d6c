"""Test problems. `askopt bench` runs the papers' experiments on them."""

from typing import TYPE_CHECKING

from askopt.benchmarks.problems.benchmark import Benchmark as Benchmark
from askopt.benchmarks.problems.cec2005_suite import cec2005 as cec2005
from askopt.benchmarks.problems.cec2006_suite import cec2006 as cec2006
from askopt.benchmarks.problems.classic import quartic as quartic
from askopt.benchmarks.problems.classic import rastrigin as rastrigin
from askopt.benchmarks.problems.classic import rosenbrock as rosenbrock
from askopt.benchmarks.problems.classic import sphere as sphere
from askopt.benchmarks.problems.classic import with_noise as with_noise
from askopt.benchmarks.problems.engineering import pressure_vessel as pressure_vessel
from askopt.benchmarks.problems.engineering import spring as spring
from askopt.benchmarks.problems.engineering import welded_beam as welded_beam

if not TYPE_CHECKING:  # type checkers go by `as`, and would misread a computed list
    __all__ = [name for name, value in globals().items() if callable(value)]
