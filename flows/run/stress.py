"""From a run's stored tables and its study's files to the tables of its stress test."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

from flows.inputs.memo import Memo
from flows.inputs.variants import Variants
from flows.pool.local import Solvers
from flows.run.cache_keys import Keys
from flows.run.ledger import shown_path
from flows.run.portfolio import declared
from ingest.study.reader import read_with_replanner
from models.case import Case, CaseResult, EngineChoice
from models.findings import Finding
from models.settings.portfolio import Portfolio
from models.settings.stress import Stress
from models.stress.held import HeldDesign, Read, at_stake, held_designs
from models.stress.study import StressResult, stress_test
from models.stress.valuation import Bench
from models.trial import Tables
from warehouse.store.journal import CaseRecord, Journal
from warehouse.tables.stress import TABLES
from warehouse.views import view_queries

FINDING_PREFIX = "stress_"
_KEPT = ("value_streams", "cash_flows")
_OF_THE_PLAN = (
    *("cases", "sizes", "value_streams", "tariff_choices"),
    *("justice", "portfolio", "portfolio_summary"),
)


@dataclass(frozen=True)
class Stressed:
    settings: Stress
    tables: dict[str, pl.DataFrame]
    findings: tuple[Finding, ...]
    further_inputs: pl.DataFrame
    """Rows of `inputs` for the files that only the stress test read."""


class HeldCases:
    """Has held cases solved, and saved in the journal for as long as their design's case is."""

    def __init__(
        self, read: Read, solvers: Solvers, journal: Journal, engine: EngineChoice, force: bool
    ) -> None:
        self._solvers, self._journal, self._engine, self._force = solvers, journal, engine, force
        keys = read("provenance").select("site", "scenario", "case_key").rows()
        self._case_keys = {(site, scenario): key for site, scenario, key in keys}
        self.seconds = 0.0

    def solve(self, batches: Sequence[tuple[HeldDesign, Sequence[Case]]]) -> list[list[Tables]]:
        """A batch is saved or solved whole, so that its cases always share the same dispatch."""
        answers, waiting = list[list[Tables]](), []
        for design, cases in batches:
            keyed, above = Keys(self._engine), self._case_keys[design.site, design.scenario]
            keys = [f"{above}/{keyed.of(case).key}" for case in cases]
            if not self._force and all(map(self._journal.solved_earlier, keys)):
                answers.append([self._journal.load(key).tables for key in keys])
                continue
            answers.append([{} for _ in cases])
            keep = partial(self._keep, keys, answers[-1])
            waiting.append(self._solvers.submit(cases, self._engine, keep))
        for future in waiting:
            future.result()
        self.seconds += sum(t["cases"].get("solve_seconds", [0])[0] for own in answers for t in own)
        return answers

    def _keep(self, keys: list[str], answers: list[Tables], at: int, result: CaseResult) -> None:
        tables = {name: result.tables[name] for name in _KEPT if name in result.tables}
        record = CaseRecord.of(CaseResult(result.status, result.message, result.figures, tables))
        if record.status != "failed":
            self._journal.save(keys[at], record)
        answers[at] = record.tables


def _plan(read: Read) -> pl.DataFrame:
    """The rows of the view `plan`, so that the designs held are those that the report proposes."""
    with duckdb.connect() as connection:
        for name in _OF_THE_PLAN:
            connection.register(name, read(name))
        connection.execute(f"CREATE VIEW best_cases AS {view_queries()['best_cases']}")
        return pl.DataFrame(connection.sql(view_queries()["plan"]).pl())


def _first_year(read: Read) -> int:
    stored = read("portfolio_summary")["settings"]
    return min(Portfolio(**json.loads(stored[0])).budgets_usd, default=0) if len(stored) else 0


def stress_run(
    read: Read,
    path: Path | str,
    held: HeldCases,
    given: Mapping[str, Any] | None = None,
    memo: Memo | None = None,
) -> Stressed:
    """Stress the run whose tables `read` gives, by the `stress` section of the study at `path`.

    `given` overrides that section. Paths in its `vary` start from the working directory. With the
    run's `memo`, files that have not changed are not read again.
    """
    study, replanner = read_with_replanner(path)
    folder = Path.cwd() if "vary" in (given or {}) else Path(study.path).parent
    stress = replanner.stress(study.settings.stress, given or {}, folder)
    files: list[dict[str, Any]] = []
    if designs := held_designs(read, _plan(read), _first_year(read)):
        with Variants(study, replanner, designs, folder, memo) as variants:
            bench = Bench(variants.cases, held.solve, variants.other_years)
            result = stress_test(designs, stress, bench, at_stake(read, designs))
        files = [
            asdict(file) | {"path": shown_path(file.path, study.path)} for file in variants.files
        ]
    else:
        message = "nothing is to be built, so there is no design to hold"
        result = StressResult({}, (Finding("warning", "stress_no_design", message, key="stress"),))
    tables = {table.name: declared(result.tables.get(table.name, []), table) for table in TABLES}
    inputs = read("inputs")
    further = pl.DataFrame(files, inputs.schema).join(inputs, on="path", how="anti")
    return Stressed(stress, tables, result.findings, further)
