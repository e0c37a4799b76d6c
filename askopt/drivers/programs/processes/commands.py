"""The commands of a program: reading them, starting one, and saying why it failed."""

import os
import re
import shutil
import signal
import threading
from collections.abc import Mapping
from os import PathLike
from pathlib import Path, PureWindowsPath
from typing import Any

import attrs

from askopt.core import InputError, ProgramError, brief, checks, refusal
from askopt.drivers.programs.processes.process_tree import run_command
from askopt.drivers.programs.processes.run_folder import STDERR, STDOUT, RunFolder

NOT_RUNNABLE = (126, 127)  # a wrapper script's status when it cannot start its own command
_CURE = 'No shell is used, so write each word apart: ["solver", "-i", "model.inp"].'


@attrs.frozen
class Command:
    """Words that may hold placeholders, and the file in the run's folder that is their input."""

    words: tuple[str, ...]
    stdin: str | None = None

    def named_files(self, home: Path) -> list[Path]:
        """List the files in the study's folder that its words name."""
        words = (word.rpartition("=")[2].replace("{study_dir}", str(home)) for word in self.words)
        return [
            home / word
            for word in words
            if os.path.isfile(home / word) and (home / word).is_relative_to(home)
        ]

    def script(self, home: Path) -> list[Path]:
        """List the first of those that is a word of its own, as a script is."""
        return Command(tuple(word for word in self.words if "=" not in word)).named_files(home)[:1]

    def run(
        self,
        words: list[str],
        home: Path,
        folder: RunFolder,
        number: int,
        stop: threading.Event,
        **options: Any,
    ) -> None:
        """Run the filled-in `words`, or raise `ProgramError`. `options` are `run_command`'s."""
        if self.stdin and not (folder.path / self.stdin).is_file():
            raise folder.failure(f"wrote no {self.stdin!r} for {words[0]} to read", "possible")
        try:
            whole = [_executable(words, home, folder.path, options["env"]), *words[1:]]
            with folder.logging(number) as logs:
                status, cause = run_command(
                    whole, folder.path, log_paths=logs, stdin=self.stdin, stop=stop, **options
                )
        except UnicodeEncodeError as error:
            message = f"This locale cannot pass {error.object!r} to a program. Set PYTHONUTF8=1."
            raise ProgramError(message, "certain") from None
        except (OSError, ValueError) as error:
            message = f"{words[0]!r} could not be started ({error}). Is it an executable file?"
            raise ProgramError(message, "certain") from None
        if status in (-signal.SIGINT, -signal.SIGTERM, 128 + signal.SIGTERM) and not cause:
            stop.wait(1)  # a scheduler signals the whole job, and our turn may be next
        if cause or status:
            cause, doubt = (cause, None) if cause else self._crash(status, words, home, folder)
            which = f"{os.path.basename(words[0])} (command {number + 1}) " * (len(folder.logs) > 1)
            raise folder.failure(which + cause, doubt)

    def _crash(
        self, status: int, words: list[str], home: Path, folder: RunFolder
    ) -> tuple[str, str | None]:
        if status < 0:
            return f"was ended by signal {-status}, {signal.strsignal(-status)}", None
        cause = f"exited with status {status}"
        for word, given in zip(words[1:], self.words[1:], strict=True):
            if re.fullmatch(r"\{study_dir\}[^{}]*", given) and not os.path.exists(word):
                return f"{cause}, and {word} does not exist", "likely"
            if os.path.isfile(home / word) and not os.path.exists(folder.path / word):
                return (
                    f'{cause}. It runs in a folder of its own, so write "{{study_dir}}/{word}"',
                    "likely",
                )
        return cause, "certain" if status in NOT_RUNNABLE else None


def read_commands(command: Any, commands: Any, stdin: Any) -> list[Command]:
    """Read `command`, or `commands`: lists of words, or tables of a command and its stdin."""
    if (command is None) is (commands is None):
        raise InputError("Give either command, a list of words, or commands, a list of such lists.")
    if commands is not None and not (isinstance(commands, list | tuple) and commands):
        raise refusal("commands", "a list of commands", commands)
    entries = commands or [command]
    inputs = stdin if isinstance(stdin, list | tuple) else [stdin] * (1 if stdin else len(entries))
    if len(inputs) != len(entries):
        cure = 'Say whose it is: { command = ["solver"], stdin = "deck" }.'
        raise refusal("stdin", f'a list of {len(entries)} names, with "" for none', stdin, cure)
    read = []
    for entry, name in zip(entries, inputs, strict=True):
        if isinstance(entry, Mapping) and commands:
            table = {
                checks.one_of("Each key of a command", k, ("command", "stdin")): v
                for k, v in entry.items()
            }
            entry, name = table.get("command"), table.get("stdin", name)
        words = as_texts("Each of commands" if commands else "command", entry, _CURE)
        read.append(Command(tuple(words), inside("stdin", name) if name else None))
    return read


def as_text(name: str, value: Any) -> str:
    """Read a text, a path or a number."""
    if checks.is_number(value) or (isinstance(value, str | PathLike) and "\0" not in str(value)):
        return os.fspath(value) if isinstance(value, PathLike) else str(value)
    raise refusal(name, "text", value)


def as_texts(name: str, given: Any, cure: str = "") -> list[str]:
    """Read a list of at least one of those."""
    if not (isinstance(given, list | tuple) and given):
        raise refusal(name, "a list of texts", given, cure)
    return [as_text(f"Each entry of {name}", item) for item in given]


def inside(name: str, given: Any) -> str:
    """Read the name of a file that is to be in the run's folder."""
    path = PureWindowsPath(text := as_text(name, given))  # it knows both kinds of slash
    if path.anchor or ".." in path.parts or not path.parts or text in (STDOUT, STDERR):
        raise refusal(name, "a new file inside the evaluation's folder", given)
    return text


def _executable(words: list[str], home: Path, folder: Path, env: dict[str, str]) -> str:
    name = words[0]
    on_path = None if os.path.dirname(name) else shutil.which(name, path=env.get("PATH"))
    if not (
        found := on_path
        or next((str(p) for p in (folder / name, home / name) if p.is_file()), None)
    ):
        raise ProgramError(
            f"The program {name!r} was not found on the PATH or in {home}. Install it, or give its "
            "full path as the first word of the command.",
            "certain",
        )
    # Windows runs a batch file through its shell, whatever we ask for.
    if found.lower().endswith((".bat", ".cmd")) and re.search(r'[&|<>^%!"\n]', "".join(words)):
        raise ProgramError(f"Pass such text to {name} in a file: {brief(words)}.", "certain")
    return os.path.abspath(found)
