"""One step of a stored study at a time, for the commands that a scheduler of the user's calls."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from askopt.core import InputError, Problem, Scaling
from askopt.core.expressions.formulas import NoValue
from askopt.core.problem import known_params
from askopt.core.scoring import Scored, scored
from askopt.drivers.driver import Driver
from askopt.drivers.programs.outputs.reader import Reader
from askopt.drivers.programs.outputs.reading import NotFinite, Unread
from askopt.study import Batch, Candidate, Optimizer, study_of
from askopt.study.arguments import failures, read_start, rows_of
from askopt.study.candidates import Origin
from askopt.study.results.log import Rows
from askopt.study.storage.file import StudyFile
from askopt.study.storage.header import Header
from askopt.study.storage.saving import point_of, tell_file


def trial_design(driver: Driver) -> Candidate:
    """Give the starting design, or else the middle of the bounds, outside any study."""
    problem = driver.problem
    designs, _ = read_start(problem, driver.settings.get("x0"), resumes=True)
    if not len(designs):
        scaling = Scaling(problem)
        middle, allowed = np.full((1, scaling.space.size), 0.5), scaling.space.allowed
        designs = scaling.to_user(
            allowed.repaired(middle, np.random.default_rng(0)) if allowed else middle
        )
    return Candidate(0, designs[0], 0, Origin(problem, 0))


def hand_out(optimizer: Optimizer, count: int, again: Sequence[int], before: float | None) -> Batch:
    """Ask for candidates that outlive this process. Those to hand out `again` come first, and so
    do those that were handed out `before` a Unix time.
    """
    if finished := set(again).difference(optimizer.pending.ids.tolist()):
        raise InputError(f"Candidate {min(finished)} is not pending. See askopt status --pending.")
    if before is not None:
        study_of(optimizer).release_where(lambda each: each.since <= before)
    if again:
        optimizer.release(sorted(set(again)))
    return optimizer.ask(count, detach=True)


def scored_as_given(
    problem: Problem, outputs: Mapping[str, float], params: Mapping[str, Any]
) -> Scored:
    """Score typed numbers, in which NaN for an output of the goals says that there are none."""
    for name in (n for n in problem.goals.numbers if not math.isfinite(outputs.get(n, 0))):
        return Scored({}, np.full(problem.n_outputs, np.nan), NoValue(f"{name} is {outputs[name]}"))
    return scored(problem, outputs, params)


class Teller:
    """Records the result of one `id`. It reads no history, so its cost stays flat."""

    def __init__(self, driver: Driver, id: int) -> None:
        self._driver, self._problem, self._id = driver, driver.problem, id
        with self._file(write=False) as (file, _):
            self._params = known_params(self._problem, point_of(file, id, self._problem.size))
            self._has_a_success = file.has_a_success

    def fail(self, reason: str, *, retry: bool = False) -> None:
        """Record that there is no result."""
        self._write(failures(self._problem, [self._id], reason), retry)

    def tell(self, outputs: Mapping[str, float]) -> None:
        """Record outputs, or raise `Lacking`."""
        self._write(rows_of(self._problem, [scored_as_given(self._problem, outputs, self._params)]))

    def tell_from(self, log: Path, reader: Reader, say: Callable[[str], object]) -> None:
        """Record the outputs in a log and the files beside it, or else that the run has failed."""
        blameless = (None, "possible") if self._has_a_success else (None,)  # for the set-up
        try:
            ours = {"id": self._id, "seed": 0, "python": "", "study_dir": ""}
            reading = reader.read(log.parent, [log], [], reader.derived.of(ours | self._params))
            run = reader.recorded(reader.scored(reading.values, self._params))
            if isinstance(run.fault, Unread) and run.fault.doubt not in blameless:
                raise run.fault
        except NotFinite as error:
            return self.fail(f"{error.name} is {error.value}")
        except InputError as error:
            cause = f"The run {error}" if isinstance(error, Unread) else str(error)
            if not (isinstance(error, Unread) and error.doubt in blameless):
                raise InputError(
                    f"{log}: {cause.rstrip('. ')}. If the run has failed, use --failed."
                ) from None
            say(f"{log}: {cause.rstrip('. ')}. It counts as failed.")
            return self.fail(cause)
        for warning in reading.warnings.values():
            say(warning)
        if run.fault:
            say(f"{log}: The run {run.fault}. It counts as failed.")
        return self._write(rows_of(self._problem, [run]))

    def _write(self, rows: Rows, retry: bool = False) -> None:
        with self._file(write=True) as (file, header):
            tell_file(file, header, self._problem, attrs.evolve(rows, ids=[self._id]), retry)

    @contextmanager
    def _file(self, *, write: bool) -> Iterator[tuple[StudyFile, Header]]:
        """Only a study that is described otherwise is opened in full, which settles that."""
        path = self._driver.path or ""
        while True:
            with closing(StudyFile(path)) as file, file.transaction(write=write):
                if (header := Header(file)).describes(self._problem):
                    yield file, header
                    return
            Optimizer(self._problem, self._driver.algorithm, path=path).close()
