"""Reaching a Dask cluster, or starting one: on this machine, or through a job queue."""

import inspect
import logging
import math
import os
import shlex
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import attrs

from askopt.core import InputError, WorkerError, checks, import_extra
from askopt.drivers.signals import terminating_cleanly
from askopt.drivers.workers.dask_pool import Reach
from askopt.drivers.workers.job_queue import JobQueue

CONNECT_SECONDS = 30
QUEUES = ("SLURM", "PBS", "SGE", "LSF", "HTCondor", "Moab", "OAR")
# Every death of a worker restarts all that it ran, so a suspect is run apart after the second.
SCHEDULER = {"dashboard": False, "allowed_failures": 1}
NO_DASHBOARD = "127.0.0.1:0"  # Dask serves a few pages even without one
OURS = {"self", "name", "scheduler", "n_workers", "loop", "asynchronous", "job_cls"}


@attrs.frozen
class Cluster:
    """Where the Dask scheduler is, or the `queue` whose `jobs` get the `settings`.

    With none of them, a local cluster is started.
    """

    address: str | None = None
    scheduler_file: Path | None = None
    queue: str | None = None
    jobs: int | None = None
    settings: dict[str, Any] = attrs.Factory(dict)


@contextmanager
def reaching(
    cluster: Cluster, workers: int | None, left: int, say: Callable[[str], object]
) -> Iterator[Reach]:
    """Connect, for `left` evaluations. What is started here ends here, also on a signal."""
    distributed = import_extra("distributed", "dask", "A Dask cluster")
    address, file, jobs = cluster.address, cluster.scheduler_file, None
    with terminating_cleanly(), ExitStack() as stack:
        if file and not file.is_file():  # Dask would wait for it for ever
            raise WorkerError(f"{file} does not exist. Start the Dask scheduler first.")
        if not (address or file or "silence_logs" in cluster.settings):
            # A cluster's own silence ends before its last connections have closed, and reported it.
            stack.enter_context(distributed.utils.silence_logging_cmgr(logging.CRITICAL))
        if cluster.queue:
            address = stack.enter_context(started := _queue_cluster(cluster))
            jobs = JobQueue(started, _job_count(cluster, started, workers, left, say))
            stack.callback(jobs.close)
        elif not (address or file):
            address = stack.enter_context(
                distributed.LocalCluster(
                    n_workers=max(min(workers or os.cpu_count() or 1, left), 1),
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address=NO_DASHBOARD,
                    scheduler_kwargs=dict(SCHEDULER),
                    silence_logs=logging.CRITICAL,
                )
            )
        try:
            client = distributed.Client(
                address,
                scheduler_file=file and str(file),
                timeout=CONNECT_SECONDS,
                set_as_default=False,
            )
        except (OSError, ValueError) as error:
            raise WorkerError(
                f"No Dask scheduler answered at {address or file} ({error}). Check the "
                "address, and that the scheduler is running."
            ) from error
        yield Reach(stack.enter_context(client), jobs=jobs)


def _queue_cluster(cluster: Cluster) -> Any:
    on_ctrl_c = signal.getsignal(signal.SIGINT)
    jobqueue = import_extra("dask_jobqueue", "dask", f"A {cluster.queue} cluster")
    signal.signal(signal.SIGINT, on_ctrl_c)  # that import turns Ctrl-C into sys.exit()
    kind = getattr(jobqueue, f"{cluster.queue}Cluster")
    bases = [base for base in kind.job_cls.__mro__ if base.__module__.startswith("dask_jobqueue")]
    known = {
        name
        for base in (jobqueue.JobQueueCluster, *bases)
        for name, parameter in inspect.signature(base.__init__).parameters.items()
        if parameter.default is not parameter.empty
    } - OURS
    for key in (key for key in cluster.settings if key not in known):
        cure = checks.suggestion(key, [*known, "jobs"]) or f"See dask-jobqueue's {kind.__name__}."
        raise InputError(f"[dask] has the unknown key {key!r}. {cure}")
    import dask

    def configured(name: str) -> Any:
        return dask.config.get(f"jobqueue.{kind.job_cls.config_name}.{name}", None)

    # Without exec, a signal ends the job's shell first, and the queue may lose sight of the worker.
    defaults: dict[str, Any] = {
        "cores": 1,
        "python": f"exec {shlex.quote(sys.executable)}",
        "silence_logs": "critical",
        "shared_temp_directory": str(Path(cluster.settings["log_directory"]).parent),  # for keys
    }
    settings = {key: configured(key) or value for key, value in defaults.items()} | cluster.settings
    if not (settings.get("memory") or configured("memory")):
        raise InputError('[dask] needs the memory of each job, such as memory = "4GB".')
    try:
        scheduler = settings.get("scheduler_options", configured("scheduler-options") or {})
        settings["scheduler_options"] = SCHEDULER | {"dashboard_address": NO_DASHBOARD} | scheduler
        words = settings.get("worker_extra_args", configured("worker-extra-args") or [])
        quiet = ["--no-dashboard", "--dashboard-address", NO_DASHBOARD]  # a later word overrules
        return kind(**settings | {"worker_extra_args": quiet + words})
    except (AttributeError, OSError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"{kind.__name__} cannot start with this [dask] table: {error}") from error


def _job_count(
    cluster: Cluster, started: Any, workers: int | None, left: int, say: Callable[[str], object]
) -> int:
    """Ask for no job that would stand idle."""
    cores = started.new_spec["options"]["cores"]
    if not (cluster.jobs or workers):
        raise InputError("[dask] needs jobs, the number of jobs to keep in the queue.")
    if workers and cluster.jobs and math.ceil(workers / cores) < cluster.jobs:
        say(
            f"With workers = {workers}, only {math.ceil(workers / cores):,} of the "
            f"{cluster.jobs:,} jobs are submitted. Leave workers out to use them all."
        )
    needed = math.ceil(min(workers or left, left) / cores)
    return max(min(cluster.jobs or needed, needed), 1)
