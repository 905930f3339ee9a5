"""Lays the tallies out as what each block adds to them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Ints
from models.engines.recursion.frame import Frame
from models.engines.recursion.plant import KernelPlant
from models.engines.recursion.records import GRID, SOLD, Parts, Steps

DEAREST_GUESS = 1e3
"""Stands for a price without end, where only its sign matters."""


@dataclass(frozen=True)
class Tallies:
    """The kernel's `parts`, ordered by block, with the `block`, `tally` and `column` of each."""

    parts: Parts
    block: Ints
    tally: Ints
    column: Ints
    heaviest: Floats
    """The most that a kWh adds to each tally, either way."""
    least_price: Floats
    """The lowest price that the tallies can leave on each flow in each step."""
    premium: Floats
    """The most by which they can leave each step's export price above that of a purchase."""


def lay_tallies(
    frame: Frame, plant: KernelPlant, steps: Steps, most_kwh: Floats, lower: Floats, upper: Floats
) -> Tallies:
    """Also narrows the master's bounds on the parts to what flows of `most_kwh` can come to."""
    edges, most_kwh = frame.edges, most_kwh.T.copy()
    least_price = steps.price.T.copy() if frame.tallies else steps.price.T
    premium = steps.price[:, SOLD] - steps.price[:, GRID]
    strips: dict[tuple[int, int], list[tuple[int, int]]] = {key: [] for key in frame.part_columns}
    weights, offset, heaviest = [np.zeros(0)], 0, np.zeros(len(frame.tallies))
    for number, tally in enumerate(frame.tallies):
        blocks = [block for block, own in strips if own == number]
        if not blocks:
            continue
        span = slice(edges[blocks[0]], edges[blocks[-1] + 1])
        firsts = edges[blocks[0] : blocks[-1] + 1] - span.start
        low, high = tally.usd_per_unit[0], min(tally.usd_per_unit[1], DEAREST_GUESS)
        spread, reach = np.zeros(span.stop - span.start), np.zeros((2, len(firsts)))
        for flow, given in plant.by_flow(tally.weights, steps.connected[tally.steps] == 0).items():
            weight = np.zeros(len(spread))
            weight[tally.steps - span.start] = given
            least_price[flow, span] += np.minimum(low * weight, high * weight)
            spread += weight * ((flow == SOLD) - (flow == GRID))
            terms = weight * most_kwh[flow, span]
            own = np.add.reduceat([np.minimum(terms, 0), np.maximum(terms, 0)], firsts, axis=1)
            reach, heaviest[number] = reach + own, max(heaviest[number], np.abs(weight).max())
            if not np.array_equal(weight, weights[-1]):
                offset += len(weights[-1])
                weights.append(weight)
            for index in np.flatnonzero(own.any(axis=0)).tolist():
                strips[blocks[0] + index, number].append((flow, offset + firsts[index]))
        premium[span] += np.maximum(low * spread, high * spread)
        columns = [frame.part_columns[block, number] for block in blocks]
        least, most = reach[:, np.subtract(blocks, blocks[0])]
        lower[columns] = np.maximum(lower[columns], least)
        upper[columns] = np.minimum(upper[columns], most)

    used = {key: own for key, own in strips.items() if own}
    flow, start = _columns([strip for own in used.values() for strip in own], 2)
    first = np.cumsum([0, *map(len, used.values())])
    block, tally_of, column = _columns([(*key, frame.part_columns[key]) for key in used], 3)
    parts = Parts(first, flow, start, np.concatenate(weights))
    return Tallies(parts, block, tally_of, column, heaviest, least_price.T, premium)


def _columns(rows: Sequence[tuple[int, ...]], width: int) -> Ints:
    return np.array(rows, dtype=np.int64).reshape(-1, width).T.copy()
