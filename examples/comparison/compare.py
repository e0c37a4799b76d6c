"""Count the evaluations that askopt and its peers need. It needs the `compare` extra.

The suites cutest and fit also need the `peers` extra. Each finished run is kept in a file, so the
same command resumes. docs/benchmarks.md has the method.
"""

import json
import math
import time
import warnings
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from statistics import fmean, geometric_mean, median

import numpy as np
from command_line import parser_for, results_of
from problems import LONG_SUITES, Stop
from short_problems import SHORT_SUITES
from solvers import NOISY_SOLVERS, SOLVERS

from askopt.benchmarks.experiment import Experiment, by_variant, crossed, pooled
from askopt.benchmarks.markdown import NOTHING, section
from askopt.comparison.store import Run, Store

SUITES = SHORT_SUITES | LONG_SUITES
NOISE = 0.25
warnings.simplefilter("ignore")


class Exact(Experiment):
    """A suite without noise. Each of its problems is a solver and a number, as in "cobyla 5"."""

    def perform(self, run):
        solver, number = run.problem.split()
        task = SUITES[self.name][0](int(number) if number.isdigit() else number, run.seed)
        task.budget, start = run.budget, time.process_time()
        with suppress(Stop):
            SOLVERS[solver](task, run.seed)
        return {"solved_at": task.solved_at, "ms": 1e3 * (time.process_time() - start) / task.calls}

    def report(self, outcomes):
        rows, ratios = defaultdict(dict), defaultdict(list)
        for solver, runs in by_solver(outcomes).items():
            rows["score"][solver] = f"{score(runs, self.budget):.3f}"
            rows["solved"][solver] = f"{fmean(bool(run['solved_at']) for run in runs):.0%}"
            rows["ms an evaluation"][solver] = f"{fmean(run['ms'] for run in runs):.2f}"
        for problem, runs in outcomes.items():
            solver, number = problem.split()
            rows[number][solver] = expected(runs)
            workers = solver.removeprefix("askopt-")
            if workers.isdigit() and (single := outcomes.get(f"askopt {number}")):
                rounds = fmean(math.ceil(spent(run) / int(workers)) for run in runs)
                ratios[solver].append(fmean(map(spent, single)) / rounds)
        for solver, each in ratios.items():
            rows["times sooner"][solver] = f"{geometric_mean(each):.2f}"
        return section(self.title, [{"problem": name, **row} for name, row in rows.items()])


class Noisy(Experiment):
    """A noisy suite, whose runs are judged by the true value of the recommended point."""

    def perform(self, run):
        solver, number = run.problem.split()
        truth = SUITES[self.name][0](int(number))
        rng = np.random.default_rng([int(number), run.seed])
        x, interval = NOISY_SOLVERS[solver](
            lambda x: truth(x) * rng.normal(1, NOISE), truth.size, run.budget, run.seed
        )
        covered = interval and bool(interval[0] <= truth(x) <= interval[1])
        return {"shortfall": 1 - truth(x) / truth.optimum, "covered": covered}

    def report(self, outcomes):
        rows = []
        for solver, runs in by_solver(outcomes).items():
            shortfalls, covered = ([run[key] for run in runs] for key in ("shortfall", "covered"))
            row = {"solver": solver, "mean shortfall": f"{fmean(shortfalls):.2%}"}
            row["median"] = f"{median(shortfalls):.2%}"
            row["coverage"] = NOTHING if None in covered else f"{fmean(covered):.0%}"
            rows.append(row)
        return section(self.title, rows)


def by_solver(outcomes):
    """Pool each solver's runs over the problems."""
    return {solver: pooled(own) for solver, own in by_variant(outcomes).items()}


def spent(run):
    return run["solved_at"] or run["budget"]


def score(runs, budget):
    """The area under the runtime distribution, on a log axis from 10 to the budget."""
    return fmean(min(math.log(budget / spent(run)) / math.log(budget / 10), 1) for run in runs)


def expected(runs):
    """All evaluations spent over the number of runs solved, and that number if it is not all."""
    if not (solved := sum(bool(run["solved_at"]) for run in runs)):
        return NOTHING
    return f"{sum(map(spent, runs)) / solved:,.0f}" + f" ({solved})" * (solved < len(runs))


def plot(results, experiments, path):
    from matplotlib.figure import Figure

    suites = [
        suite for suite in ("cutest", "fit", "peaks", "smooth", "rough", "bbob") if suite in results
    ]
    columns, rows = min(len(suites), 3), math.ceil(len(suites) / 3)
    figure = Figure(figsize=(3.7 * columns, 3.2 * rows), layout="constrained")
    peers = [solver for solver in SOLVERS if not solver.startswith("askopt-")]
    colours = {solver: f"C{place}" for place, solver in enumerate(peers)}
    for place, suite in enumerate(suites):
        axes = figure.add_subplot(rows, columns, place + 1)
        grid = np.geomspace(10, budget := experiments[suite].budget, 400)
        for solver, runs in by_solver(results[suite]).items():
            if solver in peers:
                needed = np.array([run["solved_at"] or np.inf for run in runs])
                shares = 100 * (needed <= grid[:, None]).mean(axis=1)
                width = 2.6 if solver == "askopt" else 1.3
                axes.plot(grid, shares, color=colours[solver], linewidth=width, label=solver)
        axes.set(xscale="log", xlim=(10, budget), ylim=(0, 100), xlabel="evaluations", title=suite)
        axes.grid(alpha=0.3)
        axes.legend(fontsize="small")
        axes.set_ylabel("" if place % columns else "runs solved, %")
    figure.savefig(path, dpi=110)


def open_store(path):
    """Take in the runs that release 0.1.0 kept as JSON lines, at `path` or beside it."""
    files = (file for file in (path, path.with_suffix(".jsonl")) if file.is_file())
    earlier = next((file for file in files if file.read_bytes().startswith(b"[[")), None)
    store = Store(f"{path}.db" if earlier == path else path)
    # What follows the last newline was torn by a kill.
    for line in earlier.read_text().split("\n")[:-1] if earlier else ():
        (suite, solver, number, seed, budget), record = json.loads(line)
        if store.get(run := Run(suite, f"{solver} {number}", seed, budget)) is None:
            store.put(run, record)
    return store


def main():
    parser = parser_for(__doc__)
    parser.add_argument("suites", nargs="+", choices=SUITES)
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, help="default: askopt and peers")
    parser.add_argument("--only", nargs="+", help="problems, by number or name")
    parser.add_argument("--budget", type=int, help="default: 500 or 20,000, by the suite")
    parser.add_argument("--plot", type=Path, help="draw the runtime distributions")
    options = parser.parse_args()

    experiments = {}
    for suite in options.suites:
        _, numbers, peers = SUITES[suite]
        problems = crossed(options.solvers or ["askopt", *peers], options.only or numbers)
        kind = Noisy if suite in ("noisy", "warped") else Exact
        budget = options.budget or (500 if suite in SHORT_SUITES else 20_000)
        experiments[suite] = kind(suite, suite, problems, options.runs, budget)
    results = results_of(experiments.values(), options, open_store(options.store))
    for suite, outcomes in results.items():
        print(experiments[suite].report(outcomes), end="\n\n")
    if options.plot:
        plot(results, experiments, options.plot)


if __name__ == "__main__":
    main()
