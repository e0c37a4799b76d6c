"""`askopt check`: one run, and what it shows about the set-up."""

import argparse
import math
import shlex
import shutil
import time
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from askopt.cli.arguments import add_command
from askopt.cli.study_toml import StudyToml, read_study
from askopt.core import Scaling
from askopt.drivers.advice import Advice
from askopt.drivers.programs.program import Evaluation, Program
from askopt.drivers.workers.tasks import Outcome
from askopt.study.arguments import read_start
from askopt.study.candidates import Candidate, Origin
from askopt.study.results.result import shown_value
from askopt.tables.encodings import chunks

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
    program, problem, warnings = study.program(), study.problem, list[str]()
    advice, candidate = Advice(program, problem, warnings.append), _candidate(study)
    params = program.as_written(candidate)
    print(
        "design:", ", ".join(f"{name} = {shown_value(v)}" for name, v in params.items()), flush=True
    )
    shutil.rmtree(program._folder / FOLDER, ignore_errors=True)
    try:
        _show_inputs(program, candidate, params)
        began = time.monotonic()
        evaluation = program._evaluate(candidate, name=FOLDER, keep="all")
        seconds = time.monotonic() - began
        _show_outputs(study, program, evaluation)
        advice.note(
            Outcome(x=problem.points(params)[0].tolist(), warnings=evaluation.reading.warnings)
        )
        _show_costs(study, evaluation.folder, seconds)
    finally:
        print(
            *(f"warning: {text}" for text in warnings),
            sep="\n",
            end="\n" * bool(warnings),
            flush=True,
        )
    print(f"Next: askopt run {study.path}")


def _candidate(study: StudyToml) -> Candidate:
    problem = study.problem
    designs, _ = read_start(problem, study.settings.get("x0"), resumes=True)
    if not len(designs):
        scaling = Scaling(problem)
        middle, allowed = np.full((1, scaling.space.size), 0.5), scaling.space.allowed
        designs = scaling.to_user(
            allowed.repaired(middle, np.random.default_rng(0)) if allowed else middle
        )
    return Candidate(0, designs[0], 0, Origin(problem, 0))


def _show_inputs(program: Program, candidate: Candidate, params: dict[str, Any]) -> None:
    inputs, _ = program._bind(candidate._problem)
    values = program._values(candidate._problem, params, candidate.id, candidate.seed)
    for name in inputs.derived.nodes:
        print(f"derived: {name} = {shown_value(values[name])}")
    set_up = program._set_up
    filled = set_up.filled(inputs, values)
    for command, words in zip(set_up.commands, filled.commands, strict=True):
        print("command:", shlex.join(words), *[f"< {command.stdin}"] * bool(command.stdin))
    for name, text in filled.templates.items():
        template = set_up.templates[name]
        pairs = enumerate(zip(template.text.splitlines(), text.splitlines(), strict=False), 1)
        lines = [f"  {number:>5}  {new[:200]}" for number, (old, new) in pairs if old != new]
        more = [f"  ... and {len(lines) - MAX_LINES:,} more lines"] * (len(lines) > MAX_LINES)
        print(f"filled in {name}:", *lines[:MAX_LINES], *more, sep="\n", flush=True)


def _show_outputs(study: StudyToml, program: Program, evaluation: Evaluation) -> None:
    goals, reading = study.goals, evaluation.reading
    print("outputs:")
    for name, value in reading.values.items():
        if isinstance(value, float):
            shown = goals.shown(name, value)
        else:
            shown = f"{value.shape[1]:,} points, x from {value[0].min():g} to {value[0].max():g}"
        source = f"from {program._outputs.rules[name].expression}"
        if name in reading.sources:
            file, line, text = reading.sources[name]
            source = f"{file.name}, line {line or _line_of(file, text, name)}: {text}"
        print(f"  {name} = {shown}\n      {source}")
    if goals.fit:
        residuals = program.residuals(reading.values)
        print(f"{goals.objective} = {residuals @ residuals:.8g}, over {len(residuals):,} points")
    excesses = [limit.excess(reading.values[limit.output]) for limit in goals.limits]
    overshoots = [
        *excesses[: study.problem.n_ineq],
        *np.abs(excesses[study.problem.n_ineq :]) - study.problem.eq_tolerance,
    ]
    for limit, overshoot in zip(goals.limits, overshoots, strict=True):
        print(f"constraint: {limit} is {'broken' if overshoot > 0 else 'met'}")


def _line_of(file: Path, text: str, name: str) -> int:
    """Find the last line that has this text. A search by name goes backwards, and counts none."""
    first, found = 1, 0
    for chunk in chunks(file, [name]):
        if (place := chunk.rfind(text)) >= 0:
            found = first + chunk.count("\n", 0, place)
        first += chunk.count("\n")
    return found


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
