"""Works out what a design costs and emits from its sizes and dispatch alone.

Life-cycle cost analysis, by discounted cash flow after tax:

    private cost = sum over streams and years y = 0..N of cash[stream, y] / (1 + d)^y        (USD)

d is the site's discount rate, and a cost is positive. Climate, health, lost load and reliability
are present values beside it. Each risk of outage adds its probability times the quantities of its
start with the highest running cost. `models.finance.discounting` has the timing and its source.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from models.accounting.bills import Billed, life_of_bills
from models.accounting.funding import funding_flows, providers_upkeep
from models.arrays import Floats
from models.finance import damages, discounting
from models.reliability.assess import LossOfLoad, loss_of_load
from models.sizing import measures
from models.sizing.dispatch import UNSERVED, Dispatch, Weights, measure, owned_by
from models.sizing.funding import owning_payments, upgrade_curve
from models.sizing.objective import running_usd, steering_usd
from models.sizing.problem import Problem
from models.sizing.solution import Solution
from models.tariff.bill import Bill
from models.technologies.operation import OperatingPeriod
from models.units import KG_PER_TONNE, POLLUTANTS, Pollutant

OWNER_STREAMS = ("capital", "incentives", "depreciation", "replacement", "om", "salvage")
CASH_STREAMS = (*OWNER_STREAMS, "fuel", "bills", "carbon_tax", "loan", "debt_service", "fees")
"""A case has the last three only if its terms call for them."""
NO_KWH = 1e-3
"""Energy below this in a year is a solver's noise."""


@dataclass(frozen=True)
class Account:
    """A design's figures. Quantities are those of the modelled year, expected outages included."""

    billed: Billed
    cash_usd: Mapping[str, Floats]
    """What the site pays after tax in each year, by stream."""
    owner_cash_usd: Floats
    """What the equipment's owner pays for it after tax in each year, before any fee."""
    present_usd: Mapping[str, float]
    """Life-cycle cost of each cash stream, and of each value that is not cash."""
    capital_usd: Mapping[str, float]
    """Paid up front before incentives, by technology."""
    upkeep_usd: float
    """O&M in a year, at today's prices and before tax."""
    burning_usd: float
    """Fuel and carbon tax in a year, likewise."""
    spending_usd: float
    """Life-cycle capital, replacement and O&M before tax: what creates jobs."""
    grid_kg: Mapping[Pollutant, float]
    """Only the pollutants whose grid factors are known."""
    onsite_kg: Mapping[Pollutant, float]
    """Only the pollutants whose factors are known for all that is burned."""
    unknown: frozenset[str]
    """The streams of `present_usd` that lack a factor or a price, and so are incomplete."""
    fuel_units: Mapping[str, float]
    """By technology, as is `production_kwh`."""
    production_kwh: Mapping[str, float]
    lost_load_kwh: float
    loss_of_load: LossOfLoad | None
    used: "Quantities"
    optimised_usd: float
    """The part of these costs that the optimiser minimised."""
    funding_usd: Mapping[str, float] = field(default_factory=dict)
    """Debt service and fees in a year, at today's prices and before tax."""

    @property
    def bill(self) -> Bill:
        return self.billed.today

    @property
    def private_usd(self) -> float:
        """The life-cycle cost of all cash streams."""
        return sum(self.present_usd[stream] for stream in self.cash_usd)


@dataclass
class _Usage:
    """The periods that are expected to happen, each with how often a year."""

    runs: list[tuple[float, OperatingPeriod, Dispatch]] = field(default_factory=list)

    def of(self, weights: Weights, only_recurring: bool = True) -> float:
        return sum(
            times * measure(weights, dispatch, period.step_hours)
            for times, period, dispatch in self.runs
            if period.recurs or not only_recurring
        )


def _usage(problem: Problem, solution: Solution) -> _Usage:
    usage, islands = _Usage([(1.0, problem.year, solution.year)]), iter(solution.dispatches[1:])
    for risk in problem.risks:
        worst = max(
            zip(risk.periods, islands, strict=False),
            key=lambda run: measure(running_usd(problem, run[0]), run[1], run[0].step_hours),
        )
        usage.runs.append((risk.probability, *worst))
    return usage


@dataclass(frozen=True)
class Quantities:
    """What a dispatch uses, makes and emits in a year, on which no price bears."""

    usage: _Usage
    fuel_units: Mapping[str, float]
    production_kwh: Mapping[str, float]
    onsite_kg: Mapping[Pollutant, float]
    grid_kg: Mapping[Pollutant, float]
    bought_co2_kg: float
    lost_load_kwh: float


def _quantities(problem: Problem, solution: Solution) -> Quantities:
    usage, year, step_hours = _usage(problem, solution), solution.year, problem.year.step_hours
    return Quantities(
        usage=usage,
        fuel_units={
            t.name: usage.of(owned_by(t.name, measures.fuel_units(problem, t.fuel_name)))
            for t in problem.technologies
            if t.fuel_name
        },
        production_kwh={t.name: usage.of(measures.production(t)) for t in problem.technologies},
        onsite_kg={each: usage.of(measures.onsite_kg(problem, each)) for each in POLLUTANTS},
        grid_kg={
            each: measure(measures.grid_kg(problem, each), year, step_hours)
            for each in (POLLUTANTS if problem.settings.off_grid else problem.case.grid_kg_per_kwh)
        },
        bought_co2_kg=measure(measures.bought_kg(problem, "co2"), year, step_hours),
        lost_load_kwh=usage.of({UNSERVED: 1.0}, only_recurring=False),
    )


def _owner_flows(
    problem: Problem, solution: Solution, usage: _Usage
) -> tuple[dict[str, Floats], dict[str, float]]:
    """The equipment owner's after-tax cash by stream, and the capital by technology."""
    finance = problem.settings.finance
    flows = {stream: np.zeros(finance.years + 1) for stream in OWNER_STREAMS}
    capital_usd: dict[str, float] = defaultdict(float)
    upkeep_usd = usage.of(measures.variable_om_usd(problem))
    for technology, rating in problem.ratings():
        new = solution.installed[technology.name, rating.unit] - rating.existing
        for payment in owning_payments(problem, technology, rating):
            flows[payment.stream] += payment.amount(new) * payment.timing
        upgrade_usd = upgrade_curve(problem, technology, rating)(new)
        capital_usd[technology.name] += rating.price(new) + upgrade_usd
        flows["capital"][0] += upgrade_usd / discounting.owner_flow_usd(
            finance, discounting.once(finance, 0)
        )
        upkeep_usd += rating.existing * rating.om_usd_per_unit_year
    flows["om"] += upkeep_usd * discounting.owner_upkeep(finance)
    for technology in problem.technologies:
        if technology.production_incentive_usd_per_kwh:
            kwh = measure(measures.production(technology), solution.year, problem.year.step_hours)
            paid_usd = technology.production_incentive_usd(kwh)
            years = technology.production_incentive_years
            flows["incentives"] += paid_usd * discounting.incentive_flow(finance, years)
    return flows, dict(capital_usd)


def _fuel_flow(problem: Problem, usage: _Usage) -> tuple[Floats, float]:
    """The site's after-tax cash for fuel, and what a year's fuel costs today."""
    finance = problem.settings.finance
    flow, today_usd = np.zeros(finance.years + 1), 0.0
    for name, fuel in problem.settings.fuels.items():
        every_year = discounting.site_expense(finance, fuel.escalation)
        flow += 12 * fuel.fixed_usd_per_month * every_year
        today_usd += 12 * fuel.fixed_usd_per_month
        for times, period, dispatch in usage.runs:
            usd = times * measure(
                measures.fuel_usd(problem, name, period), dispatch, period.step_hours
            )
            flow += usd * (every_year if period.recurs else discounting.once(finance, 0))
            today_usd += usd * period.recurs
    return flow, today_usd


def _damages_usd(
    problem: Problem, grid_kg: Mapping[Pollutant, float], onsite_kg: Mapping[Pollutant, float]
) -> dict[str, float]:
    usd = {"climate": 0.0, "health": 0.0}
    sources: dict[damages.Source, Mapping[Pollutant, float]] = {
        "grid": grid_kg,
        "onsite": onsite_kg,
    }
    for source, emitted_kg in sources.items():
        for pollutant, kg in emitted_kg.items():
            usd_per_kg = damages.damage_usd_per_kg(problem.settings, pollutant, source)
            usd[damages.value_of(pollutant)] += kg * usd_per_kg
    return usd


def _known_onsite(problem: Problem, fuel_units: Mapping[str, float]) -> list[Pollutant]:
    fuels = problem.settings.fuels
    burned = [(each, fuels[each.fuel_name]) for each in problem.technologies if each.fuel_name]
    burned = [(t, fuel) for t, fuel in burned if fuel_units[t.name] * fuel.kwh_per_unit > NO_KWH]
    return [p for p in POLLUTANTS if all(t.knows_emissions(p, fuel) for t, fuel in burned)]


def account_for(
    problem: Problem,
    solution: Solution,
    used: Quantities | None = None,
    billed: Billed | None = None,
) -> Account:
    """Bill the dispatch, and follow every cost through the years. What it `used`, and how it was
    `billed`, may be given from an account of the same dispatch at other prices."""
    settings, finance = problem.settings, problem.settings.finance
    billed = billed or life_of_bills(problem, solution.year, solution.installed)
    used = used or _quantities(problem, solution)
    usage, onsite_kg, grid_kg = used.usage, used.onsite_kg, used.grid_kg
    bought_co2_kg, lost_load_kwh = used.bought_co2_kg, used.lost_load_kwh
    known_onsite_kg = {each: onsite_kg[each] for each in _known_onsite(problem, used.fuel_units)}

    owner_flows, capital_usd = _owner_flows(problem, solution, usage)
    cash_usd = {
        stream: discounting.passed_to_site(finance, flow) for stream, flow in owner_flows.items()
    }
    cash_usd["fuel"], fuel_usd = _fuel_flow(problem, usage)
    cash_usd["bills"] = billed.paid_usd(finance)
    cash_usd["carbon_tax"] = bought_co2_kg * damages.carbon_tax_flow(settings, "grid")
    cash_usd["carbon_tax"] += onsite_kg["co2"] * damages.carbon_tax_flow(settings, "onsite")
    taxed_tonnes = (bought_co2_kg + onsite_kg["co2"]) / KG_PER_TONNE
    funding, funding_usd = funding_flows(problem, solution)
    cash_usd |= funding

    present_usd = {
        s: discounting.present_usd(flow, finance.discount_rate) for s, flow in cash_usd.items()
    }
    loss = loss_of_load(problem, solution.installed)
    if loss:
        present_usd["reliability"] = loss.usd
    damages_usd = _damages_usd(problem, grid_kg, onsite_kg)
    optimised_usd = (
        sum(present_usd.values())
        + sum(usd for value, usd in damages_usd.items() if value in settings.count)
        + lost_load_kwh * problem.shed_usd_per_kwh
        + steering_usd(problem, solution.installed, grid_kg.get("co2", 0.0) + onsite_kg["co2"])
    )
    present_usd |= damages_usd
    present_usd["resilience"] = lost_load_kwh * damages.lost_load_usd_per_kwh(settings)
    later = owner_flows["replacement"] + owner_flows["om"] + providers_upkeep(problem, solution)
    later /= 1 - discounting.owner_tax_rate(finance)
    return Account(
        billed=billed,
        cash_usd=cash_usd,
        owner_cash_usd=np.sum(list(owner_flows.values()), axis=0),
        present_usd=present_usd,
        capital_usd=capital_usd,
        upkeep_usd=float(owner_flows["om"][1] / discounting.owner_upkeep(finance)[1]),
        burning_usd=fuel_usd + settings.carbon_tax.levy_usd_per_tonne_co2 * taxed_tonnes,
        spending_usd=sum(capital_usd.values())
        + discounting.present_usd(later, finance.discount_rate),
        grid_kg=grid_kg,
        onsite_kg=known_onsite_kg,
        unknown=damages.unknown_values(settings, {"grid": grid_kg, "onsite": known_onsite_kg}),
        fuel_units=used.fuel_units,
        production_kwh=used.production_kwh,
        used=used,
        lost_load_kwh=lost_load_kwh,
        loss_of_load=loss,
        optimised_usd=optimised_usd,
        funding_usd=funding_usd,
    )
