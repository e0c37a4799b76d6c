"""Opening the study file that belongs to a study.toml."""

import warnings
from contextlib import closing
from pathlib import Path

import attrs

from askopt.cli.study_toml import StudyToml, database_of, read_study
from askopt.core import InputError
from askopt.core.errors import ResumeWarning
from askopt.drivers.programs.goals import Goals
from askopt.study import Optimizer
from askopt.study.storage.file import StudyFile
from askopt.study.storage.header import Header
from askopt.study.storage.tables import Pending


def open_study(study: StudyToml, *, revise: bool = False) -> Optimizer:
    """Make or resume the study, with the settings that study.toml has now."""
    path = database_of(study.path)
    if path.exists() and path.stat().st_size:
        with closing(StudyFile(path)) as file, file.transaction(write=False):
            check_same(study, file, revise=revise)
    optimizer = Optimizer(
        study.problem, study.algorithm, path=path, revise=revise, **study.settings
    )
    with closing(StudyFile(path)) as file:
        with file.transaction(write=False):
            labelled = _stored_goals(file) is not None
        if not labelled:
            with file.transaction(write=True):
                file.set_header(goals=attrs.asdict(study.goals))
    return optimizer


def view_study(path: Path) -> tuple[Optimizer, Goals]:
    """Open a study.toml's results, or a study file itself, as they are stored."""
    if path.suffix.lower() == ".toml" and not database_of(path).exists():
        study = read_study(path)
        return Optimizer(study.problem, study.algorithm, **study.settings), study.goals
    path = database_of(path) if path.suffix.lower() == ".toml" else path
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ResumeWarning)  # they are about searching on
        optimizer = Optimizer.load(path)
    with closing(StudyFile(path)) as file, file.transaction(write=False):
        return optimizer, _stored_goals(file) or Goals.of(optimizer.problem)


def pending_of(optimizer: Optimizer) -> list[Pending]:
    """List the pending candidates with their holders and ages."""
    if optimizer.path is None:
        return []
    with closing(StudyFile(optimizer.path)) as file, file.transaction(write=False):
        return file.pending()


def check_same(study: StudyToml, file: StudyFile, *, revise: bool = False) -> None:
    """Refuse a study.toml that no longer describes its study file's problem."""
    stored = _stored_goals(file)
    if differs := stored and stored.difference(study.goals):
        raise InputError(
            f"{file} holds a different problem: {differs}. Undo that change in {study.path}. Or go "
            f"on from the results: askopt export {file} > runs.csv, move {file} away, and askopt "
            f"import {study.path} runs.csv."
        )
    if not revise and (differs := Header(file).difference(study.problem)):
        raise InputError(
            f"{file} holds a different problem: {differs}. Undo that change in {study.path}, or go "
            f"on under it with every result: askopt run {study.path} --revise."
        )


def _stored_goals(file: StudyFile) -> Goals | None:
    record = file.header().get("goals")
    with file.parsing():
        return None if record is None else Goals.from_record(record)
