"""Modelling a sum of squares through its residuals."""

from typing import Any, Protocol, runtime_checkable

import attrs
import numpy as np

from askopt.core import Floats, Surfaces, length
from askopt.core.surfaces import Sample
from askopt.operators.roles import role, role_field
from askopt.operators.trust_region.models import LocalModel, SparseQuadratic


@role
@runtime_checkable
class ResidualModel(Protocol):
    """Models the objective of a fit through its residuals."""

    def fit_squares(self, sample: Sample, memory: Any) -> tuple[Surfaces, Any]:
        """Give a model of the sum of the squares of the sample's outputs, and the next memory.

        Args:
            sample: The points around the centre, with their residuals as outputs.
            memory: What the last fit gave, or None at first.
        """


@attrs.frozen
class GaussNewton:
    """Fits `model` to each residual, and takes the sum of their squares as the model of f.

    With n + 1 points that is the derivative-free Gauss-Newton model of Cartis and Roberts (2019).
    Further points add the residuals' curvature, as in Wild's POUNDERS (2017).

    Args:
        model: Models the residuals.
    """

    model: LocalModel = role_field(LocalModel, SparseQuadratic(shared=True))

    def fit_squares(self, sample: Sample, memory: Any) -> tuple[Surfaces, Any]:
        """Model the sum of the squares of the sample's outputs."""
        values, changes = sample.values, sample.changes
        each, memory = self.model.fit(sample.steps, changes, sample.axes, sample.radius, memory)

        def at(t: Floats) -> tuple[Floats, Floats]:
            changes, gradients = each.at(t)
            return changes[None] @ (2 * values + changes), 2 * (values + changes)[None] @ gradients

        slopes, curvatures = each.taylor()
        curvature = slopes.T @ slopes + np.tensordot(values, curvatures, 1)
        noise = 2 * length(values[None] * each.noise)
        return Surfaces.of(at, 2 * values[None] @ slopes, 2 * curvature[None], noise), memory
