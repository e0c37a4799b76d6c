"""Compare the fronts that askopt and its peers find in few runs. It needs the `bench` extra.

Each finished run is kept in a file, so the same command resumes. docs/benchmarks.md has the method.
"""

import time
import warnings
from collections import defaultdict
from functools import partial
from statistics import fmean

import numpy as np
import optuna
from command_line import parser_for, results_of
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.indicators.hv import HV
from pymoo.problems import get_problem

import askopt
from askopt.benchmarks.experiment import Experiment, by_variant, crossed, pooled
from askopt.benchmarks.markdown import section
from askopt.operators import BoundedBinaryCrossover

MARKS, REFERENCE, POPULATION = (50, 100, 400), 1.1, 20
# pymoo's arguments, the best known front's least and greatest costs, and its scaled hypervolume.
PROBLEMS = {
    "zdt1": ({"n_var": 8}, [0, 0], [1, 1], 0.87652),
    "zdt3": ({"n_var": 6}, [0, -0.773369], [0.851833, 1], 0.72740),
    "dtlz2": ({"n_var": 7, "n_obj": 3}, [0, 0, 0], [1, 1, 1], 0.79606),
    "kursawe": ({}, [-19.9995, -11.6273], [-14.4349, 0.00148], 0.61608),
    "osy": ({}, [-273.851, 4.00186], [-42.8851, 75.985], 0.96722),
    "tnk": ({}, [0.0419987, 0.0439642], [1.03817, 1.03837], 0.51846),
    "welded_beam": ({}, [2.53796, 0.00043904], [36.5742, 0.0133803], 1.13409),
    "carside": ({}, [23.6049, 3.58525, 10.611], [42.7672, 3.99999, 12.5204], 0.85029),
}
warnings.simplefilter("ignore")


def with_askopt(problem, simulate, budget, seed, algorithm=None):
    bounds = np.column_stack(problem.bounds())
    stated = askopt.Problem(bounds, objectives=problem.n_obj, ineq=problem.n_ieq_constr)
    optimizer = askopt.Optimizer(stated, algorithm, budget=budget, seed=seed)
    while batch := optimizer.ask():
        f, g = simulate(batch.x)
        optimizer.tell(batch, f, ineq=g)


def with_pymoo(problem, simulate, budget, seed):
    algorithm = NSGA2(pop_size=POPULATION).setup(problem, termination=("n_eval", budget), seed=seed)
    while algorithm.has_next():
        children = algorithm.ask()
        f, g = simulate(children.get("X"))
        algorithm.evaluator.n_eval += len(children)
        algorithm.tell(children.set("F", f, "G", g))


def with_optuna(problem, simulate, budget, seed):
    optuna.logging.disable_default_handler()
    constraints = (lambda trial: trial.user_attrs["ineq"]) if problem.n_ieq_constr else None
    sampler = optuna.samplers.TPESampler(seed=seed, constraints_func=constraints)

    def objectives(trial):
        ranges = enumerate(zip(*problem.bounds(), strict=True))
        f, g = simulate([[trial.suggest_float(str(i), *ends) for i, ends in ranges]])
        trial.set_user_attr("ineq", g[0].tolist())
        return f[0].tolist()

    study = optuna.create_study(sampler=sampler, directions=["minimize"] * problem.n_obj)
    study.optimize(objectives, n_trials=budget)


AS_PYMOO = askopt.NSGA2(population=POPULATION, crossover=BoundedBinaryCrossover(eta=15))
SOLVERS = {
    "askopt": with_askopt,
    "askopt-nsga2": partial(with_askopt, algorithm=AS_PYMOO),
    "pymoo-nsga2": with_pymoo,
    "optuna-tpe": with_optuna,
}


def measure(solver, name, run, marks):
    """Give the share of the best known hypervolume after each mark, and the time."""
    arguments, least, greatest, best = PROBLEMS[name]
    problem, costs = get_problem(name, **arguments), []

    def simulate(x):
        f, g = problem.evaluate(np.array(x), return_values_of=["F", "G"])
        scaled = (f - least) / np.subtract(greatest, least)
        costs.extend(np.where((g <= 0).all(axis=1, keepdims=True), scaled, REFERENCE))
        return f, g

    start = time.process_time()
    solver(problem, simulate, run.budget, run.seed)
    ms = 1e3 * (time.process_time() - start) / len(costs)
    volume = HV(ref_point=np.full(problem.n_obj, REFERENCE))
    return {"shares": [volume(np.array(costs[:m])) / best for m in marks], "ms": ms}


class Fronts(Experiment):
    """Each of its problems is a solver and a name, as in "optuna-tpe zdt1"."""

    def perform(self, run):
        solver, name = run.problem.split()
        return measure(SOLVERS[solver], name, run, self.marks)

    @property
    def marks(self):
        return [mark for mark in MARKS if mark < self.budget] + [self.budget]

    def report(self, outcomes):
        details, means = defaultdict(dict), []
        for solver, own in by_variant(outcomes).items():
            for name, runs in own.items():
                details[name][solver] = ", ".join(mean_shares(runs))
            runs = pooled(own)
            shares = zip((f"{mark:,} runs" for mark in self.marks), mean_shares(runs), strict=True)
            ms = f"{fmean(run['ms'] for run in runs):.1f}"
            means.append({"solver": solver, **dict(shares), "ms an evaluation": ms})
        rows = [{"problem": name, **row} for name, row in details.items()]
        return section(self.title, means) + "\n\n" + section("By problem", rows)


def mean_shares(runs):
    return [f"{share:.3f}" for share in np.mean([run["shares"] for run in runs], axis=0)]


def main():
    parser = parser_for(__doc__)
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    parser.add_argument("--only", nargs="+", choices=PROBLEMS, default=list(PROBLEMS))
    parser.add_argument("--budget", type=int, default=MARKS[-1])
    options = parser.parse_args()

    problems = crossed(options.solvers, options.only)
    title = "Share of the best known hypervolume"
    experiment = Fronts("fronts", title, problems, options.runs, options.budget)
    print(experiment.report(results_of([experiment], options)["fronts"]))


if __name__ == "__main__":
    main()
