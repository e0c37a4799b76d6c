"""The explanation of a result."""

from collections.abc import Iterable
from functools import cached_property
from itertools import chain

import attrs
import numpy as np

from askopt.core import OBJECTIVE, Choice, Floats
from askopt.study.explanation import words
from askopt.study.explanation.fit import Band, Fit
from askopt.study.explanation.fitted_series import (
    FittedSeries,
    dominance,
    fitted_series,
    score_table,
)
from askopt.study.explanation.gradients import Gradient
from askopt.study.explanation.outlook import Outlook, outlook
from askopt.study.explanation.prices import TIED, TIERS, Limit, limits, sure_slope
from askopt.study.explanation.stencil import Stencil, blur, most_runs, step_for
from askopt.study.explanation.surroundings import (
    NEGLIGIBLE,
    ROUGH,
    TOO_FEW,
    UNCLEAR,
    Finding,
    Surroundings,
    Trend,
)
from askopt.study.results.history import History, log_of
from askopt.study.results.outputs import output_columns, rows_at
from askopt.study.results.sources import EXPLAIN
from askopt.study.results.status import Status

CURABLE = TOO_FEW, UNCLEAR, ROUGH
MAX_LINES, MAX_COLUMNS = 20, 8
SHARP = 0.002  # prices this sure leave next to none of the objective's slope unaccounted for
VAGUE = 0.01  # of a gradient's length; a wider margin than this may be why a price is withheld
MAX_OUTPUTS = 200  # constraints, and as many other outputs, that are fitted


class Explanation:
    """What the runs show about one design. Print it to read it as text.

    It comes from `Result.explanation`, and each part is worked out when it is first read.

    Args:
        history: The runs.
        x: The design.
        best: Its objectives, constraints and residuals, as one row.
        status: The study's status.
    """

    def __init__(self, history: History, x: Floats, best: Floats, status: Status) -> None:
        self._history, self._x, self._best, self._status = history, x, best, status
        self._problem, self._terms = history.problem, words.Terms(history.problem)

    def __repr__(self) -> str:
        names = self.variables[:MAX_COLUMNS]
        errors = [[name, words.shown(each), each.reason] for name, each in self.errors.items()]
        slopes = [
            [n, *(words.shown(own[v]) for v in names)] for n, own in self.notable_slopes.items()
        ]
        scores = score_table(self.series, shares=bool(leader := dominance(self.series)))
        parts = {
            "what holds it back": self.held_back,
            "fit": words.aligned(scores[:MAX_LINES]) + [leader] * bool(leader),
            "standard errors": words.aligned(errors[:MAX_LINES]) + self.warnings,
            "slopes, for one unit of each variable": bool(names and slopes)
            * words.aligned([["", *names], *slopes[:MAX_LINES]])
            + [f"withheld where {reason}" for reason in self.reasons],
        }
        lines = ["\n  ".join([f"{title}:", *own]) for title, own in parts.items() if own]
        return "\n".join([*lines, str(self.outlook)])

    @cached_property
    def held_back(self) -> list[str]:
        """What holds the design back, and what each limit costs, in sentences."""
        binding = [limit for limit in self.limits if limit.state != "slack"]
        binding = [each for each in binding if not (each.kind == "requirement" and each.equality)]
        lines = [self._terms.about(limit) + self._rival(limit) for limit in binding[:MAX_LINES]]
        lines += [f"So it is with {len(binding) - MAX_LINES:,} more."] * (len(binding) > MAX_LINES)
        if count := self._around.failures_within(TIERS[-1]):
            failed = f"{count:,} runs" if count > 1 else "One run"
            lines.append(f"{failed} failed within 1% of this design, which may hold it back.")
        return lines or ["It is at no constraint or bound."]

    @property
    def variables(self) -> list[str]:
        """The variables that can have slopes: those that are numeric and free."""
        return self._around.names

    @property
    def reasons(self) -> list[str]:
        """Why some slopes to those variables are withheld."""
        findings = (row[name] for row in self.notable_slopes.values() for name in self.variables)
        return list(dict.fromkeys(each.reason for each in findings if each.reason))

    @cached_property
    def slopes(self) -> dict[str, dict[str, Finding]]:
        """By output and variable, the slope in the user's units."""
        return {name: self._slopes_of(name, trend) for name, trend in self._trends[0].items()}

    @cached_property
    def effects(self) -> dict[str, dict[str, float]]:
        """Each slope times its variable's range, as a share of the output's largest.

        A rough slope counts with the middle of its range, and other withheld ones are left out.
        """
        reach, effects = dict(zip(self._around.names, self._around.reach, strict=True)), {}
        for name, row in self.slopes.items():
            sizes = {v: sum(f.between) / 2 if f.between else f.value for v, f in row.items()}
            own = {v: size * reach[v] for v, size in sizes.items() if size is not None}
            largest = max(1e-300, self._flat(name), *map(abs, own.values()))
            effects[name] = {variable: float(size / largest) for variable, size in own.items()}
        return effects

    @cached_property
    def limits(self) -> list[Limit]:
        """Every constraint, and the bounds and requirements that the design is on."""
        return [
            attrs.evolve(each, price=self._cured(each.price, self._vague)) for each in self._limits
        ]

    @property
    def prices(self) -> dict[str, Finding]:
        """Each constraint's price."""
        return {each.name: each.price for each in self.limits if each.kind == "constraint"}

    @cached_property
    def errors(self) -> dict[str, Finding]:
        """In a fit, each variable's standard error."""
        if not self._problem.n_residuals:
            return {}
        places, found = range(len(self.variables)), self.fit.errors.findings
        return self._completed({name: self._cured(each, places) for name, each in found.items()})

    @property
    def inseparable(self) -> list[tuple[str, ...]]:
        """In a fit, the groups of variables that the data can hardly tell apart. A variable that
        stands alone has next to no effect.
        """
        return self.fit.errors.inseparable if self._problem.n_residuals else []

    @property
    def warnings(self) -> list[str]:
        """In a fit, the reasons to doubt its parameters or their standard errors, in sentences."""
        return self.fit.warnings if self._problem.n_residuals else []

    @cached_property
    def series(self) -> dict[str, FittedSeries]:
        """In a fit to measurements, each output beside them."""
        if not self._problem.goals.fit:
            return {}
        log = log_of(self._history)
        return fitted_series(log, rows_at(log, self._x), self._best[self._problem.layout.residuals])

    @cached_property
    def bands(self) -> dict[str, Band | None]:
        """The confidence band of each of those."""
        return self.fit.bands(self.series) if self.series else {}

    @property
    def why_no_bands(self) -> str:
        """Why those are withheld, if they are."""
        reason = self.fit.errors.why_no_bands if self.series else ""
        cured = (each.reason for each in self.errors.values() if each.curable)
        return reason and next(cured, reason)

    @cached_property
    def fit(self) -> Fit:
        """In a fit, all that follows from the slopes of its residuals."""
        log, residuals = log_of(self._history), self._best[self._problem.layout.residuals]
        return Fit(log, self._around, residuals, self._jacobian, self._limits)

    @cached_property
    def outlook(self) -> Outlook:
        """Whether more runs are likely to pay."""
        prices = [limit.price for limit in self.limits if limit.state != "slack"]
        sharp = [each.value and (each.margin or 0) < SHARP * each.value for each in prices]
        is_optimal = bool(sharp) and all(sharp) and not self._problem.discrete.any()
        return outlook(self._history, self._status, is_optimal=is_optimal)

    @property
    def notable_slopes(self) -> dict[str, dict[str, Finding]]:
        """The slopes that are worth showing. Those of a misfit are not, as they vanish."""
        return {name: self.slopes[name] for name in self._notable}

    @property
    def _notable(self) -> list[str]:
        return list(self._trends[0])[bool(self._problem.n_residuals) :]

    def missing_runs(self) -> Floats:
        """Give the designs that `explain=True` runs next, a row each: none if they cannot help."""
        rows = self.notable_slopes.values()
        places = {p for p, name in enumerate(self.variables) if any(r[name].curable for r in rows)}
        if any(limit.price.curable for limit in self.limits):
            places.update(self._vague)
        if any(each.curable for each in self.errors.values()):
            places.update(range(len(self.variables)))
        prices = (limit.price for limit in self.limits)
        figures = chain(prices, *(row.values() for row in rows))
        # A kink is likeliest in what holds the design, since a search is drawn to it.
        doubted = list(log_of(self._history).outputs()[:, self._holding].T)
        is_open = any(each.reason in CURABLE or each.curable for each in figures)
        with np.errstate(all="ignore"):
            return self._stencil.runs(sorted(places), doubted * is_open)

    def _cured(self, finding: Finding, places: Iterable[int]) -> Finding:
        """Name the cure, if there are runs to be made along one of these variables."""
        if finding.reason not in CURABLE or self._cure is None:
            return finding
        if not any(self._stencil.pairs[place] for place in places):
            return finding
        return attrs.evolve(finding, reason=finding.reason + self._cure, curable=True)

    @cached_property
    def _cure(self) -> str | None:
        """The words for it: none if `explain` has had its runs, and None if it does not apply."""
        if not (runs := most_runs(self._problem)):
            return None
        runs -= log_of(self._history).sources.streak(EXPLAIN, int(self._history.id.max()) + 1)
        return f" (explain=True spends up to {runs} more of the budget on it)" * (runs > 0)

    @cached_property
    def _stencil(self) -> Stencil:
        around, log = self._around, log_of(self._history)
        (named, own), columns, outputs = self._trends, output_columns(log), log.outputs()
        with np.errstate(all="ignore"):
            holding = [blur(around, own[column], outputs[:, column]) for column in self._holding]
            others = [blur(around, named[name], columns[name]) for name in self._notable]
            effects = np.ones(len(around.names))
            if self._problem.n_residuals:  # their misfit shows nothing of their rounding
                holding[OBJECTIVE] = None
                if (found := self._jacobian) and found.slopes.any():
                    effects = np.linalg.norm(found.slopes, axis=0)
                    holding[OBJECTIVE] = found.noise / float(np.linalg.norm(effects))
            return Stencil(around, self._history, step_for(holding, others), effects)

    @cached_property
    def _holding(self) -> list[int]:
        """The columns of the objectives, and of the constraints that are not slack."""
        first = self._problem.n_objectives
        constraints = self._limits[: len(self._trends[1]) - first]
        return [
            *range(first),
            *(c for c, own in enumerate(constraints, first) if own.state != "slack"),
        ]

    @cached_property
    def _vague(self) -> list[int]:
        """The places of the variables along which one of those has a wide margin."""
        axes = np.eye(len(self.variables))
        vague = np.zeros(len(axes), dtype=bool)
        for trend in (self._trends[1][column] for column in self._holding):
            own = trend and trend.gradient
            vague |= own.margin(axes) > VAGUE * np.linalg.norm(own.slopes) if own else True
        return list(np.flatnonzero(vague))

    @cached_property
    def _limits(self) -> list[Limit]:
        with np.errstate(all="ignore"):
            return limits(self._around, self._history, self._best, self._trends[1])

    @cached_property
    def _around(self) -> Surroundings:
        return Surroundings(self._history, self._x)

    @cached_property
    def _trends(self) -> tuple[dict[str, Trend | None], list[Trend | None]]:
        """Those of the named outputs, and those of each objective and constraint."""
        problem, layout = self._problem, self._problem.layout
        own = list(log_of(self._history).outputs()[:, : layout.constraints.stop].T.copy())
        named = output_columns(log_of(self._history))
        wanted = [*own[:MAX_OUTPUTS], *list(named.values())[:MAX_OUTPUTS]]
        distinct = {values.tobytes(): values for values in wanted}
        with np.errstate(all="ignore"):
            found = dict(zip(distinct, self._around.trends(list(distinct.values())), strict=True))
        if problem.n_residuals and not problem.noisy and (jacobian := self._jacobian):
            # The residuals are far straighter than the sum of their squares.
            residuals, key = self._best[layout.residuals], own[OBJECTIVE].tobytes()
            pull = 2 * residuals * problem.loss.weights(residuals)
            slopes = Gradient(pull[None] @ jacobian.slopes, np.linalg.norm(pull) * jacobian.spread)
            found[key] = Trend(slopes, found[key].steepness)
        by_name = {name: found.get(values.tobytes()) for name, values in named.items()}
        return by_name, [found.get(values.tobytes()) for values in own]

    @cached_property
    def _jacobian(self) -> Gradient | None:
        with np.errstate(all="ignore"):
            return self._around.jacobian(self._history.residuals)

    def _rival(self, limit: Limit) -> str:
        """Cite the better run that a step would reach, but for this limit."""
        if (row := limit.rival) is None:
            return ""
        log, terms = log_of(self._history), self._terms
        outputs, name = log.outputs(row, row + 1)[0], terms.output_of(limit)[0]
        gain = terms.amount(terms.objective, abs(outputs[OBJECTIVE] - self._best[OBJECTIVE]), 2)
        excess = terms.amount(name, self._problem.layout.overshoot(outputs).max(), 2)
        run = words.run_name(int(log.ids(row, row + 1)[0])).capitalize()
        return f" {run} is {gain} better, but breaks that limit by {excess}."

    def _flat(self, name: str) -> float:
        """Give the objective's steepness if nothing holds it back, since its slopes then vanish."""
        trend = self._trends[0][name]
        free = all(limit.state == "slack" for limit in self._limits)
        return trend.steepness if trend and trend is self._trends[1][OBJECTIVE] and free else 0.0

    def _slopes_of(self, name: str, trend: Trend | None) -> dict[str, Finding]:
        around = self._around
        if not (trend and trend.gradient):
            reason = around.why_no_gradient if trend else f"there are over {MAX_OUTPUTS} outputs"
            found = [Finding(reason=reason)] * len(around.names)
        else:
            slopes, axes = trend.gradient.slopes[0], np.eye(len(around.names))
            negligible = NEGLIGIBLE * max(sure_slope(trend), self._flat(name))
            figures = [slopes, trend.gradient.margin(axes), np.full_like(slopes, negligible)]
            found = [Finding.judged(*own) for own in (figures / around.reach).T]
        return self._completed(
            {
                variable: Finding(reason=TIED) if variable in self._tied else self._cured(each, [p])
                for p, (variable, each) in enumerate(zip(around.names, found, strict=True))
            }
        )

    @cached_property
    def _tied(self) -> set[str]:
        """The variables of required equalities, none of which has ever changed alone."""
        params = self._problem.params(self._x)
        return {
            name
            for rule in self._problem.requirements
            for test in (rule.condition.active(params) if rule.condition else ())
            for name in (test.left.names | test.right.names if test.relation == "==" else ())
        }

    def _completed(self, found: dict[str, Finding]) -> dict[str, Finding]:
        choice, fixed = Finding(reason="it is a choice"), Finding(reason="it is fixed")
        return {
            name: found.get(name, choice if isinstance(variable, Choice) else fixed)
            for name, variable in zip(self._problem.names, self._problem.variables, strict=True)
        }
