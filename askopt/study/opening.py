"""Making a study, or resuming a stored one under what the caller has today."""

import warnings
from contextlib import ExitStack, closing
from os import PathLike

import numpy as np

from askopt.algorithms import Sweep
from askopt.base.errors import ResumeWarning, SetupWarning
from askopt.core import Algorithm, InputError, Problem
from askopt.study.algorithm_record import Absent
from askopt.study.results.log import OUTDATED, UNSCORED
from askopt.study.results.set_ups import SetUp, SetUps
from askopt.study.revision.reviser import Reviser
from askopt.study.revision.revision import Revision
from askopt.study.run import Run
from askopt.study.settings import Settings
from askopt.study.storage.header import Header
from askopt.study.storage.salvage import supply_lost_entries
from askopt.study.storage.saving import write_run
from askopt.study.storage.snapshot import begin_anew
from askopt.study.storage.stored_study import StoredStudy
from askopt.study.study import Notice, Study


def opened(
    path: str | PathLike[str] | None,
    problem: Problem | None,
    algorithm: Algorithm | None,
    given: Settings,
    revision: Revision = Revision(),  # noqa: B008
) -> Study:
    """Give the study, in memory if there is no `path`. No `problem` means the stored one."""
    if path is None and problem:
        if revision.allowed or revision.keep_results:
            word = "revise" if revision.allowed else "keep_results"
            raise InputError(f"{word}=True needs the path of the study to revise.")
        return Study(_new_run(problem, algorithm, given, revision))
    study = StoredStudy(path or "", create=problem is not None)
    try:
        _resume(study, problem, algorithm, given, revision)
    except BaseException:
        study.close()
        raise
    return study


def compared(path: str | PathLike[str], problem: Problem | None = None) -> tuple[Study, str | None]:
    """Read a study without changing it, and say how `problem` differs from its own."""
    with ExitStack() as unless_all_is_well, warnings.catch_warnings():
        warnings.simplefilter("ignore", ResumeWarning)  # they are about searching on
        study = unless_all_is_well.enter_context(closing(StoredStudy(path, create=False)))
        with (file := study.file).transaction(write=False):
            file.verify()
            header, difference = Header(file), None
            if problem and not header.describes(problem):
                difference = Reviser(file, problem, Revision()).difference()
            study.read(None if difference else problem, None, SetUp())
        unless_all_is_well.pop_all()
    return study, difference


def revise_in_place(study: Study, revision: Revision) -> Notice | None:
    """Revise a stored study that is open, under the same problem."""
    if not isinstance(study, StoredStudy):
        return None
    with study.rewriting() as file:
        return Reviser(file, study.run.problem, revision).revise(study.run.algorithm, Settings())


def _new_run(
    problem: Problem, algorithm: Algorithm | None, given: Settings, revision: Revision
) -> Run:
    run = Run(problem, algorithm, given)
    run.check_requirements()
    run.ledger.log.set_ups = SetUps(SetUps().following(revision.set_up).today)
    return run


def _resume(
    study: StoredStudy,
    problem: Problem | None,
    algorithm: Algorithm | None,
    given: Settings,
    revision: Revision,
) -> None:
    file = study.file
    with file.transaction(write=False):
        if not (blank := file.is_blank):
            file.verify()
        is_incomplete = blank or file.lost_entries()
    if is_incomplete and problem:
        fresh = _new_run(problem, algorithm, given, revision)
        with file.transaction(write=True):
            if file.is_blank:  # unless another process came first
                write_run(fresh, file)
            elif file.lost_entries():
                supply_lost_entries(file, fresh)

    with file.transaction(write=False):
        header = Header(file)
    problem, judged_otherwise = problem and header.resolved(problem), False
    is_same = not problem or (
        header.describes(problem)
        and header.set_ups.following(revision.set_up) == header.set_ups
        and not (revision.keep_results or problem.goals.score)
    )
    if is_same:
        study.read(problem, algorithm, revision.set_up)
        judged_otherwise = bool(problem) and _judges_otherwise(study.run)
    if problem and (judged_otherwise or not is_same):
        with file.transaction(write=True):  # it compares again, as another process may come first
            reviser = Reviser(file, problem, revision, judged_otherwise)
            study.notice = reviser.revise(algorithm, given)
        study.read(problem, algorithm, revision.set_up)
    _take_settings(study, given, header.settings.budget if algorithm is None else None)
    if given.explain and not header.settings.explain and (short := study.run.short_to_explain):
        warnings.warn(
            f"explain needs up to {short:,} more evaluation(s) than the budget has left. Raise the "
            f"budget to {(study.run.settings.budget or 0) + short:,}.",
            SetupWarning,
            stacklevel=4,
        )


def _judges_otherwise(run: Run) -> bool:
    """A file cannot hold a function in `require`, so it is known by its verdicts on the points."""
    problem, ledger = run.problem, run.ledger
    if all(isinstance(rule, str) for rule in problem.require):
        return False
    judged, unfit = problem.misfits(ledger.log.x(0, len(ledger.log))), ledger.log.unfit
    same = all(unfit.get(row) in (OUTDATED, UNSCORED) for row in judged.keys() ^ unfit.keys())
    pending = run.batch(list(ledger.pending) if ledger.log.revised_at is None else [])
    return not same or bool(problem.misfits(np.vstack([run.search.queued_points(), pending.x])))


def _take_settings(study: StoredStudy, given: Settings, swept_with: int | None) -> None:
    """A larger budget than it was `swept_with` takes a finished sweep on to the default."""
    run, ledger = study.run, study.run.ledger
    has_swept = ledger.evaluations == swept_with or (run.search.finished and not ledger.pending)
    goes_on = isinstance(run.algorithm, Sweep) and has_swept and swept_with is not None
    goes_on = goes_on and given.budget not in (None, swept_with)
    if run.settings.overridden(given) == run.settings and not goes_on:
        return
    with study.writing():
        settings = Header(study.file).merged(given, ledger.spent)
        if isinstance(run.algorithm, Absent):
            raise InputError(run.algorithm.message)
        run.change(settings)
        if goes_on:
            run.use(None)
            begin_anew(run, study.file, study.file.pending())
