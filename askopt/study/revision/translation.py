"""Carrying designs over to changed variables."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from askopt.core import Choice, Floats, InputError, Problem, Variable, brief, checks
from askopt.study.storage.file import StudyFile
from askopt.study.storage.header import Header
from askopt.study.storage.problem_record import option_record
from askopt.study.storage.tables import from_blobs


class Translation:
    """Turns points of the old problem into points of the new one, by names and by values.

    `retired` gathers, as records, the options that the new problem lacks.
    """

    def __init__(
        self,
        file: StudyFile,
        header: Header,
        old: Problem,
        new: Problem,
        so_far: Mapping[str, float],
    ) -> None:
        self._old, self._new, self._so_far = old, new, so_far
        self.retired: dict[str, list[Any]] = {}
        self._options = {
            v["name"]: v["options"] + header.retired.get(v["name"], [])
            for v in header.record["variables"]
            if "options" in v
        }
        fault = None
        if gone := [name for name in old.names if name not in new.names]:
            fault = (
                f"its runs depend on {gone[0]!r}. Keep that variable, and fix it with low == high"
            )
        elif added := [name for name in new.names if name not in (*old.names, *so_far)]:
            fault = (
                f"give the value that {added[0]!r} had in the earlier runs, in x0= or as initial"
            )
        if fault:
            raise InputError(f"{file} cannot be revised so: {fault}.")

    def __call__(self, x: Floats) -> Floats:
        """Translate rows of points."""
        new, moved = self._new, np.empty((len(x), self._new.size))
        for column, (name, variable) in enumerate(zip(new.names, new.variables, strict=True)):
            if name not in self._old.names:
                moved[:, column] = self._so_far[name]
                continue
            values = x[:, self._old.names.index(name)]
            if name in self._options or isinstance(variable, Choice):
                distinct, places = np.unique(values, return_inverse=True)
                values = np.array([self._entry(name, variable, v) for v in distinct.tolist()])[
                    places
                ]
            moved[:, column] = (
                new.stepped[column].snapped(values)[0] if column in new.stepped else values
            )
        return moved

    def blobs(self, blobs: list[bytes]) -> Floats:
        """Translate points as the file holds them."""
        return self(from_blobs(blobs, self._old.size))

    def _entry(self, name: str, variable: Variable, value: float) -> float:
        record = self._options[name][int(value)] if name in self._options else value
        if not isinstance(variable, Choice):
            if not checks.is_number(record):
                raise InputError(f"{name} has been {brief(record)}, so it must stay a choice.")
            return float(record)
        known = [*map(option_record, variable.options), *self.retired.get(name, ())]
        texts = list(map(json.dumps, known))  # as text, since True == 1
        if (text := json.dumps(record)) in texts:
            return texts.index(text)
        if checks.is_number(record) and (
            same := [i for i, o in enumerate(known) if checks.is_number(o) and o == record]
        ):
            return same[0]
        self.retired.setdefault(name, []).append(record)
        return len(known)
