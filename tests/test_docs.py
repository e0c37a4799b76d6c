"""The code in the docs and the examples runs, and the links lead somewhere."""

import re
import runpy
import shlex
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import askopt
from askopt import operators, report, testing
from askopt.cli import bench, main
from askopt.cli.study_toml import study_from

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLES = sorted(ROOT.glob("examples/*.py"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page(page, tmp_path, monkeypatch):
    plt.switch_backend("agg")
    monkeypatch.chdir(tmp_path)
    text, namespace = page.read_text("utf-8"), {"__name__": __name__}
    for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(compile(code, page.name, "exec"), namespace)
    plt.close("all")
    for link in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / link).exists(), link
    # The experiments take hours, so their commands are only parsed.
    monkeypatch.setattr(bench, "run", lambda options: named.extend(options.experiments))
    named = []
    for command in re.findall(r"^askopt (bench .*)", text, re.MULTILINE):
        assert main(shlex.split(command, comments=True)) == 0
    assert set(named) <= set(bench.NAMES)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_section_stands_twice_and_no_table_runs_into_text(page):
    prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    headings = re.findall(r"^#+ .*", prose, re.MULTILINE)
    assert len(set(headings)) == len(headings)
    assert not re.findall(r"^\|.*\n[^|\n].*", prose, re.MULTILINE)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_toml_of_a_page(page, tmp_path):
    """A fragment takes the place of those parts of the study that `askopt init` writes."""
    main(["init", str(tmp_path)])
    (tmp_path / "model.inp.template").write_text("{id}")
    (tmp_path / "measured.csv").write_text("1,2\n")
    starter = tomllib.loads((tmp_path / "study.toml").read_text("utf-8"))
    for fragment in re.findall(r"```toml\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        assert study_from(tmp_path / "study.toml", starter | tomllib.loads(fragment)).program()


@pytest.mark.parametrize(
    ("module", "page"),
    [
        (askopt, "reference"),
        (report, "reference"),
        (testing, "reference"),
        (operators, "operators"),
    ],
)
def test_every_public_name_is_documented(module, page):
    text = (ROOT / "docs" / f"{page}.md").read_text("utf-8")
    assert not [name for name in module.__all__ if not re.search(rf"\b{name}\b", text)]


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_an_example_finds_a_feasible_design(example, capsys):
    runpy.run_path(str(example), run_name="__main__")
    assert "(feasible)" in capsys.readouterr().out
