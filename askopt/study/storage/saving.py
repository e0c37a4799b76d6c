"""Writing to a study file without holding it open: a whole run, or one result."""

import time
from contextlib import closing
from os import PathLike

import attrs
import numpy as np

from askopt.core import OBJECTIVE, Floats, InputError, Problem
from askopt.study.loop.ledger import check_issued, check_same_result, withdrawn
from askopt.study.loop.point_groups import streams_of
from askopt.study.results.log import Rows
from askopt.study.run import Run
from askopt.study.storage.file import RELEASED, StudyFile
from askopt.study.storage.header import Header, changeable_entries, different_problem
from askopt.study.storage.problem_record import option_record, record_of
from askopt.study.storage.snapshot import snapshot_of
from askopt.study.storage.tables import Pending, as_blob, from_blobs


def save(run: Run, path: str | PathLike[str]) -> None:
    """Write a run to a new file, or bring an earlier copy of it up to date."""
    with closing(StudyFile(path, create=True)) as file, file.transaction(write=True):
        write_run(run, file)


def write_run(run: Run, file: StudyFile) -> None:
    """Write all that a file lacks of a run, in a writing transaction."""
    problem, ours = run.problem, run.ledger.log.since(0)
    if file.is_blank:
        file.create_tables()
    else:
        file.verify()
        if difference := Header(file).difference(problem):
            raise different_problem(file, difference)
    theirs = file.results(0, problem.size, problem.n_outputs)
    count = len(theirs.ids)
    if file.issued > run.ledger.issued or not (
        theirs.ids == ours.ids[:count]
        and result_keys(theirs.x, theirs.outputs) == result_keys(ours.x, ours.outputs)[:count]
    ):
        raise InputError(
            f"{file} has evaluations that this run lacks, and saving would lose them. Use another "
            "name, or delete the file."
        )
    set_ups = run.ledger.log.set_ups
    file.set_header(problem=record_of(problem), **changeable_entries(run))
    file.set_header(set_ups=set_ups.record, free=sorted(run.ledger.free))
    if run.ledger.log.revised_at is not None and not Header(file).revisions:
        retired = {
            name: list(map(option_record, options))
            for name, options in run.ledger.log.retired.items()
        }
        file.set_header(revisions=[{"results": run.ledger.log.revised_at}], retired=retired)
    file.drop_pending(
        [candidate.id for candidate in file.pending()]
    )  # their times are not the runs'
    file.set_header(issued=run.ledger.issued)
    file.append(run.ledger.log.since(count), set_ups.today.fingerprint)
    file.note_sources(run.ledger.log.sources.since(0))
    file.set_pending(pending_rows(run, list(run.ledger.pending), RELEASED))
    file.set_snapshot(snapshot_of(run))


def tell_file(file: StudyFile, header: Header, problem: Problem, told: Rows, retry: bool) -> None:
    """Record one result, in a writing transaction. The search sees it at its next ask."""
    (id,) = told.ids
    for result in file.results_of(id):
        with file.parsing():
            (earlier,) = from_blobs([result.outputs], problem.n_outputs)
        return check_same_result(problem.layout, id, earlier, told.outputs[0])
    point, set_ups = point_of(file, id, problem.size)[None], header.set_ups
    told = attrs.evolve(told, x=point, unfit=problem.misfits(point))
    return file.append(told, set_ups.out.get(id, set_ups.today.fingerprint), retry=retry)


def point_of(file: StudyFile, id: int, size: int) -> Floats:
    """Give the point of an id, pending or finished."""
    check_issued(id, file.issued, "ID")
    blobs = [candidate.x for candidate in file.pending() if candidate.id == id]
    if not (blobs := blobs or [result.x for result in file.results_of(id)]):
        raise withdrawn(id)
    with file.parsing():
        return np.asarray(from_blobs(blobs, size)[0])


def pending_rows(run: Run, ids: list[int], holder: str | None) -> list[Pending]:
    """Give pending candidates as the file holds them."""
    tickets = [run.ledger.pending[id] for id in ids]
    return [
        Pending(id, as_blob(group.x[row]), stream, holder, time.time())
        for id, (group, row), stream in zip(ids, tickets, streams_of(ids, tickets), strict=True)
    ]


def result_keys(x: Floats, outputs: Floats) -> list[bytes]:
    """Give a key for each row, which equal results share."""
    outputs = np.where(np.isnan(outputs[:, [OBJECTIVE]]), np.inf, outputs)  # any two failures agree
    return [row.tobytes() for row in np.hstack([x, outputs]) + 0.0]
