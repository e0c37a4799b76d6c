"""Molina's experiment: errors of the memetic algorithm on CEC 2005."""

import random
from collections.abc import Mapping, Sequence
from statistics import median

import attrs
import numpy as np

from askopt.algorithms.restart import Restart
from askopt.algorithms.steady_state.memetic import Memetic
from askopt.benchmarks.bare_loop import objective_values
from askopt.benchmarks.cec2005_suite import COUNT, cec2005
from askopt.benchmarks.experiment import Outcomes, extent
from askopt.benchmarks.markdown import NOTHING, beside, table
from askopt.benchmarks.published import figure, rows_of
from askopt.benchmarks.store import Record, Run
from askopt.core.algorithm import Algorithm

EXACT = 1e-8  # a run ends at this error
CHECKPOINTS = {"error_1e3": 1000, "error_1e4": 10_000}
JUDGED = {(10, "f01"), (10, "f02")}
MAX_RATIO = 2


def accuracy(number: int) -> float:
    """Give the error at which CEC 2005 counts a function as solved."""
    return 1e-6 if number <= 5 else 1e-2 if number <= 16 else 1e-1


@attrs.frozen
class Unconstrained:
    """An algorithm on CEC 2005 functions, with 10,000 evaluations for each variable."""

    name: str
    title: str
    algorithm: Algorithm
    size: int
    problems: Sequence[str]
    runs: int = 5

    def budget_for(self, problem: str) -> int:
        """Give the default budget of one run."""
        return 10_000 * self.size

    def perform(self, run: Run) -> Record:
        """Make one run. It seeds the global `random`, which the noisy functions draw from."""
        random.seed(run.seed)
        benchmark = cec2005(number := int(run.problem[1:]), self.size)
        values: list[float] = []
        for f in objective_values(self.algorithm, benchmark, run.budget, run.seed):
            values += f.tolist()
            if min(values[-len(f) :]) <= benchmark.optimum + EXACT:
                break
        errors = np.minimum.accumulate(values) - benchmark.optimum
        solved = np.flatnonzero(errors <= accuracy(number))
        return {
            **{name: float(errors[:count][-1]) for name, count in CHECKPOINTS.items()},
            "error_final": float(errors[-1]),
            "solved_at": int(solved[0]) + 1 if len(solved) else None,
        }

    def report(self, outcomes: Outcomes) -> str:
        """Set the records beside the paper's figures."""
        rows = []
        for problem, records in outcomes.items():
            paper = rows_of("published_cec2005.csv")[str(self.size), problem]
            errors = [
                beside(_median_error(records, name), figure(paper, name), ".3g")
                for name in (*CHECKPOINTS, "error_final")
            ]
            spent = median(record["solved_at"] or np.inf for record in records)
            verdict = NOTHING
            if (self.size, problem) in JUDGED:
                verdict = "met" if spent <= MAX_RATIO * float(paper["median"]) else "MISSED"
            rate = beside(_success_rate(records), int(paper["success_percent"]) / 100, ".0%")
            evaluations = beside(spent if spent < np.inf else None, figure(paper, "median"))
            rows.append([problem, *errors, rate, evaluations, verdict])
        header = [
            "function",
            "error at 1,000",
            "at 10,000",
            "at the end",
            "solved",
            "evaluations",
            "verdict",
        ]
        return "\n\n".join(
            [
                f"### {self.title}",
                f"{extent(outcomes)} Medians, with the paper's in brackets.",
                table(header, rows),
            ]
        )


def restart_gains(results: Mapping[str, Outcomes]) -> str:
    """Tabulate the same seeds with and without restarts; "" unless both were run."""
    plain, restarted = results.get("memetic", {}), results.get("memetic-restart", {})
    rows = []
    for problem in (name for name in restarted if name in plain):
        sides = plain[problem], restarted[problem]
        errors = (f"{_median_error(side, 'error_final'):.3g}" for side in sides)
        rows.append([problem, *errors, *(f"{_success_rate(side):.0%}" for side in sides)])
    header = ["function", "final error", "with Restart", "solved", "with Restart"]
    return f"### What Restart adds to Memetic\n\n{table(header, rows)}" if rows else ""


def _median_error(records: Sequence[Record], name: str) -> float:
    return float(median(record[name] for record in records))


def _success_rate(records: Sequence[Record]) -> float:
    return sum(record["solved_at"] is not None for record in records) / len(records)


def _functions(*numbers: int) -> list[str]:
    return [f"f{number:02}" for number in numbers]


_MOLINA = "of Molina and others (2005)"
EXPERIMENTS = [
    Unconstrained(
        "memetic",
        f"Memetic in 10 variables: Tables 2 to 4 and 8 {_MOLINA}",
        Memetic(),
        10,
        _functions(*range(1, COUNT + 1)),
    ),
    Unconstrained(
        "memetic-30",
        f"Memetic in 30 variables: Tables 5, 6 and 9 {_MOLINA}",
        Memetic(),
        30,
        _functions(1, 2, 9),
    ),
    # The basic multimodal functions, and the first hybrid.
    Unconstrained(
        "memetic-restart",
        "Restart(Memetic()) in 10 variables",
        Restart(Memetic()),
        10,
        _functions(*range(6, 13), 15),
    ),
]
