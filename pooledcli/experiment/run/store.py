"""The SQLite store of finished work."""

import json
import logging
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from pooledcli.common.errors import InputError, RunError
from pooledcli.experiment.run.tasks import Record, Result

STORE_VERSION = 1
log = logging.getLogger("pooledcli")

_SCHEMA = f"""
BEGIN;
CREATE TABLE IF NOT EXISTS results (
    key TEXT NOT NULL, trial INTEGER NOT NULL, failed INTEGER NOT NULL, result TEXT NOT NULL,
    PRIMARY KEY (key, trial)
) WITHOUT ROWID;
PRAGMA user_version = {STORE_VERSION};
COMMIT;
"""


class Store:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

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
        query = "SELECT trial FROM results WHERE key = ? AND trial < ? AND NOT failed"
        for (trial,) in self._connection.execute(query, (key, trials)):
            done[trial] = 1
        return done

    def results(self, key: str, trials: int) -> Iterator[tuple[int, Result]]:
        """The first `trials` trials, in order, one at a time."""
        query = "SELECT trial, result FROM results WHERE key = ? AND trial < ? ORDER BY trial"
        for trial, text in self._connection.execute(query, (key, trials)):
            yield trial, json.loads(text)


@contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    """Hold the folder against other runs, and open its store."""
    path, lock = folder / "store.sqlite", FileLock(folder / ".lock")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            log.warning("Another run is using %s. Waiting for it to end.", folder)
            lock.acquire()
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {error.strerror}. Choose another --out."
        ) from error
    try:
        with closing(sqlite3.connect(path)) as connection:
            _prepare(connection, path)
            yield Store(connection)
    except sqlite3.OperationalError as error:
        raise RunError(
            f"cannot use {path}: {error}. Finished trials are kept: make room, or check the "
            "permissions, and run again."
        ) from error
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path} is damaged ({error}). Move it away to start afresh.") from error
    finally:
        lock.release()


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
