"""A DuckDB file of append-only tables, with a bound on the memory that it takes."""

import threading
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import duckdb
import polars as pl
import pyarrow as pa

from warehouse.schema import Table, declared_select, quoted
from warehouse.store.parquet import arrow_schema

StorageError = duckdb.OperationalError
"""A full disk or the like."""

_BATCH_ROWS, _BATCH_RECORDS = 125_000, 5_000
_CONFIG: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "threads": 2,
}


class Database:
    """Rows come back in the order in which they were added. Any thread may call any method.

    The file is attached to a private instance: connecting by path would hand out a cached
    instance, which may still show the file that a later run has replaced.
    """

    def __init__(self, path: Path, *, read_only: bool = False, memory_mb: int = 400) -> None:
        self._lock = threading.RLock()
        self._pending: defaultdict[str, list[pl.DataFrame]] = defaultdict(list)
        self._pending_rows: Counter[str] = Counter()
        self._records: defaultdict[str, list[Mapping[str, Any]]] = defaultdict(list)
        self.filled: dict[str, None] = {}
        """The tables that rows have been added to."""
        self._tables: dict[str, Table] = {}
        own = {"temp_directory": f"{path}.tmp", "memory_limit": f"{memory_mb}MB"}
        self._connection = duckdb.connect(config=_CONFIG | own)
        options = "READ_ONLY" if read_only else "BLOCK_SIZE 65536"
        self._connection.execute(
            "SET enable_progress_bar = false;"
            f"ATTACH {quoted(str(path))} AS inputs ({options}); USE inputs"
        ).fetchall()

    def declare(self, tables: Iterable[Table]) -> None:
        """Say what tables the file has, so that records can be added to them."""
        self._tables |= {table.name: table for table in tables}

    def create(self, tables: Iterable[Table]) -> None:
        """Make the declared tables and views."""
        self.declare(tables)
        statements = (
            f'CREATE {"VIEW" if table.query else "TABLE"} "{name}" AS {declared_select(table)}'
            for name, table in self._tables.items()
        )
        with self._lock:
            self._connection.execute(f"BEGIN; {';'.join(statements)}; COMMIT").fetchall()

    def append_records(self, table: str, records: Iterable[Mapping[str, Any]]) -> None:
        """Add rows one by one. Keys that the table does not declare are left out."""
        with self._lock:
            for record in records:
                self._records[table].append(record)
                if len(self._records[table]) >= _BATCH_RECORDS:
                    self._flush(table)

    def append(self, table: str, rows: pl.DataFrame) -> None:
        """Add rows of declared columns."""
        with self._lock:
            self._pending[table].append(rows)
            self._pending_rows[table] += len(rows)
            if self._pending_rows[table] >= _BATCH_ROWS:
                self._flush(table)

    def rows(self, table: str, **equal: int) -> pl.DataFrame:
        """The rows that have these values, without the columns that hold them."""
        query = f'FROM "{table}"'
        if equal:
            columns = ", ".join(f'"{column}"' for column in equal)
            conditions = " AND ".join(f'"{column}" = {value:d}' for column, value in equal.items())
            query = f"SELECT * EXCLUDE ({columns}) {query} WHERE {conditions}"
        with self._lock:
            self._flush(table)
            rows: pl.DataFrame = self._connection.sql(query).pl()
        return rows

    def query(self, sql: str) -> pl.DataFrame:
        """The answer to SQL on all that has been added."""
        with self._lock:
            self._flush_all()
            rows: pl.DataFrame = self._connection.sql(sql).pl()
        return rows

    def close(self) -> None:
        with self._lock:
            try:
                self._flush_all()
            finally:
                self._connection.close()

    def _flush_all(self) -> None:
        for table in [*self._pending, *self._records]:
            self._flush(table)

    def _flush(self, table: str) -> None:
        if records := self._records.pop(table, None):
            self._insert(table, pa.Table.from_pylist(records, arrow_schema(self._tables[table])))
        if frames := self._pending.pop(table, None):
            del self._pending_rows[table]
            self._insert(table, pl.concat(frames, rechunk=True).to_arrow())

    def _insert(self, table: str, rows: pa.Table) -> None:
        self.filled[table] = None
        self._connection.register("batch", rows)
        self._connection.execute(f'INSERT INTO "{table}" BY NAME FROM batch').fetchall()
        self._connection.unregister("batch")
