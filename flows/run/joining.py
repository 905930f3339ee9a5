"""Joins the parts of a run: each table into one file, and the inputs into one database."""

import pickle
import shutil
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from pathlib import Path

from flows.pool.local import Solvers
from flows.pool.wire import Done
from models.findings import Finding
from models.study import InputFile
from validation.suites import SUITES
from warehouse.inputs.database import Database
from warehouse.inputs.merge import Contents, merge
from warehouse.inputs.store import InputStore
from warehouse.store.draft import TableFiles
from warehouse.tables.ingested import INPUT_TABLES

Join = Callable[[], Path]
"""It leaves its parts as they are and writes a new file, so it can be tried again."""

_SUITE_KEYS: dict[str, str] = {kind: suite.key for kind, suite in SUITES.items() if suite.key}
_DATABASE_MEMORY_MB = 64


def join_table(folder: Path, name: str, parts: Sequence[Path]) -> Path:
    if len(parts) == 1:
        return parts[0]
    with TableFiles(folder / uuid.uuid4().hex) as files:
        for part in parts:
            files.add_file(name, part)
        files.table(name)
        return files.finish()[name]


def join_inputs(
    folder: Path,
    shared: Path,
    parts: Sequence[tuple[Path, Contents]],
    files: Sequence[InputFile],
    findings: Sequence[Finding],
) -> Path:
    """`shared` is the database of the study's catalog and sources."""
    file = shutil.copyfile(shared, folder / f"{uuid.uuid4().hex}.duckdb")
    with closing(Database(file, memory_mb=_DATABASE_MEMORY_MB)) as database:
        database.declare(INPUT_TABLES.values())
        whole = InputStore(database)
        whole.add_files(files)
        whole.add_findings(findings)
        for path, contents in parts:
            with closing(Database(path, read_only=True)) as part:
                merge(whole, part, contents, _SUITE_KEYS)
    return file


def start(join: Join, solvers: Solvers | None) -> Callable[[], Path]:
    """Have a worker join, if there are `solvers`. The run does it itself if that fails."""
    if solvers is None:
        return join
    future = solvers.run(f"{__name__}:{work_on_join.__name__}", pickle.dumps(join), str)
    return lambda: future.result() or join()


def work_on_join(pickled: bytes, _solver_name: str) -> Iterator[Done]:
    try:
        join: Join = pickle.loads(pickled)
        yield Done(join())
    except Exception:  # The run meets the same fault itself, and can tell the user.
        yield Done(None)
