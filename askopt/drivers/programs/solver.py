"""A program that has met its problem: writing, running and reading one design."""

import re
import sys
import threading
import time
from collections.abc import Mapping
from copy import copy
from functools import cached_property
from pathlib import Path
from typing import Any

import attrs

from askopt.core import ProgramError, brief
from askopt.core.expressions.formulas import NoValue
from askopt.core.problem import changed
from askopt.core.scoring import Scored
from askopt.drivers.programs.inputs.fields import Inputs
from askopt.drivers.programs.inputs.placeholders import BUILT_IN
from askopt.drivers.programs.inputs.recipe import Filled, Recipe
from askopt.drivers.programs.inputs.watched_files import WatchedFiles
from askopt.drivers.programs.outputs.log_words import first_match
from askopt.drivers.programs.outputs.parsing import ending
from askopt.drivers.programs.outputs.reader import Reader
from askopt.drivers.programs.outputs.reading import Reading, Unread
from askopt.drivers.programs.outputs.rules import OutputRule
from askopt.drivers.programs.processes.run_folder import RunFolder
from askopt.drivers.programs.processes.written import Written
from askopt.study.candidates import Candidate
from askopt.study.results.set_ups import SetUp, digest


@attrs.frozen
class Policy:
    """How long a run may take, how often it is tried, and which folders are kept, and where."""

    timeout: float | None
    retries: int
    keep: str
    folder: Path


@attrs.frozen
class Evaluation:
    """One run that has given its outputs: the `params` that were written, and what was read.

    It has an `error` if the goals have no value for them.
    """

    params: dict[str, Any]
    reading: Reading
    scored: Scored
    folder: Path
    error: ProgramError | None


class Solver:
    """Its `problem` is the reader's, with the goals in the program's terms."""

    def __init__(self, recipe: Recipe, reader: Reader, policy: Policy) -> None:
        self.recipe, self.reader, self.policy = recipe, reader, policy
        self.problem = reader.problem

    def __getstate__(self) -> dict[str, Any]:
        state = {name: value for name, value in vars(self).items() if name != "inputs"}
        reader = copy(self.reader)  # a worker needs no requirement, and the templates only once
        reader.problem = changed(self.problem, require=(), require_tolerance=None)
        return state | {"reader": reader, "problem": reader.problem}

    @cached_property
    def inputs(self) -> Inputs:
        """The texts in the terms of the problem. Slips in them are refused."""
        recipe = self.recipe
        return Inputs(
            self.problem, recipe.texts, recipe.derived, recipe.number_format, recipe.words
        )

    @cached_property
    def files(self) -> WatchedFiles:
        """The files that each run reads anew, as they are now."""
        return WatchedFiles(self.recipe)

    @cached_property
    def set_up(self) -> SetUp:
        """A digest of each part that decides the outputs. What only calculates others is a goal."""
        used = self.reader.derived.sources([*self.inputs.used, *self.reader.supplied])
        derived = {name: text for name, text in self.recipe.derived.items() if name in used}
        read = {name: rule for name, rule in self.reader.rules.items() if not rule.expression}
        former = self._parts(self.recipe.derived, self.reader.rules)
        return SetUp(None, self._parts(derived, read), former)

    @property
    def warnings(self) -> dict[str, str]:
        """What looks wrong before any run, by a key for each kind."""
        formulas = self.problem.goals.formulas
        used = self.reader.derived.sources(formulas.sources([*formulas.texts, *self.reader.rules]))
        unused = [name for name in self.inputs.unused if name not in used]
        return self.recipe.warnings(unused, self.inputs.formats)

    def values(self, candidate: Candidate) -> dict[str, Any]:
        """Give all that the placeholders of a run can use, or raise `NoValue`."""
        ours = candidate.id, candidate.seed, sys.executable, str(self.recipe.home)
        built_in = dict(zip(BUILT_IN, ours, strict=True))
        return self.reader.derived.of(built_in | self.inputs.as_written(candidate.params))

    def evaluate(
        self,
        candidate: Candidate,
        stop: threading.Event | None = None,
        *,
        exact_json: bool = False,
        name: str = "",
        keep: str = "",
    ) -> Evaluation:
        """Run a design, or raise `ProgramError`. `name` and `keep` are for its folder."""
        policy, params = self.policy, self.inputs.as_written(candidate.params)
        stop = stop or threading.Event()
        try:
            filled = self.recipe.filled(self.inputs, values := self.values(candidate))
        except NoValue as error:
            raise ProgramError(f"The input could not be written: {error}.") from None
        # Under a driver, any success may turn out to be the best. With noise, no one run is.
        keeps_best = policy.keep == "failed" and not self.problem.noisy
        keep, name = keep or ("best" if keeps_best else policy.keep), name or f"{candidate.id:06}"
        for retries_left in reversed(range(policy.retries + 1)):
            folder = RunFolder(policy.folder, name, keep, len(filled.commands))
            try:
                given = candidate.params if exact_json else params
                written = self.recipe.write(folder.path, given, filled)
                self._attempt(candidate, filled, folder, stop)
                reading = self._read(folder, filled.output_file, values, written)
            except ProgramError as error:
                folder.tidy(failed=True)
                if not retries_left or error.doubt == "certain" or stop.is_set():
                    raise
                continue
            run = self.reader.scored(reading.values, params)
            doubt = getattr(run.fault, "doubt", None)
            fault = folder.failure(str(run.fault), doubt) if run.fault else None
            folder.tidy(failed=bool(fault))
            if not fault:
                break
        return Evaluation(params, reading, run, folder.path, fault)

    def _parts(self, derived: Mapping[str, str], rules: Mapping[str, OutputRule]) -> dict[str, str]:
        """The digests are of reprs, which must stay as they are: every stored result has them."""
        recipe, given = self.recipe, self.reader.given
        explicit = sorted((name, rule) for name, rule in rules.items() if rule != OutputRule())
        parts: dict[str, Any] = {
            "the commands": (recipe.commands, recipe.env, recipe.output_file),
            "the derived values": derived,
            "number_format": recipe.number_format,
            "fail_on": given.fail_on,
            "the output rules": (explicit, given.decimal),
        }
        for name, template in recipe.templates.items():
            parts.setdefault(f"the template {template.source.name}", []).append(
                (name, template.text)
            )
        return {name: digest(part) for name, part in parts.items()} | self.files.digests

    def _attempt(
        self, candidate: Candidate, filled: Filled, folder: RunFolder, stop: threading.Event
    ) -> None:
        env = {"ASKOPT_ID": str(candidate.id), "ASKOPT_SEED": str(candidate.seed)} | filled.env
        options = {"env": env, "timeout": self.policy.timeout, "began": time.monotonic()}
        for number, command in enumerate(self.recipe.commands):
            try:
                command.run(
                    filled.commands[number], self.recipe.home, folder, number, stop, **options
                )
            except ProgramError as error:
                # The user's own mark of a failed design outweighs any guess at the set-up.
                marked = error.doubt != "certain" and first_match(
                    self.reader.given.fail_on, folder.written_logs
                )
                raise ProgramError(str(error), None if marked else error.doubt) from None

    def _read(
        self, folder: RunFolder, file: str, values: Mapping[str, Any], written: Written
    ) -> Reading:
        printed, errors = zip(*folder.logs, strict=True)
        logs, others = ([folder.path / file], [*printed, *errors]) if file else (printed, errors)
        try:
            return self.reader.read(folder.path, logs, others, values, written)
        except Unread as error:
            doubt, hint = error.doubt, ""
            if doubt and error.missing:
                hint = "Outputs are read as JSON, as name = value, or by patterns."
                inputs = {*self.recipe.templates, *(path.name for path in self.recipe.files)}
                if not file and (made := [n for n in folder.other_files if n not in inputs]):
                    hint += f" If they are in one of {brief(made)}, name that file."
                for name in (n for n in error.missing if n in values):
                    hint += f' For the input of that name, put {name} = "{name}" in [outputs].'
                if doubt == "possible" and re.fullmatch(
                    r"[-+\d.eE,\s]*\d\s*", ending(error.file or logs[-1], 2**10)
                ):
                    doubt = "probable"  # it prints bare numbers
            raise folder.failure(str(error), doubt, error.file, hint) from None
