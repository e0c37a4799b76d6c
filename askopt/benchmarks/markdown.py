"""The sections and figures of an experiment's report."""

from collections.abc import Iterable

from askopt.comparison.markdown import NOTHING, Row, table

__all__ = ["NOTHING", "Row", "beside", "section", "shown", "table"]


def section(title: str, *parts: str | Iterable[Row]) -> str:
    """Put paragraphs and tables under a heading. Empty ones are left out."""
    texts = (part if isinstance(part, str) else table(part) for part in parts if part)
    return "\n\n".join([f"### {title}", *texts])


def shown(value: float | None, spec: str = ",.0f") -> str:
    """Format a figure that may be missing."""
    return NOTHING if value is None else format(value, spec)


def beside(ours: float | None, theirs: float | None, spec: str = ",.0f") -> str:
    """Format our figure with the paper's in brackets."""
    return f"{shown(ours, spec)} ({shown(theirs, spec)})"
