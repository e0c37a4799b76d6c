"""Words in a program's logs that show how its run went."""

import re
from collections.abc import Iterable
from pathlib import Path

from askopt.drivers.programs.outputs import parsing

# These blame the design, whatever the solver.
NO_CONVERGENCE = re.compile(
    r"\bdiverge[ds]?\b|\bdivergence\b(?!\s*[=:])"
    r"|(?:\bno|\bnot|n't|\bnon|\bfail\w* to)[- ]?(?:\w+ )?converge(?!nce criteri\w+ found)"
    r"|convergence (?:fail|problem|not)|time ?step too small|too many (?:cutbacks|iterations)",
    re.IGNORECASE,
)
# Not where they are counted or measured, as in "0 errors" or "error = 1e-9", or name a column.
TROUBLE = re.compile(
    rf"{NO_CONVERGENCE.pattern}|(?<!\bno )(?<!\b0 )(?!(?<=  )(?-i:Error)(?:  | *\n))"
    r"\b(?:failed|failure|fatal|aborted|error)\b"
    r"(?!(?: ?[(\[][^\s)\]]{1,9}[)\]])?(?:[ \t]*\.{2,})?[ \t]*[=:]?[ \t]*[-+]?(?:\d*\.\d|\de|0\b))",
    re.IGNORECASE,
)
LOOKED_AT = 2**20  # bytes at the end of each log


def first_line(words: re.Pattern[str], logs: Iterable[Path]) -> str | None:
    """Quote the first line near the end of a log that has such words."""
    for log in logs:
        if match := words.search(text := parsing.ending(log, LOOKED_AT)):
            return f"{log.name} has {parsing.line_at(text, match.start())!r}"
    return None


def first_match(patterns: Iterable[str], files: list[Path]) -> tuple[str, Path] | None:
    """Quote the first line anywhere in the files that a user's pattern matches."""
    for pattern in patterns:
        for file in files:
            for match, line in parsing.matches(file, pattern):
                return (
                    f"{parsing.line_at(match.string, match.start())!r} in {file.name}, line {line}",
                    file,
                )
    return None
