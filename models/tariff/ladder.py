"""Prices that step with the amount bought.

A block rate, whose prices may rise or fall from tier to tier:

    cost = sum over tiers k of price_k x max(0, min(amount, end_k) - end_(k-1))        (USD)

The amount and the ends are in kWh for energy and in kW for demand. The first tier starts at 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from math import inf, isfinite

_PRICE_DIGITS = 12  # so that equal steps between unequal prices compare equal


@dataclass(frozen=True)
class Ladder:
    """Tiers that fill in order. There is one more price than there are ends.

    Tier `k` ends at `min(ends[k], ends_per_kw[k] * demand)`, and never before the tier below it.
    An end that does not apply is infinite.
    """

    prices: tuple[float, ...]
    ends: tuple[float, ...] = ()
    ends_per_kw: tuple[float, ...] = ()

    @classmethod
    def of(cls, tiers: Sequence[tuple[float, float, float]]) -> "Ladder":
        """The fewest tiers that charge as these (price, end, end per kW) do."""
        kept: list[tuple[float, float, float]] = []
        for price, end, per_kw in [*tiers[:-1], (tiers[-1][0], inf, inf)]:
            if 0 in (end, per_kw) or any(end <= e and per_kw <= k for _, e, k in kept):
                continue
            if kept and kept[-1][0] == price and kept[-1][1] <= end and kept[-1][2] <= per_kw:
                kept.pop()
            kept.append((price, end, per_kw))
        prices, ends, ends_per_kw = zip(*kept, strict=True)
        return cls(prices, ends[:-1], ends_per_kw[:-1])

    @property
    def follows_demand(self) -> bool:
        return any(map(isfinite, self.ends_per_kw))

    def above_first(self) -> "Ladder":
        """What each tier costs more than the first."""
        adders = tuple(round(price - self.prices[0], _PRICE_DIGITS) for price in self.prices)
        return Ladder(adders, self.ends, self.ends_per_kw)

    def limits(self, demand_kw: float = 0) -> list[float]:
        """Where each tier but the last ends."""
        own = (
            end if per_kw == inf else min(end, per_kw * demand_kw)
            for end, per_kw in zip(self.ends, self.ends_per_kw, strict=True)
        )
        return list(accumulate(own, max))

    def cost(self, amount: float, demand_kw: float = 0) -> float:
        """The charge for an amount; nothing for a negative one."""
        if not self.ends:
            return self.prices[0] * amount if amount > 0 else 0.0
        edges = pairwise([0.0, *self.limits(demand_kw), inf])
        return sum(
            price * (min(amount, high) - low)
            for price, (low, high) in zip(self.prices, edges, strict=True)
            if amount > low
        )

    def corners_kw(self) -> list[float]:
        """The demands at which a limit starts or stops growing with demand."""
        crossings = {end / per_kw for end in self.ends for per_kw in self.ends_per_kw}
        points = [0.0, *sorted(kw for kw in crossings if 0 < kw < inf)]
        slopes = [self._growth(*pair) for pair in pairwise([*points, 2 * points[-1] + 1])]
        return [kw for kw, (a, b) in zip(points[1:], pairwise(slopes), strict=True) if a != b]

    def usd_per_kw(self) -> list[float]:
        """What one more kW of demand can add to the cost; negative if it widens a cheap tier."""
        effects = [0.0]
        corners = [0.0, *self.corners_kw()]
        drops = [below - above for below, above in pairwise(self.prices)]
        for low, high in pairwise([*corners, 2 * corners[-1] + 1]):
            widths = [b - a for a, b in pairwise([*self.limits((low + high) / 2), inf])]
            growth = self._growth(low, high)
            usd_per_kw = accumulate(d * g for d, g in zip(drops, growth, strict=True))
            effects += [round(usd, 9) for usd, w in zip(usd_per_kw, widths, strict=True) if w > 0]
        return effects

    def _growth(self, low_kw: float, high_kw: float) -> list[float]:
        pairs = zip(self.limits(low_kw), self.limits(high_kw), strict=True)
        return [round((high - low) / (high_kw - low_kw), 6) for low, high in pairs]


def blend(shares: Sequence[tuple[float, Ladder]], demand_kw: float) -> Ladder:
    """One ladder with fixed ends that charges the weighted sum of several, at a given demand."""
    laid = [(share, ladder.prices, ladder.limits(demand_kw)) for share, ladder in shares]
    ends = sorted({end for _, _, limits in laid for end in limits})
    tiers = []
    for end in [*ends, inf]:
        price = sum(s * prices[sum(e < end for e in limits)] for s, prices, limits in laid)
        tiers.append((round(price, _PRICE_DIGITS), end, inf))
    return Ladder.of(tiers)
