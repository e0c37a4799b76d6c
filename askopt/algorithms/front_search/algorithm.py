"""A search for the front of several objectives, on models of one archive."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar

import attrs
import numpy as np
from numpy.random import Generator

from askopt import operators as ops
from askopt.algorithms.front_search.archive import FrontArchive
from askopt.algorithms.front_search.candidates import CandidateSearch
from askopt.algorithms.front_search.forecast import Forecast
from askopt.algorithms.front_search.probes import Aim, Probe
from askopt.algorithms.shared import Outstanding, as_run
from askopt.algorithms.trust_region.algorithm import TrustRegion
from askopt.base.errors import refusal
from askopt.core import Account, Floats, Indices, LocalSearch, Population, Proposal, Space, checks
from askopt.operators.roles import role_field

SAMPLE = -1  # the owner of the first points
MAX_PROBES = 8  # side by side, when there are workers to spare
REMEMBERED_PLACES = 100
END_MOVED = 0.03  # of the front's extent; an end that has moved so far is searched again
RESULTS_PER_POINT, MAX_BATCH = 40, 5  # one fit serves more points, as each result changes it less
WITH_EQUALITIES = 0.1  # of the infills' weights, since a global model seldom hits one
MEMORY = 5  # results of a part, over which its gain fades
FADING = 0.02  # and for each result of any part, since all gains fall as the front fills


@attrs.define(eq=False)
class FrontSearchState:
    """The archive, and by the parts' positions their accounts and when each is `due`.

    `out` knows a proposal by its part, and the number of its probe. `ends` has the costs that a
    local search has reached at each end, and `tried` the places that it has aimed at.
    """

    archive: FrontArchive
    accounts: list[Account]
    due: Floats
    ends: Floats
    tried: Floats
    memories: dict[int, Any] = attrs.Factory(dict)
    probes: dict[int, Probe] = attrs.Factory(dict)
    out: Outstanding = attrs.Factory(Outstanding)


@attrs.frozen(kw_only=True)
class FrontSearch:
    """Finds the front of several objectives in few evaluations. Every run informs every model.

    After a first sample, its parts take turns. Each infill picks the most promising mutants of the
    front on a global model, after Emmerich, Giannakoglou and Naujoks (2006). The last part is a
    local search, which minimises each objective alone, and then aims at the largest gap.

    Args:
        sampler: Draws the first points.
        model: Predicts each objective and constraint, and crashes, with its doubt of them.
        infills: Each is a part, and judges what a run would add to the front. The last one also
            picks the gap for the local search.
        mutation: Makes the points that the infills choose among.
        local: Searches for one end or gap at a time. With None, the infills work alone.
        sharing: Deals out the turns, by what each part has gained.
    """

    avoids_repeats: ClassVar[bool] = True
    several_objectives: ClassVar[bool] = True

    sampler: ops.Sampler = role_field(ops.Sampler, ops.LatinHypercube())
    model: ops.GlobalModel = role_field(ops.GlobalModel, ops.GaussianProcess(rounds=1))
    infills: Sequence[ops.Infill] = attrs.field(
        default=(
            ops.ExpectedVolume(margin=1, boldness=1.5, wide=True),
            ops.ExpectedVolume(boldness=0.5),
            ops.ExpectedVolume(boldness=0.15),
        ),
        converter=checks.as_tuple,
    )
    mutation: ops.Mutation = role_field(ops.Mutation, ops.ManyScaleMutation())
    local: LocalSearch | None = attrs.field(default=TrustRegion())
    sharing: ops.Sharing = role_field(ops.Sharing, ops.ByGain(boost=3))

    def __attrs_post_init__(self) -> None:
        infills = self.infills if type(self.infills) is tuple else ()
        if not infills or not all(
            isinstance(i, ops.Infill) and not isinstance(i, type) for i in infills
        ):
            expected = "a list of at least one operator in the Infill role"
            raise refusal("FrontSearch.infills", expected, self.infills, "Try [ExpectedVolume()].")
        if isinstance(self.local, type) or not isinstance(self.local, LocalSearch | None):
            expected = "a LocalSearch, such as TrustRegion(), or None"
            raise refusal("FrontSearch.local", expected, self.local)

    def start(self, space: Space, rng: Generator) -> FrontSearchState:
        """Begin with an empty archive."""
        accounts = [Account() for _ in range(len(self.infills) + (self.local is not None))]
        self.sharing.share_out(accounts, space)  # shares that do not match are refused now
        archive, due = FrontArchive.empty(space), np.zeros(len(accounts))
        ends = np.full(space.n_objectives, np.inf)
        return FrontSearchState(archive, accounts, due, ends, archive.points.objectives.copy())

    def ask(self, state: FrontSearchState, rng: Generator) -> Proposal:
        """Propose the first sample, and then the points of the part whose turn it is."""
        archive, space = state.archive, state.archive.space
        pending = sum(owed for _, _, owed in state.out.entries.values())
        sample = _sample_size(space)
        missing = sample - archive.told - pending
        # With many workers, the models wait for half the sample, or for more results than are out.
        too_few = len(archive.usual) < 2 + (pending if archive.told < sample / 2 else 0)
        if missing > 0 or too_few:
            x = self.sampler.sample(max(missing, 1), space.size, rng)
            return state.out.passed_on(Proposal(x), (SAMPLE, 0))

        weights = np.maximum(self.sharing.share_out(state.accounts, space), 1e-9)
        if self.local and space.eq_tolerance.size:
            weights[:-1] *= WITH_EQUALITIES
        part = int((state.due + 1 / weights).argmin())
        with np.errstate(all="ignore"):  # outputs may be of any size
            proposal = None
            if part == len(self.infills) and (proposal := self._probe(state, rng)) is None:
                state.due[part] += 1 / weights[part]  # it passes its turn to the last infill
                part -= 1
            if proposal is None:
                proposal = state.out.passed_on(self._infill(state, part, rng), (part, 0))
        state.due[part] += len(proposal.x) / weights[part]
        state.accounts[part].spent += len(proposal.x)
        return proposal

    def tell(
        self, state: FrontSearchState, results: Population, memo: Indices | None, rng: Generator
    ) -> None:
        """Archive results, credit their part with the front's gain, and tell their probe."""
        archive = state.archive
        results = as_run(results, archive.space)
        (part, number), inner_memo = state.out.routed(memo, (SAMPLE, 0))
        if part != SAMPLE:
            _credit(state.accounts, part, archive.gains(results))
            if self.local and (probe := state.probes.get(number)):
                self.local.tell(probe.inner, probe.seen(results), inner_memo, rng)
                probe.judge(results)
        archive.add(results, _sample_size(archive.space))

    def _infill(self, state: FrontSearchState, part: int, rng: Generator) -> Proposal:
        """Propose the points that promise most. Their memo has them, and their expected costs."""
        archive, size = state.archive, state.archive.space.size
        memos = [
            memo
            for (owner, _), memo, _ in state.out.entries.values()
            if 0 <= owner < len(self.infills)
        ]
        out = np.vstack([np.empty((0, size + archive.space.n_objectives)), *memos])
        forecast = Forecast(self.model, archive, state.memories, rng)
        search = CandidateSearch(archive, forecast, self.infills[part], self.mutation, rng)
        count = min(1 + archive.told // RESULTS_PER_POINT, MAX_BATCH)
        best = search.best(count, out[:, :size], archive.scale(out[:, size:]))
        return Proposal(best.x, np.hstack([best.x, archive.scale.undone(best.means)]))

    def _probe(self, state: FrontSearchState, rng: Generator) -> Proposal | None:
        """Propose the next step of a local search that is not waiting, or else begin another."""
        assert self.local
        busy = {number for _, number in state.out.owners}
        for number in [*(n for n in state.probes if n not in busy), None]:
            if number is None:
                if len(state.probes) >= MAX_PROBES or not (aim := self._next_aim(state, rng)):
                    break
                number = state.out.proposals + 1
                state.probes[number] = Probe.begin(self.local, aim, state.archive, rng)
            while probe := state.probes.get(number):
                if proposal := probe.proposal(self.local, rng):
                    return state.out.passed_on(proposal, (len(self.infills), number))
                if aim := _ended(state, number):
                    state.probes[number] = Probe.begin(self.local, aim, state.archive, rng)
        return None

    def _next_aim(self, state: FrontSearchState, rng: Generator) -> Aim | None:
        """Aim at an end that no local search has been to, or else at the largest gap."""
        archive = state.archive
        sought = {p.aim.objective for p in state.probes.values() if p.aim.place is None}
        moved = archive.scale(state.ends) > END_MOVED
        if ends := [end for end in np.flatnonzero(moved).tolist() if end not in sought]:
            return Aim.at_end(archive, rng.choice(ends).item())
        aim = Aim.at_gap(archive, state.tried, self.infills[-1], rng)
        if aim and aim.place is not None:
            state.tried = np.vstack([state.tried, aim.place])[-REMEMBERED_PLACES:]
        return aim


def _ended(state: FrontSearchState, number: int) -> Aim | None:
    """Drop a probe. Give its fallback where equalities keep the infills from making up for it."""
    probe, archive = state.probes.pop(number), state.archive
    aim, worth = probe.aim, not probe.filled
    if aim.place is None:
        worth = np.isinf(state.ends[aim.objective])  # until this end has been reached once
        if len(archive.front):
            state.ends[aim.objective] = archive.scale.best[aim.objective]
    return aim.fallback if worth and archive.space.eq_tolerance.size else None


def _sample_size(space: Space) -> int:
    """Give enough points for a slope in each variable, and some to show a bend."""
    return min(3 * space.size // 2 + 3, space.size + 20)


def _credit(accounts: list[Account], part: int, gains: Floats) -> None:
    for account in accounts:
        account.gain *= math.exp(-FADING * len(gains))
    account = accounts[part]
    for gain in gains.tolist():
        account.gain += (gain - account.gain) / MEMORY
    account.gained_at = account.spent if gains.any() else account.gained_at
