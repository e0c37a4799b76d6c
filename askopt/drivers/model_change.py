"""Keeping a stored study in step with the program that it is run with."""

from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from askopt.core import Problem, ProgramError
from askopt.core.expressions.formulas import NoValue
from askopt.drivers.best_folders import discard
from askopt.drivers.programs import fingerprints
from askopt.drivers.programs.program import Program
from askopt.drivers.signals import terminating_cleanly
from askopt.drivers.workers.pools import Pool
from askopt.drivers.workers.tasks import Outcome
from askopt.study import Candidate, Optimizer
from askopt.study.arguments import parts_of
from askopt.study.results.log import Rows
from askopt.study.storage.revision import AS_TOLD, Revision

SAME = 1e-9  # outputs that differ by less are the same, but for the order of a threaded sum


def model_of(program: Program) -> str:
    """Give one digest of a program's whole set-up."""
    return fingerprints.of_parts({"": sorted(program._fingerprint.items())})[""]


def rescoring(program: Program, problem: Problem) -> Revision:
    """Make the revision that scores each result anew from its recorded outputs."""

    def score(rows: Rows, row: int, params: dict[str, Any]) -> Any:
        if not (outputs := rows.recorded(row)):  # it was added as numbers
            return AS_TOLD
        try:
            values = program._values(problem, params)
            return program._scored(
                program._outputs.completed(outputs, program._bind(problem)[1], values), problem
            )
        except (KeyError, NoValue):
            return None

    return Revision(score=score)


def follow_model(
    optimizer: Optimizer, program: Program, pool: Callable[[], Pool], say: Callable[[str], object]
) -> None:
    """Notice a changed set-up, and run the best design again to see whether it matters."""
    if not (stored := optimizer._stored):
        return None
    now, before = program._fingerprint, stored.entry("model")
    changes = ", ".join(fingerprints.changed(before or now, now))
    log, result = optimizer._run.ledger.log, optimizer.result
    gave_up = optimizer.done and 0 < optimizer.failures == optimizer.evaluations
    stale = Revision(entries={"model": now}, stale=True)
    if changes and result is None and len(log):
        say(f"The set-up has changed: {changes}. The earlier runs are set aside.")
        return optimizer._amend(stale)
    if changes and result and optimizer.problem.noisy:
        say(
            f"The set-up has changed: {changes}. With noise, one run cannot show whether that "
            "matters, so the study goes on with its earlier results. If it does, start a new study."
        )
    elif (changes and result) or (gave_up and result is None):
        row = log.best() or 0
        say(
            f"The set-up has changed: {changes}. The best design is run again."
            if changes
            else "Every run has failed. The first design is run again, in case that is mended."
        )
        id, x = max(int(log.ids(row, row + 1)[0]), 0), log.x(row, row + 1)[0]
        outcome = _run_alone(pool(), Candidate(id, x, id, optimizer._run.origin))
        if difference := _difference(optimizer, row, outcome):
            say(f"{difference}. The earlier results stay in the history, but cannot be the answer.")
            optimizer._amend(stale)
            if outcome.reason is None:
                f, ineq, eq = parts_of(outcome.value, optimizer.problem.n_objectives)
                optimizer.add(outcome.x or x, f, ineq=ineq, eq=eq, info=outcome.info)
            return None
        if outcome.reason is None and outcome.info.folder:
            discard(Path(outcome.info.folder))
        if changes:
            say("Its outputs are the same, so the earlier results stand.")
    return stored.set_entry("model", now) if before != now else None


def _run_alone(pool: Pool, candidate: Candidate) -> Outcome:
    with terminating_cleanly(), closing(pool):
        pool.submit(candidate)
        while not (ended := pool.finished(wait=True)):
            pass
    outcome, error = ended[0][1], ended[0][1].error
    if error and (outcome.fatal or (isinstance(error, ProgramError) and error.doubt)):
        raise error  # a broken set-up shows nothing about the earlier results
    return outcome


def _difference(optimizer: Optimizer, row: int, outcome: Outcome) -> str | None:
    rows = optimizer._run.ledger.log.since(row).only([0])
    if outcome.reason is not None or rows.reasons:
        return (
            None
            if rows.reasons and outcome.reason
            else "It now " + ("fails" if outcome.reason else "succeeds")
        )
    before, now = rows.recorded(0), outcome.info.named
    if not (shared := [name for name in before if name in now]):
        return "No outputs are recorded to compare it with"
    for name in shared:
        old, new = np.asarray(before[name], dtype=float), np.asarray(now[name], dtype=float)
        if old.shape != new.shape or not np.allclose(old, new, rtol=SAME, atol=0):
            return (
                f"Its {name} is now {new:g}, not {old:g}"
                if old.ndim == new.ndim == 0
                else f"Its {name} has changed"
            )
    return None
