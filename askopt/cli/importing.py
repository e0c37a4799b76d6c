"""`askopt import`: results from a CSV file."""

import argparse
from pathlib import Path
from typing import Any

from askopt.cli.arguments import add_command, add_csv_flags, add_revise
from askopt.cli.opening import open_study
from askopt.cli.study_toml import read_study
from askopt.drivers.design_table import read_results_from


def register(commands: Any) -> None:
    """Add the command to the parser."""
    add = add_command(commands, "import", run)
    add("file", type=Path, metavar="CSV", help="the table of results")
    add_csv_flags(add)
    add_revise(add)


def run(options: argparse.Namespace) -> None:
    """Take in earlier results from a CSV file.

    They cost no budget and steer the search. The file needs a column for each variable and each
    output; a failed run has nan or failed as an output. Either every row is taken or none, and rows
    that the study already has are skipped.

    example: askopt import study.toml runs.csv
    """
    study = read_study(options.study)
    results = read_results_from(study.reader, options.file, options.decimal, options.encoding)
    with open_study(study, options) as optimizer:
        rows, new = results.rows, results.add_to(optimizer, keep_results=options.keep_results)
    print(
        f"{options.file} has {len(rows.x):,} results, {len(rows.reasons):,} of them failures. "
        f"{len(new.ids):,} are new to the study."
    )
    if outdated := len(new.ids) - len(new.current().ids):
        print(f"{outdated:,} are of another set-up. They are kept, but cannot be the best.")
    if unfit := study.problem.misfits(rows.x):
        print(
            f"{len(unfit):,} are outside the bounds, steps or requirements. They are kept, but "
            f"cannot be the best. In the first, {unfit[min(unfit)]}."
        )
