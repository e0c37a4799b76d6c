"""Bringing a stored study under a changed problem."""

import json
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from askopt.core import Algorithm, Choice, Floats, InputError, Problem, Variable, brief, checks
from askopt.study.algorithm_record import Absent
from askopt.study.loop.run_points import fingerprint
from askopt.study.run import Run
from askopt.study.settings import Settings
from askopt.study.storage.file import StudyFile
from askopt.study.storage.header import Header, changeable_entries
from askopt.study.storage.problem_record import option_record, problem_from, record_of
from askopt.study.storage.snapshot import begin_anew, snapshot_of
from askopt.study.storage.tables import as_blob, from_blobs


def revise(
    file: StudyFile,
    problem: Problem,
    algorithm: Algorithm,
    given: Settings,
    so_far: Mapping[str, float],
) -> None:
    """Rewrite a study in the terms of `problem`, in one writing transaction.

    `so_far` has the values that added variables had in the earlier runs.
    """
    if isinstance(algorithm, Absent):
        raise InputError(algorithm.message)
    header, pending = Header(file), file.pending()
    with file.parsing():
        old = problem_from(header.record)
    move = _Translation(file, header, old, problem, so_far)

    rows = file.results(0, old.size, old.n_outputs)
    rows = attrs.evolve(rows, x=(x := move(rows.x)), unfit=problem.misfits(x))
    out = move(from_blobs([candidate.x for candidate in pending], old.size))
    pending = [c._replace(x=as_blob(point)) for c, point in zip(pending, out, strict=True)]
    enqueued = move(from_blobs(file.enqueued(), old.size))
    settings = header.merged(given, len(pending) + sum(id >= 0 for id in rows.ids))
    start = settings.start and move(np.array([settings.start]))[0]

    fitting = rows.fitting()
    best = np.lexsort(problem.layout.standing(fitting.outputs)[::-1])[:1]
    around = next(iter(fitting.x[best]), given.around)
    run = Run(problem, algorithm, attrs.evolve(settings, start=start, around=around))
    run.check_requirements()
    run.ledger.record(rows, file.issued)
    run.ledger.withdrawn = file.issued - run.ledger.evaluations - len(pending)
    begin_anew(run, file, pending)
    done, unfit = set(map(fingerprint, np.vstack([x, out]))), problem.misfits(enqueued)
    waiting = [
        i for i, point in enumerate(enqueued) if i not in unfit and fingerprint(point) not in done
    ]
    run.search.enqueue(enqueued[waiting])

    file.move_results(x, rows.unfit)
    file.set_pending(pending)
    file.note_enqueued(enqueued, alone=True)
    revisions = [*header.revisions, {"problem": header.record, "results": len(x)}]
    file.set_header(
        problem=record_of(problem),
        revisions=revisions,
        retired=move.retired,
        **changeable_entries(run),
    )
    file.set_snapshot(snapshot_of(run))


class _Translation:
    """Turns points of the old problem into points of the new one, by names and by values.

    `retired` gathers, as records, the options that the new problem lacks.
    """

    def __init__(
        self,
        file: StudyFile,
        header: Header,
        old: Problem,
        new: Problem,
        so_far: Mapping[str, float],
    ) -> None:
        self._old, self._new, self._so_far = old, new, so_far
        self.retired: dict[str, list[Any]] = {}
        self._options = {
            v["name"]: v["options"] + header.retired.get(v["name"], [])
            for v in header.record["variables"]
            if "options" in v
        }
        fault = None
        if (old.ineq_names, old.eq_names) != (new.ineq_names, new.eq_names):
            fault = (
                f"keep the constraints that its runs gave, {brief(old.ineq_names + old.eq_names)}"
            )
        elif gone := [name for name in old.names if name not in new.names]:
            fault = (
                f"its runs depend on {gone[0]!r}. Keep that variable, and fix it with low == high"
            )
        elif added := [name for name in new.names if name not in (*old.names, *so_far)]:
            fault = (
                f"give the value that {added[0]!r} had in the earlier runs, in x0= or as initial"
            )
        if fault:
            raise InputError(f"{file} cannot be revised so: {fault}.")

    def __call__(self, x: Floats) -> Floats:
        new, moved = self._new, np.empty((len(x), self._new.size))
        for column, (name, variable) in enumerate(zip(new.names, new.variables, strict=True)):
            if name not in self._old.names:
                moved[:, column] = self._so_far[name]
                continue
            values = x[:, self._old.names.index(name)]
            if name in self._options or isinstance(variable, Choice):
                distinct, places = np.unique(values, return_inverse=True)
                values = np.array([self._entry(name, variable, v) for v in distinct.tolist()])[
                    places
                ]
            moved[:, column] = (
                new.stepped[column].snapped(values)[0] if column in new.stepped else values
            )
        return moved

    def _entry(self, name: str, variable: Variable, value: float) -> float:
        record = self._options[name][int(value)] if name in self._options else value
        if not isinstance(variable, Choice):
            if not checks.is_number(record):
                raise InputError(f"{name} has been {brief(record)}, so it must stay a choice.")
            return float(record)
        known = [*map(option_record, variable.options), *self.retired.get(name, ())]
        texts = list(map(json.dumps, known))  # as text, since True == 1
        if (text := json.dumps(record)) in texts:
            return texts.index(text)
        if checks.is_number(record) and (
            same := [i for i, o in enumerate(known) if checks.is_number(o) and o == record]
        ):
            return same[0]
        self.retired.setdefault(name, []).append(record)
        return len(known)
