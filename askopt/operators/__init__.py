"""The parts that algorithms are made of: frozen objects with one job each."""

from askopt.operators.adaptation import LognormalAdaptation
from askopt.operators.blend_crossovers import (
    ArithmeticalCrossover,
    BlendCrossover,
    ExtendedIntermediateCrossover,
    ExtendedLineCrossover,
    FlatCrossover,
    HeuristicCrossover,
    LinearCrossover,
    SimulatedBinaryCrossover,
    UnimodalNormalCrossover,
)
from askopt.operators.bounds import Clip, Midpoint, Redraw, Reflect
from askopt.operators.comparison import BecerraCoelloComparison, DebComparison, LampinenComparison
from askopt.operators.cooling import ConcaveCooling, ConvexCooling, CooledCrossover, LinearCooling
from askopt.operators.effort import ThreeCategories
from askopt.operators.exchange_crossovers import (
    BinomialCrossover,
    DiscreteCrossover,
    ExponentialCrossover,
    SimpleCrossover,
)
from askopt.operators.grouping import CCG, CIBG
from askopt.operators.models import SparseQuadratic
from askopt.operators.mutation import GaussianMutation, NonUniformMutation, RandomMutation
from askopt.operators.ranking import FeasibleFirst, StochasticRanking
from askopt.operators.recombination import GlobalIntermediate
from askopt.operators.replacement import GroupReplacement, ReplaceWorst
from askopt.operators.roles import (
    Adaptation,
    BoundHandling,
    Comparison,
    Crossover,
    Effort,
    Grouping,
    LocalModel,
    Mutation,
    Ranking,
    Recombination,
    Replacement,
    Sampler,
    Schedule,
    Screening,
    Selection,
    StepRule,
    Strategy,
    Surrogate,
    Variation,
    Violation,
    plays,
)
from askopt.operators.sampling import LatinHypercube, Sobol, Uniform
from askopt.operators.screening import ApproximateRanking
from askopt.operators.selection import (
    NegativeAssortativeMating,
    ProportionalSelection,
    RankSelection,
    TournamentSelection,
)
from askopt.operators.steps import TwoPhaseStep
from askopt.operators.strategies import (
    Best1,
    Best2,
    CurrentToBest1,
    Rand1,
    Rand2,
    RankedBest1,
    RankedRand1,
)
from askopt.operators.surrogates import NearestNeighbour, QuadraticRegression
from askopt.operators.variation import DifferentialVariation
from askopt.operators.violation import (
    MaxViolation,
    NormalisedViolation,
    SquaredViolation,
    TotalViolation,
)

__all__ = [
    "CCG",
    "CIBG",
    "Adaptation",
    "ApproximateRanking",
    "ArithmeticalCrossover",
    "BecerraCoelloComparison",
    "Best1",
    "Best2",
    "BinomialCrossover",
    "BlendCrossover",
    "BoundHandling",
    "Clip",
    "Comparison",
    "ConcaveCooling",
    "ConvexCooling",
    "CooledCrossover",
    "Crossover",
    "CurrentToBest1",
    "DebComparison",
    "DifferentialVariation",
    "DiscreteCrossover",
    "Effort",
    "ExponentialCrossover",
    "ExtendedIntermediateCrossover",
    "ExtendedLineCrossover",
    "FeasibleFirst",
    "FlatCrossover",
    "GaussianMutation",
    "GlobalIntermediate",
    "GroupReplacement",
    "Grouping",
    "HeuristicCrossover",
    "LampinenComparison",
    "LatinHypercube",
    "LinearCooling",
    "LinearCrossover",
    "LocalModel",
    "LognormalAdaptation",
    "MaxViolation",
    "Midpoint",
    "Mutation",
    "NearestNeighbour",
    "NegativeAssortativeMating",
    "NonUniformMutation",
    "NormalisedViolation",
    "ProportionalSelection",
    "QuadraticRegression",
    "Rand1",
    "Rand2",
    "RandomMutation",
    "RankSelection",
    "RankedBest1",
    "RankedRand1",
    "Ranking",
    "Recombination",
    "Redraw",
    "Reflect",
    "ReplaceWorst",
    "Replacement",
    "Sampler",
    "Schedule",
    "Screening",
    "Selection",
    "SimpleCrossover",
    "SimulatedBinaryCrossover",
    "Sobol",
    "SparseQuadratic",
    "SquaredViolation",
    "StepRule",
    "StochasticRanking",
    "Strategy",
    "Surrogate",
    "ThreeCategories",
    "TotalViolation",
    "TournamentSelection",
    "TwoPhaseStep",
    "Uniform",
    "UnimodalNormalCrossover",
    "Variation",
    "Violation",
    "plays",
]
