"""Opens the store, brings it to the present format, and makes every write durable."""

import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, Self

from calbench.errors import BadInputError, StoreError
from calbench.records.schema import APPLICATION_ID, FORMAT, MIGRATIONS

BATCH = 20_000  # rows
BUSY_TIMEOUT = 60.0  # s to wait for another process's write, such as the import of a long table


class Store:
    """One connection, for one thread. With no path the records live in memory only."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        try:
            if path is not None:
                path.parent.mkdir(parents=True, exist_ok=True)
            self._db = sqlite3.connect(
                path or ":memory:", timeout=BUSY_TIMEOUT, isolation_level=None
            )
        except (OSError, sqlite3.Error) as error:
            raise self._failure("opened", error) from error
        try:
            self._prepare()
        except BaseException:
            self._db.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._db.close()

    def rows(self, sql: str, values: Sequence[Any] = ()) -> list[Any]:
        try:
            return self._db.execute(sql, values).fetchall()
        except sqlite3.Error as error:
            raise self._failure("read", error) from error

    def batches(self, sql: str, values: Sequence[Any] = ()) -> Iterator[list[Any]]:
        """The rows, some at a time: a million of them as tuples would take gigabytes."""
        try:
            with closing(self._db.execute(sql, values)) as cursor:
                yield from iter(lambda: cursor.fetchmany(BATCH), [])
        except sqlite3.Error as error:
            raise self._failure("read", error) from error

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """Everything inside is on the disk afterwards, or none of it is. It may be nested."""
        if self._db.in_transaction:
            yield self._db
            return
        try:
            self._db.execute("BEGIN IMMEDIATE")
            with self._db:
                yield self._db
        except sqlite3.Error as error:
            raise self._failure("written", error) from error

    @contextmanager
    def rehearsal(self) -> Iterator[None]:
        """What is written inside can be read back there, and is then forgotten."""
        with self.transaction() as db:
            db.execute("SAVEPOINT rehearsal")
            try:
                yield
            finally:
                db.execute("ROLLBACK TO rehearsal")

    def copy_to(self, path: Path) -> None:
        """A consistent copy, even while a run is writing."""
        try:
            with closing(sqlite3.connect(path)) as copy:
                self._db.backup(copy)
                copy.execute("PRAGMA journal_mode = DELETE")  # one file, with nothing beside it
        except sqlite3.Error as error:
            raise self._failure(f"copied to {path}", error) from error

    def _prepare(self) -> None:
        outdated = self._format() < FORMAT  # before any write, so that a refusal touches nothing
        self._use_write_ahead_log()
        self.rows("PRAGMA synchronous = FULL")
        self.rows("PRAGMA foreign_keys = ON")
        if outdated:
            with self.transaction() as db:
                for step in MIGRATIONS[self._format() :]:
                    for statement in step:
                        db.execute(statement)
                db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
                db.execute(f"PRAGMA user_version = {FORMAT}")

    def _use_write_ahead_log(self) -> None:
        # This pragma does not wait its turn when two processes make a new store at once.
        for _ in range(50):
            try:
                self._db.execute("PRAGMA journal_mode = WAL")
            except sqlite3.OperationalError:
                time.sleep(0.02)
            else:
                return
        self.rows("PRAGMA journal_mode = WAL")

    def _format(self) -> int:
        [(version, owner, tables)] = self.rows(
            "SELECT user_version, application_id, (SELECT count(*) FROM sqlite_master) "
            "FROM pragma_user_version, pragma_application_id"
        )
        if tables and owner != APPLICATION_ID:
            raise BadInputError(
                f"{self.path} is not a calbench store.",
                advice="Name another lab.",
                code="not-a-lab",
            )
        if version > FORMAT:
            raise BadInputError(
                f"{self.path} has format {version}, from a newer calbench; this one reads up to "
                f"format {FORMAT}. Upgrade calbench. The store has not been touched."
            )
        return int(version)

    def _failure(self, verb: str, error: Exception) -> StoreError:
        return StoreError(
            f"The records in {self.path} cannot be {verb}: {error}. Check that the disk is local, "
            "writable and not full; if the file is damaged, restore a backup."
        )
