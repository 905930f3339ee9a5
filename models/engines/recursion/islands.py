"""Whether equipment of given sizes gets through an outage, by the best dispatch for that outage."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from models.arrays import Floats, Ints
from models.engines.recursion import kernel, merit
from models.engines.recursion.plant import NO_PARTS, KernelPlant, no_reserve
from models.engines.recursion.records import OVERFLOW, Blocks, Priced, Steps, Store
from models.engines.recursion.walk import follow
from models.sizing.dispatch import Key, Weights
from models.sizing.problem import Problem
from models.technologies.operation import ELECTRICITY, OperatingPeriod


@dataclass(frozen=True)
class IslandDispatch:
    """A period cut off from the grid, where a kWh not served costs `penalty` and flows `prices`.

    Its `z` is the sizes in the order of `problem.size_ranges`, a zero, then the opening charge.
    """

    steps: Steps
    store: Store
    usable_fraction: float
    keys: tuple[Key, ...]

    @staticmethod
    def of(
        problem: Problem,
        plant: KernelPlant,
        period: OperatingPeriod,
        prices: Weights,
        penalty: float,
    ) -> "IslandDispatch":
        keys = tuple(problem.size_ranges)
        columns, zero = {key: index for index, key in enumerate(keys)}, len(keys)
        steps = plant.steps(period, prices, columns, one=zero)  # no load may go unserved
        steps.price[:, OVERFLOW] = penalty
        store = plant.store(columns, zero)
        store = store._replace(dearest=2 * penalty / store.efficiency_in)
        return IslandDispatch(steps, store, plant.usable_fraction(problem, period), keys)

    def vector(self, sizes: Mapping[Key, float]) -> Floats:
        """`z` with a full battery."""
        z = np.array([*(sizes[key] for key in self.keys), 0.0, 0.0])
        z[-1] = self.usable_fraction * z[self.store.energy_column]
        return z

    def _price(self, z: Floats, starts: Ints, length: int, shares: Floats) -> Priced:
        """Outages that each open with their share of `z[-1]`; a single one is traced."""
        count = len(starts)
        opening, zero = (np.full(count, len(z) - back) for back in (1, 2))
        usable, no_parts = np.full(count, self.usable_fraction), np.zeros(count + 1, dtype=np.int64)
        blocks = Blocks(
            starts, starts + length, opening, shares, zero, starts < 0, usable, no_parts
        )
        laid = self.steps, self.store, no_reserve(len(self.steps.load_kw)), blocks, NO_PARTS
        return kernel.price_blocks(*laid, np.arange(count), np.zeros(0), z, count == 1)

    def price_every_start(
        self, sizes: Floats, openings_kwh: Floats, length: int
    ) -> tuple[Floats, Floats]:
        """The cost of an outage from each step, and its gradient in `z`."""
        z, shares = np.append(sizes, (0.0, 1.0)), np.maximum(openings_kwh, 1e-12)
        priced = self._price(z, np.arange(len(openings_kwh)), length, shares)
        costs = priced.constant + priced.gradient @ z
        priced.gradient[:, -1] /= shares
        return costs, priced.gradient

    def short_kw(self, z: Floats, start: int, stop: int) -> Floats:
        """The load that goes unserved in each step."""
        wanted_kwh = self._price(z, np.array([start]), stop - start, np.ones(1)).stored_kwh[0]
        steps, store = self.steps, self.store
        change_kwh = follow(steps, store, z, start, wanted_kwh, z[-1], z[-1])[1]
        offers = merit.merit_orders(steps, store, z, start, steps.price[start:stop].copy())
        return merit.draw(steps, store, start, offers, change_kwh, steps.price[:0])[:, OVERFLOW]


def outage_of(period: OperatingPeriod) -> OperatingPeriod:
    """The islanded steps of a period, in the order in which they happen."""
    starts = np.flatnonzero(period.islanded & ~np.roll(period.islanded, 1))
    order = np.roll(np.arange(len(period)), -int(starts[0]) if len(starts) else 0)
    order = order[period.islanded[order]]
    return replace(
        period,
        steps=period.steps[order],
        islanded=period.islanded[order],
        demand_kw={ELECTRICITY: (period.demand_kw[ELECTRICITY] * ~period.may_shed)[order]},
        output_kw_per_kw={name: kw[order] for name, kw in period.output_kw_per_kw.items()},
        may_shed=period.may_shed[order],
    )
