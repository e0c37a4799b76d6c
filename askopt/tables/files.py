"""The text of a file that holds one table, within the limits on its size."""

import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

from askopt.base import InputError, checks, refusal
from askopt.tables.encodings import legacy_text, unicode_text, with_plain_lines
from askopt.tables.workbooks import SIGNATURES, sheet_text

MAX_BYTES = 2**28
MAX_ROWS = 1_000_000
MAX_LINES = 4 * MAX_ROWS  # empty ones too
MAX_ROW_SIZE = 2**22  # enough for every variable that a problem may have
MAX_PREAMBLE = 1000  # lines of an instrument's settings
TOO_LONG = f"is longer than {MAX_ROW_SIZE:,} characters. Save it with each row on a line."
TOO_MANY = f"has over {MAX_ROWS:,} rows, or {MAX_LINES:,} lines. Split it, or thin it out."


def file_text(path: Path, words: Sequence[str] = (), encoding: str | None = None) -> str:
    """Give a file or a workbook's sheet as text with plain lines. `words` show a code page."""
    if not path.is_file():
        raise InputError(f"{path} is not a file. {checks.similar_file(path)}".rstrip())
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES >> 20} MiB. Import it in parts.")
    if (data := path.read_bytes()).startswith(SIGNATURES):
        text = with_plain_lines(sheet_text(path, data, MAX_BYTES))
    else:
        _check_lines(path, data)
        text = with_plain_lines(_decoded(path, data, words, encoding))
    if text.count("\n") > MAX_ROWS + MAX_PREAMBLE:
        with_digits = re.finditer(r"^[^#\n\d]*+\d.*", text, re.MULTILINE)
        if any(islice(with_digits, MAX_ROWS + MAX_PREAMBLE, None)):
            raise InputError(f"{path} {TOO_MANY}")
    return text


def _check_lines(path: Path, data: bytes) -> None:
    """Refuse a line that is far too long, or far too many, before they are decoded."""
    if max(data.count(b"\n"), data.count(b"\r")) > MAX_LINES:
        raise InputError(f"{path} {TOO_MANY}")
    size = 2 * MAX_ROW_SIZE  # UTF-16 takes two bytes
    pieces = (data[end - size : end] for end in range(size, len(data), size))
    if any(b"\n" not in piece and b"\r" not in piece for piece in pieces):
        raise InputError(f"{path} has a line that {TOO_LONG}")


def _decoded(path: Path, data: bytes, words: Sequence[str], encoding: str | None) -> str:
    if not encoding:
        return legacy_text(data, words) if (text := unicode_text(data)) is None else text
    try:
        return data.decode(encoding).lstrip("\ufeff")
    except (LookupError, ValueError) as error:
        raise refusal("--encoding", f"that of {path}", encoding, f"{error}.") from None
