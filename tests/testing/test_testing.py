"""The checks that users get pass on sound parts, and catch each kind of mistake."""

import attrs
import numpy as np
import pytest

import askopt
from askopt import operators as ops
from askopt import testing
from askopt.algorithms.catalogue import OPERATORS
from tests.support import Climber


@pytest.mark.parametrize("algorithm", [Climber(), askopt.AxisSearch(), askopt.CMAES()], ids=repr)
def test_a_sound_algorithm_passes(algorithm):
    assert testing.check_algorithm(algorithm) is None


@pytest.mark.slow
@pytest.mark.parametrize("name", OPERATORS)
def test_every_operator_of_the_catalogue_passes(name):
    assert testing.check_operator(OPERATORS[name]()) is None


@attrs.define
class Memory:
    size: int
    kept: list = attrs.Factory(list)


@attrs.frozen
class Flawed:
    flaw: str
    calls: list = attrs.Factory(list)

    def start(self, space, rng):
        return Memory(space.size, [object()] * (self.flaw == "opaque"))

    def ask(self, state, rng):
        self.calls.append(None)
        x = (np.random if self.flaw == "global" else rng).random((10, state.size))
        return askopt.Proposal(x / len(self.calls) if self.flaw == "mutable" else x, np.arange(10))

    def tell(self, state, results, memo, rng):
        if self.flaw == "growing":
            state.kept.append(results)
        elif self.flaw == "whole":
            results.f.reshape(10)
        elif self.flaw == "memo":
            memo.sum()
        elif self.flaw == "finite":
            int(results.f.max())


@pytest.mark.parametrize(
    ("flaw", "message"),
    [
        ("global", "global random"),
        ("mutable", "One seed gave two runs"),
        ("whole", "any part of a proposal"),
        ("finite", r"\+inf"),
        ("memo", "`memo` of None"),
        ("opaque", "study file"),
        ("growing", "grows with the history"),
    ],
)
def test_a_flawed_algorithm_is_caught(flaw, message):
    with pytest.raises(AssertionError, match=message):
        testing.check_algorithm(Flawed(flaw))


class InPlace:
    def mutate(self, x, stage, rng):
        x += 0.01
        return x


class FailuresFirst:
    def rank(self, f, violation, rng):
        return ops.FeasibleFirst().rank(f, violation, rng)[::-1]


@pytest.mark.parametrize(
    ("operator", "message"), [(InPlace(), "changed one"), (FailuresFirst(), "failed ones last")]
)
def test_a_flawed_operator_is_caught(operator, message):
    with pytest.raises(AssertionError, match=message):
        testing.check_operator(operator)


def test_what_plays_no_role_is_refused():
    with pytest.raises(askopt.InputError, match="rank"):
        testing.check_operator(object())
