"""A master of a few dozen continuous columns, solved by a dense dual simplex.

    minimise c . x    with    G x >= h,    where G holds the bounds, the rows and the cuts

A basis is as many rows as there are columns, with multipliers y >= 0 for which y G = c. A pivot
takes in the most broken row, and drops the one whose multiplier first reaches zero (Lemke's method,
with Harris's ratio test). Then y . h is a lower bound, by weak duality. HiGHS takes longer to set
up such a solve than this takes to finish it, so it gets only those whose answer fails its check.
"""

from dataclasses import replace

import numpy as np
from numba import njit

from models.arrays import Floats, Ints
from models.engines.benders.master import Cuts, Master
from models.engines.matrix import Programme

MOST_COLUMNS = 200
PIVOTS_PER_COLUMN = 20
TOLERANCE = 1e-7
"""On rows and on reduced costs, as in HiGHS. Large terms get a little more, for their rounding."""

compiled = njit(cache=True, error_model="numpy", fastmath={"reassoc", "contract"})


@compiled
def _dot(first: Floats, i: int, second: Floats, k: int) -> float:
    total = 0.0
    for j in range(first.shape[1]):
        total += first[i, j] * second[k, j]
    return total


@compiled
def _pivot(rows: Floats, r: int, missed: float, edges: Floats, y: Floats, rates: Floats) -> int:
    """Take row r into the basis, and return its place there; -1 if no point can keep it.

    Along `edges[i]` only the basis's row i slackens. The last row of `edges` is the point.
    """
    n, largest, reach, place = len(y), 0.0, np.inf, -1
    for i in range(n):
        rates[i] = _dot(rows, r, edges, i)
        largest = max(largest, abs(rates[i]))
    least = 1e-11 * largest
    for i in range(n):
        if rates[i] > least:
            reach = min(reach, (y[i] + 1e-10) / rates[i])
    for i in range(n):
        if rates[i] > least and y[i] <= reach * rates[i]:
            place, least = i, rates[i]
    if place < 0:
        return place
    price, rates[place], rates[n] = y[place] / least, 0.0, -missed
    for j in range(n):
        edges[place, j] /= least
    for i in range(n + 1):
        rate = rates[i]
        for j in range(n if rate else 0):
            edges[i, j] -= rate * edges[place, j]
    for i in range(n):
        y[i] = max(y[i] - price * rates[i], 0.0)
    y[place] = price
    return place


@compiled
def _optimise(
    rows: Floats, least: Floats, allowed: Floats, basis: Ints, edges: Floats, y: Floats
) -> bool:
    """Pivot until no row is broken. Each sweep attends only to the rows that were at its start."""
    n, pivots = len(y), 0
    broken, rates = np.empty(len(least), np.int64), np.empty(n + 1)
    while True:
        count, before = 0, pivots
        for r in range(len(least)):
            broken[count] = r
            count += least[r] - _dot(rows, r, edges, n) > allowed[r]
        while True:
            worst, most = -1, 0.0
            for k in range(count):
                missed = least[broken[k]] - _dot(rows, broken[k], edges, n)
                if missed > max(most, allowed[broken[k]]):
                    worst, most = broken[k], missed
            if worst < 0:
                break
            place, pivots = _pivot(rows, worst, most, edges, y, rates), pivots + 1
            if place < 0 or pivots > PIVOTS_PER_COLUMN * n:
                return False
            basis[place] = worst
        if pivots == before:
            return True


class SmallMaster(Master):
    """Rows are kept at unit length. The first are each column's lower bound, then its upper."""

    def __init__(self, programme: Programme) -> None:
        self.programme, self.whole = programme, np.flatnonzero(programme.integer)
        n, dense = len(programme.cost), programme.rows.toarray()
        self._rows, self._least, self._allowed = np.empty((16 * n, n)), *np.empty((2, 16 * n))
        self._count = 0
        self.add(Cuts(np.vstack([np.eye(n), -np.eye(n)]), np.zeros(2 * n)))
        self.add(Cuts(dense, programme.row_lower)[np.isfinite(programme.row_lower)])
        self.add(Cuts(-dense, -programme.row_upper)[np.isfinite(programme.row_upper)])
        self._first_cut = self._count
        self._bound(np.arange(n), programme.lower, programme.upper)
        self._restart()

    @staticmethod
    def suits(programme: Programme) -> bool:
        """Whether it is small and continuous, and its bounds alone give it an optimum."""
        cheapest = np.where(programme.cost < 0, programme.upper, programme.lower)
        is_small = len(cheapest) <= MOST_COLUMNS and not programme.integer.any()
        return is_small and bool(np.isfinite(cheapest).all())

    def _restart(self) -> None:
        cost = self.programme.cost
        self._basis, self._y = np.arange(len(cost)) + len(cost) * (cost < 0), np.abs(cost)
        self._edges = np.vstack([self._rows[self._basis], np.zeros(len(cost))])

    def _bound(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._least[columns], self._least[columns + len(self.programme.cost)] = lower, -upper

    def add(self, cuts: Cuts) -> None:
        new = slice(self._count, self._count + len(cuts.least))
        while new.stop > len(self._least):
            kept = self._rows, self._least, self._allowed
            self._rows, self._least, self._allowed = (np.concatenate([a, a]) for a in kept)
        length = np.sqrt(np.einsum("ij,ij->i", cuts.coefficients, cuts.coefficients))
        length[length == 0] = 1
        self._rows[new], self._least[new] = cuts.coefficients / length[:, None], cuts.least / length
        self._allowed[new] = (TOLERANCE + 1e-12 * np.abs(cuts.least)) / length
        self._count = new.stop

    def _checked(self) -> tuple[Floats, float] | None:
        """The optimum and its bound, if the point keeps the rows and the multipliers prove it."""
        rows, least, cost = (
            self._rows[: self._count],
            self._least[: self._count],
            self.programme.cost,
        )
        basis, edges, x, y = self._basis, self._edges[:-1], self._edges[-1], self._y
        x += (least[basis] - rows[basis] @ x) @ edges
        if not _optimise(rows, least, self._allowed, basis, self._edges, y):
            return None
        held = rows[basis]
        np.maximum(y + edges @ (cost - y @ held), 0, out=y)
        usd = float(y @ least[basis])
        is_dual = np.abs(cost - y @ held) <= TOLERANCE + 1e-12 * (y @ np.abs(held))
        if not (is_dual.all() and abs(cost @ x - usd) <= self._noise(x) * 10):
            return None
        return self._within_bounds(x), usd + self.programme.offset

    def _in_highs(self, programme: Programme) -> Master:
        master, cuts = Master(programme), slice(self._first_cut, self._count)
        scale = TOLERANCE / self._allowed[cuts]  # about the rows' own lengths
        master.add(Cuts(self._rows[cuts] * scale[:, None], self._least[cuts] * scale))
        return master

    def solve(self, cutoff_usd: float = np.inf) -> tuple[Floats, float]:
        for _ in range(2):
            if found := self._checked():
                return found
            self._restart()
        return self._in_highs(self.programme).solve()

    def nearest(self, columns: Ints, wanted: Floats) -> Floats:
        programme, cost = self.programme, self.programme.cost.copy()
        lower, upper = programme.lower[columns], programme.upper[columns]
        cost[columns] = -1e3 * (1 + np.abs(cost).max())
        self.programme = replace(programme, cost=cost)
        self._bound(columns, lower, np.clip(wanted, lower, upper))
        self._restart()
        found = self._checked()
        self.programme = programme
        self._bound(columns, lower, upper)
        self._restart()
        return found[0] if found else self._in_highs(programme).nearest(columns, wanted)


def master_for(programme: Programme) -> Master:
    return SmallMaster(programme) if SmallMaster.suits(programme) else Master(programme)
