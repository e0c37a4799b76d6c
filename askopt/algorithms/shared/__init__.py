"""What several algorithms keep in their states."""

from askopt.algorithms.shared.advice import advise
from askopt.algorithms.shared.archive import SQUARABLE, Archive, as_run
from askopt.algorithms.shared.clock import Clock
from askopt.algorithms.shared.members import Members, grown_size, size_field
from askopt.algorithms.shared.nesting import Outstanding, asked, rest_of
from askopt.algorithms.shared.wrapping import Composite, Wrapper
