"""Which part of a search proposed each id."""

from bisect import bisect_right

import numpy as np

from askopt.core import Indices, Mask

ADDED, ENQUEUED, RANDOM, RESERVE = "add", "enqueue", "random", "reserve"
REPEAT = "repeat"  # a design of an earlier set-up
EXPLAIN = "explain"  # a run that is placed to show a slope
FRESH = "reserve, fresh"  # the samples that measure a noisy winner; users see them as RESERVE


class Sources:
    """It keeps a name only where that changes, so one algorithm's run costs no memory."""

    def __init__(self) -> None:
        self.first_ids: list[int] = []
        self.names: list[str] = []

    def note(self, id: int, name: str) -> None:
        """Record the source of `id` and of the ids that follow."""
        if not self.names or self.names[-1] != name:
            self.first_ids.append(id)
            self.names.append(name)

    def of(self, id: int) -> str:
        """Name the source of an id, as users see it."""
        return RESERVE if (name := self.noted(id)) == FRESH else name

    def noted(self, id: int) -> str:
        """Name the source of an id, as it was noted."""
        place = bisect_right(self.first_ids, id)
        return self.names[place - 1] if place else ADDED

    def are(self, name: str, ids: Indices) -> Mask:
        """Mark the ids that have a source."""
        hits = np.array([False, *(each == name for each in self.names)])
        return np.asarray(hits[np.searchsorted(self.first_ids, ids, side="right")])

    def streak(self, name: str, issued: int) -> int:
        """Count how many of the last ids in a row have a source."""
        return issued - self.first_ids[-1] if self.names[-1:] == [name] else 0

    def since(self, id: int) -> list[tuple[int, str]]:
        """List the changes from `id` on."""
        place = bisect_right(self.first_ids, id - 1)
        return list(zip(self.first_ids[place:], self.names[place:], strict=True))

    def last_search(self) -> str:
        """Name the part that had the last word before a noisy run's reserve."""
        return next((name for name in reversed(self.names) if name not in (RESERVE, FRESH)), ADDED)
