"""All that a program is given of a design, for one problem."""

import math
from collections.abc import Container, Mapping
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np

from askopt.core import Choice, InputError, Problem, Real
from askopt.core.expressions import UNDEFINED
from askopt.core.expressions.formulas import Formulas, NoValue
from askopt.core.problem import variables_of
from askopt.drivers.programs.inputs.number_format import as_read, within
from askopt.drivers.programs.inputs.placeholders import BUILT_IN, Scanner, definitions, mentions

SAMPLES = 50  # of a variable's values, to try its formats on


def derived_values(texts: Mapping[str, Any], variables: Mapping[str, Any]) -> Formulas:
    """Read `[derived]`, whose names may replace the built-in ones."""
    return Formulas(texts, dict.fromkeys(set(BUILT_IN) - texts.keys()) | dict(variables), "derived")


class Inputs:
    """The fields in some `texts`, which are keyed by where they stand, and the derived values.

    `arguments` are the keys of those that are words of a command. It refuses slips and unusable
    formats at once.
    """

    def __init__(
        self,
        problem: Problem,
        texts: Mapping[str, str],
        derived: Mapping[str, Any],
        number_format: str,
        arguments: Container[str] = (),
    ) -> None:
        self._problem, self._number_format = problem, number_format
        variables = variables_of(problem)
        self.derived = derived_values(derived, variables)
        self.names = dict.fromkeys((*BUILT_IN, *derived)) | variables
        defined = {name for text in texts.values() for name in definitions(text)}
        scanners = {
            where: Scanner(text, self.names, where, () if where in arguments else defined)
            for where, text in texts.items()
        }
        self._texts = [each.text for each in scanners.values()]
        self._fields = [field for text in self._texts for field in text.fields]
        self.used = used = self.derived.sources(n for f in self._fields for n in f.node.names)
        self.unused = [n for n, v in variables.items() if n not in used and v.low < v.high]
        for where, scanner in scanners.items():
            scanner.refuse_slips(variables.keys() - used, argument=where in arguments)
            for typed, name in scanner.dollars.items():
                if not self._is_the_solvers(name, texts):
                    raise InputError(
                        f"{where} has ${typed}, which can be read in two ways. For the value of "
                        f"{name}, write {{{name}}}, or ${{{name}:}} for a $ and the value. To "
                        f"leave it to the solver or the shell, write ${typed[:-1]}!}}."
                    )

        # By real variable, the formats that it is written with.
        self.formats: dict[str, set[str]] = {}
        for field in self._fields:
            if field.node.kind == "name" and isinstance(variables.get(field.node.value), Real):
                self.formats.setdefault(field.node.value, set()).add(field.spec)
        self._try_formats(variables)

    def as_written(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """Round each real to the fewest digits that it is written with anywhere."""
        rounded = dict(params)
        for name, specs in self.formats.items():
            variable = self._problem.variables[self._problem.names.index(name)]
            for spec in sorted(specs) * len(specs):
                rounded[name] = within(
                    rounded[name], spec, self._number_format, variable.low, variable.high
                )
        return rounded

    def filled(self, values: Mapping[str, Any]) -> list[str]:
        """Fill each text in turn. `values` include the derived ones."""
        return [text.filled(values, self._number_format) for text in self._texts]

    def _is_the_solvers(self, name: str, texts: Mapping[str, str]) -> bool:
        """Say whether the solver has a variable of this name, and gets our value some other way."""
        own = f"env.{name}" in texts or any(mentions(text, name) for text in texts.values())
        return own and (name in self.used or name in BUILT_IN)

    def _try_formats(self, variables: Mapping[str, Any]) -> None:
        values = {n: v.value(0 if isinstance(v, Choice) else 1.0) for n, v in variables.items()}
        values = {"id": 0, "seed": 0, "python": "", "study_dir": ""} | values
        for name, node in self.derived.nodes.items():
            with suppress(*UNDEFINED, KeyError):
                values[name] = node(values)
        for field in self._fields:
            with suppress(NoValue, KeyError):
                field.filled(values, self._number_format)
        for name, specs in self.formats.items():
            if grid := variables[name].grid:
                steps = grid.values(
                    np.unique(np.geomspace(1, grid.count, SAMPLES).round() - 1)
                ).tolist()
                for spec, value in product(specs, steps):
                    if not math.isclose(
                        read := as_read(value, spec, self._number_format), value, rel_tol=1e-14
                    ):
                        raise InputError(
                            f"{name} has the value {value}, which its format writes as {read}. "
                            "Use more digits."
                        )
