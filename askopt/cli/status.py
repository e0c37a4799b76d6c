"""`askopt status` and `askopt export`: looking at a study."""

import argparse
import io
import json
import math
import sys
import time
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from askopt.cli.arguments import EITHER, study_command
from askopt.cli.opening import check_not_the_study, pending_of, view_study
from askopt.cli.study_toml import read_study
from askopt.drivers.goals import Goals
from askopt.study import export as tables
from askopt.study.optimizer import Optimizer
from askopt.study.result import Result, headline, section, variables_section
from askopt.study.status import Status


def register(commands: Any) -> None:
    """Add both commands to the parser."""
    add = study_command(
        commands,
        "status",
        status,
        "show a study's progress and its best design",
        "It works while the study runs.",
        "askopt status study.toml --json",
        EITHER,
    )
    add("--json", action="store_true", help="print one JSON object")
    add("--pending", action="store_true", help="list the candidates that are out, with their ages")

    add = study_command(
        commands,
        "export",
        export,
        "write every result as CSV or JSON",
        "There is a row for each evaluation, with the variables, the outputs and why it failed.",
        "askopt export study.toml -o runs.csv",
        EITHER,
    )
    add("-o", "--output", type=Path, metavar="FILE", help="where to (default: standard output)")
    add("--format", choices=("csv", "json"), help="(default: by the file's suffix, or else csv)")
    add(
        "--json",
        dest="format",
        action="store_const",
        const="json",
        help="the same as --format json",
    )


def status(options: argparse.Namespace) -> None:
    """Print the counts and the best design."""
    if options.study.suffix.lower() == ".toml":
        read_study(options.study)  # a slip in the file is best found early
    optimizer, goals = view_study(options.study)
    with optimizer:
        listed = _pending(optimizer) if options.pending else []
    # Closed, it no longer follows a running study, so all figures are of one moment.
    if options.json:
        more = {"candidates": listed} if options.pending else {}
        print(json.dumps(_plain(_record(optimizer, goals) | more)))
        return
    print(summary(optimizer, goals))
    for entry in listed:
        age = timedelta(seconds=round(entry["seconds"]))
        print(f"pending {entry['id']}: {entry['state']} for {age}, {json.dumps(entry['params'])}")


def export(options: argparse.Namespace) -> None:
    """Print or write the history."""
    target: Path | None = options.output
    if target:
        check_not_the_study(target, options.study)
    optimizer, goals = view_study(options.study)
    optimizer.close()  # so that all columns are of one moment of a running study
    table = tables.columns(optimizer.history, goals.columns(optimizer.history))
    table[next(reversed(table))] = [
        None if isinstance(note, dict) and list(note) == goals.outputs else note
        for note in optimizer.history.info
    ]
    text = io.StringIO(newline="")
    if (options.format or (target and target.suffix.lower()[1:])) == "json":
        rows = (dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True))
        text.write("[" + ",\n".join(json.dumps(_plain(row)) for row in rows) + "]\n")
    else:
        tables.write_csv(table, text)
    data = text.getvalue().encode(errors="backslashreplace")
    if target:
        target.write_bytes(data)
    else:
        sys.stdout.flush()
        sys.stdout.buffer.write(data)  # UTF-8 whatever the terminal's code page


def summary(optimizer: Optimizer, goals: Goals) -> str:
    """Describe a study in the terms of its study.toml."""
    of_budget = f" of {optimizer.budget:,}" if optimizer.budget else ""
    imported = np.count_nonzero(optimizer.history.added)
    counts = (
        f"{optimizer.evaluations:,}{of_budget} evaluations, {optimizer.failures:,} failed, "
        f"{len(optimizer.pending):,} pending" + f", {imported:,} imported" * bool(imported)
    )
    state = optimizer.status
    lines = [f"{counts}: {state}" if state is not Status.RUNNING else counts]
    if (result := optimizer.result) is None:
        return "\n".join([*lines, "No result yet."])
    lines.append(f"found by {result.found_by}")
    outputs, limits = _outputs(result, goals), []
    excesses = [*result.ineq, *np.abs(result.eq) - optimizer.problem.eq_tolerance]
    for limit, excess in zip(goals.limits, excesses, strict=True):
        text = f"{outputs[limit.output]:.8g}, limit {limit.relation} {limit.value:.8g}"
        limits.append((limit.output, text + "  (broken)" * bool(excess > 0)))
    return "\n".join(
        [
            *headline(result, goals.objective),
            *lines,
            *variables_section(result),
            *section("constraints", limits),
        ]
    )


def _outputs(result: Result, goals: Goals) -> dict[str, float]:
    return goals.outputs_at(result.f, [*result.ineq.tolist(), *result.eq.tolist()])


def _record(optimizer: Optimizer, goals: Goals) -> dict[str, Any]:
    best = None
    if result := optimizer.result:
        names = "params", "f", "feasible", "violation", "found_by"
        best = {name: getattr(result, name) for name in names}
        best["outputs"] = {name: float(f"{v:.15g}") for name, v in _outputs(result, goals).items()}
        if optimizer.problem.noisy:
            best |= {name: getattr(result, name) for name in ("samples", "interval", "confirmed")}
    return {
        "status": optimizer.status,
        "done": optimizer.done,
        "budget": optimizer.budget,
        "evaluations": optimizer.evaluations,
        "failures": optimizer.failures,
        "pending": len(optimizer.pending),
        "imported": np.count_nonzero(optimizer.history.added),
        "best": best,
    }


def _pending(optimizer: Optimizer) -> list[dict[str, Any]]:
    rows = {row.id: row for row in pending_of(optimizer)}
    abandoned = set(optimizer.abandoned.ids.tolist())
    return [
        {
            "id": c.id,
            "state": "abandoned"
            if c.id in abandoned
            else "running"
            if rows[c.id].holder
            else "asked",
            "seconds": round(max(time.time() - rows[c.id].since, 0), 1),
            "params": c.params,
        }
        for c in optimizer.pending
        if c.id in rows
    ]


def _plain(value: Any) -> Any:
    """Give what strict JSON holds: null for NaN and infinity."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else str(value)
