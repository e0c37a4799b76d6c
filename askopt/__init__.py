"""Ask/tell optimization for expensive simulators with constraints and crashes."""

from askopt import operators
from askopt.algorithms.auto import Auto
from askopt.algorithms.axis_search import AxisSearch
from askopt.algorithms.cmaes import CMAES, RacingCMAES
from askopt.algorithms.continuation import Continuation
from askopt.algorithms.cutting_planes import CuttingPlanes
from askopt.algorithms.differential_evolution import DE, SRDE
from askopt.algorithms.evolution import Evolution
from askopt.algorithms.evolution_strategy.asres import ASRES
from askopt.algorithms.evolution_strategy.sres import SRES
from askopt.algorithms.front_search import FrontSearch
from askopt.algorithms.global_search import GlobalSearch
from askopt.algorithms.handover import Handover
from askopt.algorithms.nsga2 import NSGA2
from askopt.algorithms.penalties import PenaltiesAsCrashes
from askopt.algorithms.portfolio import Portfolio
from askopt.algorithms.resample import Resample
from askopt.algorithms.restart import Restart
from askopt.algorithms.shared import Wrapper
from askopt.algorithms.solis_wets import SolisWets
from askopt.algorithms.steady_state.cooling_ea import CoolingEA
from askopt.algorithms.steady_state.grouping_ea import GroupingEA
from askopt.algorithms.steady_state.memetic import Memetic
from askopt.algorithms.stochastic_trust_region import StochasticTrustRegion
from askopt.algorithms.sweep import Sweep
from askopt.algorithms.trust_region import TrustRegion
from askopt.base.errors import (
    AskoptError,
    EvaluationWarning,
    InputError,
    MissingExtraError,
    NoResultError,
    ProgramError,
    ResumeWarning,
    SetupWarning,
    StudyFileError,
    WorkerError,
)
from askopt.comparison.compare import compare
from askopt.comparison.result import ComparisonResult
from askopt.core import Choice, Generation, Integer, Population, Problem, Real, Space
from askopt.core.algorithm import Algorithm, LocalSearch, Proposal
from askopt.core.goals import Measured
from askopt.core.stage import Account, Progress, Stage, StepReport
from askopt.drivers.minimize import minimize
from askopt.drivers.programs.program import Program
from askopt.operators.control.sharing import Share
from askopt.operators.learning import Outcome
from askopt.operators.noise.designs import Groups, ccg, cibg
from askopt.study.candidates import Batch, Candidate
from askopt.study.explanation.fitted_series import FittedSeries
from askopt.study.optimizer import Optimizer
from askopt.study.results.front import Front, FrontPoint
from askopt.study.results.history import History
from askopt.study.results.population_view import PopulationView
from askopt.study.results.result import Result, StartingDesign
from askopt.study.results.status import Status
from askopt.study.storage.codec import decode, encode

__version__ = "0.3.0"

__all__ = [
    "ASRES",
    "CMAES",
    "DE",
    "NSGA2",
    "SRDE",
    "SRES",
    "Account",
    "Algorithm",
    "AskoptError",
    "Auto",
    "AxisSearch",
    "Batch",
    "Candidate",
    "Choice",
    "ComparisonResult",
    "Continuation",
    "CoolingEA",
    "CuttingPlanes",
    "EvaluationWarning",
    "Evolution",
    "FittedSeries",
    "Front",
    "FrontPoint",
    "FrontSearch",
    "Generation",
    "GlobalSearch",
    "GroupingEA",
    "Groups",
    "Handover",
    "History",
    "InputError",
    "Integer",
    "LocalSearch",
    "Measured",
    "Memetic",
    "MissingExtraError",
    "NoResultError",
    "Optimizer",
    "Outcome",
    "PenaltiesAsCrashes",
    "Population",
    "PopulationView",
    "Portfolio",
    "Problem",
    "Program",
    "ProgramError",
    "Progress",
    "Proposal",
    "RacingCMAES",
    "Real",
    "Resample",
    "Restart",
    "Result",
    "ResumeWarning",
    "SetupWarning",
    "Share",
    "SolisWets",
    "Space",
    "Stage",
    "StartingDesign",
    "Status",
    "StepReport",
    "StochasticTrustRegion",
    "StudyFileError",
    "Sweep",
    "TrustRegion",
    "WorkerError",
    "Wrapper",
    "ccg",
    "cibg",
    "compare",
    "decode",
    "encode",
    "minimize",
    "operators",
]  # fmt: skip
