"""Dask clusters whose workers come, go and die."""

import io
import logging
import os
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import psutil
import pytest

import askopt
from askopt import minimize
from askopt.drivers.workers import dask_pool
from askopt.drivers.workers.dask_cluster import Cluster, reaching
from askopt.drivers.workers.tasks import FunctionTask
from tests.drivers.workers.gated import Gate, await_, is_gone
from tests.support import SQUARE

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::askopt.EvaluationWarning"),
]

SMALL = askopt.SRDE(population=12)
LINE = askopt.Problem({"a": (0, 1)})


@contextmanager
def cluster(workers, *, threads=1, processes=False, **options):
    from distributed import Client, LocalCluster

    with (
        LocalCluster(
            n_workers=workers,
            threads_per_worker=threads,
            processes=processes,
            protocol="tcp://",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False, "allowed_failures": options.pop("deaths", 3)},
            silence_logs=logging.CRITICAL,
            **options,
        ) as started,
        Client(started, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def begin(tmp_path):
    """Starts a study of the gated program on a thread, and gives its future."""

    def begin(executor, budget, **options):
        program = askopt.Program(["sh", "{study_dir}/gated.sh", "{a}"], ["f"], study_dir=tmp_path)
        return thread.submit(
            minimize, program, LINE, SMALL, budget=budget, executor=executor, **options
        )

    with ThreadPoolExecutor(1) as thread:
        yield begin


def test_a_killed_workers_program_ends_and_is_run_again(begin, tmp_path):
    gate = Gate(tmp_path, held=[1])
    with cluster(1, processes=True) as client:
        study = begin(client.get_executor(), 3)
        (run,) = await_(lambda: gate.waiting(1))
        psutil.Process(run.pid).parent().kill()
        await_(lambda: is_gone(run.pid))
        gate.hold([])
        history = study.result().history
    assert history.f.tolist() == history.x[:, 0].tolist()
    assert gate.finished() == [0, 1, 2]


@pytest.mark.parametrize("close_workers", [True, False])
def test_a_retired_workers_program_ends_and_no_other(begin, tmp_path, close_workers):
    gate = Gate(tmp_path, held=[0, 1])
    with cluster(2) as client:
        study = begin(client, 2)
        runs = await_(lambda: gate.waiting(2))
        client.retire_workers([min(client.nthreads())], close_workers=close_workers)
        await_(lambda: any(is_gone(run.pid) for run in runs))
        gate.hold([])
        assert (study.result().evaluations, study.result().failures) == (2, 0)
    assert (len(gate.runs()), sorted(gate.finished())) == (3, [0, 1])


def test_an_interruption_ends_the_programs_on_a_cluster_that_stays(begin, tmp_path):
    def interrupt(optimizer):
        await_(lambda: gate.waiting(1))
        raise KeyboardInterrupt

    gate = Gate(tmp_path, held=[0])
    with cluster(1, threads=2) as client:
        assert type(begin(client, 9, callback=interrupt).exception()) is KeyboardInterrupt
        await_(lambda: gate.waiting(0) == [])


def test_only_the_evaluation_that_kills_its_worker_fails(tmp_path):
    def fun(x):
        (tmp_path / str(x[0])).touch()
        while not (tmp_path / "died").exists():  # so that the neighbours are there when it dies
            if x[0] == 1 and len(list(tmp_path.iterdir())) == 3:
                (tmp_path / "died").touch()
                os._exit(7)
            time.sleep(0.05)
        return os._exit(7) if x[0] == 1 else x[0]

    with cluster(1, threads=3, processes=True, deaths=0) as client:
        history = minimize(fun, LINE, budget=3, x0=[[0.25], [1], [0.5]], executor=client).history
    assert history.x[history.failed].tolist() == [[1]]
    assert "status 7" in "".join(history.reason)


@pytest.mark.parametrize("workers", [3, None])
def test_an_adaptive_cluster_grows_and_may_shrink_again(begin, tmp_path, workers):
    gate = Gate(tmp_path, held=range(3))
    with cluster(0) as client:
        adaptive = client.cluster.adapt(maximum=(workers and 9) or 3, interval="100ms")
        study = begin(client, 4, workers=workers)
        await_(lambda: gate.waiting(3))
        gate.hold([])
        assert (study.result().failures, adaptive.minimum) == (0, 0)


def test_an_executors_options_hold(begin, tmp_path):
    gate = Gate(tmp_path, held=[0])
    with cluster(1, threads=4, resources={"licence": 2}) as client:
        study = begin(client.get_executor(resources={"licence": 2}), 3, path=tmp_path / "a.db")
        await_(lambda: gate.waiting(1))
        (worker,) = client.cluster.workers.values()
        assert worker.state.available_resources == {"licence": 0}
        assert len(askopt.Optimizer.load(tmp_path / "a.db").pending) == 1
        gate.hold([])
        assert study.result().evaluations == 3


def test_it_says_what_it_waits_for_until_the_time_limit(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(dask_pool, "QUIET_SECONDS", 0)
    options = {"budget": 3, "time_limit": 3, "path": tmp_path / "a.db"}
    with cluster(1) as client, pytest.raises(askopt.NoResultError):
        minimize(sum, SQUARE, executor=client.get_executor(resources={"GPU": 1}), **options)
    assert "Waiting for Dask workers with {'resources': {'GPU': 1}}" in capsys.readouterr().err
    assert len(askopt.Optimizer.load(tmp_path / "a.db").abandoned) == 1


def test_a_result_that_is_lost_with_its_worker_does_not_block():
    with cluster(1) as client:
        pool = dask_pool.DaskPool(FunctionTask(sum), dask_pool.Reach(client), 1, print)
        pool.submit(candidate := askopt.Optimizer(SQUARE).ask(1)[0])
        await_(pool._ended.qsize)
        client.cluster.scheduler.loop.add_callback(
            client.cluster.scheduler.remove_worker, min(client.nthreads()), stimulus_id="test"
        )
        await_(lambda: not next(iter(pool._running)).done())
        assert pool.finished(wait=True) == []
        client.cluster.scale(2)
        ((_, outcome),) = await_(lambda: pool.finished(wait=True))
    assert outcome.value == sum(candidate.x)


def test_a_connection_that_closes_after_its_cluster_prints_nothing(monkeypatch):
    from distributed import LocalCluster

    logger, log, close = logging.getLogger("distributed"), io.StringIO(), LocalCluster.close

    def close_and_report(self):
        close(self)
        logger.getChild("batched").info("Batched Comm Closed")

    monkeypatch.setattr(LocalCluster, "close", close_and_report)
    monkeypatch.setattr(logger, "handlers", [logging.StreamHandler(log)])
    with reaching(Cluster(), workers=1, left=1, say=print):
        pass
    assert not log.getvalue()
    logger.info("the user's own cluster")
    assert log.getvalue() == "the user's own cluster\n"
