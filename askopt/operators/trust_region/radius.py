"""Rules for the radius of a trust region."""

from typing import Protocol, runtime_checkable

import attrs

from askopt.core import StepReport, checks
from askopt.operators.roles import role

KEPT_IF_FAIR, KEPT_IF_GOOD = 0.7, 0.8  # a short step narrows the region, but only gradually


@role
@runtime_checkable
class RadiusRule(Protocol):
    """Widens or narrows a trust region."""

    def resized(self, report: StepReport) -> float:
        """Give the next radius. Unless the model turns out `blind`, it is asked again without.

        Args:
            report: How the last step went.
        """


@attrs.frozen
class StepLengthRadius:
    """The radius follows the length of the steps, as in Powell's NEWUOA (2006).

    A step's reduction ratio is its actual reduction of the merit over the predicted one.

    Args:
        poor: At this ratio or below, the radius shrinks, unless the model lacked points.
        good: Above this ratio, the radius may grow, except next to a crash.
        factor: The radius grows to this many steps, or shrinks by this factor.
    """

    poor: float = attrs.field(default=0.1, validator=checks.between(0, 1))
    good: float = attrs.field(default=0.7, validator=checks.between(0, 1))
    factor: float = attrs.field(default=2.0, validator=checks.between(1, 100, above=True))

    def resized(self, report: StepReport) -> float:
        """Give the next radius."""
        radius, room = report.radius, self.factor * report.length
        if report.ratio <= self.poor:
            radius = max(min(radius, room), radius / self.factor)
            return radius if report.blind else radius / self.factor
        if report.ratio <= self.good:
            return max(KEPT_IF_FAIR * radius, report.length)
        return radius if report.near_crash else max(KEPT_IF_GOOD * radius, room)
