"""What a study file says of itself, and how that meets what the caller asks for."""

import math
import warnings
from typing import Any

import attrs

from askopt.base.errors import ResumeWarning
from askopt.core import Algorithm, InputError, Problem
from askopt.core.goals import Source
from askopt.core.problem import changed
from askopt.study.algorithm_record import rebuilt, same_part
from askopt.study.results.set_ups import SetUps
from askopt.study.run import Run
from askopt.study.settings import Settings
from askopt.study.storage import problem_record
from askopt.study.storage.file import StudyFile
from askopt.study.storage.goals_record import goals_from, goals_record

COLUMNS = ("objectives", "ineq", "eq", "residuals")


def changeable_entries(run: Run) -> dict[str, Any]:
    """Give the entries that describe a run, but for its problem, which only a revision changes."""
    settings = {
        name: repr(value) if isinstance(value, float) and math.isinf(value) else value
        for name, value in attrs.asdict(run.settings).items()
    }
    return {"algorithm": run.description, "settings": settings}


class DifferentProblem(InputError):
    """A study file holds another problem than the caller's, in the way that `difference` says."""

    def __init__(self, message: str, difference: str = "") -> None:
        super().__init__(message)
        self.difference = difference


class Header:
    """The header of a file, as read in the current transaction.

    Its `edition` counts the rewritings, after each of which the other processes read all anew.
    """

    def __init__(self, file: StudyFile) -> None:
        self._file, entries = file, file.header()
        with file.parsing():
            self.record = {"goals": entries.get("goals")} | entries["problem"]
            self._algorithm, values = entries["algorithm"], entries["settings"]
            infinite = {name: float(value) for name, value in values.items() if type(value) is str}
            self.settings = Settings(**values | infinite)
            self.set_ups = SetUps.from_entries(entries)
        # For each revision: the number of results then, and the problem before it if that changed.
        self.revisions: list[dict[str, Any]] = entries.get("revisions", [])
        self.retired: dict[str, list[Any]] = entries.get("retired", {})
        self.free = frozenset(entries.get("free", ()))
        self.edition: int = entries.get("edition", len(self.revisions))
        self._predates_set_ups = "model" in entries and "set_ups" not in entries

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
        """Let a run know of the revisions and the set-ups."""
        run.ledger.free, run.ledger.log.set_ups = self.free, self.set_ups
        run.ledger.log.home = self._file.path.parent
        run.ledger.log.revised_at = self.revisions[-1]["results"] if self.revisions else None
        restated = (each["results"] for each in self.revisions if "problem" in each)
        run.ledger.log.restated_at = max(restated, default=0)
        run.ledger.log.retired = {
            name: [problem_record.option_from(option, i) for i, option in enumerate(options)]
            for name, options in self.retired.items()
        }

    def difference(self, problem: Problem) -> str | None:
        """Name the first thing in which a problem differs from the stored one."""
        with self._file.parsing():
            return problem_record.difference(self.record, problem_record.record_of(problem))

    def resolved(self, problem: Problem) -> Problem:
        """Give a problem that has only f, ineq and eq the stored goals, if they suit it."""
        stored = self.record["goals"]
        if not stored or problem.goals.source is not Source.DEFAULT:
            return problem
        given = problem_record.record_of(problem)
        with self._file.parsing():
            if any(self.record.get(key, given[key]) != given[key] for key in COLUMNS):
                return problem
            return changed(problem, goals=goals_from(stored, problem))

    def describes(self, problem: Problem) -> bool:
        """Whether the results have been scored for this very problem, and judged by set-up."""
        same_goals = self.record["goals"] == goals_record(problem.goals)
        same_goals &= self.record.get("absolute_sigma", False) == problem.absolute_sigma
        return same_goals and not (self._predates_set_ups or self.difference(problem))

    def algorithm(self) -> Algorithm | None:
        """Rebuild the stored algorithm, as far as that can be done."""
        return rebuilt(self._algorithm, self._file)

    def has(self, run: Run) -> bool:
        """Whether the stored state is that of the run's algorithm."""
        return same_part(self._algorithm, run.description)

    def merged(self, given: Settings, spent: int) -> Settings:
        """Give the settings to go on with."""
        if given.seed not in (None, self.settings.seed):
            raise InputError(
                f"{self._file} was started with seed {self.settings.seed}, got {given.seed}. Leave "
                "the seed out to resume, or start a new study under another name."
            )
        if given.budget is not None and given.budget < spent:
            raise InputError(
                f"budget must be at least the {spent:,} evaluations that {self._file} has already "
                f"handed out, got {given.budget:,}. Raise it."
            )
        return self.settings.overridden(given)


def different_problem(file: StudyFile, difference: str) -> DifferentProblem:
    """Make the error for a problem that has changed."""
    return DifferentProblem(
        f"{file} holds a different problem: {difference}. Undo that change, or pass revise=True to "
        "go on under the new problem with every result.",
        difference,
    )


def _warn(message: str) -> None:
    warnings.warn(message, ResumeWarning, stacklevel=3)
