"""`askopt ask` and `askopt tell`: the loop, one step at a time."""

import argparse
import json
import time
from pathlib import Path
from typing import Any

from askopt.cli.arguments import add_command, add_revise, duration, named_words, whole
from askopt.cli.opening import naming_the_flag, open_study
from askopt.cli.study_toml import StudyToml, database_of, read_study
from askopt.core import InputError, checks
from askopt.core.scoring import Lacking
from askopt.drivers.progress import say
from askopt.drivers.stepping import Teller, hand_out
from askopt.study.settings import MAX_ASK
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
    count = len(options.again) or 1 if options.n is None else options.n
    before = None if options.older_than is None else began - options.older_than
    with open_study(study, options) as optimizer:
        batch = hand_out(optimizer, count, options.again, before)
        for candidate in batch:
            seed = {"seed": candidate.seed} if study.problem.noisy else {}
            print(json.dumps({"id": candidate.id, "params": candidate.params, **seed}))
        if len(batch) < count:
            state = optimizer.status if optimizer.done else f"{len(optimizer.pending):,} pending"
            say(f"there is no more to hand out ({state}).")


def tell(options: argparse.Namespace) -> None:
    """Record the result of a candidate.

    Give every output that the study names. Telling the same result again does nothing.

    example: askopt tell study.toml 7 mass=1.2 stress=240
    """
    study = read_study(options.study)
    goals = study.problem.goals
    if bool(options.outputs) + bool(options.log) + (options.failed is not None) != 1:
        wanted = " ".join(f"{name}=..." for name in goals.numbers)
        raise InputError(f"Give one of: {wanted}, --from FILE, or --failed REASON.")
    if options.retry and options.failed is None:
        raise InputError("--retry is for a failure. Add --failed REASON.")
    if not (path := database_of(study.path)).exists():
        raise InputError(f"{path} does not exist, so no id is out. Begin with askopt ask.")
    if options.log and not options.log.is_file():
        raise InputError(
            f"{options.log} is not a file. {checks.similar_file(options.log)}".rstrip()
        )
    outputs = _from_words(study, options.outputs) if options.outputs else {}
    with naming_the_flag(study):
        teller = Teller(study.driver, options.id)
        if options.log:
            return teller.tell_from(options.log, study.reader, say)
        if not outputs:
            return teller.fail(options.failed, retry=options.retry)
        try:
            return teller.tell(outputs)
        except Lacking as error:
            names = ", ".join(goals.numbers)
            raise InputError(
                f"{error.needed_by} is missing. Give {names}, or --failed REASON."
            ) from None


def _from_words(study: StudyToml, words: list[str]) -> dict[str, float]:
    if study.problem.n_residuals:
        raise InputError("A fit needs its curves. Give the run's log with --from.")
    texts, values, name = named_words(words, list(study.reader.rules), "output"), {}, ""
    try:
        mark = study.reader.given.decimal or decimal_mark(texts.items())
        for name, text in texts.items():
            values[name] = read_number(text, mark)
    except NumberError as error:
        cure = "Write a plain number, or record a failure with --failed."
        raise InputError(f"{error.place or name}: {error}. {cure}") from None
    return values
