"""What is to be decided for one case, in the form that every engine and the accounting share."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import ceil

import numpy as np

from models.case import Case, Steering
from models.finance.damages import lost_load_usd_per_kwh
from models.finance.discounting import worth_factor
from models.finance.funding import contract_for
from models.finance.ownership import Rating
from models.findings import refusal
from models.settings.case import Settings
from models.settings.reading import remembered
from models.sizing.dispatch import Key
from models.sizing.periods import Risk, risks, step_count, year_period
from models.sizing.thermal import with_thermal_loads
from models.tariff.rates import Rates, lay_out
from models.tariff.structure import Tariff
from models.technologies.base import Technology
from models.technologies.operation import ELECTRICITY, Flow, OperatingPeriod, StorageLimits

# Business as usual serves what it can of an outage: this price ranks that above any fuel.
BEST_EFFORT_USD_PER_KWH = 20.0


@remembered(256)
def _ratings(row: Technology) -> tuple[Rating, ...]:
    """The same objects each time, which are also quicker to look their payments up by."""
    return row.ratings()


@dataclass(frozen=True)
class Problem:
    """Choose sizes and dispatch for the least life-cycle cost, under one export regime."""

    case: Case
    technologies: tuple[Technology, ...]
    rates: Rates
    year: OperatingPeriod
    risks: tuple[Risk, ...]
    shed_usd_per_kwh: float
    """Life-cycle price of a kWh a year that goes unserved where that is allowed."""
    standby_steps: int = 0
    """Length of the outage that must be survivable from every step; 0 for none."""
    is_baseline: bool = False
    """Whether this is business as usual, which builds nothing and has no target to meet."""
    is_best_effort: bool = False
    """Whether it serves what it can of an outage, with no duty to serve any."""
    baseline_co2_kg: float | None = None
    credit_kw_ac: Mapping[str, float] = field(default_factory=dict)
    """By facility, the size whose share of federal credit it gets; by default its least."""
    credit_limits_kw_ac: Mapping[str, float] = field(default_factory=dict)
    """By facility, the size that it may not pass, so that it keeps that share."""
    screened_out: frozenset[str] = frozenset()
    """Technologies that an engine may leave until last. They bear on its speed alone."""

    @property
    def settings(self) -> Settings:
        return self.case.settings

    @property
    def steering(self) -> Steering:
        return Steering() if self.is_baseline else self.case.steering

    @property
    def periods(self) -> tuple[OperatingPeriod, ...]:
        return (self.year, *(period for risk in self.risks for period in risk.periods))

    @cached_property
    def stores(self) -> Mapping[str, StorageLimits]:
        """The technologies that store electricity for the site, with their limits in the year."""
        finance = self.settings.finance
        limits = {each.name: each.storage_limits(self.year, finance) for each in self.technologies}
        return {name: store for name, store in limits.items() if store}

    def ratings(self) -> Iterator[tuple[Technology, Rating]]:
        return iter(self._ratings)

    @cached_property
    def _ratings(self) -> tuple[tuple[Technology, Rating], ...]:
        return tuple((each, rating) for each in self.technologies for rating in _ratings(each))

    @cached_property
    def flows(self) -> tuple[tuple[Key, Technology, Flow], ...]:
        return tuple(((t.name, f.name), t, f) for t in self.technologies for f in t.flows())

    @cached_property
    def size_ranges(self) -> Mapping[Key, tuple[float, float]]:
        """Least and most installed capacity, existing included, by technology and unit."""
        return {
            (technology.name, rating.unit): (
                rating.existing + (0 if self.is_baseline else rating.least),
                rating.existing + (0 if self.is_baseline else self._most(technology, rating)),
            )
            for technology, rating in self.ratings()
        }

    @property
    def has_given_sizes(self) -> bool:
        return all(least == most for least, most in self.size_ranges.values())

    def _most(self, technology: Technology, rating: Rating) -> float:
        if rating.most is not None:
            return rating.most
        most = max(rating.least, technology.ceiling(rating.unit, *self._extremes))
        return ceil(most / rating.unit_size) * rating.unit_size if rating.unit_size else most

    @cached_property
    def _extremes(self) -> tuple[OperatingPeriod, float]:
        """The year at the most load that any period puts in a step, and the kWh of an outage."""
        load_kw = np.maximum(self.year.demand_kw[ELECTRICITY], 1.0)
        outage_kwh = 0.0
        for period in self.periods:
            islanded_kw = period.demand_kw[ELECTRICITY] * period.islanded
            load_kw[period.steps] = np.maximum(load_kw[period.steps], islanded_kw)
            outage_kwh = max(outage_kwh, float(islanded_kw.sum()) * period.step_hours)
        demand_kw = {**self.year.demand_kw, ELECTRICITY: load_kw}
        return replace(self.year, demand_kw=demand_kw), outage_kwh

    def without(self, names: Collection[str]) -> "Problem":
        kept = tuple(each for each in self.technologies if each.name not in names)
        return replace(self, technologies=kept)

    def baseline(self) -> "Problem":
        """Business as usual: what exists runs as well as it can, and nothing is built."""
        existing = tuple(filter(None, (each.baseline() for each in self.technologies)))
        shed_usd_per_kwh = self.shed_usd_per_kwh
        if not prices_lost_load(self.settings):
            shed_usd_per_kwh = _last_resort_usd_per_kwh(self.settings)
        return replace(
            self,
            technologies=existing,
            year=_lenient(self.year),
            risks=tuple(
                replace(risk, periods=tuple(map(_lenient, risk.periods))) for risk in self.risks
            ),
            shed_usd_per_kwh=shed_usd_per_kwh,
            standby_steps=0,
            is_baseline=True,
            is_best_effort=True,
        )

    def baseline_on_equal_terms(self) -> "Problem":
        """Business as usual if it may leave as much load unserved as a design, at its price."""
        best_effort = self.baseline()
        return replace(best_effort, shed_usd_per_kwh=self.shed_usd_per_kwh, is_best_effort=False)


def _last_resort_usd_per_kwh(settings: Settings) -> float:
    return BEST_EFFORT_USD_PER_KWH * worth_factor(settings.finance)


def _lenient(period: OperatingPeriod) -> OperatingPeriod:
    return replace(period, may_shed=period.islanded)


def prices_lost_load(settings: Settings) -> bool:
    """Whether a design may lose load at a price, so that resilience counts on both sides."""
    may_fall_short = settings.targets.min_load_served_fraction < 1
    is_priced = may_fall_short and settings.values.lost_load_usd_per_kwh > 0
    return is_priced or settings.outage.optional or bool(settings.outage.contingencies)


def export_regimes(case: Case) -> tuple[Rates, ...]:
    settings = case.settings
    tariff = Tariff() if case.tariff is None or settings.off_grid else case.tariff
    return lay_out(tariff, case.timeline, settings.billing, settings.export)


def _as_the_site_runs_it(row: Technology, settings: Settings) -> Technology:
    """Under a quote, the upkeep and the incentive on each kWh are the provider's."""
    if row.max_kw == 0 or not contract_for(settings.finance, row.kind):
        return row
    cells = [c for c in ("om_usd_per_kwh", "production_incentive_usd_per_kwh") if getattr(row, c)]
    if cells and row.exists:
        raise refusal(
            "bad_technology",
            f"the {row.name} that exists is the site's and what is new a provider's, but one row "
            "cannot tell their kWh apart",
            key=f"equipment.{row.name}.{cells[0]}",
            remedy="Give what exists a row of its own in the catalog, with a max_kw of 0.",
        )
    return row.model_copy(update=dict.fromkeys(cells, 0.0)) if cells else row


def build_problem(case: Case) -> Problem:
    """The case's problem under its first export regime."""
    outage = case.settings.outage
    year, site_plant = with_thermal_loads(case, year_period(case))
    rows = (_as_the_site_runs_it(each, case.settings) for each in case.technologies)
    shed_usd_per_kwh = lost_load_usd_per_kwh(case.settings)
    if case.steering.serves_all_it_can:
        shed_usd_per_kwh = max(shed_usd_per_kwh, _last_resort_usd_per_kwh(case.settings))
    return Problem(
        case=case,
        technologies=(*rows, *site_plant),
        rates=export_regimes(case)[0],
        year=year,
        risks=risks(case, year),
        shed_usd_per_kwh=shed_usd_per_kwh,
        standby_steps=step_count(case.timeline, outage.hours) if outage.start == "any" else 0,
    )
