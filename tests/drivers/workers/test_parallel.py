import ctypes
import multiprocessing
import os
import signal
import sys
import threading
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from multiprocessing import connection

import numpy as np
import pytest

import askopt
from askopt import EvaluationWarning, InputError, Optimizer, minimize
from tests.drivers.workers.gated import await_
from tests.support import CONSTRAINED, SQUARE, bowl, cut_bowl, fingerprint

SMALL = askopt.SRDE(population=12)
SPAWN = multiprocessing.get_context("spawn")


def by_id(result):
    return result.history.x[np.argsort(result.history.id)]


def deadly(x):
    if x[0] > 0.8:
        os._exit(7)
    return bowl(x)


def jittery(x):
    time.sleep(0.004 * np.random.default_rng().random())
    return cut_bowl(x)


def test_workers_are_processes_and_may_run_a_closure():
    result = minimize(lambda x: os.getpid(), SQUARE, SMALL, budget=30, workers=3)
    assert len(set(result.history.f) - {os.getpid()}) == 3
    assert not multiprocessing.active_children()


def test_one_slow_run_never_idles_the_rest(algorithm):
    calls, others_done = iter(range(999)), threading.Event()

    def fun(x):
        if (call := next(calls)) == 0:
            assert others_done.wait(60)
        elif call == 149:
            others_done.set()
        return bowl(x)

    with ThreadPoolExecutor(3) as executor:
        result = minimize(fun, SQUARE, algorithm, budget=150, seed=1, executor=executor)
    assert (result.evaluations, result.failures) == (150, 0)


@pytest.mark.parametrize("algorithm", [SMALL, askopt.Memetic(population=8), None])
def test_rounds_repeat_whatever_the_timing_and_the_interruptions(algorithm, tmp_path):
    def run(fun=jittery, **options):
        with ThreadPoolExecutor(4) as executor:
            options |= {"budget": 90, "seed": 1, "executor": executor, "synchronous": True}
            return minimize(fun, CONSTRAINED, algorithm, **options)

    def interrupt(optimizer):
        if optimizer.evaluations % 13 == 0:
            raise KeyboardInterrupt

    for _ in range(3):
        with pytest.raises(KeyboardInterrupt):
            run(path=tmp_path / "a.db", callback=interrupt)
    np.testing.assert_array_equal(by_id(run(path=tmp_path / "a.db")), by_id(run()))


def test_a_vectorised_batch_is_shared_out():
    alone, shared = (
        minimize(cut_bowl, CONSTRAINED, SMALL, budget=50, seed=1, vectorized=True, workers=n)
        for n in (1, 3)
    )
    np.testing.assert_array_equal(by_id(shared), by_id(alone))


@pytest.mark.parametrize("own", [True, False], ids=["workers", "executor"])
def test_a_dead_worker_fails_only_its_own_evaluation(own):
    with ProcessPoolExecutor(3) as executor:
        where = {"workers": 3} if own else {"executor": executor}
        with pytest.warns(EvaluationWarning, match="status 7"):
            history = minimize(deadly, SQUARE, SMALL, budget=40, seed=1, **where).history
    assert len(history) == 40
    assert history.failed.tolist() == (history.x[:, 0] > 0.8).tolist()


def test_a_broken_executor_ends_though_its_workers_ignore_sigterm():
    deaf = {"initializer": signal.signal, "initargs": (signal.SIGTERM, signal.SIG_IGN)}
    executor = ProcessPoolExecutor(3, **deaf)
    executor.submit(time.sleep, 600)
    try:
        with pytest.warns(EvaluationWarning, match="status 7"):
            minimize(deadly, SQUARE, SMALL, budget=40, seed=1, executor=executor)
        sentinels = [child.sentinel for child in multiprocessing.active_children()]
        assert all(connection.wait([sentinel], 30) for sentinel in sentinels)
    finally:
        for child in multiprocessing.active_children():
            child.kill()
        executor.shutdown()


def ends_on_sigterm(x):
    is_blocked = signal.SIGTERM in signal.pthread_sigmask(signal.SIG_BLOCK, [])
    return float(signal.getsignal(signal.SIGTERM) is signal.SIG_DFL and not is_blocked)


@pytest.mark.skipif(sys.platform == "win32", reason="it does not fork")
def test_an_executors_workers_do_not_inherit_the_loops_signal_handling():
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as executor:
        assert minimize(ends_on_sigterm, SQUARE, SMALL, budget=6, executor=executor).history.f.all()
    assert ends_on_sigterm(None)


def test_an_exception_crosses_from_the_worker_with_its_traceback():
    class Local(Exception):
        pass

    def broken(x):
        raise Local("no licence")

    with pytest.warns(EvaluationWarning), pytest.raises(askopt.NoResultError, match="no licence"):
        minimize(broken, SQUARE, budget=4, workers=2)


def test_a_function_that_cannot_travel_spends_nothing(tmp_path):
    with ProcessPoolExecutor(2, SPAWN) as executor, pytest.raises(InputError, match="top level"):
        minimize(lambda x: 0.0, SQUARE, budget=50, executor=executor, path=tmp_path / "a.db")
    assert Optimizer.load(tmp_path / "a.db").evaluations == 0


def returns_a_lock(x):
    return threading.Lock()


@pytest.mark.parametrize("fun", [returns_a_lock, partial(max, ctypes.pointer(ctypes.c_int()))])
def test_whatever_pickle_refuses_is_blamed_on_fun(fun):
    with ProcessPoolExecutor(1) as executor, pytest.raises(InputError, match="cannot send"):
        minimize(fun, SQUARE, budget=5, executor=executor)


@pytest.mark.parametrize("fun", [bowl, lambda x: 0.0])
def test_a_failing_executor_is_blamed_whatever_it_says(fun):
    class Down(Executor):
        def submit(self, *_):
            raise ConnectionError("no route to the host pickle-farm")

    with pytest.raises(askopt.WorkerError, match="stopped working"):
        minimize(fun, SQUARE, budget=5, executor=Down())


def test_ctrl_c_during_the_fifth_evaluation(tmp_path):
    seen = []

    def fun(x):
        seen.append(x.tolist())
        if len(seen) == 5:
            raise KeyboardInterrupt
        return bowl(x)

    with pytest.raises(KeyboardInterrupt):
        minimize(fun, SQUARE, budget=9, path=tmp_path / "a.db")
    assert Optimizer.load(tmp_path / "a.db").evaluations == 4
    assert minimize(fun, SQUARE, budget=9, path=tmp_path / "a.db").evaluations == 9
    assert (len(seen), seen[5]) == (10, seen[4])


def draw(x):
    MEETING.wait(60)  # so that each worker gets one
    return np.random.random()  # noqa: NPY002


MEETING = multiprocessing.Barrier(3)


@pytest.mark.skipif(sys.platform == "win32", reason="it does not fork")
def test_an_executors_forked_workers_draw_different_noise():
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    with ProcessPoolExecutor(3, multiprocessing.get_context("fork")) as executor:
        assert len(set(minimize(draw, SQUARE, SMALL, budget=6, executor=executor).history.f)) == 6
    with ThreadPoolExecutor(1) as executor:
        minimize(bowl, SQUARE, SMALL, budget=2, executor=executor)
    assert (np.random.get_state()[1] == before).all()  # noqa: NPY002


class AtOnce(Executor):
    """Evaluates as it is given the work, so that all results of a round come in together."""

    _max_workers = 40

    def submit(self, function, *arguments):
        (future := Future()).set_result(function(*arguments))
        return future


def commits(path):
    return int.from_bytes(path.read_bytes()[24:28])


def test_results_that_come_together_share_a_write_unless_a_callback_looks(tmp_path):
    seen, paths = [], [tmp_path / "a.db", tmp_path / "b.db"]
    for path, callback in zip(paths, [None, lambda o: seen.append(o.evaluations)], strict=True):
        minimize(
            bowl, SQUARE, SMALL, budget=80, seed=1, executor=AtOnce(), path=path, callback=callback
        )
    assert commits(paths[0]) < 20 < 80 < commits(paths[1])
    assert seen == list(range(1, 81))
    assert fingerprint(Optimizer.load(paths[0])) == fingerprint(Optimizer.load(paths[1]))


def test_a_bad_value_costs_none_of_those_that_came_with_it(tmp_path):
    values = iter([1.0, np.nan, "two", 3.0])
    with pytest.raises(InputError, match="fun must return"):
        minimize(
            lambda x: next(values), SQUARE, budget=4, executor=AtOnce(), path=tmp_path / "a.db"
        )
    np.testing.assert_array_equal(Optimizer.load(tmp_path / "a.db").history.f, [1, np.nan, 3])


def test_a_loop_waits_for_another_and_takes_over_when_that_ends(tmp_path, capsys):
    path, has_one, may_end = tmp_path / "a.db", threading.Event(), threading.Event()

    def doomed(x):
        has_one.set()
        assert may_end.wait(60)
        raise KeyboardInterrupt

    def hears_it_wait():
        await_(lambda: "Waiting for 1 evaluation" in capsys.readouterr().err)
        may_end.set()

    with ThreadPoolExecutor(2) as others:
        others.submit(minimize, doomed, SQUARE, SMALL, budget=5, path=path)
        assert has_one.wait(60)
        others.submit(hears_it_wait)
        result = minimize(bowl, SQUARE, SMALL, budget=5, path=path)
    assert result.history.id.tolist() == [1, 2, 3, 4, 0]


def test_a_loop_does_not_wait_for_an_optimizer_that_may_never_tell(tmp_path):
    with Optimizer(SQUARE, SMALL, budget=5, path=tmp_path / "a.db") as other:
        with ThreadPoolExecutor(1) as thread:
            thread.submit(other.ask, 1)
        assert minimize(bowl, SQUARE, SMALL, budget=5, path=other.path).evaluations == 4
