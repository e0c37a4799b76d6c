"""The default: local models first, and then whichever method pays."""

import math
from typing import Any

import attrs
import numpy as np
from numpy.random import Generator

from askopt.algorithms.axis_search import AxisSearch
from askopt.algorithms.cmaes.algorithm import CMAES
from askopt.algorithms.cmaes.racing import Scouts, ScoutsState
from askopt.algorithms.differential_evolution import SRDE
from askopt.algorithms.shared.archive import Archive
from askopt.algorithms.shared.memos import Outstanding
from askopt.algorithms.trust_region.algorithm import TrustRegion
from askopt.core import Floats, Population, Space
from askopt.core.algorithm import Algorithm, Proposal, is_algorithm

LOCAL, AXES, GAUSSIAN, DIFFERENTIAL = "local", "axes", "gaussian", "differential"

# Evaluations, in units of the number of variables plus five.
OPENING = 60  # the local part has these to itself
MEMORY = 30  # for about this long, a gain counts in a part's favour
BURST = 5  # a polish goes first for this long
PATIENCE = 100  # from here on, the local part's share fades
AXES_PATIENCE = 20  # and the axis search's, once it has spent these in vain
MATURITY = 2500  # until about here, the differential part's share grows

BOOST = 5.0  # of the share of the part that is gaining most
POLISH_PAUSE = 0.25  # of all that has been spent
MAX_GAUSSIAN_SIZE = 500
ARCHIVE = 300


@attrs.define(eq=False)
class Part:
    """One method's state and account. Whoever has the lowest `due` proposes next."""

    state: Any
    due: float
    spent: int = 0
    batch: int = 1
    gain: float = 0.0  # of the best point, fading with time
    gained_at: int = 0  # what it had spent by then


@attrs.define(eq=False)
class AutoState:
    """The shared archive, the parts that have begun, and their proposals that are out."""

    space: Space
    archive: Archive
    parts: dict[str, Part]
    out: Outstanding = attrs.Factory(Outstanding)
    spent: int = 0
    finder: str = LOCAL  # of the best point
    polishing: str | None = None  # the part whose point the local one has been given
    polished_at: int = 0


@attrs.frozen(kw_only=True)
class Auto:
    """askopt's default: a portfolio over one archive, in the manner of Loshchilov's HCMA (2013).

    `local` has the opening to itself. Then the parts share the evaluations, and the one that
    gains most gets most. `local` polishes what the others find. A noisy problem goes to several
    runs of CMA-ES and a race between them instead. `Result.found_by` names the part.
    """

    local: Algorithm = attrs.field(default=TrustRegion(), validator=is_algorithm)
    axes: Algorithm = attrs.field(default=AxisSearch(), validator=is_algorithm)
    gaussian: Algorithm = attrs.field(
        default=CMAES(population=20, sigma=0.15), validator=is_algorithm
    )
    differential: Algorithm = attrs.field(default=SRDE(), validator=is_algorithm)

    def start(self, space: Space, rng: Generator) -> AutoState | ScoutsState:
        """Begin with the local part alone."""
        if space.noisy and space.size <= MAX_GAUSSIAN_SIZE:
            return Scouts().start(space, rng)
        parts = {LOCAL: Part(self.local.start(space, rng), due=0.0)}
        return AutoState(space, Archive.empty(space, ARCHIVE), parts)

    def ask(self, state: AutoState | ScoutsState, rng: Generator) -> Proposal:
        """Pass on the proposal of the part whose turn it is."""
        if isinstance(state, ScoutsState):
            return Scouts().ask(state, rng)
        shares = self._shares(state)
        for role in (role for role in shares if role not in state.parts):
            self._begin(state, role, rng)
        self._polish(state, rng)

        turns = sorted(shares, key=lambda role: state.parts[role].due)
        if state.polishing and state.spent < state.polished_at + BURST * _unit(state):
            turns.insert(0, LOCAL)
        for role in turns:
            part = state.parts[role]
            proposal = self._part(role).ask(part.state, rng)
            count = len(proposal.x)
            part.due += max(count, 1) / shares[role]
            if count:
                part.spent, part.batch = part.spent + count, count
                state.spent += count
                return attrs.evolve(
                    state.out.passed_on(proposal, role), source=self._name(state, role)
                )
        return Proposal(np.empty((0, state.space.size)))

    def tell(
        self,
        state: AutoState | ScoutsState,
        results: Population,
        memo: Any,
        rng: Generator,
    ) -> None:
        """Archive results, credit their part, and pass them to it. The user's own go to all."""
        if isinstance(state, ScoutsState):
            return Scouts().tell(state, results, memo, rng)
        before = state.archive.best
        improved = state.archive.add(results)
        if memo is None:
            for role, part in state.parts.items():
                self._part(role).tell(part.state, results, None, rng)
            return None

        role, inner_memo = state.out.settled(memo)
        self._part(role).tell(state.parts[role].state, results, inner_memo, rng)
        for part in state.parts.values():
            part.gain *= math.exp(-len(results) / (MEMORY * _unit(state)))
        if improved:
            _credit(state, role, before)
        return None

    def contenders(self, state: AutoState | ScoutsState, rng: Generator) -> Floats:
        """Give the finalists of a noisy run, or none to leave the choice to the optimizer."""
        if isinstance(state, ScoutsState):
            return Scouts().contenders(state, rng)
        return np.empty((0, state.space.size))

    def _part(self, role: str) -> Algorithm:
        algorithm: Algorithm = getattr(self, role)
        return algorithm

    def _name(self, state: AutoState, role: str) -> str:
        name = type(self._part(role)).__name__
        if role == LOCAL and state.polishing:
            return f"{name} after {type(self._part(state.polishing)).__name__}"
        return name

    def _shares(self, state: AutoState) -> dict[str, float]:
        """Weigh the parts: by what they have spent in vain, and by who is gaining now."""
        space, unit = state.space, _unit(state)
        if state.spent < OPENING * unit:
            return {LOCAL: 1.0}

        def fading(spent: int, patience: int, power: int = 2) -> float:
            return 1 / (1 + math.pow(spent / (patience * unit), power))

        # Models of the constraints are worth far more than a model of a rugged objective.
        constrained = space.n_constraints > 0
        shares = {LOCAL: (8 if constrained else 0.5) * fading(state.parts[LOCAL].spent, PATIENCE)}
        if not constrained:
            axes = state.parts.get(AXES) or Part(None, 0.0)
            in_vain = fading(axes.spent - axes.gained_at, AXES_PATIENCE, 4)
            shares[AXES] = 2 * fading(axes.spent, 2 * PATIENCE) * in_vain
        if space.size <= MAX_GAUSSIAN_SIZE:
            shares[GAUSSIAN] = 1.0
        if (maturity := state.spent / (MATURITY * unit)) > 0.2:
            shares[DIFFERENTIAL] = min(maturity**2, 3.0) * (1 if constrained else 0.2)

        gaining = {
            role: part.gain
            for role, part in state.parts.items()
            if part.gain and part.spent - part.gained_at < max(MEMORY * unit / 3, 30 * part.batch)
        }
        if gaining:
            leader = max(gaining, key=gaining.__getitem__)
            shares[leader] = BOOST * shares[leader]
        for role, part in state.parts.items():  # a share that has risen counts at once
            part.due = min(part.due, _now(state) + part.batch / shares[role])
        return shares

    def _begin(self, state: AutoState, role: str, rng: Generator) -> None:
        """Start a part from the best point; but not the differential one, which needs variety."""
        inner = self._part(role).start(state.space, rng)
        if role != DIFFERENTIAL and len(state.archive.best):
            self._part(role).tell(inner, state.archive.best[np.zeros(1, dtype=np.intp)], None, rng)
        state.parts[role] = Part(inner, _now(state))

    def _polish(self, state: AutoState, rng: Generator) -> None:
        """Now and then, give the local part another's best point, and the archive around it."""
        pause = max(MEMORY * _unit(state), state.spent * POLISH_PAUSE)
        if state.spent >= state.polished_at + 2 * pause:  # its later finds are its own
            state.polishing = None
        if state.finder != LOCAL and state.spent >= state.polished_at + pause:
            archive, local = state.archive, state.parts[LOCAL]
            around = archive.nearest(archive.best.x[0], 4 * _unit(state)) + archive.best
            self.local.tell(local.state, around, None, rng)
            local.gain, local.gained_at = state.parts[state.finder].gain * 1.01, local.spent
            state.polishing, state.finder, state.polished_at = state.finder, LOCAL, state.spent


def _unit(state: AutoState) -> int:
    return state.space.size + 5


def _now(state: AutoState) -> float:
    return min(part.due for part in state.parts.values())


def _credit(state: AutoState, role: str, before: Population) -> None:
    """Count a new best point: by the violation until that is gone, and then by the objective."""
    now, part = state.archive.best, state.parts[role]
    if not len(before) or now.feasible[0] != before.feasible[0]:
        for other in state.parts.values():
            other.gain = 0.0
        gain, size = 1e-300, 0.0
    elif now.feasible[0]:
        gain, size = float(before.f[0]) - float(now.f[0]), abs(float(now.f[0]))
    else:
        gain, size = 1 - sum(now.excess[0].tolist()) / sum(before.excess[0].tolist()), 1.0
    if gain <= 1e-9 * size:
        return
    state.finder = role
    if gain + part.gain > 0.01 * max(other.gain for other in state.parts.values()):
        part.gain, part.gained_at = min(part.gain + gain, 1e300), part.spent
