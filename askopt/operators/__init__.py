"""The parts that algorithms are made of: frozen objects with one job each."""

import sys

from askopt.operators.approximation.global_models import GaussianProcess, GlobalModel
from askopt.operators.approximation.infill import ExpectedVolume, Infill
from askopt.operators.approximation.screening import ApproximateRanking, Screening
from askopt.operators.approximation.surrogates import (
    NearestNeighbour,
    QuadraticRegression,
    Surrogate,
)
from askopt.operators.constraints.comparison import (
    BecerraCoelloComparison,
    Comparison,
    DebComparison,
    EpsilonComparison,
    LampinenComparison,
)
from askopt.operators.constraints.lagrangian import AugmentedLagrangian, ConstraintHandling
from askopt.operators.constraints.ranking import FeasibleFirst, Ranking, StochasticRanking
from askopt.operators.constraints.violation import (
    MaxViolation,
    NormalisedViolation,
    SquaredViolation,
    TotalViolation,
    Violation,
)
from askopt.operators.control import sharing
from askopt.operators.control.restarts import RandomStarts, RestartRule, Stagnation, StartRule
from askopt.operators.control.sharing import ByGain, ByPace, Sharing
from askopt.operators.learning import Learner
from askopt.operators.noise import designs
from askopt.operators.noise.grouping import CCG, CIBG, Grouping
from askopt.operators.noise.noise_control import (
    AboveNoiseRadii,
    AdaptiveReplication,
    AxisStencil,
    NoisyRadiusRule,
    RedrawOrReturn,
    ReplicationRule,
    RivalRule,
    Stencil,
)
from askopt.operators.noise.seed_models import CommonSeedSplines, NoisyModel
from askopt.operators.roles import plays
from askopt.operators.selection.dominance import NonDominatedRanking, ReplaceCrowded
from askopt.operators.selection.effort import Effort, ThreeCategories
from askopt.operators.selection.mating import (
    NegativeAssortativeMating,
    ProportionalSelection,
    RankSelection,
    Selection,
    TournamentSelection,
)
from askopt.operators.selection.replacement import GroupReplacement, Replacement, ReplaceWorst
from askopt.operators.trust_region.crashes import CrashHandling, FenceCrashes
from askopt.operators.trust_region.geometry import Geometry, LeastCovered
from askopt.operators.trust_region.models import LocalModel, SparseQuadratic
from askopt.operators.trust_region.radius import RadiusRule, StepLengthRadius
from askopt.operators.trust_region.residuals import GaussNewton, ResidualModel
from askopt.operators.trust_region.steps import StepRule, TwoPhaseStep
from askopt.operators.trust_region.transforms import BoxCox, Transform
from askopt.operators.variation.adaptation import Adaptation, LognormalAdaptation
from askopt.operators.variation.blend_crossovers import (
    ArithmeticalCrossover,
    BlendCrossover,
    BoundedBinaryCrossover,
    ExtendedIntermediateCrossover,
    ExtendedLineCrossover,
    FlatCrossover,
    HeuristicCrossover,
    LinearCrossover,
    SimulatedBinaryCrossover,
    UnimodalNormalCrossover,
)
from askopt.operators.variation.bounds import BoundHandling, Clip, Midpoint, Redraw, Reflect
from askopt.operators.variation.cooling import (
    ConcaveCooling,
    ConvexCooling,
    CooledCrossover,
    LinearCooling,
    Schedule,
)
from askopt.operators.variation.crossover import (
    BinomialCrossover,
    Crossover,
    DiscreteCrossover,
    ExponentialCrossover,
    SimpleCrossover,
)
from askopt.operators.variation.differential import DifferentialVariation, Variation
from askopt.operators.variation.mutation import (
    GaussianMutation,
    ManyScaleMutation,
    Mutation,
    NonUniformMutation,
    PolynomialMutation,
    RandomMutation,
)
from askopt.operators.variation.recombination import GlobalIntermediate, Recombination
from askopt.operators.variation.sampling import LatinHypercube, Sampler, Sobol, Uniform
from askopt.operators.variation.strategies import (
    Best1,
    Best2,
    CurrentToBest1,
    CurrentToPBest1,
    Rand1,
    Rand2,
    RankedBest1,
    RankedRand1,
    Strategy,
)
from askopt.operators.variation.success_history import SuccessHistoryCrossover, SuccessHistoryScale

__all__ = [
    "CCG",
    "CIBG",
    "AboveNoiseRadii",
    "Adaptation",
    "AdaptiveReplication",
    "ApproximateRanking",
    "ArithmeticalCrossover",
    "AugmentedLagrangian",
    "AxisStencil",
    "BecerraCoelloComparison",
    "Best1",
    "Best2",
    "BinomialCrossover",
    "BlendCrossover",
    "BoundHandling",
    "BoundedBinaryCrossover",
    "BoxCox",
    "ByGain",
    "ByPace",
    "Clip",
    "CommonSeedSplines",
    "Comparison",
    "ConcaveCooling",
    "ConstraintHandling",
    "ConvexCooling",
    "CooledCrossover",
    "CrashHandling",
    "Crossover",
    "CurrentToBest1",
    "CurrentToPBest1",
    "DebComparison",
    "DifferentialVariation",
    "DiscreteCrossover",
    "Effort",
    "EpsilonComparison",
    "ExpectedVolume",
    "ExponentialCrossover",
    "ExtendedIntermediateCrossover",
    "ExtendedLineCrossover",
    "FeasibleFirst",
    "FenceCrashes",
    "FlatCrossover",
    "GaussNewton",
    "GaussianMutation",
    "GaussianProcess",
    "Geometry",
    "GlobalIntermediate",
    "GlobalModel",
    "GroupReplacement",
    "Grouping",
    "HeuristicCrossover",
    "Infill",
    "LampinenComparison",
    "LatinHypercube",
    "Learner",
    "LeastCovered",
    "LinearCooling",
    "LinearCrossover",
    "LocalModel",
    "LognormalAdaptation",
    "ManyScaleMutation",
    "MaxViolation",
    "Midpoint",
    "Mutation",
    "NearestNeighbour",
    "NegativeAssortativeMating",
    "NoisyModel",
    "NoisyRadiusRule",
    "NonDominatedRanking",
    "NonUniformMutation",
    "NormalisedViolation",
    "PolynomialMutation",
    "ProportionalSelection",
    "QuadraticRegression",
    "RadiusRule",
    "Rand1",
    "Rand2",
    "RandomMutation",
    "RandomStarts",
    "RankSelection",
    "RankedBest1",
    "RankedRand1",
    "Ranking",
    "Recombination",
    "Redraw",
    "RedrawOrReturn",
    "Reflect",
    "ReplaceCrowded",
    "ReplaceWorst",
    "Replacement",
    "ReplicationRule",
    "ResidualModel",
    "RestartRule",
    "RivalRule",
    "Sampler",
    "Schedule",
    "Screening",
    "Selection",
    "Sharing",
    "SimpleCrossover",
    "SimulatedBinaryCrossover",
    "Sobol",
    "SparseQuadratic",
    "SquaredViolation",
    "Stagnation",
    "StartRule",
    "Stencil",
    "StepLengthRadius",
    "StepRule",
    "StochasticRanking",
    "Strategy",
    "SuccessHistoryCrossover",
    "SuccessHistoryScale",
    "Surrogate",
    "ThreeCategories",
    "TotalViolation",
    "TournamentSelection",
    "Transform",
    "TwoPhaseStep",
    "Uniform",
    "UnimodalNormalCrossover",
    "Variation",
    "Violation",
    "plays",
]  # fmt: skip

# Programs and pickles of 0.1 and 0.2 name the modules that the operators stood in then.
_FORMER_MODULES = """
    adaptation blend_crossovers bounds comparison cooling crashes dominance effort
    exchange_crossovers geometry global_models grouping infill lagrangian models mutation
    noise_control radius ranking recombination replacement residuals restarts sampling screening
    seed_models steps strategies surrogates transforms violation
"""
sys.modules |= {f"{__name__}.{name}": sys.modules[__name__] for name in _FORMER_MODULES.split()}
sys.modules |= {f"{__name__}.designs": designs, f"{__name__}.sharing": sharing}
