"""Runarsson's and Liu's experiments: evaluations to the optimum on CEC 2006."""

from collections.abc import Mapping, Sequence
from statistics import fmean, median

import attrs
import numpy as np

from askopt import operators as ops
from askopt.algorithms.differential_evolution import DE, SRDE
from askopt.algorithms.evolution_strategy.asres import ASRES
from askopt.algorithms.evolution_strategy.sres import SRES
from askopt.benchmarks.cec2006_suite import COUNT, cec2006
from askopt.benchmarks.experiment import Outcomes, extent
from askopt.benchmarks.markdown import NOTHING, beside, shown, table
from askopt.benchmarks.published import Figures, published
from askopt.benchmarks.store import Record, Run
from askopt.core.algorithm import Algorithm
from askopt.study.optimizer import Optimizer
from askopt.study.results.status import Status

ACCURACY = 1e-4
PROBLEMS = {f"g{number:02}": number for number in range(1, COUNT + 1)}

# A problem is judged where the paper solves this share of its runs.
JUDGED_FROM = 0.9
MAX_RATIO = 1.3
SIGNIFICANCE = 0.05


@attrs.frozen
class Constrained:
    """An algorithm on all 24 problems. A run ends with the batch that gets within 1e-4."""

    name: str
    title: str
    algorithm: Algorithm
    runs: int
    budget: int
    unsolved_budget: int | None = None  # for the problems that the paper never solves
    problems: Sequence[str] = tuple(PROBLEMS)

    def paper(self, problem: str) -> Figures:
        """Give the paper's figures."""
        return published(self.name, problem, cec2006(PROBLEMS[problem]).optimum)

    def budget_for(self, problem: str) -> int:
        """Give the default budget of one run."""
        return self.budget if self.paper(problem).solved else self.unsolved_budget or self.budget

    def perform(self, run: Run) -> Record:
        """Make one run. Its trace has the error of the best feasible point as time goes on."""
        benchmark = cec2006(PROBLEMS[run.problem])
        optimizer = Optimizer(
            benchmark.problem,
            self.algorithm,
            budget=run.budget,
            seed=run.seed,
            target=benchmark.optimum + ACCURACY,
        )
        while batch := optimizer.ask():
            what = batch if len(batch) > 1 else batch[0]
            f, ineq, eq = benchmark(what.x)
            optimizer.tell(what, f, ineq=ineq, eq=eq)
        errors = optimizer.history.best_f - benchmark.optimum
        marks = np.unique(np.geomspace(1, len(errors), 100).round().astype(int))
        trace = [[int(n), float(errors[n - 1])] for n in marks if not np.isnan(errors[n - 1])]
        return {
            "evaluations": optimizer.evaluations,
            "solved": optimizer.status is Status.TARGET_REACHED,
            "error": trace[-1][1] if trace else None,
            "trace": trace,
        }

    def report(self, outcomes: Outcomes) -> str:
        """Set the records beside the paper's figures."""
        rates, errors, verdicts = [], [], []
        for problem, records in outcomes.items():
            ours, paper = summarise(records), self.paper(problem)
            verdicts.append(verdict(ours, paper))
            rates.append(
                [
                    problem,
                    beside(ours.feasible / ours.runs, paper.feasible / paper.runs, ".0%"),
                    beside(ours.solved / ours.runs, paper.solved / paper.runs, ".0%"),
                    beside(ours.median, paper.median),
                    shown(_ratio(ours.median, paper.median), ".2f"),
                    beside(ours.performance, paper.performance),
                    verdicts[-1],
                ]
            )
            if ours.feasible and (ours.solved < ours.runs or paper.worst_error):
                pairs = zip(_errors(ours), _errors(paper), strict=True)
                errors.append([problem, *(beside(a, b, ".3f") for a, b in pairs)])
        judged = len(verdicts) - verdicts.count(NOTHING)
        parts = [
            f"### {self.title}",
            f"{extent(outcomes)} The paper's figures are in brackets. "
            f"Met on {verdicts.count('met')} of {judged} judged problems.",
            table(
                [
                    "problem",
                    "feasible",
                    "solved",
                    "median",
                    "ratio",
                    "success performance",
                    "verdict",
                ],
                rates,
            ),
        ]
        if errors:
            parts.append(table(["final error", "best", "median", "mean", "worst"], errors))
        return "\n\n".join(parts)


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
        *(statistic(errors) if errors else None for statistic in (min, median, fmean, max)),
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
        [row, *(beside(*c[row], ".2f") if row in c else NOTHING for c in columns.values())]
        for row in (*PROBLEMS, "mean", "geometric mean")
        if any(row in column for column in columns.values())
    ]
    return "\n\n".join(
        [
            "### SRDE's speed-up over DE",
            "DE's median over SRDE's, where both solve the problem here and in the paper.",
            table(["problem", *columns], rows),
        ]
    )


def _ratio(top: float | None, bottom: float | None) -> float | None:
    return top / bottom if top and bottom else None


def _errors(figures: Figures) -> tuple[float | None, ...]:
    return figures.best_error, figures.median_error, figures.mean_error, figures.worst_error


_LIU = "Table {} of Liu, Fan and Goodman (2009)"
EXPERIMENTS = {
    experiment.name: experiment
    for experiment in [
        Constrained("sres", "SRES: Tables I and III of Runarsson (2006)", SRES(), 25, 500_000),
        # Each evaluation needs a ranking, so runs are cut. The paper's slowest success is 101,010.
        Constrained(
            "asres", "ASRES: Tables II and IV of Runarsson (2006)", ASRES(), 10, 110_000, 5_000
        ),
        Constrained("de-rand1", f"DE/rand/1: {_LIU.format(1)}", DE(), 10, 1_000_000, 100_000),
        Constrained("srde-rand1", f"SRDE/rand/1: {_LIU.format(1)}", SRDE(), 25, 1_000_000),
        Constrained(
            "de-best1",
            f"DE/best/1: {_LIU.format(2)}",
            DE(strategy=ops.Best1()),
            10,
            1_000_000,
            100_000,
        ),
        Constrained(
            "srde-best1",
            f"SRDE/best/1: {_LIU.format(2)}",
            SRDE(strategy=ops.RankedBest1()),
            25,
            1_000_000,
        ),
    ]
}
