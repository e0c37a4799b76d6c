"""The default's mechanisms: how each is taken out, and the suites that have its situation."""

import math

import attrs
import numpy as np

from askopt import FrontSearch, Handover, Portfolio, Share, StochasticTrustRegion, TrustRegion
from askopt import operators as ops
from askopt.algorithms import auto
from askopt.algorithms.cutting_planes import algorithm as cutting_planes
from askopt.algorithms.front_search import archive
from askopt.algorithms.front_search.forecast import Forecast
from askopt.algorithms.penalties import Tops
from askopt.algorithms.stochastic_trust_region import settings as noisy_settings
from askopt.algorithms.trust_region import settings
from askopt.algorithms.trust_region.descent import Descent
from askopt.algorithms.trust_region.ellipsoid import Ellipsoid
from askopt.algorithms.trust_region.hidden_constraints import HiddenConstraint
from askopt.algorithms.trust_region.known_constraints import KnownConstraints
from askopt.algorithms.trust_region.multistart import Multistart
from askopt.algorithms.trust_region.planner import Planner
from askopt.operators.trust_region import models, steps


@attrs.frozen
class Without:
    """The default without one mechanism: `keywords` of `Auto`, or (owner, name, stand-in) patches.

    The `sign` is an owner and the name of its function that gives an array or a true value whenever
    the mechanism acts. A run in which that never happens would be the same without it.
    """

    suites: str
    keywords: dict = attrs.Factory(dict)
    patches: tuple = ()
    sign: tuple | None = None


def never(suites, owner, name):
    """Take out a mechanism by having its function give None."""
    return Without(suites, patches=((owner, name, lambda *_, **__: None),), sign=(owner, name))


def replaced(suites, owner, sign=None, **stand_ins):
    return Without(suites, patches=tuple((owner, *each) for each in stand_ins.items()), sign=sign)


def local(suites, **keywords):
    return Without(suites, {"local": TrustRegion(**keywords)})


def noisy(**keywords):
    return Without("simopt", {"noisy": Handover(StochasticTrustRegion(**keywords))})


def without_term(suites, term):
    kept = np.arange(len(models.FIRST)) != term
    return replaced(suites, models, FIRST=models.FIRST * kept, LEAST=models.LEAST * kept)


def without_part(suites, place):
    shares = tuple(Share(weight=0) if i == place else s for i, s in enumerate(auto.SHARES))
    return replaced(suites, auto, SHARES=shares)


SMOOTH, PARALLEL = "cutest valleys", "cutest-4 beams-8"
FENCE, INFEASIBLE = ops.FenceCrashes, (Descent, "is_locally_infeasible")
MECHANISMS = {
    # The models.
    "logarithmic scales": local("cutest", transform=None),
    "models of residuals": local("fit", residuals=None),
    "cubic terms": without_term(SMOOTH, models.CUBIC),
    "spline terms": without_term(SMOOTH, models.SPLINE),
    "a round bowl as a term": without_term(SMOOTH, models.BOWL),
    "less trust in far points": without_term(SMOOTH, models.REMAINDER),
    # The region and the steps.
    "an ellipsoidal region": replaced(SMOOTH, Ellipsoid, adapt=lambda *_, **__: None),
    "space dilation": replaced("valleys", settings, DILATION=0),
    "a margin for model errors": replaced("cutest remeshed", steps, MARGIN_ERRORS=0),
    "restoration steps": never("cutest remeshed", Planner, "restoration_step"),
    # The ends and the beginnings of descents.
    "ending at an infeasible minimum": never("trap", *INFEASIBLE),
    "a wide restart after a stall": never("remeshed rough", Descent, "has_stalled"),
    "ending a finished fit": never("fit", Multistart, "_is_fitted"),
    "dropping a slow descent": never("peaks", ops.Stagnation, "gives_up"),
    "restarting at the best point": never("peaks rough", Multistart, "_polishes"),
    "joining a near descent": never("valleys", Descent, "is_near"),
    # Hidden and known constraints.
    "a fence against crashes": replaced("edge", FENCE, fenced=lambda _, region, *__: region),
    "a second try after a crash": replaced("rough", FENCE, (FENCE, "retry"), retry=lambda *_: 0),
    "stopping short of bounds": local("thickness", crashes=FENCE(approach=1)),
    "jumps taken as crashes": never("jump", HiddenConstraint, "_meets_jump"),
    "planes along a function's edge": never("ruled", KnownConstraints, "_with_cut"),
    "PenaltiesAsCrashes": replaced("penalty", Tops, add=lambda *_: None),
    "CuttingPlanes": replaced("kinks", cutting_planes, MAX_SIZE=0),
    # Integers.
    "other roundings": replaced("gridded", settings, ROUNDINGS=1),
    "hops": local("gridded", starts=ops.RandomStarts(hop=0)),
    # Workers.
    "speculative longer steps": replaced(PARALLEL, settings, MAX_LOOKAHEAD=0),
    "speculative shorter steps": replaced(PARALLEL, settings, MIN_BACKTRACKING=math.inf),
    "an early first model": replaced(PARALLEL, settings, PENDING_SHARE=0),
    # The portfolio.
    "GlobalSearch": replaced("peaks", auto, MODEL_SHARES=(Share(), Share(weight=0))),
    "AxisSearch": without_part("rugged", 1),
    "CMAES": without_part("rugged", 2),
    "polishing the others' finds": never("rugged", Portfolio, "_polishes"),
    # Several objectives.
    "local searches of a front": Without("fronts", {"front": FrontSearch(local=None)}),
    "growing caution": replaced("fronts", archive, MAX_CAUTION=1),
    "Shepard's correction": replaced("fronts", Forecast, _missed_nearby=lambda *_: (0, 0)),
    # Noise.
    "rivals": replaced("simopt", StochasticTrustRegion, _next_comparison=lambda *_: None),
    "shorter steps on unsure slopes": noisy(caution=0),
    "moving only part way to a bound": replaced("simopt", noisy_settings, FRACTION_TO_BOUNDARY=1),
}
