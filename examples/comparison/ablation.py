"""Measure what each of the default's mechanisms earns, by taking it out.

It needs the `compare`, `peers` and `bench` extras. Each finished run is kept in a file, so the same
command resumes. docs/benchmarks.md has the method.
"""

import argparse
import math
from collections import defaultdict
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from statistics import fmean, stdev
from unittest.mock import patch

import awkward_problems as awkward
import numpy as np
from compare import SUITES as PLAIN_SUITES
from compare import score
from mechanisms import MECHANISMS, Without
from problems import Rough, Stop
from solvers import run_askopt

from askopt import Auto
from askopt.benchmarks import runner
from askopt.benchmarks.experiment import Experiment
from askopt.benchmarks.markdown import section

WHOLE, BUDGET, SIZES = "whole", 300, [2, 3, 5]


def exact(kind, workers, name, algorithm, run):
    task = kind(int(name) if name.isdigit() else name, run.seed)
    task.budget = run.budget
    with suppress(Stop):
        run_askopt(algorithm, workers)(task, run.seed)
    return {"score": score([{"solved_at": task.solved_at, "budget": run.budget}], run.budget)}


def front(name, algorithm, run):
    import fronts

    solver = partial(fronts.with_askopt, algorithm=algorithm)
    return {"score": fronts.measure(solver, name, run, [run.budget])["shares"][0]}


def simulation(name, algorithm, run):
    import stochastic

    x = stochastic.search(name, run.budget, run.seed, algorithm).x
    return stochastic.costs(name, x)


def suite(kind, names, workers=None, budget=BUDGET):
    return partial(exact, kind, workers), names, budget


def plain(name, workers=None):
    kind, names, _ = PLAIN_SUITES[name]
    return suite(kind, names, workers)


SIMULATIONS = ["CNTNEWS", "FIXEDSAN", "IRONORECONT", "MM1", "PARAMESTI", "SAN", "SSCONT"]
FRONTS = ["zdt1", "zdt3", "dtlz2", "kursawe", "osy", "tnk", "welded_beam", "carside"]
# Each suite's way to make a run, its problems and its budget.
SUITES = {
    "cutest": plain("cutest"),
    "valleys": suite(awkward.Valleys, [2, 6, 8, 10, 12, 13, 14]),
    "fit": plain("fit"),
    "peaks": plain("peaks"),
    "rough": suite(Rough, [1, 4, 6, 7, 9, 10, 14, 16, 21, 24]),
    "cutest-4": plain("cutest", 4),
    "beams-8": plain("beams", 8),
    "rugged": suite(awkward.Rugged, [3, 4, 7], budget=1500),
    "gridded": suite(awkward.Gridded, ["g1", "g4", "g7", "g9", "g18", "f2", "f8", "f14"]),
    "remeshed": suite(awkward.Remeshed, [3, 4, 6, 8]),
    "trap": suite(awkward.Trap, SIZES),
    "edge": suite(awkward.Edge, SIZES),
    "thickness": suite(awkward.ZeroThickness, SIZES),
    "jump": suite(awkward.Jump, SIZES),
    "penalty": suite(awkward.Penalty, SIZES),
    "ruled": suite(awkward.Ruled, SIZES),
    "kinks": suite(awkward.Kinks, [3, 5, 8]),
    "fronts": (front, FRONTS, 80),
    "simopt": (simulation, [f"{name}-1" for name in SIMULATIONS], 200),
}


class Ablation(Experiment):
    """One suite. Each of its problems is a name and a mechanism, as in "HS34 hops"."""

    def perform(self, run):
        name, mechanism = run.problem.split(maxsplit=1)
        without, acted = MECHANISMS.get(mechanism, Without("")), set()
        with ExitStack() as patches:
            for owner, attribute, stand_in in without.patches:
                patches.enter_context(patch.object(owner, attribute, stand_in))
            for sign in {each.sign for each in MECHANISMS.values() if each.sign}:
                patches.enter_context(patch.object(*sign, watched(sign, acted)))
            record = SUITES[self.name][0](name, Auto(**without.keywords), run)
        idle = [key for key, each in MECHANISMS.items() if each.sign and each.sign not in acted]
        return record | {"idle": idle}

    def report(self, outcomes):
        ours = (name for name, each in MECHANISMS.items() if self.name in each.suites.split())
        return section(self.title, [row(name, {self.name: outcomes}) for name in ours])


def watched(sign, acted):
    function = getattr(*sign)

    def watching(*arguments, **keywords):
        answer = function(*arguments, **keywords)
        if isinstance(answer, np.ndarray) or answer:
            acted.add(sign)
        return answer

    return watching


def losses(mechanism, outcomes):
    """Give the score that is lost without it in each pair of runs."""
    for problem, wholes in outcomes.items():
        name, variant = problem.split(maxsplit=1)
        others = {run["seed"]: run for run in outcomes.get(f"{name} {mechanism}", ())}
        for whole in wholes * (variant == WHOLE):
            if mechanism in whole["idle"]:
                yield 0.0
            elif other := others.get(whole["seed"]):
                yield score_of(whole, wholes) - score_of(other, wholes)


def score_of(run, wholes):
    """A simulation scores the share of the way from its start to the whole default's best run."""
    if "score" in run:
        return run["score"]
    return max(run["start"] - run["cost"], 0) / (run["start"] - min(w["cost"] for w in wholes))


def row(mechanism, results):
    suites = [name for name in MECHANISMS[mechanism].suites.split() if name in results]
    values = [loss for name in suites for loss in losses(mechanism, results[name])]
    error = stdev(values) / math.sqrt(len(values)) if len(values) > 1 else math.nan
    return {
        "mechanism": mechanism,
        "suites": ", ".join(suites),
        "runs": f"{len(values)}",
        "earns": f"{fmean(values or [math.nan]):.3f} ± {error:.3f}",
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=MECHANISMS, default=list(MECHANISMS))
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--store", type=Path, default=Path("ablation.db"))
    options = parser.parse_args()

    wanted = defaultdict(list)
    for mechanism in options.only:
        for name in MECHANISMS[mechanism].suites.split():
            wanted[name].append(mechanism)
    experiments = [
        Ablation(name, name, [f"{each} {WHOLE}" for each in names], options.runs, budget)
        for name, (_, names, budget) in SUITES.items()
        if name in wanted
    ]
    jobs = runner.plan(experiments, first_seed=options.first_seed)
    wholes = runner.outcomes(jobs, options.store, options.workers)
    for experiment, run in list(jobs):
        runs = wholes[run.experiment][run.problem]
        (idle,) = (each["idle"] for each in runs if each["seed"] == run.seed)
        jobs += [
            (experiment, run._replace(problem=run.problem.replace(WHOLE, mechanism)))
            for mechanism in wanted[run.experiment]
            if mechanism not in idle
        ]
    results = runner.outcomes(jobs, options.store, options.workers)
    print(section("What each mechanism earns", [row(name, results) for name in options.only]))


if __name__ == "__main__":
    main()
