"""Emission factors as their files give them, and as a case uses them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import polars as pl

from models.arrays import Floats
from models.findings import Finding
from models.units import Pollutant

FACTOR_SCHEMA = pl.Schema(
    {
        "file": pl.String(),
        "row": pl.Int64(),
        "format": pl.String(),
        "region": pl.String(),
        "pollutant": pl.String(),
        "rate": pl.String(),
        "gases": pl.String(),
        "clock": pl.String(),
        "start": pl.Datetime("us"),
        "kg_per_kwh": pl.Float64(),
    }
)
ALIAS_SCHEMA = pl.Schema({"file": pl.String(), "alias": pl.String(), "region": pl.String()})


@dataclass(frozen=True, eq=False)
class Emissions:
    """The rows of some files of emission factors, in the order that the files were listed.

    In `factors`, `region` is null where a file names none, `pollutant` where it is not known, and
    `kg_per_kwh` where a cell is empty. `rate` and `gases` take the values of the settings
    `cambium_rate` and `climate_gases` where they apply. `start` is null for a yearly factor;
    otherwise `clock` says what it is in: `utc`, `standard` (local, in a year with the right
    weekdays) or `undated` (local, with weekdays unknown).

    `aliases` holds further names of regions that the files give, such as ZIP codes.
    """

    factors: pl.DataFrame
    aliases: pl.DataFrame
    findings: tuple[Finding, ...] = ()

    def packed(self) -> "Emissions":
        """The same in a fifth of the memory, with a code in place of each text of `factors`."""
        texts = (column for column in self.factors if column.dtype == pl.String)
        codes = {one.name: pl.Enum(one.drop_nulls().unique(maintain_order=True)) for one in texts}
        return replace(self, factors=self.factors.cast(pl.Schema(codes)))


@dataclass(frozen=True, eq=False)
class GridFactors:
    """A site's factors for each step. A pollutant that is absent is unknown, not zero."""

    kg_per_kwh: Mapping[Pollutant, Floats]
    findings: tuple[Finding, ...] = ()
