"""Opening a study and driving it: the one piece under `minimize` and under every command."""

import os
import sys
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext, suppress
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
from askopt.drivers.progress import ProgressBar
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
    is_command: bool = False

    @cached_property
    def solver(self) -> Solver | None:
        """The program, with its templates read."""
        return self.make_solver() if self.make_solver else None

    def open(self, *, revise: bool = False, keep_results: bool = False) -> Optimizer:
        """Make or resume the study, and say what has become of its set-up."""
        revision = Revision(revise, self._set_up, reads_outputs=not self.function)
        optimizer = Optimizer(
            self.problem,
            self.algorithm,
            path=self.path,
            revise=revision,
            keep_results=keep_results,
            **self.settings,
        )
        with ExitStack() as unless_all_is_well:
            unless_all_is_well.enter_context(optimizer)
            self._announce(study_of(optimizer).notice)
            unless_all_is_well.pop_all()
        return optimizer

    def view(self, source: object) -> tuple[Optimizer, list[str]]:
        """Open the study as it is stored, and say what in its `source` no longer matches that."""
        if not (self.path and os.path.exists(self.path)):
            return Optimizer(self.problem, self.algorithm, **self.settings), []
        set_up = attrs.evolve(self._set_up, label=self.settings.get("model"))
        study, difference, parts = compared(self.path, self.problem, set_up)
        remarks = [
            f"{source} differs from the study that these results are of: {difference}. "
            "askopt run --revise scores them again."
        ] * bool(difference)
        remarks += [
            f"These results are from before a change to {', '.join(parts)}. askopt run goes on "
            "with today's set-up; add --keep-results if the change alters no output."
        ] * bool(parts)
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
        task = ProgramTask(solver) if solver else self.function
        assert task
        with ExitStack() as stack:
            optimizer = stack.enter_context(self.open(revise=revise, keep_results=keep_results))
            study, executor = study_of(optimizer), self.executor
            # What stopped every run may lie outside the set-up, as a licence does.
            gave_up = bool(solver) and optimizer.done and study.run.is_in_vain
            if gave_up:
                self._announce(revise_in_place(study, Revision(tries_again=True)))
            if isinstance(cluster := executor, Cluster):
                left = (optimizer.budget or MAX_WORKERS) - optimizer.evaluations
                executor = (
                    None
                    if optimizer.done
                    else stack.enter_context(reaching(cluster, self.workers, left, _note))
                )
            stack.enter_context(during(optimizer))
            bar = stack.enter_context(
                closing(ProgressBar(optimizer, progress, plain=self.is_command))
            )

            def note(text: str) -> None:
                bar.write(f"askopt: {text}")

            advice, folders = (
                Advice(solver, self.problem, note if self.is_command else _warn),
                BestFolders(solver),
            )

            def on_result(outcome: Outcome) -> object:
                if outcome.reason is not None:
                    on_failure(outcome, note)
                if isinstance(outcome.value, Rows):
                    advice.note(outcome.value.x, outcome.warnings)
                folders.tidy(study)
                bar.update()
                return (callback and callback(optimizer)) or gave_up

            def loop() -> None:
                pool = pool_for(task, self.workers, executor, note)
                rounds = {"synchronous": self.synchronous, "vectorized": self.vectorized}
                Loop(
                    optimizer, pool, on_result, one_by_one=bool(callback), say=note, **rounds
                ).run()

            loop()
            if gave_up and study.run.ledger.has_succeeded:
                gave_up = False
                self._announce(revise_in_place(study, Revision(mended=True)))
                loop()
            # Last of all, so that the jobs which have them get every chance to finish.
            takes_over = self.is_command and not optimizer.done
            if takes_over and (asked := study.release_where(lambda each: each.holder is None)):
                note(f"running {asked:,} that askopt ask handed out.")
                loop()
        return optimizer

    @property
    def _set_up(self) -> SetUp:
        with suppress(InputError, OSError):  # a program that is broken is for `run` to report
            if self.solver:
                return self.solver.set_up
        return SetUp()

    def _announce(self, notice: Notice | None) -> None:
        """Whoever changes a function's label knows of it, so that needs no warning."""
        if notice:
            warns = notice.warns and not (self.is_command or self.function)
            (_warn if warns else _note)(notice.text)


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


def _warn(text: str) -> None:
    warnings.warn(text, SetupWarning, stacklevel=2)


def _note(text: str) -> None:
    print(f"askopt: {text}", file=sys.stderr, flush=True)
