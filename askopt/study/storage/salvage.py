"""Saving the sound records of a damaged study file into a new one."""

import json
from bisect import bisect_left
from collections import Counter
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from askopt.base.errors import InputError, StudyFileError
from askopt.study.loop.seeding import fresh_seed
from askopt.study.run import Run
from askopt.study.settings import MAX_ASK, Settings
from askopt.study.storage.carving import Carved, carve
from askopt.study.storage.file import UNPARSABLE, StudyFile
from askopt.study.storage.header import changeable_entries
from askopt.study.storage.problem_record import problem_from, record_of
from askopt.study.storage.tables import FORMAT, Pending, Result, Snapshot

ENTRIES = ("problem", "settings", "algorithm")


@attrs.frozen
class Salvaged:
    """How much was saved, and what was lost."""

    results: int
    pending: int
    lost_results: int  # as far as the gaps between the others show
    lost_ids: list[int]
    lost_entries: list[str]
    unsound: int
    missing_bytes: int
    has_search: bool
    has_checksums: bool


def salvage(source: Path, target: Path) -> Salvaged:
    """Write `target`, which must be new, and leave `source` as it is."""
    if not source.is_file():
        raise StudyFileError(f"{source} does not exist. Check the name and the folder.")
    if target.exists():
        raise InputError(f"{target} already exists. Name a new file, or remove that one.")
    with suppress(StudyFileError), closing(StudyFile(source)) as file:
        file.undo_unfinished_write()
    carved = carve(source.read_bytes())
    entries = _entries(carved)
    if not (carved.records["results"] or "problem" in entries):
        raise StudyFileError(f"{source} has no sound record of a study. Restore it from a copy.")

    results = [Result(*record) for _, record in sorted(carved.records["results"].items())]
    results = results if carved.format > 1 else _plausible(results)
    rows = [result.row for result in results]
    results = [r._replace(row=i, batch=bisect_left(rows, r.batch)) for i, r in enumerate(results)]
    finished = {result.id for result in results if result.id is not None}
    pending = [Pending(*c) for id, c in carved.records["pending"].items() if id not in finished]
    snapshot = next((Snapshot(*each) for each in carved.records["search"].values()), None)
    known, certain = finished | {c.id for c in pending}, entries.get("issued", 0)
    issued = max(certain, max(known, default=-1) + 1, snapshot.issued if snapshot else 0)
    count = max(rows[-1] + 1 if rows else 0, snapshot.results if snapshot else 0)
    first = certain * ("revisions" in entries)  # a revision may have withdrawn earlier ones
    lost_ids = [id for id in range(first, issued) if id not in known]
    lost = [key for key in ENTRIES if key not in entries]
    if lost or lost_ids or count > len(rows) or carved.unsound or carved.format < FORMAT:
        snapshot = None

    for revision in entries.get("revisions", ()):
        revision["results"] = bisect_left(rows, revision["results"])
    # A job may still hold an id that was lost without trace, so none of those is used again.
    entries["issued"] = issued + carved.unsound * (not lost_ids)
    entries.setdefault("settings", attrs.asdict(Settings(seed=fresh_seed())))
    _label_lost_options(entries, results)
    with closing(StudyFile(target, create=True)) as file, file.transaction(write=True):
        file.create_tables()
        file.set_header(**entries | {"lost": lost})
        file.insert("results", results)
        file.insert("pending", pending)
        for table in ("sources", "enqueued"):
            file.insert(table, [record for _, record in sorted(carved.records[table].items())])
        file.insert("search", [snapshot] if snapshot else [])
    return Salvaged(
        len(results),
        len(pending),
        count - len(rows),
        lost_ids,
        lost,
        carved.unsound,
        carved.missing_bytes,
        snapshot is not None,
        carved.format > 1,
    )


def supply_lost_entries(file: StudyFile, run: Run) -> None:
    """Give a salvaged study what it has lost, from a new run of the same study."""
    given = {"problem": record_of(run.problem), **changeable_entries(run)}
    file.set_header(**{key: given[key] for key in file.lost_entries()}, lost=[])
    try:
        file.results(0, run.problem.size, run.problem.n_outputs)
    except StudyFileError:
        raise InputError(
            f"The results in {file} have other numbers of variables or outputs than this problem. "
            "Give the problem that they were run for."
        ) from None


def _entries(carved: Carved) -> dict[str, Any]:
    entries = {}
    for key, text in carved.records["study"].values():
        with suppress(*UNPARSABLE):  # format 1 has no checksum to show that
            value = json.loads(text)
            if key == "problem":
                problem_from(value)
            elif key == "settings":
                Settings(**value)
            entries[key] = value
    return {key: value for key, value in entries.items() if key not in entries.get("lost", ())}


def _plausible(results: list[Result]) -> list[Result]:
    """Leave out what cannot be a result of format 1."""
    ids, kept = Counter(result.id for result in results), []
    for result in results:
        if result.id is None or (ids[result.id] == 1 and 0 <= result.id < len(results) + MAX_ASK):
            with suppress(*UNPARSABLE):
                json.loads(result.info or "null")
                kept.append(result)
    return kept


def _label_lost_options(entries: dict[str, Any], results: list[Result]) -> None:
    """The results may name options that a revision has retired, whose list is lost."""
    if "revisions" in entries and "problem" in entries and "retired" not in entries:
        x = np.array([np.frombuffer(result.x, "<f8") for result in results])
        entries["retired"] = {
            variable["name"]: [{"is": "label", "text": "lost"}]
            * (int(column.max()) + 1 - len(variable["options"]))
            for variable, column in zip(entries["problem"]["variables"], x.T, strict=False)
            if "options" in variable
        }
