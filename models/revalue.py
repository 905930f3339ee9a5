"""Values a held design at other prices without running it anew, where it would run the same.

With the sizes fixed, the dispatch minimises

    b x bill(dispatch) + sum over flows of w[flow] x kWh[flow]

b is the life-cycle cost of a dollar on the bill, and w that of fuel, upkeep, damages and lost load.
Multiplying b and all w by one number leaves the optimum where it is, and the prices of the
equipment do not enter at all.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from models.accounting.account import account_for
from models.accounting.audit import broken_rule
from models.case import Case
from models.engines.audited import AuditedDesign
from models.optimise import SolvedCase
from models.scaling import is_price
from models.sizing.dispatch import UNSERVED
from models.sizing.export_rules import regime_problems
from models.sizing.objective import bill_factor, bill_years, capped_incentives, running_usd
from models.sizing.problem import Problem, build_problem
from models.technologies.base import Technology

_MONEY = {"finance", "equipment", "scale"}
_PHYSICAL = ("load", "sun_and_wind")


def _running_cells(row: Technology) -> dict[str, Any]:
    """The cells that may bear on the dispatch in other ways than through its prices."""
    return {name: cell for name, cell in vars(row).items() if not is_price(name)}


def operation(case: Case) -> tuple[object, ...]:
    """What two cases must have in common, besides their arrays, to share a dispatch."""
    settings, finance = case.settings, case.settings.finance
    wear = [
        row.wear(finance) if case.steering.keeps_wear else row.health_fraction(finance)
        for row in case.technologies
    ]
    return (
        {name: value for name, value in vars(settings).items() if name not in _MONEY},
        [vars(settings.scale)[name] for name in _PHYSICAL],
        wear,
        [(_running_cells(row), row.health_fraction(finance, True)) for row in case.technologies],
        finance.years,
        case.timeline,
        case.tariff,
    )


def _is_proportional(ours: Problem, known: AuditedDesign, factor: float) -> bool:
    """Whether every price that the dispatch follows is `factor` times as high."""
    theirs = known.problem
    if capped_incentives(ours) or capped_incentives(theirs):
        return False
    if len(bill_years(ours)) > 1 and ours.settings.finance != theirs.settings.finance:
        return False
    for own, old in zip(ours.periods, known.running_usd, strict=True):
        new = running_usd(ours, own)
        keys = (new.keys() | old.keys()) - (set() if own.may_shed.any() else {UNSERVED})
        for key in keys:
            wanted = np.multiply(factor, old.get(key, 0.0))
            if not np.all(np.abs(new.get(key, 0.0) - wanted) <= 1e-12 * np.abs(wanted)):
                return False
    return True


def _again(problem: Problem, known: AuditedDesign, multiple: float) -> AuditedDesign | None:
    """The known dispatch as one of `problem`, whose bills are `multiple` times the known ones."""
    before = known.problem
    if before.is_baseline:
        is_lenient = before.is_best_effort
        problem = problem.baseline() if is_lenient else problem.baseline_on_equal_terms()
    regimes = list(regime_problems(problem))
    if len(regimes) > 1 and problem.technologies:
        same = (
            each
            for each in regimes
            if each.rates.regime == before.rates.regime
            and list(map(_running_cells, each.technologies))
            == list(map(_running_cells, before.technologies))
        )
        regimes = list(same)
        if len(regimes) != 1:
            return None
    kept = ("year", "risks", "credit_kw_ac", "baseline_co2_kg")
    problem = replace(regimes[0], **{name: getattr(before, name) for name in kept})
    factor = multiple * bill_factor(problem) / bill_factor(before)
    if problem.technologies and not _is_proportional(problem, known, factor):
        return None
    # No price enters a rule. The tariff's terms do, and `finance` through wear and targets.
    has_same_rates = multiple == 1 and problem.rates is before.rates
    has_same_rules = has_same_rates and problem.settings.finance == before.settings.finance
    if problem.technologies and not has_same_rules and broken_rule(problem, known.solution):
        return None
    is_billed = has_same_rates and bill_years(problem) == bill_years(before)
    billed = known.account.billed if is_billed else None
    account = account_for(problem, known.solution, known.account.used, billed)
    bound_usd = account.optimised_usd - factor * (known.cost_usd - known.solution.bound_usd)
    solution = replace(known.solution, objective_usd=account.optimised_usd, bound_usd=bound_usd)
    return replace(known, problem=problem, solution=solution, account=account)


def _only_buys(problem: Problem, baseline: Problem) -> bool:
    """Whether business as usual has no equipment to price, and all else is as it was."""
    return not baseline.technologies and problem.settings == baseline.settings


def revalued(case: Case, known: SolvedCase, multiple: float) -> SolvedCase | None:
    """A scaled `case` solved by the dispatch of a sibling, unless it may run in another way.

    The two have the same arrays and `operation`, and its electricity is `multiple` times as dear.
    """
    problem = build_problem(case)
    design = _again(problem, known.design, multiple)
    bau = design and (
        known.bau
        if multiple == 1 and _only_buys(problem, known.bau.problem)
        else _again(problem, known.bau, multiple)
    )
    return replace(known, design=design, bau=bau) if design and bau else None
