"""Opening the study file that belongs to a study.toml."""

import json
import warnings
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import attrs

from askopt.base.errors import ResumeWarning
from askopt.cli.study_toml import StudyToml, database_of, read_study
from askopt.core import InputError
from askopt.core.expressions import UNDEFINED
from askopt.core.expressions.formulas import NoValue
from askopt.drivers.programs.goals import Goals
from askopt.study import Optimizer
from askopt.study.results.log import Rows
from askopt.study.storage.file import StudyFile
from askopt.study.storage.header import Header
from askopt.study.storage.revision import Revision
from askopt.study.storage.tables import Pending


def open_study(study: StudyToml, *, revise: bool = False) -> Optimizer:
    """Make or resume the study, with the settings that study.toml has now."""
    path = database_of(study.path)
    revision: Revision | bool = revise
    if path.exists() and path.stat().st_size:
        with closing(StudyFile(path)) as file, file.transaction(write=False):
            stored = _stored_goals(file)
            if not revise:
                check_same(study, file)
            elif stored and stored.difference(study.goals):
                revision = _under_new_goals(study, stored)
    optimizer = Optimizer(
        study.problem, study.algorithm, path=path, revise=revision, **study.settings
    )
    record = json.loads(json.dumps(attrs.asdict(study.goals)))
    if optimizer._stored and optimizer._stored.entry("goals") != record:
        optimizer._stored.set_entry("goals", record)
    return optimizer


def _under_new_goals(study: StudyToml, old: Goals) -> Revision:
    """Make the revision that scores each result from the outputs that it has recorded."""
    program, problem = study.program(needed=False), study.problem
    formulas = program._bind(problem)[1]

    def score(rows: Rows, row: int, params: dict[str, Any]) -> Any:
        outputs = old.outputs_at(rows.outputs[row].tolist()) | rows.recorded(row)
        with suppress(KeyError, NoValue):
            values = program._values(problem, params) | outputs
            for name, node in formulas.nodes.items():  # those that are new
                with suppress(KeyError, *UNDEFINED):
                    values[name] = outputs[name] if name in outputs else node(values)
            inputs = {n for n, rule in program._outputs.rules.items() if rule.expression}
            return program._scored(
                {n: v for n, v in values.items() if n in outputs or n in inputs}, problem
            )
        return None

    return Revision(score=score, entries={"goals": attrs.asdict(study.goals)})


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


def check_same(study: StudyToml, file: StudyFile) -> None:
    """Refuse a study.toml that no longer describes its study file's problem."""
    stored = _stored_goals(file)
    if differs := (stored and stored.difference(study.goals)) or Header(file).difference(
        study.problem
    ):
        raise InputError(
            f"{file} holds a different problem: {differs}. Undo that change in {study.path}, or go "
            f"on under it with every result: askopt run {study.path} --revise."
        )


def _stored_goals(file: StudyFile) -> Goals | None:
    record = file.header().get("goals")
    with file.parsing():
        return None if record is None else Goals.from_record(record)
