"""The electricity bills of a dispatch, through the years."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.arrays import Floats
from models.finance.discounting import site_expense
from models.settings.economics import Finance
from models.sizing.dispatch import EXPORT, IMPORT, Dispatch, Key
from models.sizing.export_rules import gross_demand_kw
from models.sizing.objective import bill_years, standby_usd
from models.sizing.problem import Problem
from models.tariff.bill import Bill, bill, bills
from models.tariff.credit import first_year


class Billed(NamedTuple):
    """The bill at today's prices, and each year's total before the retail price has risen."""

    today: Bill
    totals_usd: Floats

    def paid_usd(self, finance: Finance) -> Floats:
        """What the site pays after tax in each year."""
        usd = site_expense(finance, finance.electricity_escalation)
        usd[1:] *= self.totals_usd
        return usd


def life_of_bills(problem: Problem, year: Dispatch, installed: Mapping[Key, float]) -> Billed:
    """Each year is billed by itself, at its own export prices and with the credit left to it.

    Standby charges count as fixed ones, on top of any minimum, and credit does not pay them.
    """
    rates, years = problem.rates, bill_years(problem)
    flows, gross_kw = (year[IMPORT], year[EXPORT]), gross_demand_kw(problem, year)
    later = bills(rates, *flows, years, gross_kw)
    today = later[0] if years == (first_year(rates.credits),) else bill(rates, *flows, gross_kw)
    standby = standby_usd(problem, installed)
    monthly = standby / len(today.fixed_usd)
    today = replace(today, fixed_usd=today.fixed_usd + monthly, total_usd=today.total_usd + monthly)
    return Billed(today, np.array([each.total_usd.sum() for each in later]) + standby)
