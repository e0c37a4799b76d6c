"""What is written and started in each run of a program."""

import json
import os
import shutil
import stat
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from askopt.core import InputError, brief, refusal
from askopt.drivers.programs.inputs.fields import Inputs
from askopt.drivers.programs.inputs.number_format import as_read
from askopt.drivers.programs.inputs.templates import Template
from askopt.drivers.programs.outputs.parsing import ending
from askopt.drivers.programs.processes.commands import Command
from askopt.drivers.programs.processes.run_folder import PARAMS
from askopt.drivers.programs.processes.written import Written


@attrs.frozen
class Filled:
    """The texts of a `Recipe`, for one design."""

    commands: list[list[str]]
    templates: dict[str, str]
    env: dict[str, str]
    output_file: str


@attrs.frozen
class Recipe:
    """The arguments of `Program` that make its inputs. `home` is the study's folder."""

    home: Path
    commands: list[Command]
    templates: dict[str, Template]
    files: list[Path]
    env: dict[str, str]
    derived: dict[str, str]
    number_format: str
    output_file: str

    def __attrs_post_init__(self) -> None:
        if missing := [path for path in self.files if not path.exists()]:
            raise InputError(f"files names {missing[0]}, which does not exist.")
        inputs = {None, PARAMS, *self.templates, *(path.name for path in self.files)}
        if (first := self.commands[0].stdin) not in inputs:
            raise refusal("stdin", f"{PARAMS}, or one of the templates or files", first)
        try:
            as_read(1.5, "", self.number_format)
        except ValueError:
            raise refusal("number_format", 'a format such as ".10g"', self.number_format) from None

    @property
    def words(self) -> dict[str, str]:
        """The words of the commands, by where they stand."""
        words: dict[str, str] = {}
        for number, command in enumerate(self.commands, 1):
            which = f"command {number}" if len(self.commands) > 1 else "the command"
            words |= {f"Word {i} of {which}": word for i, word in enumerate(command.words, 1)}
        return words

    @property
    def texts(self) -> dict[str, str]:
        """All that may hold placeholders, by where it stands."""
        texts, sources = self.words, [template.source.name for template in self.templates.values()]
        for source, (name, template) in zip(sources, self.templates.items(), strict=True):
            shared = f" for {name}" if sources.count(source) > 1 else ""
            texts[f"The template {source}{shared}"] = template.text
        texts |= {f"env.{name}": value for name, value in self.env.items()}
        return texts | {"output_file": self.output_file}

    def filled(self, inputs: Inputs, values: Mapping[str, Any]) -> Filled:
        """Fill in the `inputs` that were made from our `texts`."""
        texts = iter(inputs.filled(values))
        return Filled(
            [[next(texts) for _ in command.words] for command in self.commands],
            {name: next(texts) for name in self.templates},
            {name: next(texts) for name in self.env},
            next(texts),
        )

    def write(self, folder: Path, params: Mapping[str, Any], filled: Filled) -> Written:
        """Put the input files into a run's folder. Give what tells them from its outputs."""
        inputs: dict[Path, Path | bytes] = {}

        def copy(source: str, target: str) -> None:
            if os.path.exists(source):
                inputs[Path(shutil.copy2(source, target))] = Path(source)
            else:  # a link, perhaps to what the solver is about to make
                shutil.copy2(source, target, follow_symlinks=False)

        for source in self.files:
            if folder.resolve().is_relative_to(source.resolve()):
                raise InputError(
                    f"files names {source}, which holds the runs' own folders. "
                    "List the files and folders in it that the program needs."
                )
            if source.is_dir():
                shutil.copytree(source, folder / source.name, copy_function=copy)
            else:
                inputs[Path(shutil.copy(source, folder / source.name))] = source
        for path in (*inputs, *(Path(each[0]) for each in os.walk(folder))):
            if not (mode := path.stat().st_mode) & stat.S_IWUSR:  # the original was read-only
                path.chmod(mode | stat.S_IWUSR)
        made = {PARAMS: (json.dumps(params, indent=2, default=str) + "\n").encode()}
        made |= {
            name: each.encoded(filled.templates[name]) for name, each in self.templates.items()
        }
        for name, data in made.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            if (folder / name).is_symlink():  # all runs would share what it points to
                (folder / name).unlink()
            (folder / name).write_bytes(data)
            inputs[folder / name] = data
            if name in self.templates and os.access(self.templates[name].source, os.X_OK):
                (folder / name).chmod(0o755)
        return Written(folder, inputs)

    def warnings(self, unused: Sequence[str], formats: Mapping[str, set[str]]) -> dict[str, str]:
        """Say what looks wrong before any run, given the variables that no placeholder has."""
        texts = [*self.texts.values(), *(each.stdin or "" for each in self.commands)]
        texts += [ending(path) for path in self.own_files if unused and path.is_file()]
        found = {}
        if unused and not any(PARAMS in text for text in texts):
            found["unused"] = (
                f"No command or template has {brief(unused)}. Unless the program reads {PARAMS}, "
                f"it cannot depend on that: write {{{unused[0]}}} where the value belongs."
            )
        if mixed := [name for name, specs in formats.items() if len(specs) > 1]:
            found["formats"] = (
                f"{mixed[0]} is written in several formats, so all get the fewest digits."
            )
        return found

    @property
    def own_files(self) -> list[Path]:
        """The files that are copied, and those in the study's folder that a command names."""
        scripts = (path for each in self.commands for path in each.named_files(self.home))
        return [*self.files, *scripts]
