"""Test problems. `askopt bench` runs the papers' experiments on them."""

from askopt.benchmarks.benchmark import Benchmark
from askopt.benchmarks.cec2006_facts import cec2006
from askopt.benchmarks.engineering import pressure_vessel, spring, welded_beam

__all__ = ["Benchmark", "cec2006", "pressure_vessel", "spring", "welded_beam"]
