"""study.toml: a problem, an algorithm and a simulator."""

import math
from functools import cached_property
from pathlib import Path
from typing import Any

import attrs

from askopt.algorithms.catalogue import build_algorithm
from askopt.cli import study_keys as keys
from askopt.cli.dask_table import read_cluster
from askopt.cli.study_keys import home_of, read_keys
from askopt.cli.toml_text import read_toml
from askopt.core import Algorithm, InputError, Problem, checks, refusal
from askopt.core.goals.limits import read_limits
from askopt.core.goals.measured import read_fit
from askopt.core.problem import EQ_TOLERANCE, changed, check_value
from askopt.core.variables import Choice, Integer, Real, Variable, as_variable
from askopt.drivers.driver import Driver
from askopt.drivers.programs.inputs.fields import derived_values
from askopt.drivers.programs.outputs.reader import Reader
from askopt.drivers.programs.outputs.rules import Rules
from askopt.drivers.programs.program import Program, solver_for
from askopt.drivers.programs.solver import Solver
from askopt.drivers.workers.dask_cluster import Cluster
from askopt.drivers.workers.pools import MAX_WORKERS
from askopt.study.arguments import read_start
from askopt.study.settings import MAX_INITIAL_FAILURES, Settings

READING_KEYS = ("outputs", "patterns", "fail_on", "decimal")


@attrs.frozen
class StudyToml:
    """A checked study.toml. `settings` are keywords of `Optimizer`, and `simulator` of `Program`.

    The `stated` problem lacks the calculated outputs, which stand among the simulator's.
    """

    path: Path
    stated: Problem
    reader: Reader = attrs.field(eq=False)
    algorithm: Algorithm | None
    settings: dict[str, Any]
    simulator: dict[str, Any]
    workers: int | None
    synchronous: bool
    cluster: Cluster | None

    @property
    def problem(self) -> Problem:
        """The whole problem."""
        return self.reader.problem

    @cached_property
    def driver(self) -> Driver:
        """What opens and runs the study."""
        return Driver(
            problem=self.problem,
            algorithm=self.algorithm,
            settings=self.settings,
            path=database_of(self.path),
            make_solver=self.solver,
            workers=self.workers,
            executor=self.cluster,
            synchronous=self.synchronous,
            is_command=True,
        )

    def solver(self) -> Solver:
        """Read the simulator's templates, and check them."""
        if not self.simulator.keys() & {"command", "commands"}:
            raise InputError(
                f"{self.path} needs a [simulator] table with a command. Without one, drive the "
                "study with askopt ask and askopt tell."
            )
        try:
            options = {"folder": f"{self.path.stem}-runs", **self.simulator}
            return solver_for(Program(study_dir=self.path.parent, **options), self.stated)
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None


def database_of(path: Path) -> Path:
    """Give the study file that belongs to a study.toml."""
    return path.with_suffix(".db")


def read_study(path: Path) -> StudyToml:
    """Read and check all but the simulator's inputs."""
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
    problem, initial = _problem(path, top, objective)
    if "budget" not in top:
        raise InputError("budget is missing. Put, say, budget = 300 above the first [table].")
    # A setting that was taken out of the file must not live on in the study.
    no_target = -problem.layout.sign * math.inf
    settings: dict[str, Any] = {"target": no_target, "max_initial_failures": MAX_INITIAL_FAILURES}
    settings |= {name: top[name] for name in keys.SETTINGS if name in top}
    Settings.checked(**settings).check_for(problem)
    settings = {
        "patience": math.inf,
        "explain": False,
        "model": str(top.get("model", "")),
    } | settings
    if "time_limit" in top:
        settings["time_limit"] = checks.duration("time_limit", top["time_limit"])
    if initial:
        _check_initial(problem, initial, resumes=database_of(path).is_file())
        settings["x0"] = initial
    workers = simulator.get("workers")
    options = {key: simulator[key] for key in keys.PROGRAM if key in simulator}
    options |= {"outputs": _outputs(top, problem), "derived": top.get("derived", {})}
    rules = Rules(**{key: options[key] for key in READING_KEYS if key in options})
    return StudyToml(
        path,
        problem,
        Reader(rules, options["derived"], problem),
        build_algorithm(top["algorithm"]) if "algorithm" in top else None,
        settings,
        options,
        None if workers is None else checks.whole("simulator.workers", workers, 1, MAX_WORKERS),
        simulator.get("synchronous", False),
        read_cluster(path, top["dask"]) if "dask" in top else None,
    )


def _problem(
    path: Path, top: dict[str, Any], objective: dict[str, Any]
) -> tuple[Problem, dict[str, Any]]:
    if not (given := top.get("variables", {})):
        raise InputError("[variables] is missing or empty. Give each one: width = [0.1, 2.0].")
    read = {name: _variable(f"variables.{name}", value) for name, value in given.items()}
    variables = {name: variable for name, (variable, _) in read.items()}
    initial = {name: value for name, (_, value) in read.items() if value is not None}
    formulas = derived_values(top.get("derived", {}), variables)
    rules = rule if isinstance(rule := top.get("require", []), list) else [rule]
    for output, text in top.get("constraints", {}).items():
        _check_limit(output, text)
    problem = Problem(
        variables,
        minimize=_trimmed(objective.get("minimize", [])),
        maximize=_trimmed(objective.get("maximize", [])),
        fit=read_fit(
            {n: _measured(n, m) for n, m in objective.get("fit", {}).items()}, path.parent
        ),
        **{key: objective[key] for key in ("loss", "absolute_sigma") if key in objective},
        constraints=top.get("constraints"),
        eq_tolerance=checks.number("eq_tolerance", top.get("eq_tolerance", EQ_TOLERANCE)),
        noisy=objective.get("noisy", False),
        require=[formulas.inlined(r) if isinstance(r, str) else r for r in rules],
    )
    tables = (given | top.get("outputs", {})).items()
    units = {n: str(t["unit"]) for n, t in tables if isinstance(t, dict) and "unit" in t}
    return changed(problem, goals=attrs.evolve(problem.goals, units=units)), initial


def _measured(name: str, given: Any) -> Any:
    is_table = isinstance(given, dict)
    return read_keys(f"objective.fit.{name}", given, keys.MEASURED) if is_table else given


def _trimmed(names: Any) -> list[Any]:
    return [
        n.strip() if isinstance(n, str) else n for n in (names if type(names) is list else [names])
    ]


def _outputs(top: dict[str, Any], problem: Problem) -> dict[str, Any]:
    """Give the rules, with a plain one for each output of the goals, for `patterns` to name."""
    given = {
        name: read_keys(f"outputs.{name}", rule, keys.OUTPUT) if isinstance(rule, dict) else rule
        for name, rule in top.get("outputs", {}).items()
    }
    named = (name for name in problem.goals.numbers if name not in top.get("derived", {}))
    return given | {name: {} for name in named if name not in given}


def _check_initial(problem: Problem, initial: dict[str, Any], *, resumes: bool) -> None:
    free = (n for n, v in zip(problem.names, problem.variables, strict=True) if v.low < v.high)
    if not resumes and (missing := [name for name in free if name not in initial]):
        raise InputError(
            f"variables.{missing[0]} has no initial. A starting design needs one for each."
        )
    try:
        read_start(problem, initial, resumes)
    except InputError:
        for name, value in initial.items():  # to name its key
            check_value(problem, name, value, f"variables.{name}.initial")
        raise


def _check_limit(output: str, text: Any) -> None:
    try:
        read_limits(output, text)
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
            return as_variable(where.partition(".")[2], variable, initial), initial
        options = table["choices"]
        if not all(isinstance(option, str | int | float) for option in options):
            raise refusal("choices", "a list of texts, numbers, true and false", options)
        return Choice(options, ordered=table.get("ordered", False)), initial
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
