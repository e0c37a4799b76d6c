"""What the commands' parsers share."""

import argparse
import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from askopt.core import InputError, checks, refusal

Command = Callable[[argparse.Namespace], object]

TOML = "the study.toml; its results are in the .db file beside it"
EITHER = "a study.toml, or a study file itself"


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


def add_revise(add: Any) -> None:
    """Add the flags that the commands share which open a study to write to it."""
    add("--revise", action="store_true", help="go on under changed variables, rules or goals")
    add("--keep-results", action="store_true", help="the edit of the set-up changes no output")


def add_csv_flags(add: Any) -> None:
    """Add the flags that say how the file was saved."""
    add(
        "--decimal",
        choices=".,",
        metavar="MARK",
        help="the decimal mark, . or , (default: found out)",
    )
    add("--encoding", metavar="NAME", help="such as cp1251 (default: found out)")


def named_words(words: list[str], names: Sequence[str], kind: str) -> dict[str, str]:
    """Read NAME=VALUE words, in any letter case. Either side may have a = of its own."""
    texts: dict[str, str] = {}
    for word in words:
        name, sign, text = word.rpartition("=")
        if not sign:
            raise refusal(f"Each {kind}", f"written as NAME=VALUE, such as {names[0]}=1.2", word)
        if name not in names and word.partition("=")[0] in names:
            name, _, text = word.partition("=")
        name = name if name in names else checks.one_of(f"Each {kind}", name.strip(), names)
        if texts.setdefault(name, text) != text:
            raise InputError(f"{name} is given twice, as {texts[name]} and as {text}.")
    return texts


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
    try:
        return checks.duration("it", text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be like 90s, 30m, 2h or 1d, got {text!r}") from None
