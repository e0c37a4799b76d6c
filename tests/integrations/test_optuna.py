import math
import pickle

import optuna
import pytest

import askopt
from askopt.integrations.optuna import Sampler


def bowl(trial):
    return trial.suggest_float("x", -5, 5) ** 2 + trial.suggest_float("y", -5, 5) ** 2


def run(objective, trials, sampler=None, direction="minimize", **options):
    study = optuna.create_study(sampler=sampler or Sampler(seed=1), direction=direction)
    study.optimize(objective, trials, **options)
    return study


def test_every_distribution_and_a_conditional_parameter():
    def objective(trial):
        loss = math.log10(trial.suggest_float("rate", 1e-6, 1, log=True) * 1e3) ** 2
        loss += (trial.suggest_float("share", 0.1, 0.7, step=0.1) - 0.7) ** 2
        loss += (trial.suggest_int("teeth", 10, 40, step=3) - 22) ** 2 / 100
        loss += math.log(trial.suggest_int("cells", 1, 1000, log=True) / 30) ** 2
        if trial.suggest_categorical("metal", [None, "alloy", 2.5]) != "alloy":
            loss += 1 + trial.suggest_float("extra", 0, 0.01)
        return trial.suggest_int("fixed", 3, 3) - loss

    study = run(objective, 200, direction="maximize")
    assert study.best_value > 2.98
    assert [t.params for t in run(objective, 20, direction="maximize").trials] == [
        t.params for t in study.trials[:20]
    ]


def test_constraints_func():
    sampler = Sampler(seed=1, constraints_func=lambda trial: [1 - sum(trial.params.values())])
    assert run(bowl, 40, sampler).best_value == pytest.approx(0.5, abs=1e-4)


@pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="it came with Optuna 5")
def test_constraints_that_the_trial_sets():
    def objective(trial):
        value = bowl(trial)
        trial.set_constraint("sum", 1 - sum(trial.params.values()))
        return value

    assert run(objective, 40).best_value == pytest.approx(0.5, abs=1e-4)


def test_failed_and_pruned_trials_on_several_threads():
    def objective(trial):
        if trial.number % 9 == 0:
            raise RuntimeError("before any parameter")
        value = bowl(trial)
        if trial.number % 7 == 0:
            trial.report(-99, 0)
            raise optuna.TrialPruned
        return value

    sampler = Sampler(seed=1)
    assert run(objective, 120, sampler, n_jobs=4, catch=RuntimeError).best_value < 1e-4
    assert sampler._search._optimizer.result.f >= 0


def test_earlier_trials_steer_and_a_pickled_study_goes_on():
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(1))
    study.optimize(bowl, 12)
    study.sampler = Sampler(seed=1)
    study.enqueue_trial({"x": 4.0})
    study.optimize(bowl, 2)
    study = pickle.loads(pickle.dumps(study))
    study.optimize(bowl, 6)
    assert study.trials[12].params["x"] == 4
    assert study.best_value < 1e-4


def test_a_small_grid_and_another_algorithm():
    study = run(lambda trial: trial.suggest_int("n", 0, 4), 9, Sampler(askopt.SRDE(), 1))
    assert sorted(trial.value for trial in study.trials[:5]) == [0, 1, 2, 3, 4]


def test_several_objectives_are_refused():
    study = optuna.create_study(sampler=Sampler(), directions=["minimize"] * 2)
    with pytest.raises(ValueError, match="one objective"):
        study.optimize(lambda trial: (bowl(trial), 0), 1)


def test_steps_and_log_integers_are_not_repeated():
    def objective(trial):
        count, width = (
            trial.suggest_int("n", 1, 300, log=True),
            trial.suggest_float("w", 0, 0.3, step=0.1),
        )
        return math.log(count / 3) ** 2 + width

    study = run(objective, 60)
    assert len({tuple(trial.params.values()) for trial in study.trials}) == 60
    assert study.best_params == {"n": 3, "w": 0}
