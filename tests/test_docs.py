"""The code and the commands in the docs run and print what is quoted, and the links hold."""

import re
import runpy
import shlex
import shutil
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
LONG_PAGES = {"composing", "extending"}
EXAMPLES = sorted(ROOT.glob("examples/*.py"))
# A block of code, and the output that is quoted right below it.
BLOCK = r"```{}\n((?:(?!```).)*)```\n(?:\n```text\n(.*?)```)?"
SAVED = r"Save\sit\sas\s`(\S+)`:\n\n```\w+\n(.*?)```"
EDIT = r"change\s`([^`]+)`\sto\s`([^`]+)`"


def assert_quoted(quote, printed):
    """Each line must be printed. `...` is any text, ids may differ, and decimals may by 3%."""

    def pattern(line):
        parts = re.split(r"(\.\.\.|\d+\.\d+|(?<=run )\d+|(?<=/)\d+| +)", line.strip())
        loose = {r"\.\.\.": ".*", r"\d+\.\d+": r"([\d.]+)", r"\d+": r"\d+", " +": " +"}
        return "".join(
            next(new for old, new in loose.items() if re.fullmatch(old, part))
            if place % 2
            else re.escape(part)
            for place, part in enumerate(parts)
        )

    for line in quote.splitlines():
        figures = pytest.approx([float(text) for text in re.findall(r"\d+\.\d+", line)], rel=0.03)
        found = re.finditer(rf"^ *{pattern(line)} *$", printed, re.MULTILINE)
        assert figures in [[float(text) for text in each.groups()] for each in found], printed


def anchors(page):
    prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_of_a_page(page):
    for name, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        # The site alone has anchors such as askopt.Result, and its build checks them.
        assert not anchor or "." in anchor or anchor in anchors(target), f"{name}#{anchor}"


@pytest.mark.parametrize("index", ["README.md", "docs/index.md"])
def test_every_page_is_listed(index):
    listed = re.findall(r"([\w-]+\.md)\)", (ROOT / index).read_text("utf-8"))
    assert {page.name for page in PAGES} - {*listed, "README.md", "index.md"} == set()


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["README.md", "docs/tutorial.md", "docs/calibration.md", "docs/command-line.md"]
)
def test_following_a_page(name, tmp_path, monkeypatch, capsys):
    """Save its files, make its edits to study.toml and give its commands, in the page's order."""
    results = shutil.ignore_patterns("*.db*", "*-runs")
    shutil.copytree(ROOT / "examples", tmp_path / "examples", ignore=results)
    monkeypatch.chdir(tmp_path)
    steps = re.findall(
        "|".join([SAVED, EDIT, BLOCK.format("sh")]), (ROOT / name).read_text("utf-8"), re.DOTALL
    )
    printed = []
    for file, content, old, new, commands, quote in steps:
        if file:
            Path(file).write_text(content)
        if old:
            study = Path("study.toml").read_text()
            assert old in study
            Path("study.toml").write_text(study.replace(old, new))
        for command in re.findall(r"^askopt (.*)", commands, re.MULTILINE):
            code = main(shlex.split(command))
            out, err = capsys.readouterr()
            assert code == 0, err
            printed.append(out)
        if quote:
            assert_quoted(quote, printed[-1])
    assert printed


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=[pytest.mark.slow] * (page.stem in LONG_PAGES)) for page in PAGES],
    ids=lambda page: page.name,
)
def test_a_page(page, tmp_path, monkeypatch, capsys):
    plt.switch_backend("agg")
    monkeypatch.chdir(tmp_path)
    text, namespace = page.read_text("utf-8"), {"__name__": __name__}
    for code, quote in re.findall(BLOCK.format("python"), text, re.DOTALL):
        exec(compile(code, page.name, "exec"), namespace)
        assert_quoted(quote, capsys.readouterr().out)
    plt.close("all")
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
    text = page.read_text("utf-8")
    for name, content in re.findall(SAVED, text, re.DOTALL):
        (tmp_path / name).write_text(content)
    for fragment in re.findall(r"```toml\n(.*?)```", text, re.DOTALL):
        assert study_from(tmp_path / "study.toml", starter | tomllib.loads(fragment)).solver()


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


@pytest.mark.slow
@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_an_example_finds_a_feasible_design(example, capsys):
    runpy.run_path(str(example), run_name="__main__")
    assert "(feasible)" in capsys.readouterr().out
