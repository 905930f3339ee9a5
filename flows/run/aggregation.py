"""The tables of a run beside those of its cases, and its row in `runs`."""

import json
import platform
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import polars as pl

from flows.run.gathering import Run
from flows.run.ledger import shown_path
from flows.run.trials import Search, Trials
from flows.runtime.version import SOLVER_LIBRARIES, model_version
from ingest.study import unused_settings
from models.case import Status
from models.findings import Finding
from warehouse.inputs.content import content_digest
from warehouse.schema import result_tables
from warehouse.store.draft import Draft
from warehouse.store.entry_points import rescue_edits
from warehouse.store.folder import StoredRun
from warehouse.store.parquet import read_table

if TYPE_CHECKING:  # With SciPy it takes 60 MB, which the solvers can use until they are done.
    from flows.run.portfolio import Assessment

Step = Callable[[Run], None]

_ASSESSMENT = "assessment"
_RECORDED_RELEASES = (
    "derfolio",
    "duckdb",
    "great-expectations",
    "polars",
    "prefect",
    "pvlib",
    *SOLVER_LIBRARIES,
)
_TABLES_BY_SITE = ("sites", "site_labels", "provenance", "case_sources", "equipment_prices")


def steps(run: Run) -> dict[str, Step]:
    """In their order, by the names of their tasks."""
    own: dict[str, Step] = {"gather-inputs": gather, "whole-study-tables": derive}
    return own | {"stress": stress} if run.job.study.settings.stress else own


def publish(run: Run, flow_run_id: str | None) -> StoredRun:
    _add_findings(run.draft, rescue_edits(run.draft.folder))
    return run.draft.publish(_record(run) | run.record | {"flow_run_id": flow_run_id})


def gather(run: Run) -> None:
    """Write the rows of the sites, the files and the findings, in the order of the study."""
    draft, job = run.draft, run.job
    for site in run.sites:
        place = {"latitude": site.latitude, "longitude": site.longitude, "tract": site.tract}
        grade = {"data_grade": site.data_grade, "data_grade_reason": site.data_grade_reason}
        draft.table("sites").add_row(site=site.name, checked_in_run=draft.number, **place, **grade)
        for label, value in site.labels.items():
            draft.table("site_labels").add_row(site=site.name, label=label, value=value)
    for scenario in job.study.scenarios:
        for axis, option in scenario.options.items():
            draft.table("scenarios").add_row(scenario=scenario.name, axis=axis, option=option)
    for file in run.files:
        path = shown_path(file.path, job.study.path)
        draft.table("inputs").add_row(**asdict(file) | {"path": path})
    _add_findings(draft, unused_settings(job.study, run.unread, run.reads))
    if job.options.sites:
        _carry_over_other_sites(run)


def derive(run: Run) -> None:
    """Write the tables that are computed from all cases together: justice and the portfolio."""
    draft, settings, trials = run.draft, run.job.study.settings, Trials(run)
    with closing(trials):
        derived = _assessment(run, trials)
    run.record |= {
        "trials": trials.count,
        "trials_solved": trials.solved,
        "trial_seconds": trials.seconds,
    }
    for name, rows in derived.tables.items():
        draft.add_frame(name, rows)
    _add_findings(draft, derived.findings)
    if boundaries := settings.sources.tracts:
        from ingest.places.tracts import Tracts

        draft.add_frame("tract_outlines", Tracts(boundaries).outlines(draft.read("sites")))


def _assessment(run: Run, trials: Trials) -> "Assessment":
    """The last one again, without its search, if the cases, sites and conditions are the same."""
    from flows.run.portfolio import assess

    job, read, portfolio = run.job, run.draft.read, run.job.study.settings.portfolio
    if portfolio is None:
        return assess(read, run.communities, None, trials)
    grounds = content_digest(
        read("cases").drop("reused"),
        read("provenance", ["site", "scenario", "case_key"]),
        read("sites").drop("checked_in_run"),
        read("site_labels"),
        run.communities,
        portfolio,
        trials.sites,
    )
    last: tuple[str, Assessment, Search] | None = job.memo.load(_ASSESSMENT)
    if last and not job.options.force and last[0] == grounds and trials.repeat(last[2]):
        return last[1]
    assessment = assess(read, run.communities, portfolio, trials)
    if not job.solvers.has_failed:
        job.memo.save(_ASSESSMENT, (grounds, assessment, trials.search))
    return assessment


def stress(run: Run) -> None:
    """Write the tables of the stress test."""
    from flows.run.stress import HeldCases, stress_run

    draft, job = run.draft, run.job
    held = HeldCases(draft.read, job.solvers, job.journal, job.options.engine, job.options.force)
    done = stress_run(draft.read, job.study.path, held, memo=job.memo)
    for name, rows in (done.tables | {"inputs": done.further_inputs}).items():
        draft.add_frame(name, rows)
    _add_findings(draft, done.findings)
    run.record["stress_seconds"] = held.seconds


def _add_findings(draft: Draft, findings: Iterable[Finding]) -> None:
    for finding in findings:
        draft.table("findings").add_row(**asdict(finding))


def _carry_over_other_sites(run: Run) -> None:
    """A run of some sites keeps the others' results in view, and says that they are unchecked."""
    draft, study = run.draft, run.job.study
    others = {site.name for site in study.sites} - {site.name for site in run.sites}
    carried = others & set(read_table(draft.previous, "sites")["site"] if draft.previous else ())
    remedy = "Run without --site to bring all sites up to date."
    if absent := len(others - carried):
        message = f"{absent} of the study's {len(study.sites)} sites have no results in this folder"
        _add_findings(draft, [Finding("warning", "sites_left_out", message, remedy=remedy)])
    if not draft.previous or not carried:
        return
    for table in result_tables().values():
        if table.per_case or table.name in _TABLES_BY_SITE:
            draft.carry_over(table.name, carried)
    read_now = [shown_path(file.path, study.path) for file in run.files]
    earlier_files = read_table(draft.previous, "inputs")
    draft.add_frame("inputs", earlier_files.filter(~pl.col("path").is_in(read_now)))
    earlier_findings = read_table(draft.previous, "findings")
    draft.add_frame("findings", _still_standing(earlier_findings, carried, read_now, study.path))
    message = (
        f"the results of {len(carried)} other sites are carried over from run "
        f"{draft.previous.number}; their inputs were not read, and may have changed"
    )
    _add_findings(draft, [Finding("warning", "sites_carried_over", message, remedy=remedy)])


def _still_standing(
    findings: pl.DataFrame, sites: set[str], read_now: list[str], study_file: str
) -> pl.DataFrame:
    """The earlier findings that this run has had no occasion to make again."""
    from flows.run.portfolio import FINDING_PREFIXES

    files = findings["file"].drop_nulls().unique()
    unread = [file for file in files if shown_path(file, study_file) not in read_now]
    of_unread_file = pl.col("site").is_null() & pl.col("file").is_in(unread)
    derived = pl.any_horizontal(map(pl.col("code").str.starts_with, FINDING_PREFIXES))
    return findings.filter((pl.col("site").is_in(sites) | of_unread_file) & ~derived)


def _portable(settings: Any, study_file: str) -> Any:
    """Settings with their paths made relative, so that moving a study changes none."""
    if isinstance(settings, dict):
        return {name: _portable(value, study_file) for name, value in settings.items()}
    if isinstance(settings, list):
        return [_portable(value, study_file) for value in settings]
    is_path = isinstance(settings, str) and Path(settings).is_absolute()
    return shown_path(settings, study_file) if is_path else settings


def _record(run: Run) -> dict[str, Any]:
    job, cases = run.job, run.draft.read("cases")
    releases = {name: version(name) for name in _RECORDED_RELEASES}
    return {
        "study": job.study.settings.name,
        "command": "run",
        "started_utc": job.started_utc,
        "cases": cases.height,
        "solved": run.solved,
        "reused": cases["reused"].sum(),
        **{status: (cases["status"] == status).sum() for status in get_args(Status)},
        "only_sites": json.dumps(job.options.sites) if job.options.sites else None,
        "engine": job.options.engine,
        "study_file": job.study.path,
        "settings": json.dumps(
            _portable(job.study.settings.model_dump(mode="json"), job.study.path)
        ),
        "model_version": model_version(),
        "versions": json.dumps({"python": platform.python_version(), **releases}),
    }
