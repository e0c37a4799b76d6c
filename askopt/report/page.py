"""A study as one HTML page that needs no other file and no network."""

import time
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from askopt.core import Floats, import_extra
from askopt.report import failures, tables
from askopt.report.figures import Figures
from askopt.report.fit import fit_section
from askopt.report.summary import origin, tallies, unsearched
from askopt.study import History, Result, log_of
from askopt.study.explanation import words
from askopt.study.explanation.surroundings import Finding
from askopt.study.results.front import rows_of
from askopt.study.results.outputs import output_columns
from askopt.study.results.result import headline
from askopt.study.run import Run

# How every page of ours begins, so that no other file is taken for one.
OPENING = '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n<meta name="viewport" '
MAX_FRONT, MAX_SLOPES = 300, 30


def page(run: Run, title: str, remarks: Sequence[str] = (), refresh: float | None = None) -> str:
    """Describe a study. With `refresh`, a browser loads the page again after so many seconds."""
    template, result, history = _template(), run.result(), History(run.ledger.log)
    columns = output_columns(run.ledger.log)
    figures = Figures(history, columns) if len(history) else None
    gatherings, telling = failures.whereabouts(history)
    return OPENING + str(
        template.render(
            title=title,
            refresh=refresh,
            written=tables.date(time.time()),
            facts=_facts(run) | tables.times(history),
            remarks=[*remarks, *unsearched(run)],
            problem=run.problem,
            figures=figures,
            causes=failures.causes(history),
            gatherings=gatherings,
            plane=figures.plane(*telling) if figures and len(telling) > 1 else None,
            runs=tables.runs(history, columns, tables.notable_rows(history)),
            count=len(history),
            **(_about(result, figures, columns) if result and figures else {}),
        )
    )


@cache
def _template() -> Any:
    jinja = import_extra("jinja2", "ui", "The report")
    loader = jinja.PackageLoader("askopt.report")
    environment = jinja.Environment(
        loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(shown=words.shown)
    return environment.get_template("page.html")


def _facts(run: Run) -> dict[str, str]:
    ledger, budget = run.ledger, run.settings.budget
    return {
        "status": run.status(),
        "evaluations": f"{ledger.evaluations:,}" + (f" of {budget:,}" if budget else ""),
    } | {name: f"{count:,}" for name, count in tallies(run).items() if count or name == "failed"}


def _about(result: Result, figures: Figures, columns: Mapping[str, Floats]) -> dict[str, Any]:
    history = result.history
    parts: dict[str, Any] = {
        "result": result,
        "origin": origin(result),
        "explanation": result.explanation,
        "headline": headline(result),
        "design": tables.design(result),
        "outputs": tables.outputs(result),
        "slopes": _slopes(result),
        "group": tables.best_group(result, columns) if len(result.best_group) > 1 else None,
        "fit": fit_section(result) if len(result.residuals) else None,
    }
    if history.problem.n_objectives > 1 and result.front:
        balanced = log_of(history).best() or 0
        rows = rows_of(result.front.spread(MAX_FRONT))
        rows = rows if balanced in rows else np.append(rows, balanced)
        table = tables.runs(history, columns, rows)
        parts |= {"front": figures.front(rows), "designs": table, "balanced": balanced}
    return parts


def _slopes(result: Result) -> list[tuple[str, list[tuple[str, Finding, float, str]]]]:
    """Give each output's label, and for each variable its slope, its effect and their unit."""
    explanation, units, charts = result.explanation, result.history.problem.goals.units, []
    for name, slopes in list(explanation.notable_slopes.items())[:MAX_SLOPES]:
        effects, bars = explanation.effects[name], []
        for variable in explanation.variables:
            unit = units.get(name, "")
            unit += f"{'/' if unit else 'per '}{units[variable]}" if variable in units else ""
            bars.append((variable, slopes[variable], effects.get(variable, 0.0), unit))
        if len(bars) > MAX_SLOPES:
            bars = sorted(bars, key=lambda bar: -abs(bar[2]))[:MAX_SLOPES]
        charts += [(name, bars)] * bool(bars)
    return charts
