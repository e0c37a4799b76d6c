"""The algorithms. Each one imported here can be named in study.toml and in a study file."""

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
from askopt.algorithms.solis_wets import SolisWets
from askopt.algorithms.steady_state.cooling_ea import CoolingEA
from askopt.algorithms.steady_state.grouping_ea import GroupingEA
from askopt.algorithms.steady_state.memetic import Memetic
from askopt.algorithms.stochastic_trust_region import StochasticTrustRegion
from askopt.algorithms.sweep import Sweep
from askopt.algorithms.trust_region import TrustRegion
