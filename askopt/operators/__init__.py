"""The parts that algorithms are made of: frozen objects with one job each."""

from askopt.operators.adaptation import LognormalAdaptation
from askopt.operators.bounds import Clip, Midpoint, Redraw, Reflect
from askopt.operators.comparison import BecerraCoelloComparison, DebComparison, LampinenComparison
from askopt.operators.crossover import BinomialCrossover, ExponentialCrossover
from askopt.operators.ranking import FeasibleFirst, StochasticRanking
from askopt.operators.recombination import GlobalIntermediate
from askopt.operators.roles import (
    Adaptation,
    BoundHandling,
    Comparison,
    Crossover,
    Ranking,
    Recombination,
    Sampler,
    Screening,
    Strategy,
    Surrogate,
    Variation,
    Violation,
    plays,
)
from askopt.operators.sampling import LatinHypercube, Sobol, Uniform
from askopt.operators.screening import ApproximateRanking
from askopt.operators.strategies import (
    Best1,
    Best2,
    CurrentToBest1,
    Rand1,
    Rand2,
    RankedBest1,
    RankedRand1,
)
from askopt.operators.surrogates import NearestNeighbour
from askopt.operators.variation import DifferentialVariation
from askopt.operators.violation import (
    MaxViolation,
    NormalisedViolation,
    SquaredViolation,
    TotalViolation,
)

__all__ = [
    "Adaptation",
    "ApproximateRanking",
    "BecerraCoelloComparison",
    "Best1",
    "Best2",
    "BinomialCrossover",
    "BoundHandling",
    "Clip",
    "Comparison",
    "Crossover",
    "CurrentToBest1",
    "DebComparison",
    "DifferentialVariation",
    "ExponentialCrossover",
    "FeasibleFirst",
    "GlobalIntermediate",
    "LampinenComparison",
    "LatinHypercube",
    "LognormalAdaptation",
    "MaxViolation",
    "Midpoint",
    "NearestNeighbour",
    "NormalisedViolation",
    "Rand1",
    "Rand2",
    "RankedBest1",
    "RankedRand1",
    "Ranking",
    "Recombination",
    "Redraw",
    "Reflect",
    "Sampler",
    "Screening",
    "Sobol",
    "SquaredViolation",
    "StochasticRanking",
    "Strategy",
    "Surrogate",
    "TotalViolation",
    "Uniform",
    "Variation",
    "Violation",
    "plays",
]
