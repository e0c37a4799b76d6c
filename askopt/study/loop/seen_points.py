"""Keeping a simulator from being run twice on one point."""

import math
from hashlib import blake2b
from typing import Any

import numpy as np
from numpy.random import Generator

from askopt.core import Floats, Scaling

TRIES = 48


class SeenPoints:
    """Remembers the points that must not be proposed again, and finds stand-ins for them.

    Without noise, those are the added points, and in an all-discrete space every point handed out.
    """

    def __init__(self, scaling: Scaling) -> None:
        space = scaling.space
        self._scaling = scaling
        self._seen: set[bytes] = set()
        self._claimed: set[bytes] = set()
        self._displaced: set[bytes] = set()
        self._cursor = 0
        self.finite = not space.noisy and bool(space.levels.all())
        # No run can use up a space of 2**64 points.
        small = self.finite and np.log2(space.levels).sum() < 64
        self._size = math.prod(map(int, space.levels)) if small else math.inf
        self.watching = self.finite  # whether any point could be refused
        self.exhausted = False

    def is_new(self, x: Floats) -> bool:
        """Whether one point, in the user's units, may be run."""
        return _fingerprint(x) not in self._seen

    def remember(self, points: Floats) -> None:
        """Mark rows of points, in the user's units, as not to be run again."""
        if not self._scaling.space.noisy:
            self._seen.update(map(_fingerprint, points))
            self.watching = self.finite or bool(self._seen)
            self.exhausted = len(self._seen) >= self._size

    def displace(self, points: Floats) -> None:
        """Note points that were handed out, but are not in the history since others were run."""
        self._displaced.update(map(_fingerprint, points))

    def saved(self) -> dict[str, Any]:
        """Give what the history and the pending candidates cannot tell."""
        claimed, displaced = self._claimed - self._seen, self._displaced
        return {
            "cursor": self._cursor,
            "claimed": sorted(key.hex() for key in claimed),
            "displaced": sorted(key.hex() for key in displaced),
        }

    def restore(self, saved: dict[str, Any]) -> None:
        """Take back what `saved` gave."""
        self._cursor = saved["cursor"]
        self._claimed = set(map(bytes.fromhex, saved["claimed"]))
        self._displaced = set(map(bytes.fromhex, saved["displaced"]))
        self._seen |= self._displaced

    def claim(self, points: Floats) -> Floats:
        """Keep the points that may be enqueued: in a finite space, each new one once."""
        if not self.finite:
            return points
        kept = []
        for row, key in enumerate(map(_fingerprint, points)):
            if key not in self._seen and key not in self._claimed:
                self._claimed.add(key)
                kept.append(row)
        return points[kept]

    def any_claimed(self, points: Floats) -> bool:
        """Whether any of the points has been enqueued in a finite space."""
        return self.finite and not self._claimed.isdisjoint(map(_fingerprint, points))

    def stand_in(self, scaled: Floats, rng: Generator) -> tuple[Floats, Floats]:
        """Find a new point in place of a known one; give it scaled and in the user's units."""
        options = self._neighbours(scaled, rng) if self.finite else rng.random((TRIES, len(scaled)))
        for option, x in zip(options, self._scaling.to_user(options), strict=True):
            if self.is_new(x):
                return option, x
        # Reals can be so narrow that few floats lie between their bounds; then a repeat must do.
        return self._next_in_order() if self.finite else (option, x)

    def _neighbours(self, scaled: Floats, rng: Generator) -> Floats:
        """Draw points ever further from `scaled`: in more coordinates, and by more cells."""
        space, shape = self._scaling.space, (TRIES, len(scaled))
        reach = np.linspace(0, 1, TRIES)[:, None] ** 2
        moves = rng.random(shape) < reach
        moves[np.arange(TRIES), rng.integers(len(scaled), size=TRIES)] = True
        furthest = np.where(space.unordered, space.levels, space.levels**reach)
        steps = np.ceil(rng.random(shape) * furthest) * rng.choice([-1, 1], size=shape)
        cells = np.minimum(np.floor(scaled * space.levels), space.levels - 1) + moves * steps
        cells = np.where(space.unordered, cells % space.levels, np.clip(cells, 0, space.levels - 1))
        return np.asarray((cells + 0.5) / space.levels)

    def _next_in_order(self) -> tuple[Floats, Floats]:
        """Walk the grid. No point is passed twice, so the cost stays flat as the space fills."""
        levels = self._scaling.space.levels
        while True:
            rest, cells = self._cursor, []
            for count in levels:
                rest, cell = divmod(rest, int(count))
                cells.append(cell)
            scaled = (np.array(cells) + 0.5) / levels
            if self.is_new(x := self._scaling.to_user(scaled[None])[0]):
                return scaled, x
            self._cursor += 1


def _fingerprint(x: Floats) -> bytes:
    return blake2b((x + 0.0).tobytes(), digest_size=16).digest()  # adding 0.0 turns -0.0 into 0.0
