"""Stress tests of whole studies, against hand calculations and runs at fixed sizes."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
import yaml

import derfolio
from derfolio import InputError
from flows.inputs.stages import prepare
from models.control.fixed_plant import with_control_gap
from models.sizing.conditions import conditions
from models.sizing.problem import build_problem
from models.stress.changes import Change
from models.stress.held import HeldDesign, holding
from tests.end_to_end.synthetic import write_study, write_tariff
from tests.in_memory import run_in_memory, stressed

CATALOG = """\
technology,kind,fuel,capex_usd_per_kw,capex_usd_per_kwh,om_usd_per_kw_year,efficiency,profile
pv,pv,,1000,,10,,sun.csv
battery,battery,,200,100,0,0.9,
diesel,generator,diesel,500,,10,0.3,
"""
FINANCE = {"years": 20, "discount_rate": 0.05, "electricity_escalation": 0.02, "om_escalation": 0}
SUN = [0] * 9 + [0.75] * 6 + [0] * 9
SAVINGS_USD = 50 * 4.5 * 365 * 0.10
"""50 kW of PV gives 4.5 kWh a kW each day, and the load takes it all."""


def worth(escalation, discount=0.05):
    return sum(((1 + escalation) / (1 + discount)) ** year for year in range(1, 21))


def by_hand(prices=1, escalation=0.02, usd_per_kw=1000, sun=1, credit=0.3, discount=0.05):
    capital = 50 * usd_per_kw * (1 - credit / (1 + discount))
    upkeep = 500 * worth(0, discount)
    return prices * sun * SAVINGS_USD * worth(escalation, discount) - capital - upkeep


def study(folder, sites=("north",), usd_per_kw=0, **settings):
    given = {
        "scenarios": {},
        "values": {},
        "finance": FINANCE,
        "technologies": ["pv"],
        "equipment": {"pv": {"max_kw": 50, "itc_fraction": 0.3}},
    }
    path = write_study(folder, sites, **(given | settings))
    (folder / "catalog.csv").write_text(CATALOG)
    (folder / "sun.csv").write_text("".join(f"{kw}\n" for kw in SUN * 365))
    write_tariff(folder / "own.json", 0.10, usd_per_kw)
    write_tariff(folder / "dear.json", 0.16, 25)
    return path


def npvs(tables, **where):
    rows = tables["stress"].filter(**where) if where else tables["stress"]
    return {(row["setting"], row["value"]): row["npv_usd"] for row in rows.iter_rows(named=True)}


def fixed_size_npv(path, tables, site, changes):
    """The NPV of an ordinary case whose limits are the stored sizes."""
    scenario = tables["stress"].filter(site=site)["scenario"][0]
    fixed = {
        f"equipment.{row['technology']}.{end}_{unit}": row[f"new_{unit}"]
        for row in tables["sizes"].filter(site=site, scenario=scenario).iter_rows(named=True)
        for unit in (("kw", "kwh") if row["kind"] == "battery" else ("kw",))
        for end in ("min", "max")
    }
    case = derfolio.load_case(path, site).with_settings(fixed | changes)
    return derfolio.solve(case).figures["npv_usd"]


def test_prices_and_escalation_equal_hand_calculations(tmp_path):
    vary = {
        "equipment.PV.capex_usd_per_kw": [1500, "times 0.8"],
        "finance.electricity_escalation": [0, "plus 0.02"],
        "finance.discount_rate": ["8%"],
        "scale.electricity_prices": [0.5],
        "scale.sun_and_wind": [0.9],
        "scale.incentives": [0],
    }
    tables = run_in_memory(study(tmp_path, stress={"vary": vary}))
    assert npvs(tables) == pytest.approx(
        {
            ("equipment.PV.capex_usd_per_kw", "1500"): by_hand(usd_per_kw=1500),
            ("equipment.PV.capex_usd_per_kw", "times 0.8"): by_hand(usd_per_kw=800),
            ("finance.electricity_escalation", "0"): by_hand(escalation=0),
            ("finance.electricity_escalation", "plus 0.02"): by_hand(escalation=0.04),
            ("finance.discount_rate", "8%"): by_hand(discount=0.08),
            ("scale.electricity_prices", "0.5"): by_hand(prices=0.5),
            ("scale.sun_and_wind", "0.9"): by_hand(sun=0.9),
            ("scale.incentives", "0"): by_hand(credit=0),
        }
    )
    assert tables["stress"]["base_npv_usd"].to_list() == pytest.approx([by_hand()] * 8)
    assert tables["stress_odds"].is_empty()


def test_other_loads_tariffs_and_fuel_equal_runs_at_fixed_sizes(tmp_path):
    """The engine runs only while power is dear, and wear ties the output to the escalation."""
    vary = {
        "annual_kwh": [500_000],
        "tariff": ["dear.json"],
        "scale.load": [0.6],
        "scale.electricity_prices": [3],
        "scale.equipment_prices": [1.3],
        "finance.electricity_escalation": [0.08],
        "fuels.diesel.usd_per_unit": [0.5],
    }
    equipment = {"pv": {"degradation_per_year": 0.02}, "diesel": {"min_kw": 20, "max_kw": 20}}
    path = study(
        tmp_path,
        usd_per_kw=15,
        technologies=["pv", "battery", "diesel"],
        equipment=equipment,
        stress={"vary": vary},
    )
    tables = run_in_memory(path)
    assert tables["sizes"]["new_kw"].min() > 1
    for (setting, value), usd in npvs(tables).items():
        changes = {setting: tmp_path / value if setting == "tariff" else value}
        assert usd == pytest.approx(fixed_size_npv(path, tables, "north", changes), rel=2e-3), (
            setting
        )


def test_scaling_electricity_prices_is_a_dearer_tariff(tmp_path):
    path = study(tmp_path, usd_per_kw=12.5, technologies=["pv", "battery"])
    write_tariff(tmp_path / "double.json", 0.20, 25)
    case = derfolio.load_case(path)
    scaled = derfolio.solve(case.with_settings({"scale.electricity_prices": 2}))
    dearer = derfolio.solve(case.with_settings({"tariff": tmp_path / "double.json"}))
    assert scaled.figures["lcc_usd"] == pytest.approx(dearer.figures["lcc_usd"])
    assert "setting_unused" not in {each.code for each in scaled.findings}


def test_draws_and_break_evens_equal_the_closed_form(tmp_path):
    ranges = {
        "scale.electricity_prices": [0.2, 1.2],
        "finance.electricity_escalation": [0, 0.02, 0.03],
        "equipment.pv.capex_usd_per_kw": [800, 1000, 2000],
    }
    tables = run_in_memory(study(tmp_path, stress={"ranges": ranges, "draws": 20_000}))
    random, count = np.random.default_rng(1), 400_000
    usd = by_hand(
        prices=random.uniform(0.2, 1.2, count),
        escalation=random.triangular(0, 0.02, 0.03, count),
        usd_per_kw=random.triangular(800, 1000, 2000, count),
    )
    (odds,) = tables["stress_odds"].filter(pl.col("site").is_null()).to_dicts()
    found = [odds[f"p{share}_npv_usd"] for share in (10, 50, 90)]
    assert found == pytest.approx(np.percentile(usd, [10, 50, 90]), abs=0.02 * usd.std())
    assert odds["chance_of_loss"] == pytest.approx((usd < 0).mean(), abs=0.005)
    assert odds["error_usd"] < 1
    ends = dict(tables["stress_ranges"].select("setting", "breakeven").rows())
    at_the_ends = [
        by_hand(prices=ends["scale.electricity_prices"]),
        by_hand(escalation=ends["finance.electricity_escalation"]),
        by_hand(usd_per_kw=ends["equipment.pv.capex_usd_per_kw"]),
    ]
    assert at_the_ends == pytest.approx([0, 0, 0], abs=1e-3 * by_hand())


def test_the_default_set_holds_the_portfolio_in_its_years(tmp_path):
    """Each year's budget buys one array, so the dearer tariff's comes first."""
    portfolio = {"budget_by_year_usd": {2027: 50_000, 2028: 50_000}, "curve_points": 0}
    path = study(tmp_path, ("north", "south", "east"), portfolio=portfolio, stress={})
    write_tariff(tmp_path / "common.json", 0.12, 0)
    tables = run_in_memory(path)
    assert set(tables["stress"]["site"]) == {"south", "east"}
    totals = {(row["label"], row["value_label"]): row for row in tables["stress_totals"].to_dicts()}
    both = 1 + 1 / 1.05
    lower = totals["Electricity prices", "20% lower"]
    assert lower["base_npv_usd"] == pytest.approx(both * by_hand(1.2))
    assert lower["npv_usd"] == pytest.approx(both * by_hand(1.2 * 0.8))
    assert totals["Incentives", "none"]["npv_usd"] == pytest.approx(both * by_hand(1.2, credit=0))
    assert "Fuel prices" not in {label for label, _ in totals}
    odds = tables["stress_odds"]
    for figure in ("p10_npv_usd", "p90_npv_usd"):  # The sites move together, and hedge nothing.
        assert odds[figure][-1] == pytest.approx(both * odds[figure][0])


def test_a_resized_project_is_held_at_its_new_size(tmp_path):
    portfolio = {"budget_usd": 25_000, "resize": True, "curve_points": 0}
    stress = {"vary": {"scale.electricity_prices": [2]}}
    tables = run_in_memory(study(tmp_path, portfolio=portfolio, stress=stress))
    (row,) = tables["stress"].to_dicts()
    assert row["scenario"] == tables["portfolio"]["scenario"][0] == "base (resized)"
    assert row["npv_usd"] == pytest.approx(by_hand(prices=2) / 2, rel=1e-4)


def test_sizes_that_miss_their_outage_are_valued_and_named(tmp_path):
    vary = {"scale.load": [0.9, 1.1]}
    path = study(
        tmp_path, technologies=["diesel"], equipment={}, outage={"hours": 4}, stress={"vary": vary}
    )
    tables = run_in_memory(path)
    assert tables["stress"]["falls_short"].to_list() == [False, True]
    assert "valued on 90% of it" in tables["stress"]["message"][1]
    assert tables["stress"]["npv_usd"].null_count() == 0
    assert "stress_falls_short" in tables.codes


def test_a_microgrid_changes_each_member_from_its_own_value(tmp_path):
    path = study(tmp_path, ("north", "south"), stress={"vary": {"annual_kwh": ["times 0.5"]}})
    rows = "site,load,tariff,pooling.microgrid,annual_kwh\n"
    rows += "north,load0.csv,own.json,both,100000\nsouth,load0.csv,own.json,both,300000\n"
    (tmp_path / "sites.csv").write_text(rows)
    tables = run_in_memory(path)
    load_kw = np.array([100 - 50 * np.cos(np.pi * hour / 12) for hour in range(24)])
    load_kw *= 200_000 / 876_000
    kw = tables["sizes"]["new_kw"][0]
    used_kwh = 365 * np.minimum(load_kw, kw * np.array(SUN)).sum()
    assert tables["stress"]["bill_savings_usd_per_year"][0] == pytest.approx(0.1 * used_kwh)


@pytest.mark.parametrize("times", [1, 1.1])
def test_a_design_is_run_on_its_meters_other_year(tmp_path, times):
    """The site drew 40 kW in 2023, which takes all 37.5 kW of the array, and 30 kW in 2022."""
    scaled = {} if times == 1 else {"annual_kwh": times * 40.005 * 8760}
    path = study(tmp_path, stress={"vary": {"scale.upkeep": [2]}}, **scaled)
    hours = np.arange("2022-01-01T00", "2024-01-01T00", dtype="M8[h]")
    kw = np.where(hours < np.datetime64("2023"), 30, 40) + 0.01 * (np.arange(len(hours)) % 2)
    rows = (f"{hour}:00,{value}\n" for hour, value in zip(hours, kw, strict=True))
    (tmp_path / "load0.csv").write_text("time,kW\n" + "".join(rows))
    (row,) = run_in_memory(path)["stress_years"].to_dicts()
    assert row["meter_year"] == 2022
    assert row["promised_bill_savings_usd_per_year"] == pytest.approx(SAVINGS_USD)
    assert row["bill_savings_usd_per_year"] == pytest.approx(times * 30.005 * 6 * 365 * 0.1)


def test_an_unknown_npv_leaves_the_total_unknown(tmp_path):
    vary = {"annual_kwh": ["times 2"], "finance.tax_rate": [0]}
    tables = run_in_memory(study(tmp_path, stress={"vary": vary}))
    assert tables["stress_totals"]["npv_usd"].to_list() == [None, pytest.approx(by_hand())]
    assert {"stress_unknown", "stress_no_effect"} <= tables.codes


def test_a_study_that_has_changed_is_not_stressed(tmp_path):
    path = study(tmp_path)
    tables = run_in_memory(path)
    write_tariff(tmp_path / "own.json", 0.11, 0)
    done = stressed(tables, path, {"vary": {"scale.load": [2]}})
    assert [each.code for each in done.findings] == ["stress_study_changed"]
    assert done.tables["stress"].is_empty()


@pytest.mark.parametrize(
    ("stress", "words"),
    [
        ({"vary": {"finance.discount": [0.1]}}, "Did you mean discount_rate"),
        ({"vary": {"finance.discount_rate": [5]}}, "less than 0.5"),
        ({"vary": {"tariff": ["none.json"]}}, "no such file"),
        ({"vary": {"tariff": ["times 2"]}}, "takes no number"),
        ({"vary": {"equipment.pvv.capex_usd_per_kw": [1]}}, "Did you mean pv"),
        ({"vary": {"equipment.pv.max_kw": [10]}}, "the sizes are held"),
        ({"ranges": {"finance.years": [10, 30]}}, "any number"),
        ({"ranges": {"scale.load": [1.1, 0.9]}}, "must rise"),
        ({"ranges": {"scale.load": [0.9, "times 1.1"]}}, "must be all numbers"),
    ],
)
def test_a_bad_stress_test_is_refused_before_any_solve(tmp_path, stress, words):
    path = study(tmp_path, stress=stress)
    with pytest.raises(InputError, match=words) as refused:
        derfolio.load_case(path)
    finding = refused.value.findings[0]
    assert (finding.file, finding.key.partition(".")[0]) == (str(path), "stress")
    assert finding.row >= list(yaml.safe_load(path.read_text())).index("stress")


def test_a_resized_project_keeps_the_values_that_the_portfolio_counted(tmp_path):
    path = study(
        tmp_path,
        grid_emissions={"kg_per_kwh": {"co2": 0.5}},
        values={"co2_usd_per_tonne": 100},
        portfolio={"budget_usd": 25_000, "resize": True, "count": ["climate"], "curve_points": 0},
        stress={"vary": {"scale.electricity_prices": [2]}},
    )
    climate_usd = 25 * 4.5 * 365 * 0.5 / 1000 * 100 * worth(0)
    (usd,) = npvs(run_in_memory(path)).values()
    assert usd == pytest.approx(by_hand(prices=2) / 2 + climate_usd, rel=1e-4)


def test_upkeep_that_is_a_share_of_the_price_is_scaled_too(tmp_path):
    pv = {"max_kw": 50, "itc_fraction": 0.3, "om_usd_per_kw_year": 0, "om_fraction_of_capex": 0.01}
    vary = {"scale.upkeep": [2], "carbon_tax.usd_per_tonne_co2": [50]}
    tables = run_in_memory(study(tmp_path, equipment={"pv": pv}, stress={"vary": vary}))
    assert tables["stress"]["npv_usd"].to_list() == [
        pytest.approx(by_hand() - 500 * worth(0)),
        None,
    ]
    assert "the grid's co2 factor is not known" in tables["stress"]["message"][1]


def test_sizes_that_fall_short_off_the_grid_serve_all_they_can(tmp_path):
    """The engine is sized to the peak of 150 kW. Neither dropped load nor its price is a gain."""
    vary = {"scale.load": [1.1], "finance.electricity_escalation": [0]}
    path = study(
        tmp_path,
        off_grid=True,
        technologies=["diesel"],
        equipment={},
        values={"lost_load_usd_per_kwh": 0.01},
        stress={"vary": vary},
    )
    (tmp_path / "sites.csv").write_text("site,load\nnorth,load0.csv\n")
    tables = run_in_memory(path)
    kwh = 365 * np.minimum(1.1 * (100 - 50 * np.cos(np.pi * np.arange(24) / 12)), 150).sum()
    usd = 150 * (500 + 10 * worth(0)) + kwh / 0.3 / 40 * 3 * worth(0.02)
    assert npvs(tables)["scale.load", "1.1"] == pytest.approx(-usd)
    assert "Yearly rise of all energy prices" in tables["stress_totals"]["label"]
    (message,) = tables["findings"].filter(code="stress_falls_short")["message"]
    assert message.startswith("Electricity use, 10% higher: 1 of 1 designs")


def test_a_project_that_is_run_for_co2_still_avoids_its_tonnes(tmp_path, shared):
    """The hotels' heating is in their emissions, but not in the base of a target."""
    path = study(
        tmp_path,
        year=2017,
        load="crb:Chicago/LargeHotel",
        tariff="own.json",
        sources={"reference_buildings": str(shared / "data/crb")},
        technologies=["chp"],
        equipment={},
        fuels={"gas": {"usd_per_unit": 0.09, "kwh_per_unit": 1, "lb_per_unit": {"co2": 0.4}}},
        grid_emissions={"kg_per_kwh": {"co2": 0.6}},
    )
    header = "technology,kind,fuel,capex_usd_per_kw,efficiency,thermal_efficiency\n"
    (tmp_path / "catalog.csv").write_text(header + "chp,chp,gas,1000,0.33,0.45\n")
    (tmp_path / "sites.csv").write_text("site,pooling.microgrid\nnorth,both\nsouth,both\n")
    stored = {"co2_tonnes_per_year": 3900, "bau_co2_tonnes_per_year": 4000}
    stored |= {"export_regime": "none", "delay_years": None}
    design = HeldDesign("both", "base", "base", {("chp", "kw"): 60}, stored, is_run_for_co2=True)
    with prepare(path, tmp_path / "out", plain=True) as inputs:
        held = holding(inputs.cases("both")[0], design, keeps_wear=False)
    problem = replace(build_problem(held), baseline_co2_kg=4e6)
    (target,) = conditions(problem, problem.year)
    assert target.most == pytest.approx(3.9e6, abs=10)


@pytest.mark.parametrize("least_kw", [20, 0])
def test_only_given_plant_is_held_by_its_controller_and_at_its_wide_gap(tmp_path, least_kw):
    diesel = {"min_kw": least_kw, "max_kw": 20, "min_output_fraction": 0.5}
    path = study(
        tmp_path, technologies=["diesel"], equipment={"diesel": diesel}, control={"seed": 1}
    )
    stored = {"export_regime": "none", "delay_years": None}
    design = HeldDesign("north", "base", "base", {("diesel", "kw"): 20}, stored)
    with prepare(path, tmp_path / "out", plain=True) as inputs:
        held = holding(inputs.cases("north")[0], design, keeps_wear=False)
    assert with_control_gap(held).settings.solver.gap == (0.03 if least_kw else 0.0001)


@pytest.mark.parametrize(
    ("name", "own_rate"), [("diesel", {}), ("No. 2 oil", {"escalation": 0.02})]
)
def test_off_the_grid_the_default_set_moves_the_rise_of_fuel_prices(tmp_path, name, own_rate):
    fuel = {"unit": "gallon", "usd_per_unit": 3, "kwh_per_unit": 40} | own_rate
    terms = {"equipment": {"diesel": {"fuel": name}}, "fuels": {name: fuel, "No": fuel}}
    path = study(tmp_path, stress={"draws": 20}, off_grid=True, technologies=["diesel"], **terms)
    (tmp_path / "sites.csv").write_text("site,load\nnorth,load0.csv\n")
    totals = run_in_memory(path)["stress_totals"].filter(pl.col("setting").str.contains("escal"))
    assert set(totals["label"]) == {f"Yearly rise of {name} prices"}
    yearly_usd = 8760 * 100 / 0.3 / 40 * 3
    assert totals["change_usd"].to_list() == pytest.approx(
        [yearly_usd * (worth(0.02) - worth(rate)) for rate in (0.01, 0.03)]
    )


def test_the_default_set_is_not_blamed_for_a_setting_without_effect(tmp_path):
    """No outage calls on the engine that exists, so the price of its fuel is of no account."""
    fuel = {"usd_per_unit": 0.5, "kwh_per_unit": 40, "escalation": 0.02}
    terms = {"technologies": ["diesel", "old"], "fuels": {"diesel": fuel, "propane": fuel}}
    path = study(tmp_path, stress={"draws": 20}, equipment={}, **terms)
    (tmp_path / "catalog.csv").write_text(
        "technology,kind,fuel,capex_usd_per_kw,efficiency,backup_only,existing_kw,max_kw\n"
        "diesel,generator,diesel,500,0.3,,,\nold,generator,propane,500,0.3,true,20,0\n"
    )
    tables = run_in_memory(path)
    idle = tables["stress_totals"].filter(setting="fuels.propane.escalation")
    assert idle["change_usd"].to_list() == pytest.approx([0, 0], abs=1e-6)
    assert "stress_no_effect" not in tables.codes


def test_a_plain_scale_is_worded_against_the_scale_that_was_planned(tmp_path):
    setting = "scale.electricity_prices"
    stress = {"vary": {setting: [1, 1.25, "times 0.8"]}, "ranges": {setting: [0.625, 1.5]}}
    tables = run_in_memory(study(tmp_path, scale={"electricity_prices": 1.25}, stress=stress))
    totals = tables["stress_totals"]
    assert totals["value_label"].to_list() == ["20% lower", "as planned", "20% lower"]
    assert totals["npv_usd"].to_list() == pytest.approx([by_hand(), by_hand(1.25), by_hand()])
    (spread,) = tables["stress_ranges"].to_dicts()
    assert spread["range_label"] == "50% lower to 20% higher"
    share = -by_hand(0) / (by_hand(1.25) - by_hand(0))
    assert spread["breakeven_label"] == f"{100 * (1 - share):.3g}% lower"
    assert Change(setting, "1.2", planned=None).words == "120% of the unscaled input"
