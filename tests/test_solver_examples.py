"""The examples that drive real solvers find answers that are known without askopt."""

import itertools
import json
import os
import re
import shutil
import subprocess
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


def by_hand(template, deck, params):
    """Fill in a template without askopt."""
    deck.write_text(
        re.sub(r"\{(\S.*?)\}", lambda m: str(eval(m[1], params.copy())), template.read_text())
    )


def fairing_drag(case, params):
    """Run OpenFOAM in a copy of the example, and give the drag that it prints last."""
    shutil.copytree(EXAMPLES / "fairing", case, ignore=shutil.ignore_patterns("study*"))
    by_hand(case / "blockMeshDict.template", case / "system/blockMeshDict", params)
    env = os.environ | {"WM_PROJECT_DIR": "/usr/share/openfoam"}
    for command in ("blockMesh", "simpleFoam"):
        log = subprocess.check_output([command], cwd=case, env=env, text=True)
    return 2 * float(re.findall(r"Sum of forces\s+Total\s+: \((\S+)", log)[-1])


def test_the_fairing_has_the_least_drag_of_a_sweep(shell, tmp_path):
    """The known answer is from a sweep of 42 designs with OpenFOAM 1912, without askopt.

    Its best was 1.3374, with a nose of 3 and a tail of 6.5.
    """
    best = solved(shell, "fairing")["best"]
    assert best["feasible"]
    assert best["f"] == pytest.approx(1.3374, rel=0.002)
    assert best["f"] == pytest.approx(fairing_drag(tmp_path / "own", best["params"]), rel=1e-4)


def test_the_forces_of_an_earlier_flow_are_never_read(shell, tmp_path, capsys):
    """OpenFOAM leaves an old force.dat alone, and writes force_0.dat beside it."""
    old = fairing_drag(tmp_path / "fairing", {"nose": 3, "tail": 6.5})
    study = (EXAMPLES / "fairing/study.toml").read_text().replace('"0",', '"0", "postProcessing",')
    Path("fairing/study.toml").write_text(study)
    assert main(["check", "fairing/study.toml"])
    assert "did not write postProcessing/forces/0/force.dat" in capsys.readouterr().err

    Path("fairing/study.toml").write_text(study.replace("force.dat", "force*.dat"))
    read = float(re.search(r"drag = (\S+)", shell("fairing", "check"))[1])
    assert read == pytest.approx(fairing_drag(tmp_path / "own", {"nose": 1, "tail": 2}), rel=1e-4)
    assert read > 1.2 * old


def test_the_yagi_has_the_gain_of_a_long_search(shell):
    """The known answer, 8.02 dBi, is from 3,280 runs of SciPy's differential evolution."""
    assert "3 rows in 3 places" in shell("yagi", "check")
    best = solved(shell, "yagi")["best"]
    by_hand(Path("yagi/yagi.nec.template"), Path("own.nec"), best["params"])
    subprocess.run(["nec2c", "-i", "own.nec", "-o", "own.out"], check=True)
    text = Path("own.out").read_text()
    gains = [float(line.split()[4]) for line in text.splitlines() if "LINEAR" in line]
    feeds = re.findall(r"\(WATTS\)\n(.*)", text)
    impedance = np.array([complex(*map(float, row.split()[6:8])) for row in feeds])
    reflection = np.abs((impedance - 50) / (impedance + 50)).max()
    own = min(gains[::2]), max(gains[1::2]), (1 + reflection) / (1 - reflection)
    assert (len(gains), len(feeds)) == (6, 3)
    assert [best["outputs"][name] for name in ("gain", "rear", "swr")] == pytest.approx(own)
    assert best["feasible"]
    assert best["f"] == pytest.approx(8.02, abs=0.1)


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


def test_the_catchment_has_the_parameters_that_made_its_gauges_record(shell):
    best = solved(shell, "catchment")["best"]
    assert list(best["params"].values()) == pytest.approx([35, 600, 1.5, 4], rel=0.15)
    errors = np.array(list(best["uncertainty"].values()))
    assert (np.abs(np.subtract([*best["params"].values()], [35, 600, 1.5, 4])) < 3 * errors).all()
    assert len(best["bands"]["flow"][0]) == 128 + 92
    scores, series = best["scores"]["flow"], best["series"]["flow"]
    assert scores["holdout"]["nse"] > 0.99 > scores["nse"]  # the spikes are in the fitted days
    assert [series[key] for key in ("fitted", "held_out", "gaps")] == [128, 92, 17]
    assert series["down_weighted"] >= 3
