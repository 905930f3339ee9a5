"""Runs the blocks at a point of the master: their cost, their cuts and their paths."""

from operator import is_

import numpy as np

from models.arrays import Floats, Ints
from models.engines.benders.tiers import TieredMonth
from models.engines.recursion import kernel, merit, one_bus
from models.engines.recursion.frame import Frame
from models.engines.recursion.market import Market, Mix, priced_shortfall
from models.engines.recursion.plant import no_reserve
from models.engines.recursion.records import Steps
from models.engines.recursion.settlement import Runs, Settlement
from models.engines.recursion.tier_prices import PricedRun, best_run


class Runner:
    """Each method that takes `rows` appends its cuts there, as rows with `row @ z >= 0`.

    A month whose only tally is its tiers is priced by itself, and all other tallies are settled
    together. `fixed_usd` is what a point costs besides, as a row over the master and a one.
    """

    def __init__(self, frame: Frame, market: Market, tiers: list[TieredMonth]) -> None:
        self.frame, self.market = frame, market
        self.keep_paths_at: Floats = np.zeros(0)
        self._kept: tuple[tuple[object, ...], Runs] | None = None
        self._on_one_bus: tuple[Steps, one_bus.OneBus | None] | None = None
        self.reserve = no_reserve(len(market.steps.load_kw))
        self._part_block, master = market.tallies.block, market.master
        self.tiers = {
            int(self._part_block[part]): (part, tiers[number])
            for part, number in enumerate(market.tallies.tally.tolist())
            if number < len(tiers) and (market.tallies.tally == number).sum() == 1
        }
        in_year = self._part_block < len(frame.month_end_columns)
        self._apart = self.tiers if len(self.tiers) == len(tiers) == in_year.sum() else {}
        self.fixed_usd = np.append(master.cost, master.offset)
        self.fixed_usd[frame.cost_columns] = 0
        for _, month in self._apart.values():
            self.fixed_usd -= month.usd

        self.settlement, settled = None, np.arange(len(self._apart), len(frame.tallies))
        self._plain = np.setdiff1d(np.arange(len(market.blocks.start)), list(self._apart))
        if len(settled):
            held = master.integer.copy()
            held[frame.compiled.columns(frame.design.installed.values())] = True
            held[frame.compiled.columns(peak.kw for peak in frame.design.charges.peaks)] = True
            self.settlement = Settlement(frame, market, settled, held)
            self.fixed_usd[:-1][self.settlement.columns] = 0
            self._plain = np.setdiff1d(self._plain, self.settlement.blocks)

    def price_shortfall(self, usd_per_kwh: float) -> None:
        self.market = priced_shortfall(self.market, usd_per_kwh)
        if self.settlement:
            self.settlement.set_price_ranges(self.market.usd_per_unit)

    def duals(self) -> Floats:
        """The latest prices on the parts that are settled together."""
        return self.settlement.duals() if self.settlement else np.zeros(len(self._part_block))

    def _by_step(self, z: Floats) -> Steps:
        """The steps with each span's peak shared out. They give a cost that can be had, where the
        cut for a peak of means may lie well below it."""
        steps = self.market.steps
        kw_per_unit, one = steps.kw_per_unit.copy(), np.full(len(steps.load_kw), self.frame.one)
        kw_per_unit[:, -1] = merit.shared_peak_kw(steps, z, 0, steps.price)
        return steps._replace(span=1, kw_per_unit=kw_per_unit, grid_column=one)

    def _one_bus(self) -> one_bus.OneBus | None:
        steps = self.market.steps
        if self._on_one_bus is None or self._on_one_bus[0] is not steps:
            self._on_one_bus = steps, one_bus.on_one_bus(steps, self.market.blocks)
        return self._on_one_bus[1]

    def run(self, numbers: Ints, duals: Floats, z: Floats, traced: bool) -> Runs:
        market = self.market
        laid = market.steps, market.store, self.reserve, market.blocks, market.tallies.parts
        if bus := self._one_bus():
            priced = one_bus.price_blocks(bus, *laid[1:-1], numbers, z, traced)
        else:
            is_traced = traced and market.steps.span == 1
            priced = kernel.price_blocks(*laid, numbers, duals, z, is_traced)
        cuts = -priced.gradient
        cuts[:, self.frame.one] -= priced.constant
        if market.steps.span > 1:
            priced = kernel.price_blocks(self._by_step(z), *laid[1:], numbers, duals, z, traced)
        usd = priced_usd = priced.constant + priced.gradient @ z
        cuts[np.arange(len(numbers)), self.frame.cost_columns[numbers]] = 1
        if duals.any():
            jobs, parts = np.nonzero(numbers[:, None] == self._part_block)
            cuts[jobs, market.tallies.column[parts]] = duals[parts]
            usd = usd - np.bincount(jobs, (duals * priced.tally)[parts], len(numbers))
        return Runs(numbers, duals, priced_usd, usd, priced.tally, priced.stored_kwh, cuts)

    def run_month(self, month: int, z: Floats, rows: list[Floats]) -> PricedRun:
        """One month by itself, with the cost of its tiers."""
        part, tiers = self.tiers.get(month, (None, None))

        def run_at(adder: float) -> PricedRun:
            duals = self.duals()
            if part is not None:
                duals[part] = adder
            runs = self.run(np.array([month]), duals, z, traced=True)
            rows.append(runs.cuts)
            kwh = 0.0 if part is None else float(runs.tally[part])
            return PricedRun(adder, float(runs.usd[0]), kwh, [(1.0, runs.path(0))])

        return best_run(tiers, z[:-2], run_at) if tiers else run_at(0.0)

    def probe_prices(self, month: int, z: Floats, rows: list[Floats]) -> None:
        """Run a month with each of its settled totals at its least and at its most price, so that
        the master cannot move the total at will under another tier."""
        market = self.market
        for part in np.flatnonzero((self._part_block == month) & (month not in self._apart)):
            tally = market.tallies.tally[part]
            for price in market.usd_per_unit[tally] if not market.is_limit[tally] else ():
                duals = self.duals()
                duals[part] = price
                rows.append(self.run(np.array([month]), duals, z, traced=False).cuts)

    def _run_plain(self, z: Floats, traced: bool) -> Runs:
        """The blocks that have no totals. Their run at `keep_paths_at` is made only once."""
        duals, given = (
            np.zeros(len(self._part_block)),
            (self.market, self.reserve, self.keep_paths_at),
        )
        if len(self.market.doubtful_blocks) or not np.array_equal(z, self.keep_paths_at):
            return self.run(self._plain, duals, z, traced)
        if self._kept is None or not all(map(is_, given, self._kept[0])):
            self._kept = given, self.run(self._plain, duals, z, traced=True)
        return self._kept[1]

    def run_all(
        self, z: Floats, rows: list[Floats], slack_usd: float, traced: bool = False
    ) -> tuple[float, dict[int, Mix]]:
        """The running cost, at most `slack_usd` too high; if `traced`, how every block runs."""

        def run_with_cuts(numbers: Ints, duals: Floats) -> Runs:
            runs = self.run(numbers, duals, z, traced=True)
            rows.append(runs.cuts)
            return runs

        usd, mixes = 0.0, dict[int, Mix]()
        if self.settlement:
            usd, mixes = self.settlement.settle(z[:-2], run_with_cuts, slack_usd)
        for month in self._apart:
            run = self.run_month(month, z, rows)
            usd, mixes[month] = usd + run.usd, run.mix
        if len(self._plain):
            runs = self._run_plain(z, traced)
            rows.append(runs.cuts)
            usd += float(runs.usd.sum())
            for index, block in enumerate(self._plain.tolist() if traced else ()):
                mixes[block] = [(1.0, runs.path(index))]
        return usd, mixes
