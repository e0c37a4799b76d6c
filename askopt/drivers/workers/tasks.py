"""What a worker does with a candidate. A task never raises for a failed evaluation."""

import pickle
import threading
import traceback
import uuid
from collections.abc import Callable
from typing import Any, Protocol

import attrs

from askopt.core import Floats, Problem, ProgramError, Real
from askopt.drivers.programs.program import Program
from askopt.study import Batch, Candidate
from askopt.study.results.log import Details

Work = Candidate | Batch

_STOPS: dict[str, threading.Event] = {}


@attrs.frozen(eq=False)
class Outcome:
    """A value as `fun` returns it, or else the reason why there is none."""

    value: Any = None
    info: Any = None
    reason: str | None = None
    error: BaseException | None = None
    fatal: bool = False
    x: Any = None  # what was run, where that is not what was asked for
    warnings: dict[str, str] = attrs.Factory(dict)

    def __reduce__(self) -> tuple[Any, ...]:
        error = self.error
        try:
            pickle.loads(pickle.dumps(error))
        except Exception:  # many exceptions cannot leave their process
            error = RuntimeError(repr(error))
        return Outcome, (
            self.value,
            self.info,
            self.reason,
            error,
            self.fatal,
            self.x,
            self.warnings,
        )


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
    """Calls a Python function."""

    fun: Callable[[Floats], Any]

    def argument(self, work: Work) -> Floats:
        """Copy the points, so that `fun` may work in place."""
        return work.x.copy()

    def __call__(self, x: Floats) -> Outcome:
        """Call it, and keep the traceback of an exception."""
        try:
            return Outcome(self.fun(x))
        except Exception as error:
            return _raised(error)

    def stop(self) -> None:
        """Do nothing, since a function cannot be stopped from outside."""


def _sendable(problem: Problem) -> Problem:
    return problem.without_requirements()


@attrs.frozen(eq=False)
class ProgramTask:
    """Runs an external program. All its outputs are recorded with the result."""

    program: Program
    problem: Problem = attrs.field(converter=_sendable)
    model: str | None = None
    token: str = attrs.Factory(lambda: uuid.uuid4().hex)

    def argument(self, work: Work) -> Work:
        """Give the candidate itself."""
        return work

    def __call__(self, candidate: Candidate, stop: threading.Event | None = None) -> Outcome:
        """Run it. Trouble on our side, such as a full disk, says nothing about the point."""
        try:
            run = self.program._evaluate(candidate, stop or self._stop)
        except ProgramError as error:
            return Outcome(reason=str(error), error=error, fatal=error.doubt == "certain")
        except (OSError, ValueError) as error:
            return Outcome(reason=str(error), error=error, fatal=True)
        try:
            outputs, kept = run.reading.values, run.folder.exists()
            recorded = self.program._outputs.recorded(outputs)
            details = Details(
                named=recorded, folder=str(run.folder) if kept else None, model=self.model
            )
            x = [
                value if isinstance(v, Real) else own
                for value, own, v in zip(
                    run.params.values(), candidate.x.tolist(), self.problem.variables, strict=True
                )
            ]
            moved = None if x == candidate.x.tolist() else x
            return Outcome(
                self.program._scored(outputs, self.problem),
                details,
                x=moved,
                warnings=run.reading.warnings,
            )
        except Exception as error:
            return _raised(error)

    def apart(self) -> "ProgramTask":
        """Give the same task, with a `stop` of its own."""
        return ProgramTask(self.program, self.problem, self.model)

    def stop(self) -> None:
        """End the programs that this task has started."""
        self._stop.set()

    @property
    def _stop(self) -> threading.Event:
        # Looked up, not held, so that every copy of the task in a worker shares it.
        return _STOPS.setdefault(self.token, threading.Event())


def _raised(error: Exception) -> Outcome:
    return Outcome(reason="".join(traceback.format_exception(error)), error=error)
