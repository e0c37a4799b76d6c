"""Ways for a trust region to live with a simulator that fails."""

from typing import Protocol, runtime_checkable

import attrs
import numpy as np

from askopt.core import Floats, checks, length
from askopt.core.surfaces import NEARBY, Region
from askopt.operators.roles import role

ROW_WEIGHT = 1e3  # the weight that makes a row of a least-squares problem hold
RANDOM_CRASHES = 1  # this many crashes show nothing, since some simulators fail at random
# Crashes in a row shrink the region faster, up to this many. From a point on the boundary, a
# shorter step crashes just as often, so only the fence can help.
MAX_SHRINKS = 3


@role
@runtime_checkable
class CrashHandling(Protocol):
    """Steers a trust region around points where the simulator fails."""

    def fenced(self, region: Region, good: Floats, bad: Floats) -> Region:
        """Give a narrower region.

        Args:
            region: Where a step may go.
            good: The steps that lead to successes.
            bad: The steps that lead to crashes.
        """

    def retry(self, in_a_row: int, known: int) -> float:
        """Give the share of a crashed step to try next, or 0 to infer a hidden constraint.

        Args:
            in_a_row: The number of crashes just before it.
            known: The number that have been put down to one.
        """

    def shrunk(self, radius: float, length: float, in_a_row: int) -> float:
        """Give the radius after a step has violated a hidden constraint.

        Args:
            radius: The radius so far.
            length: The step's length.
            in_a_row: The number of crashes in a row.
        """

    def reach(self, crashes: int) -> float:
        """Give the share of the way to an untried bound that a step may go.

        Args:
            crashes: The number of crashes on such bounds so far.
        """


@attrs.frozen
class FenceCrashes:
    """Learns a hidden constraint, beyond which runs crash, as a plane that steps slide along.

    The plane parts the nearest points of two convex hulls (Bennett and Bredensteiner, 2000).

    Args:
        margin: Where the plane lies, as a share of the way from the successes to the crashes.
        kept: The share of its step with which a first crash is tried again. Each later one keeps
            that share of the radius.
        approach: The share of the way to a bound that steps go, once bounds have crashed. Many
            simulators fail at a thickness of exactly zero.
    """

    margin: float = attrs.field(default=0.1, validator=checks.between(0, 1))
    kept: float = attrs.field(default=0.97, validator=checks.between(0, 0.999, above=True))
    approach: float = attrs.field(default=0.8, validator=checks.between(0, 1, above=True))

    def fenced(self, region: Region, good: Floats, bad: Floats) -> Region:
        """Add a wall between nearby `good` and `bad` steps, if a plane parts them."""
        from scipy.optimize import nnls

        good = np.vstack([good[length(good) < NEARBY], region.origin])
        if not len(bad := bad[length(bad) < NEARBY]):
            return region
        # The last two rows make the shares of each hull sum to 1.
        both, is_bad = np.vstack([bad, -good]), np.arange(len(bad) + len(good)) < len(bad)
        rows = np.vstack([both.T, ROW_WEIGHT * is_bad, ROW_WEIGHT * ~is_bad])
        try:
            normal = (
                nnls(rows, np.append(np.zeros(both.shape[1]), [ROW_WEIGHT, ROW_WEIGHT]))[0] @ both
            )
        except RuntimeError:
            return region
        normal /= float(length(normal)) or 1
        inner, outer = (good @ normal).max(), (bad @ normal).min()
        if outer <= inner:
            return region
        return region.walled(normal, inner + self.margin * (outer - inner))

    def retry(self, in_a_row: int, known: int) -> float:
        """Try next to a crash that may be bad luck."""
        return 0.0 if in_a_row or known > RANDOM_CRASHES else self.kept

    def shrunk(self, radius: float, length: float, in_a_row: int) -> float:
        """Keep most of the radius as the fence learns, but no more than twice the step."""
        return self.kept ** min(max(in_a_row, 1), MAX_SHRINKS) * min(radius, 2 * length)

    def reach(self, crashes: int) -> float:
        """Stop short of the untried bounds, once they have crashed more than by bad luck."""
        return self.approach if crashes > RANDOM_CRASHES else 1.0
