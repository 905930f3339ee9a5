"""The sites table: a name, settings and labels in each row."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from unicodedata import normalize

from ingest.parsing.header import name_key
from ingest.parsing.table import TextTable, read_table
from ingest.study.layers import Layer, folded
from ingest.study.rows import is_unnamed, read_rows, repeated_columns
from ingest.study.shapes import CASE, Key, locate, nearest
from models.findings import Finding, InputError, refusal
from models.justice.income import INCOME_LABEL
from models.study import Site

MAX_SITES = 250_000
_NAME = "site"
_REMARKS = ("# ", "```")
_TOTALS = ("total", "totals", "sum", "grand_total")
_OTHER_WORDS = {
    "lat": "latitude",
    "lon": "longitude",
    "lng": "longitude",
    "long": "longitude",
    "tz": "time_zone",
    "geoid": "tract",
    "census_tract": "tract",
    "kwh": "annual_kwh",
    "load_file": "load",
    "tariff_file": "tariff",
    "weather_file": "weather",
}


@dataclass(frozen=True)
class Sites:
    """The findings of a row are in its layer."""

    rows: tuple[tuple[Site, Layer], ...]
    keys: tuple[Key, ...] = ()
    """The settings that have a column."""
    findings: tuple[Finding, ...] = ()

    @property
    def sites(self) -> tuple[Site, ...]:
        return tuple(site for site, _ in self.rows)

    @property
    def row_findings(self) -> list[Finding]:
        return [replace(one, site=site.name) for site, row in self.rows for one in row.findings]

    def may_give(self, key: Key) -> bool:
        """Whether some column holds this setting, a part of it, or its section."""
        wanted = folded(key)
        return any(folded(own[: len(wanted)]) == wanted[: len(own)] for own in self.keys)


def read_sites(path: Path) -> Sites:
    """Refuses a table with a bad header. A bad row leaves errors in that site's layer only."""
    table = read_table(path, expect=(_NAME, *CASE.dotted_keys()), strict=False)
    name_column = table.require(_NAME)
    if len(table) > MAX_SITES:
        message = f"the table has {len(table):,} rows, and the limit is {MAX_SITES:,}"
        raise refusal("too_many_cases", message, file=path, remedy="Split it.")
    settings, labels, findings = _sort_columns(table, name_column)
    if any(finding.severity == "error" for finding in findings):
        raise InputError(*findings)
    rows: dict[str, tuple[Site, Layer]] = {}
    for layer, cells in read_rows(table, list(settings), CASE):
        name = normalize("NFC", cells[name_column] or f"row {layer.row}")
        if name.startswith(_REMARKS) and sum(map(bool, cells.values())) == 1:
            message = "the row is taken for a remark, not a site"
            findings.append(
                Finding("warning", "remark", message, table.file, layer.row, None, name)
            )
            continue
        if rows and name_key(name) in _TOTALS and layer.row == table.rows[-1]:
            message = "this looks like a row of totals, which would count every site again"
            layer.findings.append(_about_name(layer, "totals_row", message, name))
        if cells[name_column] is None:
            layer.findings.append(_about_name(layer, "no_site_name", "the site has no name", None))
        if name in rows:
            first = rows[name][1]
            message = f"row {first.row} has this name too"
            first.findings.append(_about_name(layer, "duplicate_site", message, name))
            continue
        own = {_label(label): text for label in labels if (text := cells[label])}
        rows[name] = Site(name, layer.row, own), layer
    if not rows:
        remedy = "Add a row for each site below the header."
        raise refusal("no_sites", "the table has no sites", file=path, remedy=remedy)
    return Sites(tuple(rows.values()), tuple(settings.values()), (*table.findings, *findings))


def _label(column: str) -> str:
    """The one label that changes results is known in any spelling, as a setting is."""
    return INCOME_LABEL if name_key(column) == INCOME_LABEL else column


def _about_name(layer: Layer, code: str, message: str, name: str | None) -> Finding:
    remedy = "Give each row a name of its own, or remove the row."
    return Finding("error", code, message, layer.file, layer.row, _NAME, name, remedy)


def _sort_columns(
    table: TextTable, name_column: str
) -> tuple[dict[str, Key], list[str], list[Finding]]:
    """The columns that are settings, those that are labels, and what is amiss with either."""
    settings, labels, findings = {}, [], repeated_columns(table)
    for column in table.columns:
        if column == name_column:
            continue
        try:
            settings[column] = locate(CASE, column)[0]
        except InputError as error:
            if re.search(r"\w\.\w", column) or name_key(column) == "catalog":
                unknown = error.findings[0]
                findings.append(replace(unknown, file=table.file, row=table.header_row, key=column))
            elif not is_unnamed(column):
                labels.append(column)
                findings += _near_miss(table, column)
            else:
                message = "a column without a name is not read"
                place = table.file, table.header_row, column
                findings.append(Finding("warning", "unnamed_column", message, *place))
    return settings, labels, findings


def _near_miss(table: TextTable, column: str) -> list[Finding]:
    name, keys = name_key(column), CASE.dotted_keys()
    bare = name_key(re.sub(r"[(\[].*", "", column))
    sectioned = [key for key in keys if "_" in name and key.endswith(f".{name}")]
    close = _OTHER_WORDS.get(name) or (bare in keys and bare) or nearest(name, keys, cutoff=0.75)
    if not (close := next(iter(sectioned), close)):
        return []
    message = "this column is kept as a label and changes no result"
    remedy = f"If it is meant as a setting, name it {close}."
    place = table.file, table.header_row, column
    return [Finding("warning", "label_like_setting", message, *place, remedy=remedy)]
