"""Count the evaluations that askopt and its peers need. It needs the `compare` extra.

Each finished run is kept in a file, so the same command resumes. docs/benchmarks.md has the method.
"""

import os

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import json
import math
import time
import warnings
from collections import defaultdict
from contextlib import suppress
from functools import cache
from multiprocessing import Pool
from pathlib import Path
from statistics import fmean, geometric_mean, median

import numpy as np
from problems import NOISY_SUITES, SUITES, Stop
from solvers import NOISY_SOLVERS, SOLVERS

from askopt.benchmarks.markdown import table

ALL_SUITES = SUITES | NOISY_SUITES
PEERS = {
    "smooth": ["askopt-8", "slsqp-tuned", "cobyla"],
    "rough": ["slsqp-tuned", "cobyla"],
    "disguised": ["slsqp-tuned"],
    "bbob": ["askopt-cmaes", "slsqp", "pycma"],
    "noisy": ["pycma"],
    "warped": ["pycma"],
}
NOISE = 0.25


def perform(job):
    suite, solver, number, seed, budget = job
    warnings.simplefilter("ignore")
    if suite in NOISY_SUITES:
        truth, rng = noisy_function(suite, number), np.random.default_rng([number, seed])
        x, interval = NOISY_SOLVERS[solver](
            lambda x: truth(x) * rng.normal(1, NOISE), truth.size, budget, seed
        )
        covered = interval and bool(interval[0] <= truth(x) <= interval[1])
        return job, {"shortfall": 1 - truth(x) / truth.optimum, "covered": covered}
    task, start = SUITES[suite][0](number, seed), time.process_time()
    task.budget = budget
    with suppress(Stop):
        SOLVERS[solver](task, seed)
    return job, {
        "solved_at": task.solved_at,
        "ms": 1e3 * (time.process_time() - start) / task.calls,
    }


@cache
def noisy_function(suite, number):
    return NOISY_SUITES[suite][0](number)


def score(runs, budget):
    """The area under the runtime distribution, on a log axis from 10 to the budget."""
    spans = (math.log(budget / (run["solved_at"] or budget)) for run in runs)
    return fmean(min(span / math.log(budget / 10), 1) for span in spans)


def expected(runs, budget):
    """All evaluations spent, over the number of runs that were solved."""
    solved = sum(bool(run["solved_at"]) for run in runs)
    return sum(run["solved_at"] or budget for run in runs) / solved if solved else math.inf


def pooled(by_problem):
    return [run for runs in by_problem.values() for run in runs]


def noisy_report(results):
    rows = []
    for solver, by_problem in results.items():
        runs = pooled(by_problem)
        shortfalls, covered = ([run[key] for run in runs] for key in ("shortfall", "covered"))
        coverage = "–" if None in covered else f"{fmean(covered):.0%}"
        rows.append([solver, f"{fmean(shortfalls):.2%}", f"{median(shortfalls):.2%}", coverage])
    return table(["solver", "mean shortfall", "median", "coverage"], rows)


def report(results, budget):
    rows = []
    for solver, by_problem in results.items():
        runs = pooled(by_problem)
        solved = f"{fmean(bool(run['solved_at']) for run in runs):.0%}"
        ms = f"{fmean(run['ms'] for run in runs):.2f}"
        cells = []
        for problem in by_problem.values():
            count, needed = sum(bool(r["solved_at"]) for r in problem), expected(problem, budget)
            cells.append(
                f"{needed:,.0f}" + f" ({count})" * (count < len(problem)) if count else "–"
            )
        rows.append([solver, f"{score(runs, budget):.3f}", solved, ms, *cells])
    labels = ["problem", "score", "solved", "ms an evaluation", *map(str, by_problem)]
    header, *body = zip(labels, *rows, strict=True)
    text = table(header, body)
    if {"askopt", "askopt-8"} <= results.keys():
        ratios = (
            fmean(math.ceil((run["solved_at"] or budget) / 8) for run in runs)
            / fmean(run["solved_at"] or budget for run in results["askopt"][number])
            for number, runs in results["askopt-8"].items()
        )
        text += f"\n\nRounds of 8 over single evaluations: {geometric_mean(ratios):.2f}."
    return text


def plot(results, budget, path):
    from matplotlib.figure import Figure

    suites = [suite for suite in ("smooth", "rough", "bbob") if suite in results]
    figure = Figure(figsize=(3.7 * len(suites), 3.4), layout="constrained")
    grid, colours = np.geomspace(10, budget, 400), {s: f"C{i}" for i, s in enumerate(SOLVERS)}
    panels = figure.subplots(1, len(suites), sharey=True, squeeze=False)[0]
    for axes, suite in zip(panels, suites, strict=True):
        for solver, by_problem in results[suite].items():
            if not solver.startswith("askopt-"):
                needed = np.array([run["solved_at"] or np.inf for run in pooled(by_problem)])
                shares = 100 * (needed <= grid[:, None]).mean(axis=1)
                width = 2.6 if solver == "askopt" else 1.3
                axes.plot(grid, shares, color=colours[solver], linewidth=width, label=solver)
        axes.set(xscale="log", xlim=(10, budget), ylim=(0, 100), xlabel="evaluations", title=suite)
        axes.grid(alpha=0.3)
        axes.legend(loc="upper left" if suite == "bbob" else "lower right", fontsize="small")
    panels[0].set_ylabel("runs solved, %")
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="+", choices=ALL_SUITES)
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, help="default: askopt and peers")
    parser.add_argument("--only", nargs="+", type=int, help="problem numbers")
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--budget", type=int, default=20_000)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--store", type=Path, default=Path("comparison.jsonl"))
    parser.add_argument("--plot", type=Path, help="draw the runtime distributions")
    options = parser.parse_args()

    jobs = [
        (suite, solver, number, seed, options.budget)
        for suite in options.suites
        for solver in options.solvers or ["askopt", *PEERS[suite]]
        for number in options.only or ALL_SUITES[suite][1]
        for seed in range(options.first_seed, options.first_seed + options.runs)
    ]
    with options.store.open("a+") as store, Pool(options.workers) as pool:
        store.seek(0)
        done = {tuple(job): run for job, run in map(json.loads, store)}
        for job, run in pool.imap_unordered(perform, [job for job in jobs if job not in done]):
            done[job] = run
            print(json.dumps([job, run]), file=store, flush=True)

    results = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    for job in jobs:
        results[job[0]][job[1]][job[2]].append(done[job])
    for suite, found in results.items():
        text = noisy_report(found) if suite in NOISY_SUITES else report(found, options.budget)
        print(f"### {suite}\n\n{text}\n")
    if options.plot:
        plot(results, options.budget, options.plot)


if __name__ == "__main__":
    main()
