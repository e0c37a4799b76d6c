"""Jobs that share a study, and the [dask] table."""

import json
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from threading import Barrier

import pytest

import askopt
from askopt.cli import stepping
from askopt.cli.study_toml import read_study
from askopt.study.storage.file import StudyFile
from askopt.study.storage.stored_study import StoredStudy
from tests.drivers.workers.gated import await_
from tests.support import SQUARE


@pytest.mark.parametrize(
    ("log", "reason"),
    [
        ("The solution diverged.", "did not converge"),
        ("mass = 1\nstress = diverged\nsag = 1", "diverged"),
        ("mass = 1\nstress = ********\nsag = 1", "overflow"),
    ],
)
def test_a_log_of_a_failed_run_is_a_failure(shell, log, reason):
    shell.ask()
    Path("log").write_text(log)
    shell("tell study.toml 0 --from log")
    assert reason in shell.rows()[0]["reason"]


def test_a_log_without_outputs_is_a_failure_once_the_set_up_has_worked(shell):
    shell.ask("-n 2")
    Path("log").write_text("Reading the mesh")
    assert "use --failed" in shell("tell study.toml 0 --from log", status=2)
    shell("tell study.toml 1 mass=1 stress=1 sag=1")
    shell("tell study.toml 0 --from log")
    assert "no value for" in shell.rows()[1]["reason"]


def test_of_two_that_ask_for_an_old_candidate_one_gets_it(shell, monkeypatch):
    shell.ask()
    together, printed = Barrier(2), []
    with closing(StudyFile("study.db")) as file, file.transaction(write=True):
        file.set_pending([file.pending()[0]._replace(since=1.5)])
    real = StoredStudy.release_where

    def release(stored, chosen):
        """Both have opened the study, and the second goes on once the first has its candidate."""
        if together.wait(60):
            await_(lambda: printed)
        return real(stored, chosen)

    monkeypatch.setattr(StoredStudy, "release_where", release)
    monkeypatch.setattr(stepping, "print", printed.append, raising=False)
    options = Namespace(study=Path("study.toml"), revise=False, again=[], older_than=3600, n=None)
    options.keep_results = False
    with ThreadPoolExecutor(2) as jobs:
        list(jobs.map(stepping.ask, [options] * 2))
    assert [json.loads(line)["id"] for line in printed] == [0, 1]


def test_jobs_that_start_together_run_a_design_once(tmp_path):
    jobs = [askopt.Optimizer(SQUARE, askopt.SRDE(), path=tmp_path / "a.db") for _ in range(2)]
    for job in jobs:
        job.enqueue([0.5, 0.5])
    jobs[0].enqueue([0.5, 0.5])  # its own second wish
    assert (jobs[1].ask(4).x == 0.5).all(axis=1).tolist() == [True, True, False, False]


def test_a_queue_is_named_in_any_way(shell):
    shell.edit("# [dask]", '[dask]\nCluster = "SLURMCluster"\njobs = 4\nlog-directory = "a"')
    cluster = read_study(Path("study.toml")).cluster
    assert (cluster.queue, cluster.jobs, cluster.settings) == ("SLURM", 4, {"log_directory": "a"})


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('cluster = "slrum"', "Did you mean 'SLURM'"),
        ('cluster = "slurm"\nlocal = true', "exactly one of"),
        ("jobs = 4", "exactly one of"),
        ('walltime = "1:00:00"', 'need cluster = "slurm"'),
        ('adress = "x"', "Did you mean 'address'"),
        ('cluster = "pbs"\njobs = 0', "dask.jobs must be"),
        ('cluster = "pbs"\nmemory = 4', "with a unit"),
        pytest.param('cluster = "slurm"\nwaltime = 9', "mean 'walltime'", marks=pytest.mark.slow),
        pytest.param('cluster = "slurm"', "needs the memory", marks=pytest.mark.slow),
    ],
)
def test_a_slip_in_the_dask_table_is_named(shell, table, message):
    shell.edit("# [dask]", f"[dask]\n{table}")
    assert message in shell("run study.toml", status=2)
