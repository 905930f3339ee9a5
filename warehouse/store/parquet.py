"""Declared tables as Parquet files."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from warehouse.schema import Table, result_tables
from warehouse.store.folder import StoredRun, damaged

ARROW_TYPES = {
    "VARCHAR": pa.string(),
    "DOUBLE": pa.float64(),
    "BIGINT": pa.int64(),
    "BOOLEAN": pa.bool_(),
    "TIMESTAMP": pa.timestamp("us"),
    "INTEGER": pa.int32(),
    "BIGINT[]": pa.list_(pa.int64()),
    "DOUBLE[]": pa.list_(pa.float64()),
}
CELLS_IN_MEMORY = 400_000


class UndeclaredError(ValueError):
    """Rows that do not fit the declaration of their table: a bug in whatever made them."""


@cache
def arrow_schema(table: Table) -> pa.Schema:
    return pa.schema([(column.name, ARROW_TYPES[column.type]) for column in table.columns])


def require_declared(table: Table, names: Sequence[str]) -> None:
    if unknown := set(names) - table.types.keys():
        raise UndeclaredError(f"table {table.name} declares no column {', '.join(sorted(unknown))}")


def conform(table: Table, rows: pa.Table) -> pa.Table:
    """The declared columns of `rows`, in their order and types. Those it lacks are null."""
    schema = arrow_schema(table)
    columns = [
        rows[field.name].cast(field.type)
        if field.name in rows.column_names
        else pa.nulls(rows.num_rows, field.type)
        for field in schema
    ]
    return pa.table(columns, schema=schema)


def read_pieces(run: StoredRun, name: str) -> Iterator[pa.Table]:
    """A stored table, piece by piece. A run from before the table was declared has no rows."""
    if name not in run.tables:
        return
    try:
        with run.file(name).open("rb") as stream:
            for batch in pq.ParquetFile(stream).iter_batches():
                yield conform(result_tables()[name], pa.Table.from_batches([batch]))
    except (OSError, pa.ArrowException) as error:
        raise damaged(run.file(name), error) from None


def read_table(run: StoredRun, name: str, columns: Sequence[str] = ()) -> pl.DataFrame:
    """A stored table, with `columns` or else all that this release declares."""
    empty = arrow_schema(result_tables()[name]).empty_table()
    pieces = chain([empty], read_pieces(run, name))
    chosen = list(columns or empty.column_names)
    return pl.DataFrame(pa.concat_tables(piece.select(chosen) for piece in pieces))


class TableWriter:
    """Writes one table a few rows at a time, in bounded memory."""

    def __init__(self, table: Table, file: Path) -> None:
        self._table = table
        self._schema = arrow_schema(table)
        self._stream = file.open("xb")
        self._writer = pq.ParquetWriter(self._stream, self._schema, compression="zstd")
        self._columns: dict[str, list[Any]] = {name: [] for name in self._schema.names}
        self._rows = 0

    def add_columns(self, columns: Mapping[str, Sequence[Any]], **constants: Any) -> None:
        """Add rows given by column, with `constants` repeated in each."""
        require_declared(self._table, [*columns, *constants])
        count = max(map(len, columns.values()), default=1)
        for name, cells in self._columns.items():
            cells.extend(columns[name] if name in columns else [constants.get(name)] * count)
        self._rows += count
        if self._rows * len(self._columns) >= CELLS_IN_MEMORY:
            self._flush()

    def add_row(self, **cells: Any) -> None:
        self.add_columns({}, **cells)

    def add_table(self, rows: pa.Table) -> None:
        require_declared(self._table, rows.column_names)
        self._flush()
        if rows.num_rows:
            self._writer.write_table(conform(self._table, rows))

    def close(self) -> None:
        try:
            self._flush()
        finally:
            with self._stream:
                self._writer.close()

    def _flush(self) -> None:
        if self._rows:
            rows = pa.table(self._columns, schema=self._schema)
            self._columns = {name: [] for name in self._columns}
            self._rows = 0
            self._writer.write_table(rows)
