"""What the command lines of the comparisons share."""

import argparse
from pathlib import Path

from askopt.benchmarks import runner


def parser_for(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--store", type=Path, default=Path("comparison.db"))
    return parser


def results_of(experiments, options, store=None):
    """Make the runs that the store lacks, and give the records by experiment and problem."""
    jobs = runner.plan(experiments, first_seed=options.first_seed)
    return runner.outcomes(jobs, store or options.store, options.workers)
