"""Making new points: first samples, crossovers, mutations, step sizes and bounds."""
# ruff: noqa: F401

from askopt.operators.variation.differential import DifferentialVariation  # as 0.2 had it
