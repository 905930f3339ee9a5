"""A run as a whole: what its ranges share, and their parts joined into its tables and inputs."""

import pickle
import uuid
import zlib
from collections import defaultdict, deque
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Self

import polars as pl
import pyarrow as pa

from flows.inputs.ingestion import Ingestion
from flows.inputs.remarks import Remarks
from flows.pool.local import LocalPool, Solvers
from flows.run.job import Job
from flows.run.joining import join_inputs, join_table, start
from flows.run.order import Order, Part
from flows.run.suites import Suites
from flows.runtime.version import code_version
from models.findings import Finding
from models.settings.reading import Reads
from models.study import InputFile, Site
from warehouse.inputs.merge import Contents
from warehouse.inputs.store import InputStore
from warehouse.store.draft import Draft, TableFiles, findings_frame
from warehouse.store.folder import INPUTS_DATABASE

_STAGES = {"weather": 1, "tariff": 2, "prices": 2, "load": 3, "reference_buildings": 3}
"""Files are listed in the order in which a single range reads them."""
_MOST_SITES_SMALL = 500
"""In a larger study, seconds count for less than memory. So the suites wait for the last solve, and
new processes join the parts."""


class Run:
    """Use it as a context manager. It holds no case's data, and little for each site."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.database = job.folder.scratch / INPUTS_DATABASE
        self.sites: list[Site] = []
        self.reads = Reads()
        self.unread: dict[tuple[str, str], tuple[str, ...]] = {}
        self.solved = 0
        self.record: dict[str, object] = {}
        """The cells of its row in `runs` that its last steps give."""
        self.kept_inputs: dict[str, Path] = {}
        """For each site, the `Part.inputs` of its range."""
        self._tables: defaultdict[str, list[Path]] = defaultdict(list)
        self._databases: list[tuple[Path, Contents]] = []
        self._folder = job.folder.scratch / f"parts-{uuid.uuid4().hex}"
        self._files: dict[str, InputFile] = {}
        self._errors: list[Finding] = []
        self._remarks = Remarks()
        self._parts: deque[bytes] = deque()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._folder.mkdir()
            self.draft = stack.enter_context(Draft(self.job.folder))
            sites = len(self.job.sites)
            self.suites = Suites(self.job.memo, sites, is_early=sites <= _MOST_SITES_SMALL)
            stack.callback(self.suites.close)
            self._open = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()

    def read_sources(self) -> None:
        """Raises `InputError`, before any range is begun."""
        store = InputStore.create(self.database)
        ingestion = Ingestion(self.job.study, store, self.job.memo)
        with self.reads, closing(store.database):
            ingestion.read_sources()
            self.communities: pl.DataFrame = store.communities()
        self._sources, self._source_findings = ingestion.files.all, ingestion.findings
        self.job.memo.release_large()
        pa.default_memory_pool().release_unused()

    def confirm_verdicts(self) -> None:
        """Wait until Great Expectations has judged every input that is new or has changed."""
        self.suites.finish(is_whole_study=not self.job.options.sites)

    def order(self, sites: Sequence[Site]) -> Order:
        job, portfolio = self.job, self.job.study.settings.portfolio
        plans = {site.name: job.study.plans[site.name] for site in sites}
        return Order(
            study=replace(job.study, sites=tuple(sites), plans=plans, findings=(), given=()),
            sources=self._sources,
            engine=job.options.engine,
            force=job.options.force,
            keeps_inputs=bool(portfolio and portfolio.solves_again),
            folder=self._folder,
            branch=job.journal.branch(),
            memo=job.memo,
            code_version=code_version(),
        )

    def add(self, part: Part) -> None:
        """Put the next range by. Its objects would take 5 kB a case from the solvers."""
        self._parts.append(zlib.compress(pickle.dumps(part), 1))

    def _take_in(self, part: Part) -> None:
        for name, file in part.tables.items():
            self._tables[name].append(file)
        self._databases.append((part.database, part.contents))
        if part.inputs:
            self.kept_inputs |= {site.name: part.inputs for site in part.sites}
        self.reads.take_in(part.reads)
        for read in part.files:
            self._files.setdefault(read.path, read)
        self.sites += part.sites
        self._errors += part.errors
        self._remarks.extend(part.remarks)
        self.unread |= part.unread
        self.solved += part.solved

    @cached_property
    def files(self) -> list[InputFile]:
        """Once the ranges are joined, as are `findings`."""
        return sorted(self._files.values(), key=lambda file: _STAGES.get(file.role, 0))

    @cached_property
    def findings(self) -> list[Finding]:
        chosen = {None, *(site.name for site in self.sites)}
        of_study = (finding for finding in self.job.study.findings if finding.site in chosen)
        found = [*self._errors, *of_study, *self._source_findings, *self._remarks]
        return list(dict.fromkeys(found))

    def join(self, solvers: Solvers | None) -> None:
        """Make the inputs' database and the cases' tables, on `solvers` if they see the parts."""
        if isinstance(solvers, LocalPool) and len(self.job.sites) > _MOST_SITES_SMALL:
            solvers.renew()
        while self._parts:
            self._take_in(pickle.loads(zlib.decompress(self._parts.popleft())))
        with TableFiles(self._folder / "findings") as own:
            own.add_frame("findings", findings_frame(self.findings))
            self._tables["findings"].insert(0, own.finish()["findings"])
        stored = self.database, self._databases, self.files, self.findings
        inputs = start(partial(join_inputs, self._folder, *stored), solvers)
        tables = {
            name: start(partial(join_table, self._folder, name, files), solvers)
            for name, files in self._tables.items()
        }
        self.job.journal.absorb()
        for name, joined in tables.items():
            self.draft.adopt(name, joined())
        inputs().replace(self.database)
