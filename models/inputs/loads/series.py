"""A series of readings as its file gave it, before any repair."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl

from models.arrays import Floats, Ints
from models.findings import Finding, refusal
from models.units import UNITS, Unit, find_unit

DAY_MINUTES = 1440
FRACTION = "fraction"
"""The unit of a profile whose values are shares of a year's energy."""

Basis = Literal["utc", "local", "typical", "counted"]
Commodity = Literal["electricity", "gas", "other"]
Role = Literal["total", "load", "part", "export", "price", "other"]
Channel = Literal["delivered", "received", "net", "generation", "consumption", "demand"]
"""What a meter counts: energy from the grid, energy to it, their difference, a plant's output, the
site's whole use, or each interval's highest power."""
Quantity = Literal["electricity", "net_electricity", "fuel", "thermal", "production", "price"]
"""What the caller takes a series for. `thermal` is heat or cooling, whatever is metered."""

READINGS = pl.Schema(
    {"row": pl.Int32(), "start": pl.Datetime("us"), "minutes": pl.Int32(), "value": pl.Float64()}
)
"""A reading's line in its file, its interval, and its value, which is null where it is blank."""


@dataclass(frozen=True)
class SeriesInfo:
    """What is known about a series, in plain values."""

    file: str
    name: str
    format: str
    unit: str | None
    basis: Basis
    """What `start` is in: UTC; local time, with or without summer time; the dates of a typical
    year in standard time; or intervals counted from 1 January."""
    interval_minutes: int | None
    """The usual length of an interval; None for bills."""
    commodity: Commodity | None = None
    role: Role = "load"
    """A whole building's `total`, a column named only as a `load`, a named `part`, and so on."""
    year: int | None = None
    """The year whose weekdays a typical or counted series follows."""
    time_zone: str | None = None
    utc_offset_minutes: int | None = None
    """The offset of standard time, where the file states one."""
    stamped_at_end: bool = False
    simulated: bool = False
    annual_kwh: float | None = None
    """What the values are shares of, where the unit is `fraction`."""
    channel: Channel | None = None
    meter: str = ""
    """The words that tell this meter from the file's others; its channels share them."""
    generates: bool = False
    """Whether the meter has a channel of generation, or of energy that the grid received."""
    estimated_fraction: float = 0.0
    """The share of the readings that the file marks as estimated."""
    soundest_year: int | None = None
    """The year to draw on first, after the study's own."""


@dataclass(frozen=True)
class MeterSeries:
    """`readings` follow `READINGS`, oldest first where the file has an order."""

    info: SeriesInfo
    readings: pl.DataFrame
    findings: tuple[Finding, ...] = ()

    @property
    def is_bills(self) -> bool:
        """Whether the readings are too far apart to show the shape of a day."""
        return (self.info.interval_minutes or DAY_MINUTES) >= DAY_MINUTES

    @property
    def start(self) -> Ints:
        """When each reading starts, in minutes from 1970."""
        return self.readings["start"].to_numpy().astype("M8[m]").view(np.int64)

    @property
    def minutes(self) -> Ints:
        return self.readings["minutes"].to_numpy().astype(np.int64)

    @property
    def values(self) -> Floats:
        """The values, with NaN for a blank."""
        return self.readings["value"].to_numpy().astype(np.float64)

    @property
    def unit(self) -> Unit | None:
        """The unit, if it is stated or makes no difference: over an hour, kW and kWh agree."""
        if self.info.unit is None:
            return UNITS["kW"] if self.info.interval_minutes == 60 else None
        return find_unit(self.info.unit)

    def kw(self) -> Floats:
        """Each reading as its interval's mean power."""
        unit = self.unit
        if unit is None or unit.kind == "price":
            stated = self.info.unit
            raise refusal(
                "unknown_unit",
                f"{stated} is no unit of energy or power that can be converted"
                if stated
                else "the file does not say whether its readings are kW or kWh",
                file=self.info.file,
                key=self.info.name,
                remedy="Set `meter.unit`, or put the unit in the column's name.",
            )
        scaled = self.values * unit.size
        return scaled if unit.kind == "power" else scaled * (60 / self.minutes)


def written(minute: int) -> str:
    """A time in minutes from 1970 as text. The stand-in year of a typical year is left out."""
    text = str(np.datetime64(int(minute), "m")).replace("T", " ")
    return text[5:] if text < "1905" else text
