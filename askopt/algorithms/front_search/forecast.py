"""Guessing a point's costs, and its chance to be feasible, with a global model of the archive."""

from typing import Any

import attrs
import numpy as np
from numpy.random import Generator

from askopt import operators as ops
from askopt.algorithms.front_search.archive import FrontArchive
from askopt.core import Floats, Indices, Space
from askopt.core.population import Columns, cdist
from askopt.operators.approximation.infill import LOGISTIC

POINTS = 90  # that a model is fitted to; its cost grows with their cube
MAX_CONSTRAINTS = 12  # models; more constraints share one, for the worst of them
MAX_OPTIONS = 12  # of a choice that gets a coordinate for each
FENCE, MAX_BEYOND = 3.0, 6.0  # in usual deviations: where outliers begin, and how far they count
UNFENCED = 1.3  # the scaled costs up to here are never outliers
CRASHES = -1  # the key of their model
CRASH_DOUBT = 0.5  # a crash may be bad luck, so one alone closes no region


@attrs.frozen(eq=False)
class Guess(Columns):
    """For rows of points: their scaled costs, and the logarithm of their chance to be feasible."""

    x: Floats
    means: Floats
    deviations: Floats
    chance: Floats
    novelty: Floats  # the distance to the nearest result


class Forecast:
    """Models of the objectives, of the constraints that have been broken, and of crashes.

    `memories` has each model's own from the last fit, and is kept up.
    """

    def __init__(
        self,
        model: ops.GlobalModel,
        archive: FrontArchive,
        memories: dict[int, Any],
        rng: Generator,
    ) -> None:
        self._space, points = archive.space, archive.points
        self._known = features(self._space, points.x)
        self._rows = _rows_to_fit(self._known, archive, rng)
        x, failed = self._known[self._rows], points.failed[self._rows]
        columns, self._bands = _columns(archive, self._rows[~failed])
        data = {key: (~failed, y) for key, y in columns.items()}
        if failed.any():
            data[CRASHES] = np.ones(len(x), dtype=bool), np.where(failed, 1.0, -1.0)
            self._bands = np.append(self._bands, np.inf)
        self._caution, self._doubt = archive.caution, CRASH_DOUBT * failed.any()
        self._beliefs, self._misses = [], np.zeros((len(x), len(data)))
        for column, (key, (rows, y)) in enumerate(data.items()):
            belief, memories[key] = model.believe(x[rows], y[:, None], memories.get(key))
            self._beliefs.append(belief)
            self._misses[rows, column] = y - belief.predict(x[rows])[0][:, 0]

    def __call__(self, x: Floats) -> Guess:
        """Guess the results of rows of points."""
        at, count = features(self._space, x), self._space.n_objectives
        means, deviations = map(
            np.hstack, zip(*(b.predict(at) for b in self._beliefs), strict=True)
        )
        distances = cdist(at, self._known) + 1e-12
        novelty = distances.min(axis=1)
        closeness = novelty[:, None] / distances[:, self._rows]
        # A result that the model has not been shown still leaves less to doubt around it.
        deviations = deviations * closeness.max(axis=1, keepdims=True)
        missed, scatter = self._missed_nearby(closeness)
        means, deviations = means + missed, np.sqrt(deviations**2 + scatter)
        deviations[:, -1] = np.hypot(deviations[:, -1], self._doubt)
        chance = self._caution * _log_chance(means[:, count:], deviations[:, count:], self._bands)
        return Guess(x, means[:, :count], deviations[:, :count], chance, novelty)

    def _missed_nearby(self, closeness: Floats) -> tuple[Floats, Floats]:
        """Give the mean and the variance of the models' errors, by Shepard's inverse distances.

        A model takes fine ripples for noise, and would try the same point again and again.
        """
        weights = np.square(np.square(closeness))
        weights /= weights.sum(axis=1, keepdims=True)
        missed = weights @ self._misses
        return missed, np.maximum(weights @ np.square(self._misses) - missed**2, 0)


def features(space: Space, x: Floats) -> Floats:
    """Give coordinates in which all options of a choice are equally far apart."""
    many = space.unordered & (space.levels > 2) & (space.levels <= MAX_OPTIONS)
    if not many.any():
        return x
    places = space.places(x)
    flags = (places[:, [i]] == np.arange(space.levels[i]) for i in np.flatnonzero(many))
    return np.hstack([x[:, ~many], *(0.25 + 0.5 * flag for flag in flags)])


def _rows_to_fit(known: Floats, archive: FrontArchive, rng: Generator) -> Indices:
    """Pick results that are far apart, but less so around a lonely point of the front."""
    if len(known) <= POINTS:
        return np.arange(len(known))
    leaders = archive.leaders
    costs = archive.scale(archive.points.objectives[leaders])
    room = np.sort(cdist(costs, costs), axis=1)[:, :3].sum(axis=1) ** 2 + 1e-12
    rows, distances = [rng.choice(leaders, p=room / room.sum())], cdist(known, known)
    weights = (distances[rows[0]] + np.sort(distances[rows[0]])[POINTS // 3] + 1e-12) ** -2
    gaps = np.full(len(known), np.inf)
    while len(rows) < POINTS:
        gaps = np.minimum(gaps, distances[rows[-1]])
        gaps[rows[-1]] = -1
        rows.append((gaps * weights).argmax())
    return np.array(rows, dtype=np.intp)


def _columns(archive: FrontArchive, rows: Indices) -> tuple[dict[int, Floats], Floats]:
    """Give what is to be modelled, by column, and each constraint's tolerance if it is an equality.

    Outputs are in units of their usual deviations, or of the front, and outliers are drawn in.
    """
    layout, points = archive.space.layout, archive.points
    outputs, usual = (a[:, : layout.eq.stop].copy() for a in (points.outputs[rows], archive.usual))
    for table in (outputs, usual):
        table[:, layout.objectives] = archive.scale(table[:, layout.objectives])
    middle, is_cost = np.median(usual, axis=0), np.arange(layout.eq.stop) < layout.n_objectives
    spread = np.median(np.abs(usual - middle), axis=0)
    spread = np.where(spread > 0, spread, np.abs(outputs - middle).mean(axis=0) + 1e-150)
    low = np.where(is_cost, -np.inf, np.minimum(middle - FENCE * spread, 0))
    inside = np.clip(outputs, low, np.maximum(middle + FENCE * spread, UNFENCED * is_cost))
    beyond = np.minimum(np.log1p(np.abs(outputs - inside) / spread), MAX_BEYOND)
    outputs = (inside + np.sign(outputs - inside) * beyond * spread) / np.where(is_cost, 1, spread)

    broken = (points.excess[~points.failed, : layout.n_ineq] > 0).any(axis=0)
    ineq = layout.ineq.start + np.flatnonzero(broken)
    groups = np.array_split(ineq, min(len(ineq), MAX_CONSTRAINTS)) if len(ineq) else []
    eq = list(range(layout.eq.start, layout.eq.stop))[:MAX_CONSTRAINTS]
    columns = {column: outputs[:, column] for column in range(layout.n_objectives)}
    columns |= {int(group[0]): outputs[:, group].max(axis=1) for group in groups}
    columns |= {column: outputs[:, column] for column in eq}
    tolerances = archive.space.eq_tolerance[: len(eq)] / spread[eq]
    return columns, np.append(np.full(len(groups), np.inf), tolerances)


def _log_chance(means: Floats, deviations: Floats, bands: Floats) -> Floats:
    """An equality counts as met if it may be, since a local search is needed to hit it."""
    excess = np.where(np.isinf(bands), means, np.abs(means) - np.nan_to_num(bands, posinf=0))
    return np.asarray(-np.logaddexp(0, excess / (LOGISTIC * deviations + 1e-12)).sum(axis=1))
