import pytest
from hypothesis import given
from hypothesis import strategies as st

from askopt import Choice, InputError, Integer, Problem, Real
from askopt.core.expressions.formulas import NoValue
from askopt.drivers.programs.inputs.fields import Inputs
from askopt.drivers.programs.inputs.number_format import written
from askopt.drivers.programs.inputs.templates import Template

PROBLEM = Problem(
    {
        "width": (0, 200),
        "r1": (0, 10),
        "wing:span": (0, 10),
        "n": Integer(1, 9),
        "metal": Choice(["{width}"]),
    }
)
VALUES = {"width": 1.5, "r1": 1e-7, "wing:span": 3.0, "n": 4, "metal": "{width}", "id": 7}


def fill(text, derived=None, number_format="", **values):
    inputs = Inputs(PROBLEM, {"The deck": text}, derived or {}, number_format)
    return inputs.filled(inputs.derived.of(VALUES | values))[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("{width} {r1} {n} {n:03} {id}", "1.5 1.0e-07 4 004 7"),
        ("{width:8.3f}|{width:.2D}", "   1.500|1.50D+00"),
        ("{width*0.5} {width / 2:6.2f} {sqrt(n)}", "0.75   0.75 2.0"),
        ("{wing:span} {wing:span:.2f} {`wing:span` * 2}", "3.0 3.00 6.0"),
        ("{metal} {width!} {width * 2!}", "{width} {width} {width * 2}"),
        ('{vcc} ${HOME} {{ }} {"w": {width}}', '{vcc} ${HOME} {{ }} {"w": 1.5}'),
        ("variable n equal {n}\nrun ${n}", "variable n equal 4\nrun ${n}"),
        ("n {2 * n};\nvalue (${n} $n 0);", "n 8;\nvalue (${n} $n 0);"),
        ("for id in 1 2; do echo ${id}; done", "for id in 1 2; do echo ${id}; done"),
        ("n={n} ${n:-1} ${n:0:2} ${n:2} ${#n}", "n=4 ${n:-1} ${n:0:2} ${n:2} ${#n}"),
        ("${width:.2f} ${n:} ${n!} ${n:-1!}", "$1.50 $4 ${n} ${n:-1}"),
        (".param r1={r1}\nR2 a b {r1*2}", ".param r1=1.0e-07\nR2 a b {r1*2}"),
        (".subckt arm r1=5\n{r1*2} {r1}", ".subckt arm r1=5\n{r1*2} 1.0e-07"),
        (".param width2=1\n{width} {width2}", ".param width2=1\n1.5 {width2}"),
    ],
)
def test_our_braces_are_filled_and_a_solvers_own_stay(text, expected):
    assert fill(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{width} {widht:.2f}", r"\{widht\}. Did you mean 'width'"),
        ("{widht * 2}", "Did you mean 'width'"),
        ("{width *}", r"write \{width \*!\}"),
        (".param r1=5\n{r1*2}", "has a parameter of its own"),
        ("width = ${width}", r"two ways.* write \{width\}, .* write \$\{width!\}"),
        ("{width} ${width} $width", "two ways"),
        ("run --case ${id}", "two ways"),
        ("{width:d}", "cannot format"),
        ("{metal:.2f}", "cannot format"),
    ],
)
def test_a_slip_is_refused_before_any_run(text, message):
    with pytest.raises(InputError, match=message):
        Inputs(PROBLEM, {"The deck": text}, {}, "")


def test_a_solvers_parameters_may_be_defined_in_another_template():
    texts = {"The values": ".param r1={r1} scale=2", "The deck": "R2 a b {r1*scale} {r1*2}"}
    assert Inputs(PROBLEM, texts, {}, "").filled(VALUES)[1] == texts["The deck"]


@pytest.mark.parametrize("given", [{"env.n": "{n}"}, {"Word 3": "n", "Word 4": "{n}"}])
def test_a_solvers_variable_may_be_set_in_the_environment_or_the_command(given):
    assert Inputs(PROBLEM, {"The deck": "run ${n}"} | given, {}, "").filled(VALUES)[0] == "run ${n}"


@pytest.mark.parametrize(
    ("seed", "fitted"), [(0, 1), (899_999_999, 900_000_000), (2**31 - 1, 347_483_648)]
)
def test_a_seed_is_fitted_to_a_solvers_range(seed, fitted):
    deck = "variable seed equal {1 + seed % 900000000}\nvelocity all create 1 ${seed}"
    assert fill(deck, seed=seed) == f"variable seed equal {fitted}\nvelocity all create 1 ${{seed}}"


def test_derived_values_build_on_each_other():
    derived = {"volume": "area * n", "area": "10 * width"}
    assert fill("{area} {volume:.1e} {volume / 4}", derived) == "15.0 6.0e+01 15.0"
    with pytest.raises(InputError, match="circle"):
        fill("", {"a": "b", "b": "a + width"})
    with pytest.raises(InputError, match="name of an input"):
        fill("", {"width": "1"})


def test_number_format_is_for_reals_without_their_own():
    assert fill("{width} {width:.3f} {n}", number_format=".2e") == "1.50e+00 1.500 4"
    assert fill("{width}", number_format=".10g", width=2.0) == "2.0"


def test_a_design_that_cannot_be_written_names_its_field():
    with pytest.raises(NoValue, match=r"123.457 is too wide for the field \{width:6.3f\}"):
        fill("{width:6.3f}", width=123.4567)
    with pytest.raises(NoValue, match=r"\{1 / width\} has no value"):
        fill("{1 / width}", width=0.0)


@given(st.floats(-1e300, 1e300))
def test_a_fortran_reader_takes_every_real_whole(value):
    text = written(value)
    assert len(text) <= 20
    assert "." in text
    assert float(text) == pytest.approx(value, rel=1e-12, abs=0)


@given(st.floats(0.104, 0.996))
def test_rounding_stays_inside_the_bounds(value):
    inputs = Inputs(Problem({"w": (0.104, 0.996)}), {"The deck": "{w:.2f} {w}"}, {}, "")
    rounded = inputs.as_written({"w": value})["w"]
    assert 0.104 <= rounded <= 0.996
    assert abs(rounded - value) < 0.01
    assert list(map(float, inputs.filled({"w": rounded})[0].split())) == [rounded] * 2


def test_a_format_that_would_lose_a_step_is_refused():
    with pytest.raises(InputError, match="Use more digits"):
        Inputs(Problem({"w": Real(0, 1, step=0.25)}), {"The deck": "{w:.1f}"}, {}, "")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_template_keeps_its_bytes(tmp_path, encoding):
    (path := tmp_path / "deck").write_bytes("* µ\r\nw={width}\r\n".encode(encoding))
    template = Template.read(path)
    assert template.encoded(fill(template.text)) == "* µ\r\nw=1.5\r\n".encode(encoding)
