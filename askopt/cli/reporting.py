"""`askopt report`: one HTML file."""

import argparse
import sys
from html import escape
from pathlib import Path
from typing import Any

from askopt.base.errors import MissingExtraError
from askopt.cli.arguments import EITHER, add_command
from askopt.cli.opening import view_study
from askopt.cli.output import check_target, write_whole
from askopt.report.page import OPENING, page
from askopt.report.summary import summary
from askopt.study import study_of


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
    optimizer, remarks = view_study(options.study)
    optimizer.close()  # so that all parts show one moment of a running study
    try:
        text = page(study_of(optimizer).run, title_of(options.study), remarks)
    except MissingExtraError as error:
        print(f"askopt: {error}", file=sys.stderr)
        plain = escape("\n\n".join([*remarks, summary(optimizer), str(error)]))
        text = f'{OPENING}content="width=device-width">\n<pre>{plain}</pre>\n</html>\n'
    write_page(target, text)
    print(target)


def title_of(study: Path) -> str:
    """Name a study by its folder and its file."""
    return f"{study.resolve().parent.name}/{study.name}"


def write_page(target: Path, text: str) -> None:
    """Replace the page in one step, so that a browser never sees half of it."""
    write_whole(target, text.encode(errors="xmlcharrefreplace"))
