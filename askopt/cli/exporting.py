"""`askopt export`: every result, as CSV or JSON."""

import argparse
import io
import sys
from pathlib import Path
from typing import Any

from askopt.cli.arguments import EITHER, add_command
from askopt.cli.opening import view_study
from askopt.cli.output import check_target, strict_json, write_whole
from askopt.core import InputError
from askopt.study.results import csv_writer
from askopt.study.results.history import columns, log_of
from askopt.study.results.log import Details


def register(commands: Any) -> None:
    """Add the command to the parser."""
    add = add_command(commands, "export", run, EITHER)
    add("-o", "--output", type=Path, metavar="FILE", help="where to (default: standard output)")
    add("--front", action="store_true", help="only the front of several objectives")
    add("--format", choices=("csv", "json"), help="(default: by the file's suffix, or else csv)")
    add(
        "--json",
        dest="format",
        action="store_const",
        const="json",
        help="the same as --format json",
    )


def run(options: argparse.Namespace) -> None:
    """Write every result as CSV or JSON.

    There is a row for each evaluation, with the variables, the outputs and why it failed.

    example: askopt export study.toml -o runs.csv
    """
    target: Path | None = options.output
    if target:
        check_target(target, options.study)
    optimizer, _ = view_study(options.study)
    optimizer.close()  # so that all columns are of one moment of a running study
    if options.front and len(objectives := optimizer.problem.goals.objectives) == 1:
        raise InputError(
            f"--front is for several objectives, and the study has only {objectives[0]}. askopt "
            "status shows its best design."
        )
    table, log = columns(optimizer.history, with_f=False), log_of(optimizer.history)
    picked = log.front().tolist() if options.front else range(len(log))
    if options.front:
        table = {name: [column[row] for row in picked] for name, column in table.items()}
    text = io.StringIO(newline="")
    if (options.format or (target and target.suffix.lower()[1:])) == "json":
        rows = [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
        for row, entry in zip(picked, rows, strict=True):  # the curves
            named = log.details.get(row, Details()).named or {}
            entry |= {name: value for name, value in named.items() if name not in entry}
        text.write("[" + ",\n".join(map(strict_json, rows)) + "]\n")
    else:
        csv_writer.write_csv(table, text)
    data = text.getvalue().encode(errors="backslashreplace")
    if target:
        write_whole(target, data)
    else:
        sys.stdout.flush()
        sys.stdout.buffer.write(data)  # UTF-8 whatever the terminal's code page
