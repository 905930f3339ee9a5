"""A study that workers take in ranges stores what it would in one piece."""

import pickle
import pkgutil
import shutil
from concurrent.futures import Future
from contextlib import closing, contextmanager
from dataclasses import replace

import pytest

from derfolio.api.results import connect, query
from flows.inputs.stages import prepare
from flows.pool.limits import WorkerLimits
from flows.pool.local import SOLVER, LocalPool
from flows.pool.parcels import Shelf, pack
from flows.pool.wire import Done
from flows.run import dispatch, errand, job, suites
from flows.run.course import Stages, carry_out
from flows.run.gathering import Run
from flows.run.order import HandedBack, Part
from models.solve import solve_cases
from tests.end_to_end.fixtures import copy_of
from tests.end_to_end.synthetic import write_study
from tests.flows.pool.faulty import DYING_SOLVER
from warehouse.schema import result_tables
from warehouse.store.summary import summarise
from warehouse.tables.ingested import INPUT_TABLES

UNSTEADY = ("solve_seconds", "reused", "checked_in_run")
SITES = """\
site,load,tariff,pooling.microgrid,pv.land_m2
north,load0.csv,own.json,,
a,load1.csv,common.json,pool,
broken,catalog.csv,common.json,,
south,load1.csv,dear.json,,500
b,load2.csv,common.json,pool,
east,load0.csv,dear.json,,
"""


@pytest.fixture
def one_site_a_range(monkeypatch):
    monkeypatch.setattr(dispatch, "SMALL_STUDY_SITES", 0)
    monkeypatch.setattr(dispatch, "MOST_CASES_IN_RANGE", 1)


def run_directly(study, out):
    with job.open_job(study, job.Options(out, workers=1), job.Observer()) as opened:
        return summarise(carry_out(opened, Stages()))


def stored(out):
    with connect(out) as connection:
        frames = {name: connection.sql(f"FROM {name}").pl() for name in result_tables()}
    return {name: rows.drop(UNSTEADY, strict=False).rows() for name, rows in frames.items()}


def test_workers_store_the_tables_and_inputs_of_one_range(tmp_path, request, monkeypatch):
    study = write_study(
        tmp_path / "study",
        scenarios={"years": {"ten": {}, "five": {"finance": {"years": 5}}}},
        technologies=["battery"],
        grid_emissions={"kg_per_kwh": {"co2": 0.4}},
        portfolio={"resize": True, "budget_usd": 6000, "curve_points": 0, "scenarios": ["ten"]},
    )
    (study.parent / "sites.csv").write_text(SITES)
    dear = (study.parent / "own.json").read_text().replace("0.1", "1.5")
    (study.parent / "dear.json").write_text(dear)
    monkeypatch.setattr(job, "LocalPool", lambda _: InProcess())
    monkeypatch.setattr(suites, "confirm", id)
    run_directly(study, tmp_path / "whole")
    whole = stored(tmp_path / "whole")
    assert [row[0] for row in whole["findings"] if row[3] == "unlikely_price"] == [None]

    request.getfixturevalue("one_site_a_range")
    monkeypatch.setattr(dispatch, "Ledger", None)
    out = tmp_path / "ranges"
    assert run_directly(study, out).statuses["quarantined"] == 2
    for name, rows in stored(out).items():
        assert name == "runs" or rows == whole[name], name
    with prepare(study, tmp_path / "prepared", plain=True) as inputs, connect(out) as connection:
        for name in (name for name, table in INPUT_TABLES.items() if not table.query):
            # Inputs that are alike in all that is judged have one row in a run's batches.
            select = "SELECT DISTINCT * EXCLUDE (position)" if name == "measures" else ""
            rows = inputs.store.database.query(f"{select} FROM {name}").rows()
            merged = connection.sql(f"{select} FROM ingested.{name}").pl().rows()
            assert sorted(map(repr, merged)) == sorted(map(repr, rows)), name

    # A remark changes no case and no condition, so the portfolio is not searched for again.
    study.write_text(study.read_text() + "# a remark\n")
    with monkeypatch.context() as patch:
        patch.setattr("flows.run.portfolio.assess", None)
        assert run_directly(study, out).solved == 0
    again = stored(out)
    assert {name for name in whole if again[name] != whole[name]} == {"runs", "inputs"}
    study.write_text(study.read_text().replace("budget_usd: 6000", "budget_usd: 4000"))
    run_directly(study, out)
    assert query(out, "SELECT capital_usd FROM portfolio_summary").item() == pytest.approx(4000)


def test_a_case_that_kills_workers_fails_alone(
    solved_study, tmp_path, monkeypatch, one_site_a_range
):
    study, out = copy_of(solved_study, tmp_path)
    limits = WorkerLimits(attempts_alone=1)
    monkeypatch.setattr("flows.run.gathering._MOST_SITES_SMALL", 0)  # Its end is a large study's.
    monkeypatch.setattr(job, "LocalPool", lambda size: LocalPool(size, limits, DYING_SOLVER))
    (study.parent / "load1.csv").write_text("100\n150\n" * 4380)
    summary = run_directly(study, out)
    assert summary.cases.filter(status="failed")["scenario"].to_list() == ["storage/resilience"]
    assert summary.statuses == {"optimal": 8, "infeasible": 3, "failed": 1}
    assert (summary.solved, summary.reused) == (4, 8)


@contextmanager
def opened(study, out, monkeypatch):
    monkeypatch.setattr(job, "LocalPool", lambda _: InProcess())
    told = []
    with job.open_job(study, job.Options(out), job.Observer(told.append)) as own, Run(own) as run:
        run.read_sources()
        yield run, told


def outcome_of(order):
    *_, done = errand.work_on_range(pickle.dumps(order), SOLVER)
    assert isinstance(done, Done)
    return done.outcome


class InProcess:
    """Solvers without processes. With `distort`, they stand for a cluster that sees otherwise."""

    capacity, distort, has_failed = 1, None, False

    def run(self, name, order, _listen):
        future = Future()
        if self.distort:
            future.set_result(self.distort(pickle.loads(order)))
        else:
            *_, done = pkgutil.resolve_name(name)(order, SOLVER)
            future.set_result(pickle.loads(pickle.dumps(done.outcome)))
        return future

    def submit(self, cases, engine, keep):
        for place, result in enumerate(solve_cases(cases, engine)):
            keep(place, result)
        (future := Future()).set_result(None)
        return future

    def close(self):
        pass


def elsewhere(order):
    return outcome_of(replace(order, folder=order.folder / "not here"))


def other_code(order):
    return outcome_of(replace(order, code_version="older"))


def other_files(order):
    part = outcome_of(order)
    return replace(part, probes=dict.fromkeys(part.probes, "absent"))


@pytest.mark.parametrize(
    ("distort", "reason"),
    [(elsewhere, "result folder"), (other_code, "other releases"), (other_files, "input files")],
)
def test_the_run_prepares_the_cases_for_workers_that_cannot(
    solved_study, tmp_path, monkeypatch, one_site_a_range, distort, reason
):
    with opened(*copy_of(solved_study, tmp_path), monkeypatch) as (run, told):
        run.job.solvers.distort, ends = distort, []
        dispatch.Dispatch(run, str, ends.append).run()
        assert [site.name for site in run.sites] == ["north", "south", "east"]
        assert run.draft.read("cases").height == len(ends) == 12
    (message,) = told
    assert reason in message


def test_a_slow_range_is_handed_back_with_its_results_once_solvers_idle(tmp_path, monkeypatch):
    study = write_study(tmp_path / "study", scenarios={}, technologies=["battery"])
    with opened(study, tmp_path / "out", monkeypatch) as (run, _):
        order = run.order(run.job.sites)
        order.idle_flag.touch()
        monkeypatch.setattr(errand, "LONGEST_TAIL_SECONDS", 0)
        assert outcome_of(order) == HandedBack()
        with closing(dispatch.Ledger(order)) as ledger:
            assert [batch[0][0].site for batch in ledger.batches()] == ["south", "east"]
        order.idle_flag.unlink()
        assert isinstance(outcome_of(order), Part)
        shutil.rmtree(order.folder)
        assert outcome_of(order).for_good


def test_a_worker_needs_shared_inputs_once(tmp_path):
    study = write_study(tmp_path, grid_emissions={"kg_per_kwh": {"co2": 0.4}})
    with prepare(study, tmp_path / "out", plain=True) as inputs:
        (first, shared), (second, same) = (pack(inputs.cases(site)) for site in ("south", "east"))
    assert shared == same
    assert len(second.cases) < 2 * 8760 * 8  # The load, and not the emission factors.
    shelf = Shelf()
    assert shelf.unpack(first, {}) == set(shared)
    shelf.unpack(first, shared)
    case = shelf.unpack(second, {})[0]
    assert (case.site, case.grid_kg_per_kwh["co2"][0]) == ("east", 0.4)
