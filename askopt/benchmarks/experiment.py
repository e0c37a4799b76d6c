"""What the runner needs to know of an experiment."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import attrs

from askopt.comparison.store import Record, Run

Outcomes: TypeAlias = Mapping[str, Sequence[Record]]  # the records of each problem's runs


@attrs.frozen
class Experiment(ABC):
    """One table: by default, `runs` on each of the `problems`, of `budget` evaluations each."""

    name: str
    title: str
    problems: Sequence[str]
    runs: int
    budget: int

    def budget_for(self, problem: str) -> int:
        """Give the default budget of one run."""
        return self.budget

    @abstractmethod
    def perform(self, run: Run) -> Record:
        """Make one run, and give its record as plain data."""

    @abstractmethod
    def report(self, outcomes: Outcomes) -> str:
        """Tabulate the records in Markdown, under the title."""


def crossed(variants: Iterable[str], problems: Sequence[object]) -> list[str]:
    """Name the problems of an experiment that has several algorithms, as in "cobyla g05"."""
    return [f"{variant} {problem}" for variant in variants for problem in problems]


def uncrossed(name: str) -> tuple[str, str]:
    """Give the variant, which is empty in a plain name, and the problem."""
    variant, _, problem = name.rpartition(" ")
    return variant, problem


def by_variant(outcomes: Outcomes) -> dict[str, Outcomes]:
    """Split the outcomes of `crossed` problems."""
    split: dict[str, dict[str, Sequence[Record]]] = {}
    for name, records in outcomes.items():
        variant, problem = uncrossed(name)
        split.setdefault(variant, {})[problem] = records
    return {**split}


def pooled(outcomes: Outcomes) -> list[Record]:
    """List the records of all problems."""
    return [record for records in outcomes.values() for record in records]


def extent(outcomes: Outcomes) -> str:
    """Say how many runs there are, and how long they may be."""
    counts = sorted({len(records) for records in outcomes.values()})
    budgets = {name: records[0]["budget"] for name, records in outcomes.items()}
    longest = max(budgets.values())
    cut = {name: budget for name, budget in budgets.items() if budget < longest}
    runs = str(counts[0]) if len(counts) == 1 else f"{counts[0]} to {counts[-1]}"
    aside = f" ({max(cut.values()):,} on {', '.join(cut)})" if cut else ""
    return f"{runs} {'run' if counts == [1] else 'runs'} of at most {longest:,} evaluations{aside}."
