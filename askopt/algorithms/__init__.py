"""The algorithms. Each one imported here can be named in study.toml and in a study file."""

from typing import TYPE_CHECKING

from askopt.algorithms.auto import Auto as Auto
from askopt.algorithms.axis_search import AxisSearch as AxisSearch
from askopt.algorithms.cmaes.algorithm import CMAES as CMAES
from askopt.algorithms.cmaes.racing import RacingCMAES as RacingCMAES
from askopt.algorithms.cutting_planes.algorithm import CuttingPlanes as CuttingPlanes
from askopt.algorithms.differential_evolution import DE as DE
from askopt.algorithms.differential_evolution import SRDE as SRDE
from askopt.algorithms.evolution_strategy.asres import ASRES as ASRES
from askopt.algorithms.evolution_strategy.sres import SRES as SRES
from askopt.algorithms.front_search.algorithm import FrontSearch as FrontSearch
from askopt.algorithms.global_search import GlobalSearch as GlobalSearch
from askopt.algorithms.handover import Handover as Handover
from askopt.algorithms.nsga2 import NSGA2 as NSGA2
from askopt.algorithms.penalties import PenaltiesAsCrashes as PenaltiesAsCrashes
from askopt.algorithms.portfolio import Portfolio as Portfolio
from askopt.algorithms.resample import Resample as Resample
from askopt.algorithms.restart import Restart as Restart
from askopt.algorithms.solis_wets import SolisWets as SolisWets
from askopt.algorithms.steady_state.cooling_ea import CoolingEA as CoolingEA
from askopt.algorithms.steady_state.grouping_ea import GroupingEA as GroupingEA
from askopt.algorithms.steady_state.memetic import Memetic as Memetic
from askopt.algorithms.stochastic_trust_region.algorithm import (
    StochasticTrustRegion as StochasticTrustRegion,
)
from askopt.algorithms.sweep import Sweep as Sweep
from askopt.algorithms.trust_region.algorithm import TrustRegion as TrustRegion

if not TYPE_CHECKING:  # type checkers go by `as`, and would misread a computed list
    __all__ = [name for name, value in globals().items() if callable(value)]
