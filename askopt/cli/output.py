"""What the commands write: strict JSON, and whole files."""

import json
import math
import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from askopt.cli.study_toml import database_of
from askopt.core import InputError


def strict_json(value: Any) -> str:
    """Give JSON that any reader takes: NaN and infinity become null."""
    return json.dumps(_plain(value))


def check_target(target: Path, study: Path) -> None:
    """Refuse a file that cannot be written, or that is a study.toml or its results."""
    ours = [path for path in (study, database_of(study)) if path.exists()]
    if target.exists() and any(map(target.samefile, ours)):
        raise InputError(f"{target} is the study itself. Write to another name.")
    if target.is_dir():
        raise InputError(f"{target} is a folder. Name a file in it.")
    if not target.parent.is_dir():
        raise InputError(f"The folder of {target} does not exist. Make it first.")


def write_whole(target: Path, data: bytes) -> None:
    """Replace a file in one step, so that a full disk does not cost the earlier one."""
    if target.exists() and not target.is_file():  # a pipe or a device
        target.write_bytes(data)
        return
    target = target.resolve()
    draft = target.with_name(f"{target.name}.{os.getpid()}")
    try:
        draft.write_bytes(data)
        with suppress(OSError):  # there may be no earlier one
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.kind == "M":
        return np.datetime_as_string(value).tolist()
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else str(value)
