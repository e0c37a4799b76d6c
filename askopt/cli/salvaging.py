"""`askopt salvage`: what is left of a damaged study file."""

import argparse
import warnings
from pathlib import Path
from typing import Any

from askopt.base.errors import ResumeWarning
from askopt.cli.arguments import EITHER, add_command
from askopt.cli.study_toml import database_of, read_study
from askopt.core import brief
from askopt.study import Optimizer
from askopt.study.storage.salvage import Salvaged, salvage


def register(commands: Any) -> None:
    """Add the command to the parser."""
    add = add_command(commands, "salvage", run, EITHER)
    add("-o", "--output", type=Path, metavar="FILE", help="where to (default: NAME-salvaged.db)")


def run(options: argparse.Namespace) -> None:
    """Save every sound record of a damaged study into a new file.

    It says what was lost, and leaves the damaged file as it is. Lost evaluations go back into the
    budget.

    example: askopt salvage study.toml
    """
    study = read_study(options.study) if options.study.suffix.lower() == ".toml" else None
    source = database_of(study.path) if study else options.study
    target = options.output or source.with_name(f"{source.stem}-salvaged.db")
    found = salvage(source, target)
    print(f"{target} has {found.results:,} results and {found.pending:,} pending candidates.")
    print("\n".join(f"Lost: {loss}." for loss in _losses(found)) or "Nothing was lost.")
    if not found.has_checksums:
        print(f"{source} is of format 1, which has no checksums, so check the numbers that matter.")
    if study and found.lost_entries:
        with warnings.catch_warnings(action="ignore", category=ResumeWarning):
            Optimizer(study.problem, study.algorithm, path=target, **study.settings).close()
        print(f"The {' and '.join(found.lost_entries)} are now as in {study.path}.")
    elif found.lost_entries:
        print("The script that made the study supplies those again, with Optimizer(..., path=).")
    print(f"To go on, move {source} aside, and rename {target} to that.")


def _losses(found: Salvaged) -> list[str]:
    ids = found.lost_ids
    losses = {
        f"{found.lost_results:,} result(s) at least": found.lost_results,
        f"the evaluation(s) with the {len(ids):,} id(s) {brief(ids)}": ids,
        f"the record of its {' and '.join(found.lost_entries)}": found.lost_entries,
        f"{found.unsound:,} record(s) that could not be read": found.unsound,
        f"the last {found.missing_bytes:,} bytes, and any results in them": found.missing_bytes,
        "the state of the search, which will warm-start from the results": not found.has_search,
    }
    return [loss for loss, applies in losses.items() if applies]
