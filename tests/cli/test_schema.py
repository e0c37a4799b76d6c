"""The parser and the JSON Schema agree on what a study.toml is."""

import inspect
import json
import re
import tomllib
from pathlib import Path

import attrs
import jsonschema
import pytest

import askopt
from askopt.cli import study_keys
from askopt.cli.study_toml import study_from
from askopt.drivers.programs.outputs.rules import OutputRule

ROOT = Path(__file__).parents[2]
STARTER = ROOT / "askopt" / "cli" / "starter"
SCHEMA = json.loads((STARTER / "study.schema.json").read_text("utf-8"))
VALIDATOR = jsonschema.Draft7Validator(SCHEMA)


def starter_with(fragment):
    return tomllib.loads((STARTER / "study.toml").read_text("utf-8")) | tomllib.loads(fragment)


def test_the_schema_is_one():
    assert jsonschema.validators.validator_for(SCHEMA) is type(VALIDATOR)
    VALIDATOR.check_schema(SCHEMA)


def test_every_example_and_every_fragment_in_the_docs_is_valid():
    examples = [path.read_text("utf-8") for path in ROOT.glob("examples/*/*.toml")]
    pages = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/*.md"))
    fragments = re.findall(r"```toml\n(.*?)```", pages, re.DOTALL)
    assert min(len(examples), len(fragments)) >= 7
    for study in [*map(tomllib.loads, examples), *map(starter_with, fragments)]:
        VALIDATOR.validate(study)


@pytest.mark.parametrize(
    ("fragment", "message"),
    [
        ("budjet = 3", "Did you mean 'budget'"),
        ("budget = 0", "at least 1"),
        ("budget = '300'", "budget must be a whole number"),
        ("min_gain = 5\npatience = 9", "Write 1% as 0.01"),
        ("variables = [1, 2]", "single brackets"),
        ("[variables]", "missing or empty"),
        ("variables.width = [1, 2, 3]", "low, high"),
        ("variables.width = { low = 1 }", "needs the key 'high'"),
        ("variables.width = { low = 1, high = 2, log = 'yes' }", "width.log must be true or false"),
        ("outputs.sag = { colum = 3 }", "Did you mean 'column'"),
        ("outputs.sag = { column = 3, reduce = 'median' }", "reduce must be one of"),
        ("objective.noisy = true", "needs the name of one output"),
        ("constraints.sag = '< 2'", "includes its own value"),
        ("simulator.command = 'solver -i deck'", "write each word apart"),
        ("simulator = { command = ['a'], keep = 'best' }", "keep must be one of"),
        ("simulator = { command = ['a'], timeout = true }", "simulator.timeout must be seconds"),
        ("simulator.commands = [{ stdin = 'a' }]", "must be a list of texts"),
        ("dask.memory = '4GB'", "need cluster"),
        ("dask = { cluster = 'slurm', jobs = '4' }", "dask.jobs must be"),
        ("algorithm = 'SRED'", "Did you mean 'SRDE'"),
        ("algorithm.population = 30", "needs a name"),
        ("algorithm = { name = 'DE', populaton = 30 }", "Did you mean 'population'"),
        ("algorithm = { name = 'DE', bounds = 'Sobol' }", "BoundHandling role"),
        ("algorithm = { name = 'SRES', ranking = { pf = 'high' } }", "pf must be"),
    ],
)
def test_both_refuse(fragment, message, tmp_path):
    study = starter_with(fragment)
    assert not VALIDATOR.is_valid(study)
    with pytest.raises(askopt.InputError, match=message):
        study_from(tmp_path / "study.toml", study).solver()


@pytest.mark.parametrize(
    "fragment",
    [
        "budget = 1e4\npatience = inf\nrequire = 'width <= height'",
        "simulator = { command = ['a', 4], env = { N = 4 }, timeout = '2h' }",
        "dask = { cluster = 'pbs', resource_spec = 'select=1' }",
        "algorithm = { name = 'Memetic', mutation = 'none', selection = { suitors = 2 } }",
        "algorithm = { name = 'Portfolio', parts = ['DE', { name = 'CMAES', sigma = 1 }] }",
    ],
)
def test_both_take(fragment, tmp_path):
    VALIDATOR.validate(study := starter_with(fragment))
    assert study_from(tmp_path / "study.toml", study).solver()


@pytest.mark.parametrize(
    "fragment",
    [
        "simulator = { command = ['a'], files = false, stdin = false }",
        "dask = { cluster = 'slurm', walltime = 04:00:00 }",
    ],
)
def test_the_parser_takes_more_for_some_keys(fragment, tmp_path):
    assert study_from(tmp_path / "study.toml", starter_with(fragment)).solver()


def test_the_keys_are_those_of_python():
    in_other_tables = {"outputs", "derived", "fit"}
    program = inspect.signature(askopt.Program).parameters.keys() - {"score", "study_dir"}
    assert study_keys.PROGRAM.keys() == program - in_other_tables
    assert study_keys.OUTPUT.keys() == attrs.fields_dict(OutputRule).keys()


def test_an_editor_finds_the_schema(shell):
    name = Path("study.toml").read_text("utf-8").partition("\n")[0].removeprefix("#:schema ")
    assert json.loads(Path(name).read_text("utf-8")) == json.loads(shell("schema")) == SCHEMA

    Path(name).write_text("mine")
    Path("model.py").unlink()
    shell("init second.toml")
    assert Path(name).read_text() == "mine"
