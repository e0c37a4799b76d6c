"""Finding out how a text file was saved."""

import codecs
import locale
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_COLOURS = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
SAMPLE, CHUNK = 4096, 2**22
# The legacy encodings that are tried, the commonest first.
CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "mac_roman", "cp850"),
    *("cp932", "gbk", "cp949", "big5"),
)


def unicode_encoding(head: bytes) -> str | None:
    """Name the encoding that a byte-order mark shows, or the zero bytes of unmarked UTF-16."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[:SAMPLE:2], head[1:SAMPLE:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.7 * len(high) and low.count(0) < 0.1 * len(low):
            return encoding
    return None


def unicode_text(data: bytes) -> str | None:
    """Decode a whole file, or give None if it is in some legacy code page."""
    text = data.decode((encoding := unicode_encoding(data)) or "utf-8", "replace")
    broken = text.count("\ufffd")
    # A legacy file has hardly any valid UTF-8 by chance, so a few stray bytes do not make one.
    if not encoding and len(text) - len(text.encode("ascii", "ignore")) < 2 * broken:
        return None
    return text.lstrip("\ufeff")


def legacy_text(data: bytes, words: Sequence[str], usual: str = CODE_PAGES[0]) -> str:
    """Decode in the code page that shows most of our own `words`, or else in the `usual` one."""
    if not (foreign := [word for word in words if not word.isascii()]):
        return data.decode(usual, "replace")
    lines = b"\n".join(line for line in data.splitlines() if not line.isascii())

    def shown(page: str) -> int:
        folded = (text := lines.decode(page, "replace")).casefold()
        return sum((word in text) + (word.casefold() in folded) for word in foreign)

    return data.decode(max((usual, locale.getencoding(), *CODE_PAGES), key=shown), "replace")


def with_plain_lines(text: str) -> str:
    """End every line with a line feed, and drop the end mark of old Windows tools."""
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")


def chunks(path: Path, words: Sequence[str] = ()) -> Iterator[str]:
    """Go through a file forwards, in pieces of whole lines. `words` help to find its code page."""
    with path.open("rb") as file:
        encoding, rest = unicode_encoding(file.read(SAMPLE)), b""
        file.seek(0)
        ends = [end.encode(encoding or "ascii") for end in "\n\r"]
        while data := rest + (more := file.read(CHUNK)):
            cut = next((at + len(end) for end in ends if (at := data.rfind(end)) >= 0), len(data))
            cut = cut - cut % len(ends[0]) if more else len(data)
            yield plain_text(data[:cut], encoding, words)
            rest = data[cut:]


def plain_text(data: bytes, encoding: str | None, words: Sequence[str]) -> str:
    """Decode a piece of a log, without its colours."""
    if not encoding:
        data = data.replace(b"\0", b"")  # UTF-16 that follows a wrapper's plain text
    text = data.decode(encoding or "utf-8", "replace")
    if not encoding and "\ufffd" in text:
        text = legacy_text(data, words, "utf-8")
    return with_plain_lines(_COLOURS.sub("", text).replace("\ufeff", ""))
