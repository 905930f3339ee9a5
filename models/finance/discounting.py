"""Discounted cash flow: cash by year, and its present worth.

A cash flow is an array over the years 0 to N in which a cost is positive. Capital falls in year 0
and running costs at the end of each later year, escalated from the first year on.

    present worth (USD) = sum over y of flow[y] / (1 + discount rate)^y

Rates are nominal. See
Short, Packey and Holt (1995), A Manual for the Economic Evaluation of Energy Efficiency and
Renewable Energy Technologies, NREL/TP-462-5173.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from models.arrays import Floats
from models.settings.economics import Finance


@lru_cache(256)
def _powers(base: float, count: int, sign: int) -> Floats:
    return base ** (sign * np.arange(count, dtype=float))


def once(finance: Finance, year: int) -> Floats:
    """One dollar in `year`, or nothing if that is past the analysis."""
    return np.array(np.arange(finance.years + 1) == year, dtype=np.float64)


def yearly(finance: Finance, escalation: float = 0.0) -> Floats:
    """One of today's dollars in every year."""
    flow = _powers(1 + escalation, finance.years + 1, 1).copy()
    flow[0] = 0
    return flow


def present_usd(flow: Floats, discount_rate: float) -> float:
    return float(flow @ _powers(1 + discount_rate, len(flow), -1))


def worth_factor(finance: Finance, escalation: float = 0.0) -> float:
    """The present worth factor: the sum of ((1 + escalation) / (1 + discount rate))^y."""
    return present_usd(yearly(finance, escalation), finance.discount_rate)


def site_expense(finance: Finance, escalation: float) -> Floats:
    """What a dollar a year that the site pays and deducts costs it after tax."""
    return yearly(finance, escalation) * (1 - finance.tax_rate)


def owner_tax_rate(finance: Finance) -> float:
    return (finance.third_party or finance).tax_rate


def owner_discount_rate(finance: Finance) -> float:
    return (finance.third_party or finance).discount_rate


def owner_upkeep(finance: Finance) -> Floats:
    """What a dollar a year of O&M costs the equipment's owner after tax."""
    return yearly(finance, finance.om_escalation) * (1 - owner_tax_rate(finance))


def passed_to_site(finance: Finance, owner_flow: Floats) -> Floats:
    """What the site bears, after tax, of a cost of the equipment's owner.

    A third party recovers it, with its return and its tax, through a level fee.
    """
    owner = finance.third_party
    if owner is None:
        return owner_flow
    annuity = present_usd(yearly(finance), owner.discount_rate) * (1 - owner.tax_rate)
    return site_expense(finance, 0) * present_usd(owner_flow, owner.discount_rate) / annuity


def owner_flow_usd(finance: Finance, owner_flow: Floats) -> float:
    """What a cost of the equipment's owner adds to the site's life-cycle cost."""
    return present_usd(passed_to_site(finance, owner_flow), finance.discount_rate)


def health_by_year(
    finance: Finance, loss_per_year: float, renewal_years: Sequence[int] = ()
) -> Floats:
    """The share of its first output or capacity that equipment has in the years 1 to N.

    health[y] = (1 - loss)^age, where the age is 0 in year 1 and in the year after each renewal.
    """
    age = np.arange(finance.years)
    for year in renewal_years:
        age[year:] = np.arange(finance.years - year)
    return np.asarray((1 - loss_per_year) ** age, dtype=np.float64)


def levelised_fraction(
    finance: Finance, loss_per_year: float, renewal_years: Sequence[int] = ()
) -> float:
    """Levelisation: the constant share of output that is worth as much as one that fades.

        share = sum of health[y] w^y / sum of w^y,   with w = (1 + escalation) / (1 + discount rate)

    Years weigh as the bills that the output avoids. This is REopt's levelization factor.
    """
    if not loss_per_year:
        return 1.0
    bills = yearly(finance, finance.electricity_escalation)
    health = np.append(0.0, health_by_year(finance, loss_per_year, renewal_years))
    faded = present_usd(bills * health, finance.discount_rate)
    return faded / present_usd(bills, finance.discount_rate)


def incentive_flow(finance: Finance, years: int) -> Floats:
    """What a taxable dollar of incentive in each of the first `years` costs the owner."""
    return (
        -yearly(finance) * (np.arange(finance.years + 1) <= years) * (1 - owner_tax_rate(finance))
    )
