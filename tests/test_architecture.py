import ast
import inspect
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import attrs
import pytest

import askopt
from askopt import benchmarks, operators
from askopt.algorithms.catalogue import ALGORITHMS

LAYERS = [
    "base",
    "tables",
    "core",
    "operators",
    "algorithms",
    "study",
    "drivers",
    "integrations",
    "benchmarks",
    "report",
    "testing",
    "cli",
]
PACKAGE = Path(askopt.__file__).parent


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from ((name + ".").split(".")[1] for name in names if name.split(".")[0] == "askopt")


def test_a_package_imports_only_those_above_it():
    paths = list(PACKAGE.glob("*/**/*.py"))
    assert len(paths) > 40
    for path in paths:
        layer = path.relative_to(PACKAGE).parts[0]
        assert set(imported_layers(path)) <= set(LAYERS[: LAYERS.index(layer) + 1]), path


def test_no_two_modules_import_each_other():
    graph = {}
    for path in PACKAGE.rglob("*.py"):
        imports = re.findall(r"^ *from (askopt\.\S+) import (\w+)", path.read_text("utf-8"), re.M)
        name = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        graph[name] = {module for pair in imports for module in (pair[0], ".".join(pair))}
    assert len(list(TopologicalSorter(graph).static_order())) > 100  # a circle raises


def test_importing_loads_neither_scipy_nor_an_extra():
    heavy = {"scipy", "numba", "tqdm", "matplotlib", "pandas", "pymoo", "optproblems"}
    heavy |= {"dask", "distributed", "optuna", "gest_api"}
    code = f"import sys, askopt, askopt.cli; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.parametrize("module", [askopt, operators, benchmarks])
def test_public_objects_have_docstrings(module):
    assert not [name for name in module.__all__ if not getattr(module, name).__doc__]


def test_operators_and_algorithms_are_frozen_and_name_their_paper():
    parts = [getattr(operators, name) for name in operators.__all__]
    parts = [part for part in parts if inspect.isclass(part) and attrs.has(part)]
    assert len(parts) > 25
    for part in [*parts, *ALGORITHMS.values()]:
        assert re.search(r"\b(19|20)\d\d\b", part.__doc__), part
        with pytest.raises(attrs.exceptions.FrozenInstanceError):
            object.__new__(part).anything = 1
