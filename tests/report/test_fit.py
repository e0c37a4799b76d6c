import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from askopt import Measured, Optimizer, Problem
from askopt.report.charts import MAX_TICKS, Axis, Chart
from askopt.report.fit import fit_section


@pytest.mark.parametrize(
    ("first", "last", "texts"),
    [
        ("2001-03-01", "2005-02-01", ["2002", "2003", "2004", "2005"]),
        ("2001-02-10", "2001-12-01", ["2001-04", "2001-07", "2001-10"]),
        ("2020-03-01T19:30", "2020-03-02T03:20", ["20:00", "22:00", "03-02", "02:00"]),
    ],
)
def test_the_ticks_of_dates(first, last, texts):
    low, high = np.array([first, last], "M8[s]").astype(float)
    assert [text for _, text in Axis("", low, high, "dates").ticks] == texts


@settings(derandomize=True, deadline=None)
@given(st.integers(-(10**9), 4 * 10**9), st.floats(0.5, 10))
def test_any_span_of_dates_has_a_few_ticks_inside(low, decades):
    places = [place for place, _ in Axis("", low, low + round(10**decades), "dates").ticks]
    assert 1 <= len(places) <= MAX_TICKS
    assert all(3.99 < place < 96.01 for place in places)


def test_a_long_line_is_thinned_but_keeps_its_peak():
    x, y = np.linspace(0, 1, 200_000), np.random.default_rng(0).random(200_000) / 2
    y[77_777] = 1
    ((_, _, path),) = Chart(Axis("", 0, 1), Axis("", 0, 1)).line("", "", x, y).layers
    assert path.count("L") < 4000
    assert " 4.0L" in path


def test_no_line_crosses_a_long_gap():
    x = np.arange(100.0)
    measured = Measured(np.where(abs(x - 50) < 10, np.nan, 1 + x), x=x)
    optimizer = Optimizer(Problem([(0, 1)], fit={"y": measured}))
    optimizer.add([0.5], {"y": x})
    section = fit_section(optimizer.result)
    assert [name for _, name, _ in section.charts[0][0].layers].count("simulated") == 2
    assert section.tables[0][1][1][:3] == ["y", "81", "19"]
    assert "bands are withheld" in section.notes[0]
