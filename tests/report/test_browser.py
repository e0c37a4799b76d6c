"""The page in headless Chromium, as seen from a frame around it."""

import json
import os
import re
import shutil
import subprocess
import threading
from contextlib import contextmanager

import numpy as np
import pytest

from askopt import Choice, Optimizer, Problem
from askopt.cli import main
from askopt.cli.reporting import write_page
from askopt.report.page import page

pytestmark = pytest.mark.slow

HOSTILE = "</script><img src=x onerror=\"document.title='taken'\">{{ title }}"
FLAGS = [
    *("--headless", "--disable-gpu", "--no-first-run", "--allow-file-access-from-files"),
    *("--disable-background-networking", "--disable-component-update", "--enable-logging=stderr"),
    "--host-resolver-rules=MAP * ~NOTFOUND",
    *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
]


@contextmanager
def browser(target, script, width=1100):
    """Give what `script` returns each time that the page `d` has loaded."""
    program = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "chrome"])), None
    )
    assert program, "These tests need Chromium."
    (frame := target.with_name("frame.html")).write_text(
        f"<script>function look(d) {{ {script} }}</script>"
        f'<iframe width="{width}" height="800" src="{target.name}" '
        """onload="console.log('seen ' + JSON.stringify(look(contentDocument)) + ' seen')">"""
    )
    command = [program, *FLAGS, f"--user-data-dir={target.parent / 'profile'}", frame.as_uri()]
    with subprocess.Popen(command, stderr=subprocess.PIPE, encoding="utf-8") as process:
        (watchdog := threading.Timer(120, process.terminate)).start()

        def sights():
            for line in process.stderr:
                assert "Uncaught" not in line
                yield from map(json.loads, re.findall(r'"seen (.*) seen"', line))

        try:
            yield sights()
        finally:
            watchdog.cancel()
            process.terminate()


def test_a_large_study_stays_small_narrow_sortable_and_text(tmp_path):
    rng = np.random.default_rng(0)
    problem = Problem({"a": (0, 1), HOSTILE: Choice([HOSTILE, "b"])}, ineq=["stress"])
    optimizer = Optimizer(problem)
    optimizer.fail(optimizer.ask(1), f"diverged at step 7 {HOSTILE}")
    x = np.column_stack([rng.random(100_000), rng.integers(2, size=100_000)])
    optimizer.add(x, 10 ** (6 * x[:, 0]), ineq=0.2 - x[:, :1])
    optimizer.save(tmp_path / "study.db")
    assert main(["report", str(tmp_path / "study.db")]) == 0
    target = tmp_path / "study.html"
    assert target.stat().st_size < 2**20
    assert not re.search(r"(?:src|href)=\"|url\(|@import", target.read_text("utf-8"))

    script = """
        const table = d.getElementById("runs"), button = table.querySelectorAll("button")[1];
        const column = () => [...table.tBodies[0].rows].map(row => row.cells[1].textContent);
        const sorted = () => (button.click(), column());
        return {
            up: sorted(), down: sorted(), title: d.title, text: d.body.innerText,
            images: d.images.length, scale: d.querySelector("figure").dataset.scale,
            overflow: d.documentElement.scrollWidth - d.documentElement.clientWidth,
        }"""
    with browser(target, script, width=360) as sights:
        seen = next(sights)
    up, down = ([float(cell) for cell in seen[way] if cell] for way in ("up", "down"))
    assert up == sorted(up) == down[::-1]
    assert (len(up) > 500, seen["up"][-1], seen["down"][-1]) == (True, "", "")
    assert (seen["images"], seen["overflow"], seen["scale"]) == (0, 0, "log")
    assert seen["title"].endswith("study.db")
    assert f"diverged at step … {HOSTILE}" in seen["text"]
    assert "Of 100,001 runs" in seen["text"]


def test_a_picked_point_shows_its_design_and_outlasts_a_refresh(tmp_path):
    problem = Problem({HOSTILE: (0, 1)}, objectives=["mass", "sag"])
    optimizer, target = Optimizer(problem), tmp_path / "study.html"

    def add(*x):
        optimizer.add(np.array(x), np.column_stack([x, 1 - np.array(x)]))
        write_page(target, page(optimizer._run, "front", refresh=0.5))

    add(0.25, 0.5, 0.75)
    script = """
        const picked = () => [...d.querySelectorAll("#picked div *")].map(e => e.textContent);
        const before = picked(), { x, y } = d.querySelector("[data-key]").getBoundingClientRect();
        d.elementFromPoint(x + 9, y + 9).click();
        return { before, after: picked(), headline: d.querySelector(".headline").textContent }"""
    with browser(target, script) as sights:
        first = next(sights)
        add(0.9)
        later = next(seen for seen in sights if seen["headline"] == "front of 4 designs")
    assert first["before"][2:8] == ["mass", "0.5", "sag", "0.5", HOSTILE, "0.5"]
    assert first["after"][2:8] == ["mass", "0.25", "sag", "0.75", HOSTILE, "0.25"]
    assert later["before"] == first["after"]
