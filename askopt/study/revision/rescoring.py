"""Scoring the recorded runs under other goals.

A number that has a meaning only under some goals is shelved, and serves whenever they return: the
f, ineq, eq and residuals that were told as such, and a calculated output that cannot be worked out.
"""

from typing import Any

import attrs
import numpy as np

from askopt.core import Floats, Problem, checks
from askopt.core.expressions.parser import CONSTANTS
from askopt.core.goals import RESIDUALS, Goals, Source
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
        return attrs.evolve(rows, unfit={}), None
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
        formulas, fit = old.goals.formulas, new.goals.fit
        inputs = {*formulas.texts, *old.names, *CONSTANTS}
        self._ingredients = {name: formulas.sources([name]) - inputs for name in formulas.texts}
        self._moved = {
            name: each.x
            for name, each in old.goals.fit.items()
            if each.x is not None and not np.array_equal(each.x, getattr(fit.get(name), "x", ()))
        }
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
                shelved[_residuals_key(goals)] = row[old.layout.residuals].tolist()
            if goals.by_name and not named:  # format 1 has a program's outputs in the note
                named = {name: own[name] for name in goals.numbers} | noted
            elif goals.source is Source.DEFAULT and old.names_its_objectives:
                named |= {
                    name: own[name] for name in goals.objectives if name not in new.objectives
                }
        for name in named.keys() & self._ingredients.keys():
            if not self._ingredients[name] <= named.keys():
                shelved[_definition(goals, name)] = named[name]
        named = {name: value for name, value in named.items() if name not in self._ingredients}
        for name, x in self._moved.items():  # bare values belong to the x of that time
            if np.shape(named.get(name, 0)) == x.shape:
                named[name] = np.array(sorted(zip(x, named[name], strict=True))).T.tolist()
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
        goals = self._new.goals
        keys = {name: _definition(goals, name) for name in goals.formulas.texts}
        used = goals.formulas.sources([*goals.outputs, *keys]) - keys.keys()
        keys[RESIDUALS] = RESIDUALS
        outputs = {name: value for name, value in spare.items() if name in used}
        outputs |= {name: shelved[key] for name, key in keys.items() if key in shelved} | named
        return scored(self._new, outputs, known_params(self._new, x))

    def _by_columns(self, named: Table, shelved: Table, noted: Table) -> Scored:
        new, told = self._new, []
        for kind, (names, _) in _parts(new).items():
            own = shelved.get(kind, {})
            if kind == "f":
                own = noted | named | own | {n: own[w] for n, w in self._was.items() if w in own}
            elif len(own) != len(names) and names == constraint_names(kind, len(names)):
                own = {}  # without names, nothing says which of them have stayed
            if kind == "f" and new.n_residuals:
                values = shelved.get(_residuals_key(new.goals)) or shelved.get(RESIDUALS, [])
                names, own = (
                    (RESIDUALS,),
                    {RESIDUALS: values} if len(values) == new.n_residuals else {},
                )
            for name in (name for name in names if name not in own):
                raise Lacking(name, name)
            told.append([own[name] for name in names])
        return as_scored(new, named, told_rows(new, 1, *told))


def _parts(problem: Problem) -> dict[str, tuple[tuple[str, ...], slice]]:
    layout = problem.layout
    return {
        "f": (problem.objective_names, layout.objectives),
        "ineq": (problem.ineq_names, layout.ineq),
        "eq": (problem.eq_names, layout.eq),
    }


def _definition(goals: Goals, name: str) -> str:
    return f"{name} = {goals.formulas.inlined(goals.formulas.texts[name])}"


def _residuals_key(goals: Goals) -> str:
    parts = [(m.value.tolist(), m.sigma.tolist()) for m in goals.fit.values()]
    return f"{RESIDUALS} {digest(parts)}" if parts else RESIDUALS


def _numbers(note: Any) -> Table:
    return {n: v for n, v in note.items() if checks.is_number(v)} if isinstance(note, dict) else {}
