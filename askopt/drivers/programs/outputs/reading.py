"""Reading a run's outputs by their rules."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from askopt.core import brief, checks
from askopt.drivers.programs.outputs import parsing, remarks
from askopt.drivers.programs.outputs.from_tables import (
    Apart,
    joined_value,
    read_tables,
    refusal_of,
    search_of,
)
from askopt.drivers.programs.outputs.from_text import read_text, unusable
from askopt.drivers.programs.outputs.places import (
    Place,
    Places,
    Unread,
    files_of,
    has_wildcards,
    name_in,
    no_file,
)
from askopt.drivers.programs.outputs.rules import OutputRule
from askopt.drivers.programs.processes.written import Stale, Written
from askopt.tables.numbers import NumberError
from askopt.tables.scanning import NoTable

__all__ = ["NotFinite", "Reading", "Unread", "read_outputs"]


class NotFinite(Unread):
    """An output was found, and is NaN or infinite."""

    def __init__(self, name: str, value: Any, file: Path) -> None:
        self.name, self.value = name, value if isinstance(value, float) else math.nan
        super().__init__(f"gave {name} = {self.value}", None, file)


@attrs.define
class Reading:
    """The outputs by name: numbers, and curves as (x, y). `sources` say where each was found, and
    `warnings` what looks wrong, by a key that is the same in every run.
    """

    values: dict[str, Any] = attrs.Factory(dict)
    sources: dict[str, Places] = attrs.Factory(dict)
    warnings: dict[str, str] = attrs.Factory(dict)


def read_outputs(
    rules: Mapping[str, OutputRule],
    folder: Path,
    logs: Sequence[Path],
    decimal: str | None,
    written: Written | None = None,
) -> Reading:
    """Apply the rules that are no expressions, to the `logs` unless they name a file."""
    reading, groups = Reading(), dict[Any, list[Places]]()
    for name, rule in rules.items():
        if not rule.expression:  # the columns of one table are read in one pass
            output = reading.sources[name] = Places(name, rule, folder)
            groups.setdefault((rule.file, rule.column and search_of(output)), []).append(output)
    try:
        for (file, _), outputs in groups.items():
            names = [folder / file] if file else logs
            try:
                _find(outputs, folder, names, decimal, written)
            except Apart:
                outputs[:] = [Places(output.name, output.rule, folder) for output in outputs]
                for output in outputs:
                    _find([output], folder, names, decimal, written)
                    reading.sources[output.name] = output
            reading.values |= _values(outputs, decimal)
        for output in reading.sources.values():
            _check_age(output, written)
    except Stale as error:
        raise Unread(str(error), error.doubt) from None
    for name, value in reading.values.items():
        if not np.isfinite(value).all():
            raise NotFinite(name, value, reading.sources[name].used[-1].path)
        reading.warnings = remarks.warnings_of(reading.sources[name], folder) | reading.warnings
    reading.warnings |= written.warnings if written else {}
    return reading


def _find(
    outputs: list[Places],
    folder: Path,
    names: Sequence[Path],
    decimal: str | None,
    written: Written | None,
) -> None:
    """A log may lack an output, whereas each file of a wildcard must have it."""
    if not (paths := [path for name in names for path in files_of(folder, name, written)]):
        raise no_file(folder, names[-1])
    is_wild = has_wildcards(folder, names[-1])
    is_backwards = all(output.rule.which == "last" for output in outputs)
    absent = ""
    for path in reversed(paths) if is_backwards else paths:
        left = [each for each in outputs if not (is_backwards and each.used)]
        counts = [output.count for output in left]
        try:
            if left:
                (read_tables if left[0].rule.column else read_text)(left, path, decimal)
        except NoTable as error:
            absent = f"{left[0].name_of(path)} {error}"
            for output in left if left[0].count > counts[0] else ():  # the last match lacks one
                output.add(Place(path, fault=refusal_of(output, path, error, "possible")))
        for output, count in zip(left, counts, strict=True):
            if is_wild and output.count == count and paths[1:]:
                cause = f"gave no {output.name!r} in {name_in(folder, path)}"
                cure = "If that file is not meant, narrow the wildcard"
                output.add(Place(path, fault=Unread(f"{cause}. {cure}", "possible", path)))
    if missing := [output for output in outputs if not output.count]:
        if absent:
            listed = ", ".join(repr(output.name) for output in missing)
            raise Unread(f"gave no {listed}: {absent}", "possible", paths[-1])
        raise _not_found(missing, outputs, paths[-1])


def _not_found(missing: list[Places], outputs: list[Places], path: Path) -> Unread:
    names, doubt = [output.name for output in missing], "possible"
    cause = f"gave no value for {', '.join(map(repr, names))} in {missing[0].name_of(path)}"
    named = [output.name for output in missing if not output.rule.pattern]
    if others := parsing.other_names(path, named, [output.name for output in outputs]):
        cure = checks.suggestion(named[0], others)
        cause = f"{cause}, which has {brief(others)}. {cure}"
        is_renamed = cure or len(others) == len(missing) < len(outputs)
        doubt = "likely" if is_renamed else doubt
    return Unread(cause, doubt, path, names)


def _values(outputs: list[Places], decimal: str | None) -> dict[str, Any]:
    values, texts = {}, {}
    for output in outputs:
        name, rule = output.name, output.rule
        if not output.used:
            cause = f"gave {name!r} in {output.count} place{'s' * (output.count > 1)}"
            raise Unread(f"{cause}, but which is {rule.which}", "possible", output.others[-1].path)
        for fault in filter(None, (place.fault for place in output.used)):
            raise fault
        place = output.used[0 if rule.reduce == "first" else -1]
        if place.text:
            texts[name] = place.text[0]
        else:
            values[name] = joined_value(output) if rule.which == "all" else place.value
    try:
        return values | parsing.as_numbers(texts, decimal)  # they share their decimal mark
    except NumberError as error:
        raise unusable(error, place.path) from None


def _check_age(output: Places, written: Written | None) -> None:
    """Refuse lines that were in a file before the run added to it."""
    reduce, places = output.rule.reduce, list(output.starts.values()) or output.used
    for place in (
        output.used[-1:] if reduce == "last" else places[: 1 if reduce == "first" else None]
    ):
        if written and written.old_lines(place.path):
            line = place.needs or parsing.number_of(place.path, place.line, output.name)
            written.check_line(place.path, line)
