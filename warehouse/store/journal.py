"""Results by the key of their case, saved as they finish so that no later run repeats them.

SQLite gives a commit for each case that survives `kill -9` and a full disk. The journal is only a
cache: published runs do not depend on it, and a damaged one is replaced. Each range of sites saves
into a file of its own, so that no two machines write one; the journal takes those in later.
"""

import json
import sqlite3
import threading
import time
import uuid
import zlib
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from types import NoneType
from typing import Any

import numpy as np
import pyarrow as pa
from pydantic_core import from_json, to_json

from models.case import CaseResult, Columns, Status
from warehouse.schema import SqlType, result_tables
from warehouse.store.parquet import ARROW_TYPES, UndeclaredError, require_declared

_VERDICT_BYTES = 1024
# Cells of these types need no conversion, which would be much of the flow's cost for each case.
_READY: dict[SqlType, set[type]] = {
    "DOUBLE": {float, NoneType},
    "VARCHAR": {str, NoneType},
    "BOOLEAN": {bool, NoneType},
}


@dataclass(frozen=True)
class CaseRecord:
    """A case's result as plain lists that are known to fit their tables, by table and column."""

    status: Status
    message: str | None
    tables: dict[str, dict[str, list[Any]]]
    unread: Sequence[str] | None = None

    @classmethod
    def of(cls, result: CaseResult) -> "CaseRecord":
        """Raises `UndeclaredError` for a table, column or type that is not declared."""
        cells = {**result.figures, "status": result.status, "message": result.message}
        tables = {**result.tables, "cases": {name: [cell] for name, cell in cells.items()}}
        if result.findings:
            rows = [asdict(finding) for finding in result.findings]
            tables["findings"] = {name: [row[name] for row in rows] for name in rows[0]}
        plain = {name: _plain(name, columns) for name, columns in tables.items() if columns}
        return cls(result.status, result.message, plain, result.unread)

    def variant_of(self, scenario: str, delay_years: int) -> "CaseRecord":
        """The same rows, marked as a further case that was made from that of `scenario`."""
        (wait,) = self.tables["cases"].get("max_delay_years", [None])
        marks: dict[str, list[Any]] = {
            "variant_of": [scenario],
            "delay_years": [delay_years],
            "max_delay_years": [None if wait is None else delay_years + wait],
        }
        return replace(self, tables={**self.tables, "cases": self.tables["cases"] | marks})


def _plain(name: str, columns: Columns) -> dict[str, list[Any]]:
    if name not in result_tables():
        raise UndeclaredError(f"no table {name} is declared")
    table = result_tables()[name]
    require_declared(table, list(columns))
    if len({len(cells) for cells in columns.values()}) > 1:
        raise UndeclaredError(f"the columns of table {name} differ in length")
    plain = {}
    for column, cells in columns.items():
        try:
            plain[column] = _cells(cells, table.types[column])
        except (pa.ArrowException, OverflowError, TypeError, ValueError) as error:
            raise UndeclaredError(f"{name}.{column} is not of its declared type: {error}") from None
    return {column: cells for column, cells in plain.items() if column not in ("site", "scenario")}


def _cells(cells: Any, declared: SqlType) -> list[Any]:
    if declared == "TIMESTAMP":
        return list(pa.array(np.asarray(cells, dtype="M8[us]")).cast(pa.int64()).to_pylist())
    is_array = isinstance(cells, np.ndarray)
    plain: list[Any] = cells.tolist() if is_array else list(cells)
    sample = plain[:1] if is_array and not cells.dtype.hasobject else plain
    if (types := set(map(type, sample))) <= _READY.get(declared, {NoneType}):
        return plain
    if types == {int} and declared in ("INTEGER", "BIGINT") and max(map(abs, plain)) < 2**31:
        return plain
    return list(pa.array(cells).cast(ARROW_TYPES[declared]).to_pylist())


@dataclass(frozen=True)
class Branch:
    """Where a range of sites saves its results, and where it finds those of earlier runs."""

    file: Path
    trunk: Path
    session: int


class SavedResults:
    """It may be used from several threads."""

    def __init__(self, file: Path, session: int = 0) -> None:
        self._file, self._session = file, session
        self._lock = threading.Lock()
        try:
            self._database = _opened(file)
        except sqlite3.DatabaseError as error:
            if not _is_damage(error):
                raise
            _delete(file)
            self._database = _opened(file)
        self._sources = [self._database]

    @classmethod
    def of_range(cls, branch: Branch) -> "SavedResults":
        """With what an earlier try at the range has saved, unless that one still holds its file."""
        branch.file.parent.mkdir(exist_ok=True)
        try:
            saved = cls(branch.file, branch.session)
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            saved = cls(branch.file.with_stem(uuid.uuid4().hex), branch.session)
        address = f"{branch.trunk.absolute().as_uri()}?immutable=1"
        saved._sources.append(sqlite3.connect(address, uri=True, check_same_thread=False))
        return saved

    def _ask(self, statement: str, *parameters: object) -> list[Any]:
        with self._lock:
            return self._database.execute(statement, parameters).fetchall()

    def _find(self, key: str) -> tuple[int, bytes] | None:
        query = "SELECT session, record FROM solved WHERE key = ?"
        with self._lock:
            rows = (row for each in self._sources for row in each.execute(query, [key]).fetchall())
            return next(rows, None)

    def save(self, key: str, record: CaseRecord) -> None:
        parts = [record.status, record.message, record.tables, record.unread]
        text = to_json(parts, inf_nan_mode="constants")
        row = (key, self._session, time.time(), zlib.compress(text, 1))
        self._ask("INSERT OR REPLACE INTO solved VALUES (?, ?, ?, ?)", *row)

    def load(self, key: str) -> CaseRecord:
        found = self._find(key)
        assert found, key
        return CaseRecord(*from_json(zlib.decompress(found[1])))

    def verdict(self, key: str) -> tuple[Status, str | None]:
        """A result's status and the start of its message, without unpacking its tables."""
        found = self._find(key)
        assert found, key
        head = zlib.decompressobj().decompress(found[1], _VERDICT_BYTES).decode(errors="ignore")
        status, message, *_ = from_json(head, allow_partial="trailing-strings")
        return status, message

    def solved_earlier(self, key: str) -> bool:
        """Whether an earlier run, finished or not, left a sound result under `key`."""
        session, packed = self._find(key) or (self._session, b"")
        return session < self._session and _is_sound(packed)

    def solved_now(self, key: str) -> bool:
        """Whether this run did."""
        session, packed = self._find(key) or (0, b"")
        return session == self._session and _is_sound(packed)

    def close(self) -> None:
        with self._lock:
            for source in self._sources:
                source.close()


class Journal(SavedResults):
    """Open it only while holding the folder's lock."""

    def __init__(self, file: Path) -> None:
        super().__init__(file)
        self._branches = file.with_name(f"{file.stem}-ranges")
        try:
            self.absorb()
        except BaseException:
            self.close()
            raise
        self._session = self._ask("SELECT coalesce(max(session), 0) + 1 FROM solved")[0][0]

    def branch(self) -> Branch:
        """Save nothing here until every branch is closed, since they read this file unlocked."""
        return Branch(self._branches / f"{uuid.uuid4().hex}.sqlite", self._file, self._session)

    def absorb(self) -> None:
        """Take in the branches. One that a worker of a killed run still holds is left for later."""
        newer = """INSERT INTO solved VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE
            SET (session, saved_unix, record) = (?2, ?3, ?4) WHERE ?2 >= session"""
        for file in sorted(self._branches.glob("*.sqlite")):
            try:
                with closing(_opened(file)) as branch:
                    rows = branch.execute("SELECT * FROM solved").fetchall()
            except sqlite3.DatabaseError as error:
                if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                    continue
                if not _is_damage(error):
                    raise
                rows = []
            with self._lock, self._database:
                self._database.execute("BEGIN")
                self._database.executemany(newer, rows)
            _delete(file)
        self._ask("PRAGMA wal_checkpoint(TRUNCATE)")

    def keep_only(self, keys: Iterable[str], or_saved_after_unix: float) -> None:
        """What is saved under a key, a slash and more stays with that key."""
        self._ask(
            "DELETE FROM solved WHERE saved_unix <= ? "
            "AND substr(key, 1, instr(key || '/', '/') - 1) "
            "NOT IN (SELECT value FROM json_each(?))",
            or_saved_after_unix,
            json.dumps(list(keys)),
        )


def _opened(file: Path) -> sqlite3.Connection:
    database = sqlite3.connect(file, timeout=0.5, isolation_level=None, check_same_thread=False)
    try:
        # Exclusive locking needs no shared memory, which network drives do not offer.
        database.executescript("""
            PRAGMA locking_mode = EXCLUSIVE;
            PRAGMA auto_vacuum = FULL;
            PRAGMA journal_mode = WAL;
            PRAGMA synchronous = NORMAL;
            CREATE TABLE IF NOT EXISTS solved (
                key TEXT PRIMARY KEY, session INTEGER, saved_unix REAL, record BLOB
            );
            CREATE INDEX IF NOT EXISTS by_session ON solved (session);
        """)
        (verdict,) = database.execute("PRAGMA quick_check(1)").fetchone()
        if verdict != "ok":
            error = sqlite3.DatabaseError(verdict)
            error.sqlite_errorcode = sqlite3.SQLITE_CORRUPT
            raise error
    except BaseException:
        database.close()
        raise
    return database


def _is_damage(error: sqlite3.DatabaseError) -> bool:
    return error.sqlite_errorcode in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def _is_sound(packed: bytes) -> bool:
    try:
        return bool(zlib.decompress(packed))
    except zlib.error:
        return False


def _delete(file: Path) -> None:
    for ending in ("", "-wal", "-shm", "-journal"):
        file.with_name(file.name + ending).unlink(missing_ok=True)
