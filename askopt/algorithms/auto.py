"""The default: local models first, and then whichever method pays."""

import warnings
from functools import cached_property
from typing import Any, ClassVar, Self

import attrs
from numpy.random import Generator

from askopt import operators as ops
from askopt.algorithms.axis_search import AxisSearch
from askopt.algorithms.cmaes.algorithm import CMAES
from askopt.algorithms.continuation import Continuation
from askopt.algorithms.cutting_planes.algorithm import CuttingPlanes
from askopt.algorithms.differential_evolution import SRDE
from askopt.algorithms.front_search.algorithm import FrontSearch
from askopt.algorithms.global_search import GlobalSearch
from askopt.algorithms.handover import Handover
from askopt.algorithms.penalties import PenaltiesAsCrashes
from askopt.algorithms.portfolio import Portfolio
from askopt.algorithms.shared import Composite, asked
from askopt.algorithms.trust_region.algorithm import TrustRegion
from askopt.base.errors import SetupWarning
from askopt.core import Algorithm, Population, Proposal, Space
from askopt.core.algorithm import check_objectives, is_algorithm
from askopt.operators.control.sharing import Share

MAX_GAUSSIAN_SIZE = 500  # beyond this, a covariance costs more than it can learn
# A global model pays in few variables, unless constraints or residuals guide the local models.
MODEL_SHARES = Share(idle=2), Share(weight=4, constrained=0, opens=0.5, max_size=6, idle=1)
# Tuned on CEC 2006 and BBOB. Models of constraints are worth far more than a model of a rugged
# objective. The axis search knows no constraints, and SRDE pays only in very long runs.
SHARES = (
    Share(weight=0.5, constrained=8, patience=100),
    Share(weight=2, constrained=0, opens=60, patience=200, idle=20),
    Share(opens=60, max_size=MAX_GAUSSIAN_SIZE),
    Share(weight=0.2, constrained=1, opens=500, maturity=2500),
)
PROBLEMS = {
    "portfolio": "that is not declared noisy, and has one objective",
    "noisy": "with noise, which goes to noisy=",
    "front": "with several objectives, which goes to front=",
}


@attrs.define(eq=False)
class AutoState:
    """The name of the attribute whose algorithm runs, and that one's state."""

    chosen: str
    inner: Any


@attrs.frozen(kw_only=True)
class Auto(Composite):
    """askopt's default: a `Portfolio` of five parts, in the manner of Loshchilov's HCMA (2013).

    A field that was set, but has no effect on the problem, gives a `SetupWarning`.

    Args:
        local: Opens the search, within `PenaltiesAsCrashes`, `CuttingPlanes` and, in a fit,
            `Continuation`. Later it polishes what the other parts find.
        surrogate: Shares the opening if the variables are few and there are no constraints.
        axes: Joins later, if there are no constraints.
        gaussian: Joins later.
        differential: Joins in very long runs.
        noisy: Runs in place of all those on a noisy problem.
        front: Runs in their place if there are several objectives.
    """

    avoids_repeats: ClassVar[bool] = True
    several_objectives: ClassVar[bool] = True

    local: Algorithm = attrs.field(default=TrustRegion(), validator=is_algorithm)
    surrogate: Algorithm = attrs.field(default=GlobalSearch(), validator=is_algorithm)
    axes: Algorithm = attrs.field(default=AxisSearch(), validator=is_algorithm)
    gaussian: Algorithm = attrs.field(
        default=CMAES(population=20, sigma=0.15), validator=is_algorithm
    )
    differential: Algorithm = attrs.field(default=SRDE(), validator=is_algorithm)
    noisy: Algorithm = attrs.field(default=Handover(), validator=is_algorithm)
    front: Algorithm = attrs.field(default=FrontSearch(), validator=is_algorithm)
    _is_grown: bool = attrs.field(default=False, init=False, repr=False)

    @cached_property
    def portfolio(self) -> Portfolio:
        """The algorithm for a problem without noise."""
        return self._opened_by(self._models)

    @cached_property
    def _fit(self) -> Portfolio:
        return self._opened_by(Continuation(self._models))

    @property
    def _models(self) -> Portfolio:
        return Portfolio((self.local, self.surrogate), ops.ByPace(MODEL_SHARES), informed=[0, 1])

    def _opened_by(self, search: Algorithm) -> Portfolio:
        opening = PenaltiesAsCrashes(CuttingPlanes(search))
        parts = opening, self.axes, self.gaussian, self.differential
        # Differential evolution needs variety, so it is not told the best point.
        return Portfolio(parts, ops.ByGain(SHARES), polish=True, independent=[3])

    def start(self, space: Space, rng: Generator) -> AutoState:
        """Choose between the portfolio, `noisy` and `front`."""
        fields = [field for field in attrs.fields(Auto) if field.init]
        given = [field.name for field in fields if getattr(self, field.name) != field.default]
        noisy = space.noisy and (space.size <= MAX_GAUSSIAN_SIZE or "noisy" in given)
        chosen = "front" if space.n_objectives > 1 else "noisy" if noisy else "portfolio"
        unused = [n for n in given if (n if n in PROBLEMS else "portfolio") != chosen]
        if unused and not self._is_grown:
            kind = PROBLEMS[chosen]
            message = f"Auto does not use {', '.join(unused)} on a problem {kind}. Leave that out."
            warnings.warn(message, SetupWarning, stacklevel=2)
        check_objectives(self.front, space, "Leave front= out, or give it NSGA2.")
        chosen = "_fit" if space.n_residuals else chosen
        return AutoState(chosen, self._chosen(chosen).start(space, rng))

    def ask(self, state: AutoState, rng: Generator) -> Proposal:
        """Pass on the chosen algorithm's proposal."""
        return asked(self._chosen(state.chosen), state.inner, rng)

    def tell(self, state: AutoState, results: Population, memo: Any, rng: Generator) -> None:
        """Pass results to it."""
        self._chosen(state.chosen).tell(state.inner, results, memo, rng)

    def running(self, state: AutoState) -> list[tuple[Algorithm, Any]]:
        """Pair the chosen algorithm with its state."""
        return [(self._chosen(state.chosen), state.inner)]

    def grown(self, factor: float) -> Self:
        """Grow its populations. The fields that this changes are no cause for a warning."""
        object.__setattr__(larger := super().grown(factor), "_is_grown", True)
        return larger

    def _chosen(self, name: str) -> Algorithm:
        algorithm: Algorithm = getattr(self, name)
        return algorithm
