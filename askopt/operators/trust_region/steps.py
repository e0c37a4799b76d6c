"""The trust-region subproblem: a step on local models."""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Protocol, runtime_checkable

import attrs
import numpy as np

from askopt.core import OBJECTIVE, Floats, Region, Space, Step, Surfaces, checks, length
from askopt.core.requirements.moves import least_distance
from askopt.core.surfaces import ERROR_POWER
from askopt.operators.roles import role

INACTIVE_DISTANCE = 3.0  # in radii; a constraint that is further away is left out
NEARLY_FEASIBLE = 0.3  # in radii; from here, a normal step is seldom needed
LEAST_PENALTY = 0.1  # in slopes; a violation is never free
PENALTY_MARGIN = 1.5  # a penalty is exact only above the multipliers
MAX_PENALTY = 1e6  # beyond this, rounding errors of the constraints would drown the objective
RESIDUAL_SHARE = 1e-3  # a violation that has fallen to this share counts as removed
ACTIVE_TOLERANCE = 1e-6  # in radii; SLSQP ends about this near to an active constraint
MAX_SLIP = 0.1  # of what the normal step gains, the tangential one may lose this much
HALVINGS = 8  # of a step that SLSQP left outside
TOLERANCE, FREE_TOLERANCE = 1e-7, 1e-8  # SLSQP's, with constraints and without
MARGIN_ERRORS = 2.0  # a step aims inside by so many recent errors
LEAST_MARGIN = 1e-9  # and by so many of its own lengths
MAX_PRICE, MAX_SHIFT = 0.3, 0.5  # of its reduction and of its length, for that aim
MAX_LOSS = 0.01  # of such a shift; curvature may undo this much of it
RIDGE = 1e-4  # keeps the multipliers of parallel constraints finite


@role
@runtime_checkable
class StepRule(Protocol):
    """Plans a step on local models."""

    def plan(
        self, surfaces: Surfaces, outputs: Floats, region: Region, space: Space, penalty: float
    ) -> Step:
        """Plan a step from the centre.

        Args:
            surfaces: The models.
            outputs: The outputs at the centre.
            region: Where the step may go.
            space: The space that is searched.
            penalty: That of the last step.
        """


@attrs.frozen
class TwoPhaseStep:
    """A normal step towards feasibility, and then a tangential one downhill (Omojokun, 1989).

    Both run SciPy's SLSQP on the models. Each output is measured by its own slope, so its
    units do not matter. An equality may use the whole of its tolerance. Where it costs little, a
    step ends inside each constraint by that model's recent error.

    Args:
        share: The part of the radius that the normal step may use.
        iterations: The most iterations of SLSQP for each of the two.
    """

    share: float = attrs.field(default=0.9, validator=checks.between(0, 1, above=True))
    iterations: int = attrs.field(default=30, validator=checks.count(1))

    def plan(
        self, surfaces: Surfaces, outputs: Floats, region: Region, space: Space, penalty: float
    ) -> Step:
        """Plan a step from a centre with these `outputs`. `penalty` is that of the last step."""
        size = len(region.origin)
        curvatures = length(surfaces.curvatures.reshape(len(outputs), -1))
        scale = length(surfaces.at(np.zeros(size))[1]) + 0.5 * curvatures / np.sqrt(size)
        scale = np.where(scale > 1e-300, scale, np.where(outputs != 0, np.abs(outputs), 1))
        problem = _Subproblem(surfaces.scaled(1 / scale), outputs / scale, scale, region, space)
        t, reaches = problem.solve(self.share, self.iterations)

        multipliers = problem.multipliers(t) if reaches else np.zeros(len(problem.rows))
        before, after = problem.violation(np.zeros(size)), problem.violation(t)
        changes = problem.at(t)[0]
        least = LEAST_PENALTY if reaches else 1.0
        penalty = max(PENALTY_MARGIN * float(np.linalg.norm(multipliers)), least, penalty / 2)
        if before > after and changes[OBJECTIVE] > 0:  # the step has to count as progress
            penalty = max(penalty, min(2 * changes[OBJECTIVE] / (before - after), MAX_PENALTY))
        if reaches and len(problem.rows):
            errors = np.zeros(len(outputs))
            if region.errors is not None:
                errors[space.layout.constraints] = region.errors
            spare = MAX_PRICE * (penalty * (before - after) - changes[OBJECTIVE])
            t = problem.backed_off(
                t, MARGIN_ERRORS * errors / scale * length(t) ** ERROR_POWER, spare
            )
            changes, after = problem.at(t)[0], problem.violation(t)
        prices = np.bincount(problem.rows, multipliers * problem.signs, len(outputs)).astype(float)
        prices[OBJECTIVE] = 1
        return Step(
            t=t,
            changes=changes * scale,
            reaches=reaches,
            gain=float(scale[OBJECTIVE] * (penalty * (before - after) - changes[OBJECTIVE])),
            weights=penalty * scale[OBJECTIVE] / scale[space.layout.constraints],
            penalty=float(penalty),
            breach=before,
            breach_left=after,
            slope=float(scale[OBJECTIVE]),
            bend=problem.surfaces.bend(prices),
        )


class _Subproblem:
    """The models, with each equality as two inequalities, and all in units of their slopes."""

    def __init__(
        self, surfaces: Surfaces, outputs: Floats, scale: Floats, region: Region, space: Space
    ) -> None:
        self.surfaces, self._region = surfaces, region
        layout, tolerance, columns = space.layout, space.eq_tolerance, np.arange(len(outputs))
        rows = np.concatenate([columns[layout.constraints], columns[layout.eq]])
        signs = np.where(np.arange(len(rows)) < space.n_constraints, 1.0, -1.0)
        band = np.concatenate([np.zeros(space.n_ineq), tolerance, tolerance]) / scale[rows]
        values = signs * outputs[rows] - band
        near = values > -INACTIVE_DISTANCE
        self.rows, self.signs = rows[near], signs[near]
        self._bands = np.where(rows >= layout.eq.start, band / 2, np.inf)[near]
        self._values, self._insets = values[near], np.minimum(region.inset, self._bands)
        self._key, self._last = b"", (outputs, outputs)

    def at(self, t: Floats) -> tuple[Floats, Floats]:
        """Evaluate the models, which SLSQP does four times at each point."""
        if (key := t.tobytes()) != self._key:
            self._key, self._last = key, self.surfaces.at(t)
        return self._last

    def violation(self, t: Floats) -> float:
        """Give the distance from feasibility."""
        return _violation(self._constraints(t) - self._insets)

    def solve(self, share: float, iterations: int) -> tuple[Floats, bool]:
        """Give the step, and whether it is feasible."""
        origin = self._region.origin
        first = _violation(self._constraints(origin))
        if self._region.pinned.all():
            return origin, first == 0
        if first < NEARLY_FEASIBLE:
            t = self._tangential_step(origin, 0.0, iterations)
            if _violation(self._constraints(t)) <= max(RESIDUAL_SHARE * first, 10 * TOLERANCE):
                return t, True
            if first == 0:  # SLSQP has not converged: go back along its step
                for _ in range(HALVINGS):
                    if (
                        _violation(self._constraints(t))
                        > -RESIDUAL_SHARE * self.at(t)[0][OBJECTIVE]
                    ):
                        t = (t + origin) / 2
                return t, True

        normal = self._normal_step(first, share, iterations)
        left = _violation(values := self._constraints(normal))
        reaches = left <= RESIDUAL_SHARE * first
        t = self._tangential_step(normal, 0.0 if reaches else np.maximum(values, 0), iterations)
        return (
            t if _violation(self._constraints(t)) <= left + MAX_SLIP * (first - left) else normal
        ), reaches

    def backed_off(self, t: Floats, errors: Floats, spare: float) -> Floats:
        """Move the end of a step inside each constraint by its error, for up to `spare` of f."""
        region, free = self._region, ~self._region.pinned
        margins = np.minimum(errors[self.rows] + LEAST_MARGIN * length(t), self._bands)
        normals, values = (
            np.vstack([self._jacobian(t), region.walls])[:, free],
            self._constraints(t),
        )
        f, room, shift = self.at(t)[0][OBJECTIVE], region.room - region.walls @ t, 0 * t
        for _ in range(4 * free.any()):
            found = least_distance(normals, np.concatenate([-values - margins, room]), 1e-10)
            shift[free] = np.nan if found is None else found
            excess = 5.0  # by so much the margins are cut, if they cannot all be kept
            if np.isfinite(shift).all():
                cost = self.at(t + shift)[0][OBJECTIVE] - f
                excess = max(
                    cost / max(spare, 1e-300), float(length(shift) / (MAX_SHIFT * length(t)))
                )
                if excess <= 1 and self.violation(t + shift) <= self.violation(
                    t
                ) + MAX_LOSS * length(shift):
                    return t + shift
                excess = excess if excess > 1 else 3
            margins = margins * 0.9 / excess
        return t

    def multipliers(self, t: Floats) -> Floats:
        """Estimate what each constraint costs at the end of a step."""
        from scipy.optimize import nnls

        multipliers, region = np.zeros(len(self.rows)), self._region
        if (active := self._constraints(t) > -ACTIVE_TOLERANCE).any():
            touched = region.walls[region.room - region.walls @ t < ACTIVE_TOLERANCE]
            normals = np.vstack([self._jacobian(t)[active], touched, t * (t @ t > 0.999)])
            ridge, free = RIDGE * np.eye(len(normals)), ~region.pinned
            target = np.concatenate([-self.at(t)[1][OBJECTIVE, free], np.zeros(len(normals))])
            with suppress(RuntimeError, ValueError):
                solved = nnls(np.vstack([normals.T[free], ridge]), target)[0]
                multipliers[active] = solved[: np.count_nonzero(active)]
        return multipliers

    def _constraints(self, t: Floats) -> Floats:
        return np.asarray(self._values + self._insets + self.signs * self.at(t)[0][self.rows])

    def _jacobian(self, t: Floats) -> Floats:
        return np.asarray(self.signs[:, None] * self.at(t)[1][self.rows])

    def _tangential_step(self, start: Floats, limits: Floats | float, iterations: int) -> Floats:
        def objective(t: Floats) -> tuple[float, Floats]:
            changes, gradients = self.at(t)
            return changes[OBJECTIVE], gradients[OBJECTIVE]

        return self._minimise(objective, start, 1.0, 1.0, iterations, limits)

    def _normal_step(self, first: float, share: float, iterations: int) -> Floats:
        unit = min(first, 1.0)

        def squares(t: Floats) -> tuple[float, Floats]:
            excess = np.maximum(self._constraints(t), 0) / first
            return float(excess @ excess) * first / (2 * unit), excess @ self._jacobian(t) / unit

        return self._minimise(squares, self._region.origin, unit, share, iterations, None)

    def _minimise(
        self,
        objective: Callable[[Floats], tuple[float, Floats]],
        start: Floats,
        unit: float,
        radius: float,
        iterations: int,
        limits: Floats | float | None,
    ) -> Floats:
        """Run SLSQP on the free coordinates, in `unit`s. Any `limits` cap the constraints."""
        from scipy.optimize import minimize

        region, free = self._region, np.flatnonzero(~self._region.pinned)
        pinned = region.origin * region.pinned  # these do not count against the radius

        def whole(u: Floats) -> Floats:
            t = pinned.copy()
            t[free] = unit * u
            return t

        @lru_cache(1)
        def measured(key: bytes) -> tuple[float, Floats, Floats, Floats]:
            """Give the objective and the slacks, each with its derivatives."""
            t = whole(u := np.frombuffer(key))
            value, gradient = objective(t)
            in_ball = np.array([(radius**2 / unit - unit * (u @ u)) / 2])
            slacks = [(region.room - region.walls @ t) / unit, in_ball]
            normals = [region.walls, t[None]]
            if limits is not None:
                slacks, normals = (
                    [limits - self._constraints(t), *slacks],
                    [self._jacobian(t), *normals],
                )
            outwards = np.concatenate(normals).take(free, 1)
            return value, unit * gradient[free], np.concatenate(slacks), -outwards

        value, gradient, slacks, normals = (
            lambda u, i=i: measured(u.tobytes())[i] for i in range(4)
        )
        u = minimize(  # type: ignore[call-overload]
            value,
            start[free] / unit,
            jac=gradient,
            method="SLSQP",
            constraints={"type": "ineq", "fun": slacks, "jac": normals},
            options={
                "maxiter": iterations,
                "ftol": TOLERANCE if len(self.rows) else FREE_TOLERANCE,
            },
        ).x
        return whole(u / max(1.0, unit * np.linalg.norm(u))) if np.isfinite(u).all() else start


def _violation(values: Floats) -> float:
    excess = np.maximum(values, 0)
    return float(np.sqrt(excess @ excess))
