"""What the commands' parsers share."""

import argparse
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from askopt.core import checks

EITHER = "a study.toml, or a study file itself"
SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400}


def study_command(
    commands: Any,
    name: str,
    run: Callable[[argparse.Namespace], object],
    summary: str,
    details: str,
    example: str,
    study: str = "the study.toml; its results are in the .db file beside it",
) -> Callable[..., object]:
    """Add a command whose first argument is a study, and give the function that adds more."""
    parser = commands.add_parser(
        name,
        help=summary,
        description=f"{summary[0].upper()}{summary[1:]}. {details}",
        epilog=f"example: {example}",
    )
    parser.set_defaults(command=run)
    parser.add_argument("study", type=Path, metavar="STUDY", help=study)
    add: Callable[..., object] = parser.add_argument
    return add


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
