"""Ask/tell optimization for expensive simulators with constraints and crashes."""

from askopt import operators
from askopt.algorithms.asres import ASRES
from askopt.algorithms.auto import Auto
from askopt.algorithms.axis_search import AxisSearch
from askopt.algorithms.cmaes import CMAES
from askopt.algorithms.cooling_ea import CoolingEA
from askopt.algorithms.de import DE
from askopt.algorithms.grouping_ea import GroupingEA
from askopt.algorithms.memetic import Memetic
from askopt.algorithms.resample import Resample
from askopt.algorithms.restart import Restart
from askopt.algorithms.solis_wets import SolisWets
from askopt.algorithms.srde import SRDE
from askopt.algorithms.sres import SRES
from askopt.algorithms.trust_region import TrustRegion
from askopt.core.algorithm import Algorithm, LocalSearch, Proposal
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
from askopt.core.population import Population
from askopt.core.problem import Problem
from askopt.core.space import Space
from askopt.core.stage import Stage
from askopt.core.variables import Choice, Integer, Real
from askopt.drivers.minimize import minimize
from askopt.drivers.program import Program
from askopt.operators.designs import Groups, ccg, cibg
from askopt.study.candidates import Batch, Candidate
from askopt.study.codec import decode, encode
from askopt.study.history import History
from askopt.study.optimizer import Optimizer
from askopt.study.result import Result
from askopt.study.status import Status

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
