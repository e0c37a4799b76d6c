"""`askopt check`: one run, and what it shows about the set-up."""

import argparse
import math
import shlex
import shutil
import time
from datetime import timedelta
from pathlib import Path
from typing import Any

from askopt.cli.arguments import add_command
from askopt.cli.study_toml import StudyToml, read_study
from askopt.core import OBJECTIVE
from askopt.core.goals.series import tally
from askopt.drivers.advice import Advice
from askopt.drivers.programs.outputs.remarks import account_of
from askopt.drivers.programs.solver import Evaluation, Solver
from askopt.drivers.stepping import trial_design
from askopt.study import Candidate
from askopt.study.results.result import shown_value

FOLDER = "check"
MAX_LINES = 40  # of one template


def register(commands: Any) -> None:
    """Add the command to the parser."""
    add_command(commands, "check", run)


def run(options: argparse.Namespace) -> None:
    """Run one design outside the study, to check the set-up.

    It shows what was written, where each output came from, and what looks wrong. The design is the
    starting one, or else the middle of the bounds.

    example: askopt check study.toml
    """
    study = read_study(options.study)
    solver, warnings = study.solver(), list[str]()
    advice, candidate = Advice(solver, study.problem, warnings.append), trial_design(study.driver)
    params = solver.inputs.as_written(candidate.params)
    print(
        "design:", ", ".join(f"{name} = {shown_value(v)}" for name, v in params.items()), flush=True
    )
    shutil.rmtree(solver.policy.folder / FOLDER, ignore_errors=True)
    try:
        _show_inputs(solver, candidate)
        began = time.monotonic()
        evaluation = solver.evaluate(candidate, name=FOLDER, keep="all")
        seconds = time.monotonic() - began
        if evaluation.error:
            raise evaluation.error
        _show_outputs(solver, evaluation)
        advice.note(study.problem.points(params), evaluation.reading.warnings)
        _show_costs(study, evaluation.folder, seconds)
    finally:
        print(
            *(f"warning: {text}" for text in warnings),
            sep="\n",
            end="\n" * bool(warnings),
            flush=True,
        )
    print(f"Next: askopt run {study.path}")


def _show_inputs(solver: Solver, candidate: Candidate) -> None:
    recipe, values = solver.recipe, solver.values(candidate)
    for name in solver.reader.derived.nodes:
        print(f"derived: {name} = {shown_value(values[name])}")
    filled = recipe.filled(solver.inputs, values)
    for command, words in zip(recipe.commands, filled.commands, strict=True):
        print("command:", shlex.join(words), *[f"< {command.stdin}"] * bool(command.stdin))
    for name, text in filled.templates.items():
        template = recipe.templates[name]
        pairs = enumerate(zip(template.text.splitlines(), text.splitlines(), strict=False), 1)
        lines = [f"  {number:>5}  {new[:200]}" for number, (old, new) in pairs if old != new]
        more = [f"  ... and {len(lines) - MAX_LINES:,} more lines"] * (len(lines) > MAX_LINES)
        print(f"filled in {name}:", *lines[:MAX_LINES], *more, sep="\n", flush=True)


def _show_outputs(solver: Solver, evaluation: Evaluation) -> None:
    goals, reading, (outputs, row, _) = solver.problem.goals, evaluation.reading, evaluation.scored
    print("outputs:")
    for name, rule in solver.reader.rules.items():
        if rule.is_curve:
            x = outputs[name][0]
            shown_x = goals.fit[name].shown if name in goals.fit else "{:g}".format
            shown = f"{len(x):,} points, x from {shown_x(x.min())} to {shown_x(x.max())}"
        else:
            shown = goals.shown(name, outputs[name]) if name in outputs else "no value"
        source = [f"from {rule.expression}"]
        if name in reading.sources:
            source = account_of(reading.sources[name], evaluation.folder)
        print(f"  {name} = {shown}", *source, sep="\n      ")
    if goals.n_residuals:
        print(f"{goals.objectives[0]} = {row[OBJECTIVE]:.8g}, over {goals.n_residuals:,} points")
    for name, series in goals.fit.items():
        print(f"  {name}: {tally(series.roles)}")
    for limit, overshoot in zip(goals.limits, solver.problem.layout.overshoot(row), strict=True):
        print(f"constraint: {limit} is {'broken' if overshoot > 0 else 'met'}")


def _show_costs(study: StudyToml, folder: Path, seconds: float) -> None:
    budget, workers = int(study.settings["budget"]), study.workers or 1
    size = sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
    duration = timedelta(seconds=math.ceil(seconds * math.ceil(budget / workers)))
    disk = f"{_bytes(size)} of disk for each folder that is kept"
    if study.simulator.get("keep", "all").lower() == "all":
        disk = f"{_bytes(budget * size)} of disk"
    print(f"The run took {seconds:.3g} s, and is in {folder}.")
    team = f"{workers} worker{'s' * (workers > 1)}"
    print(f"{budget:,} such runs on {team} take about {duration}, and {disk}.")


def _bytes(count: int) -> str:
    return f"{count / 1e6:,.1f} MB" if count >= 1e6 else f"{math.ceil(count / 1e3)} kB"
