import subprocess
import sys
from collections import Counter
from contextlib import closing

import psutil
import pytest

from flows.pool.limits import WorkerLimits
from flows.pool.local import LocalPool
from models.findings import InputError
from tests.conftest import ROOT
from tests.end_to_end.fixtures import eventually, has_ended
from tests.flows.pool.faulty import SOLVER, cases


def solve(log, *batches, size=1, **limits):
    """The results of all batches in order, and how often each case was begun."""
    results = [{} for _ in batches]
    with closing(LocalPool(size, WorkerLimits(**limits), SOLVER)) as pool:
        futures = [
            pool.submit(cases(log, *batch), "auto", found.__setitem__)
            for batch, found in zip(batches, results, strict=True)
        ]
        for future in futures:
            future.result()
    ordered = [found[place] for found in results for place in range(len(found))]
    return ordered, Counter(log.read_text().split())


def test_results_keep_their_order_whatever_a_solver_prints(tmp_path):
    results, _ = solve(tmp_path / "log", ["a", "prints", "b"], ["c"])
    assert [result.message for result in results] == ["a", "prints", "b", "c"]
    assert results[0].figures["heavy"] == []
    assert results[0].figures["threads"] == "1"


@pytest.mark.parametrize(
    ("fault", "limits"),
    [
        ("dies_once", {}),
        ("raises_once", {}),
        ("stops_once", {"idle_seconds": 3}),
        ("swells_once", {"memory_gb": 0.3}),
    ],
)
def test_a_lost_process_costs_a_retry_of_its_own_case_only(tmp_path, fault, limits):
    results, attempts = solve(tmp_path / "log", ["a", fault, "b"], ["c", "d"], **limits)
    assert [result.status for result in results] == ["optimal"] * 5
    assert attempts == {"a": 1, fault: 2, "b": 1, "c": 1, "d": 1}


@pytest.mark.parametrize(
    ("fault", "limits", "cause"),
    [
        ("dies", {}, "signal 9"),
        ("raises", {"attempts_alone": 1}, "no room for the matrix"),
        ("spins", {"time_limits": 0, "grace_seconds": 1, "attempts_alone": 1}, "no answer in 1 s"),
    ],
)
def test_a_case_that_keeps_killing_processes_fails_alone(tmp_path, fault, limits, cause):
    results, _ = solve(tmp_path / "log", [fault, "b"], **limits)
    assert [result.status for result in results] == ["failed", "optimal"]
    assert cause in results[0].message


@pytest.mark.parametrize("late", [0, 1])
def test_a_stuck_batch_holds_up_no_other_and_ends_when_the_pool_is_closed(tmp_path, late):
    results = {}
    with closing(LocalPool(2, solver_name=SOLVER, late=late)) as pool:
        stuck = pool.submit(cases(tmp_path / "log", "sleeps"), "auto", results.__setitem__)
        pool.submit(cases(tmp_path / "log", "a"), "auto", results.__setitem__).result()
    assert stuck.done()
    assert [result.message for result in results.values()] == ["a"]


def test_a_solver_that_cannot_be_imported_stops_the_run_with_the_reason(tmp_path):
    with closing(LocalPool(1, solver_name="no_such_module:solve")) as pool:
        future = pool.submit(cases(tmp_path / "log", "a"), "auto", print)
        with pytest.raises(InputError, match="No module named 'no_such_module'"):
            future.result()


def test_a_busy_process_ends_with_its_killed_parent(tmp_path):
    script = (
        "import sys; from flows.pool.local import LocalPool\n"
        "from tests.flows.pool.faulty import *\n"
        "LocalPool(1, None, SOLVER).submit(cases(sys.argv[1], 'spins'), 'auto', print).result()"
    )
    with subprocess.Popen([sys.executable, "-c", script, tmp_path / "log"], cwd=ROOT) as parent:
        eventually((tmp_path / "log").exists)
        (child,) = psutil.Process(parent.pid).children()
        parent.kill()
    assert eventually(lambda: has_ended(child))


def test_the_real_solver_imports_no_orchestrator_or_data_frame_library():
    script = "import sys, flows.pool.child, models.solve; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"prefect", "polars", "great_expectations", "duckdb"} & set(loaded)
