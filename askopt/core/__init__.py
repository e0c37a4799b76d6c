"""Problems, points and the protocol of algorithms. The other packages import them from here."""

from askopt.core import checks
from askopt.core.algorithm import Algorithm, LocalSearch, Proposal, checked_algorithm
from askopt.core.arrays import Floats, Indices, Mask, length, read_only
from askopt.core.errors import InputError, brief, import_extra, refusal
from askopt.core.moments import Moments
from askopt.core.population import Population
from askopt.core.problem import Problem
from askopt.core.scaling import Scaling
from askopt.core.space import Space
from askopt.core.stage import Stage
from askopt.core.variables import Choice, Integer, Real, Variable
