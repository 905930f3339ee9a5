"""Solves cases and turns each into the rows of the result tables."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from time import process_time
from typing import Self

import numpy as np

from models.accounting import equipment, heat
from models.accounting.appraisal import Appraisal
from models.accounting.dispatch_rows import week_rows, year_rows
from models.accounting.funding import funding_figures, funding_findings
from models.arrays import Floats
from models.case import Case, CaseResult, EngineChoice
from models.control.fixed_plant import with_control_gap
from models.control.notes import check_needs
from models.control.study import with_control
from models.engines.recursion.shared_frames import SharedFrames
from models.engines.verdict import judge
from models.findings import Finding, InputError
from models.garbage import without_collection
from models.optimise import SolvedCase, optimise
from models.pooling.gain import with_pooling_gain
from models.resilience.wear import wear_findings
from models.revalue import operation, revalued
from models.scaling import scaled
from models.settings.case import Settings
from models.settings.reading import Reads
from models.settings.unread import unread_keys
from models.sizing import export_rules
from models.sizing.dispatch import UNSERVED
from models.sizing.solution import Infeasible, OutOfTime
from models.sizing.thermal import thermal_findings
from models.switching import across_tariffs, outgrown_findings
from models.unbilled import read_like, with_outage_reading

_LINEARISED = Finding(
    "assumption",
    "tariff_linearised",
    "the tariff is not linear, so it was linearised round the design's own dispatch; "
    "the bill is exact, and the gap holds for the linearised tariff",
    key="tariff",
)


def _deciding(settings: Settings) -> Settings:
    """The settings without those that only the accounting or the controller reads."""
    return settings.model_copy(
        update={
            "count": tuple(sorted({"climate", "health"} & {*settings.count})),
            "values": settings.values.model_copy(update={"job_output_per_usd": 0.0}),
            "save_dispatch": False,
            "control": None,
        }
    )


def _arrays(case: Case) -> dict[tuple[str, str], Floats]:
    arrays = {("load", ""): case.load_kw}
    if case.outage_load_kw is not None:
        arrays["outage", ""] = case.outage_load_kw
    arrays |= {("output", name): kw for name, kw in case.output_kw_per_kw.items()}
    arrays |= {("grid", name): kg for name, kg in case.grid_kg_per_kwh.items()}
    return arrays | {("series", name): values for name, values in case.series.items()}


class _Asked:
    """A case, with what tells whether it can share the work on another."""

    def __init__(self, case: Case) -> None:
        self.case, self.scaled = case, scaled(case)

    @cached_property
    def _terms(self) -> tuple[object, ...]:
        case = self.case
        return (
            _deciding(case.settings),
            case.timeline,
            case.technologies,
            case.tariff,
            case.other_tariffs,
            case.steering,
        )

    @cached_property
    def _operation(self) -> tuple[object, ...]:
        return operation(self.case)

    def _has_arrays_of(self, other: Self) -> bool:
        ours, theirs = _arrays(self.case), _arrays(other.case)
        return ours.keys() == theirs.keys() and all(
            ours[key] is theirs[key] or np.array_equal(ours[key], theirs[key]) for key in ours
        )

    def has_optimum_of(self, other: Self) -> bool:
        return self._terms == other._terms and self._has_arrays_of(other)

    def by_dispatch_of(self, other: Self, known: SolvedCase) -> SolvedCase | None:
        ours, theirs = self.case, other.case
        if not ours.steering.is_held or ours.other_tariffs or theirs.other_tariffs:
            return None
        if self._operation != other._operation or not self._has_arrays_of(other):
            return None
        multiple = ours.settings.scale.electricity_prices / theirs.settings.scale.electricity_prices
        return revalued(self.scaled, known, multiple)


_Solved = list[tuple[_Asked, SolvedCase, Reads]]


def report(case: Case, found: SolvedCase) -> CaseResult:
    """The rows of a solved case."""
    design, bau = found.design, found.bau
    problem, solution = design.problem, design.solution
    served_kw = problem.year.electric_load_kw - solution.year[UNSERVED]
    served_kwh = float(served_kw.sum()) * problem.year.step_hours
    appraisal = Appraisal(case.settings, design.account, bau.account, served_kwh)
    appraisal.require_counted_values()
    proof = judge(design, bau)
    figures = {
        **appraisal.figures(),
        "engine": solution.engine,
        "engine_note": design.passed_over,
        **proof.figures,
        "export_regime": problem.rates.regime,
        "screening_loss_usd": found.screening_loss_usd,
    }
    if case.steering.is_held:  # a stress test asks only what the design is worth
        return CaseResult(proof.status, proof.message, figures, appraisal.money_tables())
    figures |= {
        **appraisal.returns(),
        **found.survival.figures,
        **heat.supply_figures(problem, solution, design.account),
        **heat.supply_figures(bau.problem, bau.solution, bau.account, prefix="bau_"),
    }
    figures |= funding_figures(problem, solution, figures["private_npv_usd"])
    if days := solution.days:
        figures |= {
            "representative_days": days.count,
            "representative_lcc_usd": figures["lcc_usd"] - days.error_usd,
            "representative_error_usd": days.error_usd,
        }
    tables = {**appraisal.tables(), "sizes": equipment.size_rows(problem, solution, design.account)}
    if case.steering.is_trial:
        return CaseResult(proof.status, proof.message, figures, tables)
    tables["dispatch_week"] = week_rows(problem, solution)
    tables |= heat.tables(problem, solution, bau.problem, bau.solution)
    if case.settings.save_dispatch:
        tables["dispatch"] = year_rows(problem, solution)
    if found.screening:
        tables["screening"] = found.screening
    if found.tariff_choices:
        tables["tariff_choices"] = found.tariff_choices
    findings = [*equipment.ceiling_findings(tables["sizes"]), *outgrown_findings(found)]
    findings += [*export_rules.findings(problem), *funding_findings(problem, solution)]
    if found.survival.rows:
        tables["survival"] = found.survival.rows
    findings += [*found.survival.findings, *thermal_findings(case), *found.findings]
    findings += [*equipment.lifetime_findings(problem, solution), *wear_findings(problem, solution)]
    if loss := design.account.loss_of_load:
        figures |= loss.figures
        findings += loss.findings
    if not problem.rates.exact:
        findings.append(_LINEARISED)
    status, message = proof.status, proof.message
    if status != "optimal" and found.screening_loss_usd and case.settings.screening == "strict":
        message = f"Strict screening gives up {found.screening_loss_usd:,.0f} USD of the optimum."
    else:
        findings += proof.findings
    return CaseResult(status, message, figures, tables, tuple(findings))


def _optimised(engine: EngineChoice, case: Case) -> SolvedCase:
    found = optimise(case, engine)
    return found if case.steering.is_trial else with_outage_reading(found, engine)


def _optimum(asked: _Asked, engine: EngineChoice, solved: _Solved) -> SolvedCase:
    """A shared solve counts as having read the same settings for each case that uses it."""
    known = next((each for each in solved if asked.has_optimum_of(each[0])), None)
    if known is None:
        if found := next(filter(None, (asked.by_dispatch_of(*each[:2]) for each in solved)), None):
            return found
        with Reads(not asked.case.steering.is_trial) as reads:
            known = asked, across_tariffs(asked.scaled, partial(_optimised, engine)), reads
        solved.append(known)
    known[2].replay()
    return known[1]


def _solve(case: Case, engine: EngineChoice, solved: _Solved) -> CaseResult:
    try:
        check_needs(case)
        asked = _Asked(with_control_gap(case))
        found = _optimum(asked, engine, solved)
        case = read_like(asked.scaled, found)
        taken = replace(case, tariff=found.design.problem.case.tariff)
        result = report(case, found)
        if not case.steering.is_held:
            result = with_control(taken, result, found.design, found.bau, engine)
        if case.members and not case.steering.is_resized:
            return with_pooling_gain(case, result, engine, lambda one: _solve(one, engine, solved))
        return result
    except Infeasible as reason:
        return CaseResult("infeasible", str(reason))
    except OutOfTime:
        message = "No design was found in time. Raise solver.time_limit_seconds or solver.gap."
        return CaseResult("time_limit", message)
    except InputError as error:
        return CaseResult("quarantined", str(error), findings=error.findings)
    except MemoryError:
        raise
    except Exception as error:  # one case's fault must not stop the others
        return CaseResult("failed", f"{type(error).__name__}: {error}")


def solve_cases(cases: Iterable[Case], engine: EngineChoice = "auto") -> Iterator[CaseResult]:
    """One result for each case, in order. Cases that differ only in accounting share a solve."""
    solved: _Solved = []
    frames = SharedFrames()
    for case in cases:
        started = process_time()
        with without_collection(), frames.open(), Reads(not case.steering.is_trial) as reads:
            result = _solve(case, engine, solved)
        if result.tables and not case.steering.is_trial:
            rows = {each.name: each for each in case.technologies}
            result = replace(result, unread=unread_keys(case.settings, rows, reads))
        yield replace(result, figures={**result.figures, "solve_seconds": process_time() - started})
