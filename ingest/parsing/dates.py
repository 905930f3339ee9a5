"""Dates and times as people, spreadsheets and meters write them."""

import calendar
import re
from datetime import date, datetime, timedelta, timezone
from functools import lru_cache
from typing import Literal

import polars as pl

from models.findings import refusal

DateOrder = Literal["mdy", "dmy"]

NO_YEAR = 1904
"""The year given to dates that state none. It is a leap year, so 29 February fits."""

_MONTHS = "january february march april may june july august september october november december"
MONTH_NAME = f"({'|'.join(f'{name}|{name[:3]}' for name in _MONTHS.split())}|sept)"
"""A pattern for a month in lower case, whole or shortened."""
_MONTH_NUMBERS = {
    name[:letters]: str(number)
    for number, name in enumerate(_MONTHS.split(), start=1)
    for letters in range(3, len(name) + 1)
}
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7}
_ZONE_HOURS |= {"mdt": -6, "pst": -8, "pdt": -7, "akst": -9, "akdt": -8, "hst": -10}
_STAMP = (
    r"^(?P<day>.*?)(?:(?:^|[\st,_]+|\sat\s)(?P<hour>\d{1,2})"
    r"(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?\s*(?P<half>[ap])?(?:\.?m\.?)?"
    r"|\s*(?P<lone_half>[ap])\.?m\.?)"
    rf"\s*(?P<zone>{'|'.join(_ZONE_HOURS)})?"
    r"(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?)?$"
)
_ISO_FORMATS = {16: "%H:%M", 19: "%H:%M:%S"}
_EXCEL_DAYS_TO_1970 = 25_569


def parse_times(cells: pl.Series, order: DateOrder) -> pl.DataFrame:
    """Text as `time`, as written and null where it is none, and `offset_minutes` east of UTC.

    Takes ISO 8601, month names, two-digit years, AM and PM, `24:00`, US zone abbreviations,
    spreadsheet day numbers and Unix time. `order` applies only to dates such as `01/02/2024`.
    """
    if (plain := _plain_iso(cells)) is not None:
        return pl.DataFrame({"time": plain}).with_columns(offset_minutes=pl.lit(None, pl.Int64))
    distinct = cells.drop_nulls().unique().alias("cell")
    parts = _parts(distinct).with_columns(distinct)
    days = parts["day"].drop_nulls().unique()
    dates = pl.Series("date", [_date(text, order) for text in days], dtype=pl.Date)
    parts = parts.join(pl.DataFrame([days, dates]), on="day", how="left")
    number = pl.col("cell").str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    unix_seconds = (
        pl.when(number.is_between(3e8, 5e9))
        .then(number)
        .when(number.is_between(3e11, 5e12))
        .then(number / 1000)
    )
    sheet_seconds = pl.when(number.is_between(25_000, 75_000)).then(
        (number - _EXCEL_DAYS_TO_1970) * 86_400
    )
    written_seconds = pl.col("date").cast(pl.Int64) * 86_400 + _seconds_of_day()
    seconds = pl.coalesce(written_seconds, unix_seconds, sheet_seconds).round().cast(pl.Int64)
    parsed = parts.select(
        "cell",
        time=(seconds * 1_000_000).cast(pl.Datetime("us")),
        offset_minutes=pl.when(unix_seconds.is_not_null()).then(0).otherwise(_offset_minutes()),
    )
    joined = cells.to_frame("cell").join(parsed, on="cell", how="left", maintain_order="left")
    return joined.drop("cell")


def orders_possible(cells: pl.Series) -> tuple[DateOrder, ...]:
    """The order that reads most cells; both if they read as many but give different dates."""
    numeric = cells.str.extract(r"^\D*(\d{1,2}[-/. ]+\d{1,2}(?:[-/. ]+\d{2,4})?)(?:[\sT,_]|$)")
    days = numeric.drop_nulls().unique()
    month_first = [_date(text, "mdy") for text in days]
    day_first = [_date(text, "dmy") for text in days]
    if month_first.count(None) != day_first.count(None):
        return ("mdy",) if month_first.count(None) < day_first.count(None) else ("dmy",)
    if month_first == day_first:
        return ("mdy",)
    return ("dmy",) if days.str.contains(".", literal=True).all() else ("mdy", "dmy")


def parse_time(text: str, order: DateOrder | None = None) -> datetime:
    """One date or time, aware if it states its offset. Refuses text that is none, or is two."""
    cells = pl.Series([text.strip()])
    orders = (order,) if order else orders_possible(cells)
    remedy = "Write it as year-month-day, such as 2024-02-01 15:00."
    if len(orders) > 1:
        raise refusal("ambiguous_date", "day or month may come first", value=text, remedy=remedy)
    parsed = parse_times(cells, orders[0])
    time: datetime | None = parsed["time"][0]
    offset_minutes = parsed["offset_minutes"][0]
    if time is None:
        raise refusal("not_a_date", "not a date", value=text, remedy=remedy)
    if offset_minutes is None:
        return time
    return time.replace(tzinfo=timezone(timedelta(minutes=offset_minutes)))


def _plain_iso(cells: pl.Series) -> pl.Series | None:
    """The common case, many times faster than the general one."""
    first = cells[0] if len(cells) else None
    if not first or len(first) not in _ISO_FORMATS or first[4] != "-" or first[10] not in "T ":
        return None
    layout = f"%Y-%m-%d{first[10]}{_ISO_FORMATS[len(first)]}"
    times = cells.str.to_datetime(layout, time_unit="us", strict=False, cache=False)
    complete = times.null_count() == cells.null_count()
    return times if complete and times.dt.year().is_between(1900, 2200).all() else None


def _parts(cells: pl.Series) -> pl.DataFrame:
    text = cells.str.to_lowercase().str.strip_chars("' ")
    compact = r"^(\d{8})[t ]?(\d\d)(\d\d)(\d\d)?(z?)$"
    text = text.str.replace(compact, "$1 $2:$3$5")
    return text.str.extract_groups(_STAMP).struct.unnest()


def _seconds_of_day() -> pl.Expr:
    hour, minute, second = (
        pl.col(name).cast(pl.Float64, strict=False).fill_null(0)
        for name in ("hour", "minute", "second")
    )
    half = pl.coalesce("half", "lone_half")
    hour = pl.when(half.is_null()).then(hour).when(hour <= 12).then(hour % 12 + 12 * (half == "p"))
    seconds = 3600 * hour + 60 * minute + second
    return pl.when(minute < 60, second < 61, seconds <= 86_400).then(seconds)


def _offset_minutes() -> pl.Expr:
    hours, minutes = (pl.col(name).cast(pl.Int64, strict=False) for name in ("hours", "minutes"))
    size = (60 * hours + minutes.fill_null(0)).clip(upper_bound=24 * 60 - 1)
    named = 60 * pl.col("zone").replace_strict(_ZONE_HOURS, default=None, return_dtype=pl.Int64)
    return pl.coalesce(pl.when(pl.col("sign") == "-").then(-size).otherwise(size), named)


@lru_cache(maxsize=8192)
def _date(text: str, order: DateOrder) -> date | None:
    text = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W*|(?<=\d)(st|nd|rd|th)\b", "", text)
    if len(text) > 40:
        return None
    fields = _year_month_day(re.findall(r"[^-/.,\s]+", text), order)
    if fields is None or not all(field.isascii() and field.isdigit() for field in fields):
        return None
    year, month, day = map(int, fields)
    if len(fields[0]) == 2:
        year += 2000 if year < 70 else 1900
    if not (1900 <= year <= 2200 and 1 <= month <= 12):
        return None
    return date(year, month, day) if 1 <= day <= calendar.monthrange(year, month)[1] else None


def _year_month_day(tokens: list[str], order: DateOrder) -> tuple[str, str, str] | None:
    for position, token in enumerate(tokens):
        if month := _MONTH_NUMBERS.get(token):
            return _around_month(month, tokens[:position], tokens[position + 1 :])
    match tokens:
        case [digits] if len(digits) == 8:
            return digits[:4], digits[4:6], digits[6:]
        case [year, month, day] if len(year) == 4:
            return year, month, day
        case [year, month] if len(year) == 4:
            return year, month, "1"
        case [month, year] if len(year) == 4:
            return year, month, "1"
        case [first, second, *rest] if len(rest) <= 1:
            year = rest[0] if rest else str(NO_YEAR)
            return (year, first, second) if order == "mdy" else (year, second, first)
    return None


def _around_month(month: str, before: list[str], after: list[str]) -> tuple[str, str, str] | None:
    match before + after:
        case [year, day] if len(year) == 4:
            return year, month, day
        case [day, year]:
            return year, month, day
        case [year] if len(year) == 4:
            return year, month, "1"
        case [day]:
            return str(NO_YEAR), month, day
        case []:
            return str(NO_YEAR), month, "1"
    return None
