import gzip
import json
import shutil
from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
import xlsxwriter

from ingest.emissions import describe, read_emissions
from models.findings import InputError
from models.inputs.emissions import grid_factors
from models.settings.grid import GridEmissions
from models.timeline import Timeline

LB = 0.45359237
YEAR = Timeline(2017, 60, "America/Los_Angeles")
NAMES = {"co2": "CO2", "nox": "NOx", "so2": "SO2", "pm25": "PM25"}


@pytest.fixture(scope="module")
def folder(shared):
    return shared / "data/emissions"


@pytest.fixture(scope="module")
def older(folder):
    return read_emissions(sorted(folder.glob("avert/AVERT_hourly_*")))


@pytest.fixture(scope="module")
def newer(folder):
    return read_emissions(folder / "avert/AVERT_2023_CO2_lb_per_kwh.csv.gz")


def factors(emissions, region=None, timeline=YEAR, **settings):
    """From the packed form, which runs use."""
    return grid_factors(
        emissions and emissions.packed(), region, GridEmissions(**settings), timeline
    )


def co2(*arguments, **settings):
    return factors(*arguments, **settings).kg_per_kwh["co2"]


def codes(result):
    return {finding.code for finding in result.findings}


def write(path, header, rows):
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return path


def test_every_public_file_is_read_without_an_error(folder):
    descriptions = [describe(path) for path in folder.glob("*/*")]
    assert len(descriptions) == 20
    assert {each.format for each in descriptions} == {
        *("avert", "avert_ten_regions", "cambium", "cambium_levelized"),
        *("egrid", "zip_map", "watttime", "easiur"),
    }
    assert not [f for each in descriptions for f in each.findings if f.severity == "error"]


def test_packing_changes_no_factor(older):
    plain, packed = grid_factors(older, "TX", GridEmissions(), YEAR), factors(older, "TX")
    assert older.packed().factors[::997].rows() == older.factors[::997].rows()
    np.testing.assert_equal(plain.kg_per_kwh, packed.kg_per_kwh)


@pytest.mark.parametrize("region", ["CA", "TX", "SE"])
def test_the_older_edition_is_used_hour_for_hour(shared, older, region):
    published = pl.read_csv(
        shared / "reference/justice/avert_lb_per_kwh.csv", infer_schema_length=None
    )
    result = factors(older, region)
    assert result.findings == ()
    for pollutant, name in NAMES.items():
        expected = published[f"{region}_{name}"].to_numpy() * LB
        np.testing.assert_allclose(result.kg_per_kwh[pollutant], expected, rtol=1e-12)


@pytest.mark.parametrize("name", ["TE", "tx", "Texas"])
def test_a_region_goes_by_either_code_and_by_name(older, newer, name):
    assert co2(older, name)[0] == pytest.approx(1.11 * LB)
    assert co2(newer, name)[0] == pytest.approx(1.49 * LB)


def test_a_region_of_the_other_edition_is_replaced_with_a_warning(older):
    result = factors(older, "FL")
    assert result.kg_per_kwh["co2"][0] == pytest.approx(1.698 * LB)
    assert codes(result) == {"region_replaced"}


@pytest.mark.parametrize("name", ["ERCOT", None])
def test_an_unknown_region_lists_the_known(older, name):
    with pytest.raises(InputError, match="AK, CA, EMW, HI") as raised:
        factors(older, name)
    assert len(raised.value.findings) == 1


def test_factors_keep_their_weekday_in_a_leap_year(newer):
    source = co2(newer, "CA", Timeline(2023)).reshape(365, 24)
    moved = co2(newer, "CA", Timeline(2024, 15))[::4].reshape(366, 24)
    assert np.array_equal(moved[:364], source[1:])  # 2023 begins on a Sunday, 2024 on a Monday
    assert np.array_equal(moved[364:], source[358:360])


@pytest.mark.parametrize("edition", ["2023_{}_lb_per_kwh", "hourly_emissions_{}"])
@pytest.mark.parametrize("pollutant", NAMES)
def test_a_renamed_file_shows_its_pollutant(folder, tmp_path, edition, pollutant):
    source = folder / f"avert/AVERT_{edition.format(NAMES[pollutant])}.csv.gz"
    emissions = read_emissions(shutil.copy(source, tmp_path / "factors.gz"))
    assert emissions.factors["pollutant"].unique().to_list() == [pollutant]


def test_an_unsettled_pollutant_names_its_setting(tmp_path):
    path = write(tmp_path / "CO2.csv", "Month,Timestamp,CA", [(1, h, 0.001) for h in range(8760)])
    emissions = read_emissions(path)
    with pytest.raises(InputError, match=r"grid_emissions\.file_pollutants"):
        factors(emissions, "CA")
    settled = factors(emissions, "CA", file_pollutants={"CO2.csv": "so2"})
    assert settled.kg_per_kwh["so2"] == pytest.approx(0.001 * LB)


def test_constants_need_no_file_and_come_first(newer):
    typed = factors(None, kg_per_kwh={"co2": 0.4}, lb_per_mwh={"nox": 2})
    assert {name: values[0] for name, values in typed.kg_per_kwh.items()} == pytest.approx(
        {"co2": 0.4, "nox": 0.002 * LB}
    )
    assert co2(newer, "nowhere", kg_per_kwh={"co2": 0.4}) == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("settings", "kg_per_mwh"),
    [
        ({}, 359.2),
        ({"cambium_rate": "srmer"}, 449.5),
        ({"cambium_rate": "aer_load", "climate_gases": "co2e"}, 340.9),
    ],
)
def test_cambium_rates_start_on_a_sunday_in_local_time(folder, settings, kg_per_mwh):
    emissions = read_emissions(folder / "cambium/StdScen21_MidCase95by2035_hourly_p9_2025.csv.gz")
    assert co2(emissions, "CA", **settings)[0] == pytest.approx(kg_per_mwh / 1000)


def test_cambium_of_a_leap_year_has_365_days(folder):
    path = folder / "cambium/Cambium23_Decarb95by2050_hourly_p127_2040.csv.gz"
    column = pl.read_csv(gzip.decompress(path.read_bytes()), skip_lines=5)["srmer_co2_c"]
    ours = co2(read_emissions(path), "NYISO", cambium_rate="srmer")
    np.testing.assert_allclose(ours, column.to_numpy() / 1000)


def test_a_zip_code_finds_its_region_in_each_source(folder):
    names = "cambium/LRMER_MidCase.csv.gz", "cambium/zip_to_gea_region.csv.gz", "egrid/*"
    emissions = read_emissions([path for name in names for path in folder.glob(name)])
    result = factors(emissions, "2139")  # Cambridge, Massachusetts, without its leading zero
    assert result.kg_per_kwh["co2"][0] == pytest.approx(0.3606815763)
    assert result.kg_per_kwh["nox"] == pytest.approx(0.3 * LB / 1000)
    assert codes(result) >= {"factor_replaced", "factors_unused", "pollutant_unknown"}
    with pytest.raises(InputError, match="It has lrmer"):
        factors(emissions, "NEWE", cambium_rate="srmer")


@pytest.mark.parametrize(("unit", "kg"), [("lb/MWh", 0.5 * LB), ("kg/MWh", 0.5)])
def test_the_egrid_workbook_states_its_unit(tmp_path, unit, kg):
    with xlsxwriter.Workbook(path := tmp_path / "egrid.xlsx") as workbook:
        workbook.add_worksheet("PLNT23").write_row(1, 0, ["SUBRGN", "PLCO2RTA"])
        sheet = workbook.add_worksheet("SRL23")
        title = f"eGRID subregion annual CO2 total output emission rate ({unit})"
        sheet.write_row(0, 0, ["Year", "eGRID subregion acronym", "eGRID subregion name", title])
        sheet.write_row(1, 0, ["YEAR", "SUBRGN", "SRNAME", "SRCO2RTA"])
        sheet.write_row(2, 0, [2023, "CAMX", "WECC California", 500])
    assert co2(read_emissions(path), "wecc california") == pytest.approx(kg)


def test_a_month_of_watttime_is_refused_unless_filling_is_allowed(folder):
    path = folder / "watttime/SGIP_CAISO_PGE_2020-11.csv.gz"
    emissions, timeline = read_emissions(path), Timeline(2020, 60, "America/Los_Angeles", True)
    with pytest.raises(InputError, match="long_gaps: average_day"):
        factors(emissions, None, timeline)
    raw = pl.read_csv(gzip.decompress(path.read_bytes()), columns=["time", "moer"])
    hour = raw.filter(pl.col("time").str.starts_with("2020-11-10 20:"))["moer"]
    ours = co2(emissions, None, timeline, long_gaps="average_day")
    assert ours[timeline.start_utc == np.datetime64("2020-11-10T20")] == pytest.approx(hour.mean())


def test_downloads_from_midsummer_to_midsummer_make_one_year(tmp_path):
    times = [datetime(2022, 7, 1) + timedelta(hours=hour) for hour in range(8760)]
    rows = [(f"{time:%Y-%m-%dT%H:%M}:00Z", 500 + 100 * time.weekday()) for time in times]
    paths = [
        write(tmp_path / f"{index}.csv", "point_time,value", part)
        for index, part in enumerate((rows[:4000], rows[4000:]))
    ]
    timeline = Timeline(2025, 60, "UTC")
    expected = (500 + 100 * timeline.weekday) * LB / 1000
    np.testing.assert_allclose(co2(read_emissions(paths), None, timeline), expected)


def test_a_table_of_ones_own_with_a_short_gap(tmp_path):
    rows = [(hour, "" if hour == 5 else 100 + hour % 24) for hour in range(8760)]
    result = factors(read_emissions(write(tmp_path / "own.csv", "hour,CO2 (g/kWh)", rows)))
    assert result.kg_per_kwh["co2"][4:7] == pytest.approx([0.104, 0.105, 0.106])
    assert "factor_gap_filled" in codes(result)


@pytest.mark.parametrize(
    ("value", "code", "row"),
    [
        (lambda hour: 400, "factor_unit", 2),
        (lambda hour: 1e6 if hour == 7 else 0.4, "factor_range", 9),
        (lambda hour: "high" if hour == 7 else 0.4, "not_a_number", 9),
    ],
)
def test_bad_factors_name_their_row(tmp_path, value, code, row):
    path = write(tmp_path / "own.csv", "hour,co2_kg_per_kwh", [(h, value(h)) for h in range(8760)])
    with pytest.raises(InputError) as raised:
        factors(read_emissions(path))
    assert [(finding.code, finding.row) for finding in raised.value.findings] == [(code, row)]


def test_other_files_are_not_factors(shared):
    assert describe(shared / "studies/catalog.csv") is None
    with pytest.raises(InputError, match="not a file of AVERT"):
        read_emissions(shared / "studies/catalog.csv")


def test_a_saved_watttime_reply(tmp_path):
    points = [{"point_time": f"2017-01-01T{h:02}:00:00+00:00", "value": 900 + h} for h in range(24)]
    reply = {"data": points, "meta": {"region": "CAISO_NORTH", "signal_type": "co2_moer"}}
    (path := tmp_path / "reply.json").write_text(json.dumps(reply, indent=2))
    ours = co2(read_emissions(path), "caiso north", long_gaps="average_day")
    assert ours[0] == pytest.approx(0.908 * LB)  # midnight in Los Angeles is 08:00 UTC


def test_a_saved_cambium_reply_must_state_its_unit(tmp_path):
    message = {"values": [500] * 8760, "metric_col": "lrmer_co2e"}
    (path := tmp_path / "reply.json").write_text(json.dumps({"message": message}))
    with pytest.raises(InputError, match="does not state its unit"):
        read_emissions(path)
    path.write_text(json.dumps({"message": {**message, "units": "lb/MWh"}}))
    assert co2(read_emissions(path)) == pytest.approx(0.5 * LB)


def test_egrid_headings_with_subscripts(tmp_path):
    path = tmp_path / "egrid.csv"
    header = "eGRID subregion acronym,CO\u2082,Annual NO\u2093,SO\u2082"
    path.write_text(f"{header}\nCAMX,500,0.4,0.02\n", encoding="utf-8")
    factors = grid_factors(read_emissions([path]), "CAMX", GridEmissions(), YEAR).kg_per_kwh
    lb_per_mwh = {pollutant: 1000 * kg[0] / LB for pollutant, kg in factors.items()}
    assert lb_per_mwh == pytest.approx({"co2": 500, "nox": 0.4, "so2": 0.02})
