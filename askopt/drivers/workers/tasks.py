"""What a worker does with a candidate. A task never raises for a failed evaluation."""

import pickle
import threading
import traceback
import uuid
from collections.abc import Callable
from typing import Any, Protocol

import attrs
import numpy as np

from askopt.core import ProgramError, Real
from askopt.core.scoring import ScoreError
from askopt.drivers.programs.solver import Solver
from askopt.study import Batch, Candidate
from askopt.study.arguments import failures, rows_of
from askopt.study.results.set_ups import EARLIER

Work = Candidate | Batch

_STOPS: dict[str, threading.Event] = {}


@attrs.frozen(eq=False)
class Outcome:
    """A value as `fun` returns it, or a program's `Rows`; and the reason if the run has failed.

    An `objection` is a reason to begin no further run.
    """

    value: Any = None
    reason: str | None = None
    error: BaseException | None = None
    fatal: bool = False
    warnings: dict[str, str] = attrs.Factory(dict)
    objection: ProgramError | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        error = self.error
        try:
            pickle.loads(pickle.dumps(error))
        except Exception:  # many exceptions cannot leave their process
            error = RuntimeError(repr(error))
        return Outcome, (self.value, self.reason, error, self.fatal, self.warnings, self.objection)


class Task(Protocol):
    """Is sent to the workers once, or with each argument."""

    def argument(self, work: Work) -> Any:
        """Give what a worker needs of the work."""

    def __call__(self, argument: Any, /) -> Outcome:
        """Evaluate, on the worker."""

    def stop(self) -> None:
        """End the evaluations that run in this process, if that can be done."""


@attrs.frozen(eq=False)
class FunctionTask:
    """Calls a Python function with `x`, or with the variables `by_name`."""

    fun: Callable[..., Any]
    by_name: bool = False

    def argument(self, work: Work) -> Any:
        """Copy the points, so that `fun` may work in place."""
        if not self.by_name:
            return work.x.copy()
        if isinstance(work, Candidate):
            return work.params
        runs = [candidate.params for candidate in work]
        return {name: np.array([params[name] for params in runs]) for name in runs[0]}

    def __call__(self, argument: Any) -> Outcome:
        """Call it, and keep the traceback of an exception."""
        try:
            return Outcome(self.fun(**argument) if self.by_name else self.fun(argument))
        except Exception as error:
            return _raised(error)

    def stop(self) -> None:
        """Do nothing, since a function cannot be stopped from outside."""


@attrs.frozen(eq=False)
class ProgramTask:
    """Runs an external program. It serves one pool, since its `stop` is for good."""

    solver: Solver
    token: str = attrs.Factory(lambda: uuid.uuid4().hex)

    def argument(self, work: Work) -> Work:
        """Give the candidate itself."""
        return work

    def __call__(self, candidate: Candidate, stop: threading.Event | None = None) -> Outcome:
        """Run it. If a file of the set-up has been edited meanwhile, the result is of neither."""
        outcome = self._outcome(candidate, stop or self._stop)
        if outcome.fatal or not (name := self.solver.files.edited()):
            return outcome
        objection = ProgramError(
            f"The study has stopped, since {name} has changed while it was running. Run it again. "
            "If the change alters no output, add --keep-results, or keep_results=True.",
            "certain",
        )
        rows = outcome.value or failures(self.solver.problem, [candidate.id], outcome.reason or "")
        return attrs.evolve(outcome, value=rows.made_by({0: EARLIER}), objection=objection)

    def _outcome(self, candidate: Candidate, stop: threading.Event) -> Outcome:
        """Trouble on our side, such as a full disk, says nothing about the design."""
        problem = self.solver.problem
        try:
            run = self.solver.evaluate(candidate, stop)
        except ProgramError as error:
            return Outcome(reason=str(error), error=error, fatal=error.doubt == "certain")
        except ScoreError as error:
            return _raised(error.__cause__ or error)
        except (OSError, ValueError) as error:
            return Outcome(reason=str(error), error=error, fatal=True)
        named = zip(run.params.values(), candidate.x.tolist(), problem.variables, strict=True)
        x = np.array([[written if isinstance(v, Real) else own for written, own, v in named]])
        scored = self.solver.reader.recorded(run.scored._replace(fault=None))
        rows = rows_of(problem, [scored], str(run.folder) if run.folder.exists() else None)
        reason = str(run.error) if run.error else None
        rows = attrs.evolve(rows, ids=[candidate.id], x=x, reasons={0: reason} if reason else {})
        return Outcome(rows, reason, run.error, warnings=run.reading.warnings)

    def stop(self) -> None:
        """End the programs that this task has started."""
        self._stop.set()

    @property
    def _stop(self) -> threading.Event:
        # Looked up, not held, so that every copy of the task in a worker shares it.
        return _STOPS.setdefault(self.token, threading.Event())


def _raised(error: BaseException) -> Outcome:
    return Outcome(reason="".join(traceback.format_exception(error)), error=error)
