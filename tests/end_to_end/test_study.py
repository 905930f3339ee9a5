"""Whole runs of the synthetic study."""

import hashlib
import json
import logging
import os
import subprocess
import sys

import psutil
import pytest
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import FlowRunFilter, LogFilter

from derfolio.api.results import diff_runs, list_runs, query
from derfolio.api.runs import check_study, run_study
from flows.pool.local import LocalPool
from flows.run import job
from flows.runtime import start
from flows.runtime.start import orchestration
from models.findings import InputError
from tests.end_to_end.fixtures import copy_of, eventually, has_ended
from tests.end_to_end.synthetic import SCENARIOS, write_study, write_tariff
from tests.flows.pool.faulty import FAILING_SOLVER
from validation import gate
from warehouse.schema import result_tables


@pytest.fixture
def copy(solved_study, tmp_path):
    return copy_of(solved_study, tmp_path)


def run(study, out, **options):
    return run_study(study, out, workers=1, progress=False, **options)


def solved_sites(summary):
    return set(summary.cases.filter(reused=False)["site"])


def flow_run_and_artifacts(out):
    with orchestration(), get_client(sync_client=True) as client:
        flow_run = client.read_flow_run(list_runs(out)["flow_run_id"][-1])
        artifacts = [each for each in client.read_artifacts() if each.flow_run_id == flow_run.id]
    return flow_run, {artifact.key: artifact.data for artifact in artifacts}


def site_tasks(out):
    """The state's name and the logged errors of each site's task, once Prefect has them all."""
    flow_run_id = list_runs(out)["flow_run_id"][-1]
    with orchestration(), get_client(sync_client=True) as client:
        children = FlowRunFilter(parent_flow_run_id={"any_": [flow_run_id]})
        ids = [each.id for each in client.read_flow_runs(flow_run_filter=children)]

        def ended():
            tasks = client.read_task_runs(flow_run_filter=FlowRunFilter(id={"any_": ids}))
            own = [each for each in tasks if each.name in ("north", "south", "east")]
            return own if len(own) == 3 and all(each.state.is_final() for each in own) else None

        def logged(task):
            errors = LogFilter(task_run_id={"any_": [task.id]}, level={"ge_": logging.ERROR})
            return "\n".join(log.message for log in client.read_logs(errors))

        return {each.name: (each.state_name, logged(each)) for each in eventually(ended, 60)}


def test_every_case_is_solved_and_billed_as_by_hand(solved_study):
    summary = solved_study.summary
    assert (summary.ok, summary.statuses, summary.solved) == (True, {"optimal": 12}, 12)
    rows = summary.cases.filter(scenario="storage/bills")
    # Ten undiscounted years of energy, and of twelve peaks at 15 USD a kW.
    assert dict(rows.select("site", "bau_lcc_usd").rows()) == pytest.approx(
        {
            "north": 10 * (8760 * 100 * 0.10 + 12 * 150 * 15),
            "south": 10 * (8760 * 110 * 0.12 + 12 * 160 * 15),
            "east": 10 * (8760 * 120 * 0.12 + 12 * 170 * 15),
        }
    )


def test_a_run_records_its_inputs_settings_and_versions(solved_study):
    out, folder = solved_study.out, solved_study.study.parent
    assert dict(query(out, "SELECT path, sha256 FROM inputs").rows()) == {
        file.name: hashlib.sha256(file.read_bytes()).hexdigest() for file in folder.iterdir()
    }
    record = list_runs(out).row(0, named=True)
    assert json.loads(record["settings"])["name"] == "synthetic"
    assert {"derfolio", "highspy", "python"} <= json.loads(record["versions"]).keys()
    assert (
        query(out, "SELECT DISTINCT settings ->> '$.finance.years' FROM provenance").item() == "10"
    )
    assert query(out, "FROM site_labels WHERE site = 'south'").rows() == [
        ("south", "district", "d1")
    ]
    assert flow_run_and_artifacts(out)[0].state.is_completed()
    assert set(site_tasks(out).values()) == {("Completed", "")}
    assert (
        query(
            out, "SELECT count(*) FROM cases JOIN ingested.case_tariffs USING (site, scenario)"
        ).item()
        == 12
    )


def test_an_unchanged_study_solves_nothing_even_after_a_move(solved_study, copy):
    summary = run(*copy)
    assert (summary.solved, summary.reused) == (0, 12)
    assert summary.cases.drop("reused").equals(solved_study.summary.cases.drop("reused"))
    assert all(rows.is_empty() for rows in diff_runs(summary.out).tables.values())


def test_a_run_with_nothing_to_do_stores_what_a_full_one_does(copy, monkeypatch):
    study, out = copy
    (study.parent / "load1.csv").unlink()
    (study.parent / "tracts1.csv").write_text("tract,percentile\n06073000100,80\n")
    with study.open("a") as text:
        text.write("sources: {communities: [tracts*.csv]}\n")
    run(study, out)
    full = {name: query(out, f"FROM {name}") for name in result_tables()}
    with monkeypatch.context() as patch:
        patch.setattr(job, "Journal", None)  # Any other run opens it.
        patch.delenv("PREFECT_API_URL")
        patch.setattr(start, "LocalServer", None)
        assert run(study, out).statuses == {"optimal": 8, "quarantined": 4}
    full["sites"] = full["sites"].with_columns(checked_in_run=3)
    for name in full.keys() - {"runs"}:
        assert query(out, f"FROM {name}").equals(full[name]), name
    assert list_runs(out)["solved", "reused"].rows()[1:] == [(0, 8), (0, 8)]

    with monkeypatch.context() as patch:
        patch.setattr(job, "Journal", None)
        run(study, out)
    assert flow_run_and_artifacts(out)[0].state.is_failed()

    def is_unchanged():
        with job.open_job(study, job.Options(out, workers=1), job.Observer()) as opened:
            return not isinstance(opened, job.Job)

    for file, content in (
        (study.parent / "tracts2.csv", b"tract,percentile\n"),
        (study.parent / "load1.csv", b"1\n"),
        (study.parent / "load0.csv", b"1\n"),
        (study, study.read_bytes() + b"# a remark\n"),
        (out / "latest" / "sizes.parquet", b""),
        (out / "ingested" / "inputs.duckdb", b"damaged"),
    ):
        before = file.read_bytes() if file.exists() else None
        file.write_bytes(content)
        assert not is_unchanged(), file
        file.write_bytes(before) if before else file.unlink()
    assert is_unchanged()

    monkeypatch.delenv("PREFECT_API_URL")
    monkeypatch.setattr(start, "LocalServer", None)
    monkeypatch.setattr(gate, "_expected", None)  # The discount rate changes no judged figure.
    study.write_text(study.read_text().replace("discount_rate: 0", "discount_rate: 0.05"))
    bills = run(study, out).cases.filter(site="north", scenario="storage/bills")["bau_lcc_usd"]
    annuity = (1 - 1.05**-10) / 0.05
    assert bills.item() == pytest.approx(annuity * (8760 * 100 * 0.10 + 12 * 150 * 15))


def test_an_edited_tariff_solves_its_sites_only_and_diff_names_it(copy, cli):
    study, out = copy
    write_tariff(study.parent / "own.json", 0.11)
    assert solved_sites(run(study, out)) == {"north"}
    diff = json.loads(cli("diff", out, "--json").stdout)
    assert [row["path"] for row in diff["inputs"]] == ["own.json"]
    assert {(row["site"], row["causes"]) for row in diff["cases"]} == {
        ("north", "file own.json; part tariff")
    }
    assert "own.json" in cli("diff", out, 1, 2).stdout
    assert "own.json" in flow_run_and_artifacts(out)[1]["synthetic-changes"]


def test_forcing_one_site_keeps_the_others_and_says_so(copy):
    study, out = copy
    summary = run(study, out, sites=["south"], force=True)
    assert (solved_sites(summary), summary.cases.height) == ({"south"}, SCENARIOS)
    assert "sites_carried_over" in {finding.code for finding in summary.findings}
    checked = dict(query(out, "SELECT site, checked_in_run FROM sites").rows())
    assert checked == {"north": 1, "south": 2, "east": 1}
    for table in ("cases", "sizes", "bills", "justice", "inputs", "provenance", "findings"):
        where = "WHERE code != 'sites_carried_over'" if table == "findings" else ""
        count = f"SELECT count(*) FROM {table} {where}"
        assert query(out, count).item() == query(out, count, run=1).item() > 0, table


def test_a_failed_case_fails_the_flow_run_and_is_retried_next_time(copy, monkeypatch):
    study, out = copy
    write_tariff(study.parent / "own.json", 0.11)
    with monkeypatch.context() as patch:
        patch.setattr(job, "LocalPool", lambda size: LocalPool(size, None, FAILING_SOLVER))
        summary = run(study, out)
    assert (summary.ok, summary.statuses) == (False, {"failed": 4, "optimal": 8})
    assert any("no column furlongs" in message for message in summary.unsolved["message"])
    state = flow_run_and_artifacts(out)[0].state
    assert state.is_failed()
    assert "4 failed" in state.message
    again = run(study, out)
    assert (again.ok, again.solved) == (True, 4)


def test_a_bad_site_is_quarantined_while_the_others_finish(copy, cli):
    study, out = copy
    (study.parent / "load1.csv").unlink()
    done = cli("run", study, "--out", out, "--workers", 1)
    assert done.returncode == 1
    assert "load1.csv" in done.stderr
    assert "Traceback" not in done.stderr
    assert "8 optimal, 4 quarantined" in done.stdout
    assert "south" in flow_run_and_artifacts(out)[1]["synthetic-quarantined-sites"]
    tasks = site_tasks(out)
    assert (tasks["north"], tasks["south"][0]) == (("Cached", ""), "Quarantined")
    assert tasks["south"][1].count("load1.csv") >= SCENARIOS
    assert "south, backup/bills: quarantined" in tasks["south"][1]
    assert [run["quarantined"] for run in json.loads(cli("runs", out, "--json").stdout)] == [0, 4]


@pytest.mark.usefixtures("prefect_api")
def test_check_gives_all_problems_at_once_and_publishes_no_run(tmp_path):
    study = write_study(tmp_path / "study")
    (study.parent / "load1.csv").unlink()
    (study.parent / "own.json").write_text("{")
    summary = check_study(study, tmp_path / "out")
    errors = {finding.site for finding in summary.findings if finding.severity == "error"}
    assert errors - {None} == {site for site, _ in summary.quarantined} == {"north", "south"}
    assert summary.report.is_file()
    with pytest.raises(InputError, match="no run has finished"):
        list_runs(tmp_path / "out")


@pytest.mark.usefixtures("prefect_api")
@pytest.mark.parametrize(
    ("options", "complaint"),
    [({"sites": ["nort"]}, "north"), ({"workers": 0}, "1 or more"), ({"engine": "x"}, "pyomo")],
)
def test_a_bad_option_is_refused_before_anything_is_written(tmp_path, options, complaint):
    with pytest.raises(InputError, match=complaint):
        run_study(write_study(tmp_path / "study"), tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_a_plain_script_needs_no_server_no_guard_and_leaves_no_process(prefect_api, tmp_path):
    """The script calls from within an event loop, as a notebook's cell does."""
    write_study(tmp_path, sites=["one"])
    (tmp_path / "script.py").write_text(
        "import asyncio\n"
        "from derfolio.api.runs import run_study\n"
        "async def cell():\n"
        "    print(run_study('study.yaml', workers=1), flush=True)\n"
        "asyncio.run(cell())\n"
        "input()\n"
    )
    environment = {name: value for name, value in os.environ.items() if value != prefect_api}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, "script.py"]
    with subprocess.Popen(command, cwd=tmp_path, env=environment, **pipes) as script:
        assert script.stdout.readline().startswith("Run 1: 4 optimal")
        (server,) = psutil.Process(script.pid).children()
        assert {socket.laddr.ip for socket in server.net_connections()} == {"127.0.0.1"}
        script.kill()
    assert eventually(lambda: has_ended(server))
    assert (tmp_path / "results" / "synthetic" / "results.duckdb").is_file()
