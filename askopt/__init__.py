"""Ask/tell optimization for expensive simulators with constraints and crashes."""

from typing import TYPE_CHECKING

from askopt import operators as operators
from askopt.algorithms import *  # noqa: F403
from askopt.base.errors import AskoptError as AskoptError
from askopt.base.errors import EvaluationWarning as EvaluationWarning
from askopt.base.errors import InputError as InputError
from askopt.base.errors import MissingExtraError as MissingExtraError
from askopt.base.errors import NoResultError as NoResultError
from askopt.base.errors import ProgramError as ProgramError
from askopt.base.errors import ResumeWarning as ResumeWarning
from askopt.base.errors import SetupWarning as SetupWarning
from askopt.base.errors import StudyFileError as StudyFileError
from askopt.base.errors import WorkerError as WorkerError
from askopt.core import Choice as Choice
from askopt.core import Integer as Integer
from askopt.core import Population as Population
from askopt.core import Problem as Problem
from askopt.core import Real as Real
from askopt.core import Space as Space
from askopt.core.algorithm import Algorithm as Algorithm
from askopt.core.algorithm import LocalSearch as LocalSearch
from askopt.core.algorithm import Proposal as Proposal
from askopt.core.goals import Measured as Measured
from askopt.core.stage import Account as Account
from askopt.core.stage import Progress as Progress
from askopt.core.stage import Stage as Stage
from askopt.core.stage import StepReport as StepReport
from askopt.drivers.minimize import minimize as minimize
from askopt.drivers.programs.program import Program as Program
from askopt.operators.designs import Groups as Groups
from askopt.operators.designs import ccg as ccg
from askopt.operators.designs import cibg as cibg
from askopt.operators.sharing import Share as Share
from askopt.study.candidates import Batch as Batch
from askopt.study.candidates import Candidate as Candidate
from askopt.study.optimizer import Optimizer as Optimizer
from askopt.study.results.front import Front as Front
from askopt.study.results.front import FrontPoint as FrontPoint
from askopt.study.results.history import History as History
from askopt.study.results.result import Result as Result
from askopt.study.results.result import StartingDesign as StartingDesign
from askopt.study.results.status import Status as Status
from askopt.study.storage.codec import decode as decode
from askopt.study.storage.codec import encode as encode

__version__ = "0.2.0"

if not TYPE_CHECKING:  # type checkers go by `as`, and would misread a computed list
    __all__ = [name for name, value in globals().items() if callable(value)]
    __all__ += ["operators"]
