"""Why runs have failed, and where in the space."""

import math
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from askopt.core import Choice, Floats, Mask, Problem
from askopt.study import History, log_of
from askopt.study.explanation.words import run_name

MAX_CAUSES, MAX_REASON, MAX_VARIABLES, MAX_OPTIONS = 20, 3000, 200, 50
CHANCE = 0.01  # that failures which strike at random are said to gather somewhere


class Cause(NamedTuple):
    """How often a cause has struck, and the name and the whole reason of its latest run."""

    runs: int
    text: str
    latest: str = ""
    reason: str = ""


class Gathering(NamedTuple):
    """The `rows` of that part of one variable's range where failures are most common."""

    evidence: float
    column: int
    rows: Mask
    where: str


def causes(history: History) -> list[Cause]:
    """List the causes, the most common first."""
    counts, examples, ids = Counter[str](), dict[str, tuple[str, str]](), history.id
    for row, reason in log_of(history).reasons.items():
        counts[cause := _cause(reason)] += 1
        examples[cause] = run_name(int(ids[row])), reason[:MAX_REASON]
    found = [Cause(count, text, *examples[text]) for text, count in counts.most_common(MAX_CAUSES)]
    rest = counts.total() - sum(cause.runs for cause in found)
    return found + [Cause(rest, "other causes")] * bool(rest)


def whereabouts(history: History) -> tuple[list[str], list[int]]:
    """Say where failures gather, and give the two variables that show them best."""
    problem, x, failed = history.problem, history.x, history.failed
    free = np.flatnonzero(problem.lower < problem.upper)[:MAX_VARIABLES].tolist()
    enough = math.log(max(len(free), 1) * math.log(len(failed) + 2) / CHANCE)
    sentences, columns, left = list[str](), list[int](), np.ones(len(failed), dtype=bool)
    while len(columns) < 2 and free and 0 < failed[left].sum() < left.sum():
        found = (_gathering(problem, column, x[left, column], failed[left]) for column in free)
        best = max(found, key=lambda each: each.evidence)
        if best.evidence < enough:
            break
        name, own = problem.names[best.column], failed[left]
        where = f"{name} {best.where} {problem.goals.units.get(name, '')}".rstrip()
        inside, outside = (f"{own[p].sum():,} of {p.sum():,}" for p in (best.rows, ~best.rows))
        start = "Of those others, where" if columns else "Where"
        sentences.append(f"{start} {where}, {inside} runs failed; elsewhere, {outside}.")
        columns.append(best.column)
        left[left] = ~best.rows
    # The next best variable is the one that tells most about the failures within those parts.
    part = ~left if columns else left
    if failed[part].any():
        free.sort(key=lambda c: -_gathering(problem, c, x[part, c], failed[part]).evidence)
    return sentences, list(dict.fromkeys([*columns, *free]))[:2]


def _gathering(problem: Problem, column: int, values: Floats, failed: Mask) -> Gathering:
    if isinstance(variable := problem.variables[column], Choice):
        parts = values == np.arange(min(len(variable.options), MAX_OPTIONS))[:, None]
        scores = _evidence(parts.sum(axis=1), (parts & failed).sum(axis=1), failed)
        best = int(scores.argmax())
        return Gathering(scores[best], column, parts[best], f"is {variable.options[best]}")
    levels, places = np.unique(values, return_inverse=True)
    runs, failures = np.bincount(places).cumsum(), np.bincount(places, failed).cumsum()
    below = _evidence(runs, failures, failed)
    above = _evidence(len(failed) - runs, failed.sum() - failures, failed)
    if above.max() > below.max():
        cut = levels[above.argmax() + 1]
        return Gathering(above.max(), column, values >= cut, f"is at least {cut:.4g}")
    cut = levels[below.argmax()]
    return Gathering(below.max(), column, values <= cut, f"is at most {cut:.4g}")


def _evidence(runs: Floats, failures: Floats, failed: Mask) -> Floats:
    """Give the log-likelihood ratio for each part's having a higher rate of failure of its own."""

    def likelihood(count: Floats, bad: Floats) -> Floats:
        terms = (
            part * np.log(np.maximum(part, 1) / np.maximum(count, 1)) for part in (bad, count - bad)
        )
        return np.asarray(sum(terms))

    count, bad = np.array(len(failed)), np.array(failed.sum())
    ratio = likelihood(runs, failures) + likelihood(count - runs, bad - failures)
    return np.where(failures * count > bad * runs, ratio - likelihood(count, bad), 0)


def _cause(reason: str) -> str:
    """Give the telling line, without the numbers that differ from one point to the next."""
    lines = reason.strip().splitlines() or [""]
    line = lines[-1] if lines[1:] and lines[1].startswith("  ") else lines[0]  # as a traceback is
    return re.sub(
        r"(?<![\w.])(?<!status )(?<!signal )(?<!after )-?\d[\d.]*(e[-+]?\d+)?", "…", line[:200]
    )
