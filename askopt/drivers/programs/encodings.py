"""Finding out how a text file was saved."""

import codecs

_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
SAMPLE = 4096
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


def with_plain_lines(text: str) -> str:
    """End every line with a line feed, and drop the end mark of old Windows tools."""
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
