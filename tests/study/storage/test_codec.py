import enum
import json
import sys
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from askopt import InputError, decode, encode
from askopt.study.storage.codec import encode_by_columns
from askopt.study.storage.problem_record import option_record
from tests.support import ALGORITHMS, through_json

LEAVES = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(),
    st.floats(),
    st.text(),
    arrays.arrays(
        st.sampled_from(["f8", "f4", "i8", "u1", "?", ">f8", "i8,>f4"]),
        arrays.array_shapes(min_dims=0, min_side=0, max_side=3),
    ),
    st.floats().map(np.float64),
)
NESTS = st.recursive(
    LEAVES,
    lambda inner: (
        st.lists(inner)
        | st.lists(inner).map(tuple)
        | st.dictionaries(st.sampled_from(["is", 1, (2, 3)]), inner)
    ),
    max_leaves=8,
)


@given(NESTS)
def test_any_nest_comes_back_the_same(value):
    with np.printoptions(floatmode="unique"):
        assert repr(through_json(value)) == repr(value)


def test_arrays_come_back_writable_and_in_their_layout():
    transposed = through_json(np.arange(6.0).reshape(2, 3).T)
    assert transposed.tolist() == [[0, 3], [1, 4], [2, 5]]
    assert transposed.flags.f_contiguous
    assert transposed.flags.writeable


@pytest.mark.parametrize("bits", ["PCG64", "MT19937", "Philox", "SFC64"])
def test_a_generator_goes_on_where_it_was(bits):
    rng = np.random.Generator(getattr(np.random, bits)(1))
    rng.integers(9, dtype=np.uint32), rng.spawn(1)
    copy = through_json(rng)
    assert (
        copy.integers(99, size=9, dtype=np.uint32).tolist()
        == rng.integers(99, size=9, dtype=np.uint32).tolist()
    )
    assert copy.spawn(1)[0].random() == rng.spawn(1)[0].random()


class Phase(enum.Enum):
    EXPLORE = 1
    POLISH = 2


@attrs.frozen
class Outer:
    phase: Phase
    _inner: object


def by_columns(value):
    return decode(json.loads(json.dumps(encode_by_columns(value))), Outer)


@settings(max_examples=25)
@given(st.lists(NESTS, min_size=1, max_size=2), st.sampled_from([list, tuple, deque]))
def test_many_alike_come_back_the_same(values, container):
    for many in (
        container(values * 16),
        [Outer(Phase.POLISH, value) for value in [*values, None] * 16],
        dict(enumerate(values * 16)),
    ):
        with np.printoptions(floatmode="unique"):
            assert repr(by_columns(many)) == repr(many)


def test_many_arrays_are_encoded_as_one_and_come_back_apart():
    many = [Outer(Phase.POLISH, np.ones((n % 3, 2)) if n % 5 else None) for n in range(99)]
    assert repr(encode_by_columns(many)).count("dtype") == 1
    back = by_columns(many)
    assert type(encode(many)) is list  # stored problems hold this form, and are compared as text
    assert repr(back) == repr(many)
    assert back[1]._inner.flags.owndata


def test_classes_are_found_beside_the_known_objects_and_their_fields():
    state = Outer(Phase.POLISH, [Outer(Phase.EXPLORE, deque([1], 3)), {4}])
    assert through_json(state, Outer) == state
    wrapper = Outer(Phase.EXPLORE, [ALGORITHMS["SRES"]])
    assert through_json(wrapper, wrapper) == wrapper


@dataclass(frozen=True, slots=True)
class Step:
    length: float


class Pair(NamedTuple):
    step: Step
    count: int


@dataclass
class Trail:
    pairs: list


def test_dataclasses_and_named_tuples_come_back_as_themselves():
    trail = Trail([Pair(Step(n / 3), n) for n in range(40)])
    assert repr(through_json(trail, Trail)) == repr(by_columns(trail)) == repr(trail)


def test_an_attribute_that_a_dataclass_would_lose_is_named():
    trail = Trail([])
    trail.age = 3
    with pytest.raises(InputError, match=r"value\.age is no field of Trail"):
        encode(trail)


@pytest.mark.parametrize("align", [False, True])
def test_a_structured_array_keeps_its_fields(align):
    dtype = np.dtype([("flag", "?"), ("sigma", "f8", 3), ("kin", [("name", "U2")])], align=align)
    rows = np.array([(True, [1, 2, 3], ("ab",)), (False, [4, 5, 6], ("c",))], dtype)
    for back in (through_json(rows), by_columns([rows] * 40)[-1]):
        assert back.dtype.names == dtype.names
        assert (back == rows).all()
    assert through_json(rows[1]) == rows[1]
    with pytest.raises(InputError, match="must be numbers"):
        encode(np.zeros(2, [("note", object)]))


def test_decoding_imports_and_runs_nothing():
    data = {"is": "object", "class": "Popen", "module": "this", "fields": {}}
    with pytest.raises(InputError, match="'Popen', which is not among the known classes"):
        decode(data, Outer)
    assert "this" not in sys.modules


@pytest.mark.parametrize(
    "data",
    [
        {},
        {"is": "lambda", "items": []},
        encode(np.zeros(2)) | {"dtype": "O"},
        encode(np.zeros(2)) | {"shape": [10**12]},
        encode(np.zeros(2)) | {"bytes": "?"},
        encode(Outer(1, 2)) | {"fields": {"phase": 1}},
        {"is": "generator", "items": [encode({"bit_generator": "seed"}), None]},
    ],
)
def test_damaged_data_is_refused(data):
    with pytest.raises(InputError, match="must be"):
        decode(data, Outer)


def test_what_cannot_be_saved_is_named():
    with pytest.raises(InputError, match=r"value\._inner\[1\] must be numbers"):
        encode(Outer(1, [0, print]))
    loop = []
    loop.append(loop)
    with pytest.raises(InputError, match="contains itself"):
        encode(loop)


@pytest.mark.parametrize(
    "option",
    [np.zeros(1, "i8,f8")[0], np.datetime64("2020-01-01"), Step(1), Pair(None, 1)],
    ids=repr,
)
def test_an_option_that_earlier_releases_stored_as_a_label_still_is_one(option):
    assert option_record(option) == {"is": "label", "text": repr(option)}
