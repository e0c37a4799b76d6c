"""`askopt init`: a study to start from."""

import argparse
from importlib.resources import files
from pathlib import Path
from typing import Any

from askopt.cli.arguments import add_command
from askopt.core import InputError


def register(commands: Any) -> None:
    """Add the command to the parser."""
    add = add_command(commands, "init", run, study=None)
    add("folder", nargs="?", type=Path, default=Path(), metavar="FOLDER", help="(default: here)")


def run(options: argparse.Namespace) -> None:
    """Write a commented study.toml and a model that runs.

    Nothing is overwritten.

    example: askopt init beam && askopt run beam/study.toml
    """
    study = options.folder if options.folder.suffix == ".toml" else options.folder / "study.toml"
    targets = {"study.toml": study, "model.py": study.with_name("model.py")}
    for path in targets.values():
        if path.exists():
            raise InputError(f"{path} already exists. Name another folder: askopt init FOLDER.")
    study.parent.mkdir(parents=True, exist_ok=True)
    for name, path in targets.items():
        path.write_bytes((files("askopt.cli") / "starter" / name).read_bytes())
    print(f"Wrote {study} and {targets['model.py']}. Try: askopt check {study}")
