"""Keeping the report's page fresh while `askopt run` runs."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

from askopt.cli.reporting import title_of, write_page
from askopt.cli.study_toml import StudyToml
from askopt.report.page import OPENING, page
from askopt.study import Optimizer, study_of

PAUSE_SECONDS = 2.0  # at least, between two pages
REFRESH_SECONDS = 5  # between a browser's looks
SHARE = 0.02  # of the time that may go into the page, during which results wait


@contextmanager
def live_page(study: StudyToml, optimizer: Optimizer) -> Iterator[None]:
    """Write the page whenever there is news and time for it, and once more at the end.

    A thread does, so that the page does not wait for the next result, which may be hours away.
    """
    ended, writer = threading.Event(), _Writer(study, optimizer)

    def follow() -> None:
        pause = PAUSE_SECONDS
        while not ended.wait(pause):
            writer.write(REFRESH_SECONDS)
            pause = max(PAUSE_SECONDS, writer.seconds / SHARE)

    thread = threading.Thread(target=follow, name="askopt page", daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
        writer.write(None)


class _Writer:
    """It gives up at the first trouble, since no page is worth a study."""

    def __init__(self, study: StudyToml, optimizer: Optimizer) -> None:
        self._title, self._study = title_of(study.path), study_of(optimizer)
        self._target, self._works = study.path.with_suffix(".html"), bool(find_spec("jinja2"))
        self._shown: object = None
        self.seconds = 0.0  # for which the last look held the study up, by the clock

    def write(self, refresh: int | None) -> None:
        self.seconds = 0.0
        if not self._works:
            return
        try:
            # The lock alone, since taking in other processes' results is the loop's to do.
            with self._study.lock:
                run, began = self._study.run, time.monotonic()
                if (state := (len(run.ledger.log), run.ledger.issued, refresh)) == self._shown:
                    return
                text = page(run, self._title, (), refresh)
                self.seconds = time.monotonic() - began
            if self._target.exists() and not self._is_ours():
                raise FileExistsError("a file of that name is no report of askopt's")
            write_page(self._target, text)
            self._shown = state
        except Exception as error:
            self._works = False
            print(f"askopt: {self._target} is not kept up to date: {error}.", file=sys.stderr)

    def _is_ours(self) -> bool:
        with self._target.open("rb") as file:
            return file.read(len(OPENING)) == OPENING.encode()
