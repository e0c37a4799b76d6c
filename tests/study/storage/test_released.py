"""Studies that an earlier release wrote go on, and its seeds give the same points."""

import zipfile
from pathlib import Path

import numpy as np
import pytest

from askopt import ResumeWarning
from tests.study.storage.released import STUDIES, advance, opened

DEFAULTS = [name for name in STUDIES if name.startswith("Auto")]


@pytest.fixture
def folder(tmp_path):
    with zipfile.ZipFile(Path(__file__).with_name("format-1-algorithms.zip")) as archive:
        archive.extractall(tmp_path)
    return tmp_path


@pytest.mark.parametrize("name", [name for name in STUDIES if name not in DEFAULTS])
def test_the_papers_algorithms_repeat_and_resume_exactly(name, folder):
    expected = np.load(folder / f"{name}.npy")
    for path in (folder / f"{name}.db", None):
        with opened(name, path) as optimizer:
            np.testing.assert_allclose(advance(optimizer, len(expected)).history.x, expected, 1e-9)


@pytest.mark.parametrize("name", DEFAULTS)
def test_the_default_keeps_every_result_and_warm_starts(name, folder):
    stop = STUDIES[name][2]
    with pytest.warns(ResumeWarning, match=f"another release's.*All {stop} results are kept"):
        optimizer = opened(name, folder / f"{name}.db")
    with optimizer:
        advance(optimizer, stop + 20)
    with opened(name, folder / f"{name}.db") as optimizer:
        assert (optimizer.history.x[:stop] == np.load(folder / f"{name}.npy")[:stop]).all()


@pytest.mark.filterwarnings("error::askopt.ResumeWarning")
@pytest.mark.parametrize("name", DEFAULTS)
def test_the_default_goes_on_from_its_state_in_format_2(name, tmp_path):
    with zipfile.ZipFile(Path(__file__).with_name("format-2-default.zip")) as archive:
        path = archive.extract(f"{name}.db", tmp_path)
    with opened(name, path) as optimizer:
        stored = optimizer.history.x.copy()
        assert len(stored) > STUDIES[name][2]
        assert (advance(optimizer, len(stored) + 20).history.x[: len(stored)] == stored).all()
