"""A problem's requirements in a trust region: constraints that need no model, being known."""

from collections.abc import Callable
from functools import cached_property

import attrs
import numpy as np
from numpy.random import Generator

from askopt.algorithms.trust_region import settings
from askopt.algorithms.trust_region.ellipsoid import Ellipsoid
from askopt.core import Floats, Region, Space, Step, Surfaces, length
from askopt.core.requirements.moves import Linearised
from askopt.core.requirements.region import AllowedRegion


@attrs.frozen(eq=False)
class KnownConstraints:
    """The requirements around the centre `x`."""

    space: Space
    allowed: AllowedRegion
    x: Floats
    rng: Generator

    @cached_property
    def _local(self) -> Linearised:
        return self.allowed.linearised(self.x, curved=True)

    @cached_property
    def _interior_point(self) -> Floats:
        return self.allowed.somewhere_inside(self.x, self.rng)

    def normals(self, region: Ellipsoid) -> Floats:
        """Give the steps that no point can cover, since they would leave an equality.

        The models are told that nothing changes along them, which is as good as any slope.
        """
        slopes = self._local.slopes[self._local.equal][:, region.free] @ region.basis
        slopes = slopes * ~region.fixed
        _, sizes, normals = np.linalg.svd(slopes / (length(slopes)[:, None] + 1e-300), False)
        return np.asarray(normals[sizes > settings.RANK_TOLERANCE])

    def repair(self, x: Floats, region: Ellipsoid) -> Floats:
        """Move the end of a step to where the requirements hold exactly."""
        return self.allowed.nearest(self.space.clip(x), self._inside(region), self.rng)

    def plan(
        self,
        rule: Callable[[Surfaces, Floats, Region, Space], Step],
        surfaces: Surfaces,
        outputs: Floats,
        region: Ellipsoid,
        walls: Region,
    ) -> Step:
        """Plan a step with the expressions as further outputs, and the functions as walls."""
        local, space, axes = self._local, self.space, region.radius * region.basis
        slopes = local.slopes[:, region.free] @ axes
        hessians = local.curvatures[:, region.free][:, :, region.free]
        hessians = axes.T @ np.where(np.abs(hessians) < settings.MAX_CURVATURE, hessians, 0) @ axes
        kept = np.isfinite(local.values) & (slopes.any(axis=1) | hessians.any(axis=(1, 2)))
        ineq, eq = kept & ~local.equal, kept & local.equal

        added, stop = np.r_[np.flatnonzero(ineq), np.flatnonzero(eq)], space.layout.ineq.stop
        ours = np.repeat([True, False] * 2, [stop, ineq.sum(), len(outputs) - stop, eq.sum()])
        wider = attrs.evolve(
            space,
            n_ineq=space.n_ineq + int(ineq.sum()),
            eq_tolerance=np.append(space.eq_tolerance, settings.EQUALITY_BAND * length(slopes[eq])),
        )
        known = Surfaces.quadratic(slopes[added], hessians[added])
        models, values = Surfaces.merged([(ours, surfaces), (~ours, known)]), np.empty(len(ours))
        values[ours], values[~ours] = outputs, (np.minimum(local.values, 0) * ~local.equal)[added]
        if walls.errors is not None:
            errors = np.zeros(wider.n_constraints)
            errors[ours[wider.layout.constraints]] = walls.errors
            walls = attrs.evolve(walls, errors=errors)
        step = rule(models, values, walls, wider)
        for _ in range((len(region.free) + 1) * self.allowed.has_functions):
            if (cut := self._with_cut(step.t, region, walls)) is None:
                break
            step = rule(models, values, walls := cut, wider)
        weights = step.weights[ours[wider.layout.constraints]]
        return attrs.evolve(step, changes=step.changes[ours], weights=weights)

    def _inside(self, region: Ellipsoid) -> Floats:
        """Give an allowed point up to a radius from the centre, which may be on a boundary."""
        way = np.zeros(len(self.x))
        way[region.free] = (self._interior_point - self.x)[region.free] * (region.cells == 0)
        point = self.x + way / max(float(length(region.steps(self.x, (self.x + way)[None])[0])), 1)
        return next((x for x in (point, self.x) if self.allowed.allows(x)), self._interior_point)

    def _with_cut(self, t: Floats, region: Ellipsoid, walls: Region) -> Region | None:
        """If a function refuses a step, add its tangent plane, which costs no evaluations."""
        bounds, inside = (self.space.lower, self.space.upper), self._inside(region)
        origin = region.steps(self.x, inside[None])[0]

        def reach(end: Floats, most: float) -> float:
            low, high = 0.0, most
            for turn in range(settings.BISECTIONS):
                share = (low + high) / 2 if turn else most
                point = region.point(self.x, origin + share * (end - origin), bounds)
                allowed = self.allowed.allows(point, functions_alone=True)
                low, high = (share, high) if allowed else (low, share)
                if low == most:
                    break
            return low

        shift = settings.BOUNDARY_SHIFT
        if not 0 < (share := reach(t, 1.0)) < 1 - shift:
            return None
        boundary = origin + share * (t - origin)
        shifts = shift * length(boundary - origin) * np.eye(len(t))
        normal = np.array([1 / (reach(boundary + move, 2.0) or shift) - 1 for move in shifts])
        normal /= float(length(normal)) or 1
        return walls.walled(normal, max(normal @ boundary, 0))
