"""What each step costs by its merit order, for any gain of stored energy or any worth of it.

The offers of a step are called by rising price. That makes its cost f[t](d) (USD) of gaining d kWh
piecewise linear, and the prices at which its buses clear are its part of a cut.
"""

import numpy as np

from models.arrays import Floats, Ints
from models.engines.recursion.records import (
    BATTERY,
    CHARGE,
    DISCHARGE,
    EXPORTABLE,
    GENERATED,
    GRID,
    METER,
    OVERFLOW,
    SOLD,
    Offers,
    Pieces,
    Steps,
    Store,
    at,
    compiled,
)


@compiled
def _hold_battery(steps: Steps, store: Store, start: int, price: Floats, offers: Offers) -> None:
    """Charge the way that a step's mode excludes for all that running both ways could gain."""
    width, bus, round_trip = price.shape[1], steps.bus, store.efficiency_in * store.efficiency_out
    for i in range(len(price)):
        if steps.mode[start + i, BATTERY] == 0:
            continue
        lowest, premium, sells = np.inf, 0.0, steps.kw_per_unit[start + i, width + SOLD] > 0
        for k in range(offers.number[i]):
            if bus[offers.flow[i, k]] <= bus[CHARGE]:
                lowest = min(lowest, offers.price[i, k])
                if sells and bus[offers.flow[i, k]] > bus[DISCHARGE]:
                    premium = max(premium, price[i, width + SOLD] - offers.price[i, k])
        if lowest == np.inf:
            continue
        gain = lowest + premium - (lowest + price[i, width + CHARGE]) / round_trip
        gain = max(gain - price[i, width + DISCHARGE], steps.penalty[start + i, BATTERY])
        steps.penalty[start + i, BATTERY] = gain
        if steps.mode[start + i, BATTERY] > 0:
            price[i, width + DISCHARGE] += gain
        else:
            price[i, width + CHARGE] += gain * round_trip


@compiled
def shared_peak_kw(steps: Steps, z: Floats, start: int, price: Floats) -> Floats:
    """What `GRID` offers. A span's steps share their peak so that the battery can run evenly."""
    count, sold, grid = len(price), price.shape[1] + SOLD, price.shape[1] + GRID
    grid_kw, net_kw = np.empty(count), np.empty(steps.span)
    for i in range(count):
        grid_kw[i] = steps.kw_per_unit[start + i, grid] * z[steps.grid_column[start + i]]
    for i in range(0, count if steps.span > 1 else 0, steps.span):
        if not steps.connected[start + i]:
            continue
        for k in range(steps.span):
            net_kw[k] = steps.load_kw[start + i + k]
            for j in range(sold):
                if price[i + k, j] <= price[i + k, grid]:
                    net_kw[k] -= steps.kw_per_unit[start + i + k, j] * z[steps.column[j]]
        level_kw = -np.inf  # water filling: the mean of max(net - level, 0) is the peak
        for _ in range(steps.span):
            total_kw, above = -steps.span * grid_kw[i], 0
            for kw in net_kw:
                total_kw, above = total_kw + kw * (kw >= level_kw), above + int(kw >= level_kw)
            level_kw = total_kw / above if above else level_kw
        for k in range(steps.span):
            grid_kw[i + k] = max(net_kw[k] - level_kw, 0.0)
    return grid_kw


@compiled
def _called(steps: Steps, z: Floats, start: int, count: int) -> Ints:
    """The flows that make offers. A producer of no size makes none, though `clear` prices it;
    unless the battery has modes, whose penalties must hold at any size."""
    sold, has_modes = len(steps.column) - 1, False
    for t in range(start, start + count):
        has_modes |= steps.mode[t, BATTERY] != 0
    called, n = np.empty(sold + OVERFLOW - SOLD + 1, np.int64), 0
    for j in range(len(called)):
        called[n] = j
        n += j >= sold or has_modes or z[steps.column[j]] != 0
    return called[:n]


@compiled
def merit_orders(steps: Steps, store: Store, z: Floats, start: int, price: Floats) -> Offers:
    """Sort the offers of the steps from `start`, and put what their modes add into `price`.

    Export is a further load, with an offer not to export that asks the export price.
    """
    count, width = price.shape
    sold, grid, overflow = width + SOLD, width + GRID, width + OVERFLOW
    called = _called(steps, z, start, count)
    shape, kw_per_unit, counts = (count, len(called)), steps.kw_per_unit, np.empty(count, np.int64)
    prices, kws, flows = np.empty(shape), np.empty(shape), np.empty(shape, np.int64)
    grid_kw = shared_peak_kw(steps, z, start, price)
    mode, penalties, column = steps.mode, steps.penalty, steps.column
    for i in range(count):
        t, n, dearer = start + i, 0, price[i, sold] - price[i, grid]
        if kw_per_unit[t, sold] > 0:
            if mode[t, METER]:
                penalty = penalties[t, METER] = max(dearer, penalties[t, METER])
                if mode[t, METER] > 0:
                    price[i, grid] += penalty
                    price[i, overflow] += penalty
                else:
                    price[i, sold] -= penalty
            if mode[t, METER] or dearer < 1e-9:  # a tie must not buy and sell at once
                price[i, sold] = min(price[i, sold], price[i, grid])
        for m in range(len(called)):
            j = called[m]
            if j < overflow and kw_per_unit[t, j] == 0:
                continue
            k, asked, kw = n, price[i, j], grid_kw[i] if j == grid else np.inf
            if j < grid:
                kw = kw_per_unit[t, j] * z[column[j]]
            while k > 0 and prices[i, k - 1] > asked:
                prices[i, k], kws[i, k] = prices[i, k - 1], kws[i, k - 1]
                flows[i, k], k = flows[i, k - 1], k - 1
            prices[i, k], kws[i, k], flows[i, k], n = asked, kw, j, n + 1
        counts[i] = n
    offers = Offers(prices, kws, flows, counts)
    _hold_battery(steps, store, start, price, offers)
    return offers


@compiled
def step_pieces(
    steps: Steps, store: Store, z: Floats, start: int, price: Floats, offers: Offers, convex: bool
) -> Pieces:
    """Each step's cost, from discharging all it can to charging; if asked, its convex envelope."""
    count, width = price.shape
    most, power_kw, bus, sold = (
        2 * offers.kw.shape[1],
        z[store.power_column],
        steps.bus,
        width + SOLD,
    )
    slopes, widths = np.empty((count, most)), np.empty((count, most))
    numbers, drawn_kwh, edges = np.empty(count, np.int64), np.empty(count), np.empty(most)
    drain, gain = steps.hours / store.efficiency_out, steps.hours * store.efficiency_in
    exports, barred = bus[DISCHARGE] == EXPORTABLE, bus[CHARGE] == GENERATED
    dearer = 1 / store.efficiency_in
    prices, kws, flows, counts = offers.price, offers.kw, offers.flow, offers.number
    kw_per_unit, load_kw = steps.kw_per_unit, steps.load_kw
    for i in range(count):
        first, second, last = -kw_per_unit[start + i, sold], 0.0, -load_kw[start + i]
        low, n, seen = max(last + (first if exports else 0.0), -power_kw), 0, 0
        drawn_kwh[i] = -low * drain
        while seen < counts[i]:  # what each bus has to spare, as the price rises
            joins, kw = bus[flows[i, seen]], kws[i, seen]
            first += kw if joins == EXPORTABLE else 0.0
            second += kw if joins == GENERATED else 0.0
            last += kw if joins > GENERATED else 0.0
            own = max(first, 0.0) + second
            high = min(first + min(second + last, 0.0) if exports else own + last, 0.0)
            if high > low:
                worth = prices[i, seen] - price[i, width + DISCHARGE]
                slopes[i, n], widths[i, n] = worth * store.efficiency_out, (high - low) * drain
                low, n = high, n + 1
            edges[seen], seen = min(own + (min(last, 0.0) if barred else last), power_kw), seen + 1
            if low == 0 and edges[seen - 1] == power_kw:
                break
        low = 0.0
        for k in range(seen):
            if edges[k] > low:
                slope = (prices[i, k] + price[i, width + CHARGE]) * dearer
                kwh, low = (edges[k] - low) * gain, edges[k]
                while convex and n > 0 and slopes[i, n - 1] > slope:
                    n -= 1
                    kwh += widths[i, n]
                    slope += (slopes[i, n] - slope) * widths[i, n] / kwh
                slopes[i, n], widths[i, n], n = slope, kwh, n + 1
        numbers[i] = n
    return Pieces(slopes, widths, numbers, drawn_kwh)


@compiled
def clear(
    steps: Steps,
    store: Store,
    z: Floats,
    start: int,
    price: Floats,
    offers: Offers,
    worths: Floats,
    gradient: Floats,
) -> tuple[float, Floats]:
    """Clear each step with the battery bidding its worth. The prices on the buses give the steps'
    part of the cut: add it to `gradient`. Returns its constant, and what a kWh more of `GRID`
    would save in each step."""
    width, hours, bus, power_kw = price.shape[1], steps.hours, steps.bus, z[store.power_column]
    sold, grid, cheaper = width + SOLD, width + GRID, 1 / store.efficiency_out
    charges_on, discharges_on, kw_per_unit = bus[CHARGE], bus[DISCHARGE], steps.kw_per_unit
    constant, per_kw, per_size, savings = 0.0, 0.0, np.zeros(sold), np.empty(len(worths))
    prices, kws, flows, counts = offers.price, offers.kw, offers.flow, offers.number
    load_kw, column, grid_column = steps.load_kw, steps.column, steps.grid_column
    for i, worth in enumerate(worths):
        t, k, open_buses = start + i, 0, 3
        bid = next_bid = worth * store.efficiency_in - price[i, width + CHARGE]
        ask = next_ask = worth * cheaper + price[i, width + DISCHARGE]
        first, second = -kw_per_unit[t, sold], -power_kw if charges_on == GENERATED else 0.0
        last = -load_kw[t] - (0.0 if charges_on == GENERATED else power_kw)
        taken_kw = load_kw[t] + (kw_per_unit[t, sold] if discharges_on == EXPORTABLE else 0.0)
        on_first = on_second = on_last = 0.0
        last += 1e-11 * (
            load_kw[t] + power_kw
        )  # or rounding would call an offer that gives nothing
        while open_buses:
            asked = prices[i, k] if k < counts[i] else np.inf
            if asked <= min(next_bid, next_ask):
                joins, kw, k = bus[flows[i, k]], kws[i, k], k + 1
            elif next_bid <= next_ask:
                asked, joins, kw, next_bid = bid, charges_on, power_kw, np.inf
            else:
                asked, joins, kw, next_ask = ask, discharges_on, min(power_kw, taken_kw), np.inf
            first += kw if joins == EXPORTABLE else 0.0
            second += kw if joins == GENERATED else 0.0
            last += kw if joins > GENERATED else 0.0
            own = max(first, 0.0) + second
            if open_buses == 3 and not max(own, 0.0) + last < 0:
                on_last, open_buses = asked, 2
            if open_buses == 2 and not own < 0:
                on_second, open_buses = asked, 1
            if open_buses == 1 and not first < 0:
                on_first, open_buses = asked, 0
        constant += on_last * load_kw[t]
        constant -= kw_per_unit[t, sold] * max(price[i, sold] - on_first, 0.0)
        charging = min((on_second if charges_on == GENERATED else on_last) - bid, 0.0)
        discharging = min(ask - (on_first if discharges_on == EXPORTABLE else on_last), 0.0)
        if taken_kw < power_kw:
            per_kw, constant = per_kw + charging, constant + discharging * taken_kw
        else:
            per_kw += min(charging, discharging)
        for j in range(sold):
            saving = max((on_first if bus[j] == EXPORTABLE else on_second) - price[i, j], 0.0)
            per_size[j] += saving * kw_per_unit[t, j]
        savings[i] = max(on_last - price[i, grid], 0.0)
        gradient[at(grid_column[t])] -= hours * savings[i] * kw_per_unit[t, grid]
    for j in range(sold):
        gradient[column[j]] -= hours * per_size[j]
    gradient[store.power_column] += hours * per_kw
    return hours * constant, savings


@compiled
def price_peaks(
    steps: Steps, start: int, price: Floats, offers: Offers, savings: Floats, gradient: Floats
) -> None:
    """A span's steps have one multiplier on their peak. Add it to their price, in place of the
    limit on `GRID`, and its part of the cut to `gradient`."""
    grid, span = price.shape[1] + GRID, steps.span
    for i in range(len(price)):
        t, usd = start + i, 0.0
        if not (steps.connected[t] and steps.kw_per_unit[t, grid]):
            continue
        for k in range(i - i % span, i - i % span + span):
            usd = max(usd, savings[k])
        gradient[steps.grid_column[t]] -= steps.hours * usd * steps.kw_per_unit[t, grid]
        price[i, grid] += usd
        k = 0
        while offers.flow[i, k] != grid:
            k += 1
        while k + 1 < offers.number[i] and offers.price[i, k + 1] < price[i, grid]:
            offers.price[i, k], offers.kw[i, k] = offers.price[i, k + 1], offers.kw[i, k + 1]
            offers.flow[i, k], k = offers.flow[i, k + 1], k + 1
        offers.price[i, k], offers.kw[i, k], offers.flow[i, k] = price[i, grid], np.inf, grid


@compiled
def draw(
    steps: Steps, store: Store, start: int, offers: Offers, change_kwh: Floats, first_kw: Floats
) -> Floats:
    """Each step's flows, with the offers called in merit order while the battery gains
    `change_kwh`. If `first_kw` has rows, those flows are called before all others."""
    width, bus = steps.price.shape[1], steps.bus
    flows, sold = np.zeros((len(change_kwh), width)), width + SOLD
    per_gain, per_loss = 1 / (steps.hours * store.efficiency_in), store.efficiency_out / steps.hours
    for i, kwh in enumerate(change_kwh):
        charge = flows[i, width + CHARGE] = max(kwh, 0.0) * per_gain
        discharge = flows[i, width + DISCHARGE] = max(-kwh, 0.0) * per_loss
        most_sold = first = steps.kw_per_unit[start + i, sold]
        second = charge if bus[CHARGE] == GENERATED else 0.0
        last = steps.load_kw[start + i] + charge - second
        exported = min(discharge, first) if bus[DISCHARGE] == EXPORTABLE else 0.0
        first, last = first - exported, max(last - discharge + exported, 0.0)
        for is_rest in range(0 if len(first_kw) else 1, 2):
            for k in range(offers.number[i]):
                j = offers.flow[i, k]
                kw = offers.kw[i, k] - flows[i, j]
                if not is_rest:
                    kw = min(kw, first_kw[i, j] + (most_sold if j == sold else 0.0))
                to_first = min(kw, first) if bus[j] == EXPORTABLE else 0.0
                to_second = min(kw - to_first, second) if bus[j] <= GENERATED else 0.0
                to_last = min(kw - to_first - to_second, last)
                first, second, last = first - to_first, second - to_second, last - to_last
                flows[i, j] += to_first + to_second + to_last
        flows[i, sold] = min(flows[i, sold] - most_sold, 0.0)
    return flows
