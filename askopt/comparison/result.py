"""What `compare` gives: the final values, their tests, and their table."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from askopt.comparison.markdown import NOTHING, Row, table
from askopt.comparison.statistics import SIGNIFICANCE, holm, quartiles, rank_sum_test, run_ranks
from askopt.comparison.store import Record
from askopt.comparison.traces import costs_at, marks, trace_of
from askopt.core import Floats, Problem, checks, read_only, refusal
from askopt.study import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def record_of(result: Result, budget: int) -> Record:
    """Give a run as plain data."""
    return {
        "f": float(result.f) if result.feasible else None,
        "violation": float(result.violation),
        "evaluations": result.evaluations,
        "trace": trace_of(result.history.best_f, budget),
    }


class ComparisonResult:
    """The runs that `compare` has made. Print it for a table.

    Args:
        problem: What the runs solved.
        records: By name, the record of each seed's run.
        seeds: The seeds, in the order of the records and of the arrays below.
        budget: The evaluations that a run could take.
        target: The value at which a run ended, if there was one.

    Attributes:
        best: By name, the final value of each seed. A run without a feasible design has the worst
            value there is: inf, or -inf if the objective is maximized.
        violation: By name, each run's least violation: 0 if it found a feasible design, and NaN if
            all its evaluations failed.
        evaluations: By name, the evaluations that each run took, and NaN if they all failed.
    """

    def __init__(
        self,
        problem: Problem,
        records: Mapping[str, Sequence[Record]],
        seeds: Sequence[int],
        budget: int,
        target: float | None,
    ) -> None:
        self._records, self._budget, self._target = records, budget, target
        self._sign, self._noisy = float(problem.layout.signs[0]), problem.noisy
        self._label = problem.objective_names[0]
        self.seeds = tuple(seeds)
        self.best = self._column("f", self._sign * np.inf)
        self.violation = self._column("violation", np.nan)
        self.evaluations = self._column("evaluations", np.nan)

    @cached_property
    def p_values(self) -> dict[tuple[str, str], float]:
        """By pair of names in either order, the p-value of a two-sided Mann-Whitney test, with
        Holm's correction over all pairs.
        """
        pairs = list(combinations(self.best, 2))
        corrected = holm([rank_sum_test(self._ranks[a], self._ranks[b])[1] for a, b in pairs])
        found = dict(zip(pairs, corrected, strict=True))
        return found | {(b, a): p for (a, b), p in found.items()}

    def plot(
        self, *, optimum: float | None = None, targets: Sequence[float] | None = None
    ) -> "Figure":
        """Draw each algorithm's median with a band between its quartiles, and the share of targets
        that its runs have reached, against the evaluations. It needs the `ui` extra.

        On a noisy problem only the final values can be trusted, so it draws those instead.

        Args:
            optimum: The best value there is, if you know it. The medians are then of the distance
                from it, on a log axis, and the targets lead to it.
            targets: The values to reach. By default there are 51, evenly spaced in the logarithm
                of their distance from the best value of all runs.
        """
        from askopt.comparison import plots  # here, to keep `import askopt` quick

        if optimum is not None and not np.isfinite(optimum := checks.number("optimum", optimum)):
            raise refusal("optimum", "a finite number", optimum)
        levels = None if targets is None else checks.numbers("targets", targets).ravel()
        if levels is not None and not (len(levels) and np.isfinite(levels).all()):
            raise refusal("targets", "a list of finite numbers", targets)
        if self._noisy:
            return plots.final_values(self.best, self._label)
        counts = marks(self._budget)
        counts = counts[: np.searchsorted(counts, self._longest) + 1]
        costs = {name: costs_at(counts, own, self._sign) for name, own in self._records.items()}
        curves = plots.Curves(counts, costs, self._sign, self._label)
        return plots.progress(curves, optimum, levels, self._target)

    def __repr__(self) -> str:
        order = sorted(self.best, key=lambda name: self._ranks[name].mean())
        runs = f"{len(self.seeds):,} run{'s' * (len(self.seeds) > 1)}"
        way = "Lower" if self._sign > 0 else "Higher"
        heading = f"{runs} of at most {self._budget:,} evaluations. {way} {self._label} is better."
        rows = [{"algorithm": name, **self._row(name)} for name in order]
        tests = [self._test(a, b) for a, b in combinations(order, 2)]
        return "\n\n".join([heading, *(table(each) for each in (rows, tests) if each)])

    def _repr_markdown_(self) -> str:
        return repr(self).replace("<", "&lt;")

    def _column(self, key: str, missing: float) -> dict[str, Floats]:
        return {
            name: read_only(
                np.array([missing if r.get(key) is None else r[key] for r in own], float)
            )
            for name, own in self._records.items()
        }

    @property
    def _longest(self) -> int:
        return max(int(r.get("evaluations", 1)) for own in self._records.values() for r in own)

    def _has_reached(self, name: str) -> NDArray[np.bool_]:
        goal = -np.inf if self._target is None else self._sign * self._target
        return self._sign * self.best[name] <= goal

    @cached_property
    def _ranks(self) -> dict[str, Floats]:
        every = [
            (self._has_reached(name), self.evaluations[name], self._sign * best)
            for name, best in self.best.items()
        ]
        ranks = run_ranks(*np.hstack(every)).reshape(len(every), -1)
        return dict(zip(self.best, ranks, strict=True))

    def _row(self, name: str) -> Row:
        costs, row = self._sign * self.best[name], dict[str, str]()
        lower, median, upper = quartiles(costs)
        none = "failed" if np.isnan(self.violation[name]).all() else "infeasible"
        better, worse = ("25%", "75%") if self._sign > 0 else ("75%", "25%")
        figures = {"median": median, "best": costs.min(), better: lower, worse: upper}
        for heading, cost in (figures | {"worst": costs.max()}).items():
            row[heading] = f"{self._sign * cost + 0.0:.{self._digits}g}" if cost < np.inf else none
        if any(np.isinf(each).any() for each in self.best.values()):
            failed = np.isnan(self.violation[name]).sum()
            row["infeasible"] = str(np.isinf(costs).sum() - failed)
            row["failed"] = str(failed)
        if self._target is not None:
            spent = self.evaluations[name][self._has_reached(name)]
            row["at target"] = str(len(spent))
            row["their median evaluations"] = f"{np.median(spent):,.0f}" if len(spent) else NOTHING
        return row

    @cached_property
    def _digits(self) -> int:
        """Enough of them to tell the medians apart, within reason."""
        medians = {float(quartiles(self._sign * each)[1]) for each in self.best.values()}
        enough = (
            n for n in range(4, 10) if len({f"{m:.{n - 1}g}" for m in medians}) == len(medians)
        )
        return next(enough, 10)

    def _test(self, a: str, b: str) -> Row:
        wins, p = rank_sum_test(self._ranks[a], self._ranks[b])[0], self.p_values[a, b]
        verdict = (
            f"{a if wins > 0.5 else b} is better" if p < SIGNIFICANCE else "not shown to differ"
        )
        return {
            "pair": f"{a} against {b}",
            "wins": f"{wins:.0%}",
            "p": f"{p:.2g}",
            "verdict": verdict,
        }
