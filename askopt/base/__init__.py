"""Errors, checks of arguments and array types, which every other package uses."""

from askopt.base import checks
from askopt.base.arrays import Floats, Mask
from askopt.base.errors import InputError, brief, import_extra, refusal
