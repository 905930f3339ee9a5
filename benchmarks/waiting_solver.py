"""A solver that waits and then gives one real result again, for `cluster_scaling` alone.

That benchmark copies this file into a folder of its own, where it also serves as the command:
`python -m waiting_solver STUDY OUT ADDRESS SECONDS` runs the study on the cluster.
"""

import json
import pickle
import sys
import time
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

RESULT, SECONDS = Path(__file__).with_name("result.pickle"), Path(__file__).with_name("seconds")


def solve_cases(cases: Sequence[Any], _engine: str) -> Iterator[Any]:
    result = pickle.loads(RESULT.read_bytes())
    for _ in cases:
        time.sleep(float(SECONDS.read_text()))
        yield result


def main(study: str, out: str, address: str, seconds: str) -> None:
    from derfolio.api.runs import run_study
    from flows.inputs.stages import prepare
    from flows.pool.cluster import ClusterPool
    from ingest.study import read_study
    from models import solve
    from models.case import Case

    SECONDS.write_text(seconds)
    if not RESULT.exists():
        site = read_study(study).sites[0].name
        with TemporaryDirectory() as folder, prepare(study, Path(folder), [site]) as inputs:
            cases = [case for case in inputs.cases(site) if isinstance(case, Case)]
            RESULT.write_bytes(pickle.dumps(next(solve.solve_cases(cases))))
    # The module that opens a run's solvers is imported within the run, and so gets this pool.
    pool = partial(ClusterPool, solver_name="waiting_solver:solve_cases")
    with patch("flows.pool.cluster.ClusterPool", pool):
        start, start_cpu = time.monotonic(), time.process_time()
        summary = run_study(study, out, dask=address, progress=False)
    assert summary.ok
    print(json.dumps([summary.solved, time.monotonic() - start, time.process_time() - start_cpu]))


if __name__ == "__main__":
    main(*sys.argv[1:])
