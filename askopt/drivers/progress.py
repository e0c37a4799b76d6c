"""The progress bar."""

import sys
import time
from importlib.util import find_spec
from typing import Any

from askopt.core.errors import import_extra
from askopt.study.optimizer import Optimizer

REFRESH_SECONDS = 0.1


class ProgressBar:
    """Shows the count, the best value and the failures on standard error.

    With `wanted=None` it shows only on a terminal, and only where tqdm is installed.
    """

    def __init__(self, optimizer: Optimizer, wanted: bool | None) -> None:
        if wanted is None:
            wanted = bool(sys.stderr and sys.stderr.isatty() and find_spec("tqdm"))
        self._optimizer = optimizer
        self._bar: Any = None
        self._shown_at = 0.0
        if wanted:
            tqdm = import_extra("tqdm", "ui", "The progress bar").tqdm
            self._bar = tqdm(total=optimizer.budget, unit="eval", dynamic_ncols=True)

    def update(self) -> None:
        """Redraw the bar, unless it was drawn a moment ago."""
        if self._bar is not None and time.monotonic() - self._shown_at >= REFRESH_SECONDS:
            self._draw()

    def close(self) -> None:
        """Draw the final state, and end the line."""
        if self._bar is not None:
            self._draw()
            self._bar.close()

    def _draw(self) -> None:
        optimizer, result = self._optimizer, self._optimizer.result
        if result is None:
            best = "no result yet"
        elif result.feasible:
            best = f"best {result.f:.6g}"
        else:
            best = f"infeasible by {result.violation:.3g}"
        self._bar.set_postfix_str(f"{best}, {optimizer.failures} failed", refresh=False)
        self._bar.update(optimizer.evaluations - self._bar.n)
        self._shown_at = time.monotonic()
