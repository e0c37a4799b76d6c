"""An external simulator: commands that run in a folder of their own for each evaluation."""

import threading
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from os import PathLike
from pathlib import Path
from typing import Any

from askopt.core import Floats, Problem, brief, checks, refusal
from askopt.core.goals.measured import Measured, read_fit
from askopt.drivers.programs.inputs.recipe import Recipe
from askopt.drivers.programs.inputs.templates import Template
from askopt.drivers.programs.outputs.reader import Reader
from askopt.drivers.programs.outputs.rules import Rules
from askopt.drivers.programs.processes.commands import as_text, as_texts, inside, read_commands
from askopt.drivers.programs.solver import Policy, Solver
from askopt.study.candidates import Candidate, problem_of

KEEP = ("all", "failed", "none")
MAX_RETRIES = 100

Name = str | PathLike[str]


class Program:
    """Runs `command`, or `commands` in turn, without a shell, and reads the named `outputs`.

    Each attempt gets a new folder, with params.json, the input files and the logs. In the commands
    and the templates, `{width}`, `{width:.3e}` or `{width / 2}` is filled in; so are the `derived`
    values, `{id}`, `{seed}`, `{python}` and `{study_dir}`.

    `minimize` takes a program in place of a function. Its outputs are matched to the goals by
    name. Those of `f`, `ineq` and `eq` that have no names take the other outputs in order.

    Args:
        command: The program and its arguments, each word apart.
        outputs: A list of names, which are found as JSON or as `name = value`. Or a dict of rules,
            as `[outputs]` in study.toml. What a problem's goals name need not be listed.
        commands: Several commands that run in turn, in place of `command`.
        score: Turns the dict of outputs into `f`, `(f, ineq)` or `(f, ineq, eq)` for `minimize`.
        fit: The `Measured` values, or their file, for each curve to fit. The `n_residuals`
            residuals then take the place of f.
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
        fit: Mapping[str, Measured | Name] | None = None,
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
        self._recipe = Recipe(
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
        self._rules = Rules(outputs, patterns, fail_on, decimal, read_fit(fit, home), score)
        self.outputs, self.n_residuals = tuple(self._rules.rules), self._rules.n_residuals
        self.score = score
        if checks.is_number(timeout) and checks.number("timeout", timeout) <= 0:
            raise refusal("timeout", "above 0 seconds", timeout, "Leave it out for no limit.")
        self._policy = Policy(
            None if timeout is None else checks.duration("timeout", timeout),
            checks.whole("retries", retries, 0, MAX_RETRIES),
            checks.one_of("keep", keep, KEEP),
            home / as_text("folder", folder),
        )
        self._last: tuple[Any, Solver] | None = None

    def __repr__(self) -> str:
        commands = (brief(list(each.words)) for each in self._recipe.commands)
        return f"<Program {' then '.join(commands)}>"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_last": None}  # it would double the templates

    def run(self, candidate: Candidate, *, stop: threading.Event | None = None) -> dict[str, Any]:
        """Evaluate one candidate, and give its outputs by name, or raise `ProgramError`.

        A curve is an array of two rows, x and y. Tell the result with
        `x=program.as_written(candidate)`.

        Args:
            candidate: One that `ask` gave.
            stop: Another thread can set this to end the program early.
        """
        run = self._alone(candidate).evaluate(
            candidate, stop, exact_json=True, keep=self._policy.keep
        )
        if run.error:
            raise run.error
        return run.scored.outputs

    def as_written(self, candidate: Candidate) -> dict[str, Any]:
        """Give a candidate's params with the digits that the program gets.

        Args:
            candidate: One that `ask` gave.
        """
        return self._alone(candidate).inputs.as_written(candidate.params)

    def residuals(self, outputs: Mapping[str, Any]) -> Floats:
        """Give the residuals of the `fit`.

        Args:
            outputs: What `run` gave.
        """
        return self._rules.residuals(outputs)

    def check(self, problem: Problem) -> None:
        """Refuse misspelt placeholders, bad formats and a wrong count of outputs, at once.

        Args:
            problem: The problem that the program is to evaluate.
        """
        solver_for(self, problem)

    def _alone(self, candidate: Candidate) -> Solver:
        """Read the texts in the terms of a problem once, since a template may be large."""
        problem = problem_of(candidate)
        key, last = (problem.names, repr(problem.variables), problem.goals), self._last
        if last is None or last[0] != key:
            reader = Reader(self._rules, self._recipe.derived, problem, alone=True)
            last = self._last = key, Solver(self._recipe, reader, self._policy)
        return last[1]


def solver_for(program: Program, problem: Problem) -> Solver:
    """Match a program to a problem, or refuse what does not suit it."""
    rules = copy(program._rules)
    rules.score = program.score  # it may have been set since
    solver = Solver(
        program._recipe, Reader(rules, program._recipe.derived, problem), program._policy
    )
    _ = solver.inputs
    return solver


def _table(name: str, given: Any) -> dict[str, str]:
    if not isinstance(given, Mapping | None):
        raise refusal(name, "a table of texts by name", given)
    return {
        as_text(name, key): as_text(f"{name}.{key}", item) for key, item in (given or {}).items()
    }
