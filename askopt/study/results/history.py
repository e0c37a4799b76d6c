"""A study's log as users see it: named columns."""

from collections.abc import Container
from copy import deepcopy
from os import PathLike
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np
from numpy.typing import NDArray

from askopt.core import Choice, Floats, Integer, Mask, Problem, import_extra
from askopt.core.goals import Source
from askopt.study.results import csv_writer
from askopt.study.results.log import ADDED, Log
from askopt.study.results.outputs import output_columns
from askopt.study.results.set_ups import SET_UP, UNNAMED

if TYPE_CHECKING:
    import pandas

OWN_COLUMNS = (
    "id",
    "f",
    "violation",
    "feasible",
    "front",
    "fits",
    "failed",
    "source",
    "reason",
    "info",
)


class History:
    """Every finished evaluation and added result, in the order they came, as columns.

    It is a live view, and each column is a fresh copy: read it once, not once per row.
    """

    def __init__(self, log: Log) -> None:
        self._log = log

    def __len__(self) -> int:
        return len(self._log)

    def __repr__(self) -> str:
        return f"<History of {len(self)} results, {len(self._log.reasons)} failed>"

    @property
    def problem(self) -> Problem:
        """The problem, for the names of the columns."""
        return self._log.problem

    @property
    def id(self) -> NDArray[np.int64]:
        """The candidates' ids, and −1 for a result that was added."""
        return self._log.ids(0, len(self))

    @property
    def x(self) -> Floats:
        """The points that were run, of shape (rows, n)."""
        return self._log.x(0, len(self))

    @property
    def f(self) -> Floats:
        """The objective in the user's sign, and NaN for a failure. Several have a column each."""
        return np.asarray(self.problem.layout.f(self._outputs()))

    @property
    def ineq(self) -> Floats:
        """The inequality constraints, one column each."""
        return self._outputs()[:, self.problem.layout.ineq]

    @property
    def eq(self) -> Floats:
        """The equality constraints, one column each."""
        return self._outputs()[:, self.problem.layout.eq]

    @property
    def residuals(self) -> Floats:
        """The residuals of a fit, one column each."""
        return self._outputs()[:, self.problem.layout.residuals]

    @property
    def outputs(self) -> dict[str, Floats]:
        """Each output that is a number, by name, and NaN in the rows that lack it."""
        table, goals = output_columns(self._log), self.problem.goals
        hidden = goals.outputs_at(self._outputs().T) if goals.source is Source.SCORED else ()
        return {name: values for name, values in table.items() if name not in hidden}

    @property
    def set_up(self) -> list[str]:
        """The fingerprint of each row's set-up: its label, a program's digest, or both."""
        return list(map(self._log.set_up, range(len(self))))

    @property
    def violation(self) -> Floats:
        """The sum of each positive ineq and each |eq| beyond its tolerance; NaN for a failure."""
        return np.where(self.failed, np.nan, self.problem.layout.standing(self._outputs())[0])

    @property
    def feasible(self) -> Mask:
        """Which rows succeeded, fit the problem and meet every constraint."""
        return np.equal(self.violation, 0) & self.fits

    @property
    def fits(self) -> Mask:
        """Which rows can be the best: they are of today's set-up, have the outputs that the goals
        need, are within the bounds and steps, and meet the requirements.
        """
        return self._log.fits(0, len(self))

    @property
    def failed(self) -> Mask:
        """Which rows failed."""
        return self.problem.layout.failed(self._outputs())

    @property
    def front(self) -> Mask:
        """Which rows are feasible, and beaten by no other feasible row."""
        return np.isin(np.arange(len(self)), self._log.front())

    @property
    def added(self) -> Mask:
        """Which rows came from `add`, and cost no budget."""
        return np.equal(self.id, ADDED)

    @property
    def best_f(self) -> Floats:
        """The best feasible value of each objective up to each row, and NaN before there is one."""
        layout = self.problem.layout
        costs = np.where(self.feasible[:, None], layout.costs(self._outputs()), np.nan)
        return np.asarray(layout.f(np.fmin.accumulate(costs) * layout.signs))

    @property
    def reason(self) -> list[str]:
        """Why each row failed, and "" for a success."""
        return [self._log.reasons.get(row, "") for row in range(len(self))]

    @property
    def source(self) -> list[str]:
        """What proposed each row: an algorithm or a part of one, or "add", "enqueue", "random" for
        a worker that would have been idle, "repeat" after a changed model, "reserve" at the end of
        a noisy run, or "explain".
        """
        return [self._log.sources.of(id) for id in self.id.tolist()]

    @property
    def info(self) -> list[Any]:
        """The note that was told with each row, or else its named outputs, or None."""
        notes = {row: each.numbers for row, each in self._log.details.items() if each.numbers}
        notes |= self._log.notes
        return [deepcopy(notes[row]) if row in notes else None for row in range(len(self))]

    def to_csv(self, file: str | PathLike[str] | TextIO) -> None:
        """Write the history as UTF-8 CSV.

        Text that a spreadsheet would run as a formula gets a leading apostrophe.

        Args:
            file: A path, or a text file that is open for writing.
        """
        csv_writer.write_csv(columns(self), file)

    def to_dataframe(self) -> "pandas.DataFrame":
        """Give the history as a pandas table. It needs the `pandas` extra."""
        import_extra("pandas", "pandas", "to_dataframe()")
        import pandas

        return pandas.DataFrame(columns(self))

    def _outputs(self) -> Floats:
        return self._log.outputs()


def log_of(history: History) -> Log:
    """Give the record behind a history."""
    return history._log


def columns(history: History, *, with_f: bool = True) -> dict[str, Any]:
    """Name every column. Where the goals are stated by name, `with_f` adds f beside its output.

    Variables and outputs keep their names, and a name that clashes with theirs gets a trailing _.
    """
    problem, outputs, table = history.problem, history.outputs, dict[str, Any]()
    goals, is_stated = problem.goals, problem.goals.source is Source.STATED

    def put(name: str, values: Any, taken: Container[str] = outputs) -> None:
        while name in table or name in problem.names or name in taken:
            name += "_"
        table[name] = values

    put("id", history.id)
    for name, variable, values in zip(problem.names, problem.variables, history.x.T, strict=True):
        if isinstance(variable, Choice):
            options = [*variable.options, *history._log.retired.get(name, ())]
            table[name] = [options[int(value)] for value in values]
        else:
            table[name] = (
                values.astype(np.int64)
                if isinstance(variable, Integer) and not (values % 1).any()
                else values
            )
    names = problem.objective_names + problem.ineq_names + problem.eq_names
    own = () if is_stated else list(zip(names, history._outputs().T, strict=False))
    if is_stated and with_f and problem.n_objectives == 1 and "f" not in outputs:
        put("f", history.f)
    shown = {*names, *goals.numbers * (goals.source is Source.DEFAULT)} if own else ()
    for name, values in [*own, *(each for each in outputs.items() if each[0] not in shown)]:
        put(name, values, ())
    fits = ["fits"] * (not history.fits.all())
    front = ["front"] * (problem.n_objectives > 1)
    for name in ("violation", "feasible", *front, *fits, "failed", "source", "reason"):
        put(name, getattr(history, name))
    notes = history.info  # one that only repeats the outputs is left out
    put("info", [None if is_stated and _repeats(note, outputs) else note for note in notes])
    if set(set_ups := history.set_up) - {UNNAMED}:
        put(SET_UP, set_ups)
    return table


def _repeats(note: Any, outputs: Container[str]) -> bool:
    return isinstance(note, dict) and bool(note) and all(name in outputs for name in note)
