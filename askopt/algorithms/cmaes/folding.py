"""Keeping a Gaussian's draws within the bounds."""

import numpy as np

from askopt.core import FAR, Floats, Space

MARGIN = 0.05  # of the start range, over which a bound is rounded off


def folded(drawn: Floats, space: Space) -> Floats:
    """Mirror points into the bounds, with a parabola at each to keep an optimum there smooth."""
    low, high = space.lower - MARGIN, space.upper + MARGIN
    if ((drawn < low) | (drawn > high)).any():
        width = high - low
        back = width - np.abs(np.maximum(low - drawn, drawn - high) % (2 * width) - width)
        back = np.where(width > FAR / 2, np.maximum(low - drawn, drawn - high), back)
        drawn = np.where(drawn < low, low + back, np.where(drawn > high, high - back, drawn))
    below, above = np.minimum(drawn - low, 1), np.minimum(high - drawn, 1)
    x = np.where(below < 2 * MARGIN, space.lower + below * below / (4 * MARGIN), drawn)
    return space.clip(np.where(above < 2 * MARGIN, space.upper - above * above / (4 * MARGIN), x))


def unfolded(x: Floats, space: Space) -> Floats:
    """Find the draws that fold to points."""
    below, above = np.maximum(x - space.lower, 0), np.maximum(space.upper - x, 0)
    drawn = np.where(below < MARGIN, space.lower - MARGIN + np.sqrt(4 * MARGIN * below), x)
    return np.where(above < MARGIN, space.upper + MARGIN - np.sqrt(4 * MARGIN * above), drawn)
