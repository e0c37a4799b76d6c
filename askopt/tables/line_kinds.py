"""The lines that are plainly not data."""

import re

COMMENT = re.compile(r'\s*"?(?:#(?!N/A|[A-Z/0]+[!?])|[!%@]|//|\* )')  # but for Excel's errors
RULE = re.compile(r'[-=_+|*#~`,;:."\s]*')  # a line that is empty, or only drawn
BANNER = re.compile(r"\s*+\*{2,}+\s*+[^\W\d][^*]*+\*{2,}+\s*+")
PAGE_NUMBER = re.compile(r"\bpage\W{0,20}(?:no\W+)?\d", re.IGNORECASE)
REMARK = re.compile(
    r"[\W\d]*(?:\w+ ){0,2}(?:warn(?:ing)?|note|notice|info(?:rmation)?|error|caution)\b",
    re.IGNORECASE,
)
# Fortran moves the paper by a digit at the start of a line.
CARRIAGE_CONTROL = re.compile(r"[01](?: {8,}[^\W\d]| *\*\*\* \w|\s*$)")
UNIT = re.compile(r"[(\[].*[)\]]|-*|(?!nan|fail|inf)(?:1/|[^\d\s+.,*#-])\S{0,7}", re.IGNORECASE)
SUMMARY = re.compile(
    r"(?:(?:grand|sub)[- ]?)?totals?\b.*|\w[\w .-]* totals?:?"
    r"|(?:sum|average|avg|mean|median|min(?:imum)?|max(?:imum)?|rms|std|overall)s?[.:]?",
    re.IGNORECASE,
)

has_a_number = re.compile(r"\d(?<![A-Za-z_\d]\d)|\*\*|[NnIi](?<!\w.)(?:[Aa][Nn]|nf\b|NF\b)").search
starts_with_a_number = re.compile(r'[\s"|(*]*[-+−]?[.,]?\d').match
_IS_PLAIN = re.compile(r"[ \t]*+[-+]?+\d[-+\d.eE,; \t]*+").fullmatch


def may_be_data(line: str) -> bool:
    """Tell a line from comments, rules and pages' numbers. A star may also mark a row."""
    if _IS_PLAIN(line):
        return True
    is_marked = line.lstrip().startswith("* ") and starts_with_a_number(line)
    return not (
        RULE.fullmatch(line) or (COMMENT.match(line) and not is_marked) or PAGE_NUMBER.search(line)
    )
