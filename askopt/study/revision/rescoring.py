"""Scoring the recorded runs under other goals.

A number that has a meaning only under some goals is shelved, and serves whenever they return: the
f, ineq, eq and residuals that were told as such, and a calculated output that cannot be worked out.
"""

from typing import Any

import attrs
import numpy as np

from askopt.core import OBJECTIVE, Floats, Problem, checks
from askopt.core.expressions.parser import CONSTANTS
from askopt.core.goals import RESIDUALS, Goals, Series, Source
from askopt.core.goals.statement import constraint_names
from askopt.core.problem import known_params
from askopt.core.scoring import Lacking, Scored, as_scored, scored, told_rows
from askopt.study.results.log import UNSCORED, Details, Rows
from askopt.study.results.set_ups import digest

Table = dict[str, Any]


def rescored(rows: Rows, old: Problem, new: Problem) -> tuple[Rows, str | None]:
    """Score rows whose points are in the terms of `new`. Also name an output that some lack."""
    is_whole = old.layout.failed(rows.outputs).sum() == len(rows.reasons)
    if old.goals == new.goals and is_whole and not new.goals.score:
        outputs, done = rows.outputs, ~old.layout.failed(rows.outputs)
        if old.loss is not new.loss:
            outputs = outputs.copy()
            outputs[done, OBJECTIVE] = new.loss.misfit(outputs[done, new.layout.residuals])
        return attrs.evolve(rows, outputs=outputs, unfit={}), None
    scorer, outputs = _Scorer(rows, old, new), np.full((len(rows.ids), new.n_outputs), np.nan)
    reasons, details, unfit, lack = dict(rows.reasons), dict(rows.details), {}, None
    for row, x in enumerate(rows.x):
        known, noted = details.get(row, Details()), _numbers(rows.notes.get(row))
        if row in reasons and not (known.named or known.shelved):  # it gave no outputs
            continue
        reasons.pop(row, None)
        named, shelved = scorer.facts(rows.outputs[row], known, noted)
        try:
            named, outputs[row], fault = scorer.scored(named, shelved, noted, x)
            reasons |= {row: str(fault)} if fault else {}
        except Lacking as error:
            unfit[row], lack = UNSCORED, lack or error.name
        details[row] = known._replace(named=named or None, shelved=shelved or None)
    return attrs.evolve(rows, outputs=outputs, reasons=reasons, unfit=unfit, details=details), lack


class _Scorer:
    def __init__(self, rows: Rows, old: Problem, new: Problem) -> None:
        self._old, self._new = old, new
        formulas = old.goals.formulas
        inputs = {*formulas.texts, *old.names, *CONSTANTS}
        self._ingredients = {name: formulas.sources([name]) - inputs for name in formulas.texts}
        self._old_keys, self._keys = _definitions(old.goals), _definitions(new.goals)
        self._used = new.goals.formulas.sources([*new.goals.outputs, *self._keys]) - {*self._keys}
        self._keys[RESIDUALS] = RESIDUALS
        self._residuals = _residuals_key(old.goals), _residuals_key(new.goals)
        # An objective without a name is the one that has a new name in its place.
        recorded = {name for note in rows.notes.values() for name in _numbers(note)}
        recorded.update(*(each.named or () for each in rows.details.values()))
        known = {*recorded, *old.objective_names, *old.ineq_names, *old.eq_names}
        by_place = not (old.names_its_objectives and new.names_its_objectives)
        pairs = zip(old.objective_names, new.objective_names, strict=False)
        self._was = {
            now: was
            for was, now in (pairs if by_place and old.n_objectives <= new.n_objectives else ())
            if now not in known and was not in new.objective_names
        }

    def facts(self, row: Floats, details: Details, noted: Table) -> tuple[Table, Table]:
        """Give a run's outputs and its shelf, without what the old goals have worked out."""
        old, goals, new = self._old, self._old.goals, self._new.goals
        named, shelved = dict(details.named or {}), dict(details.shelved or {})
        if not old.layout.failed(row):
            own = goals.outputs_at(row.tolist())
            if not goals.source is new.source is Source.STATED:
                for kind, (names, part) in _parts(old).items():
                    columns = dict(zip(names, row[part].tolist(), strict=True))
                    shelved[kind] = shelved.get(kind, {}) | columns
            if old.n_residuals and not (named and goals.by_name):
                shelved[self._residuals[0]] = row[old.layout.residuals].tolist()
            if goals.by_name and not named:  # format 1 has a program's outputs in the note
                named = {name: own[name] for name in goals.numbers} | noted
            elif goals.source is Source.DEFAULT and old.names_its_objectives:
                named |= {n: own[n] for n in goals.objectives if n not in new.objectives}
        for name in named.keys() & self._ingredients.keys():
            if not self._ingredients[name] <= named.keys():
                shelved[self._old_keys[name]] = named[name]
        named = {name: value for name, value in named.items() if name not in self._ingredients}
        for name in named.keys() & goals.fit.keys():
            named[name] = _with_its_x(named[name], goals.fit[name], new.fit.get(name))
        return named, shelved

    def scored(self, named: Table, shelved: Table, noted: Table, x: Floats) -> Scored:
        """Score what `facts` gave. The numbers in the run's note stand in for outputs."""
        goals = self._new.goals
        if goals.source is Source.STATED:
            told = {n: v for kind in ("eq", "ineq", "f") for n, v in shelved.get(kind, {}).items()}
            return self._by_name(named, shelved, told | noted, x)
        if (goals.by_name or goals.score) and (named or noted):
            try:
                return self._by_name(named or noted, shelved, {}, x)
            except Lacking:
                if named:
                    raise
        return self._by_columns(named, shelved, noted)

    def _by_name(self, named: Table, shelved: Table, spare: Table, x: Floats) -> Scored:
        outputs = {name: value for name, value in spare.items() if name in self._used}
        outputs |= {name: shelved[key] for name, key in self._keys.items() if key in shelved}
        return scored(self._new, outputs | named, known_params(self._new, x))

    def _by_columns(self, named: Table, shelved: Table, noted: Table) -> Scored:
        new, f = self._new, shelved.get("f", {})
        if new.n_residuals:
            values = shelved.get(self._residuals[1]) or shelved.get(RESIDUALS, [])
            if len(values) != new.n_residuals:
                raise Lacking(RESIDUALS, RESIDUALS)
        else:
            renamed = {now: f[was] for now, was in self._was.items() if was in f}
            values = _picked(noted | named | f | renamed, new.objective_names)
        constraints = []
        for kind, names in (("ineq", new.ineq_names), ("eq", new.eq_names)):
            own = shelved.get(kind, {})
            # Without names, nothing says which of them have stayed.
            is_unclear = len(own) != len(names) and names == constraint_names(kind, len(names))
            constraints.append(_picked({} if is_unclear else own, names))
        return as_scored(new, named, told_rows(new, 1, values, *constraints))


def _with_its_x(output: Any, old: Series, new: Series | None) -> Any:
    """Bare values belong to the x of their time. Make them a curve, if those have changed."""
    if np.ndim(output) != 1 or (x := old.x_of(len(output))) is None:
        return output
    now = new.x_of(len(x)) if new else None
    if now is not None and np.array_equal(x, now, equal_nan=True):
        return output
    curve = np.array([x, output])[:, ~np.isnan(x)]
    ordered = np.unique(curve, axis=1)
    is_a_loop = not np.diff(ordered[0]).all() or (new and new.x is None)
    return curve if is_a_loop else ordered


def _picked(table: Table, names: tuple[str, ...]) -> list[float]:
    for name in (name for name in names if name not in table):
        raise Lacking(name, name)
    return [table[name] for name in names]


def _parts(problem: Problem) -> dict[str, tuple[tuple[str, ...], slice]]:
    layout = problem.layout
    return {
        "f": (problem.objective_names, layout.objectives),
        "ineq": (problem.ineq_names, layout.ineq),
        "eq": (problem.eq_names, layout.eq),
    }


def _definitions(goals: Goals) -> dict[str, str]:
    texts = goals.formulas.texts.items()
    return {name: f"{name} = {goals.formulas.inlined(text)}" for name, text in texts}


def _residuals_key(goals: Goals) -> str:
    parts = [series.digest for series in goals.fit.values()]
    return f"{RESIDUALS} {digest(parts)}" if parts else RESIDUALS


def _numbers(note: Any) -> Table:
    return {n: v for n, v in note.items() if checks.is_number(v)} if isinstance(note, dict) else {}
