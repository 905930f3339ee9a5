"""Which row of a grid names its columns."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from functools import lru_cache
from statistics import median_low

from ingest.parsing.numbers import NOT_AVAILABLE

Row = Sequence[str | None]

_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_FIGURE = re.compile(
    rf"((mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?([-+\u2212$€£('\s]*[.,]?\d|{_MONTH}[-./ ]+\d)",
    re.IGNORECASE,
)


@lru_cache(maxsize=8192)
def name_key(name: str) -> str:
    """A column name without its case, spaces and punctuation: `Usage (kWh)` is `usage_kwh`.

    Dots within a name stay, since they mark a setting such as `outage.start`. Subscripts and
    their kin become plain letters.
    """
    return re.sub(r"[^\w.]+", "_", unicodedata.normalize("NFKC", name).casefold()).strip("_.")


def find_named_header(rows: Sequence[Row], expected: Collection[str]) -> int | None:
    """The row that holds most of the `expected` names; of equals, the fullest, then the first."""
    keys = {name_key(name) for name in expected}
    scores = [
        (len(keys & {name_key(cell) for cell in row if cell}), _filled(row), -index)
        for index, row in enumerate(rows)
    ]
    found, _, negated_index = max(scores)
    return -negated_index if found else None


def guess_header(rows: Sequence[Row]) -> int | None:
    """The full row of words that stands above the figures; None if the figures come first."""
    body = rows[len(rows) // 2 :]
    width = median_low(map(_filled, body))
    lead = next(
        (
            column
            for column in range(len(rows[0]))
            if 2 * sum(_is_figure(row[column]) for row in body) > len(body)
        ),
        None,
    )
    if lead is None:
        return next(index for index, row in enumerate(rows) if _filled(row) >= width)
    figures = [_is_figure(row[lead]) and 2 * _filled(row) >= width for row in rows]
    first = _first_of_the_figures(rows, figures, width)
    above = [index for index in range(first) if not figures[index]]
    full = [index for index in above if _filled(rows[index]) >= width]
    # A first reading may be damaged, and an index column may have no name.
    nearly_full = [index for index in above if _filled(rows[index]) >= max(width - 1, 2)]
    for candidates in (full, nearly_full):
        wordy = [index for index in candidates if _is_wordy(rows[index])]
        if wordy and candidates[-1] - wordy[-1] <= 2 and first - wordy[-1] <= 4:
            return wordy[-1]
    named = [index for index in nearly_full or full if _is_wordy([rows[index][lead]])]
    return named[-1] if named else None


def stacked(upper: Row, names: list[str]) -> list[str]:
    """Names that repeat, told apart by the row above them, whose merged cells span to the right.

    They stay as they are unless that tells them all apart, or if they are of tables side by side.
    """
    counts = Counter(filter(None, names))
    repeated = {name for name, count in counts.items() if count > 1}
    is_side_by_side = names[0] in repeated and names[1] != names[0]
    if not repeated or is_side_by_side or any(map(_is_figure, repeated)):
        return names
    first = min(map(names.index, repeated))
    joined, title = [], ""
    for place, (above, name) in enumerate(zip(upper, names, strict=True)):
        title = " ".join((above or "").split()) or title * (place > first)
        is_titled = title and name and place >= first
        joined.append(f"{title} {name}" if is_titled else name or above or "")
    named = list(filter(None, joined))
    return joined if upper[first] and len(set(named)) == len(named) else names


def _first_of_the_figures(rows: Sequence[Row], figures: list[bool], width: int) -> int:
    """Where the data starts: not at a date in a title, and not only after a damaged reading."""
    for index in range(len(rows)):
        if all(figures[index : index + 3]):
            return index
        header_follows = width > 1 and any(
            _is_wordy(row) and _filled(row) >= width for row in rows[index : index + 10]
        )
        if figures[index] and not header_follows and sum(figures[index : index + 10]) >= 7:
            return index
    return len(rows) // 2


def _filled(row: Row) -> int:
    return sum(cell is not None for cell in row)


def _is_figure(cell: str | None) -> bool:
    return cell is not None and _FIGURE.match(cell) is not None


def _is_wordy(row: Row) -> bool:
    words = [cell for cell in row if cell and cell.lower() not in NOT_AVAILABLE]
    return bool(words) and not any(map(_is_figure, words))
