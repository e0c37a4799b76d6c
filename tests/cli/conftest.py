import json
from pathlib import Path

import pytest

from askopt.cli import main


class Shell:
    """Runs askopt in a folder that `askopt init` has filled."""

    def __init__(self, capsys):
        self._capsys = capsys
        self("init")

    def __call__(self, line, *words, status=0):
        self._capsys.readouterr()
        code = main([*line.split(), *map(str, words)])
        out, err = self._capsys.readouterr()
        assert code == status, err
        return err if status else out

    def edit(self, *pairs):
        text = Path("study.toml").read_text("utf-8")
        for old, new in zip(pairs[::2], pairs[1::2], strict=True):
            assert old in text
            text = text.replace(old, new, 1)
        Path("study.toml").write_text(text, "utf-8")

    def status(self, more=""):
        return json.loads(self(f"status study.toml --json {more}"))

    def ask(self, more=""):
        return [json.loads(line) for line in self(f"ask study.toml {more}").splitlines()]

    def rows(self):
        return json.loads(self("export study.toml --json"))


@pytest.fixture
def shell(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return Shell(capsys)
