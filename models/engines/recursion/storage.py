"""The best path of stored energy through a block of steps, and the worth of a kWh along it.

Dynamic programming over stored energy s (kWh), without a grid. With sizes, peaks and the stored
energy at both ends held in a vector `z`, the cost to date is

    V[t](s) = min over d of  V[t-1](s - d) + f[t](d),    reserve[t] <= s <= room

where f[t] (USD) comes from the step's merit order. All of these are convex and piecewise linear,
so the minimum, an infimal convolution, only merges their pieces by slope (Rockafellar, Convex
Analysis, 1970, section 5). The slopes at which "empty" and "full" cut V off give, going backward,
the worth of a stored kWh in every step. Those are Lagrange multipliers: any choice of them bounds
the cost from below, linearly in `z`, and these make the bound exact wherever f is convex.
"""

import numpy as np

from models.arrays import Floats, Ints
from models.engines.recursion.records import Blocks, Pieces, Priced, Reserve, Store, at, compiled


@compiled
def _forward(  # noqa: C901  (a call for each piece would count references, at twice the time)
    pieces: Pieces,
    reserve_kwh: Floats,
    room_kwh: float,
    opening_kwh: float,
    dearest: float,
    span: int,
) -> tuple[Floats, Floats, Floats, Floats, float]:
    """Merge each step's pieces into the cost to date, and cut off what storage cannot hold.

    Returns the slopes at which each step was cut off below and above, the stored energy at which
    each of its pieces came to lie, and the final slopes and widths with their left end.
    Within a `span` nothing is cut off, which errs low, so that its steps have one worth.
    """
    slopes, widths, numbers, most_drawn_kwh = pieces
    count = len(numbers)
    slope, width = np.empty(2 * slopes.size + 2), np.empty(2 * slopes.size + 2)
    limits, places = np.empty((count, 2)), np.empty(slopes.shape)
    head = tail = slopes.size + 1
    left = right = opening_kwh
    for i in range(count):
        left, right = left - most_drawn_kwh[i], right - most_drawn_kwh[i]
        for n in range(numbers[i]):
            new, kwh, k, place = slopes[i, n], widths[i, n], tail, right
            if head < tail and new < slope[at((head + tail) >> 1)]:  # enter from the nearer end
                k, place = head, left
                while slope[at(k)] < new:
                    slope[at(k - 1)], width[at(k - 1)] = slope[at(k)], width[at(k)]
                    k, place = k + 1, place + width[at(k)]
                if slope[at(k)] == new:
                    place, width[at(k)] = place + width[at(k)], width[at(k)] + kwh
                    for q in range(k - 1, head - 1, -1):
                        slope[at(q)], width[at(q)] = slope[at(q - 1)], width[at(q - 1)]
                else:
                    slope[at(k - 1)], width[at(k - 1)], head = new, kwh, head - 1
            else:
                while k > head and slope[at(k - 1)] > new:
                    slope[at(k)], width[at(k)] = slope[at(k - 1)], width[at(k - 1)]
                    k, place = k - 1, place - width[at(k - 1)]
                if k > head and slope[at(k - 1)] == new:
                    width[at(k - 1)] += kwh
                    for q in range(k, tail):
                        slope[at(q)], width[at(q)] = slope[at(q + 1)], width[at(q + 1)]
                else:
                    slope[at(k)], width[at(k)], tail = new, kwh, tail + 1
            places[i, n], right = place, right + kwh
        floor, ceiling, least_kwh = -dearest, dearest, min(reserve_kwh[i], room_kwh)
        if span > 1 and (i + 1) % span:
            limits[i, 0], limits[i, 1] = floor, ceiling
            continue
        while left < least_kwh and head < tail:
            floor = slope[head]
            if width[head] >= least_kwh - left:
                width[head], left = width[head] - (least_kwh - left), least_kwh
            else:
                left, head = left + width[head], head + 1
        if left < least_kwh:
            floor = dearest if least_kwh - left > 1e-9 * room_kwh else floor
            left = right = least_kwh
        while right > room_kwh and head < tail:
            ceiling = slope[tail - 1]
            if width[tail - 1] >= right - room_kwh:
                width[tail - 1], right = width[tail - 1] - (right - room_kwh), room_kwh
            else:
                right, tail = right - width[tail - 1], tail - 1
        limits[i, 0], limits[i, 1] = floor, ceiling
    return limits, places, slope[head:tail], width[head:tail], left


@compiled
def _close(
    slope: Floats, width: Floats, left_kwh: float, closing_kwh: float, least: float, most: float
) -> tuple[float, float]:
    """The stored energy to end with, and the worth of a kWh more: between `least` and `most`."""
    if closing_kwh < left_kwh and (len(slope) == 0 or slope[0] >= least):
        return left_kwh, least
    for k in range(len(slope)):
        if slope[k] >= least and closing_kwh <= left_kwh + width[k]:
            return max(closing_kwh, left_kwh), slope[k] if closing_kwh >= left_kwh else least
        left_kwh += width[k]
    return left_kwh, most if closing_kwh > left_kwh else least


@compiled
def _backward(
    limits: Floats, reserve: Reserve, z: Floats, start: int, worth: float, gradient: Floats
) -> tuple[Floats, float, float]:
    """The worth of a stored kWh in each step and of a kWh more of room, and the reserve's part of
    the cut: its constant, and its gradient, which is added to `gradient`."""
    worths, constant, per_kwh = np.empty(len(limits)), 0.0, 0.0
    for i in range(len(limits) - 1, -1, -1):
        t, later = start + i, worth
        worth = worths[i] = min(max(worth, limits[i, 0]), limits[i, 1])
        per_kwh += min(worth - later, 0.0)
        if worth > later and reserve.kwh[t] > 0:
            constant += (worth - later) * reserve.kwh[t]
            for k in range(len(reserve.columns)):
                change = (worth - later) * reserve.gradient[t, k]
                gradient[reserve.columns[k]] += change
                constant -= change * z[reserve.columns[k]]
    return worths, per_kwh, constant


@compiled
def _trace(pieces: Pieces, places: Floats, end_kwh: float, stored_kwh: Floats) -> Floats:
    """Fill in the best path to `end_kwh`, and return what each step gains on it."""
    change_kwh = np.empty(len(places))
    for i in range(len(places) - 1, -1, -1):
        change = -pieces.drawn_kwh[i]
        for n in range(pieces.number[i]):
            change += min(max(end_kwh - places[i, n], 0.0), pieces.width_kwh[i, n])
        stored_kwh[i], change_kwh[i] = end_kwh, change
        end_kwh -= change
    return change_kwh


@compiled
def run_block(
    pieces: Pieces,
    store: Store,
    reserve: Reserve,
    blocks: Blocks,
    b: int,
    span: int,
    z: Floats,
    gradient: Floats,
    stored_kwh: Floats,
) -> tuple[Floats, float, Floats]:
    """The worth of a stored kWh in each step of block b, and the constant of storage's part of the
    cut, whose gradient is added to `gradient`. If `stored_kwh` has room it gets the best path, and
    the last result is what each step gains on that."""
    start, stop = blocks.start[b], blocks.stop[b]
    room_kwh = blocks.usable_fraction[b] * z[store.energy_column]
    opening_kwh = min(blocks.opening_share[b] * z[blocks.opening[b]], room_kwh)
    limits, places, slope, width, left_kwh = _forward(
        pieces, reserve.kwh[start:stop], room_kwh, opening_kwh, store.dearest, span
    )
    closing_kwh, least = z[blocks.closing[b]] - 1e-9 * room_kwh, 0.0
    if blocks.closes_exactly[b]:
        closing_kwh = max(closing_kwh, min(left_kwh, closing_kwh + 2e-9 * room_kwh))
        least = -store.dearest
    end_kwh, worth = _close(slope, width, left_kwh, closing_kwh, least, store.dearest)
    worths, per_kwh, constant = _backward(limits, reserve, z, start, worth, gradient)
    gradient[store.energy_column] += blocks.usable_fraction[b] * per_kwh
    gradient[blocks.closing[b]] += worth
    gradient[blocks.opening[b]] -= blocks.opening_share[b] * worths[0]
    change_kwh = _trace(pieces, places, end_kwh, stored_kwh) if len(stored_kwh) else stored_kwh
    return worths, constant, change_kwh


@compiled
def unpriced(blocks: Blocks, numbers: Ints, columns: int, parts: int, traced: bool) -> Priced:
    """Room for the results of the blocks with these `numbers`."""
    jobs, longest = len(numbers), 0
    for b in numbers[: jobs if traced else 0]:
        longest = max(longest, blocks.stop[b] - blocks.start[b])
    return Priced(
        np.zeros(jobs), np.zeros((jobs, columns)), np.zeros((jobs, longest)), np.zeros(parts)
    )
