import pytest

from askopt.benchmarks.measurements import overhead


@pytest.mark.slow
def test_the_overhead_report_finds_the_same_bits_without_numba():
    report = overhead.report(evaluations=800, repeats=1, longest=1000)
    verdicts = [line.split("|")[-2].strip() for line in report.split("\n\n")[1].splitlines()[2:]]
    assert verdicts == ["yes"] * 9


def test_history_takes_less_than_twice_its_raw_floats():
    assert 1 < overhead._memory_ratio("DE", 30_000) < 2
