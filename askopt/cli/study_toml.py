"""study.toml: a problem, an algorithm and a simulator."""

import math
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import attrs

from askopt.algorithms.catalogue import build_algorithm
from askopt.cli import study_keys as keys
from askopt.cli.dask_table import read_cluster
from askopt.cli.study_keys import home_of, read_keys
from askopt.cli.toml_text import read_toml
from askopt.core import Algorithm, Floats, InputError, Problem, checks, refusal
from askopt.core.scaling import range_around
from askopt.core.variables import Choice, Integer, Real, Variable
from askopt.drivers.programs.goals import Goals, read_limits
from askopt.drivers.programs.inputs.fields import derived_values
from askopt.drivers.programs.measurements import Measurement
from askopt.drivers.programs.outputs.rules import OutputRule
from askopt.drivers.programs.program import Program
from askopt.drivers.workers.dask_cluster import Cluster
from askopt.drivers.workers.pools import MAX_WORKERS
from askopt.study.arguments import read_start
from askopt.study.settings import MAX_INITIAL_FAILURES, Settings

READING_KEYS = {"outputs", "derived", "fit", "patterns", "decimal", "fail_on"}
FIT = "misfit"  # the name of a fit's objective


@attrs.frozen
class StudyToml:
    """A checked study.toml. `settings` are keywords of `Optimizer`, `simulator` of `Program`."""

    path: Path
    problem: Problem
    goals: Goals
    algorithm: Algorithm | None
    settings: dict[str, Any]
    simulator: dict[str, Any]
    workers: int | None
    synchronous: bool
    cluster: Cluster | None

    def program(self, *, needed: bool = True) -> Program:
        """Make the simulator. Unless it is `needed`, it is only to read outputs with."""
        options = {"folder": f"{self.path.stem}-runs", **self.simulator}
        if not needed:
            options = {key: options[key] for key in options.keys() & READING_KEYS} | {
                "command": ["-"]
            }
        elif not options.keys() & {"command", "commands"}:
            raise InputError(
                f"{self.path} needs a [simulator] table with a command. Without one, drive the "
                "study with askopt ask and askopt tell."
            )
        try:
            program = Program(study_dir=self.path.parent, **options)
            program.score = _Score(self.goals, program._outputs.residuals)
            program.check(self.problem)
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None
        return program


@attrs.frozen
class _Score:
    goals: Goals
    residuals: Callable[[Mapping[str, Any]], Floats]

    def __call__(self, outputs: Mapping[str, Any]) -> tuple[Any, list[Any], list[Any]]:
        f, ineq, eq = self.goals(outputs)
        return self.residuals(outputs) if self.goals.fit else f, ineq, eq


def database_of(path: Path) -> Path:
    """Give the study file that belongs to a study.toml."""
    return path.with_suffix(".db")


def read_study(path: Path) -> StudyToml:
    """Read and check all but the simulator."""
    if not path.is_file():
        cure = checks.similar_file(path, "*.toml")
        raise InputError(f"{path} is not a file. {cure or 'askopt init writes one to start from.'}")
    if path.suffix.lower() == ".db":
        raise InputError(f"{path} holds the results. Name {path.with_suffix('.toml')} instead.")
    data = read_toml(path)
    try:
        return study_from(path, data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def study_from(path: Path, data: dict[str, Any]) -> StudyToml:
    """Check the parsed contents of a study.toml."""
    top = read_keys("the top level", data, keys.TOP)
    objective = read_keys("[objective]", top.get("objective", {}), keys.OBJECTIVE)
    simulator = read_keys("[simulator]", top.get("simulator", {}), keys.SIMULATOR)
    problem, goals, initial = _problem(path, top, objective)
    if "budget" not in top:
        raise InputError("budget is missing. Put, say, budget = 300 above the first [table].")
    # A setting that was taken out of the file must not live on in the study.
    no_target = -problem.layout.sign * math.inf
    settings: dict[str, Any] = {"target": no_target, "max_initial_failures": MAX_INITIAL_FAILURES}
    settings |= {name: top[name] for name in keys.SETTINGS if name in top}
    Settings.checked(**settings).check_for(problem)
    settings.setdefault("patience", math.inf)
    if "time_limit" in top:
        settings["time_limit"] = checks.duration("time_limit", top["time_limit"])
    if initial:
        _check_initial(problem, initial, resumes=database_of(path).is_file())
        settings["x0"] = initial
    workers = simulator.get("workers")
    return StudyToml(
        path,
        problem,
        goals,
        build_algorithm(top["algorithm"]) if "algorithm" in top else None,
        settings,
        {key: simulator[key] for key in keys.PROGRAM if key in simulator}
        | {
            "outputs": _outputs(top, goals),
            "derived": top.get("derived"),
            "fit": objective.get("fit"),
        },
        None if workers is None else checks.whole("simulator.workers", workers, 1, MAX_WORKERS),
        simulator.get("synchronous", False),
        read_cluster(path, top["dask"]) if "dask" in top else None,
    )


def _problem(
    path: Path, top: dict[str, Any], objective: dict[str, Any]
) -> tuple[Problem, Goals, dict[str, Any]]:
    if not (given := top.get("variables", {})):
        raise InputError("[variables] is missing or empty. Give each one: width = [0.1, 2.0].")
    read = {name: _variable(f"variables.{name}", value) for name, value in given.items()}
    variables = {name: variable for name, (variable, _) in read.items()}
    initial = {name: value for name, (_, value) in read.items() if value is not None}
    files = objective.get("fit", {})
    names, maximized = _objectives(objective)
    measured = {curve: Measurement.read(path.parent / str(file)) for curve, file in files.items()}
    formulas = derived_values(top.get("derived", {}), variables)
    rules = rule if isinstance(rule := top.get("require", []), list) else [rule]

    constraints = top.get("constraints", {})
    limits = [limit for output, text in constraints.items() for limit in _limits(output, text)]
    ineq = [limit for limit, _ in limits if limit.relation != "=="]
    eq = {limit: tolerance for limit, tolerance in limits if limit.relation == "=="}
    default = checks.number("eq_tolerance", top.get("eq_tolerance", 1e-4))
    problem = Problem(
        variables,
        ineq=[limit.name for limit in ineq],
        eq=[limit.name for limit in eq],
        eq_tolerance=[default if tolerance is None else tolerance for tolerance in eq.values()]
        or default,
        objectives=names if len(names) > 1 else 1,
        maximize=maximized if len(names) > 1 else bool(maximized),
        noisy=objective.get("noisy", False),
        require=[formulas.inlined(r) if isinstance(r, str) else r for r in rules],
        residuals=sum(len(each.x) for each in measured.values()),
    )
    tables = (given | top.get("outputs", {})).items()
    units = {n: str(t["unit"]) for n, t in tables if isinstance(t, dict) and "unit" in t}
    fit = tuple((curve, each.digest) for curve, each in measured.items())
    return (
        problem,
        Goals(tuple(names) if len(names) > 1 else names[0], (*ineq, *eq), fit, units),
        initial,
    )


def _objectives(table: dict[str, Any]) -> tuple[list[str], list[str]]:
    """Give the objectives' names, those to minimise first, and the names to maximise."""
    given = (table.get(sense, []) for sense in ("minimize", "maximize"))
    low, high = (names if isinstance(names, list) else [names] for names in given)
    if table.get("fit") and not low + high:
        return [FIT], []
    if "fit" in table or not (
        low + high and all(isinstance(n, str) and n.strip() for n in low + high)
    ):
        raise InputError(
            '[objective] needs the name of one output: minimize = "mass", or maximize; or several, '
            'as in minimize = ["mass", "sag"]; or else curves to fit = { gain = "measured.csv" }.'
        )
    names = [name.strip() for name in low + high]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"[objective] names {twice[0]!r} twice. Keep one.")
    return names, names[len(low) :]


def _outputs(top: dict[str, Any], goals: Goals) -> dict[str, Any]:
    """Give a rule for each output. One that the goals use, and that has none, goes by its name."""
    given = {
        name: read_keys(f"outputs.{name}", rule, keys.OUTPUT) if isinstance(rule, dict) else rule
        for name, rule in top.get("outputs", {}).items()
    }
    rules = {name: OutputRule.checked(name, rule) for name, rule in given.items()}
    for name in goals.outputs:
        if name in rules and rules[name].x:
            raise InputError(
                f"{name} is a curve, so it can only be fitted. Give it reduce in place of x."
            )
    derived = top.get("derived", {})
    unlisted = (name for name in goals.outputs if name not in given)
    return given | {name: f"`{name}`" if name in derived else {} for name in unlisted}


def _check_initial(problem: Problem, initial: dict[str, Any], *, resumes: bool) -> None:
    free = (n for n, v in zip(problem.names, problem.variables, strict=True) if v.low < v.high)
    if not resumes and (missing := [name for name in free if name not in initial]):
        raise InputError(
            f"variables.{missing[0]} has no initial. A starting design needs one for each."
        )
    try:
        read_start(problem, initial, resumes)
    except InputError as error:
        raise InputError(re.sub(r"x\['(.*?)'\]", r"variables.\1.initial", str(error))) from None


def _limits(output: str, text: Any) -> Any:
    try:
        return read_limits(output, text)
    except InputError:
        if home := home_of(output):
            raise InputError(f"{output} stands in [constraints], but belongs in {home}.") from None
        raise


def _variable(where: str, given: Any) -> tuple[Variable, Any]:
    """Read a variable, and its initial value if it has one."""
    if isinstance(given, list) and len(given) > 2 and all(type(item) is int for item in given):
        cure = "Write decimals with a point, and a list of values as { choices = [...] }."
        raise refusal(where, "[low, high]", given, cure)
    if isinstance(given, list) and len(given) == 2 and all(map(checks.is_number, given)):
        given = {"low": given[0], "high": given[1]}
    if not isinstance(given, dict):
        home = home_of(where.partition(".")[2])
        cure = f"The setting of that name belongs in {home}." if home else "[7, 7] fixes a value."
        raise refusal(
            where, "[low, high], { low = ..., high = ... } or { choices = [...] }", given, cure
        )
    table = read_keys(where, given, keys.VARIABLE)
    initial, _ = table.pop("initial", None), table.pop("unit", None)
    kind = table.pop("type", "choice" if "choices" in table else "real")
    kind = {"int": "integer", "float": "real"}.get(str(kind).lower(), kind)
    kind = checks.one_of(f"{where}.type", kind, keys.KEYS_OF_TYPE)
    needed, optional = keys.KEYS_OF_TYPE[kind]
    if missing := sorted(set(needed) - table.keys()):
        raise InputError(f"{where} needs the key {missing[0]!r}.")
    if extra := sorted(table.keys() - {*needed, *optional}):
        raise InputError(f"{where} is of type {kind}, which takes no {extra[0]!r}.")
    try:
        if kind != "choice":
            variable: Variable = (Real if kind == "real" else Integer)(**table)
            unbounded = math.isinf(variable.high - variable.low) and "start" not in table
            if unbounded and checks.is_number(initial) and variable.low <= initial <= variable.high:
                variable = Real(**table, start=range_around(initial, variable.low, variable.high))
            return variable, initial
        options = table["choices"]
        if not all(isinstance(option, str | int | float) for option in options):
            raise refusal("choices", "a list of texts, numbers, true and false", options)
        return Choice(options, ordered=table.get("ordered", False)), initial
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
