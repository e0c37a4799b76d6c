"""The one expression language: Python's arithmetic and logic, parsed and never `eval`ed."""

from askopt.core.expressions.nodes import UNDEFINED, Node
from askopt.core.expressions.parser import parse, substituted, words_of

__all__ = ["UNDEFINED", "Node", "parse", "substituted", "words_of"]
