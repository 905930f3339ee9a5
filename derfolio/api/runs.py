"""Check, run and schedule a study."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from models.garbage import without_collection

if TYPE_CHECKING:
    from flows.check import CheckSummary
    from flows.pool.local import Solvers
    from flows.run.last_run import Outlook
    from warehouse.store.summary import RunSummary


def run_study(
    study: Path | str,
    out: Path | str | None = None,
    *,
    sites: Sequence[str] = (),
    workers: int | None = None,
    engine: Literal["auto", "pyomo"] = "auto",
    dask: str | None = None,
    force: bool = False,
    progress: bool = True,
) -> "RunSummary":
    """Solve the cases that have changed since the last run in `out`, and publish all results.

    Args:
        study: The study file.
        out: The result folder; by default `results/<study name>` in the working directory.
        sites: Run only these. The other sites keep their last results.
        workers: Solver processes; by default one for each usable core.
        engine: `pyomo` solves every case as a single Pyomo model.
        dask: Address of a Dask scheduler to solve on.
        force: Solve every case, changed or not.
        progress: Show progress on standard error.

    Raises:
        InputError: The study or the folder cannot be used. A case that cannot be solved raises
            nothing: see `RunSummary.ok`.
    """
    from flows.run.last_run import Outlook
    from flows.runtime.start import has_server, orchestration, start_server

    # The server and the solvers take seconds to start, which the imports below need as well.
    outlook = Outlook() if force or dask else Outlook.of(study, out)
    expects_work = bool(sites) or not outlook.looks_unchanged
    if expects_work and not outlook.is_quick():
        start_server()
    with ExitStack() as stack:
        solvers = None
        if expects_work and outlook.is_quick() and not has_server():
            solvers = stack.enter_context(closing(_early_solvers(workers, outlook)))
        with without_collection():
            from derfolio.terminal import progress_bar, tell
            from flows.run.job import Job, Observer, Options, open_job
            from warehouse.store.summary import summarise

        options = Options(out, _names(sites), workers, engine, dask, force)
        observer = Observer(tell, stack.enter_context(progress_bar(progress)))
        job = stack.enter_context(open_job(study, options, observer, solvers))
        if not has_server():
            if not isinstance(job, Job):
                return summarise(job.publish())
            if outlook.is_quick(len(job.study.sites) * len(job.study.scenarios)):
                with without_collection():
                    from flows.run.course import Stages, carry_out
                return summarise(carry_out(job, Stages()))
        start_server()
        with without_collection():
            from flows.study import run_job
        with orchestration():
            return run_job(job)


def _early_solvers(workers: int | None, outlook: "Outlook") -> "Solvers":
    from flows.pool.limits import usable_cores
    from flows.pool.local import LocalPool

    assert outlook.last
    size = max(1, min(workers or usable_cores(), outlook.last.cases))
    return LocalPool(size, late=int(size >= max(2, usable_cores())))  # This process needs a core.


def check_study(
    study: Path | str, out: Path | str | None = None, *, sites: Sequence[str] = ()
) -> "CheckSummary":
    """Read and validate every input, and write the page of meters and the suites' report.

    Raises:
        InputError: The study file or the catalog cannot be used. The faults of a site raise
            nothing: see `CheckSummary.ok`.
    """
    from flows.runtime.start import start_server

    start_server()
    with without_collection():
        from derfolio.meter_page.page import write_page
        from derfolio.terminal import tell
        from flows.check import check

    return check(study, out, _names(sites), tell, write_page)


def serve_study(
    study: Path | str,
    cron: str,
    out: Path | str | None = None,
    *,
    time_zone: str = "UTC",
    workers: int | None = None,
    engine: Literal["auto", "pyomo"] = "auto",
    dask: str | None = None,
) -> None:
    """Run the study on a cron schedule, as a Prefect deployment, until interrupted.

    It uses the server at `PREFECT_API_URL`, or else starts one on loopback. It needs an event loop
    of its own, so call it from a script and not a notebook. Other arguments are as in `run_study`.
    """
    from derfolio.terminal import tell
    from flows.run.job import Options
    from flows.schedule import serve

    serve(study, cron, time_zone, Options(out, (), workers, engine, dask), tell)


def _names(sites: Sequence[str]) -> tuple[str, ...]:
    return (sites,) if isinstance(sites, str) else tuple(dict.fromkeys(sites))
