"""Ask/tell optimization for expensive simulators with constraints and crashes."""

from askopt import operators
from askopt.algorithms.asres import ASRES
from askopt.algorithms.de import DE
from askopt.algorithms.srde import SRDE
from askopt.algorithms.sres import SRES
from askopt.core.algorithm import Algorithm, Proposal
from askopt.core.errors import (
    AskoptError,
    EvaluationWarning,
    InputError,
    MissingExtraError,
    NoResultError,
)
from askopt.core.population import Population
from askopt.core.problem import Problem
from askopt.core.space import Space
from askopt.core.variables import Choice, Integer, Real
from askopt.drivers.minimize import minimize
from askopt.study.candidates import Batch, Candidate
from askopt.study.codec import decode, encode
from askopt.study.history import History
from askopt.study.optimizer import Optimizer
from askopt.study.result import Result
from askopt.study.status import Status

__version__ = "0.1.0"

__all__ = [
    "ASRES",
    "DE",
    "SRDE",
    "SRES",
    "Algorithm",
    "AskoptError",
    "Batch",
    "Candidate",
    "Choice",
    "EvaluationWarning",
    "History",
    "InputError",
    "Integer",
    "MissingExtraError",
    "NoResultError",
    "Optimizer",
    "Population",
    "Problem",
    "Proposal",
    "Real",
    "Result",
    "Space",
    "Status",
    "decode",
    "encode",
    "minimize",
    "operators",
]
