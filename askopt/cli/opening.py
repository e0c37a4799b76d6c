"""Opening the study that a command names, in the words of the command line."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from askopt.cli.study_toml import StudyToml, database_of, read_study
from askopt.core import InputError
from askopt.drivers.progress import say
from askopt.study import Optimizer, handle_on
from askopt.study.opening import compared
from askopt.study.storage.header import DifferentProblem


@contextmanager
def naming_the_flag(study: StudyToml) -> Iterator[None]:
    """Give the cure for a changed problem as a command."""
    try:
        yield
    except DifferentProblem as error:
        raise InputError(
            f"{database_of(study.path)} holds a different problem: {error.difference}. Undo that "
            f"change in {study.path}, or go on under it with every result: askopt run {study.path} "
            "--revise."
        ) from None


def open_study(study: StudyToml, options: argparse.Namespace) -> Optimizer:
    """Make or resume the study, with the flags of `add_revise`."""
    with naming_the_flag(study):
        return study.driver.open(revise=options.revise, keep_results=options.keep_results)


def view_study(path: Path, *, strict: bool = False) -> tuple[Optimizer, list[str]]:
    """Open a study.toml's results, or a study file itself, as they are stored.

    Also say, and give, what no longer matches them. A slip in the file is refused if `strict`.
    """
    if path.suffix.lower() != ".toml":
        return handle_on(compared(path)[0]), []
    try:
        study = read_study(path)
    except InputError as error:
        if strict or not database_of(path).exists():
            raise
        optimizer = handle_on(compared(database_of(path))[0])
        remarks = [f"These results may not be those of {path}, which cannot be read: {error}"]
    else:
        optimizer, remarks = study.driver.view(path)
    for remark in remarks:
        say(remark)
    return optimizer, remarks
