"""Putting values into commands and input decks.

`{width}` and `{width:.3e}` are replaced, and `{width!}` becomes `{width}`. Every other brace stays.
"""

import re
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Self

import attrs

from askopt.core import InputError, checks
from askopt.drivers.programs.encodings import unicode_encoding

MAX_TEMPLATE_BYTES = 2**28
MAX_WIDTH = 1000

_BRACES = re.compile(r"\{([^{}:!\n]{1,200})(?:(!)|:([^{}\n]{0,40}))?\}")


def fill(text: str, values: Mapping[str, Any]) -> str:
    """Replace the placeholders in one pass, so that a value is never read as one."""

    def replacement(match: re.Match[str]) -> str:
        if match[2] and match[1].isidentifier():
            return "{" + match[1] + "}"
        return _formatted(values[match[1]], match) if match[1] in values else match[0]

    return _BRACES.sub(replacement, text)


def placeholders(text: str) -> set[str]:
    """Give the words in braces that are not marked as literal."""
    return {match[1] for match in _BRACES.finditer(text) if not match[2]}


def check_placeholders(
    where: str, text: str, known: Collection[str], unused: Collection[str], *, argument: bool
) -> None:
    """Refuse a word in braces that looks misspelt, rather than the deck's own.

    `unused` has the variables that no placeholder names. An `argument` of a command that is nothing
    but a word in braces can only be meant as a placeholder.
    """
    by_lower_case = {name.lower(): name for name in known}
    outside = set(re.findall(r"\w+", _BRACES.sub(" ", text)))
    for word in sorted(placeholders(text) - set(known)):
        if not word.strip().isidentifier() or f"${{{word}}}" in text:
            continue
        near = get_close_matches(word.strip().lower(), by_lower_case, n=1, cutoff=0.75)
        whole = argument and re.fullmatch(r"(?:[-\w]+=)?\{[^{}]*\}", text)
        if whole or (near and (word not in outside or by_lower_case[near[0]] in unused)):
            raise InputError(
                f"{where} has the unknown placeholder {{{word}}}. "
                f"{checks.suggestion(word, known) or 'There are ' + ', '.join(known) + '.'} "
                f"To keep those braces as they are, write {{{word.strip()}!}}."
            )


@attrs.frozen
class Template:
    """The text of an input file. It is written back in its own encoding and line endings."""

    source: Path
    text: str
    encoding: str

    @classmethod
    def read(cls, source: Path) -> Self:
        """Read a template once, so that an edit in mid-run does not change the problem."""
        if not source.is_file():
            cure = checks.similar_file(source)
            raise InputError(f"The template {source} does not exist. {cure}".rstrip())
        if source.stat().st_size > MAX_TEMPLATE_BYTES:
            raise InputError(
                f"The template {source} is over {MAX_TEMPLATE_BYTES >> 20} MiB. Move its fixed "
                "part to a file that it includes."
            )
        data = source.read_bytes()
        try:
            return cls(source, data.decode(encoding := unicode_encoding(data) or "utf-8"), encoding)
        except UnicodeDecodeError:  # a legacy code page: this keeps every byte
            return cls(source, data.decode("latin-1"), "latin-1")

    def filled(self, values: Mapping[str, Any]) -> bytes:
        """Give the input file of one evaluation."""
        try:
            return fill(self.text, values).encode(self.encoding)
        except UnicodeEncodeError as error:
            raise InputError(
                f"The template {self.source} is in a legacy code page, which cannot hold "
                f"{error.object[error.start : error.end]!r}. Save it as UTF-8."
            ) from None


def _formatted(value: Any, match: re.Match[str]) -> str:
    spec = match[3] or ""
    if isinstance(value, bool) and not spec:
        return str(value).lower()
    try:
        if any(int(digits) > MAX_WIDTH for digits in re.findall(r"\d+", spec)):
            raise ValueError(f"it is wider than {MAX_WIDTH}")
        if spec.endswith("D"):
            return format(value, spec[:-1] + "E").replace("E", "D")
        return format(value, spec)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{match[0]} cannot format {value!r} ({error}). Formats are Python's, such as "
            f"{{{match[1]}:10.4f}} or {{{match[1]}:.6e}}, or end in D for Fortran."
        ) from None
