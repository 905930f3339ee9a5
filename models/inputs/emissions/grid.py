"""Choose a site's emission factors among those of a study's sources."""

import re
from collections.abc import Iterator

import numpy as np
import polars as pl

from models.arrays import Floats
from models.findings import Finding, InputError, refusal
from models.inputs.emissions import regions
from models.inputs.emissions.checks import check_factors
from models.inputs.emissions.factors import FACTOR_SCHEMA, Emissions, GridFactors
from models.inputs.emissions.series import lay_out
from models.settings.grid import GridEmissions
from models.timeline import Timeline
from models.units import KG_PER_LB, POLLUTANTS, Pollutant


def grid_factors(
    emissions: Emissions | None, region: str | None, settings: GridEmissions, timeline: Timeline
) -> GridFactors:
    """kg/kWh of each pollutant in each step of `timeline`; it depends on these arguments alone.

    A constant in `settings` comes first, then the first listed file that has the pollutant for
    the region. `region` is a code, a name, or a ZIP code if a ZIP map is among the files.
    """
    typed = {name: lb * KG_PER_LB / 1000 for name, lb in settings.lb_per_mwh.items()}
    if twice := sorted(typed.keys() & settings.kg_per_kwh.keys()):
        message = f"{', '.join(twice)} is given in both kg_per_kwh and lb_per_mwh"
        raise refusal("factor_given_twice", message, key="grid_emissions", remedy="Keep one.")
    result: dict[Pollutant, Floats] = {
        name: np.full(len(timeline), kg) for name, kg in (typed | settings.kg_per_kwh).items()
    }
    if emissions is None or emissions.factors.is_empty():
        return GridFactors(result)
    factors = emissions.factors
    listed = _with_pollutants(_listed(factors), settings)
    findings: list[Finding] = []
    unmatched: list[Finding] = []
    for pollutant in POLLUTANTS:
        offered = listed.filter(pollutant=pollutant)
        if pollutant in result or offered.is_empty():
            continue
        name = settings.regions.get(pollutant, region)
        found = list(_in_region(factors, offered, emissions.aliases, name))
        if not found:
            unmatched.append(_unknown_region(offered, name, pollutant in settings.regions))
            continue
        result[pollutant], notes = _series(found, settings, timeline)
        findings += notes + _passed_over(offered, found[0][0], name)
    if unmatched:
        raise InputError(*dict.fromkeys(unmatched))
    if unknown := [name for name in POLLUTANTS if name not in result]:
        message = f"no source has grid factors for {', '.join(unknown)}: these are left unknown"
        remedy = "Add a source, or a constant under `grid_emissions.kg_per_kwh`."
        findings.append(Finding("warning", "pollutant_unknown", message, remedy=remedy))
    return GridFactors(result, tuple(dict.fromkeys(findings)))


def _with_pollutants(factors: pl.DataFrame, settings: GridEmissions) -> pl.DataFrame:
    """Name the pollutant of the files that do not show it."""
    problems = []
    for file in factors.filter(pl.col("pollutant").is_null())["file"].unique(maintain_order=True):
        name = re.split(r"[/\\]", file)[-1]
        if stated := settings.file_pollutants.get(name):
            pollutant = pl.when(pl.col("file") == file).then(pl.lit(stated)).otherwise("pollutant")
            factors = factors.with_columns(pollutant=pollutant)
        else:
            remedy = (
                "Put CO2, NOx, SO2 or PM25 in the file's name, or set "
                f"`grid_emissions.file_pollutants: {{{name}: nox}}`."
            )
            message = "name and content do not settle which pollutant this file holds"
            problems.append(Finding("error", "unknown_pollutant", message, file, remedy=remedy))
    if problems:
        raise InputError(*problems)
    return factors


def _listed(factors: pl.DataFrame) -> pl.DataFrame:
    """A row for each run of one file, pollutant and region, with its `first` row and `length`."""
    keys = ("file", "pollutant", "region")
    changes = pl.any_horizontal(pl.col(key).ne_missing(pl.col(key).shift()) for key in keys)
    first = factors.select(changes).to_series().arg_true()
    runs = factors.select(*keys, "format")[first].cast(pl.String).with_columns(first=first)
    return runs.with_columns(length=first.shift(-1, fill_value=len(factors)) - first)


def _rows(factors: pl.DataFrame, runs: pl.DataFrame) -> pl.DataFrame:
    """`runs` are of one pollutant, which the settings may have named."""
    rows = pl.concat(factors.slice(*run) for run in runs.select("first", "length").iter_rows())
    return rows.cast(FACTOR_SCHEMA).with_columns(pollutant=pl.lit(runs["pollutant"][0]))


def _passed_over(offered: pl.DataFrame, used: pl.DataFrame, name: str | None) -> list[Finding]:
    """Say so when the source listed first lacks the region, and another kind stands in."""
    if offered["format"][0] == used["format"][0]:
        return []
    message = f"the file has no region {name}, so the factors of {used['file'][0]} are used"
    remedy = "To use it, name its region under `grid_emissions.regions`."
    return [Finding("warning", "factors_unused", message, offered["file"][0], remedy=remedy)]


def _in_region(
    factors: pl.DataFrame, offered: pl.DataFrame, aliases: pl.DataFrame, name: str | None
) -> Iterator[tuple[pl.DataFrame, list[Finding]]]:
    """The rows of each file that has the region, with what was assumed to find them."""
    only_region = offered["region"].drop_nulls().n_unique() == 1
    for (file, layout), group in offered.group_by("file", "format", maintain_order=True):
        known = group["region"].drop_nulls().unique().to_list()
        if not known or (name is None and only_region):
            whose = f"region {known[0]}" if known else "this file, which names no region,"
            message = f"the factors of {whose} are taken to apply to the site"
            yield _rows(factors, group), [Finding("assumption", "region_assumed", message, file)]
        elif name is not None:
            names, avert = regions.other_names(name, aliases, [file]), layout.startswith("avert")
            if match := regions.match_region(names, known, avert=avert):
                yield _rows(factors, group.filter(region=match)), []
            elif avert and (match := regions.overlapping_avert_region(name, known)):
                message = f"this edition of AVERT has no region {name}; {match} overlaps it most"
                note = Finding("warning", "region_replaced", message, file)
                yield _rows(factors, group.filter(region=match)), [note]


def _unknown_region(rows: pl.DataFrame, name: str | None, for_one_pollutant: bool) -> Finding:
    known = ", ".join(rows["region"].drop_nulls().unique().sort())
    message = "the emission factors have no such region" if name else "no region is given"
    remedy = (
        f"Choose one of {known}; a ZIP code needs its map in `sources.emissions`, and "
        "`grid_emissions.regions` sets a region for each pollutant."
    )
    key = "grid_emissions.regions" if for_one_pollutant else "grid_region"
    return Finding("error", "unknown_region", message, key=key, value=name, remedy=remedy)


def _series(
    found: list[tuple[pl.DataFrame, list[Finding]]], settings: GridEmissions, timeline: Timeline
) -> tuple[Floats, list[Finding]]:
    (rows, notes), *others = found
    findings = list(notes)
    for other, _ in others:
        if _continues(rows, other):
            rows = pl.concat([rows, other])
        else:
            message = f"{rows['file'][0]} is listed first, so its factors are used and not these"
            findings.append(Finding("warning", "factors_unused", message, other["file"][0]))
    for column, key in (("rate", "cambium_rate"), ("gases", "climate_gases")):
        rows, chosen = _variant(rows, column, key, getattr(settings, key))
        findings += chosen
    if errors := [finding for finding in check_factors(rows) if finding.severity == "error"]:
        raise InputError(*errors)
    values, laid = lay_out(rows, timeline, fill_long_gaps=settings.long_gaps == "average_day")
    return values, findings + laid


def _continues(rows: pl.DataFrame, other: pl.DataFrame) -> bool:
    """Whether `other` is another stretch of the same record, as monthly downloads are."""
    same = all(rows[column][0] == other[column][0] for column in ("format", "region", "clock"))
    if not same or rows["start"].has_nulls():
        return False
    return other["start"].is_in(rows["start"].implode()).sum() < len(other) / 2


def _variant(
    rows: pl.DataFrame, column: str, key: str, wanted: str
) -> tuple[pl.DataFrame, list[Finding]]:
    """The rows of the wanted variant. Only a default gives way to what the file has."""
    offered = rows[column].drop_nulls().unique(maintain_order=True).to_list()
    if not offered:
        return rows, []
    if wanted in offered:
        return rows.filter(pl.col(column) == wanted), []
    file, setting = rows["file"][0], f"grid_emissions.{key}"
    if wanted != GridEmissions.model_fields[key].default:
        remedy = f"It has {', '.join(offered)}."
        message = "the file has no such factors"
        raise refusal(
            "no_such_factor", message, file=file, key=setting, value=wanted, remedy=remedy
        )
    message = f"the file has no {wanted} factors, so its {offered[0]} factors are used"
    note = Finding("assumption", "factor_replaced", message, file, key=setting)
    return rows.filter(pl.col(column) == offered[0]), [note]
