"""Reaching a Dask cluster."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from askopt.core import WorkerError, import_extra

CONNECT_SECONDS = 30


@contextmanager
def dask_client(address: str | None, scheduler_file: Path | None, workers: int) -> Iterator[Any]:
    """Connect to a scheduler, or else start a local cluster of `workers` on loopback."""
    distributed = import_extra("distributed", "dask", "A Dask cluster")
    with ExitStack() as stack:
        if scheduler_file and not scheduler_file.is_file():  # Dask would wait for it for ever
            raise WorkerError(f"{scheduler_file} does not exist. Start the Dask scheduler first.")
        if not (address or scheduler_file):
            address = stack.enter_context(
                distributed.LocalCluster(
                    n_workers=workers,
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address="127.0.0.1:0",
                    scheduler_kwargs={"dashboard": False},
                    silence_logs=logging.CRITICAL,
                )
            )
        try:
            client = distributed.Client(
                address,
                scheduler_file=scheduler_file and str(scheduler_file),
                timeout=CONNECT_SECONDS,
                set_as_default=False,
            )
        except (OSError, ValueError) as error:
            raise WorkerError(
                f"No Dask scheduler answered at {address or scheduler_file} ({error}). Check the "
                "address, and that the scheduler is running."
            ) from error
        yield stack.enter_context(client)
