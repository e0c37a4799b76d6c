"""A rule costs no more runs as a requirement than as an output. Run this file for the figures."""

from statistics import median

import numpy as np
import pytest

from askopt import Problem, minimize

SUM6 = " + ".join(f"x{i}" for i in range(6))
SUM20 = " + ".join(f"x{i}" for i in range(20))
SQUARES = "x0**2 + x1**2 + x2**2 + x3**2 - 1"
BLEND = np.random.default_rng(0).dirichlet(np.ones(20))
# The bounds, the objective, the inequalities, the equalities, and a target within 1e-4.
CASES = {
    "six fractions, at most 1": (
        [(0, 1)] * 6,
        lambda x: ((x - 0.3) ** 2).sum(),
        [SUM6 + " - 1"],
        [],
        0.10668,
    ),
    "six fractions, exactly 1": (
        [(0, 1)] * 6,
        lambda x: ((x - 0.3) ** 2).sum(),
        [],
        [SUM6 + " - 1"],
        0.10668,
    ),
    "20 fractions, exactly 1": (
        [(0, 1)] * 20,
        lambda x: np.cosh(3 * (x - BLEND)).sum(),
        [],
        [SUM20 + " - 1"],
        20.0001,
    ),
    "15 positions in order": (
        [(0, 1)] * 15,
        lambda x: np.cosh(x - 0.5).sum(),
        [f"x{i} + 0.02 - x{i + 1}" for i in range(14)],
        [],
        np.cosh(0.02 * np.arange(-7, 8)).sum() + 1e-5,
    ),
    "on a sphere": ([(-2, 2)] * 4, lambda x: x @ [1, 2, 3, 4], [], [SQUARES], 1e-4 - 30**0.5),
    "Rosenbrock in a disc": (
        [(-1.5, 1.5)] * 2,
        lambda x: 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2,
        ["x0**2 + x1**2 - 1"],
        [],
        0.04568,
    ),
    "Hock-Schittkowski 71": (
        [(1, 5)] * 4,
        lambda x: x[0] * x[3] * x[:3].sum() + x[2],
        ["25 - x0 * x1 * x2 * x3"],
        [SQUARES + " - 39"],
        17.0141,
    ),
    "a spring": (
        [(0.05, 2), (0.25, 1.3), (2, 15)],
        lambda x: (x[2] + 2) * x[1] * x[0] ** 2,
        [
            "1 - x1**3 * x2 / (71785 * x0**4)",
            "(4 * x1**2 - x0 * x1) / (12566 * (x1 * x0**3 - x0**4)) + 1 / (5108 * x0**2) - 1",
            "1 - 140.45 * x0 / (x1**2 * x2)",
            "(x0 + x1) / 1.5 - 1",
        ],
        [],
        0.012667,
    ),
}


def runs_needed(name, seeds):
    """Give the median evaluations to the target: with requirements, and with outputs."""
    bounds, f, ineq, eq, target = CASES[name]

    def with_outputs(x):
        values = {f"x{i}": value for i, value in enumerate(x)}
        return f(x), *([eval(text, values) for text in texts] for texts in (ineq, eq))

    known = Problem(bounds, require=[f"{g} <= 0" for g in ineq] + [f"{h} == 0" for h in eq])
    forms = (f, known), (with_outputs, Problem(bounds, ineq=len(ineq), eq=len(eq)))
    return [
        median(minimize(*form, budget=400, seed=seed, target=target).evaluations for seed in seeds)
        for form in forms
    ]


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_a_requirement_needs_no_more_runs_than_an_output(name):
    required, as_output = runs_needed(name, range(100, 107))
    assert required <= as_output < 400


def test_the_edge_of_a_function_is_followed():
    problem = Problem([(0, 1)] * 6, require=[lambda p: sum(p.values()) <= 1])
    assert minimize(lambda x: ((x - 0.3) ** 2).sum(), problem, budget=20, seed=1).f < 0.10668


if __name__ == "__main__":
    for name in CASES:
        print(name, *runs_needed(name, range(100, 115)), sep=" | ")
