"""Koçkesen's experiments: cooling from a far start, and grouping under noise."""

from functools import partial
from statistics import fmean

import attrs

from askopt import operators as ops
from askopt.algorithms.steady_state.cooling_ea import CoolingEA
from askopt.algorithms.steady_state.grouping_ea import GroupingEA
from askopt.benchmarks.experiment import Experiment, Outcomes, extent, pooled
from askopt.benchmarks.markdown import beside, section
from askopt.benchmarks.papers.bare_loop import objective_values
from askopt.benchmarks.problems.classic import quartic, rastrigin, rosenbrock, with_noise
from askopt.comparison.store import Record, Run
from askopt.drivers.minimize import minimize
from askopt.study.noise.noisy_search import MAX_DEFAULT_RESERVE

# Tables 4.2 and 4.5, for 30 members, pressure 1.2 and linear cooling: the best, mean and worst.
COOLING_FIGURES = {"rastrigin": (6.959, 10.162, 12.924), "rosenbrock": (9.354, 11.601, 12.484)}

# Table 4.9, by setting and noise in percent: the mean shortfall in percent, by replications.
SHORTFALLS = {
    "eqeq-10": {10: 7.97, 25: 9.12},
    "eqeq-25": {10: 8.05, 25: 8.00},
    "uneqeq-10": {10: 7.58, 25: 7.98},
    "uneqeq-25": {10: 10.29, 25: 6.66},
    "unequneq-10": {10: 9.32, 25: 8.98},
    "unequneq-25": {10: 11.33, 25: 9.83},
}
SETTINGS = {
    "eqeq": GroupingEA(resample_all=True),
    "uneqeq": GroupingEA(),
    "unequneq": GroupingEA(grouping=ops.CIBG()),
}
MAX_RATIO = 1.5
COVERAGE = (0.85, 0.95)
BRACKETS = "The thesis's figures are in brackets."


class Cooling(Experiment):
    """Five million generations in 20 variables."""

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
            ours = {"best": min(values), "mean": fmean(values), "worst": max(values)}
            cells = {k: beside(ours[k], v, ".2f") for k, v in zip(ours, paper, strict=True)}
            verdict = "met" if ours["mean"] <= paper[2] else "MISSED"
            rows.append({"function": problem, **cells, "verdict": verdict})
        return section(self.title, f"{extent(outcomes)} {BRACKETS}", rows)


@attrs.frozen
class Grouping(Experiment):
    """Noisy quartics. The `budget` counts generations, since their cost depends on the setting.

    Each run has a quartic of its own: they differ so much that ten say little of the family.
    """

    replications: int

    def budget_for(self, problem: str) -> int:
        """Give the default budget of one run, with the final samples and the reserve."""
        algorithm = SETTINGS[problem.split("-")[0]]
        each = algorithm.population if algorithm.resample_all else 2
        points = algorithm.population + self.budget * each
        return self.replications * points + algorithm.final_samples + MAX_DEFAULT_RESERVE

    def perform(self, run: Run) -> Record:
        """Make one run, and judge the recommended point by its true value."""
        setting, percent = run.problem.split("-")
        truth = quartic(number := run.seed * len(self.problems) + self.problems.index(run.problem))
        noisy = with_noise(truth, int(percent) / 100, common=setting == "eqeq", seed=number)
        algorithm = attrs.evolve(SETTINGS[setting], replications=self.replications)
        quietly = partial(minimize, vectorized=True, progress=False)
        result = quietly(noisy, noisy.problem, algorithm, budget=run.budget, seed=run.seed)
        value, (low, high) = float(truth(result.x)[0]), result.interval or (0, 0)
        return {"shortfall": 100 * (1 - value / truth.optimum), "covered": low <= value <= high}

    def report(self, outcomes: Outcomes) -> str:
        """Set the records beside the thesis's figures."""
        figures = {name: SHORTFALLS[name][self.replications] for name in outcomes}
        figures["all"] = fmean(figures.values())
        rows = []
        for name, records in {**outcomes, "all": pooled(outcomes)}.items():
            shortfall, coverage = (fmean(r[k] for r in records) for k in ("shortfall", "covered"))
            misses = ["shortfall"] if shortfall > MAX_RATIO * figures[name] else []
            # One setting has too few runs to judge a share of 90%.
            if name == "all" and not COVERAGE[0] <= coverage <= COVERAGE[1]:
                misses.append("coverage")
            row = {
                "setting and noise": name,
                "runs": str(len(records)),
                "mean shortfall, %": beside(shortfall, figures[name], ".2f"),
                "ratio": f"{shortfall / figures[name]:.2f}",
                "coverage": f"{coverage:.1%}",
                "verdict": f"MISSED {' and '.join(misses)}" if misses else "met",
            }
            rows.append(row)
        return section(self.title, BRACKETS, rows)


_COOLING = "CoolingEA: Tables 4.2 and 4.5 of Koçkesen (2004)"
_GROUPING = "GroupingEA with {} replications: Table 4.9 of Koçkesen (2004)".format
EXPERIMENTS: list[Experiment] = [
    Cooling("cooling", _COOLING, tuple(COOLING_FIGURES), 3, CoolingEA().population + 2 * 5_000_000),
    Grouping("grouping", _GROUPING(10), tuple(SHORTFALLS), 40, 10_000, replications=10),
    Grouping("grouping-25", _GROUPING(25), tuple(SHORTFALLS), 40, 10_000, replications=25),
]
