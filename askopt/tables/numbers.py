"""Numbers as Fortran, C, spreadsheets and people write them. What is ambiguous is refused."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import TypeVar

from askopt.base import InputError, brief

Place = TypeVar("Place")

_GAPS = "'’\u00a0\u202f\u2009"  # these only ever separate thousands
_NUMBER = re.compile(
    rf"(?P<sign>[-+−]?)(?P<digits>\d+(?:[.,{_GAPS}]\d+)*\.?|[.,]\d+)"
    # Fortran drops the letter to make room for a third digit.
    r"(?:[eEdDqQ](?P<exponent>[-+−]?\d+)|(?P<bare>[-+]\d{3})(?!\d))?",
    re.ASCII,
)
_SPECIAL = re.compile(
    r"([-+−]?)(?:(inf(?:inity)?|∞|1\.#inf\d*)|nan[qs]?(?:\(\w*\))?|1\.#\w+)(?!\w)", re.I
)
_SHORT_EXPONENT = re.compile(r"([-+]?(?:\d+\.\d*|\.\d+))([-+]\d\d?)(?![^\s,;)]|,\d)")
_OVERFLOW = re.compile(r"\*{2,}|\*$")
# What would change the value of the digits before it: a cut exponent, a date, 1.2k, 3 x 10^4.
_CONTINUATION = re.compile(
    r"[eEdDqQ](?![a-zA-Z])|[-+.,:/_^]\d|\s+[eEdD][-+]\d|\s*[x×*]\s*\d|\*"
    r"|(?:[fpnuµμmkKMGT]|(?i:meg))(?![a-zA-Z/^²³]|[23]\b)"
)
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_OTHER = {".": ",", ",": "."}


class NumberError(InputError):
    """A text is no number, or could be two. `ambiguous` says that a setting would cure it."""

    def __init__(self, message: str, *, ambiguous: bool = False, place: object = None) -> None:
        super().__init__(message)
        self.ambiguous, self.place = ambiguous, place


def leading_number(text: str) -> str:
    """Cut the number off the start of a text, such as the 240 of "240 MPa"."""
    text = text.strip().removeprefix('"').removeprefix("'")
    if _OVERFLOW.match(text):
        raise NumberError(f"{brief(text)} is an overflow of the program's number format")
    if special := _SPECIAL.match(text):
        return special[0]
    if not (number := _NUMBER.match(text := with_letter(text))):
        raise NumberError(f"{brief(text)} is not a number")
    rest = text[number.end() :]
    may_be_thousands = number[0].lstrip("+-").isdigit() and re.match(r" \d{3}\b", rest)
    if may_be_thousands or _CONTINUATION.match(rest):
        raise NumberError(
            f"{brief(text)} may be {number[0]} or more than that; print a plain number, or pick it "
            "out with a pattern",
            ambiguous=True,
        )
    return number[0]


def completed(start: str, rest: str) -> str:
    """Give a number that a user's pattern has caught, with the exponent if it missed that."""
    if rest[:1] in " \n" or (rest[:1] in ",;)" and not rest[1:2].isdigit()):
        return start
    number = _NUMBER.match(with_letter(start + rest)) if _NUMBER.fullmatch(start) else None
    if number is None or number.end() == len(start):
        return start
    if number.end("digits") <= len(start) + rest.startswith("."):
        return number[0]
    if "." in start:  # the next field of a list
        return start
    raise NumberError(
        f"the pattern caught {start} out of {number[0]}; let it match the whole number, or what "
        "follows it too",
        ambiguous=True,
    )


def decimal_mark(texts: Iterable[tuple[Place, str]]) -> str:
    """Find out from some numbers of one source whether it writes 2.5 or 2,5."""
    certain: dict[str, tuple[Place, str]] = {}
    doubtful: dict[str, tuple[Place, str]] = {}
    groups_thousands = False
    for place, text in texts:
        if not (number := _NUMBER.fullmatch(_without_gaps(text))):
            continue
        digits = number["digits"]
        if not (marks := [mark for mark in ".," if mark in digits]):
            continue
        last = max(marks, key=digits.rfind)
        groups_thousands |= len(marks) == 2
        unsure = _GROUPED[last].fullmatch(digits) and number.end("digits") == number.end()
        (doubtful if unsure else certain).setdefault(last, (place, text))

    if len(certain) == 2:
        place, text = certain[","]
        message = f"{text!r} has a decimal comma, but {certain['.'][1]!r} has a decimal point"
        raise NumberError(message, ambiguous=True, place=place)
    mark = next(iter(certain), ".")
    if _OTHER[mark] in doubtful and not ("." in certain or groups_thousands):
        place, text = doubtful[_OTHER[mark]]
        message = f"in {text!r}, the {_OTHER[mark]!r} may mark decimals or thousands"
        raise NumberError(message, ambiguous=True, place=place)
    return mark


def read_number(text: str, decimal: str = ".") -> float:
    """Read a text that is one number, whose decimal mark is known."""
    text = text.strip()
    if special := _SPECIAL.fullmatch(text):
        return (math.inf if special[1] in "+" else -math.inf) if special[2] else math.nan
    if _OVERFLOW.fullmatch(text):
        raise NumberError(f"{brief(text)} is an overflow of the program's number format")
    number = _NUMBER.fullmatch(_without_gaps(text))
    if not number or (number["bare"] and decimal not in number["digits"]):
        raise NumberError(f"{brief(text)} is not a number")
    whole, _, fraction = number["digits"].partition(decimal)
    fraction = fraction.removesuffix(".")  # the end of a sentence
    if _GROUPED[_OTHER[decimal]].fullmatch(whole):
        whole = whole.replace(_OTHER[decimal], "")
    if not (whole + fraction).isdigit():
        raise NumberError(f"{brief(text)} is not a number with {decimal!r} as its decimal mark")
    exponent = number["exponent"] or number["bare"] or "0"
    return float(f"{number['sign']}{whole}.{fraction}e{exponent}".replace("−", "-"))


def number_in(cell: str, decimal: str | None) -> float | None:
    """Read a table's cell, or give None. Without `decimal`, its last mark is taken for that."""
    decimal = decimal or ("," if "," in cell and "." not in cell.rpartition(",")[2] else ".")
    try:
        if "_" not in cell and _OTHER[decimal] not in cell:  # `float` is then right, and quicker
            return float(cell.replace(",", ".").replace("D", "E"))
    except ValueError:
        pass
    with suppress(NumberError):
        return read_number(cell, decimal)
    return None


def plain_numbers(cells: Sequence[str], decimal: str | None) -> list[float] | None:
    """Read many cells at once as `number_in` does, or give None if one is not plain."""
    text = "\n".join(cells)
    if "_" in text or (decimal == "," and "." in text):
        return None
    with suppress(ValueError):
        return list(map(float, text.replace(decimal or ",", ".").replace("D", "E").split("\n")))
    return None


def with_letter(text: str) -> str:
    """Spell out Nastran's 1.5-3. Only solvers mean that by it: people mean a range."""
    short = _SHORT_EXPONENT.match(text)
    return f"{short[1]}e{short[2]}{text[short.end() :]}" if short else text


def _without_gaps(text: str) -> str:
    return re.sub(rf"(?<=\d)[ {_GAPS}](?=\d{{3}}(?!\d))", "", text.strip())
