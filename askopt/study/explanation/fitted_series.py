"""How well one design matches each series of measurements."""

from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from askopt.core import Floats, Indices, Mask, Problem
from askopt.core.goals import Series
from askopt.core.goals.series import FITTED, GAP
from askopt.core.goals.times import as_dates
from askopt.study.explanation.words import figure
from askopt.study.results.log import Details, Log

DOWN_WEIGHTED = 1 / 3  # of the full weight; noise of one sigma seldom gets less


@attrs.frozen(eq=False, repr=False)
class FittedSeries:
    """One output beside its measurements. Each array has the rows that are fitted or held out.

    Attributes:
        x: Where each was measured, with dates as NumPy's. It is None if the rows pair in order.
        measured: The measured values.
        simulated: The design's values. A held-out one is NaN if its run did not record the output.
        residuals: Their differences, or those of their logarithms, in sigmas.
        held_out: Which rows are scored, but not fitted.
        down_weighted: Which fitted rows the loss gives under a third of the full weight.
        gaps: The number of rows that were left out as gaps.
        share: The series' part of the misfit, from 0 to 1.
    """

    x: Any
    measured: Floats
    simulated: Floats
    residuals: Floats
    held_out: Mask
    down_weighted: Mask
    gaps: int
    share: float

    def __repr__(self) -> str:
        return f"<FittedSeries of {', '.join(f'{k}={n:,}' for k, n in self.counts.items())}>"

    @property
    def counts(self) -> dict[str, int]:
        """The numbers of rows that are `fitted`, `held_out`, `down_weighted` and `gaps`."""
        masks = {"fitted": ~self.held_out, "held_out": self.held_out}
        masks |= {"down_weighted": self.down_weighted}
        return {name: int(mask.sum()) for name, mask in masks.items()} | {"gaps": self.gaps}

    @property
    def scores(self) -> dict[str, Any]:
        """`rmse`, `bias`, `nse` and `kge`, and the same under "holdout" if rows are held out."""
        fitted, held = ~self.held_out, self.held_out
        own: dict[str, Any] = scores(self.simulated[fitted], self.measured[fitted])
        if held.any():
            own["holdout"] = scores(self.simulated[held], self.measured[held])
        return own


def scores(simulated: Floats, measured: Floats) -> dict[str, float | None]:
    """Give the root mean square and the mean of simulated minus measured, and the efficiencies of
    Nash and Sutcliffe (1970) and of Gupta, Kling and others (2009). One without a value is None.
    """
    with np.errstate(all="ignore"):
        errors, spread = simulated - measured, measured.std() if np.ptp(measured) else np.nan
        products = (simulated - simulated.mean()) * (measured - measured.mean())
        correlation = products.mean() / spread / simulated.std()
        ratios = np.array(
            [correlation, simulated.std() / spread, simulated.mean() / measured.mean()]
        )
        found = {
            "rmse": np.sqrt(np.mean(errors**2)),
            "bias": errors.mean(),
            "nse": 1 - np.mean(errors**2) / spread**2,
            "kge": 1 - np.linalg.norm(ratios - 1),
        }
    return {name: float(value) if np.isfinite(value) else None for name, value in found.items()}


def parts(problem: Problem) -> Iterator[tuple[str, Series, slice]]:
    """Give each series, and its place among the residuals."""
    start = 0
    for name, series in problem.goals.fit.items():
        yield name, series, slice(start, start := start + series.count(FITTED))


def fitted_series(log: Log, rows: Indices, residuals: Floats) -> dict[str, FittedSeries]:
    """Describe the design that has these `residuals`, and whose runs are `rows`."""
    loss, found = log.problem.loss, {}
    misfit = loss.misfit(residuals) or np.inf
    for name, series, part in parts(log.problem):
        held, own = series.held_out, np.zeros(len(series.value))
        own[~held] = residuals[part]
        simulated = series.simulated_of(own)
        if held.any():
            simulated[held] = np.mean(
                [recorded(log, row, name)[held] for row in rows.tolist()], axis=0
            )
            own[held] = series.residuals_of(simulated)[held]
        found[name] = FittedSeries(
            as_dates(series.x) if series.dated else series.x,
            series.value,
            simulated,
            own,
            held,
            ~held & (loss.weights(own) < DOWN_WEIGHTED),
            series.count(GAP),
            float(loss.misfit(residuals[part]) / misfit),
        )
    return found


def recorded(log: Log, row: int, name: str) -> Floats:
    """Give a successful run's output at each measurement, or NaN if it told only residuals."""
    named = log.details.get(row, Details()).named or {}
    return log.problem.goals.fit[name].simulated(name, named.get(name, np.nan))


def score_table(fitted: Mapping[str, FittedSeries], *, shares: bool) -> list[list[str]]:
    """Give a table of each series' counts and scores, without the columns that are empty."""
    titles = ["rows", "gaps", "down-weighted", "share of the misfit", "RMSE", "bias", "NSE", "KGE"]
    table = [["series", *titles]]
    for name, each in fitted.items():
        counts, scores = each.counts, each.scores
        held = scores.pop("holdout", None)
        own = [
            f"{counts[key]:,}" * bool(counts[key]) for key in ("fitted", "gaps", "down_weighted")
        ]
        table.append([name, *own, f"{each.share:.0%}" * shares, *_shown(scores)])
        if held:
            table.append(
                [f"{name}, held out", f"{counts['held_out']:,}", "", "", "", *_shown(held)]
            )
    columns = [column for column in zip(*table, strict=True) if any(column[1:])]
    return list(map(list, zip(*columns, strict=True)))


def _shown(scores: Mapping[str, float | None]) -> list[str]:
    return ["" if value is None else figure(value) for value in scores.values()]


def dominance(fitted: Mapping[str, FittedSeries]) -> str:
    """Say which of several series has most of the misfit, or else that none has."""
    if len(fitted) < 2:
        return ""
    name = max(fitted, key=lambda name: fitted[name].share)
    rows = fitted[name].counts["fitted"] / sum(each.counts["fitted"] for each in fitted.values())
    shares = f"{fitted[name].share:.0%} of it from {rows:.0%} of the rows"
    if fitted[name].share <= 0.5:
        return f"No series has most of the misfit: {name} leads, with {shares}."
    return f"{name} dominates the misfit, with {shares}. A larger sigma gives a series less weight."
