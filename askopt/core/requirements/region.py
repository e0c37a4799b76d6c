"""The points that meet a problem's requirements, in scaled coordinates."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import combinations_with_replacement, compress, islice
from typing import Any

import attrs
import numpy as np
from numpy.random import Generator

from askopt.base.arrays import Floats, Mask, length
from askopt.base.errors import InputError
from askopt.core.requirements.conditions import Comparison, Params, Requirement
from askopt.core.requirements.moves import Linearised, shortest_move, whole_move
from askopt.core.space import FAR, Space

NUDGE, WIDE_NUDGE = 1e-7, 1e-4  # finite differences for slopes, and for curvatures
TIGHT = 1e-13  # an equality is solved to here, so that a local model sees no noise from it
ROUNDS = 20  # of Newton's method, which needs two for linear requirements
FIRST_INSET, INSET_GROWTH = 1e-15, 3.0  # each round aims further inside, to beat rounding errors
CELL_INSET = 1e-3  # of a cell; rules out values that are on a limit, but for a rounding error
SHAKES = 12  # ever larger random changes, for what has no slope to follow
ANCHORS = 12  # points that are known to meet the requirements
GUESSES, BLIND_GUESSES = 100, 20_000  # in search of those; more where only functions are broken
BISECTIONS, COARSE_BISECTIONS = 40, 4  # to a function's edge; or to where Newton's method works
DAMPED = 0.1  # of what is broken; a far point's linear model may ask for more than the bounds allow
SPREAD_FROM = 1e-6  # a point that had to move further is also drawn towards the inside


class AllowedRegion:
    """Tests points against the requirements, and moves those that break one.

    `names` are those of the columns, `logs` those on a log scale, and `params` turns rows of scaled
    points into params dicts. `hint` is a point that may meet the requirements.
    """

    def __init__(
        self,
        requirements: Sequence[Requirement],
        space: Space,
        names: Sequence[str],
        logs: frozenset[str],
        params: Callable[[Floats], list[dict[str, Any]]],
        hint: Floats | None = None,
    ) -> None:
        self._requirements, self._space, self._names = requirements, space, names
        self._logs, self._params, self._hint = logs, params, hint
        self._column = {name: column for column, name in enumerate(names)}
        self._functions = [each for each in requirements if not each.condition]
        used = frozenset().union(*(each.names for each in requirements))
        self._used = np.array([name in used for name in names], dtype=bool)

    @property
    def has_functions(self) -> bool:
        """Whether some requirement says only yes or no."""
        return bool(self._functions)

    def allows(self, x: Floats, *, functions_alone: bool = False) -> bool:
        """Whether one point meets the requirements."""
        (params,) = self._params(x[None])
        tested = self._functions if functions_alone else self._requirements
        return all(each.holds(params) for each in tested)

    def repaired(self, x: Floats, rng: Generator) -> Floats:
        """Give rows of points that meet the requirements: each one itself, or one near it.

        The nearest points of a whole sample would lie on the region's corners. So each goes on
        towards the inside, by a random share that grows with how far outside it was.
        """
        x = x.copy()
        for row in (row for row in range(len(x)) if not self.allows(x[row])):
            inside = self.somewhere_inside(x[row], rng)
            nearest = self.nearest(x[row], inside, rng)
            if (distance := np.abs(nearest - x[row]).max(initial=0)) > SPREAD_FROM:
                further = nearest + rng.random() * min(distance, 1) * (inside - nearest)
                further[self._space.unordered] = nearest[self._space.unordered]
                nearest = nearest if (solved := self._solved(further, rng)) is None else solved
            x[row] = nearest
        return x

    def somewhere_inside(self, x: Floats, rng: Generator) -> Floats:
        """Give `x` with the variables of the requirements well inside, if there is room."""
        anchors = np.where(self._used, self.anchors, x)
        mixed = rng.dirichlet(np.ones(len(anchors))) @ anchors
        return np.asarray(mixed if self.allows(mixed) else anchors[rng.integers(len(anchors))])

    def nearest(self, x: Floats, inside: Floats, rng: Generator) -> Floats:
        """Find an allowed point near `x`. At the worst it is `inside`, which must be allowed."""
        if (solved := self._solved(x, rng)) is not None:
            return solved
        may_help = self._space.levels.any() or not self._functions
        for reach in np.geomspace(0.02, 1, SHAKES * bool(may_help)):
            if (solved := self._solved(self._shaken(x, reach, rng), rng)) is not None:
                return solved
        found, low, high = inside, 0.0, 1.0
        for _ in range(BISECTIONS if self._functions else COARSE_BISECTIONS):
            point = inside + (middle := (low + high) / 2) * (x - inside)
            solved = point if self.allows(point) else self._solved(point, rng)
            found, low, high = (found, low, middle) if solved is None else (solved, middle, high)
        return found

    def linearised(self, x: Floats, *, curved: bool = False) -> Linearised:
        """Describe the comparisons that matter near a point, by finite differences."""
        return self._linearised(self._space.centred(x), curved)[0]

    @cached_property
    def anchors(self) -> Floats:
        """Some allowed points, the same in every process. Without one, it names the conflict."""
        if found := list(islice(self._finds(), ANCHORS)):
            return np.array(found)
        needed = list(self._requirements)
        for each in self._requirements if len(needed) > 1 else ():
            rest = [other for other in needed if other is not each]
            without = AllowedRegion(rest, self._space, self._names, self._logs, self._params)
            needed = needed if next(without._finds(), None) is not None else rest
        together = "together, " if len(needed) > 1 else ""
        raise InputError(
            f"No point was found that meets {' and '.join(map(str, needed))} {together}within the "
            "bounds and steps. Relax that; or if you know such a point, give it as the starting "
            "design. An expression is easier to meet than a function."
        )

    def _finds(self) -> Iterator[Floats]:
        rng, space, found = np.random.default_rng(0), self._space, None
        if self._hint is not None and (found := self._solved(self._hint, rng)) is not None:
            yield found
        only_functions = len(self._functions) == len(self._requirements)
        for count in range(
            BLIND_GUESSES if only_functions else GUESSES * (1 + 9 * self.has_functions)
        ):
            guess = _guess(space.size, count if self._functions or count >= ANCHORS else 0, rng)
            if (solved := self._solved(space.clip(guess), rng)) is not None:
                yield (found := solved)
            elif found is not None:
                yield self.nearest(guess, found, rng)

    def _shaken(self, x: Floats, reach: float, rng: Generator) -> Floats:
        space, (params,) = self._space, self._params(x[None])
        broken = frozenset().union(*(r.names for r in self._requirements if not r.holds(params)))
        moves = np.array([name in broken for name in self._names], dtype=bool)
        moved = x + np.maximum(reach, space.cells_at(x) / 2) * rng.standard_normal(len(x))
        other = np.where(rng.random(len(x)) < max(reach, 0.3), rng.random(len(x)), x)
        return space.clip(np.where(moves, np.where(space.unordered, other, moved), x))

    def _solved(self, x: Floats, rng: Generator) -> Floats | None:
        """Apply Newton's method with the shortest moves, until every requirement holds."""
        space, grazed = self._space, set[Comparison]()
        if len(self._functions) == len(self._requirements):
            return x if self.allows(x) else None
        for turn in range(ROUNDS):
            local, active, params = self._linearised(x := space.centred(x), curved=False)
            met = np.array([each.margin(params, False) <= 0 for each in active], dtype=bool)
            # An equality that holds, and that only whole steps could change, is left as it is.
            local.values[local.equal & met & ~local.slopes[:, space.levels == 0].any(axis=1)] = 0
            loose = np.abs(local.values[local.equal]) > TIGHT * (1 + np.abs(x).max(initial=0))
            if met.all() and (turn > ROUNDS // 2 or not loose.any()):
                return x if all(each.holds(params) for each in self._requirements) else None
            if not (local.slopes.any() and np.isfinite(local.values).all()):
                return None
            grazed.update(compress(active, ~met & ~local.equal & (local.values < TIGHT)))
            excluded = np.array([each in grazed for each in active])
            if (move := self._move(x, local, met, excluded, turn, rng)) is None:
                return None
            x = space.clip(x + move)
        return None

    def _move(
        self, x: Floats, local: Linearised, met: Mask, grazed: Mask, turn: int, rng: Generator
    ) -> Floats | None:
        """Move all variables as reals at first; then the reals alone, or else whole steps too."""
        space, moving = self._space, np.asarray(local.slopes.any(axis=0))
        low, high = ((space.centred(side) - x) * moving for side in (space.lower, space.upper))
        whole, inset = moving & (space.levels > 0), FIRST_INSET * INSET_GROWTH**turn

        def shortest(local: Linearised, free: Mask) -> Floats | None:
            move = shortest_move(local, low * free, high * free, inset)
            return shortest_move(local, low * free, high * free, 0) if move is None else move

        by_reals = turn and whole.any() and local.slopes[~met][:, ~whole].any(axis=1).all()
        if by_reals and (move := shortest(local, ~whole)) is not None:
            return move
        if (move := shortest(local, moving)) is None:
            shares = np.where(local.equal | (local.values > 0), DAMPED, 1)
            return shortest(attrs.evolve(local, values=shares * local.values), moving)
        if not (turn and whole.any()):
            return move
        cells = space.cells_at(x)
        return whole_move(local, low, high, cells, CELL_INSET * cells[whole].min() * grazed, rng)

    def _linearised(self, x: Floats, curved: bool) -> tuple[Linearised, list[Comparison], Params]:
        space, size = self._space, len(x)
        nudge = (WIDE_NUDGE if curved else NUDGE) * np.maximum(np.abs(x), 1)
        nudge = np.where(space.levels > 0, space.cells_at(x), nudge)
        nudge = np.where(x + np.where(space.levels > 0, 1, 2) * nudge > space.upper, -nudge, nudge)
        nudge = space.centred(x + nudge) - x
        # Scaling treats each variable alone, so these rows hold every nudged value.
        params, once, twice = self._params(np.array([x, x + nudge, x + 2 * nudge]))
        conditions = (each.condition for each in self._requirements if each.condition)
        active = [comparison for each in conditions for comparison in each.active(params)]
        values, slopes = np.zeros(len(active)), np.zeros((len(active), size))
        curvatures = np.zeros((len(active), size * curved, size * curved))
        for row, each in enumerate(active):
            names = sorted((each.left.names | each.right.names) & self._column.keys())
            columns = {n: self._column[n] for n in names if not space.unordered[self._column[n]]}
            values[row] = value = max(each.difference(params), -FAR)
            rises = {n: each.difference(params | {n: once[n]}) - value for n in columns}
            for name, i in columns.items():
                slopes[row, i] = rises[name] / (nudge[i] or np.inf)
            reals = [n for n, i in columns.items() if curved and not space.levels[i]]
            straight = each.left.is_linear and each.right.is_linear and self._logs.isdisjoint(names)
            for a, b in combinations_with_replacement([] if straight else reals, 2):
                both = each.difference(params | {a: once[a], b: (twice if a == b else once)[b]})
                i, j = columns[a], columns[b]
                bend = (both - value - rises[a] - rises[b]) / (nudge[i] * nudge[j])
                curvatures[row, i, j] = curvatures[row, j, i] = bend
                slopes[row, i] -= (a == b) * bend * nudge[i] / 2
        slopes, curvatures = (np.where(np.isfinite(v), v, 0) for v in (slopes, curvatures))
        scale = np.where((norms := length(slopes)) > 0, norms, 1)
        equal = np.array([each.relation == "==" for each in active], dtype=bool)
        with np.errstate(all="ignore"):
            rows = values / scale, slopes / scale[:, None], equal, curvatures / scale[:, None, None]
        return Linearised(*rows), active, params


def _guess(size: int, count: int, rng: Generator) -> Floats:
    """Draw a point, in turns anywhere, in order, or near a corner, as thin regions tend to be."""
    x = rng.random(size)
    ramp = (np.arange(size) + 0.5 + rng.random() * (x - 0.5)) / size
    near = x * rng.random() ** 3
    return np.asarray((x, ramp, near, x, 1 - ramp, 1 - near, 0.5 + near * (x - 0.5))[count % 7])
