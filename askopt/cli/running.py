"""`askopt run`: the whole study, on this machine or on a Dask cluster."""

import argparse
import sys
from contextlib import ExitStack, closing
from typing import Any

from askopt.base.errors import NoResultError, ProgramError
from askopt.cli.arguments import add_command, add_revise, whole
from askopt.cli.opening import open_study
from askopt.cli.status import summary
from askopt.cli.study_toml import StudyToml, read_study
from askopt.cli.watching import live_page
from askopt.drivers.advice import Advice
from askopt.drivers.best_folders import BestFolders
from askopt.drivers.loop import Loop
from askopt.drivers.model_change import follow_model, model_of
from askopt.drivers.programs.fingerprints import changed
from askopt.drivers.progress import ProgressBar
from askopt.drivers.workers.dask_cluster import reaching
from askopt.drivers.workers.pools import MAX_WORKERS, pool_for
from askopt.drivers.workers.tasks import Outcome, ProgramTask
from askopt.study import Optimizer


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
    program, workers = study.program(), options.workers or study.workers
    with ExitStack() as stack:
        optimizer, reach = stack.enter_context(open_study(study, revise=options.revise)), None
        task = ProgramTask(program, study.problem, model_of(program))
        known = optimizer._stored and optimizer._stored.entry("model")
        busy = (
            not optimizer.done
            or optimizer.result is None
            or changed(known or program._fingerprint, program._fingerprint)
        )
        if (cluster := study.cluster) and busy:
            left = (optimizer.budget or MAX_WORKERS) - optimizer.evaluations
            reach = stack.enter_context(reaching(cluster, workers, left, _say))
        follow_model(
            optimizer,
            program,
            lambda: pool_for(task, 1, reach, _say),
            _say,
        )
        if not options.no_report:
            stack.enter_context(live_page(study, optimizer))
        with closing(ProgressBar(optimizer, False if options.quiet else None, plain=True)) as bar:
            try:
                _evaluate(study, optimizer, task, workers, reach, bar)
            except ProgramError as error:
                if error.doubt == "certain":
                    raise
                how = f"askopt tell {study.path} ID --failed REASON"
                raise ProgramError(f"{error} ({how})") from None
        if (
            optimizer.result is None
            and optimizer.done
            and 0 < optimizer.failures == optimizer.evaluations
        ):
            raise NoResultError(
                f"All {optimizer.evaluations:,} evaluations have failed. The last one: "
                f"{optimizer.history.reason[-1]}\nMend the simulator, and run again. "
                "If successes are merely rare, raise max_initial_failures."
            )
        print(summary(optimizer, study.goals))


def _evaluate(
    study: StudyToml,
    optimizer: Optimizer,
    task: ProgramTask,
    workers: int | None,
    reach: Any,
    bar: ProgressBar,
) -> None:
    folders = BestFolders(task.program)
    has_failed = False

    def say(text: str) -> None:
        bar.write(f"askopt: {text}")

    advice = Advice(task.program, study.problem, say)

    def on_result(outcome: Outcome) -> None:
        nonlocal has_failed
        if outcome.reason is not None and not has_failed:
            has_failed = True
            say(
                f"an evaluation has failed, and the study goes on. {outcome.reason}\n"
                "Further failures are only counted; askopt export has every reason."
            )
        advice.note(outcome)
        folders.tidy(optimizer)
        bar.update()

    def loop() -> None:
        pool = pool_for(task, workers, reach, say)
        Loop(optimizer, pool, on_result, synchronous=study.synchronous, say=say).run()

    loop()
    # Last of all, so that the jobs which have them get every chance to finish.
    stored = None if optimizer.done else optimizer._stored
    if asked := stored and stored.release(lambda candidate: candidate.holder is None):
        say(f"running {asked:,} that askopt ask handed out.")
        loop()


def _say(text: str) -> None:
    print(f"askopt: {text}", file=sys.stderr)
