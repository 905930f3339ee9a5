"""How a table is declared. Storage types and the data dictionary follow from the declaration."""

import importlib
import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Literal

from warehouse import tables

SqlType = Literal[
    "VARCHAR", "DOUBLE", "BIGINT", "BOOLEAN", "TIMESTAMP", "INTEGER", "BIGINT[]", "DOUBLE[]"
]


@dataclass(frozen=True)
class Column:
    name: str
    type: SqlType
    meaning: str
    unit: str = ""


@dataclass(frozen=True)
class Table:
    """A table of results or inputs. A result that is `per_case` is filled from the cases' own."""

    name: str
    grain: str
    columns: tuple[Column, ...]
    per_case: bool = True
    query: str | None = None
    """For a view: SQL that has its columns, with `{schema}` before the names of tables."""

    @cached_property
    def types(self) -> Mapping[str, SqlType]:
        return {column.name: column.type for column in self.columns}


SITE = Column("site", "VARCHAR", "Name of the site.")
SCENARIO = Column("scenario", "VARCHAR", "One option of each scenario axis, joined by `/`.")


@cache
def result_tables() -> Mapping[str, Table]:
    """Every table that a module of `warehouse.tables` declares, by name."""
    modules = (
        importlib.import_module(f"{tables.__name__}.{found.name}")
        for found in pkgutil.iter_modules(tables.__path__)
        if not found.ispkg
    )
    return {table.name: table for module in modules for table in module.TABLES}


def declared_select(table: Table, schema: str = "main", condition: str = "false") -> str:
    """SQL for a view's rows, or for a table's typed columns under a `condition` that none meets."""
    if table.query:
        names = ", ".join(f'"{column.name}"' for column in table.columns)
        return f"SELECT {names} FROM ({table.query.format(schema=schema)})"
    columns = ", ".join(f'NULL::{column.type} AS "{column.name}"' for column in table.columns)
    return f"SELECT {columns} WHERE {condition}"


def quoted(text: str) -> str:
    """Text as a literal of SQL."""
    return "'" + text.replace("'", "''") + "'"
