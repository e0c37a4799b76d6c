"""askopt and its peers. A peer works in the unit box, and restarts at random when it ends."""

import itertools

import dakota_peer
import numpy as np
from problems import TOLERANCE
from scipy.optimize import minimize

import askopt

CRASHED = 1e30


def run_askopt(algorithm=None, workers=None):
    """With `workers`, that many evaluations are always out, and the oldest ends first."""

    def solve(task, seed):
        bounds = list(zip(task.lower, task.upper, strict=True))
        for place in task.integers:
            bounds[place] = askopt.Integer(*map(int, bounds[place]))
        counts = {"ineq": task.n_ineq, "eq": task.n_eq, "residuals": task.n_residuals}
        problem = askopt.Problem(bounds, require=task.require, **counts)
        optimizer = askopt.Optimizer(problem, algorithm, budget=task.budget, seed=seed)
        while not optimizer.done:
            batch = optimizer.ask(workers and workers - len(optimizer.pending))
            for candidate in optimizer.pending[:1] if workers else batch:
                if not (outputs := task(candidate.x)):
                    optimizer.fail(candidate)
                elif task.n_residuals:
                    optimizer.tell(candidate, residuals=task.residuals)
                else:
                    optimizer.tell(candidate, outputs[0], ineq=outputs[1], eq=outputs[2])

    return solve


class UnitBox:
    """A task as a row of f and then g <= 0, with one evaluation for each distinct point."""

    def __init__(self, task, margin=1e-9):
        self.task, self.margin, self.seen = task, margin, {}
        self.size, self.count = len(task.lower), task.n_ineq + 2 * task.n_eq

    def __call__(self, u):
        task, band = self.task, 0.999 * TOLERANCE
        x = task.lower + np.clip(u, 0, 1) * (task.upper - task.lower)
        if (key := x.tobytes()) not in self.seen:
            self.seen[key] = np.full(1 + self.count, CRASHED)
            if outputs := task(x):
                f, ineq, eq = outputs
                self.seen[key] = np.concatenate([[f], ineq + self.margin, eq - band, -eq - band])
        return self.seen[key]

    def slopes(self, u):
        """Forward differences, or central ones where the outputs are rounded."""
        rows, step = [], self.task.difference
        for move in step * np.eye(self.size):
            ends = u, (u + move if (u + move).max() <= 1 else u - move)
            if step > 1e-6:
                ends = np.clip(u - move, 0, 1), np.clip(u + move, 0, 1)
            a, b = (end if self(end)[0] < CRASHED else u for end in ends)
            rows.append((self(b) - self(a)) / ((b - a).sum() or 1))
        return np.array(rows).T


def slsqp(task, seed):
    """SciPy's SLSQP as it comes."""
    rng, box = np.random.default_rng(seed), UnitBox(task)
    constraints = [{"type": "ineq", "fun": lambda u: -box(u)[1:]}] * bool(box.count)
    while True:
        minimize(
            lambda u: box(u)[0],
            rng.random(box.size),
            method="SLSQP",
            bounds=[(0, 1)] * box.size,
            constraints=constraints,
            options={"maxiter": 300, "ftol": 1e-10},
        )


def slsqp_tuned(task, seed):
    """SLSQP as an expert sets it up: each output over its slope, and differences that suit it."""
    rng, box = np.random.default_rng(seed), UnitBox(task)

    def descend(start):
        scale = np.maximum(np.linalg.norm(box.slopes(start), axis=1), 1e-8)
        constraint = {
            "type": "ineq",
            "fun": lambda u: -(box(u) / scale)[1:],
            "jac": lambda u: -(box.slopes(u) / scale[:, None])[1:],
        }
        minimize(
            lambda u: box(u)[0] / scale[0],
            start,
            jac=lambda u: box.slopes(u)[0] / scale[0],
            method="SLSQP",
            bounds=[(0, 1)] * box.size,
            constraints=[constraint] * bool(box.count),
            options={"maxiter": 100, "ftol": 1e-13},
        )

    while True:
        if box(start := rng.random(box.size))[0] < CRASHED:
            descend(start)


def cobyla(task, seed):
    """NLopt's COBYLA."""
    import nlopt

    rng, box = np.random.default_rng(seed), UnitBox(task)

    def constraints(result, u, _):
        result[:] = box(u)[1:]

    while True:
        solver = nlopt.opt(nlopt.LN_COBYLA, box.size)
        solver.set_lower_bounds(0.0)
        solver.set_upper_bounds(1.0)
        solver.set_min_objective(lambda u, _: float(box(u)[0]))
        if box.count:
            solver.add_inequality_mconstraint(constraints, np.zeros(box.count))
        solver.set_xtol_abs(1e-10)
        solver.set_maxeval(500 * box.size)
        solver.set_maxtime(10)
        try:
            solver.optimize(rng.random(box.size))
        except (nlopt.RoundoffLimited, nlopt.runtime_error):
            continue


def pycma(task, seed):
    """pycma with IPOP restarts, and with its augmented Lagrangian where there are constraints."""
    import cma

    rng, box = np.random.default_rng(seed), UnitBox(task, margin=0.0)
    for restart in itertools.count():
        options = {"bounds": [0, 1], "verbose": -9, "seed": int(rng.integers(1, 2**31))}
        options["popsize"] = (4 + int(3 * np.log(box.size))) * 2**restart
        strategy = cma.CMAEvolutionStrategy(rng.uniform(0.1, 0.9, box.size), 0.2, options)
        if not box.count:
            strategy.optimize(lambda u: box(u)[0])
            continue
        fitness = cma.ConstrainedFitnessAL(
            lambda u: box(u)[0], lambda u: list(box(u)[1:]), logging=0
        )
        while not strategy.stop():
            strategy.tell(points := strategy.ask(), [fitness(u) for u in points])
            fitness.update(strategy)


def unit_residuals(task):
    """Give a fit's residuals as a function on the unit box."""

    def residuals(u):
        alive = task(task.lower + u * (task.upper - task.lower))
        return task.residuals if alive else np.full(task.n_residuals, CRASHED)

    return residuals


def starts(task, seed):
    """Begin near the middle, as askopt does, and then anywhere."""
    rng = np.random.default_rng(seed)
    yield rng.uniform(0.4, 0.6, len(task.lower))
    while True:
        yield rng.random(len(task.lower))


def dfo_ls(task, seed):
    """Cartis, Fiala, Marteau and Roberts's DFO-LS."""
    import dfols

    for start in starts(task, seed):
        bounds = np.zeros(len(start)), np.ones(len(start))
        dfols.solve(unit_residuals(task), start, bounds=bounds, rhobeg=0.1, do_logging=False)


def dakota_nl2sol(task, seed):
    """Dakota's NL2SOL, on finite differences."""
    for start in starts(task, seed):
        terms = f"calibration_terms {task.n_residuals}"
        dakota_peer.descend("nl2sol convergence_tolerance 1e-8", terms, unit_residuals(task), start)


def dakota_optpp(task, seed):
    """Dakota's quasi-Newton method from OPT++, with each output over its slope."""
    box = UnitBox(task)
    responses = f"objective_functions 1 nonlinear_inequality_constraints {box.count}"
    for start in starts(task, seed):
        scale = np.maximum(np.linalg.norm(box.slopes(start), axis=1), 1e-8)
        method = "optpp_q_newton convergence_tolerance 1e-10"
        dakota_peer.descend(method, responses, lambda u, scale=scale: box(u) / scale, start)


def noisy_askopt(sample, size, budget, seed):
    problem = askopt.Problem([(-10, 10)] * size, maximize=True, noisy=True)
    result = askopt.minimize(sample, problem, budget=budget, seed=seed, progress=False)
    return result.x, result.interval


def noisy_pycma(sample, size, budget, seed):
    """A population of 100, which does better here than pycma's noise handler."""
    import cma

    options = {"bounds": [-10, 10], "verbose": -9, "verb_log": 0, "seed": seed + 1}
    options |= {"maxfevals": budget, "popsize": 100}
    start = np.random.default_rng(seed).uniform(-8, 8, size)
    return np.asarray(cma.fmin2(lambda x: -sample(x), start, 4, options)[1].result.xfavorite), None


SOLVERS = {
    "askopt": run_askopt(),
    **{f"askopt-{workers}": run_askopt(workers=workers) for workers in (2, 4, 8, 16)},
    "askopt-cmaes": run_askopt(askopt.CMAES()),
    "slsqp-tuned": slsqp_tuned,
    "slsqp": slsqp,
    "cobyla": cobyla,
    "pycma": pycma,
    "dfo-ls": dfo_ls,
    "dakota-nl2sol": dakota_nl2sol,
    "dakota-optpp": dakota_optpp,
}
NOISY_SOLVERS = {"askopt": noisy_askopt, "pycma": noisy_pycma}
