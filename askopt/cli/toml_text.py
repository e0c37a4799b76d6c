"""Reading a TOML file however it was saved."""

import re
import sys
import tomllib
from pathlib import Path
from typing import Any

from askopt.core import InputError
from askopt.tables.encodings import unicode_text, with_plain_lines

MAX_TOML_BYTES = 2**23
MAX_WORD = 1000  # characters of a key or a number
MAX_KEY_PARTS = 32  # tomllib's time and memory grow with the square of this
MAX_TABLES = 300_000  # made by headers and dotted keys

# No part of it can be tried twice on the same text, which would take the square of its length.
# Early releases of Python 3.11 lose their place after a possessive group, unless it ends in |(?!).
_STRING_OR_COMMENT = (
    r"""(?<!\\)\"\"\"(?:[^"\\]++|\\[\s\S]|"(?!"")|(?!))*+"{3,5}|(?s:\'\'\'.*?'{3,5})"""
    r"""|(?<!\\)"(?:[^"\\\n]++|\\.|(?!))*+"|'[^'\n]*+'|#.*"""
)
_WORD = r"(?<![\w.-])[\w-]++(?:[ \t]*+\.[ \t]*+[\w-]++|(?!))*+"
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
        f"({_STRING_OR_COMMENT})|[^\\x00-\\x7f]+",
        lambda match: match[1] or match[0].translate(_TYPOGRAPHY),
        text,
    )
    if "\ufffd" in (bare := _without_comments(text)):
        row = bare.count("\n", 0, bare.index("\ufffd")) + 1
        raise InputError(f"{path}, line {row} has a byte of another encoding. Type it anew.")
    _check_size(path, text)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path} nests its tables or lists too deeply.") from None
    except ValueError as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.rstrip().split("\n")[: int(number[1]) if number else None][-1].strip()[:200]
        hint = next((hint for pattern, hint in _HINTS if re.search(pattern, line)), "")
        raise InputError(f"{path} is not valid TOML: {error}: {line!r}. {hint}".rstrip()) from None


def _check_size(path: Path, text: str) -> None:
    """Look at the keys and numbers before the parser does."""

    def as_a_word(match: re.Match[str]) -> str:
        return (
            ""
            if match[0][0] == "#"
            else "s" * len(match[0][: MAX_WORD + 1]) + "\n" * match[0].count("\n")
        )

    outline = re.sub(_STRING_OR_COMMENT, as_a_word, text)
    tables = len(re.findall(r"^[ \t]*+\[", outline, re.MULTILINE))
    for match in re.finditer(rf"({_WORD})[ \t]*+(=?)", outline):
        word, dots = match[1], match[1].count(".")
        tables += dots if match[2] or dots > 1 else 0
        if dots >= MAX_KEY_PARTS or (len(word) > MAX_WORD and (match[2] or word.strip("s"))):
            line = outline.count("\n", 0, match.start()) + 1
            raise InputError(
                f"{path}, line {line} has a key or a number of over {MAX_WORD:,} characters or "
                f"{MAX_KEY_PARTS} dotted parts. Shorten it, or put text in quotes."
            )
        if tables > MAX_TABLES:
            raise InputError(
                f"{path} has over {MAX_TABLES:,} tables, so it is hardly a study.toml."
            )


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
