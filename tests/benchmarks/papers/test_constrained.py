import attrs
import pytest

from askopt.benchmarks.papers.constrained import EXPERIMENTS, speed_ups, summarise, verdict


def records(solved, evaluations, unsolved=0):
    success = {"solved": True, "evaluations": evaluations, "error": 5e-5}
    return [success] * solved + [{"solved": False, "evaluations": 9e9, "error": 2.0}] * unsolved


def test_the_statistics_are_those_of_cec_2006():
    infeasible = {"solved": False, "evaluations": 900, "error": None}
    figures = summarise([*records(2, 100), *records(1, 400, unsolved=1), infeasible])
    assert attrs.astuple(figures)[:5] == pytest.approx((5, 4, 3, 100, 200 * 5 / 3))
    assert list(figures.errors.values()) == pytest.approx([5e-5, 5e-5, 0.5000375, 2])


@pytest.mark.parametrize(
    ("problem", "runs", "expected"),
    [
        ("g05", records(25, 65_000), "met"),
        ("g05", records(25, 65_001), "MISSED median"),
        ("g05", records(21, 50_000, 4), "met"),
        ("g05", records(20, 50_000, 5), "MISSED success"),
        ("g05", records(0, 0, 25), "MISSED success"),
        ("g02", records(0, 0, 25), "–"),
    ],
)
def test_verdicts(problem, runs, expected):
    assert verdict(summarise(runs), EXPERIMENTS["sres"].paper(problem)) == expected


def test_the_published_medians_give_the_papers_mean_speed_up():
    results = {
        name: {
            problem: records(1, median)
            for problem in EXPERIMENTS[name].problems
            if (median := EXPERIMENTS[name].paper(problem).median)
        }
        for name in ("de-rand1", "srde-rand1")
    }
    (mean,) = [line for line in speed_ups(results).splitlines() if line.startswith("| mean")]
    assert "2.34 (2.34)" in mean
