"""An algorithm's population in the user's units."""

from typing import Any

import attrs
import numpy as np

from askopt.core import Floats, Generation, InputError, Problem, Scaling, checks


@attrs.frozen(kw_only=True, eq=False, repr=False)
class PopulationView:
    """An algorithm's population at one moment, with a row for each member.

    Attributes:
        generation: How many generations have followed the first sample, since the last restart.
        x: The designs, in which a choice is the index of its option.
        f: The objective in the user's sign, or a column for each of several. A failure is NaN.
        violation: The sum of the amounts by which each design breaks the constraints, or NaN.
        step_sizes: A column for each variable, in its own unit, or None if the algorithm has none.
            On a log scale, a step is as long as it is at the member's own value.
        memories: A copy of what each operator that learns has learnt, by its keyword, such as
            "crossover", or "variation.0" for the first of a list.
    """

    generation: int
    x: Floats
    f: Floats
    violation: Floats
    step_sizes: Floats | None
    memories: dict[str, Any]

    def __len__(self) -> int:
        return len(self.x)

    def __repr__(self) -> str:
        feasible = np.count_nonzero(self.violation == 0)
        return f"<Generation {self.generation:,}: {len(self):,} members, {feasible:,} feasible>"


def view_of(shown: Generation, problem: Problem, scaling: Scaling) -> PopulationView:
    """Put what an algorithm shows into the user's units."""
    members, layout = shown.members, problem.layout
    scaled, failed = scaling.space.clip(members.x), members.failed
    x, steps = scaling.to_user(scaled), shown.step_sizes
    with np.errstate(over="ignore"):
        violation = np.where(failed, np.nan, members.excess.sum(axis=1))
        if steps is not None:
            steps = _in_units(_checked(steps, scaled), scaled, x, problem, scaling)
    objectives = np.where(failed[:, None], np.nan, layout.signs * members.objectives)
    return PopulationView(
        generation=int(shown.number),
        x=x,
        f=layout.f(objectives),
        violation=violation,
        step_sizes=steps,
        memories=shown.memories,
    )


def _checked(steps: Floats, scaled: Floats) -> Floats:
    steps = checks.numbers("Generation.step_sizes", steps)
    if steps.shape not in (scaled.shape, (len(scaled), 1)):
        raise InputError(
            f"Generation.step_sizes must have a row for each member, {scaled.shape}, got shape "
            f"{steps.shape}."
        )
    return steps


def _in_units(
    steps: Floats, scaled: Floats, x: Floats, problem: Problem, scaling: Scaling
) -> Floats:
    """Multiply each step by the slope of the user's value over the scaled one."""
    space, slopes = scaling.space, np.zeros_like(x)
    low, high = scaling.to_user(np.repeat([[0.0], [1.0]], space.size, axis=1))
    cells = np.broadcast_to(space.cells_at(scaled), scaled.shape)
    free = np.flatnonzero(problem.lower < problem.upper)
    for place, column in enumerate(free):
        variable = problem.variables[column]
        if grid := variable.grid:
            slopes[:, column] = float(grid.step) / cells[:, place]
        elif getattr(variable, "log", False):
            slopes[:, column] = x[:, column] * (np.log(high[column]) - np.log(low[column]))
        else:
            slopes[:, column] = high[column] - low[column]
    slopes[:, free] *= steps
    return slopes
