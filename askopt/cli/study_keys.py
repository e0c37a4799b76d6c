"""Every key of study.toml.

The parser checks names and types against these tables. `python docs/tools/generate.py` writes
study.schema.json and docs/study-toml.md from them.
"""

from collections.abc import Mapping
from typing import Any

from askopt.cli.toml_shapes import TABLE, Key, by_name, list_of, one_of, shape, table, whole
from askopt.core import InputError, checks
from askopt.core.goals import Loss
from askopt.drivers.programs.outputs.reductions import REDUCTIONS
from askopt.drivers.programs.outputs.rules import WHICH
from askopt.drivers.programs.program import KEEP, MAX_RETRIES
from askopt.drivers.workers.dask_cluster import QUEUES
from askopt.drivers.workers.pools import MAX_WORKERS
from askopt.study.settings import MAX_INITIAL_FAILURES

SPELLINGS = {"minimise": "minimize", "maximise": "maximize"}

FLAG = shape("true or false", "boolean")
NUMBER = shape("a number", "number")
TEXT = shape("text", "string")
NUMBERS = list_of("a list of numbers", NUMBER, minItems=1)
TEXTS = list_of("a list of texts", TEXT)
TEXT_TABLE = by_name("a table of texts", TEXT)
WORDS = list_of("a list of texts", TEXT | NUMBER, minItems=1)
PAIR = list_of("a list of two numbers", NUMBER, minItems=2, maxItems=2)
OPTION = (TEXT | NUMBER | FLAG).called("a number, text, true or false")
COLUMN = (TEXT | whole(1)).called("text, or a number from 1")
COUNT = whole(1, MAX_WORKERS)
DURATION = shape("seconds", "number", minimum=0) | TEXT.called('text such as "8h"')
LIMIT = shape("text", "string", pattern=r"^\s*(<=|>=|=|≤|≥)")
UNIT = Key(TEXT, "The unit to show beside the value. Nothing is converted.", lenient=True)

# The keys that each type of variable needs, and those that it may have besides.
KEYS_OF_TYPE = {
    "real": (("low", "high"), ("log", "start", "step")),
    "integer": (("low", "high"), ("log", "step")),
    "choice": (("choices",), ("ordered",)),
}
VARIABLE = {
    "low": Key(NUMBER, "The smallest value. If it equals `high`, the variable is fixed."),
    "high": Key(NUMBER, "The largest value."),
    "type": Key(one_of(KEYS_OF_TYPE), "By default it is real, or a choice if it has `choices`."),
    "log": Key(FLAG, "Search the logarithm of the value. `low` must then be above 0."),
    "start": Key(
        PAIR,
        "The range in which a real's first values are drawn. A bound of `inf` needs this or "
        "`initial`.",
    ),
    "step": Key(
        shape("a number above 0", "number", exclusiveMinimum=0),
        "Take only the values `low`, `low + step` and so on.",
    ),
    "choices": Key(
        list_of("a list of texts, numbers, true and false", OPTION, minItems=1),
        "The options, in place of `low` and `high`.",
    ),
    "ordered": Key(FLAG, "Neighbours in `choices` are alike, as the sizes in a catalogue are."),
    "initial": Key(
        OPTION, "The value in the starting design. Give it for every variable, or for none."
    ),
    "unit": UNIT,
}

OUTPUT = {
    "file": Key(
        TEXT,
        "The file to read, or several by `*`, `?` and `**`. By default it is the commands' "
        "standard output.",
    ),
    "pattern": Key(TEXT, "A regular expression, whose first group is the number."),
    "after": Key(TEXT, "A regular expression. Below each match, the first table is read."),
    "which": Key(
        one_of(WHICH) | whole(1),
        "The place that counts, among blocks, files and logs. By default it is the last, with a "
        "warning if the others differ.",
    ),
    "column": Key(
        COLUMN,
        "A column of a table, by its name in the header or its number, or an expression of "
        "columns. It needs `reduce` or `x`.",
    ),
    "where": Key(TEXT, 'Keeps the rows that meet a condition, such as `"Time >= 80"`.'),
    "x": Key(
        COLUMN,
        "The column that `column` is a function of. It weights `mean`, `rms` and `std`. Without "
        "`reduce` or `at`, the output is a curve.",
    ),
    "at": Key(NUMBER | TEXT.called("a date"), "The `x` at which to interpolate.", lenient=True),
    "reduce": Key(one_of(REDUCTIONS), "How a column, or several matches, become one number."),
    "day_first": Key(FLAG, "Whether 03/04/2020 is in April, if the other dates leave that open."),
    "expression": Key(TEXT, "An expression, for a calculated output that is to have a `unit`."),
    "unit": UNIT,
}

EXPRESSION = TEXT.called("an expression")
MEASURED = {
    "file": Key(TEXT, "The file of measurements. The other keys then name its columns."),
    "value": Key(
        NUMBER | NUMBERS | TEXT,
        "The measured values: a column or an expression of columns, or without `file` the numbers.",
    ),
    "x": Key(
        NUMBER | list_of("a list of numbers or dates", NUMBER | TEXT) | TEXT,
        "Where each was measured, such as the dates. Without it, the rows pair in their order.",
    ),
    "sigma": Key(
        NUMBER | NUMBERS | TEXT, "Their uncertainty: one number, a column or an expression."
    ),
    "missing": Key(
        NUMBER | TEXT | list_of("a list of them", NUMBER | TEXT),
        "What marks a gap, such as -9999, beside an empty cell and NaN.",
    ),
    "where": Key(EXPRESSION, "Keep only the rows that meet this."),
    "holdout": Key(EXPRESSION, "The rows that meet this are scored, but not fitted."),
    "log": Key(FLAG, "Fit the natural logarithms. `sigma` is then a relative error."),
    "day_first": Key(
        FLAG, "Whether 03/04/2020 is in April, if the file's other dates leave it open."
    ),
    "decimal": Key(one_of(".,"), "The file's decimal mark, if its numbers leave that open."),
}

OBJECTIVE = {
    "minimize": Key(TEXT | TEXTS, "The output to make small. Several ask for a trade-off."),
    "maximize": Key(TEXT | TEXTS, "The output to make large. It may stand beside `minimize`."),
    "fit": Key(
        by_name(TABLE, TEXT | table(MEASURED)),
        "Fit outputs to measurements, in place of `minimize` and `maximize`. Each key is an "
        "output, and its value is the file of measurements, or a table.",
    ),
    "loss": Key(one_of(Loss), "What a fit sums. All but the first give an outlier less weight."),
    "absolute_sigma": Key(
        FLAG, "The sigmas of a fit are known. By default its errors are scaled by the misfit."
    ),
    "noisy": Key(FLAG, "The same design can give different outputs. Pass `{seed}` to the program."),
}

COMMAND = {
    "command": Key(WORDS, "The program and its arguments."),
    "stdin": Key(TEXT, "The file in the run's folder that is its standard input.", lenient=True),
}

# These are passed on to `Program`.
PROGRAM = {
    "command": Key(
        WORDS,
        "The program and its arguments. No shell is used, so write each word apart: "
        '`["solver", "-i", "model.inp"]`.',
    ),
    "commands": Key(
        list_of("a list of commands", WORDS | table(COMMAND, required=["command"]), minItems=1),
        "Several commands that run in turn in one folder, in place of `command`.",
    ),
    "templates": Key(
        TEXT_TABLE,
        "The input files to fill in. Each key is the name to write, and its value is the template.",
    ),
    "files": Key(TEXTS, "Files or folders to copy into each run's folder.", lenient=True),
    "stdin": Key(
        TEXT | TEXTS,
        "The file in the run's folder that is the standard input. For `commands`, list one for "
        'each, with `""` for none.',
        lenient=True,
    ),
    "env": Key(
        by_name("a table of texts", TEXT | NUMBER),
        "Environment variables to set, beside `ASKOPT_ID` and `ASKOPT_SEED`.",
    ),
    "number_format": Key(TEXT, 'A format such as `".10g"`, for reals that have none of their own.'),
    "output_file": Key(
        TEXT, "The file that has the outputs, in place of standard output.", lenient=True
    ),
    "patterns": Key(TEXT_TABLE, "A short form of `pattern` in `[outputs]`, by the output's name."),
    "decimal": Key(one_of(".,"), "The decimal mark, where the program's numbers leave that open."),
    "fail_on": Key(
        TEXT | TEXTS,
        "Regular expressions. A match in a log, or in a file that is read, fails the run.",
        lenient=True,
    ),
    "timeout": Key(
        DURATION,
        "How long all commands of a run may take. The program and all that it started then get "
        "SIGTERM, and soon SIGKILL. By default there is no limit.",
    ),
    "retries": Key(
        whole(0, MAX_RETRIES),
        "Further attempts after a failure, which cost no budget. By default there are none.",
    ),
    "keep": Key(
        one_of(KEEP),
        'Which runs keep their folders. By default all do. With `"failed"`, the best run does too.',
    ),
    "folder": Key(TEXT, "Where the runs' folders go. For study.toml the default is study-runs."),
}
SIMULATOR = PROGRAM | {
    "workers": Key(
        COUNT, "The evaluations to run at once. By default it is one, or all that a cluster can."
    ),
    "synchronous": Key(
        FLAG, "Work in rounds, so that a seed repeats the study on several workers."
    ),
}

DASK = {
    "address": Key(TEXT, "The address of a Dask scheduler that is running."),
    "scheduler_file": Key(TEXT, "The file in which a running Dask scheduler gives its address."),
    "local": Key(FLAG, "Start `simulator.workers` Dask workers on this machine."),
    "cluster": Key(
        one_of([queue.lower() for queue in QUEUES]), "The job queue to submit Dask workers to."
    ),
    "jobs": Key(
        COUNT,
        "With `cluster`, the jobs to keep in the queue. Leave `simulator.workers` out, since it "
        "limits the evaluations at once.",
    ),
}
# These, and any others beside `cluster`, are passed on to dask-jobqueue.
JOB = {
    "memory": Key(TEXT, 'The memory of each job, with a unit, such as `"4GB"`.', lenient=True),
    "walltime": Key(
        TEXT | whole(1).called("a number"),
        'The time limit of each job, such as `"04:00:00"`. Allow for several runs, since a run '
        "that is cut off starts again.",
        lenient=True,
    ),
    "cores": Key(COUNT, "The evaluations that each job runs at once. The default is 1."),
    "processes": Key(COUNT, "The Dask workers that share those cores."),
    "job_cpu": Key(
        COUNT, "The cores that Slurm gives each job, for a simulator that uses several."
    ),
    "log_directory": Key(
        TEXT, "Where the jobs' logs go. For study.toml the default is study-jobs.", lenient=True
    ),
    "queue": Key(TEXT, "The queue or partition to submit to.", lenient=True),
    "account": Key(TEXT, "The account that the jobs are charged to.", lenient=True),
    "interface": Key(TEXT, 'The network interface to use, such as `"ib0"`.', lenient=True),
    "job_script_prologue": Key(TEXTS, "Shell lines that each job runs first.", lenient=True),
    "security": Key(FLAG, "Encrypt the connections. Set it on a shared cluster.", lenient=True),
}

# These are passed on to `Optimizer`.
SETTINGS = {
    "budget": Key(whole(1), "The evaluations in all. Raise it later to go on."),
    "seed": Key(whole(0), "The seed that repeats the search. By default one is drawn."),
    "target": Key(NUMBER, "Stop at a feasible design whose objective is this good."),
    "patience": Key(
        whole(1) | shape("inf", "number", minimum=1),
        "Stop after this many evaluations without a gain above `min_gain`.",
    ),
    "min_gain": Key(
        shape("a share from 0 to below 1", "number", minimum=0, exclusiveMaximum=1),
        "The gain that `patience` waits for, as a share of the best value: 0.01 is 1%. The "
        "default is 0.",
    ),
    "max_initial_failures": Key(
        whole(1),
        "Give up if this many evaluations fail before any succeeds. The default is "
        f"{MAX_INITIAL_FAILURES}.",
    ),
    "explain": Key(
        FLAG,
        "When the search ends, spend up to 2n + 1 evaluations of the budget, for n variables, on "
        "the slopes, prices and standard errors that would else be withheld.",
    ),
    "reserve": Key(
        whole(0),
        "The last evaluations of a noisy study, which choose among the best designs and measure "
        "the winner. The default is a tenth of the budget, and at most 2,000.",
    ),
}
TOP = SETTINGS | {
    "time_limit": Key(DURATION, "Start no more evaluations this long after the command began."),
    "model": Key(
        TEXT,
        "A label for what askopt cannot see of the set-up, such as the solver's version. Results "
        "under another label cannot be the answer.",
    ),
    "require": Key(
        TEXT | TEXTS, 'Rules on the variables that no run breaks, such as `"width <= height"`.'
    ),
    "eq_tolerance": Key(
        shape("a number", "number", minimum=0),
        "How far an equality may be off, if it has no `+-` of its own. The default is 0.0001.",
    ),
    "algorithm": Key(
        TEXT.called("a name") | shape(TABLE, "object"),
        "The algorithm, in place of the default, `Auto`.",
    ),
    "variables": Key(
        by_name(
            TABLE,
            PAIR
            | table(VARIABLE, anyOf=[{"required": ["low", "high"]}, {"required": ["choices"]}]),
            minProperties=1,
        ),
        "What the search may change. Each entry is `[low, high]`, or a table.",
    ),
    "derived": Key(
        by_name(TABLE, TEXT | NUMBER),
        "Named expressions of the variables, for placeholders, requirements and outputs.",
    ),
    "outputs": Key(
        by_name(TABLE, TEXT | table(OUTPUT)),
        "How to find each output that is not printed by name. Each entry is an expression, or a "
        "table.",
    ),
    "objective": Key(
        table(OBJECTIVE, anyOf=[{"required": [name]} for name in ("minimize", "maximize", "fit")]),
        "What makes one design better than another.",
    ),
    "constraints": Key(
        by_name(TABLE, LIMIT | list_of("two limits", LIMIT, minItems=1, maxItems=2)),
        'Limits on outputs, such as `stress = "<= 250"`.',
    ),
    "simulator": Key(table(SIMULATOR), "How to run the program for one design."),
    "dask": Key(
        table(
            DASK | JOB,
            additionalProperties=True,
            anyOf=[{"required": ["cluster"]}, {"propertyNames": {"enum": list(DASK)}}],
        ),
        "A Dask cluster to run the evaluations on.",
    ),
}
STUDY = table(TOP, required=["budget", "variables", "objective"])

HOMES = {"the top level": TOP, "[objective]": OBJECTIVE, "[simulator]": SIMULATOR, "[dask]": DASK}


def read_keys(
    where: str, given: Mapping[str, Any], keys: Mapping[str, Key], *, others: bool = False
) -> dict[str, Any]:
    """Give a table with its keys in our spelling and its types checked.

    An unknown key is refused, unless the table takes `others`.
    """
    read: dict[str, Any] = {}
    prefix = "" if keys is TOP else f"{where.strip('[]')}."
    for key, value in given.items():
        name = key.strip().lower().replace("-", "_")
        name = SPELLINGS.get(name, name)
        if name in read:
            raise InputError(f"{where} has the key {name!r} twice. Keep one.")
        if name in keys:
            keys[name].check(prefix + name, value)
        elif not others:
            home = home_of(name)
            cure = f"It belongs in {home}." if home else checks.suggestion(name, keys)
            cure = cure or f"It takes {', '.join(keys)}."
            raise InputError(f"{where} has the unknown key {key!r}. {cure}")
        read[name] = value
    return read


def home_of(key: str) -> str | None:
    """Name the table that a misplaced key belongs in."""
    return next((where for where, keys in HOMES.items() if key in keys), None)
