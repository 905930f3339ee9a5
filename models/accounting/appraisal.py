"""Sets a design against business as usual: its NPV, and the values that make it up.

    NPV (USD) = life-cycle cost of business as usual - that of the design, over the counted streams
    LCOE (USD/kWh) = life-cycle cash cost / present worth of the kWh served

Bills, climate, health, resilience and jobs are the five values of
Anderson, Farthing, Elgqvist and Warren, Looking Beyond Bill Savings to Equity in Renewable
Energy Microgrid Deployment.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from models.accounting.account import CASH_STREAMS, OWNER_STREAMS, Account
from models.arrays import Floats
from models.case import Columns
from models.finance.discounting import worth_factor
from models.finance.returns import internal_rate, payback_years
from models.findings import refusal
from models.settings.case import Settings
from models.sizing.problem import prices_lost_load
from models.units import KG_PER_TONNE, POLLUTANTS, Pollutant

BILL_COLUMNS = (
    "energy_usd", "demand_usd", "fixed_usd", "minimum_usd", "export_credit_usd", "total_usd",
    "import_kwh", "export_kwh", "peak_kw",
)  # fmt: skip


def _tonnes(kg: float | None) -> float | None:
    return None if kg is None else kg / KG_PER_TONNE


def _emitted_tonnes(account: Account, pollutant: Pollutant) -> float | None:
    grid_kg, onsite_kg = account.grid_kg.get(pollutant), account.onsite_kg.get(pollutant)
    return None if grid_kg is None or onsite_kg is None else _tonnes(grid_kg + onsite_kg)


@dataclass(frozen=True)
class Appraisal:
    """`served_kwh` is the electric load that the design serves in a year."""

    settings: Settings
    design: Account
    bau: Account
    served_kwh: float

    def counts(self, stream: str) -> bool:
        if stream == "resilience" and prices_lost_load(self.settings):
            return True
        return stream in (*CASH_STREAMS, "reliability", *self.settings.count)

    def _costs_usd(self) -> tuple[dict[str, float], dict[str, float]]:
        """Life-cycle cost by stream, of the design and of business as usual."""
        added_usd = self.design.spending_usd - self.bau.spending_usd
        jobs_usd = self.settings.values.job_output_per_usd * added_usd
        return {**self.design.present_usd, "jobs": -jobs_usd}, {
            **self.bau.present_usd,
            "jobs": 0.0,
        }

    def _is_known(self, stream: str) -> bool:
        """Whether the factors and prices suffice to put a figure on a stream."""
        return stream not in self.design.unknown and stream not in self.bau.unknown

    def require_counted_values(self) -> None:
        """Raise `InputError` if a value that enters the NPV lacks a factor or a price."""
        for value in sorted(self.design.unknown | self.bau.unknown):
            if self.counts(value):
                raise refusal(
                    "missing_factor",
                    f"{value} counts, but the site emits a pollutant that has a price from one "
                    "source and no price, or no factor, from the other",
                    key="values.onsite_usd_per_tonne",
                    remedy="Give each pollutant of values.grid_usd_per_tonne a price here and a "
                    "factor in each fuel's lb_per_unit, and the reverse; write 0 for none.",
                )

    @cached_property
    def _savings_usd(self) -> dict[str, Floats]:
        none = np.zeros(self.settings.finance.years + 1)
        usual, own = self.bau.cash_usd, self.design.cash_usd
        return {s: usual.get(s, none) - own.get(s, none) for s in CASH_STREAMS}

    def third_party_fee_usd(self) -> float | None:
        """The level yearly fee, before the site's tax, that repays the owner of what is new."""
        finance = self.settings.finance
        if finance.third_party is None:
            return None
        added_usd = (self.design.cash_usd[s] - self.bau.cash_usd[s] for s in OWNER_STREAMS)
        return sum(float(usd[1]) for usd in added_usd) / (1 - finance.tax_rate)

    def running_usd(self) -> float:
        """A year's cost beside the bill. A third party's fee holds the upkeep of what it adds."""
        fee_usd = self.third_party_fee_usd()
        upkeep_usd = self.design.upkeep_usd if fee_usd is None else self.bau.upkeep_usd + fee_usd
        return self.design.burning_usd + upkeep_usd + sum(self.design.funding_usd.values())

    def figures(self) -> dict[str, Any]:
        """The cells of the case's row."""
        design_usd, bau_usd = self._costs_usd()
        lcc_usd, bau_lcc_usd = (
            sum(usd for stream, usd in costs.items() if self.counts(stream))
            for costs in (design_usd, bau_usd)
        )
        value_usd = {
            s: bau_usd[s] - design_usd[s] if self._is_known(s) else None for s in design_usd
        }
        present_kwh = self.served_kwh * worth_factor(self.settings.finance)
        return {
            "lcc_usd": lcc_usd,
            "bau_lcc_usd": bau_lcc_usd,
            "npv_usd": bau_lcc_usd - lcc_usd,
            "private_npv_usd": self.bau.private_usd - self.design.private_usd,
            "capital_usd": sum(self.design.capital_usd.values(), 0.0),
            "bill_savings_usd": value_usd["bills"],
            "climate_value_usd": value_usd["climate"],
            "health_value_usd": value_usd["health"],
            "resilience_value_usd": value_usd["resilience"],
            "job_output_usd": value_usd["jobs"],
            "bill_usd_per_year": float(self.design.bill.total_usd.sum()),
            "bau_bill_usd_per_year": float(self.bau.bill.total_usd.sum()),
            "running_usd_per_year": self.running_usd(),
            "bau_running_usd_per_year": self.bau.burning_usd + self.bau.upkeep_usd,
            "co2_tonnes_per_year": _emitted_tonnes(self.design, "co2"),
            "bau_co2_tonnes_per_year": _emitted_tonnes(self.bau, "co2"),
            "load_kwh_per_year": self.served_kwh,
            "lost_load_kwh_per_year": self.design.lost_load_kwh,
            "bau_lost_load_kwh_per_year": self.bau.lost_load_kwh,
            "third_party_fee_usd_per_year": self.third_party_fee_usd(),
            "debt_service_usd_per_year": self.design.funding_usd.get("debt_service"),
            "fees_usd_per_year": self.design.funding_usd.get("fees"),
            "lcoe_usd_per_kwh": self.design.private_usd / present_kwh if present_kwh else None,
        }

    def returns(self) -> dict[str, float | None]:
        """Two more cells of that row."""
        savings_usd = np.sum(list(self._savings_usd.values()), axis=0)
        return {"irr": internal_rate(savings_usd), "payback_years": payback_years(savings_usd)}

    def money_tables(self) -> dict[str, Columns]:
        return {"value_streams": self._value_streams(), "cash_flows": self._cash_flows()}

    def tables(self) -> dict[str, Columns]:
        return {**self.money_tables(), "emissions": self._emissions(), "bills": self._bills()}

    def _value_streams(self) -> Columns:
        design_usd, bau_usd = self._costs_usd()

        def where_known(usd: Mapping[str, float]) -> list[float | None]:
            return [usd[stream] if self._is_known(stream) else None for stream in design_usd]

        return {
            "stream": list(design_usd),
            "cost_usd": where_known(design_usd),
            "bau_cost_usd": where_known(bau_usd),
            "value_usd": where_known({s: bau_usd[s] - design_usd[s] for s in design_usd}),
            "counted": [self.counts(stream) for stream in design_usd],
        }

    def _emissions(self) -> Columns:
        columns: dict[str, list[Any]] = {"pollutant": list(POLLUTANTS)}
        for prefix, account in (("", self.design), ("bau_", self.bau)):
            columns |= {
                f"{prefix}tonnes_per_year": [_emitted_tonnes(account, p) for p in POLLUTANTS],
                f"{prefix}grid_tonnes_per_year": [
                    _tonnes(account.grid_kg.get(p)) for p in POLLUTANTS
                ],
                f"{prefix}onsite_tonnes_per_year": [
                    _tonnes(account.onsite_kg.get(p)) for p in POLLUTANTS
                ],
            }
        return columns

    def _bills(self) -> Columns:
        return {
            "month": np.arange(len(self.design.bill.total_usd)) + 1,
            **{name: getattr(self.design.bill, name) for name in BILL_COLUMNS},
            **{f"bau_{name}": getattr(self.bau.bill, name) for name in BILL_COLUMNS},
        }

    def _cash_flows(self) -> Columns:
        savings_usd = self._savings_usd
        net_usd = np.sum(list(savings_usd.values()), axis=0)
        years = np.arange(len(net_usd))
        return {
            "year": years,
            **{f"{stream}_usd": usd for stream, usd in savings_usd.items()},
            "net_usd": net_usd,
            "discounted_usd": net_usd / (1 + self.settings.finance.discount_rate) ** years,
            "cumulative_usd": np.cumsum(net_usd),
        }
