"""What the runner needs to know of an experiment."""

from collections.abc import Mapping, Sequence
from typing import Protocol, TypeAlias

from askopt.benchmarks.store import Record, Run

Outcomes: TypeAlias = Mapping[str, Sequence[Record]]  # the records of each problem's runs


class Experiment(Protocol):
    """One of a paper's tables: an algorithm, its problems, and how to judge the runs."""

    @property
    def name(self) -> str:
        """The name on the command line."""
        ...

    @property
    def problems(self) -> Sequence[str]:
        """The names of its problems."""
        ...

    @property
    def runs(self) -> int:
        """The default number of runs on each problem."""
        ...

    def budget_for(self, problem: str) -> int:
        """Give the default budget of one run."""
        ...

    def perform(self, run: Run) -> Record:
        """Make one run, and give its record as plain data."""
        ...

    def report(self, outcomes: Outcomes) -> str:
        """Set the records beside the paper's figures, in Markdown."""
        ...


def extent(outcomes: Outcomes) -> str:
    """Say how many runs there are, and how long they may be."""
    counts = sorted({len(records) for records in outcomes.values()})
    longest = max(records[0]["budget"] for records in outcomes.values())
    cut = {
        name: runs[0]["budget"] for name, runs in outcomes.items() if runs[0]["budget"] < longest
    }
    runs = str(counts[0]) if len(counts) == 1 else f"{counts[0]} to {counts[-1]}"
    aside = f" ({max(cut.values()):,} on {', '.join(cut)})" if cut else ""
    return f"{runs} {'run' if counts == [1] else 'runs'} of at most {longest:,} evaluations{aside}."
