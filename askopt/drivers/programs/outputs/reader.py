"""Reading and scoring a program's run, for one problem."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from askopt.core import Floats, InputError, Problem
from askopt.core.expressions.formulas import Formulas, NoValue, output_formulas
from askopt.core.expressions.parser import CONSTANTS, names_in, substituted
from askopt.core.goals import Source
from askopt.core.goals.series import Uncovered
from askopt.core.problem import changed, variables_of
from askopt.core.scoring import MAX_CURVE, Scored, calculated, scored
from askopt.drivers.programs.inputs.fields import derived_values
from askopt.drivers.programs.inputs.placeholders import BUILT_IN
from askopt.drivers.programs.outputs import log_words
from askopt.drivers.programs.outputs.matching import matched_goals
from askopt.drivers.programs.outputs.places import files_of
from askopt.drivers.programs.outputs.reading import Reading, Unread, read_outputs
from askopt.drivers.programs.outputs.rules import OutputRule, Rules
from askopt.drivers.programs.processes.written import Written


class Reader:
    """Has a rule for each output, and goes by its name for one that is needed and was given none.

    Its `problem` has the program's calculated outputs and measurements among its goals. If it is
    `alone`, that problem's objectives and constraints are left to the caller.
    """

    def __init__(
        self, given: Rules, derived: Mapping[str, Any], problem: Problem, *, alone: bool = False
    ) -> None:
        variables, goals = variables_of(problem), problem.goals
        self.given, self.derived, self._alone = given, derived_values(derived, variables), alone
        self.rules = dict(given.rules)
        for name in goals.outputs * (goals.source is Source.STATED):
            given.check_goal(name, goals.fit.get(name))
            if name not in self.rules and name not in goals.formulas.texts:
                self.rules[name] = OutputRule(expression=f"`{name}`" if name in derived else None)
        for name in (name for name in given.curves if not given.rules[name].x):
            given.check_goal(name, {**given.fit, **goals.fit}.get(name))
        formulas, self.supplied = self._formulas(goals.formulas.texts, variables)
        known = {*variables, *CONSTANTS, *formulas.texts, *self.supplied}
        for name in sorted(formulas.sources(formulas.texts) - known):
            self.rules.setdefault(name, OutputRule())
        axes = {
            name: rule.x
            for name, rule in self.rules.items()
            if rule.is_curve and isinstance(rule.x, str)
        }
        goals = attrs.evolve(goals, formulas=formulas, axes=axes)
        self.problem = changed(
            problem, goals=goals if alone else matched_goals(given, problem, goals)
        )

    def read(
        self,
        folder: Path,
        logs: Sequence[Path],
        errors: Sequence[Path],
        values: Mapping[str, Any],
        written: Written | None = None,
    ) -> Reading:
        """Read a run, or raise `Unread`. `logs` have its outputs, unless a rule names a file."""

        def files_among(*names: Path) -> list[Path]:
            found = (path for name in dict.fromkeys(names) for path in files_of(folder, name, None))
            return [path for path in found if not written or written.wrote(path)]

        printed = files_among(*logs, *errors)
        named = files_among(*(folder / rule.file for rule in self.rules.values() if rule.file))
        files = list(dict.fromkeys([*printed, *named]))
        if found := log_words.first_match(self.given.fail_on, files):
            raise Unread(f"failed: fail_on matches {found[0]}", None, found[1])
        try:
            reading = read_outputs(self.rules, folder, logs, self.given.decimal, written)
        except Unread as error:
            is_sure = error.doubt == "likely" and not error.missing  # as for a misspelt column
            if (
                error.doubt
                and not is_sure
                and (line := log_words.first_line(log_words.NO_CONVERGENCE, printed))
            ):
                raise Unread(
                    f"did not converge, and {error}".rstrip(". ") + f". {line}", None, error.file
                ) from None
            raise
        if line := log_words.first_line(log_words.TROUBLE, printed):
            reading.warnings["trouble"] = (
                f"A run has counted as a result, although {line}. If such a run is not to be "
                "trusted, put those words in fail_on."
            )
        reading.values |= {name: values[name] for name in self.supplied}
        return reading

    def scored(self, read: Mapping[str, Any], params: Mapping[str, Any]) -> Scored:
        """Score what was read. The outputs come in the order of their rules."""
        run = self._calculated(read, params) if self._alone else scored(self.problem, read, params)
        outputs = {name: run.outputs[name] for name in self.rules if name in run.outputs}
        if run.fault:
            unfitted = isinstance(run.fault, Uncovered)
            what = "a curve that cannot be fitted" if unfitted else "no result"
            doubt = "possible" if unfitted else None
            run = run._replace(fault=Unread(f"gave {what}: {run.fault}", doubt))
        return run._replace(outputs=outputs | run.outputs)

    def recorded(self, run: Scored) -> Scored:
        """Cut the curves to a bounded size. Those points stay that are next to a measured x."""
        curves = (name for name in self.given.curves if name in run.outputs)
        return run._replace(outputs=run.outputs | {n: self._cut(n, run.outputs[n]) for n in curves})

    def _formulas(
        self, stated: Mapping[str, str], variables: Mapping[str, Any]
    ) -> tuple[Formulas, list[str]]:
        """Give the calculated outputs, with the derived values written out, and the values in them
        that the run must supply: such as its seed, or what is derived from that.
        """
        texts = {**stated, **{n: r.expression for n, r in self.rules.items() if r.expression}}
        inputs, read = {*BUILT_IN, *self.derived.texts}, self.rules.keys() - texts.keys()
        for name in (name for name in texts.keys() & inputs if texts[name].strip("`") != name):
            raise InputError(f"outputs.{name} has the name of an input. Rename one of them.")
        used = {name for text in texts.values() for name in names_in(text)} & inputs - read
        unsteady = {*BUILT_IN, *(read & variables.keys())} - self.derived.texts.keys()
        supplied = sorted(name for name in used if self.derived.sources([name]) & unsteady)
        inlined = {name: self.derived.inlined(f"`{name}`") for name in used - {*supplied}}
        texts = {name: substituted(text, inlined) for name, text in texts.items()}
        return output_formulas(texts, variables), supplied

    def _calculated(self, read: Mapping[str, Any], params: Mapping[str, Any]) -> Scored:
        outputs, faults = calculated(self.problem.goals.formulas, read, params)
        try:
            self.given.residuals(outputs)
        except NoValue as error:
            faults[""] = error
        return Scored(outputs, np.empty(0), next(iter(faults.values()), None))

    def _cut(self, name: str, curve: Floats) -> Floats:
        measured = {**self.given.fit, **self.problem.goals.fit}.get(name)
        x = measured.every_x if measured else None
        if curve.shape[1] <= MAX_CURVE or (measured and x is None):
            return curve
        curve = curve[:, ::-1] if curve[0, 0] > curve[0, -1] else curve
        kept = np.linspace(0, curve.shape[1] - 1, MAX_CURVE).astype(int)
        after = kept if x is None else curve[0].searchsorted(x, "right")
        return curve[:, np.unique(np.hstack([kept, after - 1, after]).clip(0, curve.shape[1] - 1))]
