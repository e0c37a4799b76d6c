"""`askopt ask` and `askopt tell`: the loop, one step at a time."""

import argparse
import json
import math
import sys
import time
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from askopt.cli.arguments import add_command, add_revise, duration, named_words, whole
from askopt.cli.opening import check_same, open_study
from askopt.cli.study_toml import StudyToml, database_of, read_study
from askopt.core import InputError, checks
from askopt.drivers.programs.outputs.reading import NotFinite, Unread
from askopt.study.arguments import mark_failures, read_outputs
from askopt.study.results.log import Details
from askopt.study.settings import MAX_ASK
from askopt.study.storage.file import StudyFile
from askopt.study.storage.saving import point_of, tell_file
from askopt.tables.numbers import NumberError, decimal_mark, read_number

ID = whole(0, 2**53)


def register(commands: Any) -> None:
    """Add both commands to the parser."""
    add = add_command(commands, "ask", ask)
    add(
        "-n", type=whole(0, MAX_ASK), metavar="N", help="how many (default: 1, or those of --again)"
    )
    add(
        "--again",
        type=ID,
        nargs="+",
        default=[],
        metavar="ID",
        help="first hand out these pending candidates again, since their jobs are lost",
    )
    add(
        "--older-than",
        type=duration,
        metavar="AGE",
        help="first hand out again those pending for longer than this, such as 90m or 2h",
    )
    add_revise(add)

    add = add_command(commands, "tell", tell)
    add("id", type=ID, metavar="ID", help="as askopt ask printed it")
    add(
        "outputs",
        nargs="*",
        metavar="NAME=VALUE",
        help="each objective and each constrained output",
    )
    add(
        "--from",
        dest="log",
        type=Path,
        metavar="FILE",
        help="read the outputs from this log, and the files beside it",
    )
    add(
        "--failed",
        nargs="?",
        const="failed",
        metavar="REASON",
        help="record that there is no result",
    )
    add("--retry", action="store_true", help="with --failed: hand the same point out once more")


def ask(options: argparse.Namespace) -> None:
    """Hand out candidates, one JSON line each.

    They stay pending until askopt tell has their result. Nothing is printed once there is nothing
    left to hand out. Many jobs may ask and tell at once.

    example: askopt ask study.toml -n 4
    """
    study, began = read_study(options.study), time.time()
    with open_study(study, revise=options.revise) as optimizer:
        lost = set(options.again)
        if finished := lost.difference(optimizer.pending.ids.tolist()):
            raise InputError(
                f"Candidate {min(finished)} is not pending. See askopt status --pending."
            )
        if options.older_than is not None and optimizer._stored:
            optimizer._stored.release(lambda c: c.since <= began - options.older_than)
        if lost:
            optimizer.release(sorted(lost))
        count = len(options.again) or 1 if options.n is None else options.n
        batch = optimizer.ask(count, detach=True)
        for candidate in batch:
            seed = {"seed": candidate.seed} if study.problem.noisy else {}
            print(json.dumps({"id": candidate.id, "params": candidate.params, **seed}))
        if len(batch) < count:
            state = optimizer.status if optimizer.done else f"{len(optimizer.pending):,} pending"
            print(f"askopt: there is no more to hand out ({state}).", file=sys.stderr)


def tell(options: argparse.Namespace) -> None:
    """Record the result of a candidate.

    Give every output that the study names. Telling the same result again does nothing.

    example: askopt tell study.toml 7 mass=1.2 stress=240
    """
    study = read_study(options.study)  # no history or search is read, so the cost stays flat
    problem, goals = study.problem, study.goals
    if bool(options.outputs) + bool(options.log) + (options.failed is not None) != 1:
        wanted = " ".join(f"{name}=..." for name in goals.outputs)
        raise InputError(f"Give one of: {wanted}, --from FILE, or --failed REASON.")
    if options.retry and options.failed is None:
        raise InputError("--retry is for a failure. Add --failed REASON.")
    if not (path := database_of(study.path)).exists():
        raise InputError(f"{path} does not exist, so no id is out. Begin with askopt ask.")

    details, reason = Details(), options.failed or "failed"
    if options.failed is not None:
        outputs = read_outputs(problem, 1, math.nan, None, None)
    else:
        values, scored, fault = (
            _from_files(study, path, options)
            if options.log
            else (*_from_words(study, options.outputs), "")
        )
        outputs, details = read_outputs(problem, 1, *scored), Details(named=values)
        broken = (f"{name} is {v}" for name, v in values.items() if not np.isfinite(v).all())
        reason = fault or next(broken, "overflow")  # if it has failed at all
    has_failed = bool(mark_failures(problem, outputs))
    cause, details = (reason, Details()) if has_failed else (None, details)
    with closing(StudyFile(path)) as file, file.transaction(write=True):
        check_same(study, file)
        tell_file(file, problem, options.id, outputs, cause, details, options.retry)


def _from_words(study: StudyToml, words: list[str]) -> tuple[dict[str, Any], Any]:
    if study.goals.fit:
        raise InputError("A fit needs its curves. Give the run's log with --from.")
    texts = named_words(words, list(study.simulator["outputs"]), "output")
    names = study.goals.outputs
    if missing := [name for name in names if name not in texts]:
        raise InputError(f"{missing[0]} is missing. Give {', '.join(names)}, or --failed REASON.")
    values, name = {}, ""
    try:
        mark = study.simulator.get("decimal") or decimal_mark(texts.items())
        for name in dict.fromkeys([*names, *texts]):
            values[name] = read_number(texts[name], mark)
    except NumberError as error:
        cure = "Write a plain number, or record a failure with --failed."
        raise InputError(f"{error.place or name}: {error}. {cure}") from None
    return values, study.goals(values)


def _from_files(
    study: StudyToml, path: Path, options: argparse.Namespace
) -> tuple[dict[str, Any], Any, str]:
    program, problem, log = study.program(needed=False), study.problem, options.log
    if not log.is_file():
        raise InputError(f"{log} is not a file. {checks.similar_file(log)}".rstrip())
    with closing(StudyFile(path)) as file, file.transaction(write=False):
        check_same(study, file)
        x = point_of(file, options.id, problem.size)
        blameless = (None, "possible") if file.has_a_success else (None,)  # for the set-up
    try:
        values = program._values(problem, problem.params(x))
        reading = program._outputs.read(log.parent, [log], [], program._bind(problem)[1], values)
    except NotFinite as error:
        return {error.name: error.value}, (math.nan, None, None), ""
    except InputError as error:
        cause = str(error).removeprefix("gave ").rstrip(". ")
        if isinstance(error, Unread) and error.doubt in blameless:
            print(f"askopt: {log}: {cause}. The run counts as failed.", file=sys.stderr)
            return {}, (math.nan, None, None), cause
        raise InputError(f"{log}: {cause}. If the run has failed, use --failed.") from None
    for warning in reading.warnings.values():
        print(f"askopt: {warning}", file=sys.stderr)
    return program._outputs.recorded(reading.values), program._scored(reading.values, problem), ""
