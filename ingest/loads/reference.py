"""The DOE Commercial Reference Buildings, as hourly shares of the year 2017."""

import difflib
import io
import re
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Literal

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from ingest.description import Description
from ingest.parsing.probes import note_folder, sha256_of
from ingest.parsing.table import read_table
from ingest.parsing.text import is_parquet, read_bytes
from models.arrays import Floats
from models.findings import Finding, InputError, refusal
from models.inputs.loads.series import FRACTION, READINGS, MeterSeries, SeriesInfo
from models.units import KWH_PER_MMBTU

EndUse = Literal["electric", "cooling", "space_heating", "domestic_hot_water"]

PREFIX = "crb:"
FLAT = "FlatLoad"
YEAR = 2017
_HOURS = 8760
_NAMES = ["city", "building"]
_PROFILE_COLUMNS = [*_NAMES, "hour", "fraction"]
_POLARS_ERRORS = pl.exceptions.PolarsError, pl.exceptions.PanicException
_TOTALS: dict[EndUse, tuple[str, float]] = {
    "electric": ("electric_kwh", 1.0),
    "cooling": ("cooling_electric_kwh", 1.0),
    "space_heating": ("space_heating_fuel_mmbtu", KWH_PER_MMBTU),
    "domestic_hot_water": ("domestic_hot_water_fuel_mmbtu", KWH_PER_MMBTU),
}


def is_reference(name: str) -> bool:
    """Whether a load is named as `crb:City/Building`, and not as a file."""
    return name.lower().startswith(PREFIX)


def read_reference_building(
    folder: Path | str | None, name: str, end_use: EndUse = "electric"
) -> MeterSeries:
    """One profile, from `<end_use>.parquet` or `<end_use>/crb8760_norm_<City>_<Building>.dat`.

    Its yearly energy comes from `annual_totals.csv`; for heat and hot water it is boiler fuel.
    """
    if is_flat(name):
        kwh = _HOURS if end_use == "electric" else 0
        return _series(PREFIX + FLAT, FLAT, np.full(_HOURS, 1 / _HOURS), end_use, kwh, [])
    if folder is not None:
        note_folder(folder)
    if folder is None or not Path(folder).is_dir():
        message = "the folder of reference buildings is " + ("absent" if folder else "not set")
        remedy = "Set `sources.reference_buildings`; `derfolio fetch` downloads them."
        raise refusal("no_reference_buildings", message, file=folder, value=name, remedy=remedy)
    file, full_name, fractions = _find(Path(folder), name, end_use)
    if len(fractions) != _HOURS or not (np.isfinite(fractions) & (fractions >= 0)).all():
        message = f"a profile must be {_HOURS:,} numbers, none negative; found {len(fractions):,}"
        raise refusal("bad_profile", message, file=file, key=full_name, remedy="Fetch it again.")
    annual_kwh = _annual_kwh(Path(folder), full_name, end_use)
    findings = []
    if not fractions.any() and annual_kwh:
        message = f"the {end_use} profile is all zeros, though its yearly total is not"
        findings.append(Finding("warning", "zero_run", message, str(file), key=full_name))
    elif fractions.any() and abs(fractions.sum() - 1) > 0.01:
        message = f"the profile's shares add up to {fractions.sum():.4g}, not to 1"
        raise refusal("bad_profile", message, file=file, key=full_name, remedy="Fetch it again.")
    return _series(str(file), full_name, fractions, end_use, annual_kwh, findings)


def is_flat(name: str) -> bool:
    """Whether a load is `crb:FlatLoad`, in any city: 1 kW in every hour, until it is scaled."""
    return _key(re.split("[:/]", name)[-1]) == _key(FLAT)


def _series(
    file: str,
    full_name: str,
    fractions: Floats,
    end_use: EndUse,
    annual_kwh: float | None,
    findings: list[Finding],
) -> MeterSeries:
    info = SeriesInfo(
        file,
        PREFIX + full_name,
        "reference_building",
        FRACTION,
        "typical",
        60,
        commodity="electricity" if end_use in ("electric", "cooling") else "gas",
        year=YEAR,
        simulated=True,
        annual_kwh=annual_kwh,
    )
    hours = np.arange(_HOURS)
    start = (np.datetime64(f"{YEAR}", "h") + hours).astype("M8[us]")
    columns = {"row": hours + 1, "start": start, "minutes": 60, "value": fractions}
    return MeterSeries(info, pl.DataFrame(columns).cast(READINGS), tuple(findings))


def describe_reference(path: Path | str, data: bytes) -> Description | None:
    """Describe a table of reference buildings' profiles or yearly totals, given its content."""
    file = Path(path)
    if is_parquet(data) and all(name.encode() in data[-100_000:] for name in _PROFILE_COLUMNS):
        try:
            profiles = _profiles(file, sha256_of(file))
        except InputError:
            return None
        series = [
            {
                "name": PREFIX + name,
                "unit": FRACTION,
                "interval_minutes": 60,
                "count": len(fractions),
                "total": float(np.nansum(fractions, dtype=np.float64)),
                "peak_kw": None,
            }
            for name, fractions in profiles.items()
        ]
        rows = sum(map(len, profiles.values()))
        return Description("load", "reference_buildings", rows, details={"series": series})
    if re.search(rb"(?i)city\W+building\W+electric_kwh", data[:200]):
        totals = _totals(file, sha256_of(file), "electric")
        return Description("load", "reference_totals", len(totals), details={"series": []})
    return None


def _find(folder: Path, name: str, end_use: EndUse) -> tuple[Path, str, Floats]:
    wanted = _key(name[len(PREFIX) :] if is_reference(name) else name)
    packed = folder / f"{end_use}.parquet"
    version = sha256_of(packed)
    profiles = _profiles(packed, version) if packed.is_file() else {}
    for full_name, fractions in profiles.items():
        if _key(full_name) == wanted:
            return packed, full_name, fractions.astype(np.float64)
    for place in (folder, folder / "native"):
        note_folder(place / end_use)
    native = {
        found[1] + "/" + found[2]: file
        for place in (folder, folder / "native")
        for file in sorted((place / end_use).glob("crb8760_norm_*"))
        if (found := re.fullmatch(r"crb8760_norm_([^_]+)_(\w+)\.dat(\.gz)?", file.name))
    }
    for full_name, file in native.items():
        if _key(full_name) == wanted:
            return file, full_name, _native(file, sha256_of(file))
    raise _unknown(folder, name, [*profiles, *native], end_use)


def _unknown(folder: Path, name: str, known: list[str], end_use: EndUse) -> InputError:
    if not known:
        message = f"the folder holds neither {end_use}.parquet nor {end_use}/crb8760_norm_*.dat"
        remedy = "Point `sources.reference_buildings` at the folder that `derfolio fetch` wrote."
        return refusal("no_reference_buildings", message, file=folder, remedy=remedy)
    names = [PREFIX + full_name for full_name in known]
    near = difflib.get_close_matches(name, names, n=1, cutoff=0)[0]
    message, remedy = "there is no such reference building", f"Did you mean {near}?"
    return refusal("unknown_reference_building", message, file=folder, value=name, remedy=remedy)


def _annual_kwh(folder: Path, full_name: str, end_use: EndUse) -> float | None:
    for file in (folder / "annual_totals.csv", folder.parent / "annual_totals.csv"):
        version = sha256_of(file)
        if file.is_file():
            return _totals(file, version, end_use).get(_key(full_name))
    return None


@lru_cache(maxsize=4096)
def _key(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


@lru_cache(maxsize=4)
def _profiles(file: Path, _sha256: str) -> Mapping[str, Floats]:
    try:
        # As codes, the names of millions of rows take a third of the memory and half the time.
        rows = pq.ParquetFile(io.BytesIO(read_bytes(file)), read_dictionary=_NAMES)
        # Polars would trust the codes, their text and the file's metadata.
        table = pa.table(rows.read(_PROFILE_COLUMNS, use_threads=False).columns, _PROFILE_COLUMNS)
        table.validate(full=True)
        by_building = pl.DataFrame(table).group_by(_NAMES).agg(pl.col("fraction").sort_by("hour"))
    except (*_POLARS_ERRORS, pa.ArrowException, KeyError, OSError, ValueError):
        message = "expected Parquet with the columns city, building, hour and fraction"
        raise refusal("bad_profile", message, file=file, remedy="Fetch it again.") from None
    return {
        f"{city}/{building}": fractions.to_numpy()
        for city, building, fractions in zip(*by_building.sort(_NAMES), strict=True)
    }


@lru_cache(maxsize=256)
def _native(file: Path, _sha256: str) -> Floats:
    table = read_table(file)
    return table.numbers(table.columns[0]).to_numpy()


@lru_cache(maxsize=8)
def _totals(file: Path, _sha256: str, end_use: EndUse) -> Mapping[str, float | None]:
    table = read_table(file, expect=("city", "building"))
    column, kwh_per_unit = _TOTALS[end_use]
    if (found := table.find(column)) is None:
        return {}
    names = table.frame[table.require("city")] + table.frame[table.require("building")]
    totals = table.numbers(found) * kwh_per_unit
    return {_key(name): total for name, total in zip(names, totals, strict=True) if name}
