"""What is sent with a range of sites, and what comes back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from flows.inputs.memo import Memo
from flows.inputs.remarks import Remarks
from flows.run.site_ranges import CaseEnd
from ingest.parsing.probes import Answers
from models.case import EngineChoice
from models.findings import Finding
from models.settings.reading import Spelt
from models.study import InputFile, Site, Study
from validation.gate import Batches
from warehouse.inputs.merge import Contents
from warehouse.store.journal import Branch


@dataclass(frozen=True)
class Order:
    """It holds settings and paths, and no data."""

    study: Study
    """With the range's sites alone."""
    sources: tuple[InputFile, ...]
    """The files that the whole study shares."""
    engine: EngineChoice
    force: bool
    keeps_inputs: bool
    """Whether further cases will be built from the range's inputs."""
    folder: Path
    """Where parts are written. It exists only while its run goes on."""
    branch: Branch
    memo: Memo
    code_version: str

    @property
    def idle_flag(self) -> Path:
        """A file that exists once some solver has no range left to take."""
        return self.folder / "idle"


@dataclass(frozen=True)
class Part:
    """A finished range. Its rows are in files, and this is what the run needs besides."""

    tables: Mapping[str, Path]
    database: Path
    contents: Contents
    inputs: Path | None
    """A pickle of its `PreparedInputs`, if they were to be kept."""
    sites: tuple[Site, ...]
    files: tuple[InputFile, ...]
    errors: tuple[Finding, ...]
    remarks: Remarks
    judged: Batches
    probes: Answers
    reads: Spelt
    unread: Mapping[tuple[str, str], tuple[str, ...]]
    ends: Sequence[CaseEnd]
    solved: int


@dataclass(frozen=True)
class HandedBack:
    """A worker's answer when the run is to prepare the range itself, and send out its cases."""

    for_good: str | None = None
    """Why the workers can take no range at all."""
