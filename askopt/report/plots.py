"""Each plot takes a history, draws on `ax` or on a new figure, and returns the axes."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from askopt.core import OBJECTIVE, Floats, Indices, Mask, checks, import_extra, refusal
from askopt.core.fronts import shortfalls, unbeaten, volumes
from askopt.core.moments import Moments, half_widths
from askopt.core.variables import Choice, Real, Variable
from askopt.report.charts import Axis, objective_axis
from askopt.study import History, log_of
from askopt.study.noise.estimate import ALPHA, best_first
from askopt.study.results import sources

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_DOTS, MAX_LINES, MAX_NAMES, TIME_BINS = 5000, 300, 30, 200
VOLUME = "share of the hypervolume"
NEAR = 0.01  # of a constraint's typical size
# From Okabe and Ito's palette, which readers with a colour deficiency can tell apart.
BLUE, ORANGE, RED, GREY = "#0072b2", "#e69f00", "#d55e00", "#999999"


def plot_convergence(history: History, ax: "Axes | None" = None, *, label: str = "f") -> "Axes":
    """Show each result, whether it is feasible, the best so far, and the failures along the top.

    Values that span decades get a log axis. Otherwise the view may leave out the worst tenth, but
    never a best so far. With several objectives, it shows how the front's hypervolume has grown.

    Args:
        history: The runs, as in `result.history`.
        ax: The Matplotlib axes to draw on, which are returned. By default a new figure is made.
        label: The objective's name on its axis.
    """
    ax, f, feasible, failed = _axes(history, ax), history.f, history.feasible, history.failed
    counts, size = np.arange(1, len(f) + 1), 14 if len(f) < 500 else 4
    step = partial(ax.step, where="post", color="black")
    if history.problem.n_objectives > 1:
        label = VOLUME
        if feasible.any():
            step(*staircases([history])[0], label="the front so far")
            ax.set_ylim(0, 1.08)
    else:
        _dots(ax, counts, f, ~feasible & ~failed, size, ORANGE, "infeasible")
        _dots(ax, counts, f, feasible, size, BLUE, "feasible")
        if feasible.any():
            name = "best sample" if history.problem.noisy else "best feasible"
            step(*staircases([history])[0], linewidth=1.4, label=name)
        if not failed.all():
            _focus(ax, objective_axis(label, f, history.best_f, bool(history.problem.maximize)))
    if len(shown := _thinned(failed, MAX_DOTS)):
        top = np.full(len(shown), 0.98)
        ax.plot(
            counts[shown], top, "|", color=RED, transform=ax.get_xaxis_transform(), label="failed"
        )
    ax.set(xlabel="results", ylabel=plain(label), xlim=(0, 1.02 * len(f) + 1))
    return _with_legend(ax, "No feasible result yet" if len(f) else "No results yet")


def plot_front(
    history: History,
    ax: "Axes | None" = None,
    *,
    objectives: Sequence[str] | None = None,
    labels: Sequence[str] | None = None,
) -> "Axes":
    """Show the trade-off between objectives.

    Two are the axes of a plane, with the other results near the front. More are parallel axes,
    each with its best at the bottom.

    Args:
        history: The runs, as in `result.history`.
        ax: The Matplotlib axes to draw on, which are returned. By default a new figure is made.
        objectives: The names of those to show. By default, all are shown.
        labels: What to write on their axes in place of their names.
    """
    ax, known = _axes(history, ax), history.problem.objective_names
    if len(known) == 1:
        return _with_legend(ax, "One objective has no front")
    names = known if objectives is None else objectives
    if isinstance(names, str) or len(names) < 2 or len(labels or names) != len(names):
        raise refusal("objectives", "two or more names, with as many labels", objectives or labels)
    columns = [known.index(checks.one_of("Each of objectives", name, known)) for name in names]
    f, signs = history.f[:, columns], history.problem.layout.signs[columns]
    titles = [plain(name) for name in labels or names]
    if len(columns) == 2 and not history.failed.all():
        _draw_plane(ax, history, f, signs, titles)
    elif history.front.any():
        _draw_rails(ax, f[_ranked(history)], signs, titles)
    return _with_legend(ax, "No feasible result yet")


def plot_constraints(history: History, ax: "Axes | None" = None) -> "Axes":
    """Show for each constraint, as the run goes on, whether it is broken, active or slack.

    Active is within 1% of the constraint's typical size. In a long run, a cell has the mean colour
    of its results.

    Args:
        history: The runs, as in `result.history`.
        ax: The Matplotlib axes to draw on, which are returned. By default a new figure is made.
    """
    ax, problem, succeeded = _axes(history, ax), history.problem, ~history.failed
    names = (problem.ineq_names + problem.eq_names)[:MAX_NAMES]
    if not (names and succeeded.any()):
        return _with_legend(ax, "No results yet" if names else "No constraints")
    from matplotlib.colors import to_rgb
    from matplotlib.patches import Patch

    values = problem.layout.overshoot(log_of(history).outputs())[:, :MAX_NAMES]
    states = (values <= 0).astype(int) + (values < -NEAR * _typical_sizes(history)[:MAX_NAMES])
    states[:, problem.n_ineq :] = np.minimum(states[:, problem.n_ineq :], 1)
    colours = {"broken": ORANGE, "active": BLUE, "slack": "#dce6ee", "failed": "white"}
    pixels = np.array([*map(to_rgb, colours.values())])[np.where(succeeded[:, None], states, 3)]
    columns = [part.mean(axis=0) for part in np.array_split(pixels, min(len(pixels), TIME_BINS))]
    extent = (0.5, len(history) + 0.5, len(names) - 0.5, -0.5)
    ax.imshow(np.swapaxes(columns, 0, 1), aspect="auto", interpolation="nearest", extent=extent)
    ax.hlines(np.arange(len(names) - 1) + 0.5, *extent[:2], color="white", linewidth=3)
    ax.set_yticks(range(len(names)), map(plain, names))
    ax.set_xlabel("results")
    handles = [Patch(facecolor=c, edgecolor=GREY, label=name) for name, c in colours.items()]
    return _with_legend(ax, "", handles)


def plot_parallel(
    history: History, ax: "Axes | None" = None, *, label: str | None = None
) -> "Axes":
    """Draw a line for each result across the variables, darker as it is better.

    It shows the first 30 variables, and up to 300 results from all ranks. With several
    objectives those are the front's.

    Args:
        history: The runs, as in `result.history`.
        ax: The Matplotlib axes to draw on, which are returned. By default a new figure is made.
        label: The name to show for the objective, or for the first of several.
    """
    ax, problem, rows = _axes(history, ax), history.problem, _ranked(history)
    if not len(rows):
        return _with_legend(ax, "No results yet")
    from matplotlib import colormaps

    rows = rows[_thinned(np.ones(len(rows), dtype=bool), MAX_LINES)]
    x, feasible, variables = history.x[rows], history.feasible[rows], problem.variables[:MAX_NAMES]
    heights = np.column_stack([_rail(ax, i, v, x[:, i]) for i, v in enumerate(variables)])
    shades = colormaps["Blues"](np.linspace(0.9, 0.3, max(int(feasible.sum()), 1)))
    for row in reversed(range(1, len(rows))):
        ax.plot(
            heights[row],
            ".-" if len(variables) == 1 else "-",
            color=shades[row] if feasible[row] else ORANGE,
            alpha=0.6 if feasible[row] else 0.2,
            linewidth=0.8,
        )
    name = "best sample" if problem.noisy else "best" if feasible[0] else "least violating"
    kind, label = "feasible", label or problem.objective_names[OBJECTIVE]
    if problem.n_objectives > 1 and feasible[0]:
        name, kind = "balanced", "front"
    ax.plot(heights[0], "o-", color="black", linewidth=2, markersize=4, label=name)
    ax.plot([], color=BLUE, label=f"{kind}, darker for a better {plain(label)}")
    if not feasible.all():
        ax.plot([], color=ORANGE, label="infeasible")
    _name_rails(ax, [plain(name) for name in problem.names[:MAX_NAMES]])
    return _with_legend(ax, "")


def plot_best_group(history: History, ax: "Axes | None" = None, *, label: str = "f") -> "Axes":
    """Show the means and 90% intervals of the best points that were run more than once.

    Those are the finalists, once a noisy run has any. The intervals use all their samples, so only
    `result.interval` is free of the luck of the choice.

    Args:
        history: The runs, as in `result.history`.
        ax: The Matplotlib axes to draw on, which are returned. By default a new figure is made.
        label: The objective's name on its axis.
    """
    ax, problem = _axes(history, ax), history.problem
    final = np.array([source == sources.RESERVE for source in history.source], dtype=bool)
    used = np.flatnonzero(history.fits & (final if final.any() else True))
    _, first, point = np.unique(history.x[used], axis=0, return_index=True, return_inverse=True)
    moments = Moments.blank(len(first), problem.n_outputs)
    moments.add(point.ravel(), log_of(history).outputs()[used])
    order = best_first(problem.layout, moments)
    if not len(order := order[moments.count[order] > 1][:MAX_NAMES]):
        return _with_legend(ax, "No point was run twice")
    moments = moments[order]
    mean, half = moments.mean[:, OBJECTIVE], half_widths(moments.variance, moments.count, ALPHA)
    alike, places = np.abs(mean - mean[0]) <= half + half[0], np.arange(len(order))
    for rows, name, colour in ((alike, "overlaps the first", BLUE), (~alike, "told apart", GREY)):
        if rows.any():
            ax.errorbar(
                mean[rows],
                places[rows],
                xerr=half[rows],
                fmt="o",
                color=colour,
                capsize=3,
                label=name,
            )
    ids = history.id[used[first[order]]]
    ax.set_yticks(
        places, (f"id {id}, {n:.0f} samples" for id, n in zip(ids, moments.count, strict=True))
    )
    ax.set(xlabel=f"mean {plain(label)}, with its 90% interval", ylim=(len(order) - 0.5, -0.5))
    return _with_legend(ax, "")


def plot_runs(
    runs: Mapping[str, History | Sequence[History]] | Sequence[History],
    ax: "Axes | None" = None,
    *,
    label: str = "f",
) -> "Axes":
    """Compare the best feasible value so far of several studies.

    With several objectives it compares the hypervolume, as a share of that of all runs together.

    Args:
        runs: A list of histories, or a dict of them by name. A name may have a list of them, which
            share a colour.
        ax: The Matplotlib axes to draw on, which are returned. By default a new figure is made.
        label: The objective's name on its axis.
    """
    if isinstance(runs, History) or not runs:
        raise refusal("runs", "a list of histories, or a dict of them by name", runs)
    named = runs if isinstance(runs, Mapping) else {f"run {i}": r for i, r in enumerate(runs, 1)}
    groups = {n: list(r) if isinstance(r, list | tuple) else [r] for n, r in named.items()}
    histories: list[Any] = [history for group in groups.values() for history in group]
    for history in histories:
        ax = _axes(history, ax)
    if ax is None or not histories:
        raise refusal("runs", "at least one history", runs)
    counts = {history.problem.n_objectives for history in histories}
    if len(counts) > 1:
        raise refusal("runs", "histories with the same number of objectives", sorted(counts))
    curves, handles = iter(staircases(histories)), []
    for number, (name, group) in enumerate(groups.items()):
        style: dict[str, Any] = {"color": f"C{number}", "alpha": 0.6 if len(group) > 1 else 1}
        lines = [ax.step(*next(curves), where="post", label=plain(name), **style) for _ in group]
        handles += lines[-1] if lines else []
    label = f"best feasible {plain(label)}" if counts == {1} else VOLUME
    ax.set(xscale="log", xlabel="results", ylabel=label)
    return _with_legend(ax, "", handles)


def _typical_sizes(history: History) -> Floats:
    """Give each constraint's median size in the first results, before the search closed on it."""
    values = np.hstack([history.ineq, history.eq])[~history.failed]
    return np.asarray(np.median(np.abs(values[: 2 * history.problem.size + 10]), axis=0))


def _axes(history: Any, ax: "Axes | None") -> "Axes":
    if not isinstance(history, History):
        raise refusal("history", "an askopt.History", history, "Pass result.history.")
    if ax is None:
        pyplot = import_extra("matplotlib.pyplot", "ui", "A plot")
        ax = pyplot.subplots(figsize=(8, 4), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _with_legend(ax: "Axes", if_empty: str, handles: Sequence[Any] = ()) -> "Axes":
    if handles := handles or ax.get_legend_handles_labels()[0]:
        ax.legend(handles=handles, loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False)
    else:
        ax.text(0.5, 0.5, if_empty, ha="center", color=GREY, transform=ax.transAxes)
        ax.set_axis_off()
    return ax


def plain(name: object) -> str:
    """Keep matplotlib from reading a name as mathematics, or hiding it for its underscore."""
    text = str(name) if len(str(name)) <= 30 else str(name)[:29] + "…"
    return " " * text.startswith("_") + text.replace("$", r"\$")


def _thinned(rows: Mask, limit: int) -> Indices:
    found = np.flatnonzero(rows)
    return found[np.linspace(0, len(found) - 1, min(len(found), limit)).astype(np.intp)]


def _ranked(history: History) -> Indices:
    """List the usable rows, best first; or the balanced point, and then the whole front."""
    log, layout = log_of(history), history.problem.layout
    if layout.n_objectives > 1 and len(front := log.front()):
        return np.append(log.best() or 0, front)
    order = np.lexsort(layout.standing(log_of(history).outputs())[::-1])
    return np.asarray(order[(history.fits & ~history.failed)[order]])


def staircases(histories: Sequence[History]) -> list[tuple[Indices, Floats]]:
    """Give the corners of each history's staircase."""
    curves = [history.best_f for history in histories]
    if histories[0].problem.n_objectives > 1:
        costs = [history.f * history.problem.layout.signs for history in histories]
        joint = np.vstack([own[h.front] for own, h in zip(costs, histories, strict=True)])
        joint, curves = joint[unbeaten(joint)], [np.full(len(own), np.nan) for own in costs]
        for curve, own, history in zip(curves, costs, histories, strict=True):
            if (feasible := history.feasible).any():
                shares = volumes(shortfalls(own[feasible], joint))
                curve[feasible] = shares / volumes(shortfalls(joint, joint))[-1]
        curves = [np.fmax.accumulate(curve) for curve in curves]
    found = []
    for best in curves:
        corners = ~np.isnan(best) & (best != np.append(np.nan, best[:-1]))
        corners[-1:] = ~np.isnan(best[-1:])
        found.append((np.flatnonzero(corners) + 1, best[corners]))
    return found


def _dots(
    ax: "Axes", x: Any, y: Any, rows: Mask, size: int, colour: str, name: str, alpha: float = 0.55
) -> None:
    if len(shown := _thinned(rows, MAX_DOTS)):
        ax.scatter(x[shown], y[shown], size, colour, alpha=alpha, linewidths=0, label=name)


def _draw_plane(ax: "Axes", history: History, f: Floats, signs: Floats, titles: list[str]) -> None:
    front, feasible, size = history.front, history.feasible, 16 if len(f) < 500 else 5
    x, y = f.T
    _dots(ax, x, y, ~feasible & ~history.failed, size, ORANGE, "infeasible")
    _dots(ax, x, y, feasible & ~front, size, GREY, "beaten")
    _dots(ax, x, y, front, size, BLUE, "front", alpha=1)
    ways = ("lower" if sign > 0 else "higher" for sign in signs)
    across, up = (f"{title}, {way} is better" for title, way in zip(titles, ways, strict=True))
    ax.set(xlabel=across, ylabel=up)
    if front.any():
        balanced = f[_ranked(history)[0]]
        ax.plot(*balanced, "o", color="black", fillstyle="none", markersize=11, label="balanced")
        # Far results would squeeze the front into a corner.
        for limit, values, sign in zip(("xlim", "ylim"), f[front].T, signs, strict=True):
            if 1e-9 * np.abs(values).max() < (extent := np.ptp(values)) < 1e300:
                below, above = (0.06, 0.25) if sign > 0 else (0.25, 0.06)
                ax.set(**{limit: (values.min() - below * extent, values.max() + above * extent)})


def _draw_rails(ax: "Axes", f: Floats, signs: Floats, titles: list[str]) -> None:
    heights = shortfalls(f * signs, f * signs)
    for place, (values, sign) in enumerate(zip(f.T, signs, strict=True)):
        best, worst = (values.min(), values.max())[:: int(sign)]
        _draw_rail(ax, place, {1.0: f"{worst:.4g}", 0.0: f"{best:.4g}"})
    shown = heights[_thinned(np.ones(len(f), dtype=bool), MAX_LINES)]
    ax.plot(shown.T, color=BLUE, alpha=0.35, linewidth=0.8)[0].set_label(
        "front, best at the bottom"
    )
    ax.plot(heights[0], "o-", color="black", linewidth=2, markersize=4, label="balanced")
    _name_rails(ax, titles)


def _name_rails(ax: "Axes", names: Sequence[str]) -> None:
    ax.set_xticks(range(len(names)), names, rotation=45 * (len(names) > 6))
    ax.spines["left"].set_visible(False)
    ax.set(yticks=[], ylim=(-0.1, 1.1), xlim=(-0.4, len(names) - 0.6))


def _focus(ax: "Axes", axis: Axis) -> None:
    ax.set_yscale(axis.scale, **({"linthresh": axis.knee} if axis.scale == "symlog" else {}))
    if axis.scale == "linear" and (extent := axis.high - axis.low) < 1e300:
        ax.set_ylim(axis.low - 0.06 * extent, axis.high + 0.1 * extent)


def _rail(ax: "Axes", place: int, variable: Variable, values: Floats) -> Floats:
    """Draw one variable's axis with its labels, and give the values' heights on it."""
    low, high = float(variable.low), float(variable.high)
    if not np.isfinite(high - low):
        low, high = float(values.min()), float(values.max())
    marks = {low: f"{low:.4g}", high: f"{high:.4g}"}
    if isinstance(variable, Choice):
        shown = _thinned(np.ones(len(variable.options), dtype=bool), 8)
        marks = {float(i): plain(variable.options[i]) for i in shown}
    straight = np.log if isinstance(variable, Real) and variable.log else np.asarray

    def height(value: Any) -> Any:
        span = straight(high) - straight(low)
        return (straight(value) - straight(low)) / span if span else np.full(np.shape(value), 0.5)

    _draw_rail(ax, place, {float(height(value)): text for value, text in marks.items()})
    return np.asarray(height(values))


def _draw_rail(ax: "Axes", place: int, marks: Mapping[float, str]) -> None:
    ax.vlines(place, 0, 1, color=GREY, linewidth=0.8)
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
    for y, text in marks.items():
        ax.text(
            place,
            y + (0.05 if y > 0 else -0.05),
            text,
            ha="center",
            va="center",
            size="small",
            bbox=box,
        )
