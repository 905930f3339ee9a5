"""Lays a problem's equipment and prices out as the kernel's arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from models.arrays import Flags, Floats
from models.engines.recursion.records import (
    CHARGE,
    DISCHARGE,
    EXPORTABLE,
    GENERATED,
    GRID,
    OUTSIDE,
    OVERFLOW,
    SOLD,
    Parts,
    Reserve,
    Steps,
    Store,
)
from models.sizing.dispatch import EXPORT, IMPORT, UNSERVED, Key, Weights
from models.sizing.problem import Problem
from models.sizing.solution import Unsuited
from models.technologies.base import Technology
from models.technologies.battery import Battery
from models.technologies.generator import Generator
from models.technologies.operation import ELECTRICITY, OperatingPeriod
from models.technologies.weather_driven import WeatherDriven

_NONE = np.zeros(0, dtype=np.int64)
NO_PARTS = Parts(np.zeros(1, dtype=np.int64), _NONE, _NONE, np.zeros(0))


def _objection(technology: Technology) -> str | None:
    if isinstance(technology, Generator) and technology.is_committed:
        return "has a minimum output or a part-load penalty"
    if technology.carriers != {ELECTRICITY}:
        return "serves heating or cooling"
    is_producer = isinstance(technology, WeatherDriven | Generator) and len(technology.flows()) == 1
    return None if is_producer or isinstance(technology, Battery) else "has rules of its own"


def can_run(technology: Technology) -> bool:
    return _objection(technology) is None


@dataclass(frozen=True)
class KernelPlant:
    """Equipment that the kernel can run: any number of simple producers, and one battery."""

    producers: tuple[WeatherDriven | Generator, ...]
    battery: Battery | None

    @staticmethod
    def of(problem: Problem) -> "KernelPlant":
        """Raises `Unsuited` if the kernel cannot run the problem's equipment."""
        every = problem.technologies
        for each in every:
            if objection := _objection(each):
                raise Unsuited(f"{each.name} {objection}")
        producers = [each for each in every if isinstance(each, WeatherDriven | Generator)]
        batteries = [each for each in every if isinstance(each, Battery)]
        if len(batteries) > 1:
            raise Unsuited("there is more than one battery")
        return KernelPlant(tuple(producers), batteries[0] if batteries else None)

    def by_flow(self, weights: Weights, islanded: Flags) -> dict[int, Floats]:
        """Weights on the flows of a dispatch as weights on the kernel's, unless they are zero."""
        keys = {j: (each.name, "output_kw") for j, each in enumerate(self.producers)}
        if battery := self.battery:
            keys |= {CHARGE: (battery.name, "charge_kw"), DISCHARGE: (battery.name, "discharge_kw")}
        laid = {flow: weights.get(key, 0.0) for flow, key in keys.items()}
        laid[SOLD] = -weights.get(EXPORT, 0.0)
        outside = np.where(islanded, weights.get(UNSERVED, 0.0), weights.get(IMPORT, 0.0))
        laid[GRID] = laid[OVERFLOW] = outside
        return {
            flow: np.broadcast_to(w, len(islanded))
            for flow, w in laid.items()
            if (w.any() if isinstance(w, np.ndarray) else w)
        }

    def on_flows(self, weights: Weights, islanded: Flags) -> Floats:
        """The same with a row for each step and a column for each flow."""
        laid = np.zeros((len(islanded), len(self.producers) - SOLD))
        for flow, weight in self.by_flow(weights, islanded).items():
            laid[:, flow] = weight
        return laid

    def steps(
        self, period: OperatingPeriod, prices: Weights, columns: Mapping[Key, int], one: int
    ) -> Steps:
        """A period with nothing to export and no purchase below a billed peak."""
        count, battery = len(period), self.battery
        load_kw = np.array(period.demand_kw[ELECTRICITY], dtype=float)
        kw_per_unit = np.zeros((count, len(self.producers) + 2))
        for j, each in enumerate(self.producers):
            if isinstance(each, Generator):
                kw_per_unit[:, j] = each.may_run(period)
            else:
                kw_per_unit[:, j] = period.output_kw_per_kw[each.name]
        kw_per_unit[:, -1] = load_kw * period.may_shed
        buses = [EXPORTABLE if each.can_export else GENERATED for each in self.producers]
        buses += [EXPORTABLE, OUTSIDE, OUTSIDE]
        buses += [GENERATED if battery and not battery.grid_charging else OUTSIDE]
        buses += [EXPORTABLE if battery and battery.can_export else OUTSIDE]
        return Steps(
            hours=period.step_hours,
            span=1,
            load_kw=load_kw,
            price=self.on_flows(prices, period.islanded),
            kw_per_unit=kw_per_unit,
            column=np.array([*(columns[each.name, "kw"] for each in self.producers), one]),
            grid_column=np.full(count, one),
            bus=np.array(buses),
            connected=(~period.islanded).astype(np.float64),
            mode=np.zeros((count, 2)),
            penalty=np.zeros((count, 2)),
        )

    def store(self, columns: Mapping[Key, int], zero: int) -> Store:
        """The battery, or one of no size. `dearest` is left for the caller to set."""
        battery = self.battery
        if battery is None:
            return Store(zero, zero, 1.0, 1.0, 0.0)
        kw, kwh = columns[battery.name, "kw"], columns[battery.name, "kwh"]
        return Store(kw, kwh, battery.efficiency_in, battery.efficiency_out, 0.0)

    def usable_fraction(self, problem: Problem, period: OperatingPeriod) -> float:
        battery = self.battery
        return battery.usable_fraction(period, problem.settings.finance) if battery else 1.0


def joined(periods: Sequence[Steps]) -> Steps:
    """One period after another."""
    by_step = set(Steps._fields) - {"hours", "span", "column", "bus"} if len(periods) > 1 else ()
    arrays: dict[str, Any] = {
        name: np.concatenate([getattr(each, name) for each in periods]) for name in by_step
    }
    return periods[0]._replace(**arrays)


def no_reserve(count: int) -> Reserve:
    return Reserve(np.zeros(count), np.zeros((count, 0)), np.zeros(0, dtype=np.int64))
