"""What a residual adds to the misfit. The losses are SciPy's, with a scale of one sigma."""

from enum import StrEnum
from typing import Any

import numpy as np

from askopt.base import Floats


class Loss(StrEnum):
    """A function ρ of the squared residual. All but the first give an outlier less weight."""

    LINEAR = "linear"
    SOFT_L1 = "soft_l1"
    HUBER = "huber"
    CAUCHY = "cauchy"

    def of(self, residuals: Floats) -> Floats:
        """Give ρ for each residual."""
        with np.errstate(over="ignore", invalid="ignore"):
            squares = residuals * residuals
            match self:
                case Loss.SOFT_L1:  # 2 (√(1 + z) − 1), without its cancellation
                    return np.asarray(2 * squares / (np.sqrt(1 + squares) + 1))
                case Loss.HUBER:
                    return np.where(squares <= 1, squares, 2 * np.abs(residuals) - 1)
                case Loss.CAUCHY:
                    return np.log1p(squares)
        return squares

    def misfit(self, residuals: Floats) -> Any:
        """Sum ρ along the last axis."""
        with np.errstate(over="ignore"):
            return self.of(residuals).sum(axis=-1)

    def roots(self, residuals: Floats) -> Floats:
        """Give smooth stand-ins whose squares sum to the misfit, for a Gauss-Newton search."""
        if self is Loss.LINEAR:
            return residuals
        return np.copysign(np.sqrt(self.of(residuals)), residuals)

    def weights(self, residuals: Floats) -> Floats:
        """Give ρ′: how hard each residual pulls, as a share of what it would under `LINEAR`."""
        match self:
            case Loss.SOFT_L1:
                return 1 / np.hypot(1, residuals)
            case Loss.HUBER:
                return 1 / np.maximum(np.abs(residuals), 1)
            case Loss.CAUCHY:
                return np.hypot(1, residuals) ** -2
        return np.ones_like(residuals)

    def curvatures(self, residuals: Floats) -> Floats:
        """Give the slope of that pull, which is ρ′ + 2zρ″ for the square z."""
        weights = self.weights(residuals)
        if self is Loss.HUBER:
            return np.floor(weights)
        return weights * (2 * weights - 1) if self is Loss.CAUCHY else weights**3
