"""Reading named outputs from a program's log, however long and however encoded."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain, pairwise, takewhile
from pathlib import Path
from typing import Any, NamedTuple

from askopt.core import brief
from askopt.tables import numbers
from askopt.tables.encodings import SAMPLE, chunks, plain_text, unicode_encoding

WINDOW, OVERLAP = 2**24, 2**22  # so a JSON object or a match of up to 4 MiB is seen whole
MAX_BROKEN_OBJECTS = 200
MAX_VALUE = 200  # characters
LAST = 20  # values of a name, which are compared with each other

_OBJECT = re.compile(r"\{\s*\"")
_ASSIGNMENT = re.compile(r"(?<![\w.])\"?([^\W\d][\w.]{0,60})(?:\"\s*:|[ \t]*[=:])[ \t]*[-+.]?\d")
_AFTER_A_WORD = re.compile(r"(?:^|\s)[^\W\d][\w.]*[ \t]+$")
_AFTER_A_VALUE = re.compile(r"=\s*\S+(?:[ \t]+\S+)?[ \t]+$")

_Option = tuple[int, int, Any]  # how well it matches, where it stands, and its value


class Found(NamedTuple):
    """A `value` by its name, in its `line`. A higher `rank` is a plainer form."""

    rank: int
    value: Any
    line: str


def by_name(path: Path, names: Sequence[str]) -> dict[str, list[Found]]:
    """Find the last few values of each name that is there, in JSON or as `name = value`."""
    found: dict[str, list[Found]] = {}
    for text in _windows(path, names) if names else ():
        for name, options in _by_name(text, [n for n in names if n not in found], LAST).items():
            best = max(rank for rank, _, _ in options)
            last = [option for option in options if option[0] == best][-LAST:]
            found[name] = [Found(best, value, line_at(text, place)) for _, place, value in last]
        if len(found) == len(names):
            break
    return found


def every_value(path: Path, name: str, rank: int) -> Iterator[tuple[Found, int]]:
    """Give each value of a name that has at least this rank, with the number of its line."""
    rest, line = "", 1
    for chunk in chain(chunks(path, [name]), [None]):
        text, counted = rest + (chunk or ""), 0
        cut = chunk and text.rfind("\n{", -OVERLAP) + 1  # an object may go on in the next piece
        text, rest = (text[:cut], text[cut:]) if cut else (text, "")
        for own, place, value in _by_name(text, [name], None).get(name, ()):
            line, counted = line + text.count("\n", counted, place), place
            if own >= rank:
                yield Found(own, value, line_at(text, place)), line
        line += text.count("\n", counted)


def number_of(path: Path, line: str, name: str) -> int:
    """Find the last line that has this text. A search by name goes backwards, and counts none."""
    first, found = 1, 0
    for chunk in chunks(path, [name]):
        if (place := chunk.rfind(line)) >= 0:
            found = first + chunk.count("\n", 0, place)
        first += chunk.count("\n")
    return found


def other_names(path: Path, missing: Sequence[str], wanted: Sequence[str]) -> list[str]:
    """List the names that a log gives values for, if it never even mentions a `missing` one."""
    ending, known = next(_windows(path, wanted, 2**16), ""), set(map(str.lower, wanted))
    words = set(re.findall(r"[\w.]*\w", ending.lower()))
    unheard = any(name.lower() not in words for name in missing)
    return [
        n
        for n in dict.fromkeys(_ASSIGNMENT.findall(ending) if unheard else ())
        if n.lower() not in known
    ]


def matches(path: Path, pattern: str) -> Iterator[tuple[re.Match[str], int]]:
    """Give each match in a file, with the number of the line where its value begins."""
    compiled, text, line = re.compile(pattern, re.MULTILINE), "", 1
    for chunk, following in pairwise(
        chain(chunks(path, re.findall(r"[^\x00-\x7f]+", pattern)), [None])
    ):
        text, done, counted = text + (chunk or ""), 0, 0
        # A match that begins in the overlap may go on in the next piece, so it waits for that.
        limit = (
            len(text) + 1
            if following is None
            else text.rfind("\n", 0, max(len(text) - OVERLAP, 0)) + 1
        )
        for match in takewhile(lambda m, limit=limit: m.start() < limit, compiled.finditer(text)):  # type: ignore[misc]
            start = max(match.start(min(compiled.groups, 1)), counted)
            line, counted, done = line + text.count("\n", counted, start), start, match.end()
            yield match, line
        done = max(done, limit, len(text) - 2 * OVERLAP)
        line, text = line + text.count("\n", counted, done), text[done:]


def caught(match: re.Match[str]) -> str:
    """Give a match's number: its first group, with the exponent if the pattern missed that."""
    group = min(match.re.groups, 1)
    text = (match[group] or "").strip()
    if match.end(group) != match.end():
        return text
    return numbers.completed(text, match.string[match.end() : match.end() + MAX_VALUE])


def last_lines(path: Path, count: int = 20) -> str:
    """Give the end of a log, fit for a message."""
    text = ending(path, 2**13)
    lines = [line[:200] for line in text.strip().split("\n")[-count:]]
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", "\n".join(lines))


def ending(path: Path, size: int = OVERLAP) -> str:
    """Give the last part of a log."""
    return next(_windows(path, (), size), "")


def _windows(path: Path, names: Sequence[str], size: int = WINDOW) -> Iterator[str]:
    """Go through a file backwards, in overlapping pieces that begin with a line."""
    with path.open("rb") as file:
        encoding, stop = unicode_encoding(file.read(SAMPLE)), file.seek(0, 2)
        while stop:
            start = file.seek(max(stop - size, 0) // 4 * 4)
            text = plain_text(file.read(stop - start), encoding, names)
            yield text[text.find("\n", 0, 2**16) + 1 or MAX_VALUE :] if start else text
            stop = start and start + OVERLAP


def _by_name(text: str, names: list[str], most: int | None) -> dict[str, list[_Option]]:
    lower = text.lower()
    names = [n for n in names if n.lower().rpartition(".")[2] in lower or json.dumps(n) in text]
    if not names:
        return {}
    options: dict[str, list[_Option]] = {name: [] for name in names}
    between, done = [], 0
    for start, stop, data in _objects(text):
        between += [text[done:start], "\n" * (stop - start)]  # text inside JSON is no output
        done = stop
        for name in names:
            options[name] += [(rank, start, value) for rank, value in _in_object(data, name)]
    text = "".join([*between, text[done:]])
    for name in names:
        options[name] += _in_lines(text, name, most)
    return {name: sorted(found, key=lambda o: o[1]) for name, found in options.items() if found}


def line_of(match: re.Match[str]) -> str:
    """Give the line that has a match's number."""
    return line_at(match.string, match.start(min(match.re.groups, 1)))


def line_at(text: str, place: int) -> str:
    """Give the line that has a place, cut to a readable length."""
    start = max(text.rfind("\n", max(place - MAX_VALUE, 0), place) + 1, place - MAX_VALUE)
    return text[start : place + MAX_VALUE].partition("\n")[0].strip()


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


def _in_lines(text: str, name: str, most: int | None) -> Iterator[_Option]:
    """Rank "mass = 1" above "mass: 1" and "peak mass = 1", and those above "MASS = 1"."""
    plain = 0
    pattern = rf"({re.escape(name)})[\"']?[ \t]*(?:(=)(?!=)|:=?)"
    for match in reversed(list(re.finditer(pattern, text, re.IGNORECASE))):
        before = text[max(match.start() - MAX_VALUE, 0) : match.start()].rpartition("\n")[2]
        if re.search(r"(?:\w|\w[-./])$", before):
            continue
        value = text[match.end() : match.end() + MAX_VALUE].partition("\n")[0]
        qualified = _AFTER_A_WORD.search(before) and not _AFTER_A_VALUE.search(before)
        rank = (3 if match[2] and not qualified else 2) - 2 * (match[1] != name)
        yield rank, match.start(), value
        if (plain := plain + (rank == 3)) == most:
            return


def as_numbers(found: dict[str, Any], decimal: str | None) -> dict[str, float]:
    """Read texts of one source, which share a decimal mark, and the values of JSON objects."""
    texts = {}
    for name, value in found.items():
        with naming(name):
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
        with naming(name):
            found[name] = numbers.read_number(text, decimal)
    return found


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Say which output a number's error belongs to."""
    try:
        yield
    except numbers.NumberError as error:
        raise numbers.NumberError(f"{name}: {error}", ambiguous=error.ambiguous) from None
