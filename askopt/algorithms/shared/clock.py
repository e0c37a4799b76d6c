"""The progress of a run, for operators that follow a schedule."""

from collections.abc import Iterable
from typing import Self

import attrs

from askopt.algorithms.shared.parts import parts_of
from askopt.core import Floats, InputError, Space, Stage


@attrs.define
class Clock:
    """How much of the horizon is spent, in whatever unit the algorithm counts."""

    horizon: float | None
    follows_budget: bool = True
    spent: int = 0
    first_spread: float | None = None

    @classmethod
    def start(
        cls, algorithm: attrs.AttrsInstance, horizon: float | None, field: str | None
    ) -> Self:
        """Refuse a run without a horizon if an operator needs one. `field` could also set it."""
        check_horizon(algorithm, (part for _, part in parts_of(algorithm)), horizon, field)
        return cls(horizon, follows_budget=not (field and getattr(algorithm, field)))

    def stretch(self, factor: float) -> None:
        """Follow a change of the budget."""
        if self.follows_budget and self.horizon:
            self.horizon = round(self.horizon * factor)

    @property
    def expired(self) -> bool:
        """Whether the horizon has been reached."""
        return self.horizon is not None and self.spent >= self.horizon

    @property
    def progress(self) -> float:
        """The share of the horizon that is spent, which stays 0 without one."""
        return 1.0 if self.expired else self.spent / self.horizon if self.horizon else 0.0

    def stage(self, space: Space, pool: Floats) -> Stage:
        """Describe this moment to the variation operators."""
        if self.first_spread is None:
            self.first_spread = float(Stage(space, pool).spread.max())
        return Stage(space, pool, self.progress, self.first_spread)


def check_horizon(
    algorithm: object, operators: Iterable[object], horizon: float | None, field: str | None = None
) -> None:
    """Refuse an operator that follows a schedule, unless there is a horizon."""
    for operator in operators:
        if horizon is None and getattr(operator, "scheduled", False):
            name = type(algorithm).__name__
            raise InputError(
                f"{name} needs a horizon for the schedule of {type(operator).__name__}, got none. "
                "Give the optimizer a budget" + (f", or set {name}({field}=...)." if field else ".")
            )
