"""Beginning a revised study's search anew, from the results that count."""

import time
from typing import Any

import attrs
import numpy as np

from askopt.core import Algorithm, Floats, InputError, Problem
from askopt.study.algorithm_record import Absent
from askopt.study.loop.run_points import fingerprint
from askopt.study.noise.noisy_search import NoisySearch
from askopt.study.results.log import ADDED, Rows
from askopt.study.results.sources import REPEAT
from askopt.study.revision.set_up_change import SetUpChange
from askopt.study.revision.translation import Translation
from askopt.study.run import Run
from askopt.study.settings import Settings
from askopt.study.storage.file import RELEASED, StudyFile
from askopt.study.storage.header import Header, changeable_entries
from askopt.study.storage.process_locks import has_gone
from askopt.study.storage.snapshot import begin_anew, snapshot_of
from askopt.study.storage.tables import Pending, as_blob


def restart(
    file: StudyFile,
    problem: Problem,
    algorithm: Algorithm | None,
    given: Settings,
    move: Translation,
    change: SetUpChange,
    repeats: Floats,
    has_new_problem: bool,
) -> dict[str, Any]:
    """Write the new search, with the `repeats` first in line. Give the header's entries for it."""
    header, rows, first = Header(file), change.rows, file.issued
    if isinstance(algorithm := header.algorithm() if algorithm is None else algorithm, Absent):
        raise InputError(algorithm.message)
    if change.has_moved or change.keeps_results or len(repeats):  # idle repeats are chosen anew
        idle = (c for c in file.pending() if c.id in header.free and c.holder is not None)
        file.drop_pending([c.id for c in idle if has_gone(file.path, c.holder or RELEASED)])
    pending, before = file.pending(), header.set_ups
    moved = map(as_blob, move.blobs([each.x for each in pending]))
    pending = [each._replace(x=x) for each, x in zip(pending, moved, strict=True)]
    out = {each.id: before.out.get(each.id, before.today.fingerprint) for each in pending}
    out = {id: set_up for id, set_up in out.items() if not change.set_ups.is_today(set_up)}
    new = [
        Pending(id, as_blob(x), id, RELEASED, time.time()) for id, x in enumerate(repeats, first)
    ]
    free = header.free.union(change.written_off, (each.id for each in new))
    pending += new

    settings = header.merged(given, len({*rows.ids, *(c.id for c in pending)} - {ADDED, *free}))
    start, fitting = settings.start and move(np.array([settings.start]))[0], rows.fitting()
    best = fitting.x[np.lexsort(problem.layout.standing(fitting.outputs)[::-1])[:1]]
    around = next(iter([*repeats, *best]), given.around)
    run = Run(problem, algorithm, attrs.evolve(settings, start=start, around=around))
    run.check_requirements()
    log, run.ledger.free = run.ledger.log, free
    log.set_ups = attrs.evolve(change.set_ups, out=out)
    for id, name in file.sources(0) + [(first, REPEAT)] * bool(new):
        log.sources.note(id, name)
    run.ledger.record(rows, first + len(new))
    begin_anew(run, file, pending)
    if isinstance(run.search, NoisySearch) and not has_new_problem:
        since = max((each["results"] for each in header.revisions if "problem" in each), default=0)
        run.search.recall_race(log.since(since).current())

    enqueued = _enqueue_again(run, rows, move.blobs(file.enqueued()))
    file.note_enqueued(enqueued, alone=True)
    file.set_pending(pending)
    file.note_sources(log.sources.since(first))
    file.set_snapshot(snapshot_of(run))
    entries = {"set_ups": log.set_ups.record, "free": sorted(free), "issued": run.ledger.issued}
    return entries | changeable_entries(run)


def _enqueue_again(run: Run, rows: Rows, x: Floats) -> Floats:
    """Queue the user's designs that are yet to be run, and give all that count as enqueued.

    One whose result is outdated is forgotten, so that the user can ask for it again.
    """
    out = run.batch(list(run.ledger.pending)).x
    done = set(map(fingerprint, np.vstack([rows.current().x, out])))
    outdated = {fingerprint(rows.x[row]) for row in rows.outdated() - rows.reasons.keys()} - done
    x = x[[fingerprint(point) not in outdated for point in x]]
    unfit = run.problem.misfits(x)
    run.search.enqueue(x[[i not in unfit and fingerprint(p) not in done for i, p in enumerate(x)]])
    return x
