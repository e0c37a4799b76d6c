"""The files of a set-up that each run reads anew, and whether one has been edited."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path

from askopt.drivers.programs.inputs.recipe import Recipe
from askopt.study.results.set_ups import digest


class WatchedFiles:
    """`digests` has one for each file or folder that a recipe names, by a name for messages."""

    def __init__(self, recipe: Recipe) -> None:
        def named(paths: list[Path]) -> dict[str, Path]:
            return {f"the file {os.path.relpath(path, recipe.home)}": path for path in paths}

        # A file that a command names after its script may be one that it writes.
        scripts = [path for each in recipe.commands for path in each.script(recipe.home)]
        self._watched = named([*recipe.files, *scripts])
        self._stamps = {name: _described(path, _stamp) for name, path in self._watched.items()}
        self.digests = {
            name: digest(_described(path, _hash)) for name, path in named(recipe.own_files).items()
        }

    def edited(self) -> str | None:
        """Name one whose contents have changed since. Only one that has been touched is read."""
        for name, path in self._watched.items():
            if (stamp := _described(path, _stamp)) != self._stamps[name]:
                if digest(_described(path, _hash)) != self.digests[name]:
                    return name
                self._stamps[name] = stamp
        return None


def _described(path: Path, describe: Callable[[Path], object]) -> object:
    if path.is_dir():
        parts = (each for each in sorted(path.iterdir()) if each.name != "__pycache__")
        return [(each.name, _described(each, describe)) for each in parts]
    return describe(path) if path.is_file() else None


def _stamp(path: Path) -> tuple[int, int]:
    return (status := path.stat()).st_mtime_ns, status.st_size


def _hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
