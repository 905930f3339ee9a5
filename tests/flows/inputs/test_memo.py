"""Whatever happens to the files, inputs prepared with a memo equal those prepared afresh."""

import json
import os
from datetime import datetime

import numpy as np
import pytest

from flows.inputs import memo as memo_module
from flows.inputs.memo import Memo
from flows.inputs.stages import Preparation
from flows.run.cache_keys import Keys
from ingest import weather
from ingest.parsing import probes, text
from ingest.study import read_study, unused_settings
from models.case import Case
from models.settings.meter import Meter
from tests.end_to_end.synthetic import write_study, write_tariff
from warehouse.inputs.content import content_digest

SETTINGS = {
    "scenarios": {},
    "technologies": ["battery"],
    "meter": {"unit": "kW"},
    "sources": {"reference_buildings": "crb"},
}


def outcome(study, memo):
    folder, study = study.parents[1] / "out", read_study(study)
    with Preparation(study, folder, (), memo) as stages:
        stages.read_shared_files()
        stages.read_loads()
        stages.lay_out()
        inputs = stages.validate(plain=True)
    with inputs:
        cases = [case for site in inputs.sites for case in inputs.cases(site.name)]
        unread = {(case.site, case.scenario): ("meter.unit",) for case in cases}
        return (
            [Keys("auto").of(case).key if isinstance(case, Case) else case for case in cases],
            inputs.findings,
            inputs.files,
            unused_settings(study, unread, inputs.reads),
        )


def rewrite(file, old, new):
    """With the size and the time stamps that it had."""
    before = file.stat()
    file.write_text(file.read_text().replace(old, new, 1))
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert file.stat().st_size == before.st_size


@pytest.fixture
def study(tmp_path):
    study = write_study(tmp_path / "study", ["north", "south"], **SETTINGS)
    folder = study.parent
    with (folder / "sites.csv").open("a") as table:
        table.write("east,crb:Town/Office,common.json,d0\n")
    (folder / "crb" / "native" / "electric").mkdir(parents=True)
    shares = np.tile([0.5, 1.5], 4380) / 8760
    np.savetxt(folder / "crb/native/electric/crb8760_norm_Town_Office.dat", shares)
    (folder / "annual_totals.csv").write_text("city,building,electric_kwh\nTown,Office,100000\n")
    return study


def test_each_change_is_noticed_and_only_its_file_is_read_again(study, tmp_path, monkeypatch):
    folder, opened, content = study.parent, set(), text._content
    monkeypatch.setattr(text, "_content", lambda path: opened.add(path.name) or content(path))
    totals = "city,building,electric_kwh\nTown,Office,300000\n"
    changes = [
        (lambda: rewrite(folder / "load1.csv", "60.0", "61.0"), {"load1.csv"}),
        (lambda: rewrite(folder / "own.json", "0.1", "0.2"), {"own.json"}),
        (lambda: rewrite(folder / "annual_totals.csv", "100", "200"), {"annual_totals.csv"}),
        (lambda: (folder / "crb/annual_totals.csv").write_text(totals), {"annual_totals.csv"}),
        (lambda: (folder / "load0.csv").unlink(), set()),
    ]
    last = outcome(study, Memo(tmp_path / "kept" / "memo", b"secret"))
    for change, read_again in changes:
        change()
        opened.clear()
        kept = outcome(study, Memo(tmp_path / "kept" / "memo", b"secret"))
        assert opened - {"study.yaml", "sites.csv", "catalog.csv"} == read_again
        assert last != kept == outcome(study, None)
        last = kept


def test_a_tariff_ends_while_its_file_stays_the_same(study, tmp_path, monkeypatch):
    write_tariff(file := study.parent / "own.json", 0.1)
    file.write_text(json.dumps(json.loads(file.read_text()) | {"enddate": "2090-06-30"}))
    memo = Memo(tmp_path / "kept" / "memo", b"secret")
    assert "tariff_ended" not in {one.code for one in outcome(study, memo)[1]}

    class Later(datetime):
        now = classmethod(lambda _, zone: datetime(2090, 7, 1, tzinfo=zone))

    monkeypatch.setattr(probes, "datetime", Later)
    assert "tariff_ended" in {one.code for one in outcome(study, memo)[1]}


@pytest.mark.parametrize("change", ["link", "home", "match"])
def test_a_run_notices_that_a_stress_value_names_other_files(tmp_path, monkeypatch, change):
    vary = {"tariff": ["next/a.json", "~/a.json"], "other_tariffs": ["old/*.json"]}
    study = write_study(tmp_path, ["north"], stress={"vary": vary})
    for folder in (tmp_path / "old", tmp_path / "new"):
        folder.mkdir()
        write_tariff(folder / "a.json", 0.1)
    (tmp_path / "next").symlink_to("old")
    monkeypatch.setenv("HOME", str(tmp_path / "old"))
    with probes.Probes() as seen:
        read_study(study)
    assert probes.Probes().hold(seen.answers)
    if change == "link":
        (tmp_path / "next").unlink()
        (tmp_path / "next").symlink_to("new")
    elif change == "home":
        monkeypatch.setenv("HOME", str(tmp_path / "new"))
    else:
        write_tariff(tmp_path / "old" / "b.json", 0.2)
    assert not probes.Probes().hold(seen.answers)


def test_a_weather_file_that_moves_under_its_time_stamp_is_placed_anew(tmp_path, monkeypatch):
    monkeypatch.setattr(weather, "read_place", lambda file: (float(text.read_text(file)), -80))
    place = {"latitude": 36, "longitude": -80, "sources": {"weather": ["*.tmy"]}}
    study = write_study(tmp_path, ["north"], **place)
    (tmp_path / "a.tmy").write_text("36.1")
    (tmp_path / "b.tmy").write_text("36.2")
    assert read_study(study).plans["north"][0].settings.weather.endswith("a.tmy")
    rewrite(tmp_path / "a.tmy", "36.1", "36.3")
    assert read_study(study).plans["north"][0].settings.weather.endswith("b.tmy")


def test_an_entry_of_other_code_or_another_user_or_a_damaged_one_is_not_loaded(
    tmp_path, monkeypatch
):
    Memo(tmp_path, b"mine").save("a", [1])
    assert (Memo(tmp_path, b"mine").load("a"), Memo(tmp_path, b"other").load("a")) == ([1], None)
    with monkeypatch.context() as patch:
        patch.setattr(memo_module, "code_version", lambda: "next")
        assert Memo(tmp_path, b"mine").load("a") is None
    (file,) = tmp_path.glob("*/*")
    file.write_bytes(file.read_bytes()[:-1])
    assert Memo(tmp_path, b"mine").load("a") is None


def test_a_file_that_changes_while_it_is_read_leaves_nothing_that_holds(tmp_path):
    (file := tmp_path / "load.csv").write_text("1")
    with probes.Probes() as seen:
        probes.sha256_of(file)
        file.write_text("2")
        text.read_bytes(file)
    for content in "12":
        file.write_text(content)
        assert not probes.Probes().hold(seen.answers)


def test_a_digest_tells_a_given_default_from_an_open_setting():
    assert content_digest(Meter()) != content_digest(Meter(unit=Meter().unit))
    assert (
        content_digest({"a", "b"}, 1) == content_digest({"b", "a"}, 1) != content_digest("a", 1.0)
    )
