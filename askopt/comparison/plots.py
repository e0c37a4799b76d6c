"""The pictures of a comparison."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from askopt.comparison.statistics import quartiles
from askopt.core import Floats, import_extra
from askopt.report.plots import plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which readers with a colour deficiency can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
TARGETS, DECADES = 51, 10  # as COCO has them
EARLY = 0.05  # the picture begins where an algorithm has this share of the targets


@attrs.frozen(eq=False)
class Curves:
    """By name, the least feasible cost at each of the `counts`, with a row for each run.

    It is inf until there is one. `sign` turns a cost into the objective that `label` names.
    """

    counts: Any
    costs: Mapping[str, Floats]
    sign: float
    label: str


def progress(
    curves: Curves, optimum: float | None, targets: Floats | None, stop: float | None
) -> "Figure":
    """Draw the medians with their bands, and the shares of targets. Runs ended at `stop`."""
    figure, (left, right) = _new_figure(2)
    least, goal = (None if f is None else curves.sign * f for f in (optimum, stop))
    every = np.vstack(list(curves.costs.values()))
    levels = default_targets(every, least, goal) if targets is None else curves.sign * targets
    bands = {name: quartiles(costs) for name, costs in curves.costs.items()}
    if least is None:
        bands, label = {name: curves.sign * each for name, each in bands.items()}, curves.label
    else:
        bands, label = _errors(bands, least), f"gap in {curves.label}"
    low, high = _fit_axis(left, np.array(list(bands.values())), zooms=stop is None)
    reached = {name: shares_reached(costs, levels) for name, costs in curves.costs.items()}
    for (name, band), style in zip(bands.items(), _styles(), strict=False):
        # A band that reaches into the runs without a feasible design leaves the picture.
        edges = np.where(np.isinf(band[::2]), np.clip(band[::2], low, high), band[::2])
        tint = {"color": style["color"], "alpha": 0.18, "linewidth": 0}
        left.fill_between(curves.counts, *edges, np.isfinite(band[0]), step="post", **tint)
        left.step(curves.counts, band[1], where="post", label=plain(name), **style)
        right.step(curves.counts, 100 * reached[name], where="post", label=plain(name), **style)
    left.set(title="Median and quartiles", xlabel="evaluations", ylabel=plain(label))
    left.set_xlim(0, 1.02 * curves.counts[-1])
    right.set(title="Targets reached", xlabel="evaluations", xscale="log", ylim=(-2, 102))
    first = curves.counts[np.argmax(np.max(list(reached.values()), axis=0) > EARLY)]
    right.set_xlim(first / 1.5, 1.1 * curves.counts[-1])
    _plain_counts(right)
    right.set_ylabel(f"% of {len(levels)} targets, over all runs")
    right.legend(loc="upper left", frameon=False)
    if not np.isfinite(every).any():
        left.text(0.5, 0.5, "No run found a feasible design", ha="center", transform=left.transAxes)
    return figure


def final_values(best: Mapping[str, Floats], label: str) -> "Figure":
    """Draw each run's final value, with each algorithm's median and quartiles."""
    figure, (axes,) = _new_figure(1)
    for place, (values, style) in enumerate(zip(best.values(), _styles(), strict=False)):
        sign, colour = -1 if (values == -np.inf).any() else 1, style["color"]
        lower, median, upper = sign * quartiles(sign * values)
        sides = [place - 0.3, place + 0.3]
        axes.fill_between(sides, lower, upper, color=colour, alpha=0.18, linewidth=0)
        axes.plot(sides, [median] * 2, color=colour)
        axes.plot(place + np.linspace(-0.2, 0.2, len(values)), values, ".", color=colour)
    lacking = (np.isinf(values).sum() for values in best.values())
    notes = (f"\n{count} not feasible" if count else "" for count in lacking)
    axes.set_xticks(
        range(len(best)), [plain(n) + note for n, note in zip(best, notes, strict=True)]
    )
    axes.set(title="Final values, with median and quartiles", ylabel=plain(label))
    return figure


def default_targets(costs: Floats, least: float | None, goal: float | None) -> Floats:
    """Space targets from the runs' typical first cost down to the best, or to the runs' `goal`."""
    found = costs[np.isfinite(costs[:, -1])]
    if not len(found):
        return np.zeros(TARGETS)
    best = found[:, -1].min()
    least = best if least is None else min(least, best)
    far = np.median(np.where(np.isfinite(found), found, -np.inf).max(axis=1)) - least
    if not len(gaps := found[np.isfinite(found) & (found > least)] - least):
        return np.full(TARGETS, least)
    near = max(gaps.min(), far / 10**DECADES, -np.inf if goal is None else goal - least)
    return np.asarray(least + np.geomspace(max(far, near), near, TARGETS))


def shares_reached(costs: Floats, targets: Floats) -> Floats:
    """Give for each column the share of all pairs of a run and a target in which it is reached."""
    missed = np.searchsorted(np.sort(targets), costs)
    return np.asarray(1 - missed.mean(axis=0) / len(targets))


def _errors(bands: Mapping[str, Floats], least: float) -> dict[str, Floats]:
    """A log axis has no 0, so an optimum that is reached is drawn at the smallest other error."""
    errors = np.array(list(bands.values())) - least
    floor = errors[errors > 0].min(initial=1)
    return dict(zip(bands, np.maximum(errors, floor), strict=True))


def _fit_axis(axes: Any, bands: Floats, *, zooms: bool) -> tuple[float, float]:
    """Take a log axis for values that span decades. Else it `zooms` in on the later values."""
    finite = bands[np.isfinite(bands)]
    above = finite[finite > 0]
    if len(above) and finite.min() >= 0 and above.max() > 100 * above.min():
        axes.set(yscale="log", ylim=(limits := (above.min() / 2, above.max() * 2)))
        return limits
    later = bands[..., bands.shape[-1] // 2 * zooms :]
    shown = later[np.isfinite(later)]
    shown = shown if len(shown) and np.ptp(shown) else finite if len(finite) else np.zeros(1)
    margin = 0.06 * (np.ptp(shown) or abs(shown[0]) or 1)
    axes.set_ylim(limits := (shown.min() - margin, shown.max() + margin))
    return limits


def _plain_counts(axes: Any) -> None:
    """Label a log axis with plain numbers. Matplotlib's own labels overlap on a short one."""
    ticker = import_extra("matplotlib.ticker", "ui", "A plot")
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())


def _new_figure(panels: int) -> tuple["Figure", Any]:
    pyplot = import_extra("matplotlib.pyplot", "ui", "A plot")
    figure = pyplot.figure(figsize=(5 * panels, 3.8), layout="constrained")
    for axes in figure.subplots(1, panels, squeeze=False)[0]:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
    return figure, figure.axes


def _styles() -> Iterator[dict[str, Any]]:
    while True:
        for dashes, colour in product(("-", "--", ":", "-."), COLOURS):
            yield {"color": colour, "linestyle": dashes}
