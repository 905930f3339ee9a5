"""Dollars as a piecewise-linear function of size."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from math import inf


@dataclass(frozen=True)
class Curve:
    """Straight lines through (`sizes`, `usd`) from size 0, then on at `last_slope`.

    `usd[0]` is a fixed cost: it is due for any size above zero, and not for none.
    """

    sizes: tuple[float, ...] = (0.0,)
    usd: tuple[float, ...] = (0.0,)
    last_slope: float = 0.0

    @staticmethod
    def line(slope: float, fixed_usd: float = 0.0) -> "Curve":
        return Curve((0.0,), (fixed_usd,), slope)

    def __call__(self, size: float) -> float:
        return self._along(size) if size > 0 else 0.0

    def __bool__(self) -> bool:
        return bool(self.last_slope) or any(self.usd)

    def __add__(self, other: "Curve") -> "Curve":
        if len(self.sizes) == len(other.sizes) == 1:
            return Curve.line(self.last_slope + other.last_slope, self.usd[0] + other.usd[0])
        sizes = tuple(sorted({*self.sizes, *other.sizes}))
        usd = tuple(self._along(size) + other._along(size) for size in sizes)
        return Curve(sizes, usd, self.last_slope + other.last_slope)

    def __sub__(self, other: "Curve") -> "Curve":
        return self + other * -1.0

    def __mul__(self, factor: float) -> "Curve":
        return Curve(self.sizes, tuple(factor * usd for usd in self.usd), factor * self.last_slope)

    def pieces(self, up_to: float = inf) -> Iterator[tuple[float, float, float]]:
        """Each straight piece below `up_to`, as its first size, last size and slope."""
        slopes = [
            (usd1 - usd0) / (size1 - size0)
            for (size0, usd0), (size1, usd1) in pairwise(zip(self.sizes, self.usd, strict=True))
        ]
        for (start, end), slope in zip(
            pairwise((*self.sizes, inf)), (*slopes, self.last_slope), strict=True
        ):
            if start < up_to:
                yield start, min(end, up_to), slope

    def capped(self, most_usd: float | None) -> "Curve":
        """This curve where it is below `most_usd`, and that amount elsewhere."""
        if most_usd is None:
            return self
        sizes = set(self.sizes)
        for start, end, slope in self.pieces():
            if (
                slope
                and start < (crossing := start + (most_usd - self._along(start)) / slope) < end
            ):
                sizes.add(crossing)
        ordered = tuple(sorted(sizes))
        usd = tuple(min(self._along(size), most_usd) for size in ordered)
        return Curve(ordered, usd, min(self.last_slope, 0.0))

    def at_most(self, other: "Curve") -> "Curve":
        """The lower of two curves."""
        return other + (self - other).capped(0.0)

    def _along(self, size: float) -> float:
        at = bisect_right(self.sizes, size) - 1
        if at == len(self.sizes) - 1:
            return self.usd[at] + self.last_slope * (size - self.sizes[at])
        share = (size - self.sizes[at]) / (self.sizes[at + 1] - self.sizes[at])
        return self.usd[at] + share * (self.usd[at + 1] - self.usd[at])
