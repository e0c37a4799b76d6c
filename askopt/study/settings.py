"""The numbers that shape a run."""

import math
from typing import Any, Self

import attrs

from askopt.core import InputError, Problem, checks, refusal

MAX_ASK = 1_000_000
MAX_INITIAL_FAILURES = 100


def _as_point(x: Any) -> tuple[float, ...] | None:
    return None if x is None else tuple(map(float, x))


@attrs.frozen
class Settings:
    """As the user gave them. On a resume, None stands for what the study file has.

    `start` is the first starting design. `around` is that or another known point, which gives a
    scale to bounds that mean "no limit", and a foothold inside the requirements.
    """

    budget: int | None = None
    seed: int | None = None
    target: float | None = None
    max_initial_failures: float | None = None  # inf never gives up
    reserve: int | None = None
    patience: float | None = None  # and here too
    min_gain: float | None = None
    explain: bool | None = None
    start: tuple[float, ...] | None = attrs.field(default=None, converter=_as_point)
    around: tuple[float, ...] | None = attrs.field(default=None, converter=_as_point)

    @classmethod
    def checked(
        cls,
        budget: Any = None,
        seed: Any = None,
        target: Any = None,
        max_initial_failures: Any = ...,
        reserve: Any = None,
        patience: Any = None,
        min_gain: Any = 0.0,
        explain: Any = None,
    ) -> Self:
        """Read the arguments of `Optimizer`."""
        budget = None if budget is None else checks.whole("budget", budget, 1)
        most, failures = min((budget or math.inf) - 1, MAX_ASK), max_initial_failures
        if failures is not None and failures is not ...:
            failures = checks.whole("max_initial_failures", failures, 1)
        if patience is not None and not (checks.is_number(patience) and patience == math.inf):
            patience = checks.whole("patience", patience, 1)
        if not 0 <= (gain := checks.number("min_gain", min_gain)) < 1:
            raise refusal("min_gain", "a share from 0 to below 1", gain, "Write 1% as 0.01.")
        if gain and patience is None:
            raise InputError("min_gain needs patience, the evaluations to wait for such a gain.")
        return cls(
            budget,
            None if seed is None else checks.whole("seed", seed, 0),
            None if target is None else checks.number("target", target),
            None if failures is ... else failures or math.inf,
            None if reserve is None else checks.whole("reserve", reserve, 0, most),
            patience,
            None if patience is None else gain,
            None if explain is None else checks.flag("explain", explain),
        )

    def check_for(self, problem: Problem) -> None:
        """Refuse what has no meaning for a problem."""
        if problem.n_objectives > 1 and self.target is not None and math.isfinite(self.target):
            raise InputError(
                "target is for one objective, so leave it out. With several, the run ends by its "
                "budget, time_limit or patience, and a limit on an objective is a constraint."
            )
        if self.explain and problem.noisy:
            raise InputError(
                "explain is for a problem without noise, since a few runs cannot show a slope "
                "through it. Leave it out; the slopes then come from all the runs of the search."
            )

    def overridden(self, other: "Settings") -> Self:
        """Take each value that `other` has, but for the points, which the search is built on."""
        given = attrs.asdict(other, filter=lambda _, value: value is not None)
        given.update(start=self.start, around=self.around)
        return attrs.evolve(self, **given)
