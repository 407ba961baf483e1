"""The SQLite store of finished work."""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from pooledcli.common.errors import InputError, RunError
from pooledcli.experiment.run.lock import hold
from pooledcli.experiment.run.rows import status_of
from pooledcli.experiment.run.tasks import Record, Result

STORE_VERSION = 1

_SCHEMA = f"""
BEGIN;
CREATE TABLE IF NOT EXISTS results (
    key TEXT NOT NULL, trial INTEGER NOT NULL, failed INTEGER NOT NULL, result TEXT NOT NULL,
    PRIMARY KEY (key, trial)
) WITHOUT ROWID;
PRAGMA user_version = {STORE_VERSION};
COMMIT;
"""

# The result comes as bytes, since text that is not UTF-8 would end the whole query.
_ROWS = """
SELECT trial, CAST(result AS BLOB) FROM results
WHERE key = ? AND trial >= ? AND trial < ? AND typeof(trial) = 'integer' ORDER BY trial
"""


class Store:
    """A damaged row counts as missing, and is noted in `damaged` by its key and trial."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self.damaged: set[tuple[str, int]] = set()

    def add(self, records: Iterable[Record]) -> None:
        """Keep all of the records, or none."""
        rows = [
            (k, t, result["status"] == "failed", json.dumps(result)) for k, t, result in records
        ]
        with self._connection:
            self._connection.executemany("INSERT OR REPLACE INTO results VALUES (?, ?, ?, ?)", rows)

    def finished(self, key: str, trials: int) -> bytearray:
        """1 for each trial that is done. A failed one is not, so it is tried again."""
        done = bytearray(trials)
        for trial, status, _ in self._sound_rows(key, trials):
            done[trial] = status != "failed"
        return done

    def count(self, key: str, trials: int, first: int = 0) -> int:
        """How many trials `results` gives."""
        return sum(1 for _ in self._sound_rows(key, trials, first))

    def results(self, key: str, trials: int, first: int = 0) -> Iterator[tuple[int, Result]]:
        """The trials from `first` to `trials` - 1, in order, one at a time."""
        for trial, _, text in self._sound_rows(key, trials, first):
            yield trial, json.loads(text)

    def _sound_rows(
        self, key: str, trials: int, first: int = 0
    ) -> Iterator[tuple[int, str, bytes]]:
        for trial, text in self._connection.execute(_ROWS, (key, first, trials)):
            if status := status_of(key, text):
                yield trial, status, text
            else:
                self.damaged.add((key, trial))


@contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    """Hold the folder against other runs, and open its store."""
    path = folder / "store.sqlite"
    with hold(folder) as locked:
        try:
            with closing(sqlite3.connect(path)) as connection:
                _prepare(connection, path)
                yield Store(connection)
        except sqlite3.OperationalError as error:
            cure = "make room, or check the permissions, and run again"
            if not locked:
                cure = "choose an --out on a file system with locks, and copy this folder there"
            raise RunError(
                f"cannot use {path}: {error}. Finished trials are kept: {cure}."
            ) from error
        except sqlite3.DatabaseError as error:
            raise InputError(
                f"{path} is damaged ({error}). Move it away to start afresh."
            ) from error


def _prepare(connection: sqlite3.Connection, path: Path) -> None:
    # An exclusive lock lets the log work without shared memory, and so on network disks too.
    connection.execute("PRAGMA locking_mode = EXCLUSIVE")
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    if version > STORE_VERSION:
        raise InputError(f"{path} is from a newer release (format {version}). Upgrade pooled.")
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = NORMAL")
    if version == 0:
        connection.executescript(_SCHEMA)
