"""Runarsson's and Liu's experiments: evaluations to the optimum on CEC 2006."""

from collections.abc import Mapping, Sequence
from statistics import fmean, median
from typing import Any

import attrs
import numpy as np

from askopt import operators as ops
from askopt.algorithms.differential_evolution import DE, SRDE
from askopt.algorithms.evolution_strategy.asres import ASRES
from askopt.algorithms.evolution_strategy.sres import SRES
from askopt.benchmarks.experiment import Experiment, Outcomes, extent
from askopt.benchmarks.markdown import NOTHING, beside, section, shown
from askopt.benchmarks.papers.published import published
from askopt.benchmarks.problems.cec2006_suite import COUNT, cec2006
from askopt.comparison.statistics import SIGNIFICANCE
from askopt.comparison.store import Record, Run
from askopt.comparison.traces import trace_of
from askopt.core import Algorithm
from askopt.study.optimizer import Optimizer
from askopt.study.results.status import Status

ACCURACY = 1e-4
PROBLEMS = {f"g{number:02}": number for number in range(1, COUNT + 1)}
STATISTICS: dict[str, Any] = {"best": min, "median": median, "mean": fmean, "worst": max}

# A problem is judged where the paper solves this share of its runs.
JUDGED_FROM = 0.9
MAX_RATIO = 1.3


@attrs.frozen
class Figures:
    """An algorithm's results on one problem.

    `median` is of the evaluations of the successful runs. `performance` is their mean over the
    success rate. The `errors` are f − f* at the end of the runs that found a feasible point.
    """

    runs: int
    feasible: int
    solved: int
    median: float | None
    performance: float | None
    errors: Mapping[str, float]


@attrs.frozen
class Constrained(Experiment):
    """An algorithm on all 24 problems. A run ends with the batch that gets within 1e-4."""

    algorithm: Algorithm
    unsolved_budget: int | None = None  # for the problems that the paper never solves

    def paper(self, problem: str) -> Figures:
        """Give the paper's figures. Its errors are good to 0.001: it prints f to three decimals."""
        row, optimum = published("cec2006")[self.name, problem], cec2006(PROBLEMS[problem]).optimum
        shares = 100, row["feasible_percent"], row["success_percent"]
        runs, feasible, solved = (round(share * row["runs"] / 100) for share in shares)
        given = {name: f for name in STATISTICS if (f := row[f"{name}_f"]) is not None}
        errors = {name: max(0.0, round(f - round(optimum, 3), 3)) for name, f in given.items()}
        return Figures(runs, feasible, solved, row["median"], row["performance"], errors)

    def budget_for(self, problem: str) -> int:
        """Give the default budget of one run."""
        return self.budget if self.paper(problem).solved else self.unsolved_budget or self.budget

    def perform(self, run: Run) -> Record:
        """Make one run."""
        return solve(self.algorithm, run)

    def report(self, outcomes: Outcomes) -> str:
        """Set the records beside the paper's figures."""
        rates, errors = [], []
        for problem, records in outcomes.items():
            ours, paper = summarise(records), self.paper(problem)
            row = {
                "problem": problem,
                "feasible": beside(ours.feasible / ours.runs, paper.feasible / paper.runs, ".0%"),
                "solved": beside(ours.solved / ours.runs, paper.solved / paper.runs, ".0%"),
                "median": beside(ours.median, paper.median),
                "ratio": shown(_ratio(ours.median, paper.median), ".2f"),
                "success performance": beside(ours.performance, paper.performance),
                "verdict": verdict(ours, paper),
            }
            rates.append(row)
            if ours.feasible and (ours.solved < ours.runs or paper.errors.get("worst")):
                cells = {k: beside(v, paper.errors.get(k), ".3f") for k, v in ours.errors.items()}
                errors.append({"final error": problem, **cells})
        judged = [row["verdict"] for row in rates if row["verdict"] != NOTHING]
        score = f"Met on {judged.count('met')} of {len(judged)} judged problems."
        note = f"{extent(outcomes)} The paper's figures are in brackets. {score}"
        return section(self.title, note, rates, errors)


def solve(algorithm: Algorithm, run: Run) -> Record:
    """Make one run. Its trace has the error of the best feasible point as time goes on."""
    benchmark = cec2006(PROBLEMS[run.problem])
    target = benchmark.optimum + ACCURACY
    optimizer = Optimizer(
        benchmark.problem, algorithm, budget=run.budget, seed=run.seed, target=target
    )
    while batch := optimizer.ask():
        what = batch if len(batch) > 1 else batch[0]
        f, ineq, eq = benchmark(what.x)
        optimizer.tell(what, f, ineq=ineq, eq=eq)
    trace = trace_of(optimizer.history.best_f - benchmark.optimum, run.budget)
    return {
        "evaluations": optimizer.evaluations,
        "solved": optimizer.status is Status.TARGET_REACHED,
        "error": trace[-1][1] if trace else None,
        "trace": trace,
    }


def summarise(records: Sequence[Record]) -> Figures:
    """Compute CEC 2006's statistics of some runs on one problem."""
    spent = [record["evaluations"] for record in records if record["solved"]]
    errors = [max(record["error"], 0.0) for record in records if record["error"] is not None]
    return Figures(
        len(records),
        len(errors),
        len(spent),
        median(spent) if spent else None,
        fmean(spent) * len(records) / len(spent) if spent else None,
        {name: statistic(errors) for name, statistic in STATISTICS.items() if errors},
    )


def verdict(ours: Figures, paper: Figures) -> str:
    """Judge speed by the ratio of medians, and reliability by Fisher's one-sided exact test."""
    from scipy.stats import fisher_exact

    if paper.solved < JUDGED_FROM * paper.runs:
        return NOTHING
    counts = [[side.solved, side.runs - side.solved] for side in (ours, paper)]
    ratio = _ratio(ours.median, paper.median)
    misses = []
    if ratio is None or fisher_exact(np.array(counts), alternative="less").pvalue < SIGNIFICANCE:
        misses.append("success")
    if ratio is not None and ratio > MAX_RATIO:
        misses.append("median")
    return f"MISSED {' and '.join(misses)}" if misses else "met"


def speed_ups(results: Mapping[str, Outcomes]) -> str:
    """Tabulate DE's median over SRDE's, for each strategy that has both; "" if none has."""
    columns: dict[str, dict[str, tuple[float, float]]] = {}
    for strategy in ("rand1", "best1"):
        names = f"de-{strategy}", f"srde-{strategy}"
        for problem in PROBLEMS:
            if all(problem in results.get(name, ()) for name in names):
                ours = _ratio(*(summarise(results[name][problem]).median for name in names))
                paper = _ratio(*(EXPERIMENTS[name].paper(problem).median for name in names))
                if ours and paper:
                    columns.setdefault(strategy, {})[problem] = ours, paper
    if not columns:
        return ""
    for column in columns.values():
        pairs = np.array(list(column.values()))
        column["mean"] = tuple(pairs.mean(axis=0))
        column["geometric mean"] = tuple(np.exp(np.log(pairs).mean(axis=0)))
    rows = [
        {"problem": row}
        | {name: beside(*c[row], ".2f") if row in c else NOTHING for name, c in columns.items()}
        for row in (*PROBLEMS, "mean", "geometric mean")
        if any(row in column for column in columns.values())
    ]
    note = "DE's median over SRDE's, where both solve the problem here and in the paper."
    return section("SRDE's speed-up over DE", note, rows)


def _ratio(top: float | None, bottom: float | None) -> float | None:
    return top / bottom if top and bottom else None


_RUNARSSON = "{}: Tables {} of Runarsson (2006)".format
_LIU = "{}: Table {} of Liu, Fan and Goodman (2009)".format
_BEST1, _RANKED_BEST1 = DE(strategy=ops.Best1()), SRDE(strategy=ops.RankedBest1())
_ALL = tuple(PROBLEMS)
_TABLES = [
    Constrained("sres", _RUNARSSON("SRES", "I and III"), _ALL, 25, 500_000, SRES()),
    # Each evaluation needs a ranking, so runs are cut. The paper's slowest success is 101,010.
    Constrained("asres", _RUNARSSON("ASRES", "II and IV"), _ALL, 10, 110_000, ASRES(), 5_000),
    Constrained("de-rand1", _LIU("DE/rand/1", 1), _ALL, 10, 1_000_000, DE(), 100_000),
    Constrained("srde-rand1", _LIU("SRDE/rand/1", 1), _ALL, 25, 1_000_000, SRDE()),
    Constrained("de-best1", _LIU("DE/best/1", 2), _ALL, 10, 1_000_000, _BEST1, 100_000),
    Constrained("srde-best1", _LIU("SRDE/best/1", 2), _ALL, 25, 1_000_000, _RANKED_BEST1),
]
EXPERIMENTS = {experiment.name: experiment for experiment in _TABLES}
