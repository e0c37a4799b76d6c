"""Saying once what looks wrong with a program's set-up."""

from collections.abc import Callable, Mapping

from askopt.core import Floats, Problem
from askopt.drivers.programs.solver import Solver


class Advice:
    """Passes each kind of warning to `say` the first time: those of the inputs at once."""

    def __init__(
        self, solver: Solver | None, problem: Problem, say: Callable[[str], object]
    ) -> None:
        self._problem, self._say, self._given = problem, say, set[str]()
        self._give(solver.warnings if solver else {})

    def note(self, x: Floats, warnings: Mapping[str, str]) -> None:
        """Look at a run of a program: its design as it was written, and what its reading found."""
        self._give(warnings)
        if self._problem.require:
            for reason in self._problem.misfits(x).values():
                cure = (
                    "Such a run cannot be the best. Write more digits, or give the variables steps."
                )
                self._give(
                    {"rounded": f"Once a design is written with its formats, {reason}. {cure}"}
                )

    def _give(self, warnings: Mapping[str, str]) -> None:
        for key in [key for key in warnings if key not in self._given]:
            self._given.add(key)
            self._say(warnings[key])
