"""`askopt report`: one HTML file."""

import argparse
from pathlib import Path
from typing import Any

from askopt.cli.arguments import EITHER, add_command
from askopt.cli.opening import view_study
from askopt.cli.output import check_target, write_whole
from askopt.report.page import page


def register(commands: Any) -> None:
    """Add the command to the parser."""
    add = add_command(commands, "report", run, EITHER)
    add("-o", "--output", type=Path, metavar="FILE", help="where to (default: beside the study)")


def run(options: argparse.Namespace) -> None:
    """Write a study's best design, failures and plots as one HTML file.

    It works while the study runs. The plots need the ui extra.

    example: askopt report study.toml
    """
    target: Path = options.output or options.study.with_suffix(".html")
    check_target(target, options.study)
    optimizer, goals = view_study(options.study)
    optimizer.close()  # so that all parts show one moment of a running study
    title = f"{options.study.resolve().parent.name}/{options.study.name}"
    write_whole(target, page(optimizer, goals, title).encode(errors="xmlcharrefreplace"))
    print(target)
