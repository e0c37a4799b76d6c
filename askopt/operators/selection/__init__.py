"""Choosing among points: who mates, who makes room, and who gets a local search."""
# ruff: noqa: F401

from askopt.operators.selection.mating import (  # as 0.2 had them
    NegativeAssortativeMating,
    ProportionalSelection,
    RankSelection,
    TournamentSelection,
)
