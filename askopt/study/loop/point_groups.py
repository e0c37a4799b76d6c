"""Points on their way from a proposal to a result."""

from collections.abc import Iterable
from itertools import groupby
from operator import itemgetter
from typing import Any, TypeAlias

import attrs
import numpy as np

from askopt.core import Algorithm, Floats, Indices, InputError, Proposal, Space, checks, refusal
from askopt.core.algorithm import checked_rows
from askopt.study.results import sources

FIRST_SHARED_STREAM = 2**30  # the streams below it belong to one id each


@attrs.define(eq=False)
class PointGroup:
    """Points that arrived together: one proposal, or one call of `enqueue` or `add`."""

    number: int
    scaled: Floats
    x: Floats
    outputs: Floats
    memo: Any
    streams: Indices | None = None
    source: str = sources.RANDOM
    proposed: bool = False
    unreported: list[int] = attrs.Factory(list)


Ticket: TypeAlias = tuple[PointGroup, int]  # a group, and a row of it


def ticket_numbers(tickets: Iterable[Ticket]) -> Indices:
    """Give rows of (group number, row), which a study file can hold."""
    return np.array([(group.number, row) for group, row in tickets], dtype=np.int64).reshape(-1, 2)


def tickets_from(numbers: Indices, groups: dict[int, PointGroup]) -> list[Ticket]:
    """Undo `ticket_numbers`."""
    return [(groups[number], row) for number, row in numbers.tolist()]


def points_of(tickets: list[Ticket], size: int) -> Floats:
    """Gather the tickets' points, in the user's units, into a new array."""
    if len(tickets) == 1:
        group, row = tickets[0]
        return group.x[row : row + 1].copy()
    parts = [group.x.take(rows, axis=0) for group, rows in by_group(tickets)]
    return parts[0] if len(parts) == 1 else np.concatenate([np.empty((0, size)), *parts])


def by_group(tickets: list[Ticket]) -> list[tuple[PointGroup, list[int]]]:
    """Split tickets into runs from one group, each with its rows."""
    if len(tickets) == 1:
        return [(tickets[0][0], [tickets[0][1]])]
    return [(group, [row for _, row in run]) for group, run in groupby(tickets, itemgetter(0))]


def streams_of(ids: Iterable[int], tickets: Iterable[Ticket]) -> list[int]:
    """Give the number that decides each ticket's simulator seed."""
    return [
        id if group.streams is None else FIRST_SHARED_STREAM + int(group.streams[row])
        for id, (group, row) in zip(ids, tickets, strict=True)
    ]


def checked_proposal(algorithm: Algorithm, proposal: Any, space: Space) -> tuple[Floats, Any, Any]:
    """Copy a proposal's points, memo and streams, refusing one that breaks the protocol."""
    source = f"{type(algorithm).__name__}.ask"
    if not isinstance(proposal, Proposal):
        raise refusal(f"The value of {source}", "an askopt.Proposal", proposal)
    x = checks.numbers(f"The x of {source}", proposal.x)
    if x.shape[:1] == (0,):
        return x, None, None
    if x.shape[1:] != (space.size,):
        raise InputError(f"The x of {source} must have shape (k, {space.size}), got {x.shape}.")
    if np.isnan(x).any():
        raise InputError(f"The x of {source} must be numbers, got NaN. Check its operators.")
    memo = checked_rows(f"The memo of {source}", proposal.memo, len(x))
    return space.clip(x), memo, checked_rows(f"The streams of {source}", proposal.streams, len(x))
