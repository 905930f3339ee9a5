"""Throughput on a real Dask cluster on loopback, with each solve replaced by a wait.

    python -m benchmarks.cluster_scaling [--slots 8 32 64] [--wait 10] [--cases 60] [--release DIR]

Each slot gets `--cases` cases of crb-portfolio. Reading, keying and writing are real, and take this
machine's cores, so the wait must be long enough to leave them room. The time is that of the whole
run, on workers that a short run has started. A slot takes about 0.25 GB. With `--release`, that
checkout is measured too, at the most slots.
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from distributed import Client

from benchmarks.whole_runs import ROOT, crb_rows, crb_study, environment
from tests.end_to_end.fixtures import eventually

SCENARIOS, THREADS_PER_WORKER, WARM_UP_SITES_PER_SLOT = 4, 16, 3
UNPROFILED = {"DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False"}
"""Dask would sample every waiting thread, on the cores that all workers share here."""


@contextmanager
def cluster(folder: Path, tree: Path, slots: int) -> Iterator[str]:
    """The address of its scheduler."""
    with ExitStack() as stack:

        def start(*arguments: str) -> None:
            command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1"]
            command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            own = environment(tree, folder) | UNPROFILED
            process = subprocess.Popen(command, cwd=folder, env=own, stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.kill)

        start(
            "scheduler", "--port", "0", "--scheduler-file", str(file := folder / "scheduler.json")
        )
        eventually(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        threads = [min(THREADS_PER_WORKER, left) for left in range(slots, 0, -THREADS_PER_WORKER)]
        for count in threads:
            start("worker", address, "--nthreads", str(count), "--no-nanny", "--memory-limit", "0")
        with Client(address, set_as_default=False) as client:  # type: ignore[no-untyped-call]
            client.wait_for_workers(len(threads), timeout=300)
        yield address


def throughput(version: str, tree: Path, slots: int, wait_seconds: float, cases: int) -> None:
    with tempfile.TemporaryDirectory() as name, cluster(folder := Path(name), tree, slots) as at:
        shutil.copy(ROOT / "benchmarks" / "waiting_solver.py", folder)

        def run(title: str, sites: int, seconds: float) -> list[float]:
            study = crb_study(folder / title, crb_rows(sites))
            arguments = study, folder / title / "out", at, seconds
            command = [sys.executable, "-m", "waiting_solver", *map(str, arguments)]
            return list(json.loads(subprocess.check_output(command, env=environment(tree, folder))))

        run("warm-up", max(33, WARM_UP_SITES_PER_SLOT * slots), 1)
        solved, wall_seconds, cpu_seconds = run("timed", cases * slots // SCENARIOS, wait_seconds)
    print(
        f"== {version}, {slots} slots: {solved:,} cases in {wall_seconds:.0f} s, "
        f"{solved / wall_seconds:.1f} a second, {solved * wait_seconds / slots / wall_seconds:.0%} "
        f"of linear; the coordinator took {cpu_seconds:.1f} CPU seconds",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--slots", type=int, nargs="+", default=[8, 32, 64])
    parser.add_argument("--wait", type=float, default=10, help="seconds for each case")
    parser.add_argument("--cases", type=int, default=60, help="for each slot")
    parser.add_argument("--release", type=Path)
    options = parser.parse_args()
    for slots in options.slots:
        throughput("now", ROOT, slots, options.wait, options.cases)
    if options.release:
        most = max(options.slots)
        throughput("release", options.release.resolve(), most, options.wait, options.cases)


if __name__ == "__main__":
    main()
