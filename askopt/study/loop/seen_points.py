"""Keeping a simulator from being run twice on one point."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator

from askopt.core import Floats, Scaling
from askopt.study.loop.rounding import Rounding
from askopt.study.loop.run_points import RunPoints, fingerprint

TRIES = 48
LAST_TRIES = 10  # times as many, where no walk of the grid can follow
MAX_WALK = 50_000  # points of a grid that are tested against the requirements one by one


class SeenPoints:
    """Remembers the points that must not be proposed again, and finds stand-ins for them.

    Without noise, those are the added points, and in an all-discrete space every point handed out.
    With `run_points`, they are all points in any space. `answers` keeps `run_points` in an
    all-discrete space too, so that the result of a repeat can be looked up.
    """

    def __init__(self, scaling: Scaling, run_points: RunPoints | None, *, answers: bool) -> None:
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
        self.run_points = None if (self.finite and not answers) or space.noisy else run_points
        self.watching = self.finite or bool(self.run_points)  # whether any point could be refused
        self._given_up = False

    @property
    def exhausted(self) -> bool:
        """Whether a finite space has no new point that meets the requirements."""
        if not self.finite:
            return False
        walks = self._size <= (MAX_WALK if self._scaling.space.allowed else len(self._seen))
        return self._given_up or (walks and self._next_in_order() is None)

    def is_new(self, x: Floats) -> bool:
        """Whether one point, in the user's units, may be run."""
        if self.finite or not self.run_points:
            return fingerprint(x) not in self._seen
        return not self.run_points.has(x)

    def remember(self, points: Floats) -> None:
        """Mark rows of finished points, in the user's units, as not to be run again."""
        if self.finite or not (self._scaling.space.noisy or self.run_points):
            self._seen.update(map(fingerprint, points))
            self.watching = self.finite or bool(self._seen)

    def hand_out(self, points: Floats) -> None:
        """Mark rows of points as being run."""
        if self.run_points:
            self.run_points.out.update((fingerprint(x), x.copy()) for x in points)
        if self.finite:
            self.remember(points)

    def displace(self, asked: Floats, ran: Floats) -> None:
        """Note points that were handed out, but are not in the history since others were run."""
        if self.finite:
            self._displaced.update(map(fingerprint, asked))
        if self.run_points:
            for pair in zip(asked, ran, strict=True):
                self.run_points.moved(*pair)

    def saved(self) -> dict[str, Any]:
        """Give what the history and the pending candidates cannot tell."""
        claimed, displaced = self._claimed - self._seen, self._displaced
        return {
            "cursor": self._cursor,
            "given_up": self._given_up,
            "rounding": self.run_points
            and self.run_points.rounding.count
            and self.run_points.rounding,
            "claimed": sorted(key.hex() for key in claimed),
            "displaced": sorted(key.hex() for key in displaced),
        }

    def restore(self, saved: dict[str, Any]) -> None:
        """Take back what `saved` gave."""
        self._cursor = saved["cursor"]
        self._claimed = set(map(bytes.fromhex, saved["claimed"]))
        self._displaced = set(map(bytes.fromhex, saved["displaced"]))
        self._seen |= self._displaced
        self._given_up = saved.get("given_up", False)
        if self.run_points:
            self.run_points.out.clear()
            self.run_points.rounding = saved.get("rounding") or Rounding.unknown(
                len(self.run_points.rounding.step)
            )

    def claim(self, points: Floats) -> Floats:
        """Keep the points that may be enqueued: in a finite space, each new one once."""
        if not self.finite:
            return points
        kept = []
        for row, key in enumerate(map(fingerprint, points)):
            if key not in self._seen and key not in self._claimed:
                self._claimed.add(key)
                kept.append(row)
        return points[kept]

    def may_be_enqueued(self, points: Floats) -> bool:
        """Whether any of the points may be waiting in the queue, and is then not to be run."""
        claimed = self.finite and not self._claimed.isdisjoint(map(fingerprint, points))
        return claimed or bool(self.run_points)

    def stand_in(self, scaled: Floats, rng: Generator) -> tuple[Floats, Floats] | None:
        """Find a new point in place of a known one; give it scaled and in the user's units."""
        for option, x in self._options(scaled, rng):
            if self.is_new(x):
                return option, x
        if not self.finite:  # few floats may lie between the bounds; then a repeat must do
            return option, x
        self._given_up = bool(self._scaling.space.allowed) and self._size > MAX_WALK
        return None if self._given_up else self._next_in_order()

    def _options(self, scaled: Floats, rng: Generator) -> Iterator[tuple[Floats, Floats]]:
        allowed, rounds = (
            self._scaling.space.allowed,
            self.run_points and self.run_points.is_rounded,
        )
        last_chance = rounds or (allowed and self.finite and self._size > MAX_WALK)
        for turn in range(LAST_TRIES if last_chance else 1):
            near = self.finite and turn % 2 == 0
            options = self._neighbours(scaled, rng) if near else rng.random((TRIES, len(scaled)))
            for part in options[:, None] if allowed else [options]:
                if allowed and not (self._size <= MAX_WALK or allowed.allows(part[0])):
                    part = allowed.repaired(part, rng)  # a small grid is quicker to walk
                if not allowed or allowed.allows(part[0]):
                    yield from zip(part, self._scaling.to_user(part), strict=True)

    def _neighbours(self, scaled: Floats, rng: Generator) -> Floats:
        """Draw points ever further from `scaled`: in more coordinates, and by more cells."""
        space, shape = self._scaling.space, (TRIES, len(scaled))
        reach = np.linspace(0, 1, TRIES)[:, None] ** 2
        moves = rng.random(shape) < reach
        moves[np.arange(TRIES), rng.integers(len(scaled), size=TRIES)] = True
        furthest = np.where(space.unordered, space.levels, space.levels**reach)
        steps = np.ceil(rng.random(shape) * furthest) * rng.choice([-1, 1], size=shape)
        cells = space.places(scaled) + moves * steps
        cells = np.where(space.unordered, cells % space.levels, np.clip(cells, 0, space.levels - 1))
        return space.middles(cells)

    def _next_in_order(self) -> tuple[Floats, Floats] | None:
        """Walk the grid. No point is passed twice, so the cost stays flat as the space fills."""
        space = self._scaling.space
        while self._cursor < self._size:
            rest, cells = self._cursor, []
            for count in space.levels:
                rest, cell = divmod(rest, int(count))
                cells.append(cell)
            scaled = space.middles(np.array(cells))
            x = self._scaling.to_user(scaled[None])[0]
            if self.is_new(x) and (not space.allowed or space.allowed.allows(scaled)):
                return scaled, x
            self._cursor += 1
        return None
