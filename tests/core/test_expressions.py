import math
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from askopt import Choice, InputError, Problem
from askopt.core.expressions import UNDEFINED, parse

NAMES = dict.fromkeys(["a", "b", "wing span", "lambda", "µ", "height"])
NAMES |= {"metal": Choice(["steel", "alloy"]), "bolt": Choice(["M8", "M10"], ordered=True)}
VALUES = {"a": 2, "b": 0.5, "wing span": 3.0, "lambda": 4, "µ": 5, "height": 1.0}
VALUES |= {"metal": "steel", "bolt": "M10"}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-a ** 2 + 7 // a % 2", -3),
        ("0 < b < a <= 2", True),
        ("`wing span` * lambda + µ", 17.0),
        ("max(a, b, 3) + round(2.567, 2) + abs(-b)", 6.07),
        ("log(8, 2) + cos(pi)", 2.0),
        ("1 if metal == 'steel' and not a > 5 else 0", 1),
        ("bolt > 'M8'", True),
        ('metal not in ("alloy",)', True),
        ("a == 0 and 1 / (a - 2)", False),
        ("  a +\n b", 2.5),
        (" + ".join(["a"] * 900), 1800),
    ],
)
def test_values(text, value):
    result = parse(text, NAMES, "It")(VALUES)
    assert (result, type(result)) == (pytest.approx(value), type(value))


@pytest.mark.parametrize(
    ("text", "message", "place"),
    [
        ("a + hieght <= 1", "unknown name 'hieght'. Did you mean 'height'", 4),
        ("µ + a ^ 2", r"power with \*\*", 6),
        ("a = 1", "== to compare", 2),
        ("a < 1 && b < 1", "as words", 6),
        ("metal == 'stel'", "Did you mean 'steel'", 9),
        ("metal == steel", "in quotes", 9),
        ("metal < 'steel'", "ordered=True", 8),
        ("metal * 2", "no number", 0),
        ("sqr(a)", "Did you mean 'sqrt'", 0),
        ("sqrt(a, b)", "at most 1", 0),
        ("math.sqrt(a)", "without its module", 0),
        ("a + * b", "cannot be read", 4),
        ("a <= 1,5", "decimals with a point", 0),
        ("b + 9 ** 9 ** 9", "power above", 4),
        ("__import__('os')", "unknown function", 0),
        ("a.__class__", "dot", 0),
        ("[a][0]", "cannot have", 0),
        ("'x' * 10", "no number", 0),
    ],
)
def test_a_mistake_is_pointed_at(text, message, place):
    with pytest.raises(InputError, match=message) as caught:
        parse(text, NAMES, "It")
    assert str(caught.value).splitlines()[-2:] == ["    " + text, "    " + " " * place + "^"]


@pytest.mark.parametrize(
    "text",
    [
        "a+" * 20_000 + "a",
        "(" * 5000 + "a" + ")" * 5000,
        "-" * 9000 + "a",
        "a*" * 9000 + "a",
        "9" * 9000,
    ],
    ids=["long", "brackets", "signs", "product", "digits"],
)
def test_limits(text):
    with pytest.raises(InputError):
        parse(text, NAMES, "It")


NUMBERS = st.recursive(
    st.sampled_from(["a", "b", "3", "0.25", "1e-3"]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from(["+", "-", "*", "/", "%"]), inner)
        | st.builds("{} - {} + {}".format, inner, inner, inner)
        | st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), inner, inner)
        | st.builds("abs({})".format, inner)
    ),
    max_leaves=6,
)
TESTS = st.recursive(
    st.builds("{} {} {}".format, NUMBERS, st.sampled_from(["<", "<=", ">", ">=", "!="]), NUMBERS),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from(["and", "or"]), inner)
        | st.builds("(not {})".format, inner)
        | st.builds("({} if {} else {})".format, inner, inner, inner)
    ),
    max_leaves=4,
)


@given(TESTS, st.sampled_from([0.25, 1.0, 2.7]), st.sampled_from([0.25, 0.1, 3.0]))
def test_a_requirement_agrees_with_python(text, a, b):
    try:
        expected = eval(text, {"a": a, "b": b})
        problem = Problem({"a": (0, 9), "b": (0, 9)}, require=[text])
    except (ZeroDivisionError, InputError):
        return
    assert parse(text, NAMES, "It")({"a": a, "b": b}) == expected
    if "/" not in text and "%" not in text and "(not" not in text and " if " not in text:
        assert problem.requirements[0].holds({"a": a, "b": b}) == expected


def test_any_text_gives_a_value_or_a_clear_error():
    words = [
        *NAMES,
        *"+-*/%^<>=!()[]{},.:;'\"`\\#@~\0é ",
        "**",
        "<=",
        "==",
        " if ",
        " else ",
        " in ",
    ]
    words += [" and ", " not ", "1", "0", "1e999", "2j", "'steel'", "max(", "round(", "log(", "_"]
    rng, parsed = random.Random(12), 0
    for _ in range(20_000):
        text = "".join(rng.choices(words, k=rng.randint(0, 7)))
        try:
            node = parse(text, NAMES, "It")
        except InputError:
            continue
        parsed += 1
        try:
            assert isinstance(node(VALUES), int | float | str)
        except UNDEFINED:
            continue
    assert parsed > 500
    assert math.isfinite(parse("round(a, -10**15)", NAMES, "It")(VALUES))
