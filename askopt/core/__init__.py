"""Problems, points and the protocol of algorithms. The other packages import them from here."""

from askopt.base import checks
from askopt.base.arrays import LARGEST, Floats, Indices, Mask, length, read_only
from askopt.base.errors import InputError, ProgramError, WorkerError, brief, import_extra, refusal
from askopt.core.algorithm import Algorithm, LocalSearch, Proposal, checked_algorithm
from askopt.core.layout import OBJECTIVE, Layout
from askopt.core.moments import Moments
from askopt.core.population import Generation, Population
from askopt.core.problem import Problem
from askopt.core.race import Race
from askopt.core.scaling import Scaling
from askopt.core.space import FAR, Space
from askopt.core.stage import Account, Progress, Stage, StepReport
from askopt.core.surfaces import Region, Step, Surfaces
from askopt.core.variables import Choice, Integer, Real, Variable
