"""`askopt status`: the counts, the best design and what is pending."""

import argparse
import json
from datetime import timedelta
from typing import Any

from askopt.cli.arguments import EITHER, add_command
from askopt.cli.opening import view_study
from askopt.cli.output import strict_json
from askopt.report.summary import pending, record, summary


def register(commands: Any) -> None:
    """Add the command to the parser."""
    add = add_command(commands, "status", run, EITHER)
    add("--json", action="store_true", help="print one JSON object")
    add("--pending", action="store_true", help="list the candidates that are out, with their ages")


def run(options: argparse.Namespace) -> None:
    """Show a study's progress and its best design or its front, and why the design is there.

    It works while the study runs.

    example: askopt status study.toml --json
    """
    optimizer, remarks = view_study(options.study, strict=True)  # a slip is best found early
    with optimizer:
        listed = pending(optimizer) if options.pending else []
    # Closed, it no longer follows a running study, so all figures are of one moment.
    if options.json:
        more = {"candidates": listed} if options.pending else {}
        print(strict_json(record(optimizer) | {"remarks": remarks} | more))
        return
    print(summary(optimizer))
    for entry in listed:
        age = timedelta(seconds=round(entry["seconds"]))
        print(f"pending {entry['id']}: {entry['state']} for {age}, {json.dumps(entry['params'])}")
