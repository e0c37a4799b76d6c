"""`askopt enqueue`: designs of the user's own, first in line."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from askopt.cli.arguments import add_command, add_csv_flags, add_revise, named_words
from askopt.cli.opening import open_study
from askopt.cli.study_toml import StudyToml, read_study
from askopt.core import Floats, InputError
from askopt.drivers.design_table import read_designs_from, value_reader
from askopt.study import study_of
from askopt.study.arguments import read_designs
from askopt.tables.numbers import decimal_mark


def register(commands: Any) -> None:
    """Add the command to the parser."""
    add = add_command(commands, "enqueue", run)
    add("design", nargs="+", metavar="NAME=VALUE", help="one design, or a CSV file of them")
    add_csv_flags(add)
    add_revise(add)


def run(options: argparse.Namespace) -> None:
    """Put a design, or a CSV file of them, first in line.

    A variable that is left out has its initial value. The next askopt run or askopt ask hands
    them out, and so does a study that is running. One that was enqueued before is skipped.

    example: askopt enqueue study.toml width=0.5 height=4 material=steel
    """
    study, words = read_study(options.study), options.design
    if len(words) == 1 and ("=" not in words[0] or Path(words[0]).is_file()):
        x = read_designs_from(study.problem, Path(words[0]), options.decimal, options.encoding)
    else:
        x = _from_words(study, words, options.decimal)
    x = read_designs(study.problem, x)
    with open_study(study, options) as optimizer:
        new = study_of(optimizer).enqueue(x)
        print(f"{new:,} of {len(x):,} designs are new in line.")
        if optimizer.done:
            print(f"The study has ended: {optimizer.status}. {optimizer.status.advice}")


def _from_words(study: StudyToml, words: list[str], decimal: str | None) -> Floats:
    problem, x = study.problem, []
    texts, initial = named_words(words, problem.names, "variable"), study.settings.get("x0", {})
    for name, variable in zip(problem.names, problem.variables, strict=True):
        if name in texts:
            try:
                mark = decimal or decimal_mark([(name, texts[name])])
                x.append(value_reader(variable, mark)(0, texts[name]))
            except InputError as error:
                raise InputError(f"{name}: {error}.") from None
        elif name in initial or variable.low == variable.high:
            x.append(problem.coordinate(name, initial[name]) if name in initial else variable.low)
        else:
            raise InputError(f"{name} is missing. Give {name}=..., or an initial in {study.path}.")
    return np.array([x])
