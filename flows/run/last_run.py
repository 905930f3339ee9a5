"""What the latest run rested on, by which the next one can tell that it has nothing to do."""

import hashlib
import json
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import NamedTuple, Self

from ingest.parsing.probes import Answers, Probes
from warehouse.store.folder import INPUTS_DATABASE, ResultFolder, StoredRun

DEFAULT_PARENT = Path("results")
QUICK_CPU_SECONDS = 20


class Effort(NamedTuple):
    """A run's cases, and the time that solving took, whichever run did it."""

    cases: int
    cpu_seconds: float


@dataclass(frozen=True)
class LastRun:
    run: str
    """The name of its folder."""
    study_file: str
    key: str
    """A digest of the study as it was read, the engine and the code."""
    probes: Answers
    tables: dict[str, str]
    """The hash of each table's file, and of the stored inputs."""
    effort: Effort

    @classmethod
    def of(cls, folder: ResultFolder) -> Self | None:
        with suppress(OSError, ValueError, TypeError):
            return cls(**json.loads(folder.last_run.read_bytes()))
        return None

    def holds(self, folder: ResultFolder, key: str) -> bool:
        """Whether a run with this key would store the same tables again."""
        latest = folder.runs()[-1:]
        return (
            (key, [self.run]) == (self.key, [run.path.name for run in latest])
            and Probes().hold(self.probes)
            and self.tables == _hashes(folder, latest[0])
        )


def remember(
    folder: ResultFolder, run: StoredRun, study_file: str, key: str, probes: Answers, effort: Effort
) -> None:
    record = LastRun(run.path.name, study_file, key, probes, _hashes(folder, run), effort)
    aside = folder.scratch / folder.last_run.name
    with suppress(OSError):  # The run is published, and the next can do without this.
        aside.write_text(json.dumps(asdict(record)))
        aside.replace(folder.last_run)


@dataclass(frozen=True)
class Outlook:
    """What a run will probably have to do. It decides no more than what is started, and when."""

    looks_unchanged: bool = False
    """A guess from time stamps."""
    last: Effort | None = None

    @classmethod
    def of(cls, study: Path | str, out: Path | str | None) -> Self:
        with suppress(OSError, ValueError):
            path = Path(study).resolve()
            places = [Path(out).expanduser()] if out else DEFAULT_PARENT.glob("*")
            for folder in map(ResultFolder, places):
                last = LastRun.of(folder)
                if last and path in (Path(last.study_file), Path(last.study_file).parent):
                    since = folder.last_run.stat().st_mtime
                    files = (Path(each.removeprefix("file:")) for each in last.probes)
                    stamps = (file.stat().st_mtime for file in files if file.exists())
                    return cls(all(stamp <= since for stamp in stamps), Effort(*last.effort))
        return cls()

    def is_quick(self, cases: int = 0) -> bool:
        """Whether solving all anew would take little longer than Prefect's server does to start."""
        if self.last is None:
            return False
        growth = max(1, cases / max(1, self.last.cases))
        return growth * self.last.cpu_seconds <= QUICK_CPU_SECONDS


def _hashes(folder: ResultFolder, run: StoredRun) -> dict[str, str]:
    hashes, files = {}, {name: run.file(name) for name in run.tables}
    for name, file in (files | {INPUTS_DATABASE: folder.ingested / INPUTS_DATABASE}).items():
        with suppress(OSError), file.open("rb") as stream:
            hashes[name] = hashlib.file_digest(stream, "sha256").hexdigest()
    return hashes
