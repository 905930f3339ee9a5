"""The kernel for the plainest steps: nothing is sold or tallied, and no price is below zero.

All power then meets on one bus, and a step is known by what it has to spare at each price:

    spare[k] = the kW of its k cheapest offers - the load

A battery of P kW discharges against the part of that below zero, and charges from the part up to P.
Each loop here runs along the steps and has no branch, so the processor takes several steps at once.
The results are those of `kernel.price_blocks`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numba import njit

from models.arrays import Floats, Ints
from models.compiling import digest_of
from models.engines.recursion import records, storage
from models.engines.recursion.records import (
    CHARGE,
    DISCHARGE,
    GRID,
    OUTSIDE,
    OVERFLOW,
    SOLD,
    Blocks,
    Pieces,
    Priced,
    Reserve,
    Steps,
    Store,
    at,
    compiled,
)
from models.engines.recursion.storage import run_block, unpriced


class OneBus(NamedTuple):
    """As `Steps`, with a row for each flow."""

    hours: float
    load_kw: Floats
    price: Floats
    kw_per_unit: Floats
    column: Ints
    grid_column: Ints


def on_one_bus(steps: Steps, blocks: Blocks) -> OneBus | None:
    """None unless the steps are that plain."""
    if steps.span > 1 or steps.bus[CHARGE] != OUTSIDE or blocks.first_part[-1]:
        return None
    if steps.kw_per_unit[:, -2].any() or steps.mode.any() or blocks.closes_exactly.any():
        return None
    if steps.price.min() < 0:
        return None
    price, kw_per_unit = steps.price.T.copy(), steps.kw_per_unit.T.copy()
    return OneBus(steps.hours, steps.load_kw, price, kw_per_unit, steps.column, steps.grid_column)


@compiled
def _order(cheap: Floats, dear: Floats, cheap_kw: Floats, dear_kw: Floats) -> bool:
    """Swap two offers in each step in which the first asks more, and say if there was one."""
    swaps = 0
    for i in range(len(cheap)):
        first, second, first_kw, second_kw = cheap[i], dear[i], cheap_kw[i], dear_kw[i]
        swap = first > second
        cheap[i], cheap_kw[i] = second if swap else first, second_kw if swap else first_kw
        dear[i], dear_kw[i] = first if swap else second, first_kw if swap else second_kw
        swaps += swap
    return swaps > 0


@compiled
def _offer(bus: OneBus, z: Floats, start: int, j: int, price: Floats, kw: Floats) -> None:
    width, asked = len(bus.price), bus.price[j, start:]
    for i in range(len(price)):
        price[i] = asked[i]
    if j == width + OVERFLOW:
        kw[:] = np.inf
    elif j == width + GRID:
        unit, columns = bus.kw_per_unit[j, start:], bus.grid_column[start:]
        for i in range(len(kw)):
            kw[i] = unit[i] * z[at(columns[i])]
    else:
        unit, size = bus.kw_per_unit[j, start:], z[bus.column[j]]
        for i in range(len(kw)):
            kw[i] = unit[i] * size


@compiled
def _supply(bus: OneBus, z: Floats, start: int, stop: int) -> tuple[Floats, Floats]:
    """The offers' prices in rising order, and what is spare before the first and after each."""
    width, count, k = len(bus.price), stop - start, 0
    prices, spare_kw = np.empty((width + CHARGE, count)), np.empty((width + CHARGE + 1, count))
    for j in range(width + CHARGE):
        if j == width + SOLD or (j < width + SOLD and z[bus.column[j]] == 0):
            continue
        _offer(bus, z, start, j, prices[k], spare_kw[k + 1])
        for m in range(k, 0, -1):
            if not _order(prices[m - 1], prices[m], spare_kw[m], spare_kw[m + 1]):
                break
        k += 1
    load_kw, before = bus.load_kw[start:stop], spare_kw[0]
    for i in range(count):
        before[i] = -load_kw[i]
    for m in range(k):
        before, after = spare_kw[m], spare_kw[m + 1]
        for i in range(count):
            after[i] += before[i]
    return prices[:k], spare_kw[: k + 1]


@compiled
def _pieces(
    bus: OneBus, store: Store, power_kw: float, start: int, prices: Floats, spare_kw: Floats
) -> Pieces:
    offers, count = prices.shape
    slopes, widths = np.empty((count, offers + 1)), np.empty((count, offers + 1))
    numbers, drawn_kwh, kwh = np.zeros(count, np.int64), np.empty(count), np.empty(count)
    drain, lack_kw = bus.hours / store.efficiency_out, spare_kw[0]
    for i in range(count):
        drawn_kwh[i] = min(-lack_kw[i], power_kw) * drain
    for flow in (DISCHARGE, CHARGE):
        low_kw, high_kw, sign, per_kwh = -power_kw, 0.0, -1.0, store.efficiency_out
        if flow == CHARGE:
            low_kw, high_kw, sign, per_kwh = 0.0, power_kw, 1.0, 1 / store.efficiency_in
        wear, kwh_per_kw = bus.price[flow, start:], bus.hours / per_kwh
        for k in range(offers):
            before, after, price, found = spare_kw[k], spare_kw[k + 1], prices[k], 0
            for i in range(count):
                kwh[i] = (min(after[i], high_kw) - max(before[i], low_kw)) * kwh_per_kw
                found += kwh[i] > 0
            for i in range(count if found else 0):
                if kwh[i] > 0:
                    n = at(numbers[i])
                    slopes[i, n], widths[i, n] = (price[i] + sign * wear[i]) * per_kwh, kwh[i]
                    numbers[i] += 1
    return Pieces(slopes, widths, numbers, drawn_kwh)


@compiled
def _cover(
    prices: Floats, spare_kw: Floats, wanted_kw: float, least: Floats, cleared: Floats
) -> None:
    """Lower `cleared` to the price, no less than `least`, at which `wanted_kw` are spare."""
    lack_kw = spare_kw[0]
    for k in range(len(spare_kw)):
        spare, price = spare_kw[k], prices[k - 1] if k else least
        for i in range(len(cleared)):  # rounding must not call an offer that gives nothing
            is_enough = spare[i] - 1e-11 * lack_kw[i] >= wanted_kw
            cleared[i] = min(cleared[i], max(price[i], least[i]) if is_enough else np.inf)


@njit(cache=True, error_model="numpy", fastmath={"reassoc", "nsz"})
def _clear(
    bus: OneBus,
    store: Store,
    z: Floats,
    start: int,
    prices: Floats,
    spare_kw: Floats,
    worths: Floats,
    gradient: Floats,
) -> float:
    """As `merit.clear`. The battery charges in full below its bid, and discharges above its ask."""
    count, hours, power_kw = len(worths), bus.hours, z[store.power_column]
    bid, ask, cleared = np.empty(count), np.empty(count), np.full(count, np.inf)
    wear_in, wear_out = bus.price[CHARGE, start:], bus.price[DISCHARGE, start:]
    gain, cheaper, load_kw = store.efficiency_in, 1 / store.efficiency_out, bus.load_kw[start:]
    for i in range(count):
        bid[i], ask[i] = worths[i] * gain - wear_in[i], worths[i] * cheaper + wear_out[i]
    for share, least in ((1.0, prices[0]), (0.0, bid), (-1.0, ask)):
        _cover(prices, spare_kw, (share - 1e-11) * power_kw, least, cleared)
    constant = per_kw = 0.0
    for i in range(count):
        charging, discharging = min(cleared[i] - bid[i], 0.0), min(ask[i] - cleared[i], 0.0)
        is_light = load_kw[i] < power_kw
        constant += (cleared[i] + (discharging if is_light else 0.0)) * load_kw[i]
        per_kw += charging if is_light else min(charging, discharging)
    gradient[store.power_column] += hours * per_kw
    for j in range(len(bus.price) + SOLD):
        price, unit, saved = bus.price[j, start:], bus.kw_per_unit[j, start:], 0.0
        for i in range(count):
            saved += max(cleared[i] - price[i], 0.0) * unit[i]
        gradient[bus.column[j]] -= hours * saved
    price, unit = bus.price[GRID, start:], bus.kw_per_unit[-1, start:]
    columns = bus.grid_column[start:]
    for i in range(count):
        if cleared[i] > price[i]:
            gradient[at(columns[i])] -= hours * (cleared[i] - price[i]) * unit[i]
    return hours * constant


def _entry(sources: str) -> Callable[..., Priced]:
    @compiled
    def price_blocks(
        bus: OneBus,
        store: Store,
        reserve: Reserve,
        blocks: Blocks,
        numbers: Ints,
        z: Floats,
        traced: bool,
    ) -> Priced:
        """Solve the blocks with these `numbers` at `z`."""
        assert sources
        span = min(len(z), 1)  # a literal would compile `run_block` a second time
        found = unpriced(blocks, numbers, len(z), blocks.first_part[-1], traced)
        for job, b in enumerate(numbers):
            start, gradient = blocks.start[b], found.gradient[job]
            prices, spare_kw = _supply(bus, z, start, blocks.stop[b])
            pieces = _pieces(bus, store, z[store.power_column], start, prices, spare_kw)
            worths, held, _ = run_block(
                pieces, store, reserve, blocks, b, span, z, gradient, found.stored_kwh[job]
            )
            cleared = _clear(bus, store, z, start, prices, spare_kw, worths, gradient)
            found.constant[job] = held + cleared
        return found

    return price_blocks


price_blocks = _entry(digest_of(records, storage))
