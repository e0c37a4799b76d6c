"""The examples that drive real solvers find answers that are known without askopt."""

import itertools
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import least_squares

from askopt.cli import main

EXAMPLES = Path(__file__).parents[1] / "examples"

pytestmark = pytest.mark.slow


@pytest.fixture
def shell(tmp_path, monkeypatch, capsys):
    """Runs a command on a copy of an example, and gives what it prints."""
    monkeypatch.chdir(tmp_path)

    def run(example, command, *words, study="study"):
        if not Path(example).exists():
            results = shutil.ignore_patterns("*.db*", "*-runs")
            shutil.copytree(EXAMPLES / example, example, ignore=results)
        code = main([command, f"{example}/{study}.toml", *words])
        out, err = capsys.readouterr()
        assert code == 0, err
        return out

    return run


def solved(shell, example):
    shell(example, "check")
    shell(example, "run")
    return json.loads(shell(example, "status", "--json"))


def beam_theory(heights, load=1000):
    """Give the highest bending stress of the cantilever, and the sag of its tip."""
    width, young, arms = 20, 210_000, np.array([900, 600, 300])
    inertia = width * np.array(heights) ** 3 / 12
    stress = load * arms * np.array(heights) / (2 * inertia)
    sag = load * (arms**3 - (arms - 300) ** 3) / (3 * young * inertia)
    return stress.max(), sag.sum()


def test_the_cantilever_is_the_lightest_of_all_stock_sizes(shell):
    designs = sorted(itertools.product(range(20, 81, 2), repeat=3), key=sum)
    lightest = next(h for h in designs if np.less_equal(beam_theory(h), (120, 8)).all())
    best = solved(shell, "cantilever")["best"]
    assert best["feasible"]
    assert tuple(best["params"].values()) == lightest == (50, 40, 28)
    outputs = best["outputs"]
    assert (outputs["stress"], outputs["sag"]) == pytest.approx(beam_theory(lightest), rel=0.01)
    assert best["start"]["params"] == {"h1": 70, "h2": 60, "h3": 50}


@pytest.mark.parametrize("workers", ["1", "2"])
def test_the_cantilever_follows_a_raised_load(shell, workers):
    shell("cantilever", "run", "--workers", workers)
    for name, old, new in (
        ("cantilever.inp.template", "TIP, 2, -1000", "TIP, 2, -1500"),
        ("study.toml", "budget = 60", "budget = 120"),
    ):
        path = Path("cantilever", name)
        path.write_text(path.read_text().replace(old, new))
    shell("cantilever", "run", "--workers", workers)
    status = json.loads(shell("cantilever", "status", "--json"))
    designs = sorted(itertools.product(range(20, 81, 2), repeat=3), key=sum)
    lightest = next(h for h in designs if np.less_equal(beam_theory(h, 1500), (120, 8)).all())
    best = status["best"]
    assert tuple(best["params"].values()) == lightest == (60, 48, 34)
    assert best["outputs"]["stress"] == pytest.approx(beam_theory(lightest, 1500)[0], rel=0.01)
    assert [status[name] for name in ("failures", "outdated", "repeated")] == [0, 60, 1]


def test_the_cantilevers_front_is_that_of_all_stock_sizes(shell):
    shell("cantilever", "run", study="front")
    front = json.loads(shell("cantilever", "status", "--json", study="front"))["front"]
    mass, sag = np.transpose([design["f"] for design in front])
    sizes = itertools.combinations_with_replacement(range(80, 19, -2), 3)
    known = [(0.0471 * sum(h), beam_theory(h)[1]) for h in sizes if beam_theory(h)[0] <= 120]
    assert (mass[0], mass[-1]) == pytest.approx((min(known)[0], max(known)[0]))
    # For each stock size, the front has a design that is at most 2% worse in either.
    assert all(((mass <= 1.02 * m) & (sag <= 1.02 * s)).any() for m, s in known)


def test_the_airfoil_glides_as_well_as_the_best_of_a_sweep(shell):
    """The known answer is from one sweep of all 585 designs with XFOIL 6.99, without askopt.

    Its best was 80.51, at a camber of 8 and 4.5 degrees. The top is flat: the next eleven designs
    are within 0.5%. 34 did not converge, among them the two that are put first in line here.
    """
    for alpha in (12.75, 13):
        shell("airfoil", "enqueue", "camber=9", f"alpha={alpha}")
    status = solved(shell, "airfoil")
    assert status["best"]["f"] == pytest.approx(80.51, rel=0.01)
    assert status["failures"] >= 2
    assert "Convergence failed" in shell("airfoil", "export", "--json")


def filter_gain(frequency, inductance, resistance, winding):
    s = 2j * np.pi * frequency
    coil = 1 / (1 / (resistance + s * inductance) + s * winding)
    load = 1 / (1 / 1000 + s * 100e-9)
    return 20 * np.log10(np.abs(load / (10 + coil + load)))


def test_the_filter_agrees_with_a_fit_of_its_transfer_function(shell):
    path = EXAMPLES / "filter" / "measured.csv"
    frequency, gain, noise = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
    truth = np.array([2.2e-3, 12, 150e-12])
    made = filter_gain(frequency, *truth) + np.random.default_rng(1).normal(0, 0.1, len(gain))
    assert gain == pytest.approx(made, abs=1e-3)

    fit = least_squares(lambda x: (filter_gain(frequency, *x * truth) - gain) / noise, np.ones(3))
    errors = truth * np.sqrt(np.diag(np.linalg.inv(fit.jac.T @ fit.jac)))
    best = solved(shell, "filter")["best"]
    found = np.array(list(best["params"].values()))
    assert best["f"] == pytest.approx(2 * fit.cost, abs=0.1)
    assert (np.abs(found - fit.x * truth) < 0.3 * errors).all()
    assert (np.abs(found - truth) < 3 * errors).all()
