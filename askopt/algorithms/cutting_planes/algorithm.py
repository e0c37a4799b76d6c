"""A bundle method that takes over from another search where a constraint has kinks."""

from typing import Any, ClassVar

import attrs
import numpy as np
from numpy.random import Generator

from askopt import operators as ops
from askopt.algorithms.cutting_planes.bundle import Bundle, kinked
from askopt.algorithms.cutting_planes.slopes import Nudges
from askopt.algorithms.shared import Archive, Outstanding, Wrapper, advise, asked
from askopt.algorithms.trust_region.ellipsoid import Ellipsoid
from askopt.core import Floats, Indices, Mask, Population, Space, checks, length
from askopt.core.algorithm import Proposal
from askopt.operators.control.sharing import unit
from askopt.operators.roles import role_field

OWN, INNER = "own", "inner"
MAX_SIZE = 50  # variables; with more, the planes cost too many runs
FIRST_RADIUS, RADII = 0.1, (1e-4, 1.0)
SHRINK = 0.95  # of the radius, for each plane that a step needed
NUDGES = 1e-6, 1e-4, 3e-3  # after a size has met noise, the next is tried
INSET = 1e-3  # of the radius; planes lie below a convex face, so steps stop short of them
NEGLIGIBLE = 1e-5  # of the objective's size
ADVICE = (
    "{} has kinks, as the largest of several cases has. The search needs far fewer runs if each "
    "case is a constraint of its own."
)


@attrs.define(eq=False)
class Spell:
    """One turn of the bundle method, on the outputs that are `kinked`."""

    kinked: Mask
    radius: float = FIRST_RADIUS
    nudges: Nudges | None = None
    memory: Any = None  # the model's
    in_vain: int = 0  # evaluations since the last gain
    gains: int = 0
    doubted: bool = True


@attrs.define(eq=False)
class CuttingPlanesState:
    """The inner state, the results and planes so far, and when to look for kinks again."""

    space: Space
    inner: Any
    archive: Archive
    bundle: Bundle
    out: Outstanding = attrs.Factory(Outstanding)
    spell: Spell | None = None
    spent: int = 0
    look_at: int = 0
    noises: int = 0  # spells that ended because nudges gave no smooth answer
    advised: bool = False


@attrs.frozen
class CuttingPlanes(Wrapper):
    """Runs `algorithm`, and takes over where it stalls on a constraint's kink, as of a peak stress.

    It then steps from the best point, within planes that touch the constraint (Kelley, 1960;
    Marsten et al.'s Boxstep, 1975). Where a step breaks the constraint, a few more runs measure
    another plane. It does nothing in over 50 real variables.

    Args:
        algorithm: The search that runs at all other times.
        patience: It hands back after this many times n + 5 evaluations without a gain.
        model: Models the smooth outputs.
        step: Plans a step on those models, within the planes.
    """

    avoids_repeats: ClassVar[bool] = True

    patience: float = attrs.field(default=4.0, kw_only=True, validator=checks.between(1))
    model: ops.LocalModel = role_field(ops.LocalModel, ops.SparseQuadratic(30))
    step: ops.StepRule = role_field(ops.StepRule, ops.TwoPhaseStep())

    def start(self, space: Space, rng: Generator) -> CuttingPlanesState:
        """Start the inner algorithm."""
        applies = space.n_ineq and 0 < np.count_nonzero(space.levels == 0) <= MAX_SIZE
        archive = Archive.empty(space, 10 * unit(space) if applies else 0)
        return CuttingPlanesState(
            space, self.algorithm.start(space, rng), archive, Bundle.empty(space)
        )

    def ask(self, state: CuttingPlanesState, rng: Generator) -> Proposal:
        """Propose a point of a spell, one at a time, or else the inner algorithm's."""
        if (spell := state.spell) and OWN not in state.out.owners:
            column = int(spell.kinked.argmax())
            if not state.advised and spell.gains > 1 and state.bundle.has_faces(column):
                state.advised = True
                advise(state.space, column, ADVICE)
            if (x := self._next_point(state, spell, rng)) is not None:
                return state.out.passed_on(Proposal(x[None], source=type(self).__name__), OWN)
            self._hand_back(state, spell, rng)
        return state.out.passed_on(asked(self.algorithm, state.inner, rng), INNER)

    def tell(
        self, state: CuttingPlanesState, results: Population, memo: Indices | None, rng: Generator
    ) -> None:
        """Pass results to their owner, and now and then look for kinks."""
        archive, (owner, inner_memo) = state.archive, state.out.routed(memo, INNER)
        state.spent += len(results)
        if state.spell and owner == OWN:
            _take(state, state.spell, results)
            return
        self.algorithm.tell(state.inner, results, inner_memo, rng)
        if archive.capacity:
            archive.add(results)
        if not state.spell and state.spent >= state.look_at and archive.best:
            state.look_at = state.spent + unit(state.space) // 2
            with np.errstate(all="ignore"):
                if (marks := kinked(archive, state.space.levels == 0)).any():
                    state.spell = Spell(marks)

    def _next_point(self, state: CuttingPlanesState, spell: Spell, rng: Generator) -> Floats | None:
        if spell.in_vain > self.patience * unit(state.space) or spell.radius < RADII[0]:
            return None
        if spell.nudges:
            return spell.nudges.next_point(state.space, rng)
        with np.errstate(all="ignore"):
            try:
                return self._stepped(state, spell)
            except np.linalg.LinAlgError:
                return None

    def _stepped(self, state: CuttingPlanesState, spell: Spell) -> Floats | None:
        """Plan a step on models of the smooth outputs, with the planes as walls."""
        space, centre, radius = state.space, state.archive.best, spell.radius
        x, free = centre.x[0], np.flatnonzero(space.levels == 0)
        columns = space.layout.constraints.stop
        region, bounds = Ellipsoid.around(space, x, free, radius), (space.lower, space.upper)
        near = state.archive.nearest(x, self.model.capacity(len(free)) + 1)
        near = near[(near.x != x).any(axis=1) & ~np.delete(near.x != x, free, axis=1).any(axis=1)]
        if len(near) <= len(free):
            return None
        changes = ((near.outputs - centre.outputs) * ~spell.kinked)[:, :columns]
        surfaces, spell.memory = self.model.fit(
            region.steps(x, near.x), changes, region.basis, radius, spell.memory
        )
        walls, room = state.bundle.walls(centre, INSET * radius)
        close = room < radius
        allowed = region.within(x, bounds, 0).walled(walls[close][:, free], room[close] / radius)
        outputs = np.where(spell.kinked, -1.0, centre.outputs[0])[:columns]
        step = self.step.plan(surfaces, outputs, allowed, space, 0.0)
        if not (np.isfinite(step.t).all() and step.t.any()):
            return None
        if centre.feasible[0] and step.gain <= NEGLIGIBLE * abs(centre.f[0]):
            spell.radius /= 4  # and with it the inset
            return self._stepped(state, spell) if spell.radius > RADII[0] else None
        return region.point(x, step.t, bounds)

    def _hand_back(self, state: CuttingPlanesState, spell: Spell, rng: Generator) -> None:
        state.spell = None
        state.look_at = state.spent + (unit(state.space) if spell.gains else state.spent)
        if spell.gains:
            self.algorithm.tell(state.inner, state.archive.best[np.arange(1)], None, rng)


def _take(state: CuttingPlanesState, spell: Spell, result: Population) -> None:
    """Learn from a nudge or a step."""
    spell.in_vain += 1
    if nudges := spell.nudges:
        nudges.done += result
        if not nudges.is_smooth:
            spell.radius, state.noises = 0.0, state.noises + 1
        elif (slopes := nudges.slopes()) is not None:
            state.bundle = state.bundle.plus(nudges.base, nudges.column, slopes)
            spell.nudges, spell.doubted = None, False
        return
    reach = float(length(result.x[0] - state.archive.best.x[0]))
    broken = spell.kinked & (result.outputs[0] > 0) & ~result.failed
    if state.archive.add(result):
        spell.radius, spell.in_vain, spell.gains = min(2 * reach, RADII[1]), 0, spell.gains + 1
        state.bundle = state.bundle.not_refuted_by(result)
    elif broken.any():
        column = np.flatnonzero(broken)[spell.in_vain % np.count_nonzero(broken)]
        size, free = NUDGES[state.noises % len(NUDGES)], state.space.levels == 0
        spell.nudges = Nudges(result, int(column), free, size, spell.doubted, result[:0])
        spell.radius *= SHRINK
    else:
        spell.radius = reach / 2
