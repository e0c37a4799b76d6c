"""Opening a study and driving it: the one piece under `minimize` and under every command."""

import os
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from functools import cached_property
from os import PathLike
from typing import Any

import attrs

from askopt.base.errors import NoResultError, SetupWarning
from askopt.core import Algorithm, InputError, Problem
from askopt.drivers.advice import Advice
from askopt.drivers.best_folders import BestFolders
from askopt.drivers.loop import Loop
from askopt.drivers.programs.solver import Solver
from askopt.drivers.progress import ProgressBar, say
from askopt.drivers.workers.dask_cluster import Cluster, reaching
from askopt.drivers.workers.pools import MAX_WORKERS, pool_for
from askopt.drivers.workers.tasks import FunctionTask, Outcome, ProgramTask
from askopt.study import Optimizer, handle_on, study_of
from askopt.study.opening import compared, revise_in_place
from askopt.study.results.log import Rows
from askopt.study.results.set_ups import SetUp
from askopt.study.revision.revision import Revision
from askopt.study.study import Notice

During = Callable[[Optimizer], AbstractContextManager[object]]


@attrs.frozen(kw_only=True)
class Driver:
    """All that is stated of a study. `settings` are keywords of `Optimizer`.

    It runs a `function`, or the solver that `make_solver` gives when it is first needed. With
    `is_command`, it speaks on standard error where it would else give warnings.
    """

    problem: Problem
    algorithm: Algorithm | None
    settings: dict[str, Any]
    path: str | PathLike[str] | None
    function: FunctionTask | None = None
    make_solver: Callable[[], Solver] | None = None
    workers: int | None = None
    executor: Cluster | Any = None
    synchronous: bool = False
    vectorized: bool = False
    batch_size: int | None = None
    is_command: bool = False

    @cached_property
    def solver(self) -> Solver | None:
        """The program, with its templates read."""
        return self.make_solver() if self.make_solver else None

    def open(self, *, revise: bool = False, keep_results: bool = False) -> Optimizer:
        """Make or resume the study, and say what has become of its set-up."""
        set_up = SetUp()
        with suppress(InputError, OSError):  # a program that is broken is for `run` to report
            set_up = self.solver.set_up if self.solver else set_up
        revision = Revision(revise, set_up, reads_outputs=not self.function)
        options = {"path": self.path, "keep_results": keep_results, **self.settings}
        optimizer = Optimizer(self.problem, self.algorithm, revise=revision, **options)
        self._announce(study_of(optimizer).notice)
        return optimizer

    def view(self, source: object) -> tuple[Optimizer, list[str]]:
        """Open the study as it is stored, and say what in its `source` no longer matches that."""
        if not (self.path and os.path.exists(self.path)):
            return Optimizer(self.problem, self.algorithm, **self.settings), []
        set_up, fault = SetUp(), None
        try:
            set_up = self.solver.set_up if self.solver else set_up
        except (InputError, OSError) as error:
            fault = error
        study, difference = compared(self.path, self.problem)
        stored = study.run.ledger.log.set_ups
        ours = stored.following(attrs.evolve(set_up, label=self.settings.get("model")))
        remarks = []
        if difference:
            remarks.append(
                f"{source} differs from the stored study. As the study is stored, {difference}. "
                "askopt run --revise scores its results again."
            )
        if not ours.is_today(stored.today.fingerprint):
            remarks.append(_from_before(ours.today.changes(stored.today)))
        if fault and stored.today.parts:
            remarks.append(f"Today's set-up may differ, but cannot be read: {fault}")
        return handle_on(study), remarks

    def run(
        self,
        *,
        revise: bool = False,
        keep_results: bool = False,
        progress: bool | None = None,
        on_failure: Callable[[Outcome, Callable[[str], object]], object],
        callback: Callable[[Optimizer], object] | None = None,
        during: During = lambda optimizer: nullcontext(),
    ) -> Optimizer:
        """Evaluate until the study ends, and give it closed."""
        solver = self.solver
        with ExitStack() as stack:
            optimizer = stack.enter_context(self.open(revise=revise, keep_results=keep_results))
            study, executor = study_of(optimizer), self.executor
            # What stopped every run may lie outside the set-up, as a licence does.
            if tries_again := optimizer.done and study.run.is_in_vain:
                self._announce(revise_in_place(study, Revision(tries_again=True)))
            if isinstance(executor, Cluster):
                left = (optimizer.budget or MAX_WORKERS) - optimizer.evaluations
                reach = reaching(executor, self.workers, left, say)
                executor = None if optimizer.done else stack.enter_context(reach)
            stack.enter_context(during(optimizer))
            bar = ProgressBar(optimizer, progress, plain=self.is_command)
            stack.callback(bar.close)
            advice = Advice(solver, self.problem, bar.say if self.is_command else _warn)
            folders, ledger = BestFolders(solver), study.run.ledger

            def on_result(outcome: Outcome) -> object:
                if outcome.reason is not None:
                    on_failure(outcome, bar.say)
                if isinstance(outcome.value, Rows):
                    advice.note(outcome.value.x, outcome.warnings)
                folders.tidy(study)
                bar.update()
                has_tried = tries_again and ledger.free.isdisjoint(ledger.pending)
                return (callback and callback(optimizer)) or has_tried

            def loop() -> None:
                task = ProgramTask(solver) if solver else self.function
                assert task
                pool = pool_for(task, self.workers, executor, bar.say)
                Loop(
                    optimizer,
                    pool,
                    on_result,
                    synchronous=self.synchronous,
                    vectorized=self.vectorized,
                    batch_size=self.batch_size,
                    one_by_one=bool(callback),
                    say=bar.say,
                ).run()

            loop()
            if tries_again and ledger.has_succeeded:
                tries_again = False
                self._announce(revise_in_place(study, Revision(mended=True)))
                loop()
            # Last of all, so that the jobs which have them get every chance to finish.
            takes_over = self.is_command and not optimizer.done
            if takes_over and (asked := study.release_where(lambda each: each.holder is None)):
                bar.say(f"running {asked:,} that askopt ask handed out.")
                loop()
        with suppress(InputError, OSError):  # templates are read once, and may have been edited
            today = self.make_solver and self.make_solver()
            if solver and today and (edited := today.set_up.changes(solver.set_up)):
                say(_from_before(edited))
        return optimizer

    def _announce(self, notice: Notice | None) -> None:
        """Whoever changes a function's label knows of it, so that needs no warning."""
        if notice:
            warns = notice.warns and not (self.is_command or self.function)
            (_warn if warns else say)(notice.text)


def no_result(optimizer: Optimizer, first: BaseException | None = None) -> NoResultError:
    """Make the error for a study that has ended without a result. `first` is what `fun` raised."""
    log = study_of(optimizer).run.ledger.log
    today = log.since(0).current()
    if len(today.reasons) < len(today.ids) or not today.ids:
        return NoResultError(f"There is no result that fits the problem. {optimizer.status.advice}")
    which, cause = ("first", repr(first)) if first else ("last", today.reasons[len(today.ids) - 1])
    outdated = " of today's set-up" * (len(today.ids) < len(log))
    return NoResultError(
        f"All {len(today.ids):,} evaluations{outdated} failed, the {which} with: {cause}\nMend the "
        "simulator, and run again. If successes are merely rare, raise max_initial_failures."
    )


def _from_before(edited: list[str]) -> str:
    return (
        f"These results are from before a change to {', '.join(edited)}. askopt run goes on with "
        "today's set-up; add --keep-results if no output has changed."
    )


def _warn(text: str) -> None:
    warnings.warn(text, SetupWarning, stacklevel=2)
