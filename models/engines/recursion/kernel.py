"""The least running cost of blocks of steps with one battery, their cuts and their totals.

`merit` gives each step's cost, and `storage` joins the steps. All three use plain loops, because
array expressions double the time that it takes to compile.
"""

from collections.abc import Callable

import numpy as np
from numba import njit

from models.arrays import Floats, Ints
from models.compiling import digest_of
from models.engines.recursion import merit, records, storage
from models.engines.recursion.merit import clear, draw, merit_orders, price_peaks, step_pieces
from models.engines.recursion.records import Blocks, Parts, Priced, Reserve, Steps, Store, compiled
from models.engines.recursion.storage import run_block, unpriced


@compiled
def block_prices(steps: Steps, blocks: Blocks, parts: Parts, b: int, duals: Floats) -> Floats:
    """The prices of block b's flows, with `duals` on its parts."""
    price = steps.price[blocks.start[b] : blocks.stop[b]].copy()
    first, last = blocks.first_part[b], blocks.first_part[b + 1]
    added = np.zeros((price.shape[1], len(price) if last > first else 0))
    for p in range(first, last):
        for k in range(parts.first[p], parts.first[p + 1] if duals[p] else 0):
            dual, row, weight = duals[p], added[parts.flow[k]], parts.weight[parts.start[k] :]
            for i in range(len(row)):
                row[i] += dual * weight[i]
    for i in range(added.shape[1]):
        for j in range(len(added)):
            price[i, j] += added[j, i]
    return price


@njit(cache=True, fastmath=True)
def _count(
    parts: Parts, first: int, last: int, flows_kw: Floats, hours: float, tally: Floats
) -> None:
    by_flow = flows_kw.T.copy()
    for p in range(first, last):
        for k in range(parts.first[p], parts.first[p + 1]):
            kw, row, weight = 0.0, by_flow[parts.flow[k]], parts.weight[parts.start[k] :]
            for i in range(len(row)):
                kw += row[i] * weight[i]
            tally[p] += hours * kw


def _entry(sources: str) -> Callable[..., Priced]:
    @compiled
    def price_blocks(
        steps: Steps,
        store: Store,
        reserve: Reserve,
        blocks: Blocks,
        parts: Parts,
        numbers: Ints,
        duals: Floats,
        z: Floats,
        traced: bool,
    ) -> Priced:
        """Solve the blocks with these `numbers` at `z`. With a span, only the cuts are of use."""
        assert sources
        is_convex = len(numbers) > 0  # a literal True would compile `step_pieces` twice
        found = unpriced(blocks, numbers, len(z), len(duals), traced)
        for job, b in enumerate(numbers):
            start, stop, gradient = blocks.start[b], blocks.stop[b], found.gradient[job]
            price = block_prices(steps, blocks, parts, b, duals)
            offers = merit_orders(steps, store, z, start, price)
            pieces = step_pieces(steps, store, z, start, price, offers, is_convex)
            span = steps.span if steps.connected[start:stop].any() else 1
            worths, held, change_kwh = run_block(
                pieces, store, reserve, blocks, b, span, z, gradient, found.stored_kwh[job]
            )
            if steps.span > 1:
                savings = clear(steps, store, z, start, price, offers, worths, np.zeros(len(z)))[1]
                price_peaks(steps, start, price, offers, savings, gradient)
            cleared = clear(steps, store, z, start, price, offers, worths, gradient)[0]
            found.constant[job] = held + cleared
            first, last = blocks.first_part[b], blocks.first_part[b + 1]
            if traced and last > first:
                flows_kw = draw(steps, store, start, offers, change_kwh, price[:0])
                _count(parts, first, last, flows_kw, steps.hours, found.tally)
        return found

    return price_blocks


price_blocks = _entry(digest_of(records, merit, storage))
