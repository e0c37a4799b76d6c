"""An explanation's findings as sentences."""

import attrs

from askopt.core import Problem, brief
from askopt.study.explanation.prices import Limit
from askopt.study.explanation.surroundings import Finding


@attrs.frozen
class Terms:
    """The user's words for a problem."""

    problem: Problem

    @property
    def objective(self) -> str:
        """The output that is the objective, or the first."""
        return self.problem.goals.objectives[0]

    def amount(self, name: str, value: float, digits: int = 3) -> str:
        """Show a value with the unit of the named variable or output."""
        return f"{figure(value, digits)} {self.problem.goals.units.get(name, '')}".rstrip()

    def output_of(self, limit: Limit) -> tuple[str, str]:
        """Give the name of what a limit limits, and how."""
        if limit.kind == "constraint":
            own = next(each for each in self.problem.goals.limits if each.name == limit.name)
            return own.output, own.relation
        return limit.name, ">=" if limit.kind == "lower bound" else "<="

    def about(self, limit: Limit) -> str:
        """Say how the design stands to a limit, and what it would gain if that gave way."""
        name, relation = self.output_of(limit)
        place = {"active": "is at", "near": "is near", "broken": "breaks"}[limit.state]
        noun = limit.kind if limit.kind.endswith("bound") else "limit"
        start, price = f"{name} {place} its {noun}", limit.price
        if limit.state == "broken":
            return f"{start}."
        if price.value == 0:
            return f"{start}, which costs next to nothing."
        if not (sizes := [price.value] if price.value else price.between):
            return f"{start}. Its price is withheld, since {price.reason}."
        more = limit.raised if limit.equality else relation != ">="
        change = f"{self.amount(name, limit.step)} {'more' if more else 'less'} {name}"
        if limit.kind == "requirement":
            change = f"easing it by {figure(limit.step)}"
        gain = self.amount(self.objective, sizes[-1] * limit.step, 2)
        if price.between:
            gain = f"roughly {figure(sizes[0] * limit.step, 2)} to {gain}"
        effect = f"adds {gain} to" if self.problem.layout.maximize[0] else f"saves {gain} in"
        return f"{start}: {change} {effect} {self.objective}."


def inseparable(group: tuple[str, ...]) -> str:
    """Warn of parameters that the data can hardly tell apart, or of one that has no effect."""
    if len(group) == 1:
        return f"{group[0]} has next to no effect on the fit, so its value means nothing."
    names = f"{', '.join(group[:-1])} and {group[-1]}" if len(group) < 9 else brief(list(group))
    return (
        f"The data can hardly tell {names} apart: a change in one can be made up by the rest. "
        "Fix one of them, or measure something that depends on them differently."
    )


def run_name(id: int) -> str:
    """Name a run by its id."""
    return "an imported run" if id < 0 else f"run {id}"


def aligned(table: list[list[str]]) -> list[str]:
    """Lay rows of cells out in columns."""
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]


def shown(finding: Finding) -> str:
    """Show a figure, its rough range, or a dash."""
    if finding.value is not None:
        return figure(finding.value)
    return " to ".join(figure(end, 2) for end in finding.between) if finding.between else "-"


def figure(value: float, digits: int = 3) -> str:
    """Round a number, and write it out in full unless it is very large or small."""
    text = f"{value + 0.0:.{digits}g}"
    return f"{float(text):.0f}" if "e+0" in text and abs(float(text)) < 1e7 else text
