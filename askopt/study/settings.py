"""The numbers that shape a run."""

import math
from typing import Any, Self

import attrs

from askopt.core import checks

MAX_ASK = 1_000_000
MAX_INITIAL_FAILURES = 100


@attrs.frozen
class Settings:
    """As the user gave them. On a resume, None stands for what the study file has."""

    budget: int | None = None
    seed: int | None = None
    target: float | None = None
    max_initial_failures: float | None = None  # inf never gives up
    reserve: int | None = None

    @classmethod
    def checked(cls, budget: Any, seed: Any, target: Any, failures: Any, reserve: Any) -> Self:
        """Read the arguments of `Optimizer`."""
        budget = None if budget is None else checks.whole("budget", budget, 1)
        most = min((budget or math.inf) - 1, MAX_ASK)
        if failures is not None and failures is not ...:
            failures = checks.whole("max_initial_failures", failures, 1)
        return cls(
            budget,
            None if seed is None else checks.whole("seed", seed, 0),
            None if target is None else checks.number("target", target),
            None if failures is ... else failures or math.inf,
            None if reserve is None else checks.whole("reserve", reserve, 0, most),
        )

    def overridden(self, other: "Settings") -> Self:
        """Take each value that `other` has."""
        given = attrs.asdict(other, filter=lambda _, value: value is not None)
        return attrs.evolve(self, **given)
