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
    "report",
    "comparison",
    "benchmarks",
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


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def private_names(tree):
    """Give the private names that a module defines, and those that it uses with their owners."""
    defined, used = set(), []
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            defined.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            defined.add(node.id)
        elif isinstance(node, ast.Attribute):
            owner = ast.unparse(node.value)
            defined |= {node.attr} if isinstance(node.ctx, ast.Store) and owner == "self" else set()
            used.append((owner, node.attr))
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in (
            "getattr",
            "setattr",
            "hasattr",
        ):
            used.append(("", str(getattr(node.args[1], "value", ""))))
    return defined, [(owner, name) for owner, name in used if is_private(name)]


def trespasses(sources):
    """A private name belongs to its folder. A class may also inherit one within its layer."""
    trees = {path: ast.parse(text) for path, text in sources.items()}
    names, homes = {path: private_names(tree) for path, tree in trees.items()}, {}
    for path, (defined, _) in names.items():
        for name in defined:
            homes.setdefault(name, set()).add(path.parent)
    for path, (_, used) in names.items():
        for owner, name in used:
            inherits = owner in ("self", "super()") or name.isupper()
            near = (
                h == path.parent or (inherits and h.parts[:1] == path.parts[:1])
                for h in homes.get(name, ())
            )
            if name in homes and not any(near):  # the others are of outside libraries
                yield f"{path}: {owner}.{name}"
        for node in ast.walk(trees[path]):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("askopt"):
                folders = node.module.split(".")[1:]
                own = list(path.parent.parts) in (folders, folders[:-1])
                private = filter(is_private, [*folders, *(each.name for each in node.names)])
                yield from (f"{path}: imports {name}" for name in private if not own)


def test_no_package_touches_anothers_private_names():
    sources = {path.relative_to(PACKAGE): path.read_text("utf-8") for path in PACKAGE.rglob("*.py")}
    assert list(trespasses(sources)) == []
    sources[Path("cli/new.py")] = "from askopt.study.run import _scaled\noptimizer._run"
    assert len(list(trespasses(sources))) == 2


def test_storage_chooses_no_algorithm():
    for path in (PACKAGE / "study" / "storage").glob("*.py"):
        named = {
            n.id for n in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(n, ast.Name)
        }
        assert not named & {*ALGORITHMS, "build_algorithm"}, path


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
