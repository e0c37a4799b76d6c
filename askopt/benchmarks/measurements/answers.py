"""How the slopes, prices and standard errors that explain an answer compare with exact ones."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from askopt.algorithms import CMAES
from askopt.base.errors import SetupWarning
from askopt.benchmarks.markdown import shown, table
from askopt.benchmarks.problems.explained import FAMILIES, KINKED, Known
from askopt.core import Floats, Problem, Real
from askopt.study import Batch, Optimizer, log_of, study_of
from askopt.study.explanation.surroundings import NEGLIGIBLE, Finding
from askopt.study.results.result import Result

SEEDS = range(200, 206)  # the method was developed on others
PLAIN = ("exact", "cut short", "steps", "6 digits", "4 digits", "hidden noise", "noisy", "CMA-ES")
CASES = (*PLAIN, "exact, explain", "4 digits, explain")
STEPS = 40  # across a range
HIDDEN_NOISE, NOISE = 1e-4, 1e-2  # of an output's size plus 1


class Check(NamedTuple):
    """One figure of a `kind`, and its relative `error`, which is None if it was withheld.

    If a rough range was given in its place, `inside` says whether that holds the exact figure.
    """

    kind: str
    error: float | None
    inside: bool | None


def report() -> str:
    """Tabulate each case over all families and seeds, and then the outlooks."""
    rows, verdicts = [], Counter[tuple[bool | None, bool]]()
    for case in CASES:
        by_kind = defaultdict(list)
        for (name, family), seed in product(FAMILIES.items(), SEEDS):
            known = family(np.random.default_rng(seed))
            if case != "noisy" or not known.problem.n_residuals:
                for check in compared(known, result := solved(known, case, seed)):
                    by_kind[check.kind].append(check)
                    if case not in PLAIN and name in KINKED:
                        by_kind[f"{check.kind}, with a kink"].append(check)
                verdicts.update(outlooks(result) if case in ("exact", "4 digits") else ())
        rows += [
            {"outputs": case, "figure": kind} | _cells(own) for kind, own in sorted(by_kind.items())
        ]
    words = {True: "likely", None: "cannot tell", False: "unlikely"}
    paid = (
        {"outlook": word, "paid": str(verdicts[said, True]), "did not": str(verdicts[said, False])}
        for said, word in words.items()
    )
    return f"{table(rows)}\n\n{table(paid)}"


def _cells(checks: list[Check]) -> dict[str, str]:
    given = [check.error for check in checks if check.error is not None]
    rough = [check.inside for check in checks if check.inside is not None]
    return {
        "count": str(len(checks)),
        "given": str(len(given)),
        "over 5% off": str(sum(error > 0.05 for error in given)),
        "worst": shown(max(given, default=None), ".1%"),
        "rough": str(len(rough)),
        "range missed": str(rough.count(False)),
    }


def outlooks(result: Result) -> Iterator[tuple[bool | None, bool]]:
    """Give the outlook after a quarter and a half of the runs, and whether as many again paid."""
    history = result.history
    for count in (len(history) // 4, len(history) // 2):
        earlier = Optimizer(history.problem)
        rows = log_of(history).since(0).only(list(range(count)))
        study_of(earlier).add(rows)
        assert earlier.result
        before, after = history.best_f[[count - 1, 2 * count - 1]]
        paid = not np.isnan(after) and not before - after <= 1e-3 * abs(before)
        yield earlier.result.explanation.outlook.pays, paid


def solved(known: Known, case: str, seed: int) -> Result:
    """Run the default, or CMA-ES, on outputs that are spoilt as `case` says."""
    problem, rng = known.problem, np.random.default_rng(seed)
    case, _, explain = case.partition(", ")
    if case == "noisy":
        problem = Problem(problem.variables, ineq=problem.n_ineq, noisy=True)
    elif case == "steps":
        ends = zip(problem.lower, problem.upper, strict=True)
        variables = [Real(low, high, step=(high - low) / STEPS) for low, high in ends]
        problem = Problem(variables, ineq=problem.n_ineq, residuals=problem.n_residuals)
    budget = (problem.size + 1) * {"cut short": 4, "steps": 12, "noisy": 80, "CMA-ES": 80}.get(
        case, 20
    )
    algorithm = CMAES() if case == "CMA-ES" else None
    optimizer = Optimizer(problem, algorithm, budget=budget, seed=seed, explain=bool(explain))
    noise = {"hidden noise": HIDDEN_NOISE, "noisy": NOISE}.get(case, 0)
    while batch := _quietly_ask(optimizer):
        for candidate in batch:
            y = known.outputs(candidate.x)
            y += noise * (1 + np.abs(y)) * rng.normal(size=len(y))
            if case.endswith("digits"):  # the limits are subtracted after the rounding
                y = np.array([float(f"{value + 3:.{case[0]}g}") - 3 for value in y])
            told: Any = {"residuals": y} if problem.n_residuals else {"f": y[0], "ineq": y[1:]}
            optimizer.tell(candidate, **told)
    assert optimizer.result
    return optimizer.result


def _quietly_ask(optimizer: Optimizer) -> Batch:
    """The default warns of the kinks that some families have on purpose."""
    with warnings.catch_warnings(action="ignore", category=SetupWarning):
        return optimizer.ask()


def compared(known: Known, result: Result) -> Iterator[Check]:
    """Check slopes at the result itself, and prices at the optimum that lies beside it."""
    problem, x = result.history.problem, result.x
    logs = np.array([getattr(variable, "log", False) for variable in problem.variables])
    ratios = np.where(logs, problem.upper, 1) / np.where(logs, problem.lower, 1)
    reach = np.where(logs, x * np.log(ratios), problem.upper - problem.lower)
    slopes = known.slopes(x) * reach
    if problem.n_residuals:
        variance = result.f / (problem.n_residuals - problem.size)
        exact = np.sqrt(variance * np.diag(np.linalg.inv(slopes.T @ slopes))) * reach
        for given, error in zip(result.explanation.errors.values(), exact, strict=True):
            yield _check("standard errors", given, error, 0)
        return
    prices = _exact_prices(known, x, reach)
    for name, row in zip(result.explanation.slopes, slopes, strict=True):
        # At an optimum that nothing holds back, the slopes of f are all but 0.
        if name != "f" or not len(prices) or prices.any():
            own = zip(result.explanation.slopes[name].values(), row, reach, strict=True)
            for given, slope, unit in own:
                yield _check("slopes", given, slope / unit, np.linalg.norm(row) / unit)
    sizes, stepped = np.linalg.norm(slopes, axis=1), problem.discrete.any()
    # Over steps there are no prices but 0, which any limit with room to spare rightly has.
    for place, limit in enumerate(result.explanation.limits[: len(prices) * (not stepped)]):
        given = limit.price
        # Where the search has stopped short of a limit, that is rightly called slack.
        if prices[place] and -known.outputs(x)[1 + place] < 0.05 * sizes[1 + place]:
            yield _check("prices", given, prices[place], sizes[0] / sizes[1 + place])
        else:
            yield _check("prices of 0", given, 0, sizes[0] / sizes[1 + place])


def _check(kind: str, given: Finding, exact: float, usual: float) -> Check:
    """A 0 is right if the exact figure is negligible beside the `usual` size of its kind."""
    error = None if given.value is None else float(abs(exact) > NEGLIGIBLE * usual)
    if given.value:
        error = abs(given.value - exact) / abs(exact) if exact else 1.0
    return Check(kind, error, given.between and bool(given.between[0] <= exact <= given.between[1]))


def _exact_prices(known: Known, x: Floats, reach: Floats) -> Floats:
    """Solve the exact problem from x by SLSQP, with each limit moved a little either way."""
    from scipy.optimize import minimize

    problem, sizes = known.problem, np.linalg.norm(known.slopes(x) * reach, axis=1)
    sizes[0] += abs(known.outputs(x)[0])
    bounds = np.transpose([problem.lower - x, problem.upper - x]) / reach[:, None]

    def optimum(relaxed: Floats) -> float:
        found = minimize(  # type: ignore[call-overload]
            lambda u: known.outputs(x + u * reach)[0] / sizes[0],
            np.zeros(len(x)),
            jac=lambda u: known.slopes(x + u * reach)[0] * reach / sizes[0],
            constraints={
                "type": "ineq",
                "fun": lambda u: relaxed - known.outputs(x + u * reach)[1:] / sizes[1:],
                "jac": lambda u: -known.slopes(x + u * reach)[1:] * reach / sizes[1:, None],
            },
            method="SLSQP",
            bounds=bounds,
            options={"ftol": 1e-14, "maxiter": 200},
        )
        return float(found.fun) if found.status in (0, 8) else np.nan

    gains = np.array([optimum(-h) - optimum(h) for h in 1e-5 * np.eye(problem.n_ineq)]) / 2e-5
    prices = np.where(gains > 1e-6, gains, 0) * sizes[0] / sizes[1:]
    return np.empty(0) if np.isnan(gains).any() else np.asarray(prices)
