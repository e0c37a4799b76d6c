"""Saying once what looks wrong with a program's set-up."""

from collections.abc import Callable, Mapping

from askopt.core import Problem
from askopt.drivers.programs.program import Program
from askopt.drivers.workers.tasks import Outcome


class Advice:
    """Passes each kind of warning to `say` the first time: those of the inputs at once."""

    def __init__(
        self, program: Program | None, problem: Problem, say: Callable[[str], object]
    ) -> None:
        self._problem, self._say, self._given = problem, say, set[str]()
        self._give(program._warnings(problem) if program else {})

    def note(self, outcome: Outcome) -> None:
        """Look at one run."""
        self._give(outcome.warnings)
        if outcome.x and self._problem.require:
            for reason in self._problem.misfits(self._problem.points(outcome.x)).values():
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
