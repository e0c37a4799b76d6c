"""An input file to fill in."""

from pathlib import Path
from typing import Self

import attrs

from askopt.core import InputError, checks
from askopt.tables.encodings import unicode_encoding

MAX_TEMPLATE_BYTES = 2**28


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

    def encoded(self, filled: str) -> bytes:
        """Give the input file of one evaluation."""
        try:
            return filled.encode(self.encoding)
        except UnicodeEncodeError as error:
            raise InputError(
                f"The template {self.source} is in a legacy code page, which cannot hold "
                f"{error.object[error.start : error.end]!r}. Save it as UTF-8."
            ) from None
