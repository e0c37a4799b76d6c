"""Variants of an algorithm against each other on CEC 2006."""

from collections.abc import Mapping, Sequence
from statistics import fmean, geometric_mean, median
from typing import Any

import attrs
import numpy as np

from askopt import operators as ops
from askopt.algorithms.differential_evolution import DE, SRDE
from askopt.algorithms.evolution_strategy.asres import ASRES
from askopt.benchmarks.experiment import (
    Experiment,
    Outcomes,
    by_variant,
    crossed,
    extent,
    pooled,
    uncrossed,
)
from askopt.benchmarks.markdown import NOTHING, Row, section, shown
from askopt.benchmarks.papers.constrained import ACCURACY, PROBLEMS, solve, summarise
from askopt.benchmarks.problems.cec2006_suite import cec2006
from askopt.comparison.statistics import SIGNIFICANCE, holm, rank_sum_test, run_ranks
from askopt.comparison.store import Record, Run
from askopt.core import Algorithm


@attrs.frozen
class Variants(Experiment):
    """Several algorithms on the same problems and seeds. Each is judged against the first."""

    algorithms: Mapping[str, Algorithm]

    def perform(self, run: Run) -> Record:
        """Make one run."""
        variant, problem = uncrossed(run.problem)
        return solve(self.algorithms[variant], run._replace(problem=problem))

    def report(self, outcomes: Outcomes) -> str:
        """Tabulate each variant against the first, and its runs on each problem."""
        found = by_variant(outcomes)
        first = found.get(next(iter(self.algorithms)), {})
        rows = {name: {"variant": name, **against(first, own)} for name, own in found.items()}
        by_problem: dict[str, dict[str, str]] = {}
        # The longer list goes down the page.
        is_wide = len(outcomes) > len(found) ** 2
        for name, records in outcomes.items():
            variant, problem = uncrossed(name)
            if is_wide:
                by_problem.setdefault(problem, {"problem": problem})[variant] = _cell(records)
            else:
                rows[variant][problem] = _cell(records)
        return section(self.title, extent(outcomes), [*rows.values()], [*by_problem.values()])


def against(first: Outcomes, own: Outcomes) -> Row:
    """Give the share solved, the speed-up, and the counts of problems that differ beyond chance."""
    row = {"solved": f"{fmean(record['solved'] for record in pooled(own)):.0%}"}
    pairs = [] if own is first else [(own[name], first[name]) for name in own if name in first]
    if not pairs:
        return row | dict.fromkeys(("speed-up", "better on", "worse on"), NOTHING)
    medians = [(summarise(ours).median, summarise(theirs).median) for ours, theirs in pairs]
    ratios = [theirs / ours for ours, theirs in medians if ours and theirs]
    wins, p_values = zip(*(_test(*pair) for pair in pairs), strict=True)
    clear = [win for win, p in zip(wins, holm(p_values), strict=True) if p < SIGNIFICANCE]
    return row | {
        "speed-up": shown(geometric_mean(ratios) if ratios else None, ".2f"),
        "better on": str(sum(win > 0.5 for win in clear)),
        "worse on": str(sum(win < 0.5 for win in clear)),
    }


def _test(ours: Sequence[Record], theirs: Sequence[Record]) -> tuple[float, float]:
    runs = [(r["solved"], r["evaluations"], r["error"]) for r in (*ours, *theirs)]
    solved, evaluations, errors = np.array(runs, dtype=float).T
    # Runs that end in one local optimum tie, and so do those without a feasible point.
    costs = np.where(np.isnan(errors), np.inf, np.round(errors / ACCURACY))
    return rank_sum_test(*np.split(run_ranks(solved, evaluations, costs), [len(ours)]))


def _cell(records: Sequence[Record]) -> str:
    figures = summarise(records)
    if not figures.solved:
        error = median(np.inf if each["error"] is None else each["error"] for each in records)
        return f"[{float(f'{error:.2g}'):g}]" if error < np.inf else NOTHING
    share = f" ({figures.solved / figures.runs:.0%})" * (figures.solved < figures.runs)
    return shown(figures.median) + share


def _variants(
    name: str,
    title: str,
    algorithms: Mapping[str, Algorithm],
    problems: Sequence[str],
    runs: int,
    budget: int,
) -> Variants:
    return Variants(name, title, crossed(algorithms, problems), runs, budget, algorithms)


def _readings(algorithm: DE) -> dict[str, Algorithm]:
    """Vary each detail that Liu, Fan and Goodman leave open."""
    changes: dict[str, dict[str, Any]] = {
        "askopt's reading": {},
        "clipping": {"bounds": ops.Clip()},
        "reflection": {"bounds": ops.Reflect()},
        "redrawing": {"bounds": ops.Redraw()},
        "forced crossover": {"crossover": ops.BinomialCrossover(forced=True)},
        "Lampinen's rule": {"comparison": ops.LampinenComparison()},
        "Becerra and Coello's rule": {"comparison": ops.BecerraCoelloComparison()},
        "squared violations": {"violation": ops.SquaredViolation()},
    }
    return {name: attrs.evolve(algorithm, **change) for name, change in changes.items()}


def _learners() -> dict[str, Algorithm]:
    """Give DE and SRDE as they are, with SHADE's adaptation, and with the ε comparison."""
    variants: dict[str, Algorithm] = {}
    ranked = ops.SuccessHistoryScale(strategy=ops.RankedRand1())
    for name, plain, strategy in ("DE", DE(), ops.SuccessHistoryScale()), ("SRDE", SRDE(), ranked):
        shade = attrs.evolve(plain, strategy=strategy, crossover=ops.SuccessHistoryCrossover())
        epsilon = attrs.evolve(plain, comparison=ops.EpsilonComparison())
        variants |= {name: plain, f"{name}+SHADE": shade, f"{name}+ε": epsilon}
    return variants


def _distances() -> dict[str, Algorithm]:
    g17 = cec2006(17).problem
    own_units = ops.NearestNeighbour(scales=g17.upper - g17.lower)
    return {"unit box": ASRES(), "own units": ASRES(surrogate=own_units)}


_SOLVABLE = [name for name in PROBLEMS if name not in ("g20", "g22")]
EXPERIMENTS = [
    _variants("learning", "What learning adds to DE", _learners(), _SOLVABLE, 10, 100_000),
    _variants("readings-g17", "ASRES's distance", _distances(), ["g17"], 10, 25_000),
    _variants(
        "readings-g13",
        "Other readings of SRDE/best/1",
        _readings(SRDE(strategy=ops.RankedBest1())),
        ["g13"],
        50,
        100_000,
    ),
    _variants(
        "readings-g19", "Other readings of DE/rand/1", _readings(DE()), ["g01", "g19"], 3, 2_000_000
    ),
]
