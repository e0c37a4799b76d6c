"""With keep = "failed", a run that succeeds keeps its folder only while it is the best."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from askopt.drivers.programs.processes.run_folder import WHILE_BEST
from askopt.drivers.programs.program import Program
from askopt.study import Optimizer


class BestFolders:
    """Removes the folders of beaten runs. A worker cannot, since it does not know the others."""

    def __init__(self, program: Program | None) -> None:
        self._parent = program._folder if program and program._keep == "failed" else None
        self._read, self._held = 0, set[int]()

    def tidy(self, optimizer: Optimizer) -> None:
        """Keep the folder of the best run, or those of the front."""
        if not self._parent or optimizer.problem.noisy:
            return
        with optimizer._reading():
            log = optimizer._run.ledger.log
            rows = self._held.union(range(self._read, len(log)))
            front = log.front().tolist() if log.problem.n_objectives > 1 else []
            self._held = rows.intersection([log.best(), *front])
            folders = (log.details[row].folder for row in rows - self._held if row in log.details)
            names = {Path(folder).name for folder in folders if folder}
            is_first, self._read = not self._read, len(log)
        with suppress(OSError):
            for name in names.intersection(os.listdir(self._parent)) if is_first else names:
                discard(self._parent / name)


def discard(folder: Path) -> None:
    """Remove a folder if it was kept only for being the best. One kept with "all" stays."""
    if (folder / WHILE_BEST).is_file():
        shutil.rmtree(folder, ignore_errors=True)
