"""`askopt import`: results from a CSV file."""

import argparse
import math
from pathlib import Path
from typing import Any

import numpy as np

from askopt.cli.arguments import add_command, add_revise
from askopt.cli.design_table import add_csv_flags, read_rows
from askopt.cli.opening import open_study
from askopt.cli.study_toml import read_study
from askopt.core import InputError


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
    if study.goals.fit:
        raise InputError("A fit needs each run's curves, which a table of results does not have.")
    x, outputs = read_rows(
        study.problem, study.goals.outputs, options.file, options.decimal, options.encoding
    )
    f, *constraints = study.goals(outputs)
    notes = [
        dict(zip(outputs, row, strict=True)) if all(map(math.isfinite, row)) else None
        for row in np.column_stack(list(outputs.values())).tolist()
    ]
    with open_study(study, revise=options.revise) as optimizer:
        before = np.count_nonzero(optimizer.history.added)
        shape = -1, len(x)
        ineq, eq = (np.reshape(columns, shape).T for columns in constraints)
        optimizer.add(x, f, ineq=ineq, eq=eq, info=notes, strict=False)
        new = np.count_nonzero(optimizer.history.added) - before
    print(
        f"{options.file} has {len(x):,} results, {notes.count(None):,} of them failures. "
        f"{new:,} are new to the study."
    )
    if unfit := study.problem.misfits(study.problem.points(x, strict=False)):
        print(
            f"{len(unfit):,} are outside the bounds, steps or requirements. They are kept, but "
            f"cannot be the best. In the first, {unfit[min(unfit)]}."
        )
