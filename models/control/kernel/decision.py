"""One decision of the rolling programme: plan each scenario, choose, and plan again."""

from collections.abc import Callable
from math import inf
from typing import Any

from numba import njit
from numpy.typing import NDArray

from models.arrays import Ints
from models.compiling import digest_of
from models.control import problem
from models.control.kernel import choice, curves, merit, plans, records
from models.control.kernel.choice import BEST, TRIED, choose, stored_after_kwh
from models.control.kernel.curves import fewest_units
from models.control.kernel.merit import hourly_usd, offer, settle
from models.control.kernel.plans import (
    UNDECIDED,
    Outcome,
    curve_of,
    plan_peaks,
    plan_shadow_price,
    shadow_prices_of,
)
from models.control.kernel.records import BUDGETS, LEVELS, Future, Record, ShadowPrices, compiled
from models.control.problem import Budgets, Steps

_FREE = (0.0, 0.0, 0.0)
MOST_ROUNDS = 12
TOUCH_UP = 1
"""The stride of a search that starts from a plan which was the best a moment ago."""


@compiled
def _greedy(
    trial: Record, work: Record, site: Record, step: Record, shadow_prices: ShadowPrices
) -> None:
    """The cheapest action if there were no demand charges and no battery."""
    least_usd = inf
    for units in range(fewest_units(site, step), step.units_up + 1):
        offer(work, site, step, units, inf, 0.0, shadow_prices)
        usd = hourly_usd(work, 0.0)
        if usd < least_usd:
            least_usd = usd
            settle(trial, work, site, step, units, 0.0)


@compiled
def _plan_shadow_prices(
    future: Future, work: Record, site: Record, outcome: Outcome, used: Budgets, stride: int
) -> ShadowPrices:
    """The scenarios' mean shadow prices, if this step takes `used` from the budgets."""
    co2 = curtailed = fuel = 0.0
    count = len(future.scenarios)
    for scenario in range(count):
        own = future.scenarios[scenario]
        for budget in range(BUDGETS):
            if site.left[budget] < inf:
                plan_shadow_price(
                    future, work, site, scenario, outcome, budget, used[budget], stride
                )
        own.curves = 0  # the choice compares plans at one shadow_price only
        shadow_prices = shadow_prices_of(site, own.levels)
        co2, curtailed, fuel = (
            co2 + shadow_prices[0],
            curtailed + shadow_prices[1],
            fuel + shadow_prices[2],
        )
    return co2 / count, curtailed / count, fuel / count


@compiled
def _shadow_price_range(
    future: Future, work: Record, site: Record, trial: Record, outcome: Outcome, stride: int
) -> tuple[ShadowPrices, ShadowPrices]:
    """The shadow prices if this step takes the most from the budgets, and if it takes the least."""
    step = future.now[0]
    for own in future.scenarios:
        for budget in range(BUDGETS):
            own.lines[budget] = 0
    _greedy(trial, work, site, step, _FREE)
    rated_kw = step.units_up * site.unit_kw
    fuel_kwh = site.step_hours * rated_kw * (site.fuel_kwh_per_kwh + site.idle_fuel_kw_per_kw)
    most = (trial.used[0], site.step_hours * step.max_curtailed_kw, min(fuel_kwh, site.left[2]))
    high = _plan_shadow_prices(future, work, site, outcome, most, stride)
    _greedy(trial, work, site, step, (site.highest_shadow_price[0], 0.0, 0.0))
    return high, _plan_shadow_prices(
        future, work, site, outcome, (trial.used[0], 0.0, 0.0), TOUCH_UP
    )


@compiled
def _plan(
    future: Future, work: Record, site: Record, outcome: Outcome, stride: int, adopts: bool
) -> bool:
    """Add each scenario's best plan after an outcome to its pool. Did any new plan come up?"""
    is_new = False
    for scenario in range(len(future.scenarios)):
        own = future.scenarios[scenario]
        known = own.curves
        for at in range(LEVELS):
            own.kept[at] = own.levels[at]
        plan_peaks(future, work, site, scenario, outcome, stride)
        curve_of(future, work, site, scenario, own.levels)
        for at in range(0 if adopts else LEVELS):
            own.levels[at] = own.kept[at]
        is_new |= own.curves != known
    return is_new


@compiled
def _outcome(site: Record, step: Record, action: Record) -> Outcome:
    return step.charges, action.import_kw, stored_after_kwh(site, action)


@compiled
def _settle(
    future: Future,
    work: Record,
    site: Record,
    trials: NDArray[Any],
    high: ShadowPrices,
    low: ShadowPrices,
    stride: int,
) -> None:
    """Choose an action and plan for its outcome in turn, until neither changes."""
    step, outcome = future.now[0], (0, inf, inf)
    _greedy(trials[TRIED], work, site, step, low)
    _plan(future, work, site, _outcome(site, step, trials[TRIED]), stride, False)
    if site.battery_kwh:
        swing_kwh = site.step_hours * site.battery_kw
        for stored_kwh in (site.stored_kwh - swing_kwh, site.stored_kwh + swing_kwh):
            _plan(future, work, site, (0, 0.0, stored_kwh), stride, False)
    for _ in range(MOST_ROUNDS):
        work.best_usd = inf
        choose(future, work, site, step, trials, low)
        if high != low:
            choose(future, work, site, step, trials, high)
        before, outcome = outcome, _outcome(site, step, trials[BEST])
        if outcome == before or not _plan(future, work, site, outcome, stride, True):
            break


@compiled
def _decide(future: Future, work: Record, site: Record, trials: NDArray[Any], stride: int) -> None:
    step, high, low = future.now[0], _FREE, _FREE
    step.max_curtailed_kw = min(step.max_curtailed_kw, site.left[1] / site.step_hours)
    for own in future.scenarios:
        own.curves = 0
    # With budgets, a first action shows at which outcome their shadow prices are to be found.
    has_budgets = min(site.left[0], site.left[1], site.left[2]) < inf
    outcome = (0, 0.0, site.stored_kwh)
    for _ in range(2 if has_budgets else 1):
        if has_budgets:
            high, low = _shadow_price_range(future, work, site, trials[TRIED], outcome, stride)
        _plan(future, work, site, (UNDECIDED, 0.0, site.stored_kwh), stride, True)
        _settle(future, work, site, trials, high, low, min(stride, TOUCH_UP))
        outcome, stride = _outcome(site, step, trials[BEST]), TOUCH_UP


@compiled
def _carry(site: Record, step: Record, action: Record) -> None:
    site.stored_kwh = stored_after_kwh(site, action)
    for charge in range(site.charge_count):
        if step.charges >> charge & 1:
            site.peaks_kw[charge] = max(site.peaks_kw[charge], action.import_kw)
    site.left[0] -= action.used[0]
    for budget in range(1, BUDGETS):
        site.left[budget] = max(site.left[budget] - action.used[budget], 0.0)


def _entry(sources: str) -> Callable[..., None]:
    @njit(cache=True)
    def decide(
        now: Steps,
        soon: Steps,
        later: Steps,
        edges: Ints,
        block: int,
        memo: NDArray[Any],
        pool: NDArray[Any],
        scratch: NDArray[Any],
        scenarios: NDArray[Any],
        moves: Ints,
        work: NDArray[Any],
        site: NDArray[Any],
        trials: NDArray[Any],
        stride: int,
    ) -> None:
        """Leave the decision in `trials[BEST]`, and the state after it in `site`."""
        assert sources
        future = Future(now, soon, later, edges, block, memo, pool, scratch, scenarios, moves)
        _decide(future, work[0], site[0], trials, stride)
        _carry(site[0], now[0], trials[BEST])

    return decide


decide = _entry(digest_of(problem, records, merit, curves, plans, choice))
