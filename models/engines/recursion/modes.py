"""Chooses which way each step runs, where it would pay to run both ways at once.

With export dearer than import, a step costs min(buy * x, sell * x) for a net import of x kW. Where
power has a price below zero, a battery would earn by losing it. Holding each such step's mode makes
its cost convex, exact for a dispatch that keeps to the mode, and too high for any other.
"""

from dataclasses import replace

import numpy as np

from models.arrays import Floats
from models.engines.recursion import kernel, merit
from models.engines.recursion.market import Market
from models.engines.recursion.records import GRID, METER, SOLD, Pieces
from models.engines.recursion.running import Runner
from models.engines.recursion.walk import best_changes, costs_usd

LEVELS_PER_STEP = 5
"""How many levels of the grid a step at full power should cross."""
LEAST_LEVELS, MOST_LEVELS = 17, 81


class _Block:
    """A block's true cost at `z`: the lesser of that when importing and that when exporting."""

    def __init__(self, runner: Runner, number: int, duals: Floats, z: Floats) -> None:
        market, blocks, store = runner.market, runner.market.blocks, runner.market.store
        start, stop = blocks.start[number], blocks.stop[number]
        self.steps, self._market, self._z = slice(start, stop), market, z
        price = kernel.block_prices(market.steps, blocks, market.tallies.parts, number, duals)
        is_dear = (price[:, SOLD] > price[:, GRID]) | (market.steps.penalty[self.steps, METER] > 0)
        sells = market.steps.kw_per_unit[self.steps, -2] > 0
        self._is_dear = is_dear & sells & market.has_one_meter
        steps = market.steps._replace(mode=np.zeros((stop, 2)))
        ways, first_usd = list[Pieces](), []
        for mode in (-1.0, 1.0) if self._is_dear.any() else (0.0,):
            steps.mode[self.steps, METER], own = mode, price.copy()
            offers = merit.merit_orders(steps, store, z, start, own)
            ways.append(merit.step_pieces(steps, store, z, start, own, offers, False))
            flows = merit.draw(steps, store, start, offers, -ways[-1].drawn_kwh, own[:0])
            first_usd.append(steps.hours * np.einsum("ij,ij->i", flows, own))
        self._ways, self._first_usd = (ways[0], ways[-1]), np.array([first_usd[0], first_usd[-1]])
        self._room_kwh = blocks.usable_fraction[number] * z[store.energy_column]
        opening_kwh = blocks.opening_share[number] * z[blocks.opening[number]]
        self.opening_kwh = min(opening_kwh, self._room_kwh)
        self._least_kwh = runner.reserve.kwh[self.steps].copy()
        self._least_kwh[-1] = max(self._least_kwh[-1], z[blocks.closing[number]])

    def best_changes_kwh(self) -> Floats:
        store, room_kwh = self._market.store, self._room_kwh
        step_kwh = self._market.steps.hours * self._z[store.power_column]
        if min(step_kwh, room_kwh) < 1e-9:
            return np.zeros(len(self._least_kwh))
        levels = int(np.clip(LEVELS_PER_STEP * room_kwh / step_kwh, LEAST_LEVELS, MOST_LEVELS))
        costs = self._ways, self._first_usd, self._is_dear
        least_kwh = np.minimum(self._least_kwh, room_kwh)
        return best_changes(*costs, least_kwh, self.opening_kwh, room_kwh, levels, store.dearest)

    def modes(self, change_kwh: Floats) -> Floats:
        """The meter's and the battery's. A step that could have either exports if it has spare."""
        steps, pairs = self._market.steps, zip(self._ways, self._first_usd, strict=True)
        importing, exporting = (costs_usd(way, usd, change_kwh) for way, usd in pairs)
        made_kw = steps.kw_per_unit[self.steps, :-2] @ self._z[steps.column[:-1]]
        has_spare, noise = made_kw > steps.load_kw[self.steps], 1e-9 * (1 + np.abs(importing))
        exports = exporting < importing + np.where(has_spare, noise, -noise)
        charges = change_kwh > np.where(has_spare, -1e-9, 1e-9) * (1 + self._room_kwh)
        return np.where(np.column_stack([exports, charges]), 1.0, -1.0)


def with_modes(market: Market, modes: Floats) -> Market:
    modes = modes * (market.has_one_meter, True)
    return replace(market, steps=market.steps._replace(mode=modes))


def hold_best_modes(runner: Runner, z: Floats, slack_usd: float) -> float:
    """Give each block the modes of its present path, or those of a search if they cost less.

    Returns by how much that lowers the cost at `z`. The search sees totals only at their present
    prices, which overstates what it gains once a bank is full, so that is then settled anew.
    """
    market, (settled_usd, mixes) = runner.market, runner.run_all(z, [], slack_usd / 4, traced=True)
    numbers, duals, part_block = market.doubtful_blocks, runner.duals(), market.tallies.block
    kept, searched, spans, before_usd = market.steps.mode.copy(), market.steps.mode.copy(), [], 0.0
    for number in numbers.tolist():
        path = max(mixes[number], key=lambda each: each[0])[1]
        duals[part_block == number] = path.duals[part_block == number]
        block = _Block(runner, number, duals, z)
        stored_kwh = path.stored_kwh[: block.steps.stop - block.steps.start]
        kept[block.steps] = block.modes(np.diff(stored_kwh, prepend=block.opening_kwh))
        searched[block.steps] = block.modes(block.best_changes_kwh())
        spans.append(block.steps)
        before_usd += path.priced_usd
    usd = []
    for modes in (kept, searched):
        runner.market = with_modes(market, modes)
        usd.append(runner.run(numbers, duals, z, traced=False).priced_usd)
    for span, is_better in zip(spans, usd[1] < usd[0], strict=True):
        if is_better:
            kept[span] = searched[span]
    runner.market = with_modes(market, kept)
    if not duals.any():
        return before_usd - float(np.minimum(*usd).sum())
    gain_usd = settled_usd - runner.run_all(z, [], slack_usd / 4)[0]
    if gain_usd < -slack_usd and market.steps.mode.any():
        runner.market = market
        return 0.0
    return gain_usd
