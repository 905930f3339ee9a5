"""Turns the blocks' paths of stored energy into one feasible dispatch."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats
from models.engines.recursion import kernel, merit
from models.engines.recursion.market import Market, Mix, Path
from models.engines.recursion.plant import KernelPlant
from models.engines.recursion.records import CHARGE, DISCHARGE, GRID, OVERFLOW, SOLD
from models.engines.recursion.walk import follow
from models.sizing.dispatch import EXPORT, IMPORT, UNSERVED, Dispatch, Key
from models.sizing.objective import capacity_curve
from models.sizing.problem import Problem
from models.technologies.generator import Generator
from models.technologies.operation import OperatingPeriod

MOST_LAPS = 6


@dataclass(frozen=True)
class Recovery:
    problem: Problem
    plant: KernelPlant
    market: Market
    z: Floats

    def _path(
        self, period: OperatingPeriod, first: int, wanted_kwh: Floats
    ) -> tuple[Floats, Floats]:
        """Follow the wanted path; a year that must close on itself is lapped until it does."""
        market, battery, finance = self.market, self.plant.battery, self.problem.settings.finance
        fraction = (
            battery.opening_fraction(period, finance)
            if battery and period.role != "sudden"
            else 0.0
        )
        energy_kwh = float(self.z[market.store.energy_column])
        room_kwh = market.blocks.usable_fraction[first] * energy_kwh
        laid = market.steps, market.store, self.z, market.blocks.start[first], wanted_kwh
        if fraction is not None:
            return follow(*laid, fraction * energy_kwh, room_kwh)
        opening_kwh = min(max(wanted_kwh[-1], 0.0), room_kwh)
        for _ in range(MOST_LAPS):
            stored_kwh, change_kwh = follow(*laid, opening_kwh, room_kwh)
            if abs(stored_kwh[-1] - opening_kwh) <= 1e-12 * energy_kwh:
                break
            opening_kwh = stored_kwh[-1]
        return stored_kwh, change_kwh

    def _flows(self, block: int, mix: Mix, change_kwh: Floats) -> Floats:
        """The mix of the paths' own flows, as far as it fits the battery's `change_kwh`."""
        steps, store, blocks = self.market.steps, self.market.store, self.market.blocks
        start, none = blocks.start[block], steps.price[:0]

        def drawn(path: Path, change_kwh: Floats, first_kw: Floats) -> Floats:
            price = kernel.block_prices(steps, blocks, self.market.tallies.parts, block, path.duals)
            offers = merit.merit_orders(steps, store, self.z, start, price)
            return merit.draw(steps, store, start, offers, change_kwh, first_kw)

        if len(mix) == 1:
            return drawn(mix[0][1], change_kwh, none)
        opening_kwh = blocks.opening_share[block] * self.z[blocks.opening[block]]
        mixed_kw = np.zeros((len(change_kwh), steps.price.shape[1]))
        for share, path in mix:
            own_kwh = np.diff(path.stored_kwh[: len(change_kwh)], prepend=opening_kwh)
            mixed_kw += share * drawn(path, own_kwh, none)
        return drawn(mix[0][1], change_kwh, mixed_kw)

    def dispatch(
        self, period: OperatingPeriod, blocks: range, mixes: Mapping[int, Mix]
    ) -> dict[Key, Floats]:
        """The flows of a period that is made of `blocks`."""
        lengths, plant = (self.market.blocks.stop - self.market.blocks.start)[blocks], self.plant
        wanted_kwh = [
            np.sum([share * path.stored_kwh[:length] for share, path in mixes[block]], axis=0)
            for block, length in zip(blocks, lengths, strict=True)
        ]
        stored_kwh, change_kwh = self._path(period, blocks[0], np.concatenate(wanted_kwh))
        changes = zip(blocks, np.split(change_kwh, np.cumsum(lengths)[:-1]), strict=True)
        kw = np.concatenate([self._flows(b, mixes[b], kwh) for b, kwh in changes]).T.copy()
        outside_kw, sold_kw = kw[GRID] + kw[OVERFLOW], np.abs(kw[SOLD])
        netted_kw = np.minimum(outside_kw, sold_kw) * self.market.has_one_meter
        flows = {
            IMPORT: outside_kw * ~period.islanded - netted_kw,
            EXPORT: sold_kw - netted_kw,
            UNSERVED: outside_kw * period.islanded,
        }
        flows |= {(each.name, "output_kw"): kw[j] for j, each in enumerate(plant.producers)}
        if plant.battery:
            flows[plant.battery.name, "charge_kw"] = kw[CHARGE]
            flows[plant.battery.name, "discharge_kw"] = kw[DISCHARGE]
            flows[plant.battery.name, "usable_kwh"] = stored_kwh
        return flows


def fit_generators(
    problem: Problem, sizes: Mapping[Key, float], dispatches: Sequence[dict[Key, Floats]]
) -> tuple[dict[Key, float], tuple[Dispatch, ...]]:
    """Size each freely sized generator to its highest output, after it takes up any shortfall."""
    fitted = dict(sizes)
    for each in problem.technologies if not problem.standby_steps else ():
        key, output = (each.name, "kw"), (each.name, "output_kw")
        least_kw, most_kw = problem.size_ranges[key]
        if not isinstance(each, Generator) or each.unit_kw or sizes[key] == least_kw:
            continue
        curve = capacity_curve(problem, each, each.ratings()[0])
        if each.full_load_hours(problem.year) is not None or min(s for *_, s in curve.pieces()) < 0:
            continue
        for period, flows in zip(problem.periods, dispatches, strict=True):
            taken_kw = np.minimum(flows[UNSERVED] * ~period.may_shed, most_kw - flows[output])
            flows[output], flows[UNSERVED] = flows[output] + taken_kw, flows[UNSERVED] - taken_kw
        fitted[key] = max(least_kw, *(float(flows[output].max()) for flows in dispatches))
    return fitted, tuple(dispatches)
