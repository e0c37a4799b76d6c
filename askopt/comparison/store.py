"""The file that keeps finished runs, so that a comparison or an experiment can resume."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from askopt.core import InputError

APPLICATION_ID = int.from_bytes(b"askB")
FORMAT_VERSION = 1

Record: TypeAlias = dict[str, Any]


class Run(NamedTuple):
    """All that decides the outcome of one run."""

    experiment: str
    problem: str
    seed: int
    budget: int


class Store:
    """An SQLite table of runs, each with its record as JSON. Without a path it is in memory."""

    def __init__(self, path: str | PathLike[str] | None) -> None:
        self._path = path
        with self._explained(), ExitStack() as on_error:
            name = ":memory:" if path is None else Path(path).absolute()
            self._db = sqlite3.connect(name, timeout=60, isolation_level=None)
            on_error.callback(self.close)
            self._prepare()
            on_error.pop_all()

    def get(self, run: Run) -> Record | None:
        """Give the record of a run, or None if it has not been made."""
        query = "SELECT record FROM runs WHERE (experiment, problem, seed, budget) = (?, ?, ?, ?)"
        with self._explained():
            row = self._db.execute(query, run).fetchone()
            return None if row is None else dict(json.loads(row[0]))

    def put(self, run: Run, record: Record) -> None:
        """Keep a record. It is on disk when this returns."""
        row = (*run, json.dumps(record))
        with self._explained():
            self._db.execute("INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?)", row)

    def close(self) -> None:
        """Release the file."""
        self._db.close()

    def _prepare(self) -> None:
        if not self._pragma("schema_version"):
            self._db.executescript(
                f"""
                BEGIN IMMEDIATE;
                PRAGMA application_id = {APPLICATION_ID};
                PRAGMA user_version = {FORMAT_VERSION};
                CREATE TABLE IF NOT EXISTS runs (
                    experiment TEXT, problem TEXT, seed INTEGER, budget INTEGER, record TEXT,
                    PRIMARY KEY (experiment, problem, seed, budget)
                );
                COMMIT;
                """
            )
        if self._pragma("application_id") != APPLICATION_ID:
            raise InputError(
                f"{self._path} is a study file, or another program's database. Name another file."
            )
        if (version := self._pragma("user_version")) > FORMAT_VERSION:
            raise InputError(
                f"{self._path} has format version {version}, and this askopt reads up to "
                f"version {FORMAT_VERSION}. Upgrade askopt, or name another file."
            )

    def _pragma(self, name: str) -> int:
        return int(self._db.execute(f"PRAGMA {name}").fetchone()[0])

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, json.JSONDecodeError) as error:
            raise InputError(
                f"{self._path} cannot be used to keep finished runs: {error}. Name a file that "
                "compare or askopt bench wrote, or a new one in a folder that exists and has room."
            ) from error
