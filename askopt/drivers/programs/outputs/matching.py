"""Finding a problem's objectives and constraints among a program's outputs."""

from collections.abc import Sequence

import attrs

from askopt.core import InputError, Problem, refusal
from askopt.core.goals import Goals, Measured, Source
from askopt.core.goals.measured import read_fit
from askopt.core.goals.statement import constraint_names, default_goals
from askopt.core.labels import check_positions
from askopt.drivers.programs.outputs.rules import Rules


def matched_goals(given: Rules, problem: Problem, goals: Goals) -> Goals:
    """Give a problem's `goals` in the program's terms. Those stated by name already are."""
    if goals.source is Source.STATED:
        if given.score or given.fit:
            word = "score" if given.score else "fit"
            raise InputError(
                f"The problem states its goals by name, so give the Program no {word}."
            )
        return goals
    if given.n_residuals and given.n_residuals != problem.n_residuals:
        raise InputError(
            f"The fit has {given.n_residuals:,} points, so pass "
            "Problem(..., residuals=program.n_residuals)."
        )
    if given.score:
        own = default_goals(problem.objective_names, goals.limits, goals.n_residuals, given.rules)
        return attrs.evolve(
            goals,
            source=Source.SCORED,
            objectives=own.objectives,
            limits=own.limits,
            score=given.score,
        )
    printed = problem.n_residuals * (not given.fit)  # residuals that are outputs of their own
    objectives = problem.objective_names * (not problem.n_residuals)
    groups = objectives, constraint_names("residual", printed), problem.ineq_names, problem.eq_names
    outputs = _matched(given, groups)
    first, constraints = outputs[: len(objectives) + printed], outputs[len(objectives) + printed :]
    name = default_goals(problem.objective_names, (), 0, given.rules).objectives
    return attrs.evolve(
        goals,
        source=Source.MATCHED,
        objectives=name if problem.n_residuals else tuple(first),
        limits=tuple(
            attrs.evolve(each, output=own)
            for each, own in zip(goals.limits, constraints, strict=True)
        ),
        fit=read_fit(dict.fromkeys(first, Measured(0))) if printed else given.fit,
    )


def _matched(given: Rules, groups: Sequence[Sequence[str]]) -> list[str]:
    """Give the output for each column. A group whose names are all there goes by those names, and
    the other columns take the other outputs in order.
    """
    numbers = [name for name in given.rules if name not in given.curves]
    wanted = [name for names in groups for name in names]
    if len(numbers) < len(wanted) or (len(numbers) > len(wanted) and not given.may_record_more):
        expected = f"{len(wanted)} names: each objective and then each constraint"
        cure = "Or state the problem's goals by name, or pass score= to convert them."
        raise refusal("outputs", expected, tuple(given.rules), cure)
    spare, matched = dict.fromkeys(numbers), list[str | None]()
    for names in groups:
        is_there = spare.keys() >= set(names)
        matched += names if is_there else [None] * len(names)
        spare = {name: None for name in spare if not (is_there and name in names)}
    others = [name for name, own in zip(wanted, matched, strict=True) if own is None]
    check_positions("The Program", list(spare), others)
    in_order = iter(spare)
    return [own or next(in_order) for own in matched]
