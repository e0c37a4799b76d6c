"""An external simulator: a command that runs in a folder of its own for each evaluation."""

import json
import os
import re
import shutil
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path, PureWindowsPath
from typing import Any

from askopt.core import Choice, InputError, Problem, ProgramError, brief, checks, refusal
from askopt.drivers.programs.process_tree import run_command
from askopt.drivers.programs.run_folder import PARAMS, STDERR, STDOUT, RunFolder
from askopt.drivers.programs.templates import Template, check_placeholders, fill, placeholders
from askopt.study import Candidate

KEEP = ("all", "failed", "none")
MAX_RETRIES = 100
NOT_RUNNABLE = (126, 127)  # a wrapper script's status when it cannot start its own command

Name = str | PathLike[str]


class Program:
    """Runs `command`, without a shell, and reads the named `outputs` from what it prints.

    Each attempt gets a new folder under `folder`, with params.json, the filled `templates` (by the
    name to write), copies of `files`, and the logs. `{width}` or `{width:.3e}` in the command and
    the templates becomes that variable's value; so do `{id}`, `{seed}`, `{python}` and
    `{study_dir}`. Paths are relative to `study_dir`, by default the current folder.

    The outputs come from standard output or from `output_file`: as a JSON object, as
    `name = value`, or by their regular expressions in `patterns`. A run that takes over `timeout`
    seconds is ended with all that it started. A failed one is repeated `retries` times. `keep` says
    which folders stay: "all", "failed" or "none".

    `minimize` takes a program in place of a function. It reads the outputs, in their order, as f,
    the inequalities and the equalities, unless `score(outputs)` gives those.
    """

    def __init__(
        self,
        command: Sequence[Name | float],
        outputs: Sequence[str],
        *,
        score: Callable[[dict[str, float]], Any] | None = None,
        templates: Mapping[str, Name] | None = None,
        files: Sequence[Name] = (),
        stdin: str | None = None,
        env: Mapping[str, str | int] | None = None,
        output_file: str | None = None,
        patterns: Mapping[str, str] | None = None,
        decimal: str | None = None,
        timeout: float | None = None,
        retries: int = 0,
        keep: str = "all",
        folder: Name = "askopt-runs",
        study_dir: Name = ".",
    ) -> None:
        self._home = home = Path(_text("study_dir", study_dir)).resolve()
        cure = 'No shell is used, so write each word apart: ["solver", "-i", "model.inp"].'
        self._command = _texts("command", command, cure)
        self.outputs = tuple(dict.fromkeys(_texts("outputs", outputs)))
        if not (score is None or callable(score)):
            raise refusal("score", "a function of the outputs", score)
        self.score = score
        self._templates = {
            _inside("Each name in templates", target): Template.read(home / source)
            for target, source in _table("templates", templates).items()
        }
        self._files = [home / name for name in (_texts("files", files) if files else ())]
        if missing := [path for path in self._files if not path.exists()]:
            raise InputError(f"files names {missing[0]}, which does not exist.")
        self._stdin = stdin and _inside("stdin", stdin)
        inputs = {PARAMS, *self._templates, *(path.name for path in self._files)}
        if self._stdin and self._stdin not in inputs:
            raise refusal("stdin", f"{PARAMS}, or one of the templates or files", stdin)
        self._env = _table("env", env)
        self._output_file = output_file and _text("output_file", output_file)
        self._patterns = {
            checks.one_of("Each name in patterns", name, self.outputs): _pattern(name, pattern)
            for name, pattern in _table("patterns", patterns).items()
        }
        if decimal not in (None, ".", ","):
            raise refusal("decimal", '"." or ","', decimal)
        self._decimal = decimal
        self._timeout = None if timeout is None else checks.number("timeout", timeout)
        if self._timeout is not None and self._timeout <= 0:
            raise refusal("timeout", "above 0 seconds", timeout, "Leave it out for no limit.")
        self._retries = checks.whole("retries", retries, 0, MAX_RETRIES)
        self._keep = checks.one_of("keep", keep, KEEP)
        self._folder = home / _text("folder", folder)
        self._checked_names: list[str] | None = None

    def __repr__(self) -> str:
        return f"<Program {brief(self._command)}>"

    def run(self, candidate: Candidate, *, stop: threading.Event | None = None) -> dict[str, float]:
        """Evaluate one candidate, and give its outputs by name, or raise `ProgramError`.

        Another thread can end the program early by setting `stop`.
        """
        params, stop = candidate.params, stop or threading.Event()
        self._check_placeholders(params)
        values = self._values(params, candidate.id, candidate.seed)
        for retries_left in reversed(range(self._retries + 1)):
            folder = RunFolder(self._folder, candidate.id, self._keep)
            try:
                outputs = self._attempt(values, params, folder, stop)
            except ProgramError as error:
                folder.tidy(failed=True)
                if not retries_left or error.doubt == "certain" or stop.is_set():
                    raise
            else:
                break
        folder.tidy(failed=False)
        return outputs

    def check(self, problem: Problem) -> None:
        """Refuse misspelt placeholders, bad formats and a wrong count of outputs, at once."""
        self._check_placeholders(problem.names)
        named = zip(problem.names, problem.variables, strict=True)
        values = self._values({n: v.value(0 if isinstance(v, Choice) else 1.0) for n, v in named})
        for text in self._texts.values():
            fill(text, values)
        if self.score is None and len(self.outputs) != problem.n_outputs:
            expected = f"{problem.n_outputs} names: the objective and then each constraint"
            raise refusal("outputs", expected, self.outputs, "Or pass score= to convert them.")

    @property
    def _texts(self) -> dict[str, str]:
        return {
            **{f"Word {i} of the command": word for i, word in enumerate(self._command, 1)},
            **{f"The template {t.source.name}": t.text for t in self._templates.values()},
            **{f"env.{name}": value for name, value in self._env.items()},
        }

    def _check_placeholders(self, names: Iterable[str]) -> None:
        if (names := list(names)) == self._checked_names:  # a template may be large
            return
        unused = set(names).difference(*map(placeholders, self._texts.values()))
        known = list(self._values(dict.fromkeys(names)))
        for where, text in self._texts.items():
            if argument := where.startswith("Word"):
                check_placeholders(where, text, known, unused, argument=argument)
            else:  # a deck's own {speed} is no slip for {seed}
                meant = names + [name for name in known if name in placeholders(text)]
                check_placeholders(where, text, meant, unused, argument=argument)
        self._checked_names = names

    def _values(self, params: dict[str, Any], id: int = 0, seed: int = 0) -> dict[str, Any]:
        ours = {"id": id, "seed": seed, "python": sys.executable, "study_dir": str(self._home)}
        return ours | params

    def _prepare(self, values: dict[str, Any], params: dict[str, Any], folder: Path) -> None:
        for source in self._files:
            (shutil.copytree if source.is_dir() else shutil.copy)(source, folder / source.name)
        (folder / PARAMS).write_text(json.dumps(params, indent=2, default=str) + "\n")
        for name, template in self._templates.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(template.filled(values))
            if os.access(template.source, os.X_OK):
                (folder / name).chmod(0o755)

    def _attempt(
        self,
        values: dict[str, Any],
        params: dict[str, Any],
        folder: RunFolder,
        stop: threading.Event,
    ) -> dict[str, float]:
        self._prepare(values, params, folder.path)
        command = [fill(word, values) for word in self._command]
        env = {"ASKOPT_ID": str(values["id"]), "ASKOPT_SEED": str(values["seed"])}
        env |= {name: fill(value, values) for name, value in self._env.items()}
        try:
            status, cause = run_command(
                [self._executable(command, folder.path, env), *command[1:]],
                folder.path,
                env=env,
                stdin=self._stdin,
                timeout=self._timeout,
                stop=stop,
            )
        except UnicodeEncodeError as error:
            message = f"This locale cannot pass {error.object!r} to a program. Set PYTHONUTF8=1."
            raise ProgramError(message, "certain") from None
        except (OSError, ValueError) as error:
            message = f"{command[0]!r} could not be started ({error}). Is it an executable file?"
            raise ProgramError(message, "certain") from None
        if cause:
            raise folder.failure(cause)
        if status:
            if status in (-signal.SIGINT, -signal.SIGTERM, 128 + signal.SIGTERM):
                stop.wait(1)  # a scheduler signals the whole job, and our turn may be next
            raise self._crash(status, command, folder)
        file = fill(self._output_file or STDOUT, values)
        return folder.outputs(file, self.outputs, self._patterns, self._decimal)

    def _executable(self, command: list[str], folder: Path, env: dict[str, str]) -> str:
        name = command[0]
        places = [folder / name, self._home / name]
        on_path = None if os.path.dirname(name) else shutil.which(name, path=env.get("PATH"))
        if not (found := on_path or next((str(p) for p in places if p.is_file()), None)):
            raise ProgramError(
                f"The program {name!r} was not found on the PATH or in {self._home}. Install it, "
                "or give its full path as the first word of the command.",
                "certain",
            )
        # Windows runs a batch file through its shell, whatever we ask for.
        is_batch = found.lower().endswith((".bat", ".cmd"))
        if is_batch and re.search(r'[&|<>^%!"\n]', "".join(command)):
            raise ProgramError(f"Pass such text to {name} in a file: {brief(command)}.", "certain")
        return os.path.abspath(found)

    def _crash(self, status: int, command: list[str], folder: RunFolder) -> ProgramError:
        if status < 0:
            return folder.failure(f"was ended by signal {-status}, {signal.strsignal(-status)}")
        cause = f"exited with status {status}"
        for word, given in zip(command[1:], self._command[1:], strict=True):
            if re.fullmatch(r"\{study_dir\}[^{}]*", given) and not os.path.exists(word):
                return folder.failure(f"{cause}, and {word} does not exist", "likely")
            if os.path.isfile(self._home / word) and not os.path.exists(folder.path / word):
                cure = f'It runs in a folder of its own, so write "{{study_dir}}/{word}"'
                return folder.failure(f"{cause}. {cure}", "likely")
        return folder.failure(cause, "certain" if status in NOT_RUNNABLE else None)


def _text(name: str, value: Any) -> str:
    if checks.is_number(value) or (isinstance(value, str | PathLike) and "\0" not in str(value)):
        return os.fspath(value) if isinstance(value, PathLike) else str(value)
    raise refusal(name, "text", value)


def _texts(name: str, given: Any, cure: str = "") -> list[str]:
    if not (isinstance(given, list | tuple) and given):
        raise refusal(name, "a list of texts", given, cure)
    return [_text(f"Each entry of {name}", item) for item in given]


def _table(name: str, given: Any) -> dict[str, str]:
    if not isinstance(given, Mapping | None):
        raise refusal(name, "a table of texts by name", given)
    return {_text(name, key): _text(f"{name}.{key}", item) for key, item in (given or {}).items()}


def _inside(name: str, given: Any) -> str:
    path = PureWindowsPath(text := _text(name, given))  # it knows both kinds of slash
    if path.anchor or ".." in path.parts or not path.parts or text in (STDOUT, STDERR):
        raise refusal(name, "a new file inside the evaluation's folder", given)
    return text


def _pattern(name: str, pattern: str) -> str:
    try:
        re.compile(pattern)
    except re.error as error:
        raise refusal(f"patterns.{name}", "a regular expression", pattern, f"{error}.") from None
    return pattern
