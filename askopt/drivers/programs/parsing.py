"""Reading named outputs from a program's log, however long and however encoded."""

import json
import locale
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from askopt.core import InputError, brief
from askopt.drivers.programs import numbers
from askopt.drivers.programs.encodings import CODE_PAGES, SAMPLE, unicode_encoding, with_plain_lines

WINDOW, OVERLAP = 2**24, 2**22  # so a JSON object or a match of up to 4 MiB is seen whole
MAX_BROKEN_OBJECTS = 200
MAX_VALUE = 200  # characters

_COLOURS = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_OBJECT = re.compile(r"\{\s*\"")
_ASSIGNMENT = re.compile(r"(?<![\w.])\"?([^\W\d][\w.]{0,60})(?:\"\s*:|[ \t]*[=:])[ \t]*[-+.]?\d")
_AFTER_A_WORD = re.compile(r"(?:^|\s)[^\W\d][\w.]*[ \t]+$")
_AFTER_A_VALUE = re.compile(r"=\s*\S+(?:[ \t]+\S+)?[ \t]+$")

Found = tuple[int, int, Any]  # how well it matches, where it stands, and its value


class MissingOutputs(InputError):
    """A log lacks outputs. If it never even mentions one, `others` has the names that it gives."""

    def __init__(self, names: list[str], others: list[str]) -> None:
        super().__init__(f"no value for {', '.join(map(repr, names))}")
        self.names, self.others = names, others


def read_outputs(
    path: Path, names: Sequence[str], patterns: Mapping[str, str], decimal: str | None
) -> dict[str, float]:
    """Find the last value of each name: by its pattern, in a JSON object, or as `name = value`."""
    found: dict[str, Any] = {}
    ending = None
    for text in _windows(path, names):
        ending = text[-(2**16) :] if ending is None else ending
        missing = [name for name in names if name not in found]
        found |= _by_name(text, [name for name in missing if name not in patterns])
        for name in (name for name in missing if name in patterns):
            found |= _by_pattern(text, name, patterns[name])
        if len(found) == len(names):
            return _as_numbers({name: found[name] for name in names}, decimal)
    missing, wanted = [name for name in names if name not in found], set(map(str.lower, names))
    words = set(re.findall(r"[\w.]*\w", (ending or "").lower()))
    unheard = [name for name in missing if name.lower() not in words]
    others = dict.fromkeys(_ASSIGNMENT.findall(ending or "") if unheard else ())
    raise MissingOutputs(unheard or missing, [n for n in others if n.lower() not in wanted])


def last_lines(path: Path, count: int = 20) -> str:
    """Give the end of a log, fit for a message."""
    text = next(_windows(path, (), size=2**13), "")
    lines = [line[:200] for line in text.strip().split("\n")[-count:]]
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", "\n".join(lines))


def _windows(path: Path, names: Sequence[str], size: int = WINDOW) -> Iterator[str]:
    """Go through a file backwards, in overlapping pieces that begin with a line."""
    with path.open("rb") as file:
        encoding, stop = unicode_encoding(file.read(SAMPLE)), file.seek(0, 2)
        while stop:
            start = file.seek(max(stop - size, 0) // 4 * 4)
            text = _decoded(file.read(stop - start), encoding, names)
            text = with_plain_lines(_COLOURS.sub("", text) if "\x1b" in text else text)
            yield text[text.find("\n", 0, 2**16) + 1 or MAX_VALUE :] if start else text
            stop = start and start + OVERLAP


def _decoded(data: bytes, encoding: str | None, names: Sequence[str]) -> str:
    if encoding:
        return data.decode(encoding, "replace").replace("\ufeff", "")
    data = data.replace(b"\0", b"")  # UTF-16 that follows a wrapper's plain text
    text = data.decode("utf-8", "replace")
    if "\ufffd" in text and (foreign := [n for n in names if not n.isascii() and n not in text]):
        for page in (locale.getencoding(), *CODE_PAGES):
            if foreign[0] in (legacy := data.decode(page, "replace")):
                return legacy
    return text.replace("\ufeff", "")


def _by_pattern(text: str, name: str, pattern: str) -> dict[str, str]:
    last = None
    for last in re.finditer(pattern, text, re.MULTILINE):  # noqa: B007
        pass
    if last is None:
        return {}
    group = 1 if last.re.groups else 0
    caught = (last[group] or "").strip()
    if last.end(group) == last.end():
        with _naming(name):
            caught = numbers.completed(caught, text[last.end() : last.end() + MAX_VALUE])
    return {name: caught}


def _by_name(text: str, names: list[str]) -> dict[str, Any]:
    lower = text.lower() if names else ""
    names = [n for n in names if n.lower().rpartition(".")[2] in lower or json.dumps(n) in text]
    if not names:
        return {}
    options: dict[str, list[Found]] = {name: [] for name in names}
    between, done = [], 0
    for start, stop, data in _objects(text):
        between += [text[done:start], "\n" * (stop - start)]  # text inside JSON is no output
        done = stop
        for name in names:
            options[name] += [(rank, start, value) for rank, value in _in_object(data, name)]
    text = "".join([*between, text[done:]])
    for name in names:
        options[name] += _in_lines(text, name)
    return {
        name: max(found, key=lambda option: option[:2])[2]
        for name, found in options.items()
        if found
    }


def _objects(text: str) -> Iterator[tuple[int, int, dict[str, Any]]]:
    decoder, position, broken = json.JSONDecoder(parse_int=float), 0, 0
    while broken < MAX_BROKEN_OBJECTS and (opening := _OBJECT.search(text, position)):
        try:
            data, position = decoder.raw_decode(text, opening.start())
        except (ValueError, RecursionError):
            position, broken = opening.end(), broken + 1
        else:
            yield opening.start(), position, data


def _in_object(data: dict[str, Any], name: str) -> list[tuple[int, Any]]:
    """Look for a key, a path such as "wing.mass", or a key that is once in an inner object."""
    if name in data:
        return [(3, data[name])]
    with suppress(KeyError, TypeError):
        inner = data
        for key in name.split("."):
            inner = inner[key]
        return [(3, inner)]
    if others := [value for key, value in data.items() if key.lower() == name.lower()]:
        return [(1, others[0])]
    nested = [part[name] for part in data.values() if isinstance(part, dict) and name in part]
    return [(2, nested[0])] if len(nested) == 1 else []


def _in_lines(text: str, name: str) -> Iterator[Found]:
    """Rank "mass = 1" above "mass: 1" and "peak mass = 1", and those above "MASS = 1"."""
    pattern = rf"({re.escape(name)})[\"']?[ \t]*(?:(=)(?!=)|:=?)"
    for match in reversed(list(re.finditer(pattern, text, re.IGNORECASE))):
        before = text[max(match.start() - MAX_VALUE, 0) : match.start()].rpartition("\n")[2]
        if re.search(r"(?:\w|\w[-./])$", before):
            continue
        value = text[match.end() : match.end() + MAX_VALUE].partition("\n")[0]
        qualified = _AFTER_A_WORD.search(before) and not _AFTER_A_VALUE.search(before)
        rank = (3 if match[2] and not qualified else 2) - 2 * (match[1] != name)
        yield rank, match.start(), value
        if rank == 3:
            return


def _as_numbers(found: dict[str, Any], decimal: str | None) -> dict[str, float]:
    texts = {}
    for name, value in found.items():
        with _naming(name):
            if isinstance(value, str):
                texts[name] = numbers.leading_number(value)
            elif not isinstance(value, float):
                raise numbers.NumberError(f"{brief(json.dumps(value))} is not a number")
    try:
        decimal = decimal or numbers.decimal_mark(texts.items())
    except numbers.NumberError as error:
        message = f'{error.place}: {error}; set decimal = "," or "." to say which'
        raise numbers.NumberError(message, ambiguous=True) from None
    for name, text in texts.items():
        with _naming(name):
            found[name] = numbers.read_number(text, decimal)
    return found


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except numbers.NumberError as error:
        raise numbers.NumberError(f"{name}: {error}", ambiguous=error.ambiguous) from None
