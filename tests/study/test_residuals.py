import attrs
import numpy as np
import pytest

from askopt import SRDE, InputError, Optimizer, Problem, Proposal, minimize

TIMES = np.linspace(0, 2, 5)
PROBLEM = Problem({"size": (0, 5), "rate": (0, 3)}, residuals=len(TIMES))


def misfit(x):
    return x[0] * np.exp(-x[1] * TIMES) - 2 * np.exp(-0.7 * TIMES)


def test_a_function_gives_its_residuals_in_place_of_f():
    result = minimize(misfit, PROBLEM, budget=120, seed=1)
    assert result.x == pytest.approx([2, 0.7], rel=1e-3)
    assert result.residuals == pytest.approx(misfit(result.x))
    assert result.history.f == pytest.approx((result.history.residuals**2).sum(axis=1))


def test_residuals_are_stored_however_they_are_told(tmp_path):
    with Optimizer(PROBLEM, SRDE(), seed=1, path=tmp_path / "fit.db") as optimizer:
        first, second = optimizer.ask(2)
        optimizer.tell(first, residuals=misfit(first.x))
        optimizer.tell(second, residuals=[0, 0, np.nan, 0, 0])
        batch = optimizer.ask(3)
        optimizer.tell(batch, residuals=[misfit(x) for x in batch.x])
        optimizer.add([2, 0.7], residuals=np.zeros(5))
    with Optimizer.load(tmp_path / "fit.db") as optimizer:
        history = optimizer.history
        assert history.failed.tolist() == [False, True, False, False, False, False]
        assert history.residuals[2:5].tolist() == [misfit(x).tolist() for x in batch.x]
        assert optimizer.result.f == 0


@pytest.mark.parametrize("told", [{"f": 1.0}, {"residuals": [1, 2]}, {"f": 1, "residuals": TIMES}])
def test_a_wrong_count_is_refused_and_the_candidate_stays_pending(told):
    optimizer = Optimizer(PROBLEM, seed=1)
    with pytest.raises(InputError, match="residuals"):
        optimizer.tell(optimizer.ask(1)[0], **told)
    assert optimizer.evaluations == 0


def test_a_fit_cannot_be_maximized():
    with pytest.raises(InputError, match="maximize"):
        Problem([(0, 1)], residuals=3, maximize=True)


@attrs.frozen
class Spy:
    told: list = attrs.field(factory=list, eq=False)

    def start(self, space, rng):
        return space.size

    def ask(self, state, rng):
        return Proposal(rng.random((1, state)))

    def tell(self, state, results, memo, rng):
        self.told.append(results.outputs[0])


@pytest.mark.parametrize("jitter", [0, 0.01])
def test_an_algorithm_sees_thousands_of_residuals_as_few_with_the_same_lengths_and_angles(jitter):
    times, rng = np.linspace(0, 2, 3000), np.random.default_rng(0)
    result = minimize(
        lambda x: x[0] * np.exp(-x[1] * times) - 1 + jitter * rng.normal(size=len(times)),
        Problem(PROBLEM.variables, residuals=len(times)),
        spy := Spy(),
        budget=150,
        seed=1,
    )
    told, real = np.array(spy.told), result.history.residuals[:149]
    assert told.shape == (149, 1 + 128)
    assert (told[:, 1:] ** 2).sum(axis=1) == pytest.approx(told[:, 0], rel=1e-12)
    exact = slice(103 if jitter else None)
    assert told[exact, 1:] @ told[exact, 1:].T == pytest.approx(
        real[exact] @ real[exact].T, abs=1e-4
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_fit_is_polished_far_within_its_standard_errors(seed):
    from scipy.optimize import least_squares

    t, noise = np.linspace(0, 3, 40), np.random.default_rng(seed).normal(0, 0.5, 40)

    def residuals(x):
        return x[0] * np.exp(-x[1] * t) + x[2] * np.sin(x[1] * t) - 3 * np.exp(-t) - noise

    result = minimize(residuals, Problem([(-2, 6)] * 3, residuals=40), budget=400, seed=seed)
    exact = least_squares(residuals, result.x, ftol=1e-15, xtol=1e-15).x
    assert result.x == pytest.approx(exact, abs=1e-4)
