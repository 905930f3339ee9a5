"""The stages of a run in their order, for Prefect's flows and for an edit that needs none."""

from flows.run import aggregation
from flows.run.dispatch import Dispatch
from flows.run.gathering import Run
from flows.run.job import Job
from flows.run.last_run import Effort, remember
from warehouse.store.folder import StoredRun
from warehouse.store.ingested import install_inputs
from warehouse.store.parquet import read_table


class Stages:
    """Each stage done directly. `flows.study` has them as flows."""

    def ingest(self, run: Run) -> None:
        run.read_sources()

    def fan_out(self, run: Run) -> None:
        Dispatch(run, str, id).run()

    def validate(self, run: Run) -> None:
        run.confirm_verdicts()

    def aggregate(self, run: Run) -> StoredRun:
        for step in aggregation.steps(run).values():
            step(run)
        return aggregation.publish(run, None)


def carry_out(job: Job, stages: Stages) -> StoredRun:
    started, settings = job.folder.scratch.stat().st_mtime, job.study.settings
    with Run(job) as run:
        stages.ingest(run)
        stages.fan_out(run)
        if not (settings.stress or (settings.portfolio and settings.portfolio.solves_again)):
            job.solvers.close()  # Frees their memory for aggregation.
        stages.validate(run)
        stored = stages.aggregate(run)
    install_inputs(run.database, job.folder)
    inputs_lag = run.database.exists()  # A reader kept the old ones in place.
    if not job.options.sites:
        job.memo.forget_unused_since(started)
        if not (
            inputs_lag or job.solvers.has_failed or read_table(stored, "runs")["failed"].item()
        ):
            remember(
                job.folder, stored, job.study.path, job.key, job.probes.answers, _effort(stored)
            )
    return stored


def _effort(run: StoredRun) -> Effort:
    record, cases = read_table(run, "runs").row(0, named=True), read_table(run, "cases")
    further_seconds = (record["trial_seconds"] or 0) + (record["stress_seconds"] or 0)
    return Effort(cases.height, float(cases["solve_seconds"].sum()) + further_seconds)
