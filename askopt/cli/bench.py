"""`askopt bench`: the papers' experiments, and askopt's own cost."""

import argparse
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from askopt.benchmarks import runner
from askopt.benchmarks.experiment import Experiment, uncrossed
from askopt.benchmarks.papers import constrained, convergence, kockesen, molina, variants
from askopt.cli.arguments import whole
from askopt.core import InputError, checks, import_extra, refusal

PAPERS: dict[str, Sequence[Experiment]] = {
    "cec2006": list(constrained.EXPERIMENTS.values()),
    "cec2005": molina.EXPERIMENTS,
    "thesis": kockesen.EXPERIMENTS,
    "variants": variants.EXPERIMENTS,
}
EXPERIMENTS = {experiment.name: experiment for group in PAPERS.values() for experiment in group}
GROUPS = {name: [experiment.name for experiment in group] for name, group in PAPERS.items()}
MEASUREMENTS = ("overhead", "kills", "damage", "durability", "workers", "scale", "answers")
PEERS = {"overhead": "pymoo", "durability": "optuna", "scale": "psutil"}
NAMES = [*EXPERIMENTS, *GROUPS, *MEASUREMENTS]
PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def register(commands: Any) -> None:
    """Add the command to the parser."""
    parser = commands.add_parser(
        "bench",
        help="run the papers' experiments",
        description="Run the papers' experiments, and print the results beside the papers' own. "
        "Each finished run is kept, so the same command resumes.",
        epilog="example: askopt bench sres srde-rand1 --problems g06 g08 --runs 5",
    )
    parser.set_defaults(command=run)
    add = parser.add_argument
    add(
        "experiments",
        nargs="+",
        metavar="EXPERIMENT",
        help="; ".join(f"{', '.join(names)} (together: {group})" for group, names in GROUPS.items())
        + f"; or, without options, a measurement of askopt itself: {', '.join(MEASUREMENTS)}",
    )
    add("--problems", nargs="+", type=str.lower, metavar="NAME", help="such as g01 (default: all)")
    number = partial(add, metavar="N")
    number("--runs", type=whole(1, 10_000), help="on each problem (default: as in the docs)")
    number("--budget", type=whole(1, 10**9), help="of each run (default: as in the docs)")
    number("--seed", type=whole(0, 2**32), default=0, help="of the first run (default: 0)")
    number("--workers", type=whole(1, 1024), help="processes (default: one for each core)")
    add(
        "--store",
        type=Path,
        default="askopt-bench.db",
        metavar="FILE",
        help="keeps the finished runs (default: %(default)s)",
    )
    add("--plot", type=Path, metavar="FILE", help="also draw the convergence, as PNG, SVG or PDF")
    add("--no-run", action="store_true", help="only report the runs that are already kept")


def run(options: argparse.Namespace) -> None:
    """Make the missing runs, and print the tables."""
    asked = [checks.one_of("EXPERIMENT", name, NAMES) for name in options.experiments]
    names = [n for given in asked if given not in MEASUREMENTS for n in GROUPS.get(given, [given])]
    experiments = [EXPERIMENTS[name] for name in dict.fromkeys(names)]
    if options.plot:
        _check_plot(options.plot, names)
    if set(names) & set(GROUPS["cec2005"]) and not options.no_run:
        import_extra("optproblems", "bench", "CEC 2005")
    for name in PEERS.keys() & asked:
        import_extra(PEERS[name], "bench", f"askopt bench {name}")
    if experiments:
        _reproduce(experiments, options)
    for name in dict.fromkeys(name for name in asked if name in MEASUREMENTS):
        print(import_module(f"askopt.benchmarks.measurements.{name}").report(), flush=True)


def _reproduce(experiments: list[Experiment], options: argparse.Namespace) -> None:
    known = dict.fromkeys(uncrossed(name)[1] for each in experiments for name in each.problems)
    for name in options.problems or ():
        checks.one_of("--problems", name, known)
    jobs = runner.plan(experiments, options.problems, options.runs, options.budget, options.seed)
    results = runner.outcomes(jobs, options.store, options.workers, run=not options.no_run)
    if not results:
        raise InputError(
            f"{options.store} has none of these runs. Leave --no-run out to make them."
        )
    reports = [EXPERIMENTS[name].report(outcomes) for name, outcomes in results.items()]
    reports += [constrained.speed_ups(results), molina.restart_gains(results)]
    print("\n\n".join(filter(None, reports)))
    if options.plot:
        convergence.save_plot(results, options.plot)


def _check_plot(path: Path, names: list[str]) -> None:
    """Refuse now what would fail after hours of runs."""
    if path.suffix.lower() not in PLOT_SUFFIXES or not path.parent.is_dir():
        expected = f"a {', '.join(PLOT_SUFFIXES)} file in a folder that exists"
        raise refusal("--plot", expected, str(path))
    if not set(names) & set(constrained.EXPERIMENTS):
        raise InputError("--plot draws the cec2006 experiments, and none was named.")
    import_extra("matplotlib", "ui", "--plot")
