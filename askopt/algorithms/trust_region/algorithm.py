"""A derivative-free trust-region search on models of the objective and of each constraint."""

import attrs
import numpy as np
from numpy.random import Generator

from askopt import operators as ops
from askopt.algorithms.shared.archive import Archive
from askopt.algorithms.trust_region.descent import Descent, Halt, Turn
from askopt.algorithms.trust_region.ellipsoid import Ellipsoid
from askopt.core import Floats, Indices, Population, Proposal, Space, checks
from askopt.operators import plays

MAX_FREE, BLOCK = 128, 64  # with more variables, each descent moves the next block of them
MAX_DESCENTS = 8  # side by side, when there are workers to spare
REMEMBERED_ENDS = 30
FIRST_SPREAD = 0.3  # of the first start, around the middle of the box
LARGEST_OUTPUT = 1e300
REVISIT_RADIUS = 1e-3
NO_DESCENT = 0


@attrs.define(eq=False)
class TrustRegionState:
    """The archive, the descents that are under way, by their numbers, and where others ended."""

    space: Space
    archive: Archive
    ends: Population
    restarts: bool = True
    descents: dict[int, Descent] = attrs.Factory(dict)
    unmoved: Indices = attrs.field(factory=lambda: np.empty(0, dtype=np.intp))  # in this sweep
    begun: int = 0
    spent: int = 0
    revisit_at: int = 0
    lead: float = 0.0  # the radius of a descent that is due from the best point


@attrs.frozen(kw_only=True)
class TrustRegion:
    """A constrained local search on a model of each output, which restarts by itself.

    It follows the framework of Conn, Scheinberg and Vicente, "Introduction to Derivative-Free
    Optimization", 2009. The first points lie `radius` times the start range apart. A descent is
    dropped once it is closing on a worse optimum, and a better point from outside starts a new one.
    """

    radius: float = attrs.field(default=0.2, validator=checks.between(0, 0.5, above=True))
    model: ops.LocalModel = attrs.field(
        default=ops.SparseQuadratic(), validator=plays(ops.LocalModel)
    )
    step: ops.StepRule = attrs.field(default=ops.TwoPhaseStep(), validator=plays(ops.StepRule))

    def start(self, space: Space, rng: Generator) -> TrustRegionState:
        """Begin with an empty archive."""
        size = space.size if space.size <= MAX_FREE else BLOCK
        capacity = max(min(3 * self.model.capacity(size), 300), 3 * size, 60)
        return TrustRegionState(space, Archive.empty(space, capacity), space.nobody())

    def start_at(
        self, space: Space, origin: Population, step: float, rng: Generator
    ) -> TrustRegionState:
        """Begin one descent from an evaluated point, as the local search of another algorithm."""
        state = self.start(space, rng)
        self.tell(state, origin, None, rng)
        state.restarts, state.lead = False, state.lead and float(np.clip(step, 1e-8, self.radius))
        return state

    def best(self, state: TrustRegionState) -> Population:
        """Give the best point so far."""
        return state.archive.best

    def ask(self, state: TrustRegionState, rng: Generator) -> Proposal:
        """Propose the next point of the first descent that has one, or else begin another."""
        space = state.space
        if state.lead and (proposal := self._begin_at_best(state, rng)):
            return proposal
        for number, descent in list(state.descents.items()):
            # Outputs may be of any size, and a step that is not finite ends the descent.
            with np.errstate(all="ignore"):
                turn = Turn(descent, state.archive, state.ends, self.model, self.step, rng)
                try:
                    x = turn.next_point()
                except np.linalg.LinAlgError:
                    x = Halt.ENDED
            if isinstance(x, np.ndarray) and not self._has_had_its_share(state, descent):
                return self._propose(state, number, x[None])
            if x is not Halt.WAITING:
                state.ends = (state.ends + state.descents.pop(number).centre)[-REMEMBERED_ENDS:]
        if not state.restarts and (state.begun or not len(state.archive.best)):
            return Proposal(np.empty((0, space.size)))
        if len(state.descents) >= MAX_DESCENTS:
            return Proposal(rng.random((1, space.size)), np.array([(NO_DESCENT, 0)]))
        if not state.descents and len(state.archive.best) and state.spent > state.revisit_at:
            # A descent can end early, misled by its own memory, so the best gets a fresh look.
            state.revisit_at = 2 * state.spent
            if state.begun > 1 and space.size <= MAX_FREE:
                state.lead = REVISIT_RADIUS
                return self.ask(state, rng)
        return self._restart(state, rng)

    def tell(
        self, state: TrustRegionState, results: Population, memo: Indices | None, rng: Generator
    ) -> None:
        """Archive results, and pass them to their descent. A memo is (descent, its count then)."""
        space, failed = state.space, results.failed
        outputs = np.where(
            failed[:, None], np.inf, np.clip(results.outputs, -LARGEST_OUTPUT, LARGEST_OUTPUT)
        )
        results = space.population(space.centred(results.x), outputs)
        if state.archive.add(results) and (memo is None or memo[0, 0] not in state.descents):
            near = state.archive.nearest(best := state.archive.best.x[0], space.size + 1)
            spacing = np.linalg.norm(near.x[0] - best) if len(near) > space.size else self.radius
            state.lead = float(np.clip(spacing, 1e-6, self.radius))
        if memo is None or not (descent := state.descents.get(int(memo[0, 0]))):
            return
        if len(descent.frame.free) < space.size:  # the user may have run another point
            plane = np.delete(results.x == descent.start, descent.frame.free, axis=1).all(axis=1)
            descent.newcomers += results[~failed & plane]
        else:
            descent.newcomers += results[~failed]
        for x in results.x:
            nearest = np.abs(descent.out - x).sum(axis=1).argmin()
            descent.out = np.delete(descent.out, nearest, axis=0)
        if descent.trial and memo[0, 1] == descent.trial_number:
            descent.trial.result = results
            return
        if descent.trial:
            descent.trial.overtaken += len(results)
        if len(descent.pitfalls) > 1:  # by a known edge, a crash is no bad luck
            descent.pitfalls = np.vstack([descent.pitfalls, results.x[failed]])[-4 * space.size :]

    def _has_had_its_share(self, state: TrustRegionState, descent: Descent) -> bool:
        return state.space.size > MAX_FREE and descent.spent > 4 * BLOCK

    def _begin_at_best(self, state: TrustRegionState, rng: Generator) -> Proposal | None:
        best, radius, state.lead = state.archive.best, state.lead, 0.0
        older = dict(list(state.descents.items())[: MAX_DESCENTS - 1])
        state.descents = {}
        proposal = self._begin(state, best.x[0], self._free(state, rng), radius, rng, best)
        state.descents |= older
        return proposal

    def _restart(self, state: TrustRegionState, rng: Generator) -> Proposal:
        """Begin at a random point, or at the best one with other discrete values or a new block."""
        space, best = state.space, state.archive.best
        x, free, radius = rng.random(space.size), self._free(state, rng), self.radius
        discrete, proposal = np.flatnonzero(space.levels), None
        if not state.begun:
            x = np.where(space.unordered, x, 0.5 + FIRST_SPREAD * (x - 0.5))
        elif len(best) and len(discrete) and rng.random() < (0.5 if space.size > MAX_FREE else 0.8):
            # One look is often enough. The second visit also fits the reals to the new values.
            x = space.centred(_hop(space, best.x[0], discrete, rng))
            free = free[space.levels[free] == 0]
            seen = state.archive.nearest(x, 1)
            if (seen.x != x).any() or not len(free):
                state.spent += 1
                return Proposal(x[None], np.array([(NO_DESCENT, 0)]))
            proposal = self._begin(state, x, free, radius, rng, seen)
        elif len(best) and space.size > MAX_FREE:
            proposal = self._begin(state, best.x[0], free, radius, rng, best)
        proposal = proposal or self._begin(state, space.centred(x), free, radius, rng)
        assert proposal
        return proposal

    def _begin(
        self,
        state: TrustRegionState,
        x: Floats,
        free: Indices,
        radius: float,
        rng: Generator,
        known: Population | None = None,
    ) -> Proposal | None:
        """Open a descent. It needs a point along each axis, unless the archive has enough."""
        space, archived = state.space, state.archive.points.x
        frame = Ellipsoid.around(space, free, radius * max(1, np.sqrt(len(free)) / 2))
        nobody = space.nobody()
        state.begun += 1
        state.descents[state.begun] = Descent(x, frame, nobody, known or nobody, nobody.x, nobody.x)

        points = np.tile(x, (1 + len(free), 1))
        in_plane = np.delete(archived == x, free, axis=1).all(axis=1)
        if np.count_nonzero(in_plane) > len(free) + bool(known):
            points = points[:1]
        else:
            moves = np.maximum(radius, frame.cells) * rng.choice([-1, 1], len(free))
            outside = space.outside(x + np.bincount(free, moves, space.size))[free]
            points[1 + np.arange(len(free)), free] += np.where(outside, -moves, moves)
        points = points[1:] if known else points
        return self._propose(state, state.begun, points) if len(points) else None

    def _propose(self, state: TrustRegionState, number: int, x: Floats) -> Proposal:
        descent, x = state.descents[number], state.space.centred(state.space.clip(x))
        descent.out, descent.spent = np.vstack([descent.out, x]), descent.spent + len(x)
        state.spent += len(x)
        if descent.trial and not descent.trial.sides:
            descent.trial_number = descent.spent
        return Proposal(x, np.tile([number, descent.spent], (len(x), 1)))

    def _free(self, state: TrustRegionState, rng: Generator) -> Indices:
        """Pick the coordinates that a descent moves: all but the choices, which have no slope."""
        free = np.flatnonzero(~state.space.unordered | (state.space.levels == 2))
        if len(free) <= MAX_FREE:
            return free
        if not len(state.unmoved):
            state.unmoved = rng.permutation(free)
        block, state.unmoved = state.unmoved[:BLOCK], state.unmoved[BLOCK:]
        return np.sort(block)


def _hop(space: Space, x: Floats, discrete: Indices, rng: Generator) -> Floats:
    """Change a few discrete values: an integer to a neighbour, and a choice to any other."""
    changed = rng.choice(discrete, min(rng.geometric(0.6), len(discrete)), replace=False)
    levels, x = space.levels[changed], x.copy()
    way = rng.choice([-1, 1], len(changed)) / levels
    way = np.where(np.abs(x[changed] + way - 0.5) < 0.5, way, -way)
    other = np.ceil(rng.random(len(changed)) * (levels - 1)) / levels
    x[changed] = (x[changed] + np.where(space.unordered[changed], other, way)) % 1
    return x
