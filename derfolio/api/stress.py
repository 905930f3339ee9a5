"""Stress the designs of a finished run."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from flows.inputs.memo import Memo
from flows.pool.limits import usable_cores
from flows.pool.local import LocalPool
from flows.run.stress import FINDING_PREFIX, HeldCases, stress_run
from models.findings import Finding, InputError, refusal
from warehouse.store.amend import amending
from warehouse.store.draft import findings_frame
from warehouse.store.folder import ResultFolder
from warehouse.store.journal import Journal


@dataclass(frozen=True)
class StressTest:
    """The rows of `stress`, `stress_totals`, `stress_odds`, `stress_ranges` and `stress_years`."""

    designs: pl.DataFrame
    totals: pl.DataFrame
    odds: pl.DataFrame
    ranges: pl.DataFrame
    years: pl.DataFrame
    findings: tuple[Finding, ...]


def stress_designs(
    out: Path | str,
    vary: Mapping[str, Sequence[Any]] | None = None,
    *,
    ranges: Mapping[str, Sequence[Any]] | None = None,
    draws: int | None = None,
    seed: int | None = None,
    study: Path | str | None = None,
    workers: int | None = None,
) -> StressTest:
    """Hold the sizes that a run chose, value them under other settings, and store that as a run.

    Args:
        out: The result folder.
        vary: As `stress.vary`. With this or `ranges`, the study's own two are set aside, and paths
            start from the working directory.
        ranges: As `stress.ranges`.
        draws: As `stress.draws`.
        seed: As `stress.seed`.
        study: The study file, if it has moved since the run.
        workers: Solver processes; by default one for each usable core.

    Raises:
        InputError: A setting cannot be used, or the study's files no longer give the stored NPVs.
    """
    if workers is not None and workers < 1:
        raise refusal("bad_option", "must be 1 or more", key="workers", value=workers)
    given: dict[str, Any] = {"vary": vary or {}, "ranges": ranges or {}} if vary or ranges else {}
    given |= {key: it for key, it in {"draws": draws, "seed": seed}.items() if it is not None}
    with (
        amending(out, "stress") as run,
        closing(LocalPool(workers or usable_cores())) as solvers,
        closing(Journal(ResultFolder.open(out).journal)) as journal,
    ):
        path = Path(study or run.record["study_file"])
        if not path.exists():
            message, remedy = (
                "the run's study file is not there",
                "Name its new place with --study.",
            )
            raise refusal("missing_file", message, file=path, remedy=remedy)
        held = HeldCases(run.read, solvers, journal, run.record["engine"] or "auto", force=False)
        done = stress_run(run.read, path, held, given, Memo.at(ResultFolder.open(out).memo))
        if errors := [each for each in done.findings if each.severity == "error"]:
            raise InputError(*errors)
        for name, rows in done.tables.items():
            run.replace(name, rows)
        kept = run.read("findings").filter(~pl.col("code").str.starts_with(FINDING_PREFIX))
        run.replace("findings", pl.concat([kept, findings_frame(done.findings)]))
        run.replace("inputs", pl.concat([run.read("inputs"), done.further_inputs]))
        run.settings["stress"] = done.settings.model_dump(mode="json")
        run.record["stress_seconds"] = held.seconds
    names = "stress", "stress_totals", "stress_odds", "stress_ranges", "stress_years"
    designs, totals, odds, drawn, years = (done.tables[name] for name in names)
    return StressTest(designs, totals, odds, drawn, years, done.findings)
