"""A study in words and as data: what `askopt status` prints, and `askopt run` ends with."""

import time
from collections import Counter
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from askopt.core.goals import Goals
from askopt.study import Optimizer, Result, Status, log_of, study_of
from askopt.study.explanation.explanation import Explanation
from askopt.study.explanation.surroundings import Finding
from askopt.study.explanation.words import run_name
from askopt.study.results.front import FrontPoint
from askopt.study.results.log import OUTDATED, UNSCORED
from askopt.study.results.outputs import rows_at
from askopt.study.results.result import design_sections, front_section, headline
from askopt.study.results.sources import REPEAT
from askopt.study.run import Run

UNFIT = {OUTDATED: "of an earlier model", UNSCORED: "without an output that the goals need"}
MISFIT = "outside the bounds, steps or requirements"


def summary(optimizer: Optimizer) -> str:
    """Describe a study."""
    state, run = optimizer.status, study_of(optimizer).run
    of_budget = f" of {optimizer.budget:,}" if optimizer.budget else ""
    counts = [f"{optimizer.evaluations:,}{of_budget} evaluations"]
    counts += [
        f"{n:,} {what}" for what, n in tallies(run).items() if n or what in ("failed", "pending")
    ]
    lines = [", ".join(counts) + f": {state}" * (state is not Status.RUNNING)]
    lines += [state.advice] * (state in (Status.TIME_LIMIT, Status.STALLED))
    lines += unsearched(run)
    if (result := optimizer.result) is None:
        return "\n".join([*lines, "No result yet."])
    lines.append(origin(result) + f", in {result.folder}" * bool(result.folder))
    parts = *design_sections(result), *front_section(result), repr(result.explanation)
    return "\n".join([*headline(result), *lines, *parts])


def unsearched(run: Run) -> list[str]:
    """Say so if today's set-up has had its repeats alone."""
    applies = run.status() is Status.BUDGET_SPENT and not run.has_searched
    return ["The budget was spent on an earlier set-up. Raise it to search again."] * applies


def tallies(run: Run) -> dict[str, int]:
    """Count the runs of each kind that is not simply an evaluation that counts."""
    ledger, log = run.ledger, run.ledger.log
    ids = log.ids(0, len(log))
    unfit = Counter(UNFIT.get(reason, MISFIT) for reason in log.unfit.values())
    return {
        "failed": ledger.failures,
        "pending": len(ledger.pending),
        "imported": int((ids < 0).sum()),
        "repeated": sum(log.sources.of(id) == REPEAT for id in ledger.free & set(ids.tolist())),
    } | {what: unfit[what] for what in (MISFIT, *UNFIT.values())}


def origin(result: Result) -> str:
    """Say which run the best design was, and what proposed it."""
    found = (
        "an earlier set-up's design, run again"
        if result.found_by == REPEAT
        else f"found by {result.found_by}"
    )
    if result.id is not None:
        return f"{run_name(result.id)}, {found}"
    ids = result.history.id[rows_at(log_of(result.history), result.x)].tolist()
    others = f" and {len(ids) - 1:,} more" * (len(ids) > 1)
    return f"{run_name(ids[-1]) if ids else 'a mean'}{others}, {found}"


def record(optimizer: Optimizer) -> dict[str, Any]:
    """Describe a study as plain data."""
    best, goals, counts = None, optimizer.problem.goals, tallies(study_of(optimizer).run)
    if result := optimizer.result:
        names = "feasible", "violation", "found_by"
        best = _design(result, goals) | {name: getattr(result, name) for name in names}
        best |= _explained(result.explanation) | (_fit(result) if len(result.residuals) else {})
        if start := result.start:
            best["start"] = {"params": start.params, "f": start.f, "feasible": start.feasible}
            best["gain"] = result.gain
        if optimizer.problem.noisy:
            best |= {name: getattr(result, name) for name in ("samples", "interval", "confirmed")}
    front = [_design(point, goals) for point in (result.front if result else ())]
    several = {"objectives": goals.objectives, "front": front}
    return {
        "status": optimizer.status,
        "advice": optimizer.status.advice,
        "done": optimizer.done,
        "budget": optimizer.budget,
        "evaluations": optimizer.evaluations,
        "failures": optimizer.failures,
        "pending": len(optimizer.pending),
        "imported": counts["imported"],
        "repeated": counts["repeated"],
        "unfit": int((~optimizer.history.fits).sum()),
        "outdated": counts[UNFIT[OUTDATED]],
        "best": best,
        "units": dict(goals.units),
        **(several if len(goals.objectives) > 1 else {}),
    }


def _design(point: Result | FrontPoint, goals: Goals) -> dict[str, Any]:
    given = goals.outputs_at(np.hstack([point.f, point.ineq, point.eq]).tolist()) | point.outputs
    outputs = {n: float(f"{v:.15g}") for n, v in given.items() if isinstance(v, int | float)}
    known = {"id": point.id, "params": point.params, "f": point.f}
    return known | {"outputs": outputs, "folder": point.folder}


def _explained(explanation: Explanation) -> dict[str, Any]:
    def figures(part: Callable[[dict[str, Finding]], dict[str, Any]]) -> dict[str, Any]:
        return {
            "sensitivity": {name: part(row) for name, row in explanation.slopes.items()},
            "prices": part(explanation.prices),
            "uncertainty": part(explanation.errors),
        }

    limits = [
        {"kind": each.kind, "name": each.name, "state": each.state, "price": each.price.value}
        for each in explanation.limits
    ]
    return figures(lambda row: {name: each.value for name, each in row.items()}) | {
        "withheld": figures(lambda row: {n: each.reason for n, each in row.items() if each.reason}),
        "ranges": figures(lambda row: {n: each.between for n, each in row.items() if each.between}),
        "limits": limits,
        "inseparable": explanation.inseparable,
        "warnings": explanation.warnings,
        "outlook": attrs.asdict(explanation.outlook),
    }


def _fit(result: Result) -> dict[str, Any]:
    series = {
        name: each.counts | {"share": each.share, "x": each.x}
        for name, each in result.series.items()
    }
    figures = {name: getattr(result, name) for name in ("covariance", "correlation", "bands")}
    figures["why_no_bands"] = result.explanation.why_no_bands
    return figures | {"scores": result.scores, "series": series}


def pending(optimizer: Optimizer) -> list[dict[str, Any]]:
    """Describe the candidates that are out. The study must be open."""
    rows = {row.id: row for row in study_of(optimizer).pending_rows()}
    states = {id: "running" if row.holder else "asked" for id, row in rows.items()}
    states |= dict.fromkeys(optimizer.abandoned.ids.tolist(), "abandoned")
    return [
        {
            "id": c.id,
            "state": states[c.id],
            "seconds": round(max(time.time() - rows[c.id].since, 0), 1),
            "params": c.params,
        }
        for c in optimizer.pending
        if c.id in rows
    ]
