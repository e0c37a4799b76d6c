"""Reading a TOML file however it was saved."""

import re
import sys
import tomllib
from pathlib import Path
from typing import Any

from askopt.core import InputError
from askopt.drivers.programs.encodings import unicode_text, with_plain_lines

MAX_TOML_BYTES = 2**23

_STRING_OR_COMMENT = r"""(?s:\"\"\".*?\"\"\"|'''.*?''')|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*"""
# What a word processor or a web page makes of plain characters.
_TYPOGRAPHY = str.maketrans(
    {**dict.fromkeys("“”„", '"'), **dict.fromkeys("‘’", "'"), **dict.fromkeys("−–", "-")}
    | dict.fromkeys("\u00a0\u202f\u2009\u3000", " ")
    | dict.fromkeys("\u200b\ufeff", "")
)
_HINTS = (
    (r'"[^"]*\\', "In a Windows path or a pattern, use single quotes: 'C:\\solver\\run.exe'."),
    (r"=\s*-?\d+,\d", "TOML needs a decimal point, not a comma."),
    (r"[=\[,]\s*-?\.\d|\d\.(?!\d)", "A number needs a digit on each side of its point: 0.5, 2.0."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*[<>=]|^[^=\"']*[<>]=", 'Write a limit as text: stress = "<= 250".'),
    (r"^[^=\"'\[]+:", "Write key = value, without a colon."),
    (r";", "Separate values with commas, and begin a comment with #."),
    (r"=\s*[^\W\d]", "Put text in quotes."),
)


def read_toml(path: Path) -> dict[str, Any]:
    """Parse a file, or say which line is wrong and why."""
    if path.stat().st_size > MAX_TOML_BYTES:
        raise InputError(
            f"{path} is over {MAX_TOML_BYTES >> 20} MiB, so it is hardly a study.toml."
        )
    data = path.read_bytes()
    text = with_plain_lines(unicode_text(data) or _legacy_text(path, data))
    text = re.sub(
        f"({_STRING_OR_COMMENT})|[^\\x00-\\x7f]",
        lambda match: match[1] or match[0].translate(_TYPOGRAPHY),
        text,
    )
    if "\ufffd" in (bare := _without_comments(text)):
        row = bare.count("\n", 0, bare.index("\ufffd")) + 1
        raise InputError(f"{path}, line {row} has a byte of another encoding. Type it anew.")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path} nests its tables or lists too deeply.") from None
    except ValueError as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.rstrip().split("\n")[: int(number[1]) if number else None][-1].strip()[:200]
        hint = next((hint for pattern, hint in _HINTS if re.search(pattern, line)), "")
        raise InputError(f"{path} is not valid TOML: {error}: {line!r}. {hint}".rstrip()) from None


def _without_comments(text: str) -> str:
    return re.sub(_STRING_OR_COMMENT, lambda match: "" if match[0][0] == "#" else match[0], text)


def _legacy_text(path: Path, data: bytes) -> str:
    """Read Windows-1252. That can only matter outside the comments, and there it is announced."""
    text = data.decode("cp1252", "replace")
    for number, line in enumerate(_without_comments(with_plain_lines(text)).split("\n"), 1):
        if not (line := line.translate(_TYPOGRAPHY).strip()[:200]).isascii():
            place = f"{path} is not UTF-8, and its line {number} depends on the code page"
            if re.search(r"[^\x00-\x7f]{3}|\ufffd", line):
                raise InputError(f"{place}. Save the file as UTF-8.")
            print(
                f"askopt: {place}. It is read as Windows-1252: {line!r}. Save the file as UTF-8.",
                file=sys.stderr,
            )
            break
    return text
