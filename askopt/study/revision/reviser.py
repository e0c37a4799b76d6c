"""Comparing a study file with what a caller has, and rewriting it to match."""

import warnings
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from askopt.base.errors import SetupWarning
from askopt.core import Algorithm, InputError, Problem, brief, checks
from askopt.study.results.log import Rows
from askopt.study.revision.rescoring import rescored
from askopt.study.revision.restart import restart
from askopt.study.revision.revision import Revision
from askopt.study.revision.set_up_change import SetUpChange
from askopt.study.revision.translation import Translation
from askopt.study.settings import Settings
from askopt.study.storage.file import StudyFile
from askopt.study.storage.goals_record import scoring_difference
from askopt.study.storage.header import Header, different_problem
from askopt.study.storage.problem_record import problem_from, record_of
from askopt.study.study import Notice

OTHER_FUNCTION = "a function in require judges its points otherwise than before"
OTHER_SCORES = "its recorded outputs now score otherwise than they did"


class Reviser:
    """It serves one transaction. `judged_otherwise` says that a function in `require` differs."""

    def __init__(
        self, file: StudyFile, problem: Problem, revision: Revision, judged_otherwise: bool = False
    ) -> None:
        self._file, self._problem, self._revision = file, problem, revision
        self._header, self._record = Header(file), record_of(problem)
        with file.parsing():
            self._old = problem_from(self._header.record)
        self._stored = file.results(0, self._old.size, self._old.n_outputs)
        self._restated = self._header.difference(problem) or OTHER_FUNCTION * judged_otherwise
        self._recalculated = scoring_difference(self._header.record["goals"], self._record["goals"])

    def difference(self) -> str | None:
        """Name something of the problem that the stored results do not reflect."""
        known = ", and ".join(filter(None, dict.fromkeys([self._restated, self._recalculated])))
        return known or OTHER_SCORES * self._scores_differ or None

    def revise(self, algorithm: Algorithm | None, given: Settings) -> Notice | None:
        """Rewrite the study, in a writing transaction, and say what has become of its set-up."""
        file, header, problem, stored = self._file, self._header, self._problem, self._stored
        # What changes neither the variables nor any score needs no leave.
        differs = bool(self._restated) or self._scores_differ
        if differs and not self._revision.allowed:
            raise different_problem(file, self.difference() or "")
        rows, lack = self._rescored
        outputs = (
            rows.outputs if differs else stored.outputs
        )  # to the last bit, as the search has them
        rows = attrs.evolve(rows, outputs=outputs, unfit=rows.unfit | problem.misfits(rows.x))
        change = SetUpChange(rows, problem, header.set_ups, self._revision)
        if differs:
            self._check(change.rows, lack)

        entries: dict[str, Any] = {"set_ups": change.set_ups.record}
        repeats, counts_otherwise = rows.x[:0], change.rows.unfit.keys() != stored.unfit.keys()
        if differs or counts_otherwise or change.has_moved or self._revision.tries_again:
            repeats = change.repeats()
            entries = restart(file, problem, algorithm, given, self._move, change, repeats, differs)
            revision = {"results": len(rows.ids)} | ({"problem": header.record} if differs else {})
            entries |= {"revisions": [*header.revisions, revision], "retired": self._move.retired}
        elif header.describes(problem) and change.set_ups == header.set_ups:
            return change.notice(stored, 0)
        file.rewrite_results(change.rows)
        file.set_header(problem=self._record, edition=header.edition + 1, **entries)
        return change.notice(stored, len(repeats))

    @cached_property
    def _move(self) -> Translation:
        so_far = self._revision.so_far
        return Translation(self._file, self._header, self._old, self._problem, so_far)

    @cached_property
    def _rescored(self) -> tuple[Rows, str | None]:
        moved = attrs.evolve(self._stored, x=self._move(self._stored.x))
        return rescored(moved, self._old, self._problem)

    @cached_property
    def _scores_differ(self) -> bool:
        """A function, or goals of which the file has no record, are known by their results."""
        before, now, layout = self._stored.outputs, self._rescored[0].outputs, self._old.layout
        size = np.where(np.isfinite(before), np.abs(before), 0).max(axis=0, initial=0)
        alike = np.isclose(before, now, rtol=1e-9, atol=1e-13 * size).all(axis=1)
        rows = np.flatnonzero(~(alike | layout.failed(before) & layout.failed(now))).tolist()
        # A function has seen more of a long curve than is recorded.
        is_lenient = self._problem.goals.score and not self._revision.allowed
        return any(not (is_lenient and self._stored.details[r].has_a_cut_curve) for r in rows)

    def _check(self, rows: Rows, lack: str | None) -> None:
        """Refuse goals that no run has a value for, and warn of some that may mislead."""
        old, goals, start = self._old, self._problem.goals, f"{self._file} cannot be revised so"
        had = sorted(set(range(len(rows.ids))) - rows.outdated() - self._stored.reasons.keys())
        told = old.ineq_names + old.eq_names if had and not old.goals.by_name else ()
        if had and rows.reasons.keys() >= set(had):
            raise InputError(f"{start}: every run would fail, since {rows.reasons[had[0]]}.")
        none_scores = had and self._problem.layout.failed(rows.outputs[had]).all()
        if lack and none_scores and not self._revision.reads_outputs:
            kind = "objective" if lack in goals.objectives else "output"
            cure = checks.suggestion(lack, rows.details[had[0]].named or ())
            if not (goals.by_name or kind == "objective"):
                cure = "So keep the constraints and the residuals that they gave."
            raise InputError(
                f"{start}: its runs did not record the {kind} {lack!r}"
                + ", only a constraint of that name" * (lack in told)
                + f". {cure or 'If the simulator gives it now, also pass a new model= label.'}"
            )
        if names := [each.output for each in goals.limits if each.value and each.output in told]:
            warnings.warn(
                f"The earlier runs told {brief(names)} in ineq= or eq=, and the new limits apply "
                "to those numbers as they are. If a limit had been subtracted from them, they do "
                "not compare with the outputs to come: set them aside with a new model= label.",
                SetupWarning,
                stacklevel=2,
            )
