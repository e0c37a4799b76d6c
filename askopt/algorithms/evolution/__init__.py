"""The evolutionary algorithm that is composed by keyword."""

from askopt.algorithms.evolution.algorithm import Evolution

__all__ = ["Evolution"]
