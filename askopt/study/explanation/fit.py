"""How far a fit can be trusted: its covariance, its bands, and the reasons to doubt them."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from askopt.core import Floats, Indices
from askopt.core.goals import Loss, Series
from askopt.study.explanation import words
from askopt.study.explanation.fitted_series import FittedSeries, parts, recorded
from askopt.study.explanation.gradients import Gradient
from askopt.study.explanation.prices import Limit
from askopt.study.explanation.standard_errors import Errors, standard_errors
from askopt.study.explanation.surroundings import Surroundings
from askopt.study.results.log import Log

CONFIDENCE = 0.9  # of a band
PATTERN = 0.3  # the correlation of neighbouring residuals; errors are then a third too small
BEYOND_CHANCE = 3  # standard deviations

Band = tuple[Floats, Floats]


class Fit:
    """The design at the centre of `around`, with its `residuals` and their `jacobian`."""

    def __init__(
        self,
        log: Log,
        around: Surroundings,
        residuals: Floats,
        jacobian: Gradient | None,
        limits: list[Limit],
    ) -> None:
        self._log, self._problem, self._around = log, log.problem, around
        self._residuals, self._jacobian = residuals, jacobian
        with np.errstate(all="ignore"):
            self.errors: Errors = standard_errors(around, residuals, jacobian, limits)

    @cached_property
    def covariance(self) -> Floats:
        """In the order and the units of the variables, and NaN where an error is withheld."""
        around, size = self._around, self._problem.size
        factor = np.full((size, self.errors.factor.shape[1] or 1), np.nan)
        given = [self.errors.findings[name].value is not None for name in around.names]
        if any(given):
            factor[around.columns[given]] = (self.errors.factor * around.reach[:, None])[given]
        return np.asarray(factor @ factor.T)

    @property
    def correlation(self) -> Floats:
        """The covariance over the products of the standard errors."""
        sizes = np.sqrt(np.diag(self.covariance))
        with np.errstate(all="ignore"):
            return np.asarray(np.clip(self.covariance / np.outer(sizes, sizes), -1, 1))

    def bands(self, fitted: Mapping[str, FittedSeries]) -> dict[str, Band | None]:
        """Give each series' confidence band, by the delta method."""
        from scipy.special import stdtrit

        if self.errors.why_no_bands or not self._jacobian:
            return dict.fromkeys(fitted)
        quantile, bands = stdtrit(self.errors.freedom, (1 + CONFIDENCE) / 2), {}
        for name, series, part in parts(self._problem):
            slopes = np.full((len(series.value), len(self._around.names)), np.nan)
            slopes[~series.held_out] = self._jacobian.slopes[part]
            # What the fitted rows leave open may well show in the others.
            if series.held_out.any() and self.errors.factor.shape[1] == slopes.shape[1]:
                slopes[series.held_out] = self._held_out_slopes(name, series)
            half = quantile * np.linalg.norm(slopes @ self.errors.factor, axis=1)
            own = fitted[name].residuals
            bands[name] = series.simulated_of(own - half), series.simulated_of(own + half)
        return dict(bands)

    @property
    def warnings(self) -> list[str]:
        """The reasons to doubt the parameters or their errors, in sentences."""
        given = any(each.value or each.between for each in self.errors.findings.values())
        doubts = [*self._patterns(), *self._understated_sigmas()] if given else []
        return doubts + list(map(words.inseparable, self.errors.inseparable))

    def _held_out_slopes(self, name: str, series: Series) -> Floats | float:
        residuals = np.full((len(self._log), int(series.held_out.sum())), np.nan)
        for row in self._around.rows.tolist():
            residuals[row] = series.residuals_of(recorded(self._log, row, name))[series.held_out]
        with np.errstate(all="ignore"):
            jacobian = self._around.jacobian(residuals)
        return jacobian.slopes if jacobian else np.nan

    def _patterns(self) -> list[str]:
        """Residuals with a correlation of ρ to the next count as (1 − ρ) / (1 + ρ) as many."""
        pulls = self._residuals * self._problem.loss.weights(self._residuals)
        groups = {
            f" of {name}" * (len(self._problem.goals.fit) > 1): pulls[part][_order(series)]
            for name, series, part in parts(self._problem)
            if len(series.value) > 1
        }
        lines = []
        for of, own in (groups or {"": pulls}).items():
            alike = float(own[1:] @ own[:-1] / (own @ own or np.inf))
            if alike > max(PATTERN, BEYOND_CHANCE / np.sqrt(len(own))):
                lines.append(
                    f"The residuals{of} follow a pattern: each has a correlation of {alike:.2f} "
                    "with the next. So the standard errors and bands, which take them for "
                    f"independent noise, are too small, perhaps by a factor of "
                    f"{words.figure(np.sqrt((1 + alike) / (1 - alike)), 2)}. The model may lack an "
                    "effect, or a better fit may lie elsewhere."
                )
        return lines

    def _understated_sigmas(self) -> list[str]:
        from scipy.special import chdtri, ndtr

        problem, residuals = self._problem, self._residuals
        freedom = len(residuals) - self.errors.factor.shape[1]
        if not problem.absolute_sigma or problem.loss is not Loss.LINEAR or freedom < 1:
            return []
        misfit = residuals @ residuals
        if misfit <= max(2 * freedom, chdtri(freedom, ndtr(-BEYOND_CHANCE))):
            return []
        return [
            f"The residuals are {words.figure(np.sqrt(misfit / freedom), 2)} times as large as the "
            "sigmas allow, so the standard errors and bands are too small. Leave absolute_sigma "
            "out to scale them by the misfit."
        ]


def _order(series: Series) -> Indices | slice:
    """Neighbours are those in x, unless x turns back as in a loop or a repeated experiment."""
    if series.x is None:
        return slice(None)
    x = series.x[~series.held_out]
    turns = np.count_nonzero(np.diff(np.sign(np.diff(x))))
    return np.argsort(x, kind="stable") if turns > len(x) / 3 else slice(None)
