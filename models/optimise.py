"""Screens, then sizes one case, and finds the business as usual that it is set against."""

from dataclasses import dataclass, replace
from functools import partial

from models.accounting.account import Account, account_for
from models.accounting.audit import broken_rule
from models.case import Case, Columns, EngineChoice
from models.control.fixed_plant import is_given_plant
from models.control.year import by_controller
from models.credit_steps import across_steps
from models.engines.choose import AuditedDesign, solve_problem
from models.engines.recursion import engine as recursion
from models.engines.solve_limits import SolveLimits
from models.engines.unit_mix.choices import with_room_for_spares
from models.finance.discounting import worth_factor
from models.findings import Finding, refusal
from models.resilience.survival import Survival, survival_rows
from models.screening.site import screen_site
from models.sizing.measures import grid_weight
from models.sizing.problem import BEST_EFFORT_USD_PER_KWH, Problem, build_problem, prices_lost_load
from models.sizing.solution import Infeasible, OutOfTime

BASELINE_GAP = 1e-6
"""Business as usual is solved closely, since its error would pass into every NPV."""


@dataclass(frozen=True)
class SolvedCase:
    design: AuditedDesign
    bau: AuditedDesign
    survival: Survival
    screening: Columns | None
    screening_loss_usd: float | None
    findings: tuple[Finding, ...] = ()
    tariff_choices: Columns | None = None


def widened(problem: Problem, audited: AuditedDesign) -> AuditedDesign | None:
    """A design found with fewer technologies, as a design of `problem`, if it is one."""
    problem = replace(
        problem,
        rates=audited.problem.rates,
        credit_kw_ac=audited.problem.credit_kw_ac,
        credit_limits_kw_ac=audited.problem.credit_limits_kw_ac,
    )
    solution = audited.solution.widened_to(problem)
    if broken_rule(problem, solution):
        return None
    return replace(
        audited, problem=problem, solution=solution, account=account_for(problem, solution)
    )


def _solve(problem: Problem, choice: EngineChoice, limits: SolveLimits) -> AuditedDesign:
    is_given = choice == "auto" and is_given_plant(problem.case)
    found = by_controller(problem, limits) if is_given else None
    return found or solve_problem(problem, choice, limits)


def _size(
    problem: Problem, bau: AuditedDesign, choice: EngineChoice, limits: SolveLimits
) -> AuditedDesign:
    """The best design. Where building nothing is allowed, it is never worse than that."""

    def nothing() -> AuditedDesign | None:
        return None if problem.standby_steps else widened(problem, bau)

    try:
        found = across_steps(problem, partial(_solve, choice=choice, limits=limits))
    except OutOfTime as late:
        if fallback := nothing():
            return fallback.bounded_by(late.bound_usd, timed_out=True)
        raise
    if bau.cost_usd <= found.cost_usd and (better := nothing()):
        solution = replace(
            found.solution,
            installed=better.solution.installed,
            dispatches=better.solution.dispatches,
        )
        return replace(better, solution=solution, passed_over=found.passed_over)
    return found


def _size_strictly(
    problem: Problem,
    dropped: frozenset[str],
    bau: AuditedDesign,
    choice: EngineChoice,
    limits: SolveLimits,
) -> tuple[AuditedDesign, float | None]:
    """The shortlist's design and its loss. Its bound is that of all technologies, or none."""
    try:
        found = _size(problem.without(dropped), bau, choice, limits)
    except Infeasible as verdict:
        if not dropped:
            raise
        names = ", ".join(sorted(dropped))
        raise Infeasible(f"{verdict} Strict screening dropped {names}.") from None
    if not dropped:
        return found, 0.0
    found = widened(problem, found) or found
    try:
        best = _size(problem, bau, choice, limits)
    except OutOfTime as late:
        return found.bounded_by(late.bound_usd, timed_out=True), None
    timed_out = found.solution.timed_out or best.solution.timed_out
    uses_dropped = any(best.solution.size(name).kw > 0 for name in dropped)
    loss_usd = max(found.cost_usd - best.cost_usd, 0.0) if uses_dropped else 0.0
    if not uses_dropped and best.cost_usd < found.cost_usd:
        found = best
    return found.bounded_by(best.solution.bound_usd, timed_out), None if timed_out else loss_usd


def _loss_usd(
    shortlist: Problem,
    best: AuditedDesign,
    bau: AuditedDesign,
    choice: EngineChoice,
    limits: SolveLimits,
) -> float | None:
    """What the shortlist alone loses. That is not worth a slower engine than the design's."""
    limits = replace(limits, stops_at_recursion=best.solution.engine == recursion.NAME)
    try:
        found = _size(shortlist, bau, choice, limits)
    except (Infeasible, OutOfTime):
        return None
    return None if found.solution.timed_out else max(found.cost_usd - best.cost_usd, 0.0)


def _screen_and_size(
    problem: Problem, bau: AuditedDesign, choice: EngineChoice, limits: SolveLimits
) -> tuple[AuditedDesign, Columns | None, float | None, tuple[Finding, ...]]:
    """The design, the rows of the screening, what the shortlist alone loses, and word of that.

    Readmitting whatever lowers the cost ends at the optimum over all technologies. An engine that
    can price what was dropped gets there from the shortlist. The shortlist's own design is
    accounted only if the two differ.
    """
    if problem.settings.screening == "off":
        return _size(problem, bau, choice, limits), None, None, ()
    screening = screen_site(problem)
    problem = replace(problem, screened_out=screening.dropped)
    if problem.settings.screening == "strict":
        found, loss_usd = _size_strictly(problem, screening.dropped, bau, choice, limits)
        return found, screening.rows(), loss_usd, screening.strict_findings(loss_usd)
    found = _size(problem, bau, choice, limits)
    readmitted = {name for name in screening.dropped if found.solution.size(name).kw > 0}
    loss_usd = None if screening.dropped and found.solution.timed_out else 0.0
    if readmitted and loss_usd is not None:
        loss_usd = _loss_usd(problem.without(screening.dropped), found, bau, choice, limits)
    return found, screening.rows(readmitted), loss_usd, ()


def business_as_usual(problem: Problem, choice: EngineChoice, limits: SolveLimits) -> AuditedDesign:
    """What exists, run as well as it can be.

    Where it can meet the design's duty to serve load, it does so on the design's terms. It then
    drops neither more load than a design may, nor less than a design would.
    """
    if not is_given_plant(problem.case):
        limits = replace(limits, gap=min(limits.gap, BASELINE_GAP))
    baseline = problem.baseline()
    bau = _solve(baseline, choice, limits)
    if not any(period.islanded.any() for period in problem.periods) or not baseline.technologies:
        return bau
    equal = replace(problem.baseline_on_equal_terms(), year=problem.year, risks=problem.risks)

    def meets_the_duty(found: AuditedDesign) -> bool:
        return not broken_rule(replace(equal, rates=found.problem.rates), found.solution)

    if not prices_lost_load(problem.settings):
        may_drop = any(period.may_shed.any() for period in problem.periods)
        return _solve(equal, choice, limits) if may_drop and meets_the_duty(bau) else bau
    utmost_usd_per_kwh = BEST_EFFORT_USD_PER_KWH * worth_factor(problem.settings.finance)
    if meets_the_duty(bau) or baseline.shed_usd_per_kwh >= utmost_usd_per_kwh:
        return bau
    utmost = _solve(replace(baseline, shed_usd_per_kwh=utmost_usd_per_kwh), choice, limits)
    return _solve(equal, choice, limits) if meets_the_duty(utmost) else bau


def _with_co2_baseline(problem: Problem, bau: Account) -> Problem:
    if "co2" in bau.grid_kg and "co2" in bau.onsite_kg:
        co2_kg = grid_weight(problem) * bau.grid_kg["co2"] + bau.onsite_kg["co2"]
        return replace(problem, baseline_co2_kg=co2_kg)
    if problem.settings.targets.min_co2_reduction_fraction is None:
        return problem
    raise refusal(
        "missing_setting",
        "a CO2 target needs the emission factors of the grid and of the fuels",
        key="targets.min_co2_reduction_fraction",
        remedy="Set sources.emissions and grid_region, or grid_emissions; and each lb_per_unit.",
    )


def optimise(case: Case, choice: EngineChoice) -> SolvedCase:
    """Raises `Infeasible`, `OutOfTime` or `InputError`."""
    problem = with_room_for_spares(build_problem(case))
    limits = SolveLimits.starting_now(case.settings.solver)
    bau = business_as_usual(problem, choice, limits)
    limits = limits.against(problem, bau.cost_usd)
    problem = _with_co2_baseline(problem, bau.account)
    design, screening, loss_usd, findings = _screen_and_size(problem, bau, choice, limits)
    survival = survival_rows(design.problem, design.solution)
    return SolvedCase(design, bau, survival, screening, loss_usd, findings)
