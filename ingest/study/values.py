"""Turns the text of one setting into the value that its shape asks for."""

import math
import re
from contextlib import suppress
from datetime import date, datetime, timedelta, timezone
from functools import cache, cached_property
from itertools import islice
from pathlib import Path
from typing import Any
from zoneinfo import available_timezones

import polars as pl

from ingest.loads import is_reference
from ingest.parsing.dates import parse_time
from ingest.parsing.header import name_key
from ingest.parsing.numbers import parse_numbers
from ingest.parsing.probes import matching_files, real_folder
from ingest.parsing.table import TextTable
from ingest.study.shapes import Shape, choose_among, nearest
from models.findings import InputError, refusal

_PLAIN_NUMBER = re.compile(r"[-+]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_ISO_TIME = re.compile(r"(19|20|21)\d\d-\d\d-\d\d([ T]\d\d:\d\d(:\d\d)?)?")
_NOTHING = ("none", "nothing")


class Dialect:
    """How a study file writes numbers, times and paths. Its methods raise `InputError`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._known: dict[tuple[str, Shape], Any] = {}

    def scalar(self, text: str, shape: Shape, name: str) -> Any:
        """The value of the setting `name`. Text that needs no conversion is left to its model."""
        if (text, shape) not in self._known:
            self._known[text, shape] = self._convert(text.strip(), shape, name)
        return self._known[text, shape]

    def number(self, text: str) -> float | None:
        if _PLAIN_NUMBER.fullmatch(text):
            return float(text) if math.isfinite(float(text)) else None
        cells = pl.Series([text])
        point: float | None = parse_numbers(cells, ".")[0]
        comma: float | None = parse_numbers(cells, ",")[0]
        if "," in text and point is not None and comma is not None:
            remedy = "Write it with a decimal point and no thousands separator."
            raise refusal("ambiguous_number", f"this may be {point:g} or {comma:g}", remedy=remedy)
        return comma if point is None else point

    def time(self, text: str) -> datetime:
        if _ISO_TIME.fullmatch(text):
            with suppress(ValueError):
                return datetime.fromisoformat(text)
        return parse_time(text)

    def files(self, pattern: str) -> list[str]:
        """The files that a name or a pattern stands for, in the order of their names."""
        try:
            return [self._file(pattern)]
        except InputError:
            if not re.search(r"[*?\[]", pattern) or "\0" in pattern:
                raise
        if names := matching_files(self._folder, pattern.replace("\\", "/")):
            return [self._file(name) for name in names]
        remedy = f"Patterns start from {self._folder}."
        raise refusal("missing_file", "no file matches this pattern", remedy=remedy)

    def _convert(self, text: str, shape: Shape, name: str) -> Any:
        for word in shape.words:
            if str(word) == text or name_key(str(word)) == name_key(text) != "":
                return word
        numeric = bool(shape.scalars & {int, float}) or any(type(w) is int for w in shape.words)
        written = text.removesuffix("%") if name.endswith("percentile") else text
        if numeric and (number := self.number(written)) is not None:
            return int(number) if float not in shape.scalars and number.is_integer() else number
        if datetime in shape.scalars:
            return self.time(text)
        if date in shape.scalars:
            return self.time(text).date()
        if shape.names_file:
            if name == "weather" and "*" in text:
                remedy = "Put it in `sources.weather`, and each site takes the nearest file."
                raise refusal("missing_file", "a pattern names no single file", remedy=remedy)
            return text if is_reference(text) else self._file(text)
        if name == "time_zone":
            return _zone(text)
        if shape.scalars - {int, float}:
            return text
        words = [str(word) for word in shape.words]
        if not shape.scalars:
            raise refusal("bad_value", "not a known choice", remedy=choose_among(text, words))
        remedy = f"Write {' or '.join(['a number without a unit', *words])}, or leave it out."
        raise refusal("not_a_number", "not a number", remedy=remedy)

    def _file(self, text: str) -> str:
        if "://" in text:
            remedy = "Download it first, as `derfolio fetch` does, and name the file."
            raise refusal("missing_file", "a study reads local files only", remedy=remedy)
        remedy = f"Paths start from {self._folder}."
        for written in dict.fromkeys([text, text.replace("\\", "/")]):
            with suppress(OSError, ValueError, RuntimeError):
                path = self._resolved(Path(written))
                if written and path.exists():
                    return str(path)
                close = nearest(path.name, _names_in(path.parent), cutoff=0.8)
                remedy = f"Did you mean {close}?" if close else remedy
        raise refusal("missing_file", "no such file", remedy=remedy)

    def _resolved(self, written: Path) -> Path:
        """A file's own name is not resolved: readers may take a hint from it."""
        if written == Path("~"):
            return real_folder(self._folder, written)
        return real_folder(self._folder, written.parent) / written.name


class ColumnDialect(Dialect):
    """How one column of a table writes them: the other cells settle what one leaves open."""

    def __init__(self, table: TextTable, column: str) -> None:
        super().__init__(Path(table.file).absolute().parent)
        self._table, self._column = table, column

    def number(self, text: str) -> float | None:
        return self._numbers[text] if text in self._numbers else self._table.number(text)

    def time(self, text: str) -> datetime:
        return self._times.get(text) or super().time(text)

    @cached_property
    def _numbers(self) -> dict[str, float | None]:
        try:
            numbers = self._table.numbers(self._column, strict=False)
        except InputError:
            return {}  # each doubtful cell is then refused by itself
        return dict(zip(self._table.frame[self._column], numbers, strict=True))

    @cached_property
    def _times(self) -> dict[str, datetime]:
        try:
            times = self._table.times(self._column, strict=False)
        except InputError:
            return {}
        return {
            text: time if east is None else time.replace(tzinfo=timezone(timedelta(minutes=east)))
            for text, (time, east) in zip(
                self._table.frame[self._column], times.rows(), strict=True
            )
            if time is not None
        }


def split_list(text: str, item: Shape) -> list[str]:
    """The items of a list that is written as one piece of text."""
    if item.names_file:
        return [text]
    if text.strip().casefold() in _NOTHING:
        return []
    separators = ["[;|\n]", ","]
    if not item.scalars:
        separators = [r"[;|,+\s]"]
    elif item.scalars <= {int, float}:
        separators = ["[;|]", r",?\s", ","]  # a comma may be a decimal mark
    separator = next((mark for mark in separators if re.search(mark, text)), separators[0])
    return [part.strip() for part in re.split(separator, text) if part.strip()]


def _zone(text: str) -> str:
    zones = _zones()
    if zone := zones.get(text.casefold().replace(" ", "_")):
        return zone
    close = nearest(text, zones.values(), cutoff=0.7)
    remedy = f"Did you mean {close}?" if close else "Use a name such as America/Chicago."
    raise refusal("bad_value", "not an IANA time zone", remedy=remedy)


@cache
def _zones() -> dict[str, str]:
    return {zone.casefold(): zone for zone in available_timezones() - {"localtime"}}


def _names_in(folder: Path) -> list[str]:
    """Enough of a folder for a suggestion; a huge one is not worth comparing."""
    return [path.name for path in islice(folder.iterdir(), 200)]
