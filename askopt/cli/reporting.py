"""`askopt report`: one HTML file."""

import argparse
import sys
from contextlib import suppress
from html import escape
from pathlib import Path
from typing import Any

from askopt.base.errors import InputError, MissingExtraError
from askopt.cli.arguments import EITHER, add_command
from askopt.cli.opening import view_study
from askopt.cli.output import check_target, write_whole
from askopt.cli.status import summary
from askopt.cli.study_toml import StudyToml, read_study
from askopt.drivers.programs.goals import Goals
from askopt.report.figures import Curves
from askopt.report.page import OPENING, page


def register(commands: Any) -> None:
    """Add the command to the parser."""
    add = add_command(commands, "report", run, EITHER)
    add("-o", "--output", type=Path, metavar="FILE", help="where to (default: beside the study)")


def run(options: argparse.Namespace) -> None:
    """Write a study's answer, its explanation, charts and runs as one HTML file.

    It works while the study runs. Without the ui extra, the page is plain text.

    example: askopt report study.toml
    """
    target: Path = options.output or options.study.with_suffix(".html")
    check_target(target, options.study)
    optimizer, goals = view_study(options.study)
    optimizer.close()  # so that all parts show one moment of a running study
    try:
        text = page(optimizer._run, goals, title_of(options.study), _measured(options.study, goals))
    except MissingExtraError as error:
        print(f"askopt: {error}", file=sys.stderr)
        plain = escape(f"{summary(optimizer, goals)}\n\n{error}")
        text = f'{OPENING}content="width=device-width">\n<pre>{plain}</pre>\n</html>\n'
    write_page(target, text)
    print(target)


def title_of(study: Path) -> str:
    """Name a study by its folder and its file."""
    return f"{study.resolve().parent.name}/{study.name}"


def write_page(target: Path, text: str) -> None:
    """Replace the page in one step, so that a browser never sees half of it."""
    write_whole(target, text.encode(errors="xmlcharrefreplace"))


def curves_of(study: StudyToml) -> Curves:
    """Read a fit's measurements."""
    if not study.goals.fit:
        return {}
    outputs = study.program(needed=False)._outputs
    names = {name: rule.x for name, rule in outputs.rules.items() if isinstance(rule.x, str)}
    return {name: (names.get(name, "x"), data) for name, data in outputs.fit.items()}


def _measured(path: Path, goals: Goals) -> Curves:
    """Read a fit's measurements, if study.toml still names those that the runs were fitted to."""
    with suppress(InputError, OSError):
        if goals.fit and (study := read_study(path.with_suffix(".toml"))).goals.fit == goals.fit:
            return curves_of(study)
    return {}
