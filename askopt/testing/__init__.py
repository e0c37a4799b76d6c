"""Checks for your own algorithm or operator. They need no test framework."""

from askopt.testing.algorithms import CHECKS, check_algorithm
from askopt.testing.operators import check_operator

__all__ = ["CHECKS", "check_algorithm", "check_operator"]
