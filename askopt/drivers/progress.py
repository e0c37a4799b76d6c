"""The progress bar."""

import sys
import time
from importlib.util import find_spec
from typing import Any

from askopt.core import import_extra
from askopt.study import Optimizer

REFRESH_SECONDS = 0.1
LOG_SECONDS = 10.0
BAR_WIDTH = 20


def say(text: object) -> None:
    """Speak on standard error."""
    print(f"askopt: {text}", file=sys.stderr, flush=True)


class ProgressBar:
    """Shows the count, the best value or the front's size, and the failures on standard error.

    With `wanted=None` it shows only on a terminal, and only where tqdm is installed; with `plain`
    too, it otherwise draws a simpler bar, or in a log, a line now and then.
    """

    def __init__(self, optimizer: Optimizer, wanted: bool | None, *, plain: bool = False) -> None:
        self._terminal = bool(sys.stderr and sys.stderr.isatty())
        self._plain = plain and wanted is None
        if wanted is None:
            wanted = self._terminal and bool(find_spec("tqdm"))
        self._optimizer = optimizer
        self._bar: Any = None
        self._interval = REFRESH_SECONDS if wanted or self._terminal else LOG_SECONDS
        self._shown_at, self._line = -LOG_SECONDS, ""
        if wanted:
            self._bar = import_extra("tqdm", "ui", "The progress bar").tqdm(
                total=optimizer.budget,
                initial=optimizer.evaluations,
                unit="eval",
                dynamic_ncols=True,
            )

    def update(self) -> None:
        """Redraw the bar, unless it was drawn a moment ago."""
        shown = self._bar is not None or self._plain
        if shown and time.monotonic() - self._shown_at >= self._interval:
            self._draw()

    def say(self, text: str) -> None:
        """Speak above the bar."""
        if self._bar is not None:
            self._bar.write(f"askopt: {text}", file=sys.stderr)
        else:
            print(end="\n" * bool(self._line and self._terminal), file=sys.stderr)
            say(text)

    def close(self) -> None:
        """Draw the final state, and end the line."""
        if self._bar is not None:
            self._draw()
            self._bar.close()
        elif self._plain and self._line:
            self._draw()
            print(end="\n" * self._terminal, file=sys.stderr)

    def _draw(self) -> None:
        optimizer, result = self._optimizer, self._optimizer.result
        if result is None:
            best = "no result yet"
        elif optimizer.problem.n_objectives > 1:
            lacking = f"no front yet (infeasible by {result.violation:.3g})"
            best = f"front of {len(result.front):,}" if result.feasible else lacking
        elif result.feasible:
            best = f"best {result.f:.6g} (feasible)"
        else:
            best = f"best {result.f:.6g} (infeasible by {result.violation:.3g})"
        summary, done = f"{best}, {optimizer.failures} failed", optimizer.evaluations
        self._shown_at = time.monotonic()
        if self._bar is not None:
            self._bar.set_postfix_str(summary, refresh=False)
            self._bar.update(done - self._bar.n)
            return
        total = optimizer.budget or done or 1
        line = f"[{'#' * (BAR_WIDTH * done // total):<{BAR_WIDTH}}] {done}/{total}, {summary}"
        if self._terminal:
            print(f"\r{line:<{len(self._line)}}", end="", file=sys.stderr, flush=True)
        elif line != self._line:
            print(line, file=sys.stderr, flush=True)
        self._line = line
