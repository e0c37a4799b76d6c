import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from askopt import InputError
from askopt.drivers.programs.outputs import parsing
from askopt.drivers.programs.outputs.reading import read_outputs
from askopt.drivers.programs.outputs.rules import OutputRule
from askopt.tables.numbers import read_number


@pytest.fixture
def read(tmp_path):
    def read(log, names=("mass",), patterns=None, decimal=None):
        (path := tmp_path / "log").write_bytes(log if isinstance(log, bytes) else log.encode())
        rules = {name: OutputRule(pattern=(patterns or {}).get(name)) for name in names}
        values = read_outputs(rules, tmp_path, [path], decimal).values
        return [values[name] for name in names]

    return read


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1.0D+03", 1000),
        ("0.25-104", 2.5e-105),
        ("-.5q1", -5),
        ("5.E-1", 0.5),
        ("2,5", 2.5),
        ("0,125", 0.125),
        ("1,250E+02", 125),
        ("1.234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("−3", -3),
        ("240 MPa", 240),
        ("240MPa", 240),
        ("1.5.", 1.5),
        ("2, stress = 5", 2),
    ],
)
def test_numbers(read, text, value):
    assert read(f"mass = {text}\n") == [value]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("********", "overflow"),
        ("-Infinity", "-inf"),
        ("1,234", "decimals or thousands"),
        ("1.5,2.5", "not a number"),
        ("1 234", "more than that"),
        ("1.2k", "more than that"),
        ("1.5e", "more than that"),
        ("1.0E 03", "more than that"),
        ("2024-12-20", "more than that"),
        ("1/3", "more than that"),
        ("", "not a number"),
        ("diverged", "not a number"),
        ("2,5\nsag = 0.5", "decimal comma"),
    ],
)
def test_what_is_no_certain_number_is_refused_and_hides_earlier_values(read, text, message):
    with pytest.raises(InputError, match=f"mass.*{message}"):
        read(f"sag = 1\nmass = 1\nmass = {text}\n", ["mass", "sag"])


def test_a_stated_decimal_mark_settles_it(read):
    assert read("mass = 1,234", decimal=",") == [1.234]
    assert read("mass = 1,234", decimal=".") == [1234]


@given(st.floats(allow_nan=False), st.sampled_from(["{!r}", "{:.17e}", "{:+.17E}"]))
def test_any_float_is_read_exactly(value, form):
    text = form.format(value)
    assert read_number(text) == read_number(text.replace(".", ","), ",") == value
    assert read_number(text.replace("E", "D")) == value


@pytest.mark.parametrize(
    "log",
    [
        "mass = 1\nmass = 2",
        "step 1: mass=1 sag=0\rstep 2: sag=0 mass=2",
        "mass = 2\npeak mass = 9\nbiomass = 9\nmass_dry = 9\nwing.mass = 9\nMASS = 9",
        " TOTAL MASS  =   0.2000E+01 KG",
        "\x1b[32mmass\x1b[0m = \x1b[1m2\x1b[0m",
        'noise {"broken": \n{"mass": 1}\n{\n "mass": 2,\n "parts": {"mass": 9}}\ndone',
        '{"mass": 2, "note": "mass = 9"}',
        '{"results": {"mass": "2"}}',
        "{'mass': 2.0, 'sag': 1}",
        'mass = 1\n{"mass": 2}',
    ],
)
def test_the_last_value_of_that_very_name(read, log):
    assert read(log) == [2]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"]
)
def test_any_encoding(read, encoding):
    assert read("mass = 2\r\n25 °C\r\nhöhe = 3\r\n".encode(encoding), ["mass", "höhe"]) == [2, 3]


def test_patterns(read):
    log = "TOTAL 1.0\nTOTAL 1.5D+02\nPAIR 2,5"
    assert read(log, patterns={"mass": r"TOTAL ([-+.\dE]+)"}) == [150]
    assert read(log, patterns={"mass": r"PAIR (\d+),"}) == [2]
    with pytest.raises(InputError, match="2 out of 2,5"):
        read(log, patterns={"mass": r"PAIR ([.\d]+)"})


@pytest.mark.parametrize("shift", range(0, 24, 4))
def test_values_anywhere_in_a_long_log(read, shift, monkeypatch):
    monkeypatch.setattr(parsing, "OVERLAP", 2**10)
    monkeypatch.setattr(parsing._windows, "__defaults__", (2**12,))
    filler = "iterating...\n" * 1000
    edge = "sag = 12345678\n" + "." * (2**12 - 20 + shift)
    log = f"mass = 1\n{filler}{json.dumps({'gap': 3}, indent=1)}\n{filler}{edge}"
    assert read(log, ["mass", "gap", "sag"]) == [1, 3, 12345678]
