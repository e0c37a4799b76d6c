"""What makes one run better than another, in terms of its outputs' names."""

from askopt.core.goals.goals import RESIDUALS, Goals, Source
from askopt.core.goals.limits import Limit
from askopt.core.goals.losses import Loss
from askopt.core.goals.measured import Measured
from askopt.core.goals.series import Series

__all__ = ["RESIDUALS", "Goals", "Limit", "Loss", "Measured", "Series", "Source"]
