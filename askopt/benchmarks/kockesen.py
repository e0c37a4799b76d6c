"""Koçkesen's experiments: cooling from a far start, and grouping under noise."""

from collections.abc import Sequence
from statistics import fmean

import attrs

from askopt import operators as ops
from askopt.algorithms.steady_state.cooling_ea import CoolingEA
from askopt.algorithms.steady_state.grouping_ea import GroupingEA
from askopt.benchmarks.bare_loop import objective_values
from askopt.benchmarks.classic import quartic, rastrigin, rosenbrock, with_noise
from askopt.benchmarks.experiment import Experiment, Outcomes, extent
from askopt.benchmarks.markdown import beside, table
from askopt.benchmarks.store import Record, Run
from askopt.drivers.minimize import minimize
from askopt.study.noise.noisy_search import MAX_DEFAULT_RESERVE

# Tables 4.2 and 4.5, for 30 members, pressure 1.2 and linear cooling: the best, mean and worst.
COOLING_FIGURES = {"rastrigin": (6.959, 10.162, 12.924), "rosenbrock": (9.354, 11.601, 12.484)}

# Table 4.9, for 10 replications: the mean shortfall in percent, by setting and noise in percent.
GROUPING_FIGURES = {
    "eqeq-10": 7.97,
    "eqeq-25": 8.05,
    "uneqeq-10": 7.58,
    "uneqeq-25": 10.29,
    "unequneq-10": 9.32,
    "unequneq-25": 11.33,
}
SETTINGS = {
    "eqeq": GroupingEA(resample_all=True),
    "uneqeq": GroupingEA(),
    "unequneq": GroupingEA(grouping=ops.CIBG()),
}
MAX_RATIO = 1.5
COVERAGE = (0.85, 0.95)


@attrs.frozen
class Cooling:
    """Five million generations in 20 variables."""

    name: str = "cooling"
    problems: Sequence[str] = tuple(COOLING_FIGURES)
    runs: int = 3

    def budget_for(self, problem: str) -> int:
        """Give the default budget of one run."""
        return CoolingEA().population + 2 * 5_000_000

    def perform(self, run: Run) -> Record:
        """Make one run."""
        benchmark = {"rastrigin": rastrigin, "rosenbrock": rosenbrock}[run.problem]()
        batches = objective_values(CoolingEA(), benchmark, run.budget, run.seed)
        return {"f": min(min(f.tolist()) for f in batches)}

    def report(self, outcomes: Outcomes) -> str:
        """Set the records beside the thesis's figures."""
        rows = []
        for problem, records in outcomes.items():
            values, paper = [record["f"] for record in records], COOLING_FIGURES[problem]
            ours = min(values), fmean(values), max(values)
            cells = (beside(a, b, ".2f") for a, b in zip(ours, paper, strict=True))
            rows.append([problem, *cells, "met" if ours[1] <= paper[2] else "MISSED"])
        return "\n\n".join(
            [
                "### CoolingEA: Tables 4.2 and 4.5 of Koçkesen (2004)",
                f"{extent(outcomes)} The thesis's figures are in brackets.",
                table(["function", "best", "mean", "worst", "verdict"], rows),
            ]
        )


@attrs.frozen
class Grouping:
    """Ten thousand generations on noisy quartics.

    Each run has a quartic of its own: they differ so much that ten say little of the family.
    """

    name: str = "grouping"
    problems: Sequence[str] = tuple(GROUPING_FIGURES)
    runs: int = 40

    def budget_for(self, problem: str) -> int:
        """Give the default budget: the generations, the final samples and the reserve."""
        algorithm = SETTINGS[problem.split("-")[0]]
        points = algorithm.population + 10_000 * (
            algorithm.population if algorithm.resample_all else 2
        )
        return algorithm.replications * points + algorithm.final_samples + MAX_DEFAULT_RESERVE

    def perform(self, run: Run) -> Record:
        """Make one run, and judge the recommended point by its true value."""
        setting, percent = run.problem.split("-")
        number = run.seed * len(self.problems) + self.problems.index(run.problem)
        truth = quartic(number)
        noisy = with_noise(
            truth,
            int(percent) / 100,
            common=setting == "eqeq",
            seed=number,
        )
        result = minimize(
            noisy,
            noisy.problem,
            SETTINGS[setting],
            budget=run.budget,
            seed=run.seed,
            vectorized=True,
            progress=False,
        )
        value, (low, high) = float(truth(result.x)[0]), result.interval or (0, 0)
        return {"shortfall": 100 * (1 - value / truth.optimum), "covered": low <= value <= high}

    def report(self, outcomes: Outcomes) -> str:
        """Set the records beside the thesis's figures."""
        everything = [record for records in outcomes.values() for record in records]
        figures = {**GROUPING_FIGURES, "all": fmean(GROUPING_FIGURES[name] for name in outcomes)}
        rows = []
        for name, records in {**outcomes, "all": everything}.items():
            shortfall = fmean(record["shortfall"] for record in records)
            ratio, coverage = (
                shortfall / figures[name],
                fmean(record["covered"] for record in records),
            )
            verdict = "met" if ratio <= MAX_RATIO else "MISSED shortfall"
            # One setting has too few runs to judge a share of 90%.
            if name == "all" and not COVERAGE[0] <= coverage <= COVERAGE[1]:
                verdict = "MISSED coverage" if verdict == "met" else f"{verdict} and coverage"
            rows.append(
                [
                    name,
                    str(len(records)),
                    beside(shortfall, figures[name], ".2f"),
                    f"{ratio:.2f}",
                    f"{coverage:.1%}",
                    verdict,
                ]
            )
        header = ["setting and noise", "runs", "mean shortfall, %", "ratio", "coverage", "verdict"]
        return "\n\n".join(
            [
                "### GroupingEA: Table 4.9 of Koçkesen (2004)",
                "The thesis's figures are in brackets.",
                table(header, rows),
            ]
        )


EXPERIMENTS: list[Experiment] = [Cooling(), Grouping()]
