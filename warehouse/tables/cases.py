"""What each case builds, costs and emits."""

from dataclasses import replace

from warehouse.schema import SCENARIO, SITE, Column, Table
from warehouse.tables.control import CONTROL_FIGURES
from warehouse.tables.heat import DAYS_FIGURES, POOLING_FIGURES, SUPPLY_FIGURES
from warehouse.tables.reliability import RELIABILITY_FIGURES
from warehouse.tables.survival import SURVIVAL_FIGURES


def _number(name: str, unit: str, meaning: str) -> Column:
    return Column(name, "DOUBLE", meaning, unit)


def _with_bau(*columns: Column) -> tuple[Column, ...]:
    twins = (
        replace(each, name=f"bau_{each.name}", meaning=f"`{each.name}` of business as usual.")
        for each in columns
    )
    return (*columns, *twins)


CAPITAL = _number("capital_usd", "USD", "Paid up front, before incentives.")
NPV = _number("npv_usd", "USD", "`bau_lcc_usd - lcc_usd`.")
TECHNOLOGY = Column("technology", "VARCHAR", "Name in the catalog.")

CASES = Table(
    "cases",
    "site and scenario",
    (
        SITE,
        SCENARIO,
        Column(
            "status", "VARCHAR", "`optimal`, `time_limit`, `infeasible`, `quarantined` or `failed`."
        ),
        Column("message", "VARCHAR", "Why the case is not optimal."),
        Column(
            "engine",
            "VARCHAR",
            "`recursion`, `dispatch_lp`, `commitment`, `days`, `control`, `pyomo`, or `direct` if"
            " there was nothing to decide.",
        ),
        Column("engine_note", "VARCHAR", "Why no faster engine applied."),
        _number(
            "gap",
            "fraction",
            "Proven distance from the optimum, over the cost minimised, or a tenth of the project "
            "if that is more.",
        ),
        _number("gap_usd", "USD", "The same distance in life-cycle dollars."),
        _number(
            "solve_seconds", "s", "All CPU time of the case, building and accounting included."
        ),
        Column("reused", "BOOLEAN", "Whether an earlier run's result was taken."),
        Column(
            "variant_of",
            "VARCHAR",
            "For a further case that the portfolio made, the scenario that it was made from. Leave"
            " such rows out of totals.",
        ),
        Column("delay_years", "BIGINT", "How long after the study's dates such a case is built."),
        Column("max_delay_years", "BIGINT", "The longest wait that keeps its tax credit, if any."),
        *_with_bau(_number("lcc_usd", "USD", "Life-cycle cost, with the values that count.")),
        NPV,
        _number("private_npv_usd", "USD", "NPV of cash alone, whatever else counts."),
        CAPITAL,
        _number("bill_savings_usd", "USD", "Life-cycle worth of the lower electricity bill."),
        _number("climate_value_usd", "USD", "Life-cycle climate damage avoided."),
        _number("health_value_usd", "USD", "Life-cycle health damage avoided."),
        _number("resilience_value_usd", "USD", "Life-cycle worth of the lost load avoided."),
        _number(
            "job_output_usd", "USD", "Gross economic activity from the spending; not a net benefit."
        ),
        *_with_bau(
            _number("bill_usd_per_year", "USD", "Electricity bill at today's prices, before tax."),
            _number("co2_tonnes_per_year", "t", "Grid and on-site CO2; null without grid factors."),
            _number("lost_load_kwh_per_year", "kWh", "Critical load expected to go unserved."),
        ),
        _number("load_kwh_per_year", "kWh", "Electric load served."),
        _number(
            "irr", "fraction", "Internal rate of return of the cash flows; null if there is none."
        ),
        _number(
            "payback_years", "years", "When the undiscounted cash flows turn positive for good."
        ),
        _number(
            "lcoe_usd_per_kwh",
            "USD/kWh",
            "The site's levelised cash cost for each kWh of electric load.",
        ),
        _number(
            "third_party_fee_usd_per_year",
            "USD",
            "Level fee that repays a third-party owner; null if the site owns the equipment.",
        ),
        Column("export_regime", "VARCHAR", "`none`, `net_metering`, `net_billing` or `wholesale`."),
        _number(
            "screening_loss_usd",
            "USD",
            "What sizing the shortlist alone would have lost; null if unchecked or not found.",
        ),
        *_with_bau(*SUPPLY_FIGURES),
        *DAYS_FIGURES,
        *POOLING_FIGURES,
        *SURVIVAL_FIGURES,
        *RELIABILITY_FIGURES,
        *CONTROL_FIGURES,
        *_with_bau(
            _number(
                "running_usd_per_year",
                "USD",
                "Fuel, upkeep, carbon tax, fees and debt service, at today's prices, before tax.",
            )
        ),
        _number("debt_service_usd_per_year", "USD", "Level payment on the loan; null without one."),
        _number(
            "fees_usd_per_year", "USD", "A PPA's and a lease's, at the quoted prices; else null."
        ),
        _number(
            "federal_credit_usd", "USD", "From `finance.federal_credit`, on what no quote covers."
        ),
        _number(
            "breakeven_ppa_usd_per_kwh",
            "USD/kWh",
            "The PPA price for the new PV and wind at which `private_npv_usd` would be 0.",
        ),
        _number(
            "developer_ppa_usd_per_kwh",
            "USD/kWh",
            "The one at which owning them earns the return of `finance.third_party`.",
        ),
    ),
)

SIZES = Table(
    "sizes",
    "case and technology",
    (
        SITE,
        SCENARIO,
        TECHNOLOGY,
        Column("kind", "VARCHAR", "Its kind in the catalog."),
        _number("kw", "kW", "Installed output, existing included; DC for PV, electric for CHP."),
        _number("kwh", "kWh", "Installed storage, existing included."),
        _number("new_kw", "kW", "Power to be bought."),
        _number("new_kwh", "kWh", "Storage to be bought."),
        Column("units", "BIGINT", "Whole units to be bought; null if the size is continuous."),
        CAPITAL,
        _number("output_kwh_per_year", "kWh", "Production that is used or exported."),
        _number(
            "lcoe_usd_per_kwh",
            "USD/kWh",
            "Levelised cost of what new capacity gives, apart from any power that it draws.",
        ),
        Column("fuel", "VARCHAR", "What it burns."),
        Column("fuel_unit", "VARCHAR", "The unit of that fuel."),
        _number("fuel_units_per_year", "fuel units", "Fuel burned."),
        Column("limited_by", "VARCHAR", "The limit that keeps it from being larger, if one binds."),
    ),
)

VALUE_STREAMS = Table(
    "value_streams",
    "case and stream",
    (
        SITE,
        SCENARIO,
        Column(
            "stream",
            "VARCHAR",
            "A cash stream, or `climate`, `health`, `resilience`, `reliability`, `jobs`.",
        ),
        *_with_bau(
            _number("cost_usd", "USD", "Life-cycle cost; null without the grid factors for it.")
        ),
        _number("value_usd", "USD", "`bau_cost_usd - cost_usd`."),
        Column("counted", "BOOLEAN", "Whether it is part of the NPV."),
    ),
)

EMISSIONS = Table(
    "emissions",
    "case and pollutant",
    (
        SITE,
        SCENARIO,
        Column("pollutant", "VARCHAR", "`co2`, `nox`, `so2` or `pm25`."),
        *_with_bau(
            _number("tonnes_per_year", "t", "From the grid and the site together."),
            _number(
                "grid_tonnes_per_year", "t", "Behind purchases less exports; null without factors."
            ),
            _number("onsite_tonnes_per_year", "t", "From fuel burned at the site."),
        ),
    ),
)

BILLS = Table(
    "bills",
    "case and month",
    (
        SITE,
        SCENARIO,
        Column("month", "BIGINT", "January is 1."),
        *_with_bau(
            _number("energy_usd", "USD", "Energy charges."),
            _number("demand_usd", "USD", "Demand charges."),
            _number("fixed_usd", "USD", "Fixed charges."),
            _number("minimum_usd", "USD", "Top-up to a minimum charge."),
            _number("export_credit_usd", "USD", "Credit for exports."),
            _number("total_usd", "USD", "Charges less credit, at today's prices and before tax."),
            _number("import_kwh", "kWh", "Energy bought."),
            _number("export_kwh", "kWh", "Energy exported."),
            _number("peak_kw", "kW", "Highest purchase."),
        ),
    ),
)

CASH_FLOWS = Table(
    "cash_flows",
    "case and year; nominal after-tax gains over business as usual",
    (
        SITE,
        SCENARIO,
        Column("year", "BIGINT", "0 for the purchase."),
        _number("capital_usd", "USD", "The purchase, as a negative gain."),
        _number("incentives_usd", "USD", "Grants, rebates, tax credits and production incentives."),
        _number("depreciation_usd", "USD", "Tax saved by depreciation."),
        _number("replacement_usd", "USD", "Replacements."),
        _number("om_usd", "USD", "Operation and maintenance."),
        _number("salvage_usd", "USD", "Worth that remains at the end."),
        _number("fuel_usd", "USD", "Fuel."),
        _number("bills_usd", "USD", "Electricity bills."),
        _number("carbon_tax_usd", "USD", "Carbon tax."),
        _number("net_usd", "USD", "The sum of the streams."),
        _number("discounted_usd", "USD", "Its present worth."),
        _number("cumulative_usd", "USD", "Its running total, undiscounted."),
        _number("loan_usd", "USD", "What is borrowed."),
        _number("debt_service_usd", "USD", "Principal and interest, less the tax that is saved."),
        _number("fees_usd", "USD", "Payments under a PPA or lease."),
    ),
)

DISPATCH = Table(
    "dispatch",
    "case and time step, with `save_dispatch`",
    (
        SITE,
        SCENARIO,
        Column("step", "BIGINT", "Position in the year, from 0."),
        Column("start_utc", "TIMESTAMP", "When the step starts."),
        Column("start_local", "TIMESTAMP", "The same on the tariff's clock."),
        Column("outage", "BOOLEAN", "Whether the grid is down."),
        _number(
            "load_kw", "kW", "Electric load less modelled cooling; the critical load in an outage."
        ),
        _number("import_kw", "kW", "Bought from the grid."),
        _number("export_kw", "kW", "Fed to the grid."),
        _number("unserved_kw", "kW", "Load that goes unserved."),
        _number("pv_kw", "kW", "PV output that is used or exported."),
        _number("wind_kw", "kW", "Wind output that is used or exported."),
        _number("generator_kw", "kW", "Output of generators."),
        _number("charge_kw", "kW", "Drawn by batteries."),
        _number("discharge_kw", "kW", "Given by batteries."),
        _number("stored_kwh", "kWh", "In batteries at the end of the step, reserve included."),
        _number("curtailed_kw", "kW", "PV and wind output that goes unused."),
        _number("plant_kw", "kW", "Drawn by heating and cooling plant."),
    ),
)

DISPATCH_WEEK = replace(
    DISPATCH,
    name="dispatch_week",
    grain="case and time step, in the week of the outage or the peak",
)

TABLES = (CASES, SIZES, VALUE_STREAMS, EMISSIONS, BILLS, CASH_FLOWS, DISPATCH, DISPATCH_WEEK)
