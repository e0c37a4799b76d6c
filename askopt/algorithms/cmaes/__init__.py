"""`CMAES`, and `RacingCMAES` for noisy problems."""

from askopt.algorithms.cmaes.algorithm import CMAES
from askopt.algorithms.cmaes.racing import RacingCMAES

__all__ = ["CMAES", "RacingCMAES"]
