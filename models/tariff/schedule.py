"""The prices and charges of a tariff, step by step and bill by bill."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from models.arrays import Floats, Ints
from models.findings import Finding
from models.tariff.credit import Credit, TrueUp, first_year
from models.tariff.demand import Demand, peaks_kw
from models.tariff.energy import MonthTiers
from models.timeline import Timeline

Regime = Literal["none", "net_metering", "net_billing", "wholesale"]


@dataclass(frozen=True, eq=False)
class Rates:
    """All that is needed to bill a dispatch. Instances are shared, so arrays are read-only."""

    timeline: Timeline
    month_steps: tuple[Ints, ...]
    """The steps of each bill: a calendar month, unless `has_cycles`."""
    has_cycles: bool
    import_usd_per_kwh: Floats
    """Each step's price in the first tier, with the non-bypassable charges."""
    non_bypassable_usd_per_kwh: float
    tiers: tuple[MonthTiers, ...]
    windows: tuple[Ints, ...]
    """The sets of steps whose peaks are billed."""
    spans: tuple[int, ...]
    """For each window, how many of its steps in turn are averaged."""
    demands: tuple[Demand, ...]
    fixed_usd: Floats
    """By month, as is `minimum_usd`, where zero means no minimum."""
    minimum_usd: Floats
    yearly_minimum_usd: float
    max_system_kw: float | None
    """The limit on PV and wind, existing included."""
    findings: tuple[Finding, ...] = ()
    regime: Regime = "none"
    credits: tuple[Credit, ...] = ()
    """The parts of the export price; none where nothing may be exported."""
    max_export_kw: float | None = None
    true_up: TrueUp | None = None
    """Without one, credit is paid at once."""
    exports_capped: bool = False
    """Whether only as many kWh earn credit as the year's imports."""
    system_limit: str = "export.interconnection_limit_kw"
    """The setting that `max_system_kw` comes from."""
    max_output_fraction: float | None = None
    max_battery_fraction: float | None = None
    renewable_only: bool = False
    """Whether only renewable energy may be exported."""

    def __post_init__(self) -> None:
        for array in (*vars(self).values(), *self.windows, *self.month_steps):
            if isinstance(array, np.ndarray):
                array.setflags(write=False)

    @cached_property
    def exact(self) -> bool:
        """Whether the optimiser's rows give the bill of every dispatch, not only of the guess."""
        credited = any(min(demand.usd_per_kw.prices) < 0 for demand in self.demands)
        return not credited and all(month.linear for month in self.tiers)

    @cached_property
    def export_usd_per_kwh(self) -> Floats | None:
        """Each step's credit as the project starts, or None where nothing may be exported."""
        if not self.credits:
            return None
        prices = self.export_prices(first_year(self.credits).credits)
        prices.setflags(write=False)
        return prices

    @property
    def nets_kwh(self) -> bool:
        """Whether tiers fill with the month's imports less its exports."""
        return self.regime == "net_metering" and self.true_up is not None

    @property
    def bank_count(self) -> int:
        return len(self.true_up.debit_usd_per_kwh) if self.true_up else 1

    def credits_of(self, bank: int) -> list[int]:
        """The positions in `credits` of those that fill a bank."""
        one_bank = self.bank_count == 1
        return [i for i, credit in enumerate(self.credits) if one_bank or credit.bank == bank]

    def export_prices(self, multiples: "Floats | tuple[float, ...]") -> Floats:
        """Each step's credit, with each of its parts counted so many times."""
        prices = np.zeros(len(self.timeline))
        for times, credit in zip(multiples, self.credits, strict=True):
            if times:
                prices += times * credit.usd_per_kwh
        return prices

    def payable_usd_per_kwh(self, bank: int) -> Floats:
        """The part of each step's price that a bank may pay. The last bank also pays the tiers."""
        bypassable = self.import_usd_per_kwh - self.non_bypassable_usd_per_kwh
        generation = self.true_up.generation_usd_per_kwh if self.true_up else None
        if generation is None:
            return bypassable
        return bypassable - generation if bank else generation

    @cached_property
    def _joined_windows(self) -> tuple[Ints, Ints] | None:
        """The steps of all windows and where each starts among them, if no peak is a mean."""
        if max(self.spans, default=0) != 1 or not all(map(len, self.windows)):
            return None
        return np.concatenate(self.windows), np.cumsum([0, *map(len, self.windows[:-1])])

    def peaks_kw(self, import_kw: Floats, gross_kw: Floats | None = None) -> list[float]:
        """The peak of each window: that of the import, or of `gross_kw` where that is higher."""
        if plain := self._joined_windows:
            peaks: list[float] = np.maximum.reduceat(import_kw[plain[0]], plain[1]).tolist()
        else:
            peaks = peaks_kw(self.windows, self.spans, import_kw)
        return peaks if gross_kw is None else list(map(max, peaks, self.peaks_kw(gross_kw)))

    def repriced(self, import_usd_per_kwh: Floats, export_usd_per_kwh: Floats | None) -> "Rates":
        """With other prices today. The change in export prices moves as their first part does."""
        credits, before = self.credits, self.export_usd_per_kwh
        if before is not None and export_usd_per_kwh is not None:
            credits += (Credit(export_usd_per_kwh - before, credits[0].escalation),)
        return replace(self, import_usd_per_kwh=import_usd_per_kwh, credits=credits)
