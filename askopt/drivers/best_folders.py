"""With keep = "failed", a run that succeeds keeps its folder only while it is the best."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from askopt.drivers.programs.processes.run_folder import WHILE_BEST
from askopt.drivers.programs.solver import Solver
from askopt.study.results.log import OUTDATED
from askopt.study.study import Study


class BestFolders:
    """Removes the folders of beaten runs. A worker cannot, since it does not know the others."""

    def __init__(self, solver: Solver | None) -> None:
        self._parent = solver.policy.folder if solver and solver.policy.keep == "failed" else None
        self._read, self._held = 0, set[int]()

    def tidy(self, study: Study) -> None:
        """Keep the folder of the best run, or those of the front, of each set-up."""
        if not self._parent or study.run.problem.noisy:
            return
        with study.reading():
            log = study.run.ledger.log
            rows = self._held.union(range(self._read, len(log)))
            front = log.front().tolist() if log.problem.n_objectives > 1 else []
            self._held = rows.intersection([log.best(), *front])
            beaten = (row for row in rows - self._held if log.unfit.get(row) != OUTDATED)
            folders = (log.details[row].folder for row in beaten if row in log.details)
            names = {Path(folder).name for folder in folders if folder}
            is_first, self._read = not self._read, len(log)
        with suppress(OSError):
            for name in names.intersection(os.listdir(self._parent)) if is_first else names:
                if (self._parent / name / WHILE_BEST).is_file():  # one kept with "all" stays
                    shutil.rmtree(self._parent / name, ignore_errors=True)
