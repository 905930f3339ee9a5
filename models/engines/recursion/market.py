"""A problem as the kernel's arrays: the merit order of its steps, its blocks and their parts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from models.arrays import Flags, Floats, Ints
from models.engines.benders.start import shortfall_usd_per_kwh
from models.engines.matrix import Programme
from models.engines.recursion.frame import Frame
from models.engines.recursion.parts import Tallies, lay_tallies
from models.engines.recursion.plant import KernelPlant, joined
from models.engines.recursion.records import (
    CHARGE,
    DISCHARGE,
    EXPORTABLE,
    GRID,
    OUTSIDE,
    OVERFLOW,
    SOLD,
    Blocks,
    Steps,
    Store,
)
from models.sizing.dispatch import EXPORT, IMPORT, Key, Weights, combine
from models.sizing.export_rules import sold_whole
from models.sizing.objective import bill_factor, running_usd
from models.sizing.problem import Problem
from models.sizing.solution import Unsuited


@dataclass(frozen=True)
class Path:
    """The stored energy with which a block runs best, with `duals` on the parts."""

    duals: Floats
    stored_kwh: Floats
    priced_usd: float
    """Its cost, with what the duals add."""


Mix = Sequence[tuple[float, Path]]
"""Paths of one block, with shares that add up to one."""


@dataclass(frozen=True)
class Market:
    """`steps` holds the year, then each outage apart from it. `blocks` are the months, then those
    outages, which open with a full battery if they are foreseen."""

    steps: Steps
    store: Store
    blocks: Blocks
    tallies: Tallies
    usd_per_unit: Floats
    """The least and the most price of each tally."""
    master: Programme
    is_limit: Flags
    """Whether a tally has a limit, and so a highest price only once the shortfall has one."""
    has_one_meter: bool
    """Whether a step may only buy or sell."""
    has_dear_export: bool
    doubtful_blocks: Ints
    """Those with a step that may not be convex; see `Steps`."""
    is_doubtful_unpriced: bool
    """Whether there is such a step even with no price on the tallies."""


def _year_prices(problem: Problem, frame: Frame, cost: Floats) -> Weights:
    """Move the price of each tariff total from the master onto the steps that make it up."""
    prices = dict(running_usd(problem, problem.year))
    for key in (IMPORT, EXPORT):
        prices[key] = prices.get(key, 0.0) + np.zeros(len(problem.year))
    for total in frame.untallied:
        column = frame.compiled.column(total.value)
        np.asarray(prices[IMPORT])[total.steps] += cost[column] * total.per_import_kwh
        np.asarray(prices[EXPORT])[total.steps] += cost[column] * total.per_export_kwh
        cost[column] = 0
    return prices


def _lay_steps(
    problem: Problem, plant: KernelPlant, frame: Frame, columns: Mapping[Key, int], cost: Floats
) -> Steps:
    year = plant.steps(problem.year, _year_prices(problem, frame, cost), columns, frame.one)
    is_capped = frame.cap_columns != frame.zero
    if frame.design.reach.export_kw.any():
        year.kw_per_unit[:, -2] = frame.design.reach.export_kw
    else:
        year.price[:, SOLD] = 0
    year.kw_per_unit[is_capped, -1], year.grid_column[is_capped] = 1, frame.cap_columns[is_capped]
    year.price[:, OVERFLOW] += bill_factor(problem) * frame.cap_usd_per_kw / year.hours
    apart = (
        (period, combine([(risk.probability / len(risk.periods), running_usd(problem, period))]))
        for risk in problem.risks
        for period in risk.periods
    )
    year = year._replace(span=frame.span or 1)
    return joined([year, *(plant.steps(*each, columns, frame.one) for each in apart)])


def _keep_meters_apart(problem: Problem, plant: KernelPlant, steps: Steps) -> None:
    """Under buy-all, sell-all, price what the selling meter keeps back above any use for it."""
    whole, battery = sold_whole(problem), plant.battery
    if not whole:
        return
    if battery and battery.can_export:
        unsold = steps.kw_per_unit[steps.connected > 0, :-2][:, steps.bus[:SOLD] != EXPORTABLE]
        if battery.grid_charging or unsold.any():
            raise Unsuited("the battery is on both of the site's meters")
    usd_per_kwh = 4 * shortfall_usd_per_kwh(problem) + 2 * np.abs(steps.price).max()
    steps.price[:] -= (
        usd_per_kwh * steps.connected[:, None] * plant.on_flows(whole, steps.connected == 0)
    )


def _most_kwh(frame: Frame, steps: Steps, store: Store) -> Floats:
    """How far each flow can be from zero in each step, with its sign."""
    largest = np.append(frame.compiled.programme.upper, (1.0, 0.0))
    most_kw, import_kw = np.zeros(steps.price.shape), frame.design.reach.import_kw
    most_kw[:, :GRID] = steps.kw_per_unit[:, :-1] * largest[steps.column]
    most_kw[:, SOLD] *= -1
    most_kw[:, OVERFLOW] = steps.load_kw
    most_kw[: len(import_kw), OVERFLOW] += steps.connected[: len(import_kw)] * (
        import_kw - steps.load_kw[: len(import_kw)]
    )
    most_kw[:, GRID] = most_kw[:, OVERFLOW] * (steps.kw_per_unit[:, -1] > 0)
    most_kw[:, CHARGE:] = largest[store.power_column]
    return steps.hours * most_kw


def _lay_blocks(
    problem: Problem,
    plant: KernelPlant,
    frame: Frame,
    store: Store,
    part_block: Ints,
    pays_to_waste: bool,
) -> Blocks:
    ends, edges, battery = frame.month_end_columns, frame.edges, plant.battery
    year, *apart = (plant.usable_fraction(problem, period) for period in problem.periods)
    opening = np.array([*np.roll(ends, 1), *[store.energy_column] * len(apart)])
    is_foreseen = [period.role == "foreseen" for period in problem.periods[1:]]
    share = np.append(np.ones(len(ends)), np.multiply(apart, is_foreseen))
    fraction = battery.opening_fraction(problem.year, problem.settings.finance) if battery else None
    if fraction is not None:
        opening[0], share[0] = store.energy_column, fraction
    closing = np.array([*ends, *[frame.zero] * len(apart)])
    usable = np.array([year] * len(ends) + apart)
    first_part = np.searchsorted(part_block, np.arange(len(edges)))
    is_exact = (closing != frame.zero) & pays_to_waste  # or the months' ends would dump energy
    return Blocks(edges[:-1], edges[1:], opening, share, closing, is_exact, usable, first_part)


def _tempts_battery(steps: Steps, least_price: Floats, is_dear: Flags) -> Flags:
    """The steps in which it may pay to charge and discharge at once."""
    if least_price.min() >= -1e-9 and steps.bus[DISCHARGE] != EXPORTABLE:
        return np.zeros(len(is_dear), dtype=bool)
    offered, bus = steps.kw_per_unit > 0, steps.bus
    offered[:, -1] = steps.connected > 0
    tempts = (offered & (least_price[:, :OVERFLOW] < -1e-9)).any(axis=1)
    if bus[DISCHARGE] == EXPORTABLE:
        tempts |= offered[:, -2] & offered[:, :-2][:, bus[:SOLD] != EXPORTABLE].any(axis=1)
        tempts |= is_dear & (bus[CHARGE] == OUTSIDE)
    return np.asarray(tempts)


def build_market(problem: Problem, plant: KernelPlant, frame: Frame) -> Market:
    """The price of load that is not served is left for `priced_shortfall` to set."""
    programme, edges = frame.compiled.programme, frame.edges
    cost, lower, upper = programme.cost.copy(), programme.lower.copy(), programme.upper.copy()
    columns = {key: frame.size_column(*key) for key in problem.size_ranges}
    steps, store = (
        _lay_steps(problem, plant, frame, columns, cost),
        plant.store(columns, frame.zero),
    )
    most_kwh = np.zeros((0, steps.price.shape[1]))
    if frame.tallies or steps.price.min() < 0 or steps.kw_per_unit[:, -2].any():
        most_kwh = _most_kwh(frame, steps, store)
        earned_usd, firsts = np.minimum(steps.price * most_kwh, 0), most_kwh.shape[1] * edges[:-1]
        lower[frame.cost_columns[: len(firsts)]] = np.add.reduceat(earned_usd.ravel(), firsts)

    tallies = lay_tallies(frame, plant, steps, most_kwh, lower, upper)
    is_dear = (tallies.premium > 1e-9) & (steps.kw_per_unit[:, -2] > 0)
    has_one_meter = not problem.settings.export.while_importing
    tempts = _tempts_battery(steps, tallies.least_price, is_dear) & (plant.battery is not None)
    doubtful = tempts | (is_dear & has_one_meter)
    unpriced = doubtful
    if frame.tallies:
        is_dearer = is_dear & (steps.price[:, SOLD] > steps.price[:, GRID] + 1e-9)
        unpriced = _tempts_battery(steps, steps.price, is_dearer) & (plant.battery is not None)
        unpriced |= is_dearer & has_one_meter
    _keep_meters_apart(problem, plant, steps)
    prices = np.array([tally.usd_per_unit for tally in frame.tallies]).reshape(-1, 2)
    return Market(
        steps=steps,
        store=store,
        blocks=_lay_blocks(problem, plant, frame, store, tallies.block, bool(tempts.any())),
        tallies=tallies,
        usd_per_unit=prices,
        master=replace(programme, cost=cost, lower=lower, upper=upper),
        is_limit=np.isinf(prices[:, 1]),
        is_doubtful_unpriced=bool(unpriced.any()),
        has_one_meter=has_one_meter,
        has_dear_export=has_one_meter and bool(is_dear.any()),
        doubtful_blocks=np.flatnonzero(np.logical_or.reduceat(doubtful, edges[:-1])),
    )


def priced_shortfall(market: Market, usd_per_kwh: float) -> Market:
    """The market with a price, on top of any source's, on load that is not served. A limit may be
    overrun for a little more."""
    steps, prices, heaviest = market.steps, market.usd_per_unit.copy(), market.tallies.heaviest
    price, is_limit = steps.price.copy(), market.is_limit
    if len(islanded := np.flatnonzero(steps.connected == 0)):
        dearest_source = max(price[:, flow].max() for flow in range(price.shape[1] + OVERFLOW))
        price[islanded, OVERFLOW] = usd_per_kwh + dearest_source
    prices[is_limit, 1] = 2 * usd_per_kwh / np.where(heaviest > 0, heaviest, 1.0)[is_limit]
    by_part = (np.abs(prices).max(axis=1) * heaviest)[market.tallies.tally]
    dearest_adder = np.bincount(market.tallies.block, by_part, minlength=1).max()
    dearest = (
        1.5 * (max(price.max(), -price.min()) + dearest_adder + 1) / market.store.efficiency_in
    )
    return replace(
        market,
        steps=steps._replace(price=price),
        store=market.store._replace(dearest=float(dearest)),
        usd_per_unit=prices,
    )
