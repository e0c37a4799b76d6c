"""Reading a run's outputs by their rules."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from askopt.core import Floats, InputError, brief, checks
from askopt.drivers.programs.outputs import parsing
from askopt.drivers.programs.outputs.rules import OutputRule, Reducer
from askopt.tables.numbers import NumberError
from askopt.tables.pages import NoTable, blocks
from askopt.tables.printed import TableError

MAX_CURVE = 5_000_000  # points
MATCHES_AT_ONCE = 50_000


class Unread(InputError):
    """An output has no usable value in `file`. `doubt` is as that of a `ProgramError`.

    `missing` names the outputs that were looked for in its text, and are not there.
    """

    def __init__(
        self, message: str, doubt: str | None, file: Path | None = None, missing: Sequence[str] = ()
    ) -> None:
        super().__init__(message)
        self.doubt, self.file, self.missing = doubt, file, missing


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
    sources: dict[str, tuple[Path, int | None, str]] = attrs.Factory(dict)
    warnings: dict[str, str] = attrs.Factory(dict)


def read_outputs(
    rules: Mapping[str, OutputRule], folder: Path, logs: Sequence[Path], decimal: str | None
) -> Reading:
    """Apply the rules that are no expressions. Without a file, the last log with it counts."""
    reading, groups = Reading(), dict[Any, dict[str, OutputRule]]()
    for name, rule in rules.items():
        if not rule.expression:  # the columns of one table are read in one pass
            groups.setdefault((rule.file, rule.column and (rule.after,)), {})[name] = rule
    for (file, is_table), group in groups.items():
        paths = [folder / file] if file else list(reversed(logs))
        if not paths[0].is_file():
            cure = checks.similar_file(paths[0])
            raise Unread(f"wrote no file {paths[0].name!r}. {cure}", "possible")
        try:
            (_from_table if is_table else _from_text)(group, paths, decimal, reading)
        except NumberError as error:
            raise Unread(
                f"gave no usable {error}", "likely" if error.ambiguous else None, paths[0]
            ) from None
    for name, value in reading.values.items():
        if not np.isfinite(value).all():
            raise NotFinite(name, value, reading.sources[name][0])
    return reading


def _from_text(
    rules: Mapping[str, OutputRule], paths: list[Path], decimal: str | None, reading: Reading
) -> None:
    found: dict[str, Any] = {}
    for path in paths:
        missing = [name for name in rules if name not in found]
        for name, (value, line) in parsing.by_name(
            path, [n for n in missing if not rules[n].pattern]
        ).items():
            found[name], reading.sources[name] = value, (path, None, line)
        for name in (name for name in missing if rules[name].pattern):
            with parsing.naming(name):
                found |= _by_pattern(name, rules[name], path, decimal, reading)
    if missing := [name for name in rules if name not in found]:
        cause, doubt = (
            f"gave no value for {', '.join(map(repr, missing))} in {paths[0].name}",
            "possible",
        )
        named = [name for name in missing if not rules[name].pattern]
        if others := parsing.other_names(paths[0], named, list(rules)):
            cure = checks.suggestion(named[0], others)
            renamed = cure or (found and len(others) == len(missing))
            cause, doubt = (
                f"{cause}, which has {brief(others)}. {cure}",
                "likely" if renamed else doubt,
            )
        raise Unread(cause, doubt, paths[0], missing)
    reading.values |= parsing.as_numbers(found, decimal)


def _by_pattern(
    name: str, rule: OutputRule, path: Path, decimal: str | None, reading: Reading
) -> dict[str, Any]:
    reducer, strict = Reducer(rule.reduce or "last"), bool(rule.reduce)
    texts, low, high, count = list[str](), math.inf, -math.inf, 0

    def fold() -> None:
        nonlocal low, high
        reducer.add(values := _numbers(texts, decimal, strict=strict))
        low, high = np.fmin.reduce(values, initial=low), np.fmax.reduce(values, initial=high)
        texts.clear()

    for last in parsing.matches(path, rule.pattern or ""):
        count += 1
        if rule.reduce == "first":
            break
        if rule.reduce != "last":
            try:  # only the text is kept, since a match holds on to a whole piece of the file
                texts.append(parsing.caught(last[0]))
            except NumberError:
                if strict:
                    raise
            if len(texts) == MATCHES_AT_ONCE:
                fold()
    if not count:
        return {}
    fold()
    match, line = last
    if rule.reduce not in (None, "first", "last"):
        size = "1 match" if count == 1 else f"{count:,} matches"
        reading.sources[name] = path, line, f"the {rule.reduce} of {size}, up to here"
        return {name: reducer.value}
    place = match.start(min(match.re.groups, 1))
    reading.sources[name] = path, line, parsing.line_at(match.string, place)
    if low < high and not rule.reduce:
        reading.warnings[f"matches of {name}"] = (
            f"The pattern of {name} matches {count:,} values in {path.name}, from {low:.10g} to "
            f"{high:.10g}, and the last is used. "
            'Say which you mean, such as reduce = "max" or "last".'
        )
    return {name: parsing.caught(match)}


def _numbers(texts: list[str], decimal: str | None, *, strict: bool) -> Floats:
    """Read the matches' numbers. Unless `strict`, a text that is none is left out."""
    if decimal != ",":
        with suppress(ValueError):
            return np.array(list(map(float, texts)))
    try:
        named = {f"match {i}": text for i, text in enumerate(texts, 1)}
        return np.array(list(parsing.as_numbers(named, decimal).values()))
    except NumberError:
        if strict:
            raise
    if len(texts) == 1:
        return np.empty(0)
    halves = texts[: len(texts) // 2], texts[len(texts) // 2 :]
    return np.hstack([_numbers(half, decimal, strict=False) for half in halves])


def _from_table(
    rules: Mapping[str, OutputRule], paths: list[Path], decimal: str | None, reading: Reading
) -> None:
    cause, absent = f"gave no {', '.join(map(repr, rules))}:", ""
    for path in paths:
        try:
            return _columns(rules, path, decimal, reading)
        except NoTable as error:
            absent = str(error)
        except TableError as error:
            doubt = "likely" if error.set_up else None
            raise Unread(f"{cause} {path.name} {error}", doubt, path) from None
    raise Unread(f"{cause} {paths[0].name} {absent}", "possible", paths[0])


def _columns(
    rules: Mapping[str, OutputRule], path: Path, decimal: str | None, reading: Reading
) -> None:
    current, after = None, next(iter(rules.values())).after
    wanted = {name: [c for c in (rule.x, rule.column) if c] for name, rule in rules.items()}
    for table, block in blocks(path, after, decimal, [*chain(*wanted.values())]):
        if table is not current:
            current = table
            reducers = {name: Reducer(rule.reduce) for name, rule in rules.items() if rule.reduce}
            curves = {name: list[Floats]() for name in rules if name not in reducers}
        for name, columns in wanted.items():
            if name in reducers:
                reducers[name].add(block[columns[0]])
            elif table.count <= MAX_CURVE:
                curves[name].append(np.array([block[column] for column in columns]))
    if curves and table.count > MAX_CURVE:
        raise TableError(f"has a curve of over {MAX_CURVE:,} points", set_up=True)
    extent = f"{table.count:,} {'row' if table.count == 1 else 'rows'}, to line {table.last_line}"
    for name, rule in rules.items():
        reading.values[name] = reducers[name].value if rule.reduce else np.hstack(curves[name])
        spoilt = [table.spoilt[column] for column in wanted[name] if column in table.spoilt]
        if spoilt and np.isnan(reading.values[name]).any():
            raise TableError(f"has no plain number in {spoilt[0]}")
        what = f"the {rule.reduce} of" if rule.reduce else "a curve from"
        source = f"{what} column {table.place_of(wanted[name][-1]) + 1} in {extent}"
        reading.sources[name] = path, table.first_line, source
        if table.doubt:
            warning = f"In {path.name}, the table of {name} {table.doubt}."
            reading.warnings[f"table of {name}"] = warning
