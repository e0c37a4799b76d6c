"""What the commands' parsers share."""

import argparse
import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from askopt.core import checks

Command = Callable[[argparse.Namespace], object]

TOML = "the study.toml; its results are in the .db file beside it"
EITHER = "a study.toml, or a study file itself"
SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400}


def add_command(commands: Any, name: str, run: Command, study: str | None = TOML) -> Any:
    """Add a command, and give the function that adds its arguments. The first is a `study`.

    The docstring of `run` is the help: a summary, the details and an example.
    """
    summary, details, example = (inspect.getdoc(run) or f"{name}\n\n\n\n").split("\n\n")
    brief = summary[0].lower() + summary[1:].rstrip(".")
    parser = commands.add_parser(
        name, help=brief, description=f"{summary} {details}", epilog=example
    )
    parser.set_defaults(command=run)
    if study:
        parser.add_argument("study", type=Path, metavar="STUDY", help=study)
    return parser.add_argument


def whole(low: int, high: int) -> Callable[[str], int]:
    """Make the type of an argument that is a whole number."""

    def parse(text: str) -> int:
        try:
            return checks.whole("it", float(text), low, high)
        except ValueError:
            message = f"must be a whole number from {low:,} to {high:,}, got {text!r}"
            raise argparse.ArgumentTypeError(message) from None

    return parse


def duration(text: str) -> float:
    """Read 90s, 30m, 2h or 1.5d as seconds."""
    if not (match := re.fullmatch(r"(\d+(?:\.\d+)?)([smhd])", text.strip().lower())):
        raise argparse.ArgumentTypeError(f"must be like 90s, 30m, 2h or 1d, got {text!r}")
    return float(match[1]) * SECONDS[match[2]]
