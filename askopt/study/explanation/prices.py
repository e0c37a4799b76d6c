"""What holds the best design back, and what it would gain if each such limit gave way.

The prices are the Lagrange multipliers: the weights with which the gradients of the active limits
cancel that of the objective. What they leave uncancelled shows how far the search is from settled,
and goes into their margins.
"""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from askopt.core import OBJECTIVE, Choice, Floats
from askopt.study.explanation.gradients import Gradient
from askopt.study.explanation.surroundings import NEGLIGIBLE, UNCLEAR, Finding, Surroundings, Trend
from askopt.study.results.history import History, log_of

# Distances from the design to a limit, in the variables' ranges.
TIERS = (1e-9, 1e-6, 1e-4, 1e-3, 1e-2)  # the limits within each are tried as the active ones
FAR = 0.1  # beyond this, a limit is slack
FINE = 0.002  # a variable with smaller steps counts as continuous
SETTLED = 0.02  # the share of the objective's slope that the active limits may leave uncancelled
DRIFT = 30  # times its own size, the most that a price is expected to change over one range
NOTHING = Finding(0.0, 0.0)
UNSETTLED = 0.2  # with more than this left, there are not even rough prices
NOT_SETTLED = "the search has not settled here, or something unknown holds it back"
IN_STEPS = "the variables move in steps"
TIED = "a requirement ties it to others"


@attrs.frozen
class Limit:
    """A constraint, a bound or a requirement, and how the design stands to it.

    Attributes:
        kind: "constraint", "lower bound", "upper bound" or "requirement".
        name: The name of the constraint or the variable, or the text of the requirement.
        state: "broken", "active", "near" or "slack".
        price: The gain in the objective for each unit by which the limit is relaxed.
        equality: Whether it is an equality.
        raised: Whether an equality gains by being raised. Otherwise it gains by being lowered.
        step: A round amount of relaxing, of up to 2% of the variables' ranges, for the text.
        rival: The history's row of a better run, one step away, that breaks only this constraint.
    """

    kind: str
    name: str
    state: str = "slack"
    price: Finding = NOTHING
    equality: bool = False
    raised: bool = False
    step: float = 1.0
    rival: int | None = None


@attrs.frozen(eq=False)
class _Wall:
    """A limit as a function that must be at most 0, or equal to 0."""

    limit: Limit
    distance: float
    gradient: Gradient | None


def limits(
    around: Surroundings, history: History, best: Floats, trends: Sequence[Trend | None]
) -> list[Limit]:
    """Describe every constraint, and the bounds and requirements that are not slack.

    `best` is the design's row of outputs, and `trends` has the objective's and each constraint's.
    """
    problem, layout = around.problem, around.problem.layout
    walls = [*_constraints(around, best, trends[layout.constraints]), *_known(around)]
    near = [wall for wall in walls if wall.distance <= FAR]
    reason, objective = "", trends[OBJECTIVE] or Trend(None, 0.0)
    if layout.standing(best)[0]:
        reason = "the design is infeasible"
    elif problem.n_objectives > 1:
        reason = "there are several objectives"
    elif not (around.grains <= FINE).any():
        reason = IN_STEPS
    elif not objective.gradient or not all(w.gradient for w in near if w.distance <= TIERS[-1]):
        reason = around.why_no_gradient
    priced = {} if reason else _priced(around, objective, near)
    if reason == IN_STEPS:  # a limit that is over a step away is slack
        reach = max(1.5 * around.grains.max(initial=0), TIERS[-1])
        priced = {wall: wall.limit for wall in near if wall.distance > reach}
    found = [priced.get(wall) or _unpriced(wall, reason) for wall in walls]
    if problem.n_objectives == 1 and not problem.noisy and not layout.standing(best)[0]:
        for place, row in _rivals(around, history, best).items():
            if not found[place].price.value:
                price = found[place].price
                price = price if price.reason else Finding(reason=IN_STEPS)
                found[place] = attrs.evolve(found[place], state="active", price=price, rival=row)
    return [limit for limit in found if limit.kind == "constraint" or limit.state != "slack"]


def _unpriced(wall: _Wall, reason: str) -> Limit:
    if wall.distance > FAR:
        return wall.limit
    touching = TIERS[-1] if wall.limit.kind == "constraint" else TIERS[1]
    state = "broken" if wall.distance < 0 else "active" if wall.distance <= touching else "near"
    return attrs.evolve(wall.limit, state=state, price=Finding(reason=reason))


def _constraints(
    around: Surroundings, best: Floats, trends: Sequence[Trend | None]
) -> Iterator[_Wall]:
    problem = around.problem
    named = zip(problem.ineq_names + problem.eq_names, trends, strict=True)
    for place, (excess, (name, trend)) in enumerate(
        zip(problem.layout.overshoot(best).tolist(), named, strict=True)
    ):
        equal, trend = place >= problem.n_ineq, trend or Trend(None, 0.0)
        slope = sure_slope(trend) or 2 * trend.steepness
        distance = -excess / slope if slope else np.inf if trend.gradient and excess else FAR
        distance = -1 if excess > 0 else 0 if equal or not excess else distance
        yield _Wall(Limit("constraint", name, equality=equal), distance, trend.gradient)


def sure_slope(trend: Trend) -> float:
    """Give a length that an output's gradient surely has, or 0 if most of it is in doubt."""
    if not trend.gradient:
        return 0.0
    slopes = np.abs(trend.gradient.slopes[0])
    sure = np.linalg.norm(np.maximum(slopes - trend.gradient.margin(np.eye(len(slopes))), 0))
    return float(sure) if sure > np.linalg.norm(slopes) / 3 else 0.0


def known_normals(around: Surroundings) -> Floats:
    """Give a row for each bound and requirement that the design is near."""
    normals = [wall.gradient.slopes[0] for wall in _known(around) if wall.gradient]
    return np.reshape(normals, (len(normals), len(around.columns)))


def _known(around: Surroundings) -> Iterator[_Wall]:
    """Give the bounds and requirements that are near. Their gradients are exact."""
    problem, x, size = around.problem, around.x, len(around.columns)
    exact = np.zeros((1, size))
    for place, (column, reach) in enumerate(zip(around.columns, around.reach, strict=True)):
        grid = problem.variables[column].grid
        top = grid.values(np.array([grid.count - 1]))[0] if grid else problem.upper[column]
        for kind, sign, bound in (
            ("lower bound", -1, problem.lower[column]),
            ("upper bound", 1, top),
        ):
            room = sign * (float(bound) - float(x[column]))
            if room <= (0 if grid else TIERS[-1] * min(reach, abs(bound) or reach)):
                slopes = sign * reach * np.eye(1, size, place)
                yield _Wall(Limit(kind, around.names[place]), room / reach, Gradient(slopes, exact))
    params = problem.params(x)
    for rule in problem.requirements:
        for test in rule.condition.active(params) if rule.condition else ():
            slopes = np.zeros((1, size))
            for place, (name, reach) in enumerate(zip(around.names, around.reach, strict=True)):
                if name in rule.names:
                    moved = (params | {name: params[name] + h * reach} for h in (1e-6, -1e-6))
                    up, down = map(test.difference, moved)
                    slopes[0, place] = (up - down) / 2e-6
            if 0 < (slope := float(np.linalg.norm(slopes))) < np.inf:
                equal = test.relation == "=="
                distance = 0 if equal else max(-test.difference(params), 0) / slope
                if distance <= TIERS[-1]:
                    limit = Limit("requirement", str(rule.rule), equality=equal)
                    yield _Wall(limit, distance, Gradient(slopes, exact))


def _priced(around: Surroundings, objective: Trend, near: list[_Wall]) -> dict[_Wall, Limit]:
    """Take in ever further limits, until they account for the objective's slope."""
    assert objective.gradient
    axes = np.eye(len(around.columns))[around.grains <= FINE]
    found = {wall: _unpriced(wall, NOT_SETTLED) for wall in near}
    for wall in near:
        if wall.gradient and not wall.gradient.spread.any() and not _normal(wall, axes).any():
            found[wall] = _unpriced(wall, IN_STEPS)
    movable = [wall for wall in near if found[wall].price.reason != IN_STEPS]
    cost = Gradient(
        around.problem.layout.sign * objective.gradient.slopes, objective.gradient.spread
    )
    scale = max(sure_slope(objective), objective.steepness, 1e-300)
    for tier in TIERS:
        active = [wall for wall in movable if wall.distance <= tier]
        prices, margins, left, doubt = _multipliers(cost, active, axes)
        share = left / ((sure_slope(objective) or scale) if active else scale)
        if share <= SETTLED:
            break
    if share > UNSETTLED:
        return found | {wall: _unpriced(wall, UNCLEAR) for wall in movable if doubt > left}
    for wall in movable:
        if wall.distance > max(tier, 3 * (left + doubt) / scale):
            found[wall] = wall.limit
        elif wall.distance > tier:
            found[wall] = attrs.evolve(found[wall], state="near")
    for wall, price, margin in zip(active, prices.tolist(), margins.tolist(), strict=True):
        slope = float(np.linalg.norm(_normal(wall, axes))) or np.inf
        finding = Finding.judged(abs(price), margin, NEGLIGIBLE * (sure_slope(objective)) / slope)
        if wall.limit.equality and wall.limit.kind == "requirement":  # no run has ever left it
            finding = Finding(reason=TIED)
        elif margin == np.inf:
            finding = Finding(reason="it cannot be told apart from other limits that meet here")
        step = float(10 ** np.floor(np.log10(0.02 * slope))) if slope < np.inf else 1.0
        state = "active" if finding.value or finding.between else found[wall].state
        state = "slack" if finding.value == 0 and wall.distance > TIERS[1] else state
        own = attrs.evolve(wall.limit, state=state, price=finding)
        found[wall] = attrs.evolve(own, raised=price > 0, step=step)
    return found


def _normal(wall: _Wall, axes: Floats) -> Floats:
    assert wall.gradient
    return np.asarray(axes @ wall.gradient.slopes[0])


def _multipliers(
    cost: Gradient, active: list[_Wall], axes: Floats
) -> tuple[Floats, Floats, float, float]:
    """Give the prices, their margins, the slope that they leave uncancelled, and its margin."""
    normals = np.reshape([_normal(wall, axes) for wall in active], (-1, len(axes)))
    sizes = np.maximum(np.linalg.norm(normals, axis=1), 1e-150)
    normals, downhill = normals / sizes[:, None], -axes @ cost.slopes[0]
    releases = np.linalg.pinv(normals, 1e-9).T  # each gives way in one limit, and holds the others
    weights = releases @ downhill
    weights = np.where([wall.limit.equality for wall in active], weights, np.maximum(weights, 0))
    prices, left = weights / sizes, float(np.linalg.norm(downhill - weights @ normals))

    def margin(directions: Floats) -> Floats:
        parts = [(1.0, cost), *zip(prices, (wall.gradient for wall in active), strict=True)]
        own = [price * each.margin(directions @ axes) for price, each in parts if each]
        return np.asarray(np.linalg.norm(own, axis=0))

    doubt = float(np.linalg.norm(margin(np.eye(len(axes)) - releases.T @ normals)))
    # A design that stops short of its limits has other prices than one that is on them.
    short = DRIFT * max((wall.distance for wall in active), default=0) * np.abs(weights)
    margins = np.hypot(margin(releases), left * np.linalg.norm(releases, axis=1)) + short
    alone = np.abs(releases @ normals.T - np.eye(len(active))).max(axis=1, initial=0) < 1e-6
    return prices, np.where(alone, margins / sizes, np.inf), left, doubt


def _rivals(around: Surroundings, history: History, best: Floats) -> dict[int, int]:
    """Find for each constraint the better run, a step away, that breaks it alone and the least."""
    problem, layout, outputs = around.problem, around.problem.layout, log_of(history).outputs()
    broken, better = (
        layout.overshoot(outputs) > 0,
        layout.standing(outputs)[1] < layout.standing(best)[1],
    )
    rows = np.flatnonzero(better & history.fits & (broken.sum(axis=1) == 1))
    points, coarse = history.x[rows], problem.discrete.copy()
    coarse[around.columns] = around.grains > FINE
    ordered = [isinstance(v, Choice) and v.ordered for v in problem.variables]
    reach = np.maximum(1.5 * around.grains, FAR / 2)
    beside = (np.abs(around.steps_to(points)) <= reach).all(axis=1)
    beside &= (np.abs(points - around.x)[:, ordered] <= 1).all(axis=1)
    rows = rows[beside & (points != around.x)[:, coarse].any(axis=1)]
    rows = rows[np.argsort(-layout.standing(outputs[rows])[0], kind="stable")]
    return {int(broken[row].argmax()): row for row in rows.tolist()}
