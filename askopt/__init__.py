"""Ask/tell optimization for expensive simulators with constraints and crashes."""

from askopt import operators
from askopt.algorithms.auto import Auto
from askopt.algorithms.axis_search import AxisSearch
from askopt.algorithms.cmaes.algorithm import CMAES
from askopt.algorithms.differential_evolution import DE, SRDE
from askopt.algorithms.evolution_strategy.asres import ASRES
from askopt.algorithms.evolution_strategy.sres import SRES
from askopt.algorithms.resample import Resample
from askopt.algorithms.restart import Restart
from askopt.algorithms.solis_wets import SolisWets
from askopt.algorithms.steady_state.cooling_ea import CoolingEA
from askopt.algorithms.steady_state.grouping_ea import GroupingEA
from askopt.algorithms.steady_state.memetic import Memetic
from askopt.algorithms.trust_region.algorithm import TrustRegion
from askopt.core import (
    Algorithm,
    Choice,
    Integer,
    LocalSearch,
    Population,
    Problem,
    Proposal,
    Real,
    Space,
    Stage,
)
from askopt.core.errors import (
    AskoptError,
    EvaluationWarning,
    InputError,
    MissingExtraError,
    NoResultError,
    ProgramError,
    ResumeWarning,
    StudyFileError,
    WorkerError,
)
from askopt.drivers.minimize import minimize
from askopt.drivers.programs.program import Program
from askopt.operators.designs import Groups, ccg, cibg
from askopt.study.candidates import Batch, Candidate
from askopt.study.optimizer import Optimizer
from askopt.study.results.history import History
from askopt.study.results.result import Result
from askopt.study.results.status import Status
from askopt.study.storage.codec import decode, encode

__version__ = "0.1.0"

__all__ = [
    "ASRES",
    "CMAES",
    "DE",
    "SRDE",
    "SRES",
    "Algorithm",
    "AskoptError",
    "Auto",
    "AxisSearch",
    "Batch",
    "Candidate",
    "Choice",
    "CoolingEA",
    "EvaluationWarning",
    "GroupingEA",
    "Groups",
    "History",
    "InputError",
    "Integer",
    "LocalSearch",
    "Memetic",
    "MissingExtraError",
    "NoResultError",
    "Optimizer",
    "Population",
    "Problem",
    "Program",
    "ProgramError",
    "Proposal",
    "Real",
    "Resample",
    "Restart",
    "Result",
    "ResumeWarning",
    "SolisWets",
    "Space",
    "Stage",
    "Status",
    "StudyFileError",
    "TrustRegion",
    "WorkerError",
    "ccg",
    "cibg",
    "decode",
    "encode",
    "minimize",
    "operators",
]
