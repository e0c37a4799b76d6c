"""Digests of the parts of a simulator's set-up, to notice when one has changed."""

import hashlib
from collections.abc import Mapping
from pathlib import Path


def of_parts(parts: Mapping[str, object]) -> dict[str, str]:
    """Give a digest of each part's repr."""
    return {
        name: hashlib.sha256(ascii(part).encode()).hexdigest()[:16] for name, part in parts.items()
    }


def of_files(paths: Mapping[str, Path]) -> dict[str, str]:
    """Give a digest of each file's contents, or of all in a folder."""
    return of_parts({name: _contents(path) for name, path in paths.items()})


def changed(before: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    """Name the parts that differ."""
    return [name for name in {**now, **before} if before.get(name) != now.get(name)]


def _contents(path: Path) -> object:
    if path.is_dir():
        return [
            (each.name, _contents(each))
            for each in sorted(path.iterdir())
            if each.name != "__pycache__"
        ]
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
