"""All that is taken from a program's run: read, calculated, and compared with measurements."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from askopt.core import Floats, InputError, checks, refusal
from askopt.core.expressions.formulas import Formulas, NoValue
from askopt.drivers.programs.measurements import Measurement
from askopt.drivers.programs.outputs import log_words
from askopt.drivers.programs.outputs.reading import Reading, Unread, read_outputs
from askopt.drivers.programs.outputs.rules import OutputRule, checked_pattern
from askopt.drivers.programs.processes.commands import as_texts

MAX_RECORDED_CURVE = 5000  # points; of a longer one, the study keeps those next to a measured x


class Outputs:
    """The rules by name, the curves to `fit`, and the patterns that mark a failure."""

    def __init__(
        self,
        given: Sequence[str] | Mapping[str, Any],
        patterns: Mapping[str, str],
        fit: Mapping[str, Path],
        fail_on: Any,
        decimal: str | None,
    ) -> None:
        named = (
            given
            if isinstance(given, Mapping) and given
            else {n: {} for n in as_texts("outputs", given)}
        )
        self.rules = {name: OutputRule.checked(name, rule) for name, rule in named.items()}
        for name, pattern in patterns.items():
            if (
                self.rules[name := checks.one_of("Each name in patterns", name, self.rules)]
                != OutputRule()
            ):
                raise InputError(f"{name} has a rule in outputs, and one in patterns. Keep one.")
            self.rules[name] = OutputRule(pattern=checked_pattern(f"patterns.{name}", pattern))
        self.curves = [name for name, rule in self.rules.items() if rule.x]
        if unknown := [name for name in fit if name not in self.curves]:
            example = '{ file = "ac.csv", x = "frequency", column = "vout" }'
            raise InputError(f"To fit {unknown[0]!r}, make it a curve in outputs: {example}.")
        self.fit = {name: Measurement.read(path) for name, path in fit.items()}
        listed = [fail_on] if isinstance(fail_on, str) else fail_on and as_texts("fail_on", fail_on)
        self.fail_on = [checked_pattern("Each entry of fail_on", each) for each in listed or ()]
        if decimal not in (None, ".", ","):
            raise refusal("decimal", '"." or ","', decimal)
        self.decimal = decimal

    @property
    def n_residuals(self) -> int:
        """The number of measured points."""
        return sum(len(measurement.x) for measurement in self.fit.values())

    def formulas(self, inputs: Mapping[str, Any]) -> Formulas:
        """Read the outputs that are expressions of the others, and of `inputs`."""
        read = {name: None for name, rule in self.rules.items() if not (rule.expression or rule.x)}
        texts = {name: rule.expression for name, rule in self.rules.items() if rule.expression}
        # An output that merely shows an input keeps that input's name.
        texts = {name: text for name, text in texts.items() if text.strip("`") != name}
        return Formulas(texts, {**inputs, **read}, "outputs")

    def read(
        self,
        folder: Path,
        logs: Sequence[Path],
        errors: Sequence[Path],
        formulas: Formulas,
        values: Mapping[str, Any],
    ) -> Reading:
        """Read a run, or raise `Unread`. `logs` have its outputs, unless a rule names a file."""
        written = [path for path in (*logs, *errors) if path.is_file()]
        named = (folder / rule.file for rule in self.rules.values() if rule.file)
        files = list(dict.fromkeys([*written, *filter(Path.is_file, named)]))
        if found := log_words.first_match(self.fail_on, files):
            raise Unread(f"failed: fail_on matches {found[0]}", None, found[1])
        try:
            reading = read_outputs(self.rules, folder, logs, self.decimal)
            reading.values = self.completed(reading.values, formulas, values)
        except NoValue as error:
            raise Unread(f"gave no result: {error}", None) from None
        except Unread as error:
            if error.doubt and (line := log_words.first_line(log_words.NO_CONVERGENCE, written)):
                raise Unread(
                    f"did not converge, and {error}".rstrip(". ") + f". {line}", None, error.file
                ) from None
            raise
        try:
            self.residuals(reading.values)
        except NoValue as error:
            raise Unread(f"gave a curve that cannot be fitted: {error}", "possible") from None
        if line := log_words.first_line(log_words.TROUBLE, written):
            reading.warnings["trouble"] = (
                f"A run has counted as a result, although {line}. If such a run is not to be "
                "trusted, put those words in fail_on."
            )
        return reading

    def completed(
        self, read: Mapping[str, Any], formulas: Formulas, values: Mapping[str, Any]
    ) -> dict[str, Any]:
        """Add the outputs that are expressions, and put all in their order."""
        everything = formulas.of({**values, **read})
        for name in (name for name in self.rules if name not in self.curves):
            if isinstance(everything[name], str) or not np.isfinite(float(everything[name])):
                raise NoValue(f"{name} is {everything[name]!r}, which is no finite number")
            everything[name] = float(everything[name])
        return {name: everything[name] for name in self.rules}

    def residuals(self, values: Mapping[str, Any]) -> Floats:
        """Give the residuals of all fitted curves in a row."""
        parts = (each.residuals(name, np.asarray(values[name])) for name, each in self.fit.items())
        return np.hstack([[], *parts])

    def recorded(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Give outputs as the study keeps them: plain data of a bounded size."""
        return {
            n: self._shortened(n, v).tolist() if n in self.curves else v for n, v in values.items()
        }

    def _shortened(self, name: str, curve: Floats) -> Floats:
        if curve.shape[1] <= MAX_RECORDED_CURVE:
            return curve
        curve = curve[:, ::-1] if curve[0, 0] > curve[0, -1] else curve
        kept = np.linspace(0, curve.shape[1] - 1, MAX_RECORDED_CURVE).astype(int)
        after = curve[0].searchsorted(self.fit[name].x, "right") if name in self.fit else kept
        return curve[:, np.unique(np.hstack([kept, after - 1, after]).clip(0, curve.shape[1] - 1))]
