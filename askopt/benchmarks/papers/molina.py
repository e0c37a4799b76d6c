"""Molina's experiment: errors of the memetic algorithm on CEC 2005."""

import random
from collections.abc import Mapping, Sequence
from statistics import median

import attrs
import numpy as np

from askopt.algorithms.restart import Restart
from askopt.algorithms.steady_state.memetic import Memetic
from askopt.benchmarks.experiment import Experiment, Outcomes, extent
from askopt.benchmarks.markdown import beside, section
from askopt.benchmarks.papers.bare_loop import objective_values
from askopt.benchmarks.papers.published import published
from askopt.benchmarks.problems.cec2005_suite import COUNT, cec2005
from askopt.comparison.statistics import SIGNIFICANCE
from askopt.comparison.store import Record, Run
from askopt.core import Algorithm
from askopt.operators import ThreeCategories

EXACT = 1e-8  # a run ends at this error
CHECKPOINTS = {"error_1e3": 1000, "error_1e4": 10_000, "error_final": None}
HEADINGS = ("error at 1,000", "at 10,000", "at the end")
TIE = 1.001  # errors within this ratio are those of one local optimum


@attrs.frozen
class Unconstrained(Experiment):
    """An algorithm on CEC 2005 functions in `size` variables."""

    algorithm: Algorithm
    size: int

    def perform(self, run: Run) -> Record:
        """Make one run. It seeds the global `random`, which the noisy functions draw from."""
        random.seed(run.seed)
        benchmark = cec2005(number := int(run.problem[1:]), self.size)
        values: list[float] = []
        for f in objective_values(self.algorithm, benchmark, run.budget, run.seed):
            values += (batch := f.tolist())
            if min(batch) <= benchmark.optimum + EXACT:
                break
        errors = np.minimum.accumulate(values) - benchmark.optimum
        accuracy = 1e-6 if number <= 5 else 1e-2 if number <= 16 else 1e-1  # CEC 2005's
        solved = np.flatnonzero(errors <= accuracy)
        record = {name: float(errors[:count][-1]) for name, count in CHECKPOINTS.items()}
        return {**record, "solved_at": int(solved[0]) + 1 if len(solved) else None}

    def report(self, outcomes: Outcomes) -> str:
        """Set the records beside the paper's figures."""
        rows = []
        for problem, records in outcomes.items():
            paper, row = published("cec2005")[str(self.size), problem], {"function": problem}
            for heading, name in zip(HEADINGS, CHECKPOINTS, strict=True):
                row[heading] = beside(_median_error(records, name), paper[name], ".3g")
            spent = median(record["solved_at"] or np.inf for record in records)
            row["solved"] = beside(_success_rate(records), paper["success_percent"] / 100, ".0%")
            row["evaluations"] = beside(spent if spent < np.inf else None, paper["median"])
            row["verdict"] = verdict([r["error_final"] for r in records], paper["error_final"])
            rows.append(row)
        note = f"{extent(outcomes)} Medians, with the paper's in brackets."
        return section(self.title, note, rows)


def verdict(errors: Sequence[float], papers_median: float) -> str:
    """Say whether more errors lie on one side of the paper's median than chance explains.

    If the paper's 25 runs are like ours, the count beyond their 13th is beta-binomial.
    """
    from scipy.stats import betabinom

    ratios = np.maximum(errors, EXACT) / max(papers_median, EXACT)
    for word, beyond in ("WORSE", ratios > TIE), ("better", ratios < 1 / TIE):
        if betabinom.sf(beyond.sum() - 1, len(errors), 13, 13) < SIGNIFICANCE:
            return word
    return "alike"


def restart_gains(results: Mapping[str, Outcomes]) -> str:
    """Tabulate the same seeds with and without restarts; "" unless both were run."""
    rows = []
    for problem, restarted in results.get("memetic-restart", {}).items():
        seeds = {record["seed"] for record in restarted}
        if plain := [r for r in results.get("memetic", {}).get(problem, ()) if r["seed"] in seeds]:
            cells = (
                f"{_median_error(side, 'error_final'):.3g} ({_success_rate(side):.0%})"
                for side in (plain, restarted)
            )
            rows.append({"function": problem, "plain": next(cells), "with Restart": next(cells)})
    note = "The median final error of the same seeds, with the share solved in brackets."
    return section("What Restart adds to Memetic", note, rows) if rows else ""


def _median_error(records: Sequence[Record], name: str) -> float:
    return float(median(record[name] for record in records))


def _success_rate(records: Sequence[Record]) -> float:
    return sum(record["solved_at"] is not None for record in records) / len(records)


_ALL = [f"f{number:02}" for number in range(1, COUNT + 1)]
_MULTIMODAL = [*_ALL[5:12], "f15"]  # the basic ones, and the first hybrid
_MOLINA = "Memetic in {} variables: Tables {} of Molina and others (2005)".format
_RESTARTED = "Restart(Memetic()) in 10 variables"
_DEEP = Memetic(effort=ThreeCategories(best_depth=200, depth=100))
_DEEPER = "Memetic with searches twice as deep, in 10 variables"
_BY_DEPTH = ["f01", "f02", *_ALL[7:11], "f16"]
EXPERIMENTS = [
    Unconstrained("memetic", _MOLINA(10, "2 to 4 and 8"), _ALL, 10, 100_000, Memetic(), 10),
    Unconstrained("memetic-30", _MOLINA(30, "5 to 7 and 9"), _ALL, 10, 300_000, Memetic(), 30),
    Unconstrained("memetic-deep", _DEEPER, _BY_DEPTH, 10, 100_000, _DEEP, 10),
    Unconstrained("memetic-restart", _RESTARTED, _MULTIMODAL, 5, 100_000, Restart(Memetic()), 10),
]
