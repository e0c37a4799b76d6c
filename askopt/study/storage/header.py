"""What a study file says of itself, and how that meets what the caller asks for."""

import math
import warnings
from typing import Any

import attrs

from askopt.algorithms import Auto
from askopt.algorithms.catalogue import build_algorithm
from askopt.base.errors import ResumeWarning
from askopt.core import Algorithm, InputError, Problem
from askopt.study.algorithm_record import Absent, own_classes, same_part
from askopt.study.run import Run
from askopt.study.settings import Settings
from askopt.study.storage import problem_record
from askopt.study.storage.file import StudyFile


def changeable_entries(run: Run) -> dict[str, Any]:
    """Give the entries that describe a run, but for its problem, which only a revision changes."""
    settings = {
        name: repr(value) if isinstance(value, float) and math.isinf(value) else value
        for name, value in attrs.asdict(run.settings).items()
    }
    return {"algorithm": run.description, "settings": settings}


class Header:
    """The header of a file, as read in the current transaction."""

    def __init__(self, file: StudyFile) -> None:
        self._file, entries = file, file.header()
        with file.parsing():
            self.record, self._algorithm = entries["problem"], entries["algorithm"]
            values = entries["settings"]
            infinite = {name: float(value) for name, value in values.items() if type(value) is str}
            self.settings = Settings(**values | infinite)
        # For each revision: the problem before it, and the number of results then.
        self.revisions: list[dict[str, Any]] = entries.get("revisions", [])
        self.retired: dict[str, list[Any]] = entries.get("retired", {})

    def problem(self) -> Problem:
        """Rebuild the stored problem."""
        with self._file.parsing():
            labelled = problem_record.labelled_choices(self.record)
            problem = problem_record.problem_from(self.record)
        if labelled:
            _warn(
                f"{self._file} has only labels for the options of {labelled[0]!r}. To get the "
                "objects themselves, open it with Optimizer(problem, path=...)."
            )
        if functions := problem_record.required_functions(self.record):
            _warn(
                f"{self._file} requires your function {functions[0]}, which a file cannot supply. "
                "Its results are all here; to search on, open it with Optimizer(problem, path=...)."
            )
        return problem

    def prepare(self, run: Run) -> None:
        """Let a run know of the revisions."""
        run.ledger.revised_at = self.revisions[-1]["results"] if self.revisions else None
        run.ledger.log.retired = {
            name: [problem_record.option_from(option, i) for i, option in enumerate(options)]
            for name, options in self.retired.items()
        }

    def difference(self, problem: Problem) -> str | None:
        """Name the first thing in which a problem differs from the stored one."""
        with self._file.parsing():
            return problem_record.difference(self.record, problem_record.record_of(problem))

    def checked(self, problem: Problem) -> Problem:
        """Refuse any problem but the stored one."""
        if differs := self.difference(problem):
            raise different_problem(self._file, differs)
        return problem

    def algorithm(self) -> Algorithm:
        """Rebuild the stored algorithm, as far as askopt's own classes allow."""
        if own := own_classes(self._algorithm):
            message = (
                f"{self._file} was run with your own {', '.join(own)}, which a file cannot supply. "
                "Its results are all here; to search on, pass the algorithm as algorithm=."
            )
            _warn(message)
            return Absent(self._algorithm, message)
        try:
            return build_algorithm(self._algorithm)
        except InputError:  # of a later release; the restorer will say that it warm-starts
            return Auto()

    def has(self, run: Run) -> bool:
        """Whether the stored state is that of the run's algorithm."""
        return same_part(self._algorithm, run.description)

    def merged(self, given: Settings, issued: int) -> Settings:
        """Give the settings to go on with."""
        if given.seed not in (None, self.settings.seed):
            raise InputError(
                f"{self._file} was started with seed {self.settings.seed}, got {given.seed}. Leave "
                "the seed out to resume, or start a new study under another name."
            )
        if given.budget is not None and given.budget < issued:
            raise InputError(
                f"budget must be at least the {issued:,} evaluations that {self._file} has already "
                f"handed out, got {given.budget:,}. Raise it."
            )
        return self.settings.overridden(given)


def different_problem(file: StudyFile, difference: str) -> InputError:
    """Make the error for a problem that has changed."""
    return InputError(
        f"{file} holds a different problem: {difference}. Undo that change, or pass revise=True to "
        "go on under the new problem with every result."
    )


def _warn(message: str) -> None:
    warnings.warn(message, ResumeWarning, stacklevel=3)
