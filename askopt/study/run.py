"""One run in memory: its ledger and its search, kept in step."""

import attrs

from askopt.core import OBJECTIVE, Algorithm, Floats, Problem, Scaling, read_only
from askopt.study.algorithm_record import describe
from askopt.study.candidates import Batch, Origin
from askopt.study.loop.ledger import Ledger
from askopt.study.loop.point_groups import Ticket, points_of, streams_of
from askopt.study.loop.search import Search
from askopt.study.loop.seeding import fresh_seed, search_generator, simulator_key
from askopt.study.noise.estimate import Estimate
from askopt.study.noise.noisy_search import NoisySearch, default_reserve
from askopt.study.results.history import History
from askopt.study.results.log import Rows
from askopt.study.results.result import Result
from askopt.study.results.status import Status
from askopt.study.settings import MAX_ASK, MAX_INITIAL_FAILURES, Settings


class Run:
    """What an optimizer knows. It takes checked arguments, and knows no lock and no file."""

    def __init__(self, problem: Problem, algorithm: Algorithm, settings: Settings) -> None:
        self.problem, self.ledger = problem, Ledger(problem)
        self.seed = fresh_seed() if settings.seed is None else settings.seed
        self.origin = Origin(problem, simulator_key(self.seed))
        self.configure(settings)
        self.use(algorithm)

    def configure(self, settings: Settings) -> None:
        """Take new settings, without a word to the search."""
        self._tolerated = settings.max_initial_failures or MAX_INITIAL_FAILURES
        self.settings = attrs.evolve(settings, seed=self.seed, max_initial_failures=self._tolerated)
        # One lucky sample must not reach the target, so a noisy search judges it for itself.
        self.ledger.aim_at(None if self.problem.noisy else settings.target)

    def use(self, algorithm: Algorithm) -> None:
        """Start an algorithm. It is described now, since a user's part may change as it runs."""
        self.algorithm, self.description = algorithm, describe(algorithm)
        self.begin_search()

    def begin_search(self) -> None:
        """Start the algorithm afresh on what is left of the budget."""
        algorithm = self.algorithm
        problem, left = self.problem, self.settings.budget and max(self._left, 1)
        rng = search_generator(self.seed, self.ledger.issued)
        self.search: Search
        if problem.noisy:
            reserve = min(self._reserve, left - 1) if left else self._reserve
            scaling = Scaling(problem, left and left - reserve)
            self.search = NoisySearch(
                algorithm, scaling, rng, self.ledger.log, reserve, self.settings.target
            )
        else:
            self.search = Search(algorithm, Scaling(problem, left), rng, problem.layout)

    def change(self, settings: Settings) -> None:
        """Go on with another budget, target or reserve."""
        before = self.settings
        self.configure(settings)
        self.search.changed = True
        resized = settings.budget != before.budget or settings.reserve != before.reserve
        if settings.budget and resized:
            extra = settings.budget - (before.budget or settings.budget)
            self.search.change_budget(self._left, extra, self._reserve)
        if isinstance(self.search, NoisySearch) and settings.target != before.target:
            self.search.aim_at(settings.target)

    def ask(self, n: int | None) -> Batch:
        """Hand out the released candidates, and then new ones."""
        ledger = self.ledger
        if ledger.target_reached or self._hopeless:
            return self.batch([])
        again = self.released()[:n] if ledger.released else []
        tickets: list[Ticket] = []
        if room := self._left:
            search = self.search
            count = search.natural_count(busy=bool(ledger.pending)) if n is None else n - len(again)
            tickets = search.take(min(count, room), top_up=n is not None)
        ids = ledger.issue(tickets)
        if again:
            ledger.released = self.released()[len(again) :]
            return self.batch([*again, *ids])
        streams = streams_of(ids, tickets) if self.search.shares_streams else ids
        return Batch(ids, points_of(tickets, self.problem.size), streams, self.origin)

    def finish(self, told: Rows, claimed: Floats | None, *, retry: bool) -> None:
        """Record results, and pass those that are news on to the search."""
        tickets, news = self.ledger.finish(told, claimed)
        if retry:
            self.search.retry(tickets)
        else:
            self.search.report(tickets, news.outputs, news.x if len(news.x) else None)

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
        ledger, search = self.ledger, self.search
        if ledger.target_reached:
            return Status.TARGET_REACHED
        if self._hopeless:
            return Status.ALL_FAILED
        if ledger.pending:
            return Status.RUNNING
        spent = ledger.evaluations == self.settings.budget
        if search.on_target and (search.finished or spent):
            ending = Status.TARGET_REACHED
        elif search.exhausted:
            ending = Status.SPACE_EXHAUSTED
        elif spent:
            ending = Status.BUDGET_SPENT
        elif search.finished:
            ending = Status.CONVERGED
        else:
            return Status.RUNNING
        return Status.ALL_FAILED if ledger.failures == ledger.evaluations > 0 else ending

    def result(self) -> Result | None:
        """Describe the best point so far, if there is one."""
        if (best := self._best()) is None:
            return None
        outputs, layout = read_only(best.outputs), self.problem.layout
        violation = float(layout.standing(outputs)[0])
        return Result(
            x=read_only(best.x),
            params=self.problem.params(best.x),
            f=float(outputs[OBJECTIVE]),
            ineq=outputs[layout.ineq],
            eq=outputs[layout.eq],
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
        )

    @property
    def _left(self) -> int:
        budget = self.settings.budget
        return MAX_ASK if budget is None else budget - self.ledger.issued

    @property
    def _reserve(self) -> int:
        settings = self.settings
        return default_reserve(settings.budget) if settings.reserve is None else settings.reserve

    @property
    def _hopeless(self) -> bool:
        return self.ledger.failures == self.ledger.evaluations >= self._tolerated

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
