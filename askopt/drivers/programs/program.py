"""An external simulator: commands that run in a folder of their own for each evaluation."""

import re
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import attrs

from askopt.core import Floats, InputError, Problem, ProgramError, brief, checks, refusal
from askopt.core.expressions.formulas import Formulas, NoValue
from askopt.drivers.programs import fingerprints
from askopt.drivers.programs.inputs.fields import Inputs
from askopt.drivers.programs.inputs.recipe import Filled, SetUp
from askopt.drivers.programs.inputs.templates import Template
from askopt.drivers.programs.outputs.log_words import first_match
from askopt.drivers.programs.outputs.parsing import ending
from askopt.drivers.programs.outputs.reader import Outputs
from askopt.drivers.programs.outputs.reading import Reading, Unread
from askopt.drivers.programs.outputs.rules import OutputRule
from askopt.drivers.programs.processes.commands import as_text, as_texts, inside, read_commands
from askopt.drivers.programs.processes.run_folder import RunFolder
from askopt.study.candidates import Candidate

KEEP = ("all", "failed", "none")
MAX_RETRIES = 100

Name = str | PathLike[str]


@attrs.frozen
class Evaluation:
    """One run that has succeeded: the `params` that were written, and what was read."""

    params: dict[str, Any]
    reading: Reading
    folder: Path


class Program:
    """Runs `command`, or `commands` in turn, without a shell, and reads the named `outputs`.

    Each attempt gets a new folder, with params.json, the input files and the logs. In the commands
    and the templates, `{width}`, `{width:.3e}` or `{width / 2}` is filled in; so are the `derived`
    values, `{id}`, `{seed}`, `{python}` and `{study_dir}`.

    `minimize` takes a program in place of a function. It reads the outputs, in their order, as f,
    the inequalities and the equalities. Objectives that the problem names are found by those names,
    wherever they stand.

    Args:
        command: The program and its arguments, each word apart.
        outputs: A list of names, which are found as JSON or as `name = value`. Or a dict of rules,
            as `[outputs]` in study.toml.
        commands: Several commands that run in turn, in place of `command`.
        score: Turns the dict of outputs into `f`, `(f, ineq)` or `(f, ineq, eq)` for `minimize`.
        fit: The file of measurements for each curve to fit. The `n_residuals` residuals then take
            the place of f.
        derived: Expressions of the variables, by name.
        templates: The files to fill in, by the name to write.
        number_format: A format such as ".10g", for reals without one of their own.
        files: Files or folders to copy into each run's folder.
        stdin: The file in that folder to use as standard input, or one for each of `commands`.
        env: More environment variables.
        output_file: The file that has the outputs, in place of standard output.
        patterns: By output, a regular expression whose first group is the number.
        decimal: "." or ",", where the program's numbers leave that open.
        fail_on: Regular expressions that fail a run if a log or a file that is read matches one.
        timeout: Fail a run after this long: seconds, or a text such as "2h".
        retries: How often a failed run is repeated.
        keep: Which folders stay: "all", "failed" or "none". With "failed", `minimize` also keeps
            the best run's.
        folder: Where the runs' folders go.
        study_dir: The folder that all paths are relative to.
    """

    def __init__(
        self,
        command: Sequence[Name | float] | None = None,
        outputs: Sequence[str] | Mapping[str, Any] = (),
        *,
        commands: Sequence[Sequence[Name | float] | Mapping[str, Any]] | None = None,
        score: Callable[[dict[str, Any]], Any] | None = None,
        fit: Mapping[str, Name] | None = None,
        derived: Mapping[str, str] | None = None,
        templates: Mapping[str, Name] | None = None,
        number_format: str = "",
        files: Sequence[Name] = (),
        stdin: str | Sequence[str] | None = None,
        env: Mapping[str, str | int] | None = None,
        output_file: str | None = None,
        patterns: Mapping[str, str] | None = None,
        decimal: str | None = None,
        fail_on: str | Sequence[str] = (),
        timeout: float | str | None = None,
        retries: int = 0,
        keep: str = "all",
        folder: Name = "askopt-runs",
        study_dir: Name = ".",
    ) -> None:
        home = Path(as_text("study_dir", study_dir)).resolve()
        self._set_up = SetUp(
            home,
            read_commands(command, commands, stdin),
            {
                inside("Each name in templates", target): Template.read(home / source)
                for target, source in _table("templates", templates).items()
            },
            [home / name for name in (as_texts("files", files) if files else ())],
            _table("env", env),
            _table("derived", derived),
            as_text("number_format", number_format),
            as_text("output_file", output_file or ""),
        )
        measured = {name: home / file for name, file in _table("fit", fit).items()}
        self._outputs = Outputs(outputs, _table("patterns", patterns), measured, fail_on, decimal)
        self.outputs, self.n_residuals = tuple(self._outputs.rules), self._outputs.n_residuals
        self._records_more = isinstance(outputs, Mapping)  # than the goals use
        if not (score is None or callable(score)):
            raise refusal("score", "a function of the outputs", score)
        self.score = score
        if checks.is_number(timeout) and checks.number("timeout", timeout) <= 0:
            raise refusal("timeout", "above 0 seconds", timeout, "Leave it out for no limit.")
        self._timeout = None if timeout is None else checks.duration("timeout", timeout)
        self._retries = checks.whole("retries", retries, 0, MAX_RETRIES)
        self._keep = checks.one_of("keep", keep, KEEP)
        self._folder = home / as_text("folder", folder)
        self._bound: tuple[Any, Inputs, Formulas] | None = None

    def __repr__(self) -> str:
        commands = (brief(list(each.words)) for each in self._set_up.commands)
        return f"<Program {' then '.join(commands)}>"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_bound": None}  # it would double the templates

    def run(self, candidate: Candidate, *, stop: threading.Event | None = None) -> dict[str, Any]:
        """Evaluate one candidate, and give its outputs by name, or raise `ProgramError`.

        A curve is an array of two rows, x and y. Tell the result with
        `x=program.as_written(candidate)`.

        Args:
            candidate: One that `ask` gave.
            stop: Another thread can set this to end the program early.
        """
        return self._evaluate(candidate, stop, exact_json=True, keep=self._keep).reading.values

    def as_written(self, candidate: Candidate) -> dict[str, Any]:
        """Give a candidate's params with the digits that the program gets.

        Args:
            candidate: One that `ask` gave.
        """
        return self._bind(candidate._problem)[0].as_written(candidate.params)

    def residuals(self, outputs: Mapping[str, Any]) -> Floats:
        """Give the residuals of the `fit`.

        Args:
            outputs: What `run` gave.
        """
        return self._outputs.residuals(outputs)

    def check(self, problem: Problem) -> None:
        """Refuse misspelt placeholders, bad formats and a wrong count of outputs, at once.

        Args:
            problem: The problem that the program is to evaluate.
        """
        self._bind(problem)
        if self.n_residuals and self.n_residuals != problem.n_residuals:
            raise InputError(
                f"The fit has {self.n_residuals:,} points, so pass "
                "Problem(..., residuals=program.n_residuals)."
            )
        count = len(self.outputs) - len(self._outputs.curves)
        needed = problem.n_outputs - self.n_residuals - bool(problem.n_residuals)
        if self.score is None and (count < needed or (count > needed and not self._records_more)):
            expected = f"{needed} names: each objective and then each constraint"
            raise refusal("outputs", expected, self.outputs, "Or pass score= to convert them.")

    def _scored(self, outputs: Mapping[str, Any], problem: Problem) -> Any:
        """Give what a function would return for these outputs."""
        if self.score:
            return self.score(dict(outputs))
        numbers = {n: value for n, value in outputs.items() if n not in self._outputs.curves}
        first = problem.objective_names * problem.names_its_objectives
        first *= numbers.keys() >= set(first) and not problem.n_residuals
        values = [numbers[name] for name in dict.fromkeys([*first, *numbers])]
        count = problem.n_residuals or problem.n_objectives * (problem.n_objectives > 1)
        f = self.residuals(outputs) if self.n_residuals else values[:count] if count else values[0]
        rest = values[0 if self.n_residuals else count or 1 :]
        return f, rest[: problem.n_ineq], rest[problem.n_ineq : problem.n_ineq + problem.n_eq]

    @cached_property
    def _fingerprint(self) -> dict[str, str]:
        """A digest of each part that decides the outputs, by a name for messages."""
        rules = {name: rule for name, rule in self._outputs.rules.items() if rule != OutputRule()}
        parts = {
            "fail_on": self._outputs.fail_on,
            "the output rules": (sorted(rules.items()), self._outputs.decimal),
        }
        return self._set_up.fingerprint() | fingerprints.of_parts(parts)

    def _warnings(self, problem: Problem) -> dict[str, str]:
        inputs, formulas = self._bind(problem)
        used = inputs.derived.sources(formulas.sources(set(self.outputs)))
        return self._set_up.warnings([n for n in inputs.unused if n not in used], inputs.formats)

    def _bind(self, problem: Problem) -> tuple[Inputs, Formulas]:
        """Read the texts in the terms of a problem, once, since a template may be large."""
        key, bound = (problem.names, repr(problem.variables)), self._bound
        if bound is None or bound[0] != key:
            set_up = self._set_up
            inputs = Inputs(problem, set_up.texts, set_up.derived, set_up.number_format)
            bound = self._bound = key, inputs, self._outputs.formulas(inputs.names)
        return bound[1:]

    def _values(
        self, problem: Problem, params: Mapping[str, Any], id: int = 0, seed: int = 0
    ) -> dict[str, Any]:
        home = str(self._set_up.home)
        ours = {"id": id, "seed": seed, "python": sys.executable, "study_dir": home}
        return self._bind(problem)[0].derived.of(ours | dict(params))

    def _evaluate(
        self,
        candidate: Candidate,
        stop: threading.Event | None = None,
        *,
        exact_json: bool = False,
        name: str = "",
        keep: str = "",
    ) -> Evaluation:
        problem, stop = candidate._problem, stop or threading.Event()
        (inputs, formulas), params = self._bind(problem), self.as_written(candidate)
        try:
            values = self._values(problem, params, candidate.id, candidate.seed)
            filled = self._set_up.filled(inputs, values)
        except NoValue as error:
            raise ProgramError(f"The input could not be written: {error}.") from None
        name, count = name or f"{candidate.id:06}", len(filled.commands)
        # Under a driver, any success may turn out to be the best. With noise, no one run is.
        keep = keep or ("best" if self._keep == "failed" and not problem.noisy else self._keep)
        for retries_left in reversed(range(self._retries + 1)):
            folder = RunFolder(self._folder, name, keep, count)
            try:
                self._set_up.write(folder.path, candidate.params if exact_json else params, filled)
                self._attempt(candidate, filled, folder, stop)
                reading = self._read(folder, filled.output_file, formulas, values)
            except ProgramError as error:
                folder.tidy(failed=True)
                if not retries_left or error.doubt == "certain" or stop.is_set():
                    raise
            else:
                break
        folder.tidy(failed=False)
        return Evaluation(params, reading, folder.path)

    def _attempt(
        self, candidate: Candidate, filled: Filled, folder: RunFolder, stop: threading.Event
    ) -> None:
        env = {"ASKOPT_ID": str(candidate.id), "ASKOPT_SEED": str(candidate.seed)} | filled.env
        options = {"env": env, "timeout": self._timeout, "began": time.monotonic()}
        for number, command in enumerate(self._set_up.commands):
            try:
                command.run(
                    filled.commands[number], self._set_up.home, folder, number, stop, **options
                )
            except ProgramError as error:
                # The user's own mark of a failed design outweighs any guess at the set-up.
                marked = error.doubt != "certain" and first_match(
                    self._outputs.fail_on, folder.written_logs
                )
                raise ProgramError(str(error), None if marked else error.doubt) from None

    def _read(
        self, folder: RunFolder, file: str, formulas: Formulas, values: Mapping[str, Any]
    ) -> Reading:
        printed, errors = zip(*folder.logs, strict=True)
        logs, others = ([folder.path / file], [*printed, *errors]) if file else (printed, errors)
        try:
            return self._outputs.read(folder.path, logs, others, formulas, values)
        except Unread as error:
            doubt, hint = error.doubt, ""
            if doubt and error.missing:
                hint = "Outputs are read as JSON, as name = value, or by patterns."
                inputs = {*self._set_up.templates, *(path.name for path in self._set_up.files)}
                if not file and (made := [n for n in folder.other_files if n not in inputs]):
                    hint += f" If they are in one of {brief(made)}, name that file."
                for name in (n for n in error.missing if n in values):
                    hint += f' For the input of that name, put {name} = "{name}" in [outputs].'
                if doubt == "possible" and re.fullmatch(
                    r"[-+\d.eE,\s]*\d\s*", ending(logs[-1], 2**10)
                ):
                    doubt = "probable"  # it prints bare numbers
            raise folder.failure(str(error), doubt, error.file, hint) from None


def _table(name: str, given: Any) -> dict[str, str]:
    if not isinstance(given, Mapping | None):
        raise refusal(name, "a table of texts by name", given)
    return {
        as_text(name, key): as_text(f"{name}.{key}", item) for key, item in (given or {}).items()
    }
