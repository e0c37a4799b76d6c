"""Compare askopt with ASTRO-DF on SimOpt's stochastic simulations. It needs the `peers` extra.

Each finished run is kept in a file, so the same command resumes. docs/noise.md has the method.
"""

import os
import warnings
from functools import cache
from statistics import fmean

os.environ.setdefault("MRG32K3A_BACKEND", "rust")  # the same numbers, sooner

import numpy as np
from command_line import parser_for, results_of
from mrg32k3a.mrg32k3a import MRG32k3a
from simopt.base import Solution
from simopt.directory import problem_directory, solver_directory

import askopt
from askopt.benchmarks.experiment import Experiment, by_variant, crossed, pooled
from askopt.benchmarks.markdown import NOTHING, section

# SimOpt's simulations in real variables with bounds alone. Most have no upper one, so askopt is
# given a round number that a user might guess.
CEILINGS = {
    "AMBULANCE-1": 20,
    "CNTNEWS-1": 1,
    "DYNAMNEWS-1": 10,
    "FIXEDSAN-1": 20,
    "IRONORECONT-1": 200,
    "MM1-1": 10,
    "PARAMESTI-1": 10,
    "SAN-1": 10,
    "SSCONT-1": 2000,
}
JUDGE_SEED, JUDGE_REPLICATIONS = 2**40, 200  # no candidate has a seed this large
warnings.simplefilter("ignore")


def mean_cost(model, x, seed, replications=1):
    """Simulate a design. Each of the model's generators gets its own state from the seed."""
    design = Solution(tuple(float(value) for value in x), model)
    states = (np.random.default_rng([seed, number]) for number in range(model.model.n_rngs))
    design.attach_rngs([MRG32k3a(tuple(s.integers(1, 2**31, 6).tolist())) for s in states], False)
    model.simulate(design, replications)
    (mean,), (maximised,) = design.objectives_mean, model.minmax
    return float(-maximised * mean)


@cache
def judged(name, x):
    return mean_cost(problem_directory[name](), x, JUDGE_SEED, JUDGE_REPLICATIONS)


def is_covered(model, result, seed):
    """Whether the interval holds a new mean, once it is widened for that mean's own error."""
    mean = mean_cost(model, result.x, JUDGE_SEED + 1 + seed, JUDGE_REPLICATIONS)
    half = (result.interval[1] - result.f) * np.sqrt(1 + result.samples / JUDGE_REPLICATIONS)
    return bool(np.isclose(mean, result.f, rtol=1e-12, atol=half))


def search(name, budget, seed, algorithm=None):
    model = problem_directory[name]()
    problem = askopt.Problem([(low, CEILINGS[name]) for low in model.lower_bounds], noisy=True)
    start = model.factors["initial_solution"]
    optimizer = askopt.Optimizer(problem, algorithm, budget=budget, seed=seed, x0=start)
    while batch := optimizer.ask():
        for candidate in batch:
            try:
                optimizer.tell(candidate, mean_cost(model, candidate.x, candidate.seed))
            except (ArithmeticError, ValueError) as error:
                optimizer.fail(candidate, repr(error))
    return optimizer.result


def run_askopt(name, budget, seed):
    result = search(name, budget, seed)
    return result.x, is_covered(problem_directory[name](), result, seed)


def costs(name, x):
    """Judge a design, and the simulation's starting design."""
    start = problem_directory[name]().factors["initial_solution"]
    cost, first = (judged(name, tuple(map(float, design))) for design in (x, start))
    return {"cost": cost, "start": first}


def run_astro_df(name, budget, seed):
    """SimOpt's own version, with its defaults and its common random numbers."""
    model = problem_directory[name](fixed_factors={"budget": budget})
    solver, count = solver_directory["ASTRODF"](), model.model.n_rngs
    generators = [MRG32k3a(s_ss_sss_index=[seed, number, 0]) for number in range(count + 3)]
    solver.solution_progenitor_rngs = generators[:count]
    solver.attach_rngs(generators[count:])
    progress = solver.run(model).itertuples()
    return [row.solution for row in progress if row.budget <= budget][-1], None


SOLVERS = {"askopt": run_askopt, "astro-df": run_astro_df}


class Stochastic(Experiment):
    """One budget. Each of its problems is a solver and a simulation, as in "askopt MM1-1"."""

    def perform(self, run):
        solver, name = run.problem.split()
        x, covered = SOLVERS[solver](name, run.budget, run.seed)
        return costs(name, x) | {"covered": covered, "x": list(map(float, x))}

    def report(self, outcomes, best=None):
        best, gaps, covered = best or lowest_costs([outcomes]), {}, {}
        for solver, own in by_variant(outcomes).items():
            gaps[solver] = {n: fmean(gap_left(run, best[n]) for run in own[n]) for n in own}
            covered[solver] = [run["covered"] for run in pooled(own)]
        rows = [{"problem": n} | {s: f"{gaps[s][n]:.3f}" for s in gaps} for n in best]
        rows.append({"problem": "mean"} | {s: f"{fmean(gaps[s].values()):.3f}" for s in gaps})
        shares = {s: NOTHING if None in c else f"{fmean(c):.0%}" for s, c in covered.items()}
        return section(self.title, [*rows, {"problem": "coverage"} | shares])


def lowest_costs(tables):
    """For each simulation, the best that any run has reached."""
    best = {}
    for problem, runs in (item for outcomes in tables for item in outcomes.items()):
        name = problem.split()[1]
        best[name] = min(best.get(name, np.inf), *(run["cost"] for run in runs))
    return best


def gap_left(run, best):
    return (run["cost"] - best) / (run["start"] - best) if run["cost"] < run["start"] else 1.0


def main():
    parser = parser_for(__doc__)
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    parser.add_argument("--only", nargs="+", choices=CEILINGS, default=list(CEILINGS))
    parser.add_argument("--budgets", nargs="+", type=int, default=[200, 1000])
    options = parser.parse_args()

    problems = crossed(options.solvers, options.only)
    experiments = [
        Stochastic(
            f"stochastic {budget}", f"{budget:,} replications", problems, options.runs, budget
        )
        for budget in options.budgets
    ]
    results = results_of(experiments, options)
    best = lowest_costs(results.values())
    for experiment in experiments:
        print(experiment.report(results[experiment.name], best), end="\n\n")


if __name__ == "__main__":
    main()
