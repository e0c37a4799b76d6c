"""Whatever happens to a study, its answer is true of today's model, and no result is lost."""

import contextlib
import io
import json
import multiprocessing
import shutil
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from askopt.cli import main

STUDY = """
budget = {budget}
seed = {seed}
[variables]
h = [1, {high}]
metal = {{ choices = ["steel", "copper"] }}
[simulator]
command = ["{{python}}", "-S", "-c", "import time; time.sleep({pause}); print(open('deck').read())"]
templates = {{ deck = "deck.template" }}
[outputs]
mass = {{}}
cost = "{price} * mass + sag"
[objective]
minimize = {minimize!r}
[constraints]
sag = "<= {limit}"
"""
WORKERS = st.sampled_from([1, 3])
GOALS = {
    "minimize": ["mass", "cost", ["mass", "sag"]],
    "limit": [1.5, 2, 4],
    "price": [0.01, 3],
    "high": [5, 10],
}


class Model(NamedTuple):
    load: int = 8
    copper: int = 9
    remarks: int = 0

    @property
    def deck(self):
        mass = f"{{h * (7 if metal == 'steel' else {self.copper})}}"
        return f"mass = {mass}\nsag = {{{self.load} / h}}\n" + "a remark\n" * self.remarks

    def outputs(self, params):
        density = 7 if params["metal"] == "steel" else self.copper
        return {"mass": params["h"] * density, "sag": self.load / params["h"]}


def askopt(*words, status=0):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        code = main(list(map(str, words)))
    assert code == status, err.getvalue()
    return out.getvalue()


class Life(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.root = Path(tempfile.mkdtemp())
        self.folder, self.places = self.root / "0", 0
        self.folder.mkdir()
        self.models, self.opened_with = [Model()], None
        self.results, self.jobs = Counter(), []

    def teardown(self):
        shutil.rmtree(self.root)

    @property
    def toml(self):
        return self.folder / "study.toml"

    @property
    def today(self):
        return self.models[-1], {key: self.study[key] for key in GOALS}

    def write(self):
        self.toml.write_text(STUDY.format(**self.study))
        (self.folder / "deck.template").write_text(self.models[-1].deck)

    def going_on(self, more, workers):
        self.study["budget"] += more
        self.write()
        return "run", self.toml, "--quiet", "--no-report", "--revise", "--workers", workers

    def rows(self):
        askopt("export", self.toml, "-o", self.root / "rows.json")
        return json.loads((self.root / "rows.json").read_text())

    @initialize(seed=st.integers(0, 99), pause=st.sampled_from([0, 0, 0.12]))
    def begin(self, seed, pause):
        self.study = {key: values[0] for key, values in GOALS.items()}
        self.study |= {"budget": 0, "seed": seed, "pause": pause}
        self.run(3, 1)

    @rule(more=st.integers(0, 4), workers=WORKERS)
    def run(self, more, workers):
        askopt(*self.going_on(more, workers))
        self.opened_with = self.today
        status = json.loads(askopt("status", self.toml, "--json"))
        assert (status["failures"], status["pending"], status["remarks"]) == (0, 0, [])
        assert status["evaluations"] == self.study["budget"]
        self.jobs = []  # it has run them itself

    @rule(seconds=st.floats(0.02, 0.5), workers=WORKERS)
    def kill(self, seconds, workers):
        process = multiprocessing.Process(target=askopt, args=self.going_on(3, workers))
        process.start()
        process.join(seconds)
        process.kill()
        process.join()
        self.opened_with, self.jobs = None, []

    @rule(load=st.sampled_from([8, 12]), copper=st.sampled_from([9, 4]))
    def edit(self, load, copper):
        self.models.append(self.models[-1]._replace(load=load, copper=copper))
        self.write()

    @precondition(lambda self: len(self.models) > 1)
    @rule()
    def undo(self):
        self.models.pop()
        self.write()

    @precondition(lambda self: self.opened_with == self.today and not self.jobs)
    @rule()
    def add_a_remark_and_keep_the_results(self):
        before = json.loads(askopt("status", self.toml, "--json"))
        self.models.append(self.models[-1]._replace(remarks=self.models[-1].remarks + 1))
        self.write()
        askopt("ask", self.toml, "-n", 0, "--keep-results")
        self.opened_with = self.today
        after = json.loads(askopt("status", self.toml, "--json"))
        assert after["outdated"] <= before["outdated"]

    @rule(data=st.data(), key=st.sampled_from(list(GOALS)), at_once=st.booleans())
    def revise(self, data, key, at_once):
        self.study[key] = data.draw(st.sampled_from(GOALS[key]))
        self.write()
        if at_once:
            askopt("ask", self.toml, "-n", 0, "--revise")
            self.opened_with = self.today

    @rule()
    def hand_out_a_job(self):
        self.going_on(1, 1)
        for line in askopt("ask", self.toml, "--revise").splitlines():
            job = json.loads(line)
            self.jobs.append((job["id"], self.models[-1].outputs(job["params"])))
        self.opened_with = self.today

    @precondition(lambda self: self.jobs and (self.opened_with or (0, 0))[1] == self.today[1])
    @rule()
    def finish_a_job(self):
        id, outputs = self.jobs.pop(0)
        askopt("tell", self.toml, id, *(f"{name}={value!r}" for name, value in outputs.items()))

    @rule()
    def export_into_a_new_study(self):
        askopt("export", self.toml, "-o", table := self.root / "runs.csv")
        self.places += 1
        (folder := self.root / str(self.places)).mkdir()
        self.folder, self.study["budget"], self.jobs = folder, 1, []
        self.write()
        askopt("import", self.toml, table)
        assert "0 are new" in askopt("import", self.toml, table)
        self.opened_with = self.today

    @rule()
    def move(self):
        self.places += 1
        self.folder = self.folder.rename(self.root / str(self.places))

    @invariant()
    def no_result_is_lost(self):
        now = Counter((row["h"], row["metal"], row["mass"], row["sag"]) for row in self.rows())
        assert not self.results - now
        self.results = now

    @invariant()
    def the_answer_is_true_of_todays_model(self):
        status = json.loads(askopt("status", self.toml, "--json"))
        if status["remarks"]:  # the files have been edited since, and it says so
            assert self.opened_with != self.today
            return
        model, study = self.models[-1], self.study
        for design in filter(None, [status["best"], *status.get("front", ())]):
            true = model.outputs(design["params"])
            true["cost"] = study["price"] * true["mass"] + true["sag"]
            assert design["outputs"] == pytest.approx(true, rel=1e-12)
            if abs(true["sag"] - study["limit"]) > 1e-12:
                assert design.get("feasible", True) == (true["sag"] < study["limit"])
            assert design["params"]["h"] <= study["high"]
            names = study["minimize"]
            expected = true[names] if isinstance(names, str) else [true[name] for name in names]
            assert design["f"] == pytest.approx(expected, rel=1e-12)
            if design["folder"]:
                assert Path(design["folder"]).is_relative_to(self.folder)
                written = json.loads(Path(design["folder"], "params.json").read_text())
                assert written == pytest.approx(design["params"])


@pytest.mark.slow
def test_any_life_of_a_study():
    # A kill lands elsewhere each time, so a failure cannot be shrunk.
    limits = settings(max_examples=25, stateful_step_count=20, phases=[Phase.generate])
    run_state_machine_as_test(Life, settings=limits)
