"""One run in memory: its ledger and its search, kept in step."""

import math
import time
import warnings
from collections.abc import Iterable

import attrs
import numpy as np

from askopt.algorithms import Auto
from askopt.algorithms.shared.learning import with_learning
from askopt.base.errors import SetupWarning
from askopt.core import Algorithm, Floats, Problem, Scaling, brief, read_only
from askopt.core.algorithm import check_objectives
from askopt.core.scaling import lacks_scale
from askopt.core.variables import seems_ordered
from askopt.study.algorithm_record import describe, numbers_in
from askopt.study.candidates import Batch, Origin
from askopt.study.explaining import Explainer
from askopt.study.explanation.stencil import most_runs
from askopt.study.loop.ledger import Ledger
from askopt.study.loop.point_groups import Ticket, points_of, streams_of
from askopt.study.loop.search import Search
from askopt.study.loop.seeding import fresh_seed, search_generator, simulator_key
from askopt.study.loop.state_updates import set_in_spaces
from askopt.study.noise.estimate import Estimate
from askopt.study.noise.noisy_search import NoisySearch, default_reserve
from askopt.study.results.front import Front
from askopt.study.results.history import History
from askopt.study.results.log import ADDED, OUTDATED, Rows
from askopt.study.results.milestones import GainWatch, StartFinder
from askopt.study.results.outputs import mean_outputs, outputs_of
from askopt.study.results.result import Result
from askopt.study.results.status import Status
from askopt.study.settings import MAX_ASK, MAX_INITIAL_FAILURES, Settings


class Run:
    """What an optimizer knows. It takes checked arguments, and knows no lock and no file."""

    def __init__(self, problem: Problem, algorithm: Algorithm | None, settings: Settings) -> None:
        self.problem, self.ledger = problem, Ledger(problem)
        self.seed = fresh_seed() if settings.seed is None else settings.seed
        self.deadline: float | None = None  # by the monotonic clock
        self.origin = Origin(problem.without_requirements(), simulator_key(self.seed))
        self.configure(settings)
        self.use(algorithm)

    def configure(self, settings: Settings) -> None:
        """Take new settings, without a word to the search."""
        self._tolerated = settings.max_initial_failures or MAX_INITIAL_FAILURES
        self.settings = attrs.evolve(settings, seed=self.seed, max_initial_failures=self._tolerated)
        since = (log := self.ledger.log).revised_at or 0
        self._gains, self._starts = GainWatch(log, settings.min_gain or 0, since), StartFinder(log)
        reserve = most_runs(self.problem) if settings.explain else 0
        self._explainer = Explainer(self.ledger, reserve) if reserve else None
        # One lucky sample must not reach the target, so a noisy search judges it for itself.
        # Several objectives have no target, though a study may keep one from before a revision.
        aims = not self.problem.noisy and self.problem.n_objectives == 1
        self.ledger.aim_at(settings.target if aims else None)

    def use(self, algorithm: Algorithm | None) -> None:
        """Start an algorithm, or the default. It is described now, before it can change."""
        algorithm = Auto() if algorithm is None else algorithm
        self.algorithm, self.description = algorithm, describe(algorithm)
        self._numbers = numbers_in(algorithm)
        self.begin_search()

    def begin_search(self, pending: Iterable[int] = ()) -> None:
        """Start the algorithm afresh on what is left of the budget beside the `pending` ids."""
        problem, log, settings = self.problem, self.ledger.log, self.settings
        spent = self.ledger.evaluations + len(set(pending) - self.ledger.free)
        left = settings.budget and max(settings.budget - spent, 1)
        # Under a new set-up, the search is that of a new study which starts at the earlier best.
        is_new = sum(reason == OUTDATED for reason in log.unfit.values()) == len(log) > 0
        rng = search_generator(self.seed, 0 if is_new else self.ledger.issued)
        reserve = min(self._reserve, left - 1) if left else self._reserve
        scaling = Scaling(problem, left and left - reserve, self.settings.around)
        check_objectives(self.algorithm, scaling.space)
        if is_new or not len(log):
            start = settings.around if is_new else settings.start
            set_in_spaces(scaling.space, start=_scaled(scaling, start))
        algorithm = with_learning(self.algorithm)
        self.search: Search = (
            NoisySearch(algorithm, scaling, rng, log, reserve, self.settings.target)
            if problem.noisy
            else Search(algorithm, scaling, rng, log)
        )

    def warn_of_a_changing_part(self) -> None:
        """Say once that a part of the user's keeps a count on itself, which no file saves."""
        now = numbers_in(self.algorithm) if self._numbers else {}
        if changed := [key for key, value in self._numbers.items() if now.get(key) != value]:
            self._numbers, (_, part, name) = {}, changed[0]
            warnings.warn(
                f"{part} has changed its own {name!r}. The study file does not save that, so a "
                "resumed run will differ. Keep it in an algorithm's state, or in the memory of an "
                "askopt.operators.Learner.",
                SetupWarning,
                stacklevel=2,
            )

    def check_requirements(self) -> None:
        """Refuse requirements that no point can be found to meet."""
        if allowed := self.search.scaling.space.allowed:
            _ = allowed.anchors

    def enqueue(self, x: Floats) -> None:
        """Queue the user's points. Before any has been handed out, they are starting designs."""
        if not self.ledger.issued and self.settings.start is None:
            self._begin_around(x[0], start=x[0])
        self.search.enqueue(x)

    def not_yet_run(self, x: Floats) -> Floats:
        """Keep the starting designs that have no result. An earlier set-up's failure is none."""
        log = self.ledger.log
        if not self.ledger.issued and self.settings.start is None:
            self._begin_around(x[0], start=x[0])
        if self.problem.noisy:
            return x
        void = [row for row in log.reasons if log.unfit.get(row) == OUTDATED]
        ran = np.delete(log.x(0, len(log)), void, axis=0)
        return x[[not (ran == point).all(axis=1).any() for point in x]]

    def add(self, rows: Rows) -> Rows:
        """Record results from elsewhere. Before the search has begun, the best gives its scale."""
        fitting = (rows := rows.judged(self.ledger.log.set_ups)).fitting()
        if fitting.ids and not self.ledger.issued and self.settings.around is None:
            violation, cost = self.problem.layout.standing(fitting.outputs)
            if self._depends_on(best := fitting.x[np.lexsort((cost, violation))[0]]):
                self._begin_around(best, start=None)
        self.ledger.record(rows)
        self.search.add(rows)
        return rows

    def change(self, settings: Settings) -> None:
        """Go on with another budget, target or reserve."""
        before, reserve = self.settings, self._reserve
        self.configure(settings)
        self.search.changed = True
        resized = settings.budget != before.budget or settings.reserve != before.reserve
        if settings.budget and resized:
            extra = settings.budget - (before.budget or settings.budget)
            extra += 0 if self.problem.noisy else reserve - self._reserve
            self.search.change_budget(self._left, extra, self._reserve)
        if not self._explainer:
            self.search.differences.clear()
        if isinstance(self.search, NoisySearch) and settings.target != before.target:
            self.search.aim_at(settings.target)
        if isinstance(self.search, NoisySearch) and not self._has_stalled():
            self.search.search_on()

    def ask(self, n: int | None) -> Batch:
        """Hand out the released candidates, and then new ones."""
        ledger = self.ledger
        may_stop = self.deadline is not None or self.settings.patience
        stop, explainer = self._stop(asking=True) if may_stop else None, self._explainer
        stopped = bool(ledger.target_reached or stop)
        if self._hopeless or stop is Status.TIME_LIMIT or (stopped and not explainer):
            return self.batch([])
        if not ledger.issued and n != 0:
            self._warn_of_the_variables()
        if ledger.released and ledger.log.revised_at is not None:
            self._withdraw_misfits()
        again = self.released() if ledger.released else []
        search, room = self.search, (left := self._left)
        if explainer:
            again = sorted(explainer.awaited(stopped).intersection(again)) if again else again
            room = 0 if stopped else explainer.room(search, left)
        again, tickets = again[:n], list[Ticket]()
        if room and (ledger.has_succeeded or ledger.failed_today < self._tolerated):
            count = search.natural_count(busy=bool(ledger.pending)) if n is None else n - len(again)
            tickets = search.take(min(count, room), top_up=n is not None)
        if explainer and tickets:
            explainer.note_a_turn(search, left)
        elif explainer:
            tickets = explainer.take(search, left, stopped, left if n is None else n - len(again))
        ids = ledger.issue(tickets)
        if again:
            ledger.released = sorted(set(self.released()).difference(again))
            batch = self.batch([*again, *ids])
            self.search.seen.hand_out(batch.x[: len(again)])  # they may be an earlier set-up's
            return batch
        streams = streams_of(ids, tickets) if self.search.shares_streams else ids
        return Batch(ids, points_of(tickets, self.problem.size), streams, self.origin)

    def finish(self, told: Rows, claimed: Floats | None, *, retry: bool) -> None:
        """Record results, and pass those that are news on to the search."""
        tickets, news = self.ledger.finish(told, claimed)
        if retry:
            self.search.retry(tickets)
        else:
            self.search.report(tickets, news)

    def released(self) -> list[int]:
        """List the pending ids that will be handed out again."""
        return sorted(self.ledger.pending.keys() & self.ledger.released)

    def batch(self, ids: list[int]) -> Batch:
        """Give some of the pending candidates."""
        tickets = [self.ledger.pending[id] for id in ids]
        points = points_of(tickets, self.problem.size)
        return Batch(ids, points, streams_of(ids, tickets), self.origin)

    def status(self) -> Status:
        """Say whether the run goes on, or why it has ended."""
        ledger, search, explainer = self.ledger, self.search, self._explainer
        stop = self._stop() if self.deadline is not None or self.settings.patience else None
        stopped, has_time = bool(ledger.target_reached or stop), stop is not Status.TIME_LIMIT
        if explainer and has_time and explainer.is_busy(search, self._left, stopped):
            return Status.RUNNING
        if ledger.target_reached:
            return Status.TARGET_REACHED
        if self._hopeless:
            return Status.ALL_FAILED
        if ledger.pending and not (stop and len(self.released()) == len(ledger.pending)):
            return Status.RUNNING
        spent = ledger.evaluations >= (self.settings.budget or math.inf)
        if search.on_target and (search.finished or spent):
            ending = Status.TARGET_REACHED
        elif search.exhausted:
            ending = Status.SPACE_EXHAUSTED
        elif spent:
            ending = Status.BUDGET_SPENT
        elif stop:
            ending = stop
        elif search.finished:
            ending = Status.CONVERGED
        elif explainer and not explainer.room(search, self._left):
            ending = Status.BUDGET_SPENT
        else:
            return Status.RUNNING
        in_vain = ledger.failed_today and not ledger.has_succeeded
        return Status.ALL_FAILED if in_vain and ending is not Status.TIME_LIMIT else ending

    def result(self) -> Result | None:
        """Describe the best point so far, if there is one."""
        if (best := self._best()) is None:
            return None
        outputs, layout = read_only(best.outputs), self.problem.layout
        violation = float(layout.standing(outputs)[0])
        log = self.ledger.log
        row = None if self.problem.noisy else log.best()
        if row is None:
            means = (
                mean_outputs(log, best.x)
                if any(each.named for each in log.details.values())
                else {}
            )
            own = self.problem.goals.outputs_at(outputs.tolist())
            named = own | {name: mean for name, mean in means.items() if name not in own}
        else:
            named = outputs_of(log, row)
        return Result(
            id=None if row is None else int(log.ids(row, row + 1)[0]),
            folder=None if row is None else log.folder(row),
            outputs=named,
            x=read_only(best.x),
            params=self.problem.params(best.x),
            f=layout.f(outputs),
            front=Front(log, log.front()),
            ineq=outputs[layout.ineq],
            eq=outputs[layout.eq],
            residuals=outputs[layout.residuals],
            samples=best.samples,
            interval=best.interval,
            best_group=read_only(best.group),
            confirmed=best.confirmed,
            found_by=self._finder(),
            feasible=violation == 0,
            violation=violation,
            evaluations=self.ledger.evaluations,
            failures=self.ledger.failures,
            status=self.status(),
            history=History(self.ledger.log),
            start=self._starts.design(self.settings.start),
        )

    @property
    def short_to_explain(self) -> int:
        """The evaluations that the budget lacks for `explain`."""
        return self._explainer.shortfall(self._left) if self._explainer else 0

    @property
    def is_in_vain(self) -> bool:
        """Whether there have been runs, but today's set-up has given no outputs."""
        if self.ledger.has_succeeded or not len(self.ledger.log):
            return False
        today = self.ledger.log.since(0).current()
        return len(today.reasons) == len(today.ids)

    @property
    def has_searched(self) -> bool:
        """Whether today's set-up has had more than its free runs."""
        free = self.ledger.free
        return not (free and free.union([ADDED]).issuperset(self.ledger.log.since(0).current().ids))

    @property
    def _left(self) -> int:
        budget = self.settings.budget
        left = MAX_ASK if budget is None else budget - self.ledger.spent
        return left if left > 0 else 0

    @property
    def _reserve(self) -> int:
        """The last evaluations, which are kept from the search: for a race, or to explain."""
        settings = self.settings
        if not self.problem.noisy:
            return self._explainer.reserve if self._explainer else 0
        return default_reserve(settings.budget) if settings.reserve is None else settings.reserve

    @property
    def _hopeless(self) -> bool:
        ledger = self.ledger
        if ledger.has_succeeded or ledger.failed_today < self._tolerated:
            return False
        return ledger.free.isdisjoint(ledger.pending)  # unless a design is tried again

    def _has_stalled(self) -> bool:
        patience = self.settings.patience or math.inf
        return patience < math.inf and self._gains.idle() >= patience

    def _stop(self, *, asking: bool = False) -> Status | None:
        """Give the reason to hand out nothing more, if time or patience is one."""
        search = self.search
        if self.deadline is not None and time.monotonic() >= self.deadline:
            return Status.TIME_LIMIT
        stalled = self._has_stalled() and not search.has_enqueued
        if isinstance(search, NoisySearch):  # it still owes an honest estimate
            if stalled and asking:
                search.wind_up()
            stalled = search.wound_up and search.finished and not self.ledger.pending
        return Status.STALLED if stalled else None

    def _depends_on(self, x: Floats) -> bool:
        """Whether knowing this point changes the scaled space."""
        return bool(self.problem.require) or any(map(lacks_scale, self.problem.variables, x))

    def _begin_around(self, x: Floats, start: Floats | None) -> None:
        self.configure(attrs.evolve(self.settings, start=start, around=x))
        if self._depends_on(x):
            self.begin_search()
            self.search.add(self.ledger.log.since(0))
        search = self.search
        search.changed = True
        set_in_spaces(
            (search.state, search.scaling.space), start=_scaled(search.scaling, self.settings.start)
        )

    def _warn_of_the_variables(self) -> None:
        named = list(zip(self.problem.names, self.problem.variables, strict=True))
        if self.settings.around is None and (wide := [n for n, v in named if lacks_scale(v, None)]):
            warnings.warn(
                f"The bounds of {brief(wide)} are so wide that they seem to mean no limit, and the "
                "search will take steps of that size. Give a starting design (x0=, or initial in "
                "study.toml), or a start range (start=).",
                SetupWarning,
                stacklevel=4,
            )
        if listed := [n for n, v in named if seems_ordered(v)]:
            warnings.warn(
                f"The options of {brief(listed)} are numbers in order, as in a catalogue of sizes, "
                "but the search takes them as unrelated. If neighbours are alike, it needs far "
                "fewer runs with ordered=True (ordered = true in study.toml). If the numbers are "
                "only labels, list them in another order.",
                SetupWarning,
                stacklevel=4,
            )

    def _withdraw_misfits(self) -> None:
        """Drop the abandoned candidates that a revision has ruled out. They cost nothing."""
        ids = self.released()
        for row, reason in self.problem.misfits(self.batch(ids).x).items():
            failure = np.full((1, self.problem.n_outputs), np.nan)
            told = Rows([ids[row]], failure[:0], failure, {0: reason}, {})
            self.search.report([self.ledger.pending.pop(ids[row])], told)
            self.ledger.withdrawn += 1
            self.search.changed = True

    def _finder(self) -> str:
        log = self.ledger.log
        if self.problem.noisy or (row := log.best()) is None:
            return log.sources.last_search()
        return log.sources.of(int(log.ids(row, row + 1)[0]))

    def _best(self) -> Estimate | None:
        if isinstance(self.search, NoisySearch):
            return self.search.estimate()
        log = self.ledger.log
        if (row := log.best()) is None:
            return None
        x = log.x(row, row + 1)
        return Estimate(x[0], log.outputs(row, row + 1)[0], group=x)


def _scaled(scaling: Scaling, x: tuple[float, ...] | None) -> Floats | None:
    return None if x is None else scaling.space.clip(scaling.to_scaled(np.array([x]))[0])
