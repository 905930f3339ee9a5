"""What the benchmarks of whole runs share: the release to compare with, studies, and a meter."""

import argparse
import csv
import io
import os
import subprocess
import sys
import tarfile
import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import psutil
import yaml

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
CRB_PORTFOLIO = SHARED / "studies" / "crb-portfolio"
RELEASE = "3244881"
ROLES = {"flows.pool.child": "solvers", "flows.runtime.server": "Prefect server"}


@dataclass(frozen=True)
class Cost:
    wall_seconds: float
    cpu_seconds: dict[str, float]
    """By role. That of a child process lacks up to its last tenth of a second."""
    peak_gb: float
    """Resident memory, summed over all processes."""

    @property
    def total_cpu_seconds(self) -> float:
        return sum(self.cpu_seconds.values())

    def __str__(self) -> str:
        roles = ", ".join(f"{role} {seconds:.1f}" for role, seconds in self.cpu_seconds.items())
        return f"{self.wall_seconds:.1f} s; CPU seconds: {roles}; peak {self.peak_gb:.2f} GB"


def add_release_option(parser: argparse.ArgumentParser) -> None:
    text = f"a checkout of commit {RELEASE}; by default it is taken from git"
    parser.add_argument("--release", type=Path, help=text)


def release_tree(given: Path | None, folder: Path) -> Path:
    if given:
        return given.resolve()
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / "release", filter="data")
    return folder / "release"


def environment(*trees: Path) -> dict[str, str]:
    """For a process that runs the code in `trees`, with a private Prefect server."""
    own = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"}
    own.pop("PYTHONDONTWRITEBYTECODE", None)
    return own | {"PYTHONPATH": os.pathsep.join(map(str, trees)), "PYTHONSAFEPATH": "1"}


def measure(tree: Path, *arguments: object) -> Cost:
    """Run a command of the derfolio in `tree`."""
    command = [sys.executable, "-m", "derfolio", *map(str, arguments)]
    start, quiet = time.monotonic(), subprocess.DEVNULL
    run = psutil.Popen(command, env=environment(tree), stdout=quiet, stderr=quiet)
    used: dict[int, tuple[str, float]] = {}
    peak_bytes = 0
    while not os.waitid(os.P_PID, run.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT):
        with suppress(psutil.Error):
            processes = [run, *run.children(recursive=True)]
            peak_bytes = max(peak_bytes, sum(each.memory_info().rss for each in processes))
            for each in processes[1:]:
                if role := next((ROLES[word] for word in each.cmdline() if word in ROLES), None):
                    used[each.pid] = role, sum(each.cpu_times()[:2])
        time.sleep(0.1)
    wall_seconds = time.monotonic() - start
    cpu_seconds: Counter[str] = Counter()
    for role, seconds in [("coordinator", sum(run.cpu_times()[:2])), *used.values()]:
        cpu_seconds[role] += seconds  # type: ignore[assignment]
    assert run.wait() == 0, f"`{' '.join(command)}` exited with {run.returncode}"
    return Cost(wall_seconds, dict(cpu_seconds), peak_bytes / 1e9)


def crb_rows(sites: int) -> list[dict[str, Any]]:
    """Those of crb-portfolio. Past its 256, each copy has its own yearly energy."""
    rows = list(csv.DictReader((CRB_PORTFOLIO / "sites.csv").read_text().splitlines()))
    return [
        row
        if place < len(rows)
        else row | {"site": f"{row['site']}_{place}", "annual_kwh": 400_000 + 100 * place}
        for place, row in enumerate(islice(cycle(rows), sites))
    ]


def crb_study(folder: Path, rows: list[dict[str, Any]], **changes: Any) -> Path:
    """crb-portfolio with these sites and changed sections, beside links to the shared data."""
    study = folder / "studies" / "scaled"
    study.mkdir(parents=True, exist_ok=True)
    (folder / "data").symlink_to(SHARED / "data")
    (study.parent / "catalog.csv").symlink_to(CRB_PORTFOLIO.parent / "catalog.csv")
    settings = yaml.safe_load((CRB_PORTFOLIO / "study.yaml").read_text()) | changes
    (study / "study.yaml").write_text(yaml.safe_dump(settings, sort_keys=False))
    with (study / "sites.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, [*dict.fromkeys(name for row in rows for name in row)])
        writer.writeheader()
        writer.writerows(rows)
    return study / "study.yaml"
