"""Goals that are stated by name, and whatever else has names."""

import numpy as np
import pandas as pd
import pytest

import askopt
from askopt import Choice, InputError, Measured, Optimizer, Problem, Program, SetupWarning

BOX = {"width": (0.1, 2), "height": (0.1, 10)}
GOALS = {
    "outputs": {"glide": "lift / drag"},
    "minimize": "mass",
    "constraints": {"stress": "<= 250", "glide": [">= 40", "<= 60"]},
}
TOLD = {"mass": 2.1, "stress": 240, "lift": 50, "drag": 1}
TIMES = np.arange(4.0)


def beam(width, height):
    return {"mass": width * height, "stress": 900 / (width * height**2), "sag": 30 / height}


def test_a_dict_of_outputs_is_scored_and_recorded_whole(tmp_path):
    with Optimizer(problem := Problem(BOX, **GOALS), path=tmp_path / "a.db") as optimizer:
        optimizer.tell(optimizer.ask(1)[0], told := TOLD | {"mesh": "fine", "modes": np.ones(2)})
    result = Optimizer.load(tmp_path / "a.db").result
    assert result.outputs == told | {"glide": 50, "modes": [1, 1]}
    assert (result.f, result.ineq.tolist(), result.history.problem) == (2.1, [-10] * 3, problem)
    assert "stress = 240, limit <= 250" in repr(result)
    assert result.history.to_dataframe()["stress"].tolist() == [240]


@pytest.mark.parametrize(
    "form",
    [
        list,
        pd.DataFrame,
        lambda runs: pd.DataFrame(runs).to_dict("list"),
        lambda runs: list(map(pd.Series, runs)),
    ],
)
@pytest.mark.parametrize("count", [1, 3])
def test_several_runs_in_any_form(form, count):
    optimizer = Optimizer(Problem(BOX, **GOALS))
    runs = [dict(reversed(TOLD.items())) | {"mass": float(i)} for i in range(count)]
    optimizer.tell(optimizer.ask(count).ids, form(runs))
    optimizer.add([[1, 1]] * count, form(runs))
    assert optimizer.history.f.tolist() == [*range(count)] * 2
    assert optimizer.history.feasible.all()


@pytest.mark.parametrize(
    ("outputs", "message"),
    [
        ({"mas": 1, "stress": 1, "lift": 1, "drag": 1}, "lack 'mass'.*Did you mean 'mas'"),
        ({"mass": 1, "stress": 1, "lift": 1}, "lack 'drag', and glide is calculated from it"),
        (TOLD | {"stress": [1, 2]}, "stress must be one number"),
        (TOLD | {"stress": "240"}, "stress must be numeric"),
        (TOLD | {"lift": "50"}, "lift must be numeric"),
        (TOLD | {"mesh": object()}, "The outputs must be text, numbers"),
    ],
)
def test_bad_outputs_are_refused_and_the_candidate_stays_pending(outputs, message):
    optimizer = Optimizer(Problem(BOX, **GOALS))
    with pytest.raises(InputError, match=message):
        optimizer.tell(optimizer.ask(1)[0], outputs)
    assert len(optimizer.pending) == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"minimize": "a", "maximize": "a"}, "names 'a' twice"),
        ({"minimize": "a", "maximize": True}, "needs the name of one output"),
        ({"minimize": "a", "objectives": 2}, "Leave objectives"),
        ({"minimize": "a", "fit": {"y": Measured(1)}}, "needs the name of one output"),
        ({"constraints": ["a <= 1"]}, "constraints must be a table by name"),
        ({"constraints": {"a": 250}}, 'like "<= 250"'),
        ({"outputs": {"a": "b", "b": "a"}}, "goes in a circle"),
        ({"outputs": {"width": "2 * a"}}, "has the name of an input"),
        ({"fit": {"y": [1, 2]}}, "an askopt.Measured"),
    ],
)
def test_a_bad_statement_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Problem(BOX, **arguments)


def test_an_output_named_like_a_constant_is_the_output():
    optimizer = Optimizer(Problem(BOX, minimize="r", outputs={"r": "tau / gamma + width * pi"}))
    optimizer.add([1, 1], {"tau": 50, "gamma": 2})
    assert optimizer.result.f == 25 + np.pi


def test_a_design_may_stand_among_its_outputs():
    outputs = {"cost": "set_up * (3 if metal == 'alloy' else 1)"}
    optimizer = Optimizer(
        Problem({"metal": Choice(["steel", "alloy"])}, minimize="cost", outputs=outputs)
    )
    optimizer.add({"metal": "alloy"}, {"metal": "alloy", "set_up": 2})
    assert optimizer.result.f == 6
    with pytest.warns(SetupWarning, match="cost that was given differs"):
        optimizer.add({"metal": "steel"}, {"set_up": 2, "cost": 1})
    assert optimizer.result.f == 2


def test_only_an_output_in_use_fails_a_run_and_a_revision_can_bring_it_back(tmp_path):
    with Optimizer(Problem(BOX, **GOALS), path=tmp_path / "a.db") as optimizer:
        runs = [TOLD | {"drag": 0}, TOLD | {"stress": np.nan}, TOLD | {"other": np.nan}]
        optimizer.tell(optimizer.ask(3), runs)
        assert [reason[:13] for reason in optimizer.history.reason] == [
            "glide has no ",
            "stress is nan",
            "",
        ]
    freed = Optimizer(Problem(BOX, minimize="mass"), path=tmp_path / "a.db", revise=True)
    assert (freed.history.f.tolist(), freed.failures) == ([2.1] * 3, 0)


@pytest.mark.parametrize("options", [{}, {"workers": 2}, {"vectorized": True}])
def test_minimize_calls_by_name(options):
    problem = Problem(BOX, minimize="mass", constraints={"stress": "<= 250"})
    result = askopt.minimize(beam, problem, by_name=True, budget=60, seed=1, **options)
    assert result.outputs == pytest.approx(beam(**result.params))
    assert (result.feasible, result.f) == (True, pytest.approx(0.6, rel=0.01))
    with pytest.raises(InputError, match="must take each of"):
        askopt.minimize(lambda x: x, problem, by_name=True, budget=9)
    with pytest.raises(InputError, match="Pass by_name=True"):
        askopt.minimize(beam, problem, budget=9)


def test_the_released_form_takes_the_same_path_as_goals_by_name():
    def numbers(x):
        return beam(*x)["mass"], [beam(*x)["stress"] - 250]

    problem = Problem(BOX, minimize="mass", constraints={"stress": "<= 250"})
    by_name = askopt.minimize(beam, problem, by_name=True, budget=25, seed=3)
    plain = askopt.minimize(numbers, Problem(BOX, ineq=1), budget=25, seed=3)
    assert (by_name.history.x == plain.history.x).all()
    assert plain.outputs == {"f": by_name.f, "ineq0": by_name.ineq[0]}


@pytest.mark.parametrize(
    "goals",
    [
        {"maximize": "sag", "constraints": {"mass": [">= 1", "<= 5"]}},
        {"minimize": "cost", "outputs": {"cost": "3 * mass + sag + width"}},
        {"minimize": ["mass", "sag"], "constraints": {"stress": "== 250 +- 240"}},
        {"fit": {"sag": Measured(5, sigma=0.5), "mass": Measured(2)}},
    ],
)
def test_any_goal_is_revised_with_no_new_run(tmp_path, goals):
    first, path = Problem(BOX, minimize="mass", constraints={"stress": "<= 250"}), tmp_path / "a.db"
    before = askopt.minimize(
        beam, first, askopt.Sweep(), by_name=True, budget=15, seed=1, path=path
    )
    with pytest.raises(InputError, match="revise=True"):
        Optimizer(Problem(BOX, **goals), path=path)
    revised = Optimizer(Problem(BOX, **goals), askopt.Sweep(), path=path, revise=True)
    direct = Optimizer(Problem(BOX, **goals))
    direct.add(before.history.x, [beam(*x) for x in before.history.x])
    assert (revised.history.f == direct.history.f).all()
    assert (revised.history.violation == direct.history.violation).all()
    assert Optimizer(first, path=path, revise=True).result.outputs == before.outputs


def test_the_released_form_is_revised_by_its_default_names(tmp_path):
    path = tmp_path / "a.db"
    Optimizer(Problem(BOX, ineq=["a", "b"]), path=path).add(
        [[1, 1], [2, 2]], [1, 2], ineq=[[-1, 5], [-3, 0]]
    )
    for names, best in ((["a"], 1), (["b", "a"], 2)):
        assert Optimizer(Problem(BOX, ineq=names), path=path, revise=True).result.f == best
    with pytest.raises(InputError, match="did not record the objective 'mass'"):
        Optimizer(Problem(BOX, minimize="mass"), path=path, revise=True)
    with pytest.warns(SetupWarning, match="subtracted"):
        tighter = Optimizer(Problem(BOX, constraints={"a": "<= -2"}), path=path, revise=True)
    assert tighter.result.outputs == {"f": 2, "a": -3}


@pytest.mark.parametrize(
    "line", [lambda a: {"y": a * TIMES}, lambda a: {"y": ([0, 9], [0, 9 * a])}]
)
def test_changed_measurements_are_noticed_and_scored_again(tmp_path, line):
    def fit(slope, budget, x=TIMES, **options):
        problem = Problem({"a": (0, 10)}, fit={"y": Measured(slope * x, x=x, sigma=0.1)})
        path = tmp_path / "a.db"
        return askopt.minimize(
            line, problem, by_name=True, budget=budget, seed=1, path=path, **options
        )

    assert fit(2, 10).x == pytest.approx([2])
    with pytest.raises(InputError, match=r"other measurements.*revise=True"):
        fit(7, 20)
    with pytest.raises(InputError, match="every run would fail, since y runs from"):
        fit(7, 20, TIMES * 9, revise=True)
    assert fit(7, 20, revise=True).x == pytest.approx([7])
    assert fit(7, 20, TIMES / 2, revise=True).x == pytest.approx([7])


def echo(folder, deck, outputs=(), **options):
    (folder / "deck").write_text(deck)
    command = ["{python}", "-S", "-c", "print(open('deck').read())"]
    return Program(command, outputs, templates={"deck": "deck"}, study_dir=folder, **options)


def test_a_programs_changed_measurements_or_score_are_noticed(tmp_path):
    def fit(slope, budget, sign=1, **options):
        (tmp_path / "y.csv").write_text(f"1,{slope}\n2,{2 * slope}\n")
        program = echo(
            tmp_path, "0 0\n3 {3 * a}\n", {"y": {"x": 1, "column": 2}}, fit={"y": "y.csv"}
        )
        program.score = None if sign == 1 else lambda outputs: sign * program.residuals(outputs)
        problem = Problem({"a": (0, 10)}, residuals=2)
        return askopt.minimize(program, problem, budget=budget, path=tmp_path / "a.db", **options)

    assert fit(2, 6).x == pytest.approx([2], rel=1e-3)
    for arguments in ((7, 12), (7, 12, 2), (7, 12, 3)):
        with pytest.raises(InputError, match="revise=True"):
            fit(*arguments)
        assert fit(*arguments, revise=True).x == fit(*arguments).x == pytest.approx([7], rel=1e-3)


@pytest.mark.parametrize(
    ("outputs", "goals", "row"),
    [
        (["mass", "sag", "stress"], {"ineq": ["stress", "sag"]}, [1, 3, 2]),
        (["stress", "sag", "mass"], {"ineq": ["sag"], "eq": ["stress"]}, [1, 2, 3]),
        (["sag", "mass", "stress"], {"ineq": 2}, [2, 1, 3]),
        (["mass", "sag", "stress"], {"ineq": ["bend", "stress"]}, [1, 2, 3]),
        (["stress", "sag", "mass"], {"objectives": ["mass", "sag"], "ineq": ["limit"]}, [1, 2, 3]),
        (
            (),
            {"minimize": "sag", "outputs": {"r": "stress / mass"}, "constraints": {"r": "<= 1"}},
            [2, 2],
        ),
    ],
)
def test_a_programs_outputs_are_matched_by_name(tmp_path, outputs, goals, row):
    program = echo(tmp_path, "{x0}: mass = 1, sag = 2, stress = 3", outputs)
    result = askopt.minimize(program, Problem([(0, 1)], **goals), budget=1)
    assert np.hstack([result.f, result.ineq, result.eq]).tolist() == row
    assert result.outputs.items() >= {"mass": 1, "sag": 2, "stress": 3}.items()


def test_a_shared_name_in_the_wrong_place_is_an_error(tmp_path):
    with pytest.raises(InputError, match=r"'bend' is missing.*'stress' is in the wrong place"):
        echo(tmp_path, "", ["mass", "sag", "stress"]).check(Problem(BOX, ineq=["stress", "bend"]))
    optimizer = Optimizer(Problem(BOX))
    with pytest.raises(InputError, match="'height' is in the wrong place"):
        optimizer.add(pd.Series({"height": 1, "w": 2}), 1)
    optimizer.add(pd.Series({"w": 1, "height": 2}), 1)
    assert optimizer.result.params == {"width": 1, "height": 2}


def test_pandas_is_matched_by_its_labels():
    problem = Problem(BOX | {"metal": Choice(["a", "b"])}, objectives=["m", "s"], ineq=["g", "h"])
    design = pd.Series({"metal": "b", "height": 5.0, "width": 1.0})
    optimizer = Optimizer(problem, x0=design)
    (first,) = optimizer.ask(1)
    optimizer.tell(first, pd.Series({"s": 2, "m": 1}), ineq=pd.Series({"h": 4, "g": 3}), x=design)
    table = pd.DataFrame([{"h": 4, "g": 3, "s": 2, "m": 1, **design}] * 2, index=[7, 3])
    optimizer.add(table, table[["s", "m"]], ineq=table[["h", "g"]])
    optimizer.add(table, table)
    history = optimizer.history
    assert np.hstack([history.x, history.f, history.ineq]).tolist() == [[1, 5, 1, 1, 2, 3, 4]] * 5


@pytest.mark.parametrize(
    "arranged",
    [lambda t: t, lambda t: t.set_index("id"), lambda t: t.drop(columns="id"), lambda t: t["mass"]],
)
def test_rows_are_matched_by_their_labels(arranged):
    optimizer = Optimizer(Problem(BOX, minimize="mass"), askopt.Sweep(points=4), seed=1)
    table = pd.DataFrame({"id": c.id, "mass": c.x.prod(), **c.params} for c in optimizer.ask())
    optimizer.tell(optimizer.pending, arranged(table[::-1]))
    optimizer.add(table[["height", "width"]].rename(columns=str.title), arranged(table[::-1]))
    assert optimizer.history.f == pytest.approx(optimizer.history.x.prod(axis=1))


def test_a_column_that_may_have_options_or_indices_is_refused():
    optimizer = Optimizer(Problem({"plies": Choice([1, 2, 4])}))
    optimizer.add(pd.DataFrame({"plies": [4, 1]}), [1, 2])
    assert optimizer.history.x.tolist() == [[2], [0]]
    with pytest.raises(InputError, match="options or their indices"):
        optimizer.add(pd.DataFrame({"plies": [1, 2]}), [1, 2])


def test_a_constraint_named_f_has_slopes_of_its_own():
    problem = Problem([(0, 1)], ineq=["f"])
    result = askopt.minimize(lambda x: (2 * x[0], [1 - 3 * x[0]]), problem, budget=20, seed=1)
    assert [result.sensitivity[name]["x0"] for name in ("f", "f_")] == pytest.approx([2, -3])


@pytest.mark.parametrize("x0", [[40.0, 0.5], {"x1": 0.5, "x0": 40.0}])
def test_a_starting_design_gives_an_infinite_bound_its_scale(x0):
    bounds = [(0, np.inf), (0, 1)]
    result = askopt.minimize(lambda x: (x[0] - 90) ** 2 + x[1], bounds, budget=40, seed=1, x0=x0)
    assert result.x == pytest.approx([90, 0], abs=1e-3)
