"""A fit's figures are those of SciPy, or of the formulas that define them."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import curve_fit, least_squares

import askopt
from askopt import InputError, Measured, Optimizer, Problem
from askopt.core.goals import Loss

TIMES = np.linspace(0, 6, 40)
BOX = {"size": (0.5, 5), "rate": (0.1, 3)}
LOSSES = [loss.value for loss in Loss]


def decay(size, rate, times=TIMES):
    return size * np.exp(-rate * times)


def noise(seed=0, count=40):
    return np.random.default_rng(seed).normal(size=count)


def with_outliers(seed=0):
    values = decay(2, 0.5) + 0.05 * noise(seed)
    values[[3, 17, 30]] += (1.5, 2, 1)
    return values


def simulate(size, rate):
    return {"y": decay(size, rate)}


def fitted(measured, budget=30, **options):
    problem = Problem(BOX, fit={"y": measured}, **options)
    return askopt.minimize(simulate, problem, by_name=True, budget=budget, seed=1)


def around(best, problem, model=simulate):
    """Gives the result of runs at a known optimum and close around it."""
    spread = np.random.default_rng(0).normal(size=(15, len(best))) * 1e-3
    points, optimizer = np.vstack([best, best * (1 + spread)]), Optimizer(problem)
    optimizer.add(points, [model(*x) for x in points])
    return optimizer.result


@pytest.mark.parametrize("loss", LOSSES)
def test_each_loss_gives_scipys_parameters_in_few_runs(loss):
    values = with_outliers()
    known = least_squares(lambda x: (decay(*x) - values) / 0.05, [2, 0.5], loss=loss, ftol=1e-14)
    result = fitted(Measured(values, sigma=0.05), 40, loss=loss)
    assert result.x == pytest.approx(known.x, rel=1e-3)
    assert result.f == pytest.approx(2 * known.cost, rel=1e-5)
    assert result.residuals == pytest.approx((decay(*result.x) - values) / 0.05)
    assert result.series["y"].down_weighted[[3, 17, 30]].all() == (loss != "linear")


@pytest.mark.parametrize("loss", Loss)
def test_a_losss_parts_agree_with_its_derivatives(loss):
    r, step = 3 * noise(), 1e-5
    above, here, below = (loss.of(r + shift) / 2 for shift in (step, 0, -step))
    assert loss.roots(r) ** 2 == pytest.approx(2 * here)
    assert loss.weights(r) * r == pytest.approx((above - below) / (2 * step), rel=1e-5)
    assert loss.curvatures(r) == pytest.approx((above - 2 * here + below) / step**2, abs=1e-3)


def test_residuals_that_are_told_take_a_loss_too():
    optimizer = Optimizer(Problem(BOX, residuals=2, loss="huber"))
    optimizer.add([1, 1], residuals=[0.5, -4])
    assert optimizer.result.f == 0.25 + 7
    for wrong in ({"loss": "huber"}, {"absolute_sigma": True}):
        with pytest.raises(InputError, match="are for a fit"):
            Problem(BOX, **wrong)
    with pytest.raises(InputError, match="Did you mean 'soft_l1'"):
        Problem(BOX, residuals=2, loss="soft-l1")


@pytest.mark.parametrize("absolute", [False, True])
def test_the_covariance_and_the_band_are_those_of_curve_fit(absolute):
    sigma = 0.05 + 0.02 * TIMES
    values, held = decay(2, 0.5) + 0.6 * sigma * noise(), TIMES > 5
    data = TIMES[~held], values[~held], [2, 0.5], sigma[~held], absolute
    best, covariance = curve_fit(lambda t, *x: decay(*x, t), *data)
    fit = {"y": Measured(values, sigma=sigma, holdout=held)}
    problem = Problem({"fixed": (7, 7), **BOX}, fit=fit, absolute_sigma=absolute)
    optimizer, spread = Optimizer(problem), noise(1, 30).reshape(15, 2) * 1e-3
    for x in np.vstack([best, best + spread]):
        optimizer.add([7, *x], simulate(*x))
    result, errors = optimizer.result, np.sqrt(np.diag(covariance))
    assert result.covariance[1:, 1:] == pytest.approx(covariance, rel=1e-2)
    assert np.isnan(result.covariance[0]).all()
    assert result.correlation[1, 2] == pytest.approx(covariance[0, 1] / errors.prod(), rel=1e-2)
    assert list(result.uncertainty.values())[1:] == pytest.approx(errors, rel=1e-2)
    slopes = np.column_stack([decay(1, best[1]), -TIMES * decay(*best)])
    half = np.sqrt(np.einsum("ij,jk,ik->i", slopes, covariance, slopes))
    half *= stats.norm.ppf(0.95) if absolute else stats.t.ppf(0.95, (~held).sum() - 2)
    low, high = result.bands["y"]
    assert (high - low) / 2 == pytest.approx(half, rel=1e-2)
    assert (high + low) / 2 == pytest.approx(decay(*best))


def test_logarithms_fit_data_over_decades():
    values = decay(2, 1.6) * np.exp(0.1 * noise())
    rate, size = np.polyfit(TIMES, np.log(values), 1)
    result = fitted(Measured(values, sigma=0.1, log=True))
    assert result.x == pytest.approx([np.exp(size), -rate], rel=1e-4)
    assert result.residuals == pytest.approx(np.log(decay(*result.x) / values) / 0.1)
    low, high = result.bands["y"]
    assert np.sqrt(low * high) == pytest.approx(decay(*result.x))
    optimizer = Optimizer(result.history.problem)
    optimizer.add([1, 1], {"y": 1 - TIMES})
    assert "has no logarithm" in optimizer.history.reason[0]


def test_scores_and_shares():
    values, held = decay(2, 0.5) + 0.05 * noise(), TIMES > 4
    fit = {"y": Measured(values, holdout=held), "peak": Measured(2.5, sigma=10)}
    optimizer = Optimizer(Problem(BOX, fit=fit))
    optimizer.add([2.2, 0.5], {"y": (simulated := decay(2.2, 0.5)), "peak": 2.2})
    result = optimizer.result
    scores = result.scores["y"]
    for own, rows in ((scores.pop("holdout"), held), (scores, ~held)):
        s, m = simulated[rows], values[rows]
        ratios = np.corrcoef(s, m)[0, 1], s.std() / m.std(), s.mean() / m.mean()
        assert own == pytest.approx(
            {
                "rmse": np.sqrt(np.mean((s - m) ** 2)),
                "bias": s.mean() - m.mean(),
                "nse": 1 - np.sum((s - m) ** 2) / np.sum((m - m.mean()) ** 2),
                "kge": 1 - np.sqrt(sum((ratio - 1) ** 2 for ratio in ratios)),
            }
        )
    assert result.scores["peak"] == pytest.approx(
        {"rmse": 0.3, "bias": -0.3, "nse": None, "kge": None}
    )
    assert result.f == pytest.approx(np.sum((simulated - values)[~held] ** 2) + 0.03**2)
    assert result.series["peak"].share == pytest.approx(0.03**2 / result.f)
    assert "y dominates the misfit" in str(result.explanation)
    assert result.bands == {"y": None, "peak": None}
    assert np.isnan(result.covariance).all()


@pytest.mark.parametrize(("memory", "warns"), [(0, False), (0.7, True)])
def test_correlated_residuals_bring_a_warning_for_their_series(memory, warns):
    times, errors = np.linspace(0, 6, 300), noise(2, 300)
    for row in range(1, 300):
        errors[row] += memory * errors[row - 1]
    shuffled = np.random.default_rng(0).permutation(300)
    x, values = times[shuffled], (decay(2, 0.5, times) + 0.05 * errors)[shuffled]
    other = decay(2, 0.5) + 0.05 * noise()
    best = least_squares(lambda p: np.append(decay(*p, x) - values, decay(*p) - other), [2, 1]).x
    problem = Problem(BOX, fit={"y": Measured(other), "z": Measured(values, x=x)})
    result = around(best, problem, lambda *p: {"y": decay(*p), "z": decay(*p, x)})
    texts = [text.partition(":")[0] for text in result.explanation.warnings]
    assert texts == ["The residuals of z follow a pattern"] * warns


def test_known_sigmas_that_the_misfit_belies_bring_a_warning():
    values = decay(2, 0.5) + 0.05 * noise()
    best = least_squares(lambda x: decay(*x) - values, [2, 1]).x
    for sigma, count in ((0.05, 0), (0.01, 1)):
        problem = Problem(BOX, fit={"y": Measured(values, sigma=sigma)}, absolute_sigma=True)
        assert str(around(best, problem).explanation).count("as the sigmas allow") == count


@pytest.mark.slow
@pytest.mark.parametrize("loss", ["linear", "soft_l1"])
def test_the_bands_cover_the_truth_nine_times_in_ten(loss):
    covered, truth, held = [], decay(2, 0.5), TIMES > 5
    for seed in range(200):
        rng = np.random.default_rng(seed)
        wild = (rng.random(len(TIMES)) < 0.08) * (loss != "linear")
        values = truth + 0.05 * rng.normal(size=len(TIMES)) * (1 + 30 * wild)
        known = least_squares(
            lambda x, y=values: ((decay(*x) - y) / 0.05)[~held], [2, 0.5], loss=loss
        )
        problem = Problem(BOX, fit={"y": Measured(values, sigma=0.05, holdout=held)}, loss=loss)
        low, high = around(known.x, problem).bands["y"]
        covered.append((low <= truth) & (truth <= high))
    assert 0.85 <= np.mean(covered) <= 0.95


def test_parameters_that_are_nearly_alike_still_get_their_errors():
    columns = np.array([np.ones(40), 1 + 3e-4 * TIMES])
    values = [2, 3] @ columns + 1e-5 * noise()
    best, (misfit,) = np.linalg.lstsq(columns.T, values)[:2]
    problem = Problem([(0, 9)] * 2, fit={"y": Measured(values)})
    result = around(best, problem, lambda *x: {"y": x @ columns})
    exact = misfit / 38 * np.linalg.inv(columns @ columns.T)
    assert result.covariance == pytest.approx(exact, rel=0.01)
    assert result.explanation.inseparable == [("x0", "x1")]


def test_very_many_rows_give_the_same_errors():
    times = np.linspace(0, 6, 45_000)
    values = decay(2, 0.5, times) + 0.05 * noise(0, len(times))
    best, covariance = curve_fit(lambda t, *x: decay(*x, t), times, values, [2, 0.5])
    problem = Problem(BOX, fit={"y": Measured(values)})
    result = around(best, problem, lambda *x: {"y": decay(*x, times)})
    assert result.covariance == pytest.approx(covariance, rel=1e-3)


def test_a_solver_that_jitters_gets_its_errors_at_least_roughly():
    def jittering(size, rate):
        return {"y": decay(size, rate) + 0.002 * noise(int(1e9 * size))}

    values = decay(2, 0.5) + 0.05 * noise()
    problem = Problem(BOX, fit={"y": Measured(values, sigma=0.05)})
    best, covariance = curve_fit(lambda t, *x: decay(*x, t), TIMES, values, [2, 0.5])
    result = askopt.minimize(jittering, problem, by_name=True, budget=40, seed=1, explain=True)
    for error, exact in zip(result.explanation.errors.values(), np.diag(covariance), strict=True):
        low, high = error.between or (0.95 * error.value, 1.05 * error.value)
        assert low < np.sqrt(exact) < high
    assert (np.abs(result.x - best) < np.sqrt(np.diag(covariance))).all()


def test_a_parameter_is_not_idle_merely_because_another_has_a_far_wider_range():
    columns = np.array([np.ones(40), TIMES])
    values = [2, 3] @ columns + 0.05 * noise()
    best, (misfit,) = np.linalg.lstsq(columns.T, values)[:2]
    problem = Problem([(1.9, 2.1), (-100, 100)], fit={"y": Measured(values)})
    result = around(best, problem, lambda *x: {"y": x @ columns})
    exact = np.sqrt(misfit / 38 * np.diag(np.linalg.inv(columns @ columns.T)))
    assert list(result.uncertainty.values()) == pytest.approx(exact, rel=0.01)
