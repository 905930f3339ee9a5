"""The cases of a range of sites: which need solving, and where the result of each is found."""

import json
import os
import pickle
import threading
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import lru_cache
from itertools import takewhile
from operator import attrgetter
from pathlib import Path

from flows.inputs.prepared import PreparedInputs
from flows.inputs.stages import prepare
from flows.run.cache_keys import CaseKey, Keys
from flows.run.order import Order, Part
from flows.run.site_ranges import CaseEnd
from flows.run.sources import source_rows
from ingest.parsing.probes import Probes
from models.case import Case, CaseResult, Status
from models.study import Quarantined
from warehouse.store.draft import TableFiles
from warehouse.store.journal import CaseRecord, SavedResults
from warehouse.store.parquet import UndeclaredError


@dataclass(slots=True)
class Entry:
    """A case's result is in the journal under `key`, unless it is not worth saving: `unsaved`."""

    site: str
    scenario: str
    key: str = ""
    reused: bool = False
    unsaved: CaseRecord | None = None
    has_ended: bool = False

    def save(self, result: CaseResult, journal: SavedResults) -> CaseRecord:
        """A failure is not saved, so that the next run tries again."""
        try:
            record = CaseRecord.of(result)
        except UndeclaredError as bug:
            record = CaseRecord.of(CaseResult("failed", f"A bug in derfolio: {bug}."))
        if record.status == "failed":
            self.unsaved = record
        else:
            journal.save(self.key, record)
        return record

    def record(self, journal: SavedResults) -> CaseRecord:
        return self.unsaved or journal.load(self.key)


Batch = Sequence[tuple[Entry, Case]]
"""Cases of one site that differ only in `count`."""


@lru_cache(maxsize=4096)
def shown_path(path: str, study_file: str) -> str:
    """A path from the study file's folder, which stays the same when the study is moved."""
    try:
        return Path(os.path.relpath(path, Path(study_file).parent)).as_posix()
    except ValueError:  # On another drive.
        return path


def trace(
    tables: TableFiles, inputs: PreparedInputs, case: Case, key: CaseKey, scenario: str
) -> None:
    """Write what a case rests on, under the name `scenario`."""

    def shown(path: str) -> str:
        return shown_path(path, inputs.study.path)

    files = inputs.files_of(case.site, case.scenario)
    tables.table("provenance").add_row(
        site=case.site,
        scenario=scenario,
        case_key=key.key,
        digests=json.dumps(key.digests),
        settings=key.settings_json,
        files=json.dumps({shown(file.path): file.sha256 for file in files}),
    )
    for table, row in source_rows(case, shown):
        tables.table(table).add_row(site=case.site, scenario=scenario, **row)


class Ledger:
    """Reads, checks and keys a range, and writes its part: in a worker, or in the run's process.

    Each try at a range writes into a folder of its own, so one that was given up on harms no other.
    """

    def __init__(self, order: Order, report: Callable[[CaseEnd], object] = str) -> None:
        self._order, self._report = order, report
        self._folder = order.folder / uuid.uuid4().hex
        self._keys = Keys(order.engine)
        self._entries: list[Entry] = []
        self._unread: dict[tuple[str, str], tuple[str, ...]] = {}
        """For each case whose rows are written."""
        self._alike: dict[tuple[str, ...], tuple[str, ...]] = {}
        self._writing = threading.Lock()
        self.ends: list[CaseEnd] = []
        self._folder.mkdir()
        with ExitStack() as stack:
            with Probes() as self._probes:
                self.inputs = prepare(
                    order.study, self._folder, plain=True, memo=order.memo, sources=order.sources
                )
            stack.enter_context(self.inputs)
            self._journal = SavedResults.of_range(order.branch)
            stack.callback(self._journal.close)
            self._tables = stack.enter_context(TableFiles(self._folder / "tables"))
            self.close = stack.pop_all().close

    def batches(self) -> Iterator[Batch]:
        """Build the cases site by site, and give those that need solving."""
        for site in self.inputs.sites:
            yield from self._enter(site.name)

    def keep(self, entry: Entry, result: CaseResult) -> None:
        """Save a result. If its rows are the next in order, they are written while at hand."""
        record = entry.save(result, self._journal)
        self._end(entry, record.status, record.message)
        self._write_ended(entry, record)

    def finish(self) -> Part:
        """Once each case has been kept."""
        self._write_ended()
        inputs = self.inputs
        if kept := self._folder / "inputs.pickle" if self._order.keeps_inputs else None:
            kept.write_bytes(pickle.dumps(inputs))
        return Part(
            tables=self._tables.finish(),
            database=inputs.database,
            contents=inputs.contents,
            inputs=kept,
            sites=inputs.sites,
            files=inputs.files,
            errors=tuple(error for case in inputs.quarantined.values() for error in case.findings),
            remarks=inputs.remarks,
            judged=inputs.judged,
            probes=self._probes.answers,
            reads=inputs.reads.spelt(),
            unread=self._unread,
            ends=self.ends,
            solved=sum(1 for entry in self._entries if entry.key and not entry.reused),
        )

    def _write_ended(self, last: Entry | None = None, at_hand: CaseRecord | None = None) -> None:
        """Write the rows of cases in the order of the study, up to the first that has not ended."""
        with self._writing:
            for entry in takewhile(attrgetter("has_ended"), self._entries[len(self._unread) :]):
                record = at_hand if at_hand and entry is last else entry.record(self._journal)
                self._tables.add_case(entry.site, entry.scenario, record, entry.reused)
                keys = tuple(record.unread or ())
                self._unread[entry.site, entry.scenario] = self._alike.setdefault(keys, keys)

    def _enter(self, site: str) -> list[Batch]:
        keys, journal = self._keys, self._journal
        families: dict[str, list[tuple[Entry, Case]]] = {}
        for case in self.inputs.cases(site):
            entry = Entry(case.site, case.scenario)
            self._entries.append(entry)
            if isinstance(case, Quarantined):
                entry.unsaved = CaseRecord.of(CaseResult("quarantined", case.message))
                self._end(entry, "quarantined", case.message)
                continue
            key = keys.of(case)
            trace(self._tables, self.inputs, case, key, case.scenario)
            entry.key = key.key
            entry.reused = not self._order.force and journal.solved_earlier(key.key)
            if entry.reused or journal.solved_now(key.key):
                self._end(entry, *journal.verdict(key.key))
            else:
                families.setdefault(key.family, []).append((entry, case))
        return list(families.values())

    def _end(self, entry: Entry, status: Status, message: str | None) -> None:
        entry.has_ended = True
        self.ends.append(end := CaseEnd(entry.site, entry.scenario, status, message, entry.reused))
        self._report(end)
