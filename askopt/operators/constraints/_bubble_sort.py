"""The stochastic bubble sort, run as a wavefront.

Sweep i can compare places (j, j + 1) as soon as sweep i − 1 has passed j + 1. So step t makes all
comparisons with 2i + j = t at once, and the order is exactly that of the plain double loop. With
the even and the odd places in two arrays, a step is one operation on two slices.

The coins are drawn beforehand, in the order of the steps, so that the NumPy and the compiled
versions of a step give the same result.
"""

from collections.abc import Callable
from functools import cache, lru_cache
from typing import TypeAlias

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from askopt.core import Indices
from askopt.core.compiling import compiled

Words: TypeAlias = NDArray[np.int64]
Coins: TypeAlias = NDArray[np.uint16]
Kernel: TypeAlias = Callable[[Words, Words, Words, Coins, int, Words], None]

# A point is one word of three fields: its place by objective, its place by violation, its row.
BITS = 21
ROW = (1 << BITS) - 1
BY_VIOLATION = ROW << BITS
BY_OBJECTIVE = ROW << 2 * BITS

COIN_SIDES = 1 << 16
SWEEPS_AT_ONCE = 512  # bounds the memory that the coins take


def sort(by_objective: Indices, by_violation: Indices, pf: float, rng: Generator) -> Indices:
    """Make one sweep for each point, stopping after a sweep that swaps nothing."""
    size = len(by_objective)
    words = by_objective << 2 * BITS | by_violation << BITS | np.arange(size)
    threshold = round(float(pf) * COIN_SIDES)
    for done in range(0, size, SWEEPS_AT_ONCE):
        sweeps = min(SWEEPS_AT_ONCE, size - done)
        steps, coins = schedule(size, sweeps), draw_coins(sweeps * (size - 1), rng)
        swept, swaps = _sweep(words, steps, coins, threshold, sweeps)
        if not swaps.all():
            # Later sweeps ran alongside the one that should have ended the sort: redo without them.
            needed = int(np.argmax(swaps == 0))
            words = _sweep(words, _first_sweeps(steps, sweeps, needed), coins, threshold, sweeps)[0]
            break
        words = swept
    return words & ROW


def draw_coins(count: int, rng: Generator) -> Coins:
    """Draw uniform 16-bit numbers, four from each word of the generator."""
    words = rng.integers(2**64, size=-(-count // 4), dtype=np.uint64)
    return words.astype("<u8", copy=False).view("<u2").astype(np.uint16, copy=False)


@lru_cache(maxsize=8)
def schedule(size: int, sweeps: int) -> Words:
    """List each step's first place, number of comparisons, first coin and first tally.

    Within a step the places rise by two while the sweeps fall by one, so the tallies of swaps are
    kept from the last sweep to the first.
    """
    step = np.arange(size - 1 + 2 * (sweeps - 1))
    latest = np.minimum(step // 2, sweeps - 1)
    place = step - 2 * latest
    count = np.minimum((size - place) // 2, latest + 1)
    return np.column_stack([place, count, np.cumsum(count) - count, sweeps - 1 - latest])


def _first_sweeps(steps: Words, sweeps: int, needed: int) -> Words:
    """Cut a schedule down to its first `needed` sweeps, each comparison keeping its coin."""
    skipped = np.maximum(sweeps - needed - steps[:, 3], 0)
    cut: Words = steps + skipped[:, None] * np.array([2, -1, 1, 1])
    return cut[cut[:, 1] > 0]


def _sweep(
    words: Words, steps: Words, coins: Coins, threshold: int, sweeps: int
) -> tuple[Words, Words]:
    even, odd, swaps = words[::2].copy(), words[1::2].copy(), np.zeros(sweeps, dtype=np.int64)
    kernel()(even, odd, steps, coins, threshold, swaps)
    swept = np.empty_like(words)
    swept[::2], swept[1::2] = even, odd
    return swept, swaps[::-1]


def steps_with_numpy(
    even: Words, odd: Words, steps: Words, coins: Coins, threshold: int, swaps: Words
) -> None:
    """Run the steps in place, a slice at a time."""
    fields = np.where(coins < threshold, BY_OBJECTIVE, BY_VIOLATION)
    for place, count, coin, tally in steps.tolist():
        left = (odd if place % 2 else even)[place // 2 : place // 2 + count]
        right = (even if place % 2 else odd)[(place + 1) // 2 : (place + 1) // 2 + count]
        field = fields[coin : coin + count]
        change = (left ^ right) * ((left & field) > (right & field))
        left ^= change
        right ^= change
        swaps[tally : tally + count] |= change


def steps_with_loops(
    even: Words, odd: Words, steps: Words, coins: Coins, threshold: int, swaps: Words
) -> None:
    """Run the steps in place, in a branch-free loop that the compiler vectorises."""
    for step in range(len(steps)):
        place = steps[step, 0]
        left, right = (odd, even) if place & 1 else (even, odd)
        # Unsigned indices spare the compiler its check for negative ones.
        at_left, at_right = np.uint64(place >> 1), np.uint64((place + 1) >> 1)
        coin, tally = np.uint64(steps[step, 2]), np.uint64(steps[step, 3])
        for i in range(steps[step, 1]):
            k = np.uint64(i)
            a, b = left[at_left + k], right[at_right + k]
            field = BY_OBJECTIVE if coins[coin + k] < threshold else BY_VIOLATION
            change = a ^ b if (a & field) > (b & field) else 0
            left[at_left + k], right[at_right + k] = a ^ change, b ^ change
            swaps[tally + k] |= change


@cache
def kernel() -> Kernel:
    """Choose the compiled steps where numba can be imported, and NumPy's otherwise."""
    return compiled(steps_with_loops, otherwise=steps_with_numpy)
