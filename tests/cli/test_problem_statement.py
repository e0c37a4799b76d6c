"""Requirements, steps, starting designs, stopping and revisions, from the shell."""

import shutil
from pathlib import Path

import pytest

INITIAL = (
    *("width = [0.1, 2.0]", "width = { low = 0.1, high = 2.0, step = 0.1, initial = 1.5 }"),
    *("height = [0.1, 10.0]", "height = { low = 0.1, high = 10.0, initial = 8 }"),
    *('"alloy"] }', '"alloy"], ordered = true, initial = "steel" }'),
)
RULE = "seed = 1", 'seed = 1\nrequire = ["height >= 4 * width"]'
RESULT = "mass=3 stress=240 sag=0.1"


def test_the_starting_design_comes_first_and_once(shell):
    shell.edit(*INITIAL, *RULE, "budget = 100", "budget = 8")
    assert "better than the starting design" in shell("run study.toml")
    shell.edit("budget = 8", "budget = 10")
    shell("run study.toml")
    rows, best = sorted(shell.rows(), key=lambda row: row["id"]), shell.status()["best"]
    assert [row["source"] for row in rows].count("enqueue") == 1
    assert best["start"]["params"] == {"width": 1.5, "height": 8, "material": "steel"}
    assert best["gain"] == rows[0]["mass"] - best["f"] > 0
    assert all(row["height"] >= 4 * row["width"] == 4 * round(row["width"], 1) for row in rows)


def test_enqueue(shell):
    shell.edit(*INITIAL, *RULE)
    assert "1 of 1" in shell("enqueue study.toml Width=0,5 material=alloy")
    Path("more.csv").write_text("width;height;material\n0,3;2;steel\n0,5;8;alloy\n")
    assert "1 of 2" in shell("enqueue study.toml more.csv")
    for words, message in (
        ("height=1", "breaks 'height >= 4 * width'"),
        ("width=0.55", "whole steps of 0.1"),
        ("widht=1", "Did you mean 'width'"),
        ("material=wood", "not one of"),
        ("mroe.csv", "Did you mean 'more.csv'"),
    ):
        assert message in shell(f"enqueue study.toml {words}", status=2)
    assert [c["params"]["width"] for c in shell.ask("-n 3")] == [1.5, 0.5, 0.3]


def test_time_and_patience(shell):
    shell.edit("seed = 1", 'seed = 1\ntime_limit = "0s"')
    assert "0 of 100 evaluations, 0 failed, 0 pending: time limit" in shell("run study.toml")
    shell.edit('time_limit = "0s"', "patience = 2")
    for _ in range(3):
        shell(f"tell study.toml {shell.ask()[0]['id']} {RESULT}")
    status = shell.status()
    assert (status["status"], "raise patience" in status["advice"], shell.ask()) == (
        "no more progress",
        True,
        [],
    )
    shell.edit("patience = 2", "")
    assert len(shell.ask()) == 1


def test_revise(shell):
    for c in shell.ask("-n 4")[:3]:
        shell(f"tell study.toml {c['id']} {RESULT}")
    before = shell.rows()
    shell.edit(
        "width = [0.1, 2.0]",
        "width = [0.1, 0.2]\nholes = { low = 0, high = 3, type = 'int', initial = 2 }",
    )
    shell.edit('"steel", "alloy"', '"alloy", "wood"')
    assert "study.toml --revise" in shell("run study.toml", status=2)
    assert shell.ask("--revise")[0]["params"]["width"] <= 0.2
    shell("tell study.toml 3 mass=0 stress=1 sag=0")
    rows, status = shell.rows(), shell.status()
    assert [(r["width"], r["material"], 2) for r in before] == [
        (r["width"], r["material"], r["holes"]) for r in rows[:3]
    ]
    assert (status["unfit"], status["best"]) == (4, None)
    assert "outside the problem" in Path(shell("report study.toml").strip()).read_text("utf-8")


def test_an_import_keeps_rows_that_do_not_fit(shell):
    shell.edit(*RULE)
    rows = "9,40,steel,1,1,0\n1,2,steel,2,1,0\n1,5,alloy,3,1,0\n"
    Path("runs.csv").write_text("width,height,material,mass,stress,sag\n" + rows)
    assert "2 are outside the bounds, steps or requirements" in shell("import study.toml runs.csv")
    assert ([row["fits"] for row in shell.rows()], shell.status()["best"]["f"]) == (
        [False, False, True],
        3,
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (INITIAL[:2], "variables.height has no initial"),
        ((*INITIAL, "initial = 8", "initial = 11"), "variables.height.initial must be"),
        ((*INITIAL, *RULE, "initial = 8", "initial = 2"), "breaks"),
        (("seed = 1", 'require = ["widht < 1"]'), "Did you mean 'width'"),
        (("seed = 1", 'require = ["width > 3"]'), "No point was found"),
        (("[constraints]", '[constraints]\nrequire = ["width < 1"]'), "belongs in the top level"),
        (("seed = 1", 'time_limit = "8 o clock"'), "time_limit must be"),
    ],
)
def test_a_slip_is_explained_before_anything_is_written(shell, change, message):
    shell.edit(*change)
    assert message in shell("run study.toml", status=2)
    assert not Path("study.db").exists()


@pytest.mark.slow
def test_the_blend(shell):
    shutil.copytree(
        Path(__file__).parents[2] / "examples" / "blend",
        ".",
        dirs_exist_ok=True,
        ignore=lambda *_: ["study.db"],
    )
    shell("run study.toml")
    status = shell.status()
    assert (status["status"], status["failures"], status["best"]["feasible"]) == (
        "no more progress",
        0,
        True,
    )
    assert status["best"]["gain"] > 0.2 * status["best"]["start"]["f"]
