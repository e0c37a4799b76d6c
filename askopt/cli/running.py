"""`askopt run`: the whole study, on this machine or on a Dask cluster."""

import argparse
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

import attrs

from askopt.base.errors import ProgramError
from askopt.cli.arguments import add_command, add_revise, whole
from askopt.cli.opening import naming_the_flag
from askopt.cli.study_toml import read_study
from askopt.cli.watching import live_page
from askopt.drivers.driver import no_result
from askopt.drivers.workers.pools import MAX_WORKERS
from askopt.drivers.workers.tasks import Outcome
from askopt.report.summary import summary
from askopt.study import Status


def register(commands: Any) -> None:
    """Add the command to the parser."""
    add = add_command(commands, "run", run)
    add(
        "--workers",
        type=whole(1, MAX_WORKERS),
        metavar="N",
        help="evaluations at once (default: as in the file)",
    )
    add("--quiet", action="store_true", help="show no progress")
    add("--no-report", action="store_true", help="do not keep study.html up to date")
    add_revise(add)


def run(options: argparse.Namespace) -> None:
    """Run or resume a study.

    Each result is on disk as soon as it is in, so after Ctrl-C or a kill the same command carries
    on. Raise the budget in the file to go further. Many may run one study at once, as the jobs of
    an array do. With the ui extra, study.html beside the file shows the progress in a browser.

    example: askopt run study.toml --workers 8
    """
    study = read_study(options.study)
    failures: list[Outcome] = []

    def on_failure(outcome: Outcome, say: Callable[[str], object]) -> None:
        if not failures:
            failures.append(outcome)
            say(
                f"an evaluation has failed, and the study goes on. {outcome.reason}\n"
                "Further failures are only counted; askopt export has every reason."
            )

    with naming_the_flag(study):
        try:
            optimizer = attrs.evolve(study.driver, workers=options.workers or study.workers).run(
                revise=options.revise,
                keep_results=options.keep_results,
                progress=False if options.quiet else None,
                on_failure=on_failure,
                during=lambda own: nullcontext() if options.no_report else live_page(study, own),
            )
        except ProgramError as error:
            how = f" (askopt tell {study.path} ID --failed REASON)" * (error.doubt != "certain")
            raise ProgramError(f"{error}{how}") from None
    if optimizer.result is None and optimizer.status is Status.ALL_FAILED:
        raise no_result(optimizer)
    print(summary(optimizer))
