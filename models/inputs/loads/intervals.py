"""Interval readings laid on a timeline.

The work is done on *slots*: the longest span that divides every interval and the time step.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from models.alignment import COPIED, INTERPOLATED, fill_gaps, runs_of, take
from models.arrays import Flags, Floats, Ints
from models.findings import Finding, Severity
from models.inputs.loads.cleaning import MAX_NAMED, Cleaned, clean
from models.inputs.loads.clock import clock_to_utc, standard_offset, standard_times
from models.inputs.loads.days import Span, spans_of
from models.inputs.loads.load import REPAIRS, Load
from models.inputs.loads.quality import Extent
from models.inputs.loads.series import DAY_MINUTES, MeterSeries, Quantity, written
from models.inputs.loads.years import plans
from models.settings.meter import Meter
from models.timeline import Timeline

_OTHER_YEAR, _REFERENCE = COPIED + 1, COPIED + 2
_METHODS = {
    INTERPOLATED: "a straight line between its neighbours",
    COPIED: "the same time in the nearest week or day",
    _OTHER_YEAR: "the same time in another year",
    _REFERENCE: "the reference shape, scaled to the readings",
}
_MAX_INTERPOLATED_HOURS = 2
_NO_REPAIRS = pl.DataFrame(schema=REPAIRS)


@dataclass(frozen=True)
class _Slots:
    """Equal spans from `origin`, in standard time, with the reading behind each, or -1."""

    origin: int
    minutes: int
    kw: Floats
    reading: Ints
    method: Ints


def place_intervals(
    series: MeterSeries,
    kw: Floats,
    timeline: Timeline,
    meter: Meter,
    quantity: Quantity,
    shape_kw: Floats | None,
) -> Load:
    """Check the readings `kw` of a series, move them to the timeline's year and fill its gaps."""
    times = standard_times(series, timeline, meter)
    cleaned = clean(series, kw, times, meter, quantity)
    weekly = quantity != "production"
    source = _spread(cleaned, timeline.step_minutes, meter.max_gap_hours, weekly)
    per_step = timeline.step_minutes // source.minutes
    within_step = source.minutes * np.arange(per_step)
    clock = (timeline.start_clock.astype(np.int64)[:, None] + within_step).ravel()
    year, notes = _match_year(source, clock, series, timeline, times.follows_clock, weekly)
    year = _fill(year, meter, weekly, None if shape_kw is None else shape_kw.repeat(per_step))
    used = _at_times_of(cleaned.start, year.reading[year.reading >= 0])
    repaired_fraction = float(np.isin(year.method, (INTERPOLATED, COPIED)).mean())
    findings = (
        *times.findings,
        *cleaned.findings,
        *(_finding(series, "assumption", "calendar_shift", note) for note in notes),
        *cleaned.explain(used),
        *_gap_findings(year, clock, cleaned, meter),
        *_too_many_repairs(series, repaired_fraction, meter),
    )
    step_kw = year.kw.reshape(-1, per_step).mean(axis=1)
    extents = cleaned.extents(used)
    extents["too_many_repairs"] = Extent(repaired_fraction, meter.max_repaired_fraction)
    repairs = _repairs(year, clock, cleaned)
    return Load(
        timeline,
        step_kw,
        findings,
        repairs,
        repaired_fraction,
        extents,
        filled_fraction=repaired_fraction + float((year.method == _REFERENCE).mean()),
        borrowed_fraction=float((year.method == _OTHER_YEAR).mean()),
        days_used=_days_of(cleaned.start[used]),
    )


def _at_times_of(start: Ints, readings: Ints) -> Flags:
    """Marks `readings`, and any others of the same time. `start` is in order."""
    time = np.cumsum(np.diff(start, prepend=start[:1]) != 0)
    is_marked: Flags = np.bincount(time[readings], minlength=len(start))[time] > 0
    return is_marked


def _days_of(start: Ints) -> tuple[Span, ...]:
    days = start // DAY_MINUTES
    return spans_of(np.bincount(days - days[0]) > 0, int(days[0])) if len(days) else ()


def _fill_short_gaps(
    kw: Floats, minutes: int, max_hours: float, weekly: bool
) -> tuple[Floats, Ints]:
    return fill_gaps(kw, minutes, min(_MAX_INTERPOLATED_HOURS, max_hours), max_hours, weekly)


def _spread(cleaned: Cleaned, step_minutes: int, max_gap_hours: float, weekly: bool) -> _Slots:
    start, minutes = cleaned.start, cleaned.minutes
    slot = int(np.gcd.reduce(np.concatenate([start, minutes, [step_minutes]])))
    slot_starts = np.arange(start[0], (start + minutes).max(), slot)
    latest = np.searchsorted(start, slot_starts, side="right") - 1
    covered = slot_starts < (start + minutes)[latest]
    kw = np.where(covered, cleaned.kw[latest], np.nan)
    kw, method = _fill_short_gaps(kw, slot, max_gap_hours, weekly)
    return _Slots(int(start[0]), slot, kw, np.where(covered, latest, -1), method)


def _match_year(
    source: _Slots,
    clock: Ints,
    series: MeterSeries,
    timeline: Timeline,
    follows_clock: bool,
    weekly: bool,
) -> tuple[_Slots, list[str]]:
    """The source's slots for each slot of the study's year, and how they were moved."""
    standard = timeline.start_standard[0].astype(np.int64) + source.minutes * np.arange(len(clock))
    zone = timeline.time_zone if follows_clock and weekly and timeline.daylight_saving else None
    known = source.origin + source.minutes * np.flatnonzero(~np.isnan(source.kw))
    covered_days = np.unique(known // DAY_MINUTES)
    places = np.full(len(clock), -1)
    in_gap = np.zeros(len(clock), dtype=bool)
    moved: Counter[str] = Counter()
    for plan in plans(series.info, covered_days, standard // DAY_MINUTES, timeline.year, weekly):
        shift = plan.shift_days * DAY_MINUTES
        wanted = standard + shift
        if zone and series.info.basis in ("typical", "counted"):
            wanted = clock + shift
        elif zone and np.any(shift):
            wanted = clock_to_utc(clock + shift, zone)[0] + standard_offset(zone, timeline.year)
        offered = (wanted - source.origin) // source.minutes
        offered_kw = take(source.kw, offered, np.inf)
        taken = (places < 0) & np.isfinite(offered_kw)
        places[taken] = offered[taken]
        in_gap |= (places < 0) & np.isnan(offered_kw)
        if plan.note and taken.any():
            moved[plan.note] += int(taken.sum())
        if (places >= 0).all():
            break
    found = places >= 0
    year = _Slots(
        int(standard[0]),
        source.minutes,
        np.where(found, source.kw[places], np.nan),
        np.where(found, source.reading[places], -1),
        np.where(found, np.where(in_gap, _OTHER_YEAR, source.method[places]), 0),
    )
    notes = [
        f"{count * source.minutes / 60:,g} hours of {timeline.year} {note}"
        for note, count in moved.items()
    ]
    return year, notes


def _fill(year: _Slots, meter: Meter, weekly: bool, shape_kw: Floats | None) -> _Slots:
    kw, method = _fill_short_gaps(year.kw, year.minutes, meter.max_gap_hours, weekly)
    missing = np.isnan(kw)
    if shape_kw is not None and shape_kw[~missing].sum() > 0:
        kw[missing] = shape_kw[missing] * kw[~missing].sum() / shape_kw[~missing].sum()
        method[missing] = _REFERENCE
    return _Slots(year.origin, year.minutes, kw, year.reading, np.maximum(method, year.method))


def _gap_findings(year: _Slots, clock: Ints, cleaned: Cleaned, meter: Meter) -> Iterator[Finding]:
    longer = ""
    if np.isnan(year.kw).mean() <= meter.max_repaired_fraction:  # else neighbours may not fill it
        longer = f"raise `meter.max_gap_hours` (now {meter.max_gap_hours:g}), "
    remedy = (
        f"Supply the readings, {longer}"
        "or set `meter.reference` to a shape for the gap, such as crb:Chicago/MediumOffice."
    )
    for row, text in _stretches(np.isnan(year.kw), year, clock, cleaned):
        message = f"there are no readings for {text}"
        yield _finding(cleaned.series, "error", "long_gap", message, remedy, row)
    for method, rule in _METHODS.items():
        filled = year.method == method
        if method != _OTHER_YEAR:
            filled &= year.reading < 0  # a reading that was set aside has a finding of its own
        for row, text in _stretches(filled, year, clock, cleaned):
            message = f"a gap was filled with {rule}: {text}"
            yield _finding(cleaned.series, "repair", "gap", message, row=row)


def _stretches(
    marked: Flags, year: _Slots, clock: Ints, cleaned: Cleaned
) -> Iterator[tuple[int | None, str]]:
    """The longest runs of marked slots in words, each with the row of the reading before it."""
    first, end = runs_of(marked)
    longest = np.sort(np.argsort(first - end, kind="stable")[:MAX_NAMED])
    for run in longest:
        hours = (end[run] - first[run]) * year.minutes / 60
        text = f"{hours:,g} h from {written(clock[first[run]])}"
        if run == longest[-1] and len(first) > MAX_NAMED:
            text += f" (and {len(first) - MAX_NAMED:,} more gaps, none longer)"
        before = year.reading[first[run] - 1] if first[run] else -1
        rows = cleaned.series.readings["row"]
        yield (rows[int(cleaned.source[before])] if before >= 0 else None), text


def _too_many_repairs(series: MeterSeries, fraction: float, meter: Meter) -> Iterator[Finding]:
    if fraction > meter.max_repaired_fraction:
        message = f"{fraction:.1%} of the year is gaps or faulty readings"
        limit = meter.max_repaired_fraction
        remedy = f"Supply the readings, or raise `meter.max_repaired_fraction` (now {limit:g})."
        yield _finding(series, "error", "too_many_repairs", message, remedy)


def _repairs(year: _Slots, clock: Ints, cleaned: Cleaned) -> pl.DataFrame:
    """Each slot whose value is not simply a reading, beside what was reported for it."""
    if not year.method.any() and all(fault.severity != "repair" for fault in cleaned.faults):
        return _NO_REPAIRS
    reasons = np.full(len(cleaned.start) + 1, "gap", dtype=object)
    originals = np.append(np.arange(len(cleaned.start)), -1)
    for fault in cleaned.faults:
        if fault.severity == "repair":
            # Of two readings for one time the later is used, so the earlier is the one replaced.
            holders = fault.places + (fault.code == "duplicate")
            reasons[holders], originals[holders] = fault.code, fault.places
    reading = np.where(year.method == _OTHER_YEAR, -1, year.reading)
    slots = np.flatnonzero((year.method > 0) | (reasons != "gap")[reading])
    original = originals[reading[slots]]
    rows = cleaned.series.readings["row"].to_numpy()[cleaned.source]
    return (
        pl.DataFrame(
            {
                "start": clock[slots] * 60_000_000,
                "row": np.where(original >= 0, rows[original], np.nan),
                "reported_kw": np.where(original >= 0, cleaned.reported_kw[original], np.nan),
                "used_kw": year.kw[slots],
                "reason": pl.Series(reasons[reading[slots]].tolist(), dtype=pl.String),
            }
        )
        .fill_nan(None)
        .cast(REPAIRS)
    )


def _finding(
    series: MeterSeries,
    severity: Severity,
    code: str,
    message: str,
    remedy: str | None = None,
    row: int | None = None,
) -> Finding:
    return Finding(severity, code, message, series.info.file, row, series.info.name, None, remedy)
