"""The tables that record what a run was given and what it noticed."""

from warehouse.schema import SCENARIO, SITE, Column, Table

RUNS = Table(
    "runs",
    "finished run",
    (
        Column("run", "BIGINT", "Number of the run in this folder, from 1."),
        Column("study", "VARCHAR", "Name of the study."),
        Column("command", "VARCHAR", "What made the run: `run`, or a command that amended one."),
        Column("started_utc", "TIMESTAMP", "When the run began."),
        Column("finished_utc", "TIMESTAMP", "When its results were published."),
        Column("cases", "BIGINT", "Cases in its results."),
        Column("solved", "BIGINT", "Cases that it handed to a solver."),
        Column("reused", "BIGINT", "Cases whose result it took from an earlier run."),
        Column("trials", "BIGINT", "Further solves that `portfolio.resize` asked for."),
        Column("trials_solved", "BIGINT", "Those of them that no earlier run had solved."),
        Column("trial_seconds", "DOUBLE", "The CPU time of all the trials.", "s"),
        Column("stress_seconds", "DOUBLE", "The CPU time of the stress test's cases.", "s"),
        Column("optimal", "BIGINT", "Cases with that status."),
        Column("time_limit", "BIGINT", "Cases with that status."),
        Column("infeasible", "BIGINT", "Cases with that status."),
        Column("quarantined", "BIGINT", "Cases with that status."),
        Column("failed", "BIGINT", "Cases with that status."),
        Column("only_sites", "VARCHAR", "JSON list of the sites given to `--site`, if any."),
        Column("engine", "VARCHAR", "The `--engine` that was asked for."),
        Column("study_file", "VARCHAR", "Where the study file was."),
        Column("settings", "VARCHAR", "The study's settings, defaults included, as JSON."),
        Column("model_version", "VARCHAR", "Digest of the models' source and solver releases."),
        Column("versions", "VARCHAR", "Releases of derfolio, Python and libraries, as JSON."),
        Column("format_version", "BIGINT", "Version of the storage format."),
        Column("flow_run_id", "VARCHAR", "The run's identifier in Prefect; null if it used none."),
    ),
    per_case=False,
)

INPUTS = Table(
    "inputs",
    "input file",
    (
        Column("path", "VARCHAR", "The file, relative to the study file's folder."),
        Column("role", "VARCHAR", "What it was read as."),
        Column("sha256", "VARCHAR", "Hash of its bytes."),
        Column("size_bytes", "BIGINT", "Its size.", "bytes"),
    ),
    per_case=False,
)

FINDINGS = Table(
    "findings",
    "data-quality finding",
    (
        Column("site", "VARCHAR", "The site concerned; null for the whole study."),
        Column("scenario", "VARCHAR", "The scenario concerned; null if found before solving."),
        Column("severity", "VARCHAR", "`error`, `warning`, `repair` or `assumption`."),
        Column("code", "VARCHAR", "Stable name of this kind of finding."),
        Column("message", "VARCHAR", "What was found."),
        Column("file", "VARCHAR", "The file concerned."),
        Column("row", "BIGINT", "Line of the file, from 1."),
        Column("key", "VARCHAR", "Column or dotted setting."),
        Column("value", "VARCHAR", "The value, as it was written."),
        Column("remedy", "VARCHAR", "What to do about it."),
    ),
    per_case=False,
)

SITES = Table(
    "sites",
    "site",
    (
        SITE,
        Column("latitude", "DOUBLE", "North of the equator.", "degrees"),
        Column("longitude", "DOUBLE", "East of Greenwich.", "degrees"),
        Column("tract", "VARCHAR", "Census tract, 11 digits."),
        Column(
            "checked_in_run",
            "BIGINT",
            "The last run that read the site's inputs: an earlier one if `--site` left it out.",
        ),
        Column(
            "data_grade",
            "VARCHAR",
            "How far its load can be trusted: `good`, `fair`, `estimated`, `poor` or `unusable`."
            " The worst of its usable loads, if scenarios differ; null if none was read.",
        ),
        Column("data_grade_reason", "VARCHAR", "Why it has that grade."),
    ),
    per_case=False,
)

SITE_LABELS = Table(
    "site_labels",
    "site, label",
    (
        SITE,
        Column("label", "VARCHAR", "A column of the sites table that is not a setting."),
        Column("value", "VARCHAR", "The site's cell in it."),
    ),
    per_case=False,
)

TRACT_OUTLINES = Table(
    "tract_outlines",
    "tract of `sources.tracts` that holds a site or lies among the sites",
    (
        Column("tract", "VARCHAR", "Census tract, 11 digits."),
        Column("has_site", "BOOLEAN", "Whether it is the tract of a site."),
        Column("geojson", "VARCHAR", "Its outline as a MultiPolygon in degrees, to about 20 m."),
    ),
    per_case=False,
)

SCENARIOS = Table(
    "scenarios",
    "scenario, axis",
    (
        SCENARIO,
        Column("axis", "VARCHAR", "An axis under `scenarios` in the study file."),
        Column("option", "VARCHAR", "The option that the scenario takes on it."),
    ),
    per_case=False,
)

PROVENANCE = Table(
    "provenance",
    "case that passed validation",
    (
        SITE,
        SCENARIO,
        Column("case_key", "VARCHAR", "Digest of all that decides the result."),
        Column("digests", "VARCHAR", "Digest of each part of the key, as JSON."),
        Column("settings", "VARCHAR", "The case's settings, without file names, as JSON."),
        Column("files", "VARCHAR", "The files that it rests on, as JSON of path and hash."),
    ),
    per_case=False,
)

TABLES = (RUNS, INPUTS, FINDINGS, SITES, SITE_LABELS, TRACT_OUTLINES, SCENARIOS, PROVENANCE)
