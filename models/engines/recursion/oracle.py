"""The recursion as the oracle of the cutting-plane search."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from models.arrays import Floats
from models.engines.benders import start
from models.engines.benders.master import Cuts
from models.engines.benders.search import Guide, Months
from models.engines.benders.tiers import TieredMonth
from models.engines.recursion.adequacy import broken_rows
from models.engines.recursion.market import build_market
from models.engines.recursion.modes import hold_best_modes, with_modes
from models.engines.recursion.plant import KernelPlant
from models.engines.recursion.recovery import Recovery, fit_generators
from models.engines.recursion.running import Runner
from models.engines.recursion.shared_frames import frame_for
from models.engines.recursion.standby import Standby
from models.sizing.design import Metered
from models.sizing.dispatch import Key
from models.sizing.objective import bill_factor
from models.sizing.problem import Problem
from models.sizing.solution import Solution
from models.technologies.operation import ELECTRICITY

NAME = "recursion"
AVERAGED_ROUNDS = 100
"""And one for each size and peak. Where cuts for a peak of means err low, more would only creep."""


def _as_cuts(rows: list[Floats]) -> Cuts:
    """Rows over `z`, whose last two places are a one and a zero, as rows over the master."""
    stacked = np.concatenate(rows)
    return Cuts(stacked[:, :-2], -stacked[:, -2])


class RecursionOracle:
    tie_break_usd = 0.0

    def __init__(
        self, problem: Problem, plant: KernelPlant, guess: Metered | None, every_total: bool
    ) -> None:
        self.problem, self.plant = problem, plant
        self.frame = frame = frame_for(problem, plant, guess, every_total)
        self.size_columns = {key: frame.size_column(*key) for key in problem.size_ranges}
        tiers = [
            TieredMonth.of(blocks, frame.compiled, bill_factor(problem))
            for blocks in frame.design.charges.blocks
        ]
        market = build_market(problem, plant, frame)
        self.master, self.energy_column = market.master, market.store.energy_column
        self.runner = Runner(frame, market, tiers)
        self.penalty = start.shortfall_usd_per_kwh(problem)
        self.runner.price_shortfall(self.penalty)
        self.standby = Standby(problem) if problem.standby_steps else None
        self.guide = self._guide()
        self.months: Months | None = self._months() if self.master.integer.any() else None

    def expect_recovery(self, x: Floats) -> None:
        self.runner.keep_paths_at = np.append(x, (1.0, 0.0))

    def stiffen(self) -> None:
        self.penalty *= 10
        self.runner.price_shortfall(self.penalty)

    def _guide(self) -> Guide:
        frame, problem = self.frame, self.problem
        wanted = np.full(frame.zero + 1, -1.0)
        np.maximum.at(wanted, frame.cap_columns, 0.8 * problem.year.demand_kw[ELECTRICITY])
        for key, size in start.first_sizes(problem).items():
            wanted[self.size_columns[key]] = size
        if self.plant.battery:
            wanted[frame.month_end_columns] = 0.3 * wanted[self.energy_column]
        columns = np.flatnonzero(wanted[: frame.one] >= 0)
        stride = np.full(len(columns), start.peak_kw(problem))
        is_tight = not self.master.integer[frame.carried_columns].any()  # or lost credit is paid
        out = [at for (name, _), at in self.size_columns.items() if name in problem.screened_out]
        guide = Guide(columns, wanted[columns], stride, relaxes_well=is_tight, screened_out=out)
        rounds = AVERAGED_ROUNDS + len(columns)
        return replace(guide, most_rounds=rounds) if (frame.span or 1) > 1 else guide

    @property
    def has_adequacy_rows(self) -> bool:
        """With integers held, those rows could leave the master no point at all."""
        return self.frame.span == 1 and not self.master.integer.any()

    def adequacy_rows(self, x: Floats) -> Cuts:
        market, z = self.runner.market, np.append(x, (1.0, 0.0))
        least_kw = 1e-6 * float(self.guide.stride.max(initial=1.0))
        return _as_cuts([broken_rows(market.steps, market.store, market.blocks, z, least_kw)])

    def _months(self) -> Months:
        frame, timeline = self.frame, self.problem.case.timeline
        own = [
            {frame.cost_columns[month], *frame.cap_columns[start:stop].tolist()} - {frame.zero}
            for month, (start, stop) in enumerate(pairwise(timeline.month_edges))
        ]
        for peak in frame.design.charges.peaks:
            own[timeline.month[peak.steps[0]]].add(frame.compiled.column(peak.kw))
        for (block, _), column in frame.part_columns.items():
            if block < len(own):
                own[block].add(column)
        shared = {*self.size_columns.values(), *frame.month_end_columns} - {frame.zero}
        return Months(
            [np.array(list(each)) for each in own],
            np.array(list(shared), dtype=np.int64),
            frame.carried_columns,
            self._month_cuts,
        )

    def sizes(self, x: Floats) -> dict[Key, float]:
        return {key: float(x[column]) for key, column in self.size_columns.items()}

    def _month_cuts(self, month: int, x: Floats) -> Cuts:
        z, rows = np.append(x, (1.0, 0.0)), list[Floats]()
        if self.standby:
            self._hold_reserve(z)
        self.runner.run_month(month, z, rows)
        self.runner.probe_prices(month, z, rows)
        return _as_cuts(rows)

    def _hold_reserve(self, z: Floats) -> tuple[float, Floats]:
        """Set the reserve for these sizes; return the price of falling short, and its rows."""
        assert self.standby
        columns = np.array(list(self.size_columns.values()), dtype=np.int64)
        needs = self.standby.needs(z[columns])
        self.runner.reserve = needs.reserve(columns, len(self.runner.reserve.kwh))
        rows = np.zeros((len(needs.short), len(z)))
        rows[:, columns] = -self.penalty * needs.short_gradient
        rows[:, self.frame.one] = -self.penalty * (needs.short - needs.short_gradient @ z[columns])
        rows[:, self.frame.cost_columns[-1]] = 1
        return self.penalty * max(float(needs.short.max()), 0.0), rows

    def evaluate(self, x: Floats, slack_usd: float) -> tuple[float, Cuts]:
        z, rows = np.append(x, (1.0, 0.0)), []
        usd = float(self.runner.fixed_usd @ z[:-1])
        if self.standby:
            short_usd, short_rows = self._hold_reserve(z)
            usd += short_usd
            rows.append(short_rows)
        usd += self.runner.run_all(z, rows, slack_usd)[0]
        return usd, _as_cuts(rows)

    @property
    def modes(self) -> Floats:
        """See `Steps`."""
        return self.runner.market.steps.mode

    @modes.setter
    def modes(self, modes: Floats) -> None:
        self.runner.market = with_modes(self.runner.market, modes)

    def hold_modes(self, x: Floats, slack_usd: float) -> float:
        """Take the modes that suit `x`, and return what they save there."""
        z = np.append(x, (1.0, 0.0))
        if self.standby:
            self._hold_reserve(z)
        return hold_best_modes(self.runner, z, slack_usd)

    def _design(self, x: Floats, sizes: Mapping[Key, float], slack_usd: float) -> Solution:
        problem, frame, energy = self.problem, self.frame, self.energy_column
        z = np.append(x, (1.0, 0.0))
        z[list(self.size_columns.values())] = list(sizes.values())
        if self.plant.battery and x[energy] > 0:
            z[frame.month_end_columns] *= z[energy] / x[energy]
        if self.standby:
            self._hold_reserve(z)
        mixes = self.runner.run_all(z, [], slack_usd, traced=True)[1]
        recovery, months = (
            Recovery(problem, self.plant, self.runner.market, z),
            len(frame.month_end_columns),
        )
        dispatches = [recovery.dispatch(problem.year, range(months), mixes)] + [
            recovery.dispatch(period, range(block, block + 1), mixes)
            for block, period in enumerate(problem.periods[1:], start=months)
        ]
        return Solution(*fit_generators(problem, sizes, dispatches), engine=NAME)

    def recover(self, x: Floats, aim: Floats, gap: float, slack_usd: float) -> Iterator[Solution]:
        for sizes in start.nearby_sizes(self.problem, self.sizes(x), self.sizes(aim), gap):
            design = self._design(x, sizes, slack_usd / 50)
            if self.standby is None or self.standby.holds(design):
                yield design
