"""The fastest engine: Benders decomposition, with each month run by the storage recursion.

    minimise  design_usd(x) + sum over months m of q[m](x)

x holds sizes, billed peaks, totals and the stored energy at each month's end, so each q[m] (USD) is
a dynamic programme of its own and has its own cuts. `benders.search` has the method (Benders, 1962,
Numerische Mathematik 4, 238-252), `storage` the recursion, `settlement` the totals, `alternation`
the steps that are not convex, and `scope` what is refused.
"""

from contextlib import suppress
from dataclasses import replace
from math import inf

from models.engines.audited import AuditedDesign
from models.engines.benders.search import TIED_SWITCHES, Search
from models.engines.diagnosis import unserved
from models.engines.recursion.alternation import ROUGH_GAP, solve_with_modes
from models.engines.recursion.islands import IslandDispatch, outage_of
from models.engines.recursion.oracle import NAME, RecursionOracle
from models.engines.recursion.plant import KernelPlant
from models.engines.recursion.scope import check_scope
from models.engines.recursion.standby import Standby
from models.engines.solve_limits import FINEST_GAP, SolveLimits
from models.sizing.design import Metered
from models.sizing.limits import largest_sizes
from models.sizing.objective import bill_years
from models.sizing.problem import Problem
from models.sizing.solution import OutOfTime, Solution, Unsuited, relative_gap
from models.technologies.operation import ELECTRICITY

__all__ = ["NAME", "good_design", "oracle_for", "solve"]

AVERAGED = "demand is averaged over several steps"
MANY_PEAKS = 200
"""With so many, as under daily demand, a master with every year's minimums takes minutes."""


def _check_feasible(problem: Problem, plant: KernelPlant) -> None:
    """Raise `Infeasible` if an outage is too much even for the largest sizes, batteries full."""
    for period in problem.periods:
        if (period.islanded & ~period.may_shed).any():
            outage = outage_of(period)
            island = IslandDispatch.of(problem, plant, outage, {}, penalty=1.0)
            short_kw = island.short_kw(island.vector(largest_sizes(problem)), 0, len(outage))
            if verdict := unserved(problem, outage, ELECTRICITY, short_kw):
                raise verdict
    if problem.standby_steps:
        Standby(problem).check_feasible()


def oracle_for(problem: Problem, guess: Metered | None, every_total: bool) -> RecursionOracle:
    plant = KernelPlant.of(problem)
    if len(problem.year.demand_kw) > 1:
        raise Unsuited("there are thermal loads")
    return RecursionOracle(problem, plant, guess, every_total)


def _search(oracle: RecursionOracle, limits: SolveLimits, rival_usd: float) -> Solution:
    if len(oracle.runner.market.doubtful_blocks):
        return solve_with_modes(oracle, limits, rival_usd)
    rows = oracle.adequacy_rows if oracle.has_adequacy_rows else None
    return Search(oracle, limits, None, rival_usd, rows).prove()


def _solve(
    oracle: RecursionOracle, limits: SolveLimits, guess: Metered | None, rival_usd: float = inf
) -> Solution:
    """Totals that seldom bind are left out at first, which keeps the bound valid."""
    _check_feasible(oracle.problem, oracle.plant)
    if not oracle.frame.leaves_out_totals:
        return _search(oracle, limits, rival_usd)
    if oracle.problem.rates.exact:  # or else the accounting could not tell that they bind
        with suppress(Unsuited):
            return _search(oracle, limits, rival_usd)
    return _search(oracle_for(oracle.problem, guess, every_total=True), limits, rival_usd)


def _or_with_steps_capped(problem: Problem, limits: SolveLimits, found: Solution) -> Solution:
    """Cuts for a peak of means can err low, so a peak that holds each step may size better."""
    rates = problem.rates
    windows = zip(rates.windows, rates.spans, strict=True)
    spans = tuple(span if span == len(steps) else 1 for steps, span in windows)
    stricter = replace(problem, rates=replace(rates, spans=spans))
    with suppress(OutOfTime):
        if rates.exact and (other := good_design(stricter, limits)):
            return _cheaper(found, _billed(problem, other))
    return found


def _billed(problem: Problem, design: Solution) -> Solution:
    audited = AuditedDesign.of(problem, design)
    return replace(audited.solution, objective_usd=audited.cost_usd)


def _cheaper(found: Solution, other: Solution) -> Solution:
    """With what is known about `found`."""
    if found.objective_usd <= other.objective_usd:
        return found
    installed, dispatches, usd = other.installed, other.dispatches, other.objective_usd
    return replace(found, installed=installed, dispatches=dispatches, objective_usd=usd)


def _without_minimums(problem: Problem) -> Problem | None:
    """The problem without its minimum bills, where they take switches in every year's rows.

    It costs no more, since a top-up puts at most as much into a bank, to be spent later.
    """
    rates = problem.rates
    if not (
        rates.true_up and rates.exact and (rates.minimum_usd.any() or rates.yearly_minimum_usd)
    ):
        return None
    if len(bill_years(problem)) == 1 or problem.settings.finance.discount_rate < 0:
        return None
    rates = replace(rates, minimum_usd=0 * rates.minimum_usd, yearly_minimum_usd=0.0)
    return replace(problem, rates=rates)


def solve(
    problem: Problem, limits: SolveLimits, guess: Metered | None, rival_usd: float = inf
) -> Solution:
    """Raises `Outdone` as soon as it is clear that nothing costs less than `rival_usd`."""
    if any(period.role == "sudden" for period in problem.periods):
        raise Unsuited("contingencies start from the year's stored energy")
    if (relaxed := _without_minimums(problem)) is None:
        return _solve_in_scope(problem, limits, guess, rival_usd)
    try:
        unfloored = _solve_in_scope(relaxed, limits, guess, rival_usd)
    except Unsuited:
        return _solve_in_scope(problem, limits, guess, rival_usd)
    first = _billed(problem, unfloored)
    if first.timed_out or relative_gap(first.objective_usd, unfloored.objective_usd) < FINEST_GAP:
        return first
    if len(problem.rates.windows) > MANY_PEAKS and not problem.settings.solver.search_on:
        return replace(first, hard_to_prove=TIED_SWITCHES)
    try:
        found = _solve_in_scope(problem, limits, guess, rival_usd)
    except OutOfTime:
        return replace(first, timed_out=True)
    except Unsuited as reason:
        raise Unsuited(str(reason), _cheaper(reason.found or first, first)) from None
    return replace(_cheaper(found, first), bound_usd=max(found.bound_usd, first.bound_usd))


def _solve_in_scope(
    problem: Problem, limits: SolveLimits, guess: Metered | None, rival_usd: float
) -> Solution:
    oracle = oracle_for(problem, guess, every_total=False)
    check_scope(problem, oracle.frame)
    if oracle.frame.span == 1:
        return _solve(oracle, limits, guess, rival_usd)
    try:
        found = _solve(oracle, limits, guess, rival_usd)
    except Unsuited as reason:
        if reason.found is None:
            raise
        found = _or_with_steps_capped(problem, limits, reason.found)
        if relative_gap(found.objective_usd, found.bound_usd) >= ROUGH_GAP:
            raise Unsuited(AVERAGED, found) from None
        return replace(found, hard_to_prove=AVERAGED)
    return _or_with_steps_capped(problem, limits, found) if found.hard_to_prove else found


def good_design(problem: Problem, limits: SolveLimits) -> Solution | None:
    """A design without a valid bound, also for problems that `solve` refuses.

    A contingency finds the battery empty, and peaks over intervals that differ hold each step.
    """
    try:
        return _solve(oracle_for(problem, None, every_total=False), limits, None)
    except Unsuited as reason:
        return reason.found
