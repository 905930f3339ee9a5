"""The small programme over sizes and peaks, which learns the running cost through cuts."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from models.arrays import Flags, Floats, Ints
from models.engines.benders.switches import Duals, MonthSwitches
from models.engines.matrix import (
    INFEASIBLE,
    PLAIN_BRANCHING,
    Programme,
    Status,
    column_values,
    load_highs,
)
from models.sizing.solution import Unsuited

MOST_CUTS_HELD, CUTS_KEPT = 300, 150
_DUAL, _PRIMAL = 1, 4
"""HiGHS's `simplex_strategy`."""


@dataclass(frozen=True)
class Cuts:
    """Rows `coefficients @ x >= least` that every design keeps."""

    coefficients: Floats
    least: Floats

    def __add__(self, other: "Cuts") -> "Cuts":
        coefficients = np.concatenate([self.coefficients, other.coefficients])
        return Cuts(coefficients, np.concatenate([self.least, other.least]))

    def __getitem__(self, chosen: Flags) -> "Cuts":
        return Cuts(self.coefficients[chosen], self.least[chosen])

    def violations(self, x: Floats) -> Floats:
        return self.least - self.coefficients @ x


class Master:
    """Kept as a linear programme that restarts from its last basis; integers are settled apart.

    HiGHS takes time for every row, so slack cuts wait in a pool until a point breaks them.
    """

    def __init__(self, programme: Programme) -> None:
        self.programme = programme
        self.whole = np.flatnonzero(programme.integer)
        self._highs = load_highs(
            replace(programme, integer=np.zeros_like(programme.integer)),
            presolve="off",
            simplex_dual_edge_weight_strategy=1,
        )
        self._held = self._pool = Cuts(np.zeros((0, len(programme.cost))), np.zeros(0))
        self._last: Floats | None = None

    def add(self, cuts: Cuts) -> None:
        if (
            len(self._held.least) > MOST_CUTS_HELD + len(self.programme.cost)
            and self._last is not None
        ):
            violations = self._held.violations(self._last)
            is_slack = violations < min(np.sort(violations)[-CUTS_KEPT], -self._noise(self._last))
            rows = (len(self.programme.row_lower) + np.flatnonzero(is_slack)).astype(np.int32)
            self._highs.deleteRows(len(rows), rows)
            self._pool, self._held = self._pool + self._held[is_slack], self._held[~is_slack]
            self._last = None
        self._hold(cuts)

    def _noise(self, x: Floats) -> float:
        return 1e-11 * float(np.abs(self.programme.cost) @ np.abs(x)) + 1e-7

    def _recall(self, wanted: Flags) -> None:
        if wanted.any():
            self._hold(self._pool[wanted])
            self._pool = self._pool[~wanted]

    def _hold(self, cuts: Cuts) -> None:
        self._held += cuts
        rows, columns = np.nonzero(cuts.coefficients)
        count = len(cuts.least)
        self._highs.addRows(
            count,
            cuts.least,
            np.full(count, np.inf),
            len(rows),
            np.searchsorted(rows, np.arange(count)).astype(np.int32),
            columns.astype(np.int32),
            cuts.coefficients[rows, columns],
        )

    def _run_by(self, strategy: int) -> None:
        if strategy != _DUAL:
            self._highs.setOptionValue("simplex_strategy", strategy)
        self._highs.run()
        if strategy != _DUAL:
            self._highs.setOptionValue("simplex_strategy", _DUAL)

    def _run(self) -> Floats | None:
        """The optimum, if there is one. A basis that went bad is dropped; and where the dual
        simplex fails from scratch too, as it can on cuts of very unequal terms, the primal runs."""
        for strategy in (_DUAL, _DUAL, _PRIMAL):
            self._run_by(strategy)
            if self._highs.getModelStatus() == Status.kOptimal:
                self._last = self._within_bounds(column_values(self._highs))
                return self._last
            if self._highs.getModelStatus() == Status.kInfeasible and len(self.whole):
                break
            self._highs.clearSolver()
        return None

    def solve(self, cutoff_usd: float = np.inf) -> tuple[Floats, float]:
        """The best point under the cuts so far, and its cost; or any bound above the cutoff."""
        while (x := self._run()) is not None:
            usd, broken = self._highs.getObjectiveValue(), self._pool.violations(x) > self._noise(x)
            if usd >= cutoff_usd or not broken.any():
                return x, usd
            self._recall(broken)
        raise Unsuited("the master programme has no optimum")

    def _within_bounds(self, x: Floats) -> Floats:
        return np.minimum(np.maximum(x, self.programme.lower), self.programme.upper)

    def _bound(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def solve_within(
        self, lower: Floats, upper: Floats, cutoff_usd: float
    ) -> tuple[Floats | None, float]:
        """As `solve`, with the integers within bounds. Without such a point, the cost is inf."""
        self._bound(self.whole, lower, upper)
        try:
            return self.solve(cutoff_usd)
        except Unsuited:
            if self._highs.getModelStatus() != Status.kInfeasible:
                raise
        return None, np.inf

    def hold_integers(self, x: Floats) -> None:
        whole = np.round(x[self.whole])
        self._bound(self.whole, whole, whole)

    @contextmanager
    def without(self, columns: Ints) -> Iterator[None]:
        """Hold some columns at their lower bounds. Meanwhile a cost bounds only such points."""
        whole, upper = self.programme, self.programme.upper.copy()
        upper[columns] = whole.lower[columns]
        self.programme = replace(whole, upper=upper)
        self._bound(columns, whole.lower[columns], upper[columns])
        try:
            yield
        finally:
            self.programme = whole
            self._bound(columns, whole.lower[columns], whole.upper[columns])

    def nearest(self, columns: Ints, wanted: Floats) -> Floats:
        """A point that keeps the rows, with `columns` as close below `wanted` as they allow."""
        programme, indices = self.programme, columns.astype(np.int32)
        lower, upper = programme.lower[columns], programme.upper[columns]
        pull = -1e3 * (1 + np.abs(programme.cost).max())
        self._bound(columns, lower, np.clip(wanted, lower, upper))
        self._highs.changeColsCost(len(columns), indices, np.full(len(columns), pull))
        x = self._run()
        self._bound(columns, lower, upper)
        self._highs.changeColsCost(len(columns), indices, programme.cost[columns])
        return self.solve()[0] if x is None else x

    def _with_cuts(self) -> Programme:
        count = self._highs.getNumRow()
        rows = np.arange(count, dtype=np.int32)
        _, starts, columns, values = self._highs.getRowsEntries(count, rows)
        shape = (count, len(self.programme.cost))
        lp = self._highs.getLp()
        return replace(
            self.programme,
            rows=sparse.csr_array((values, columns, np.append(starts, len(values))), shape=shape),
            row_lower=np.array(lp.row_lower_),
            row_upper=np.array(lp.row_upper_),
        )

    def split(self, columns: Mapping[int, Flags], shared: Ints) -> dict[int, MonthSwitches]:
        """With the integers held, each month's own programme."""
        self._recall(np.ones(len(self._pool.least), dtype=bool))
        x, _ = self.solve()
        solution, programme = self._highs.getSolution(), self._with_cuts()
        duals = Duals(np.array(solution.row_dual), np.array(solution.col_dual))
        return {
            month: MonthSwitches(programme, own, shared, x, duals) for month, own in columns.items()
        }

    def solve_whole(
        self, slack_usd: float, seconds: float, start: Floats | None, most_nodes: int | None
    ) -> tuple[Floats, float]:
        """The best point with whole integers, and a bound on all such points."""
        self._recall(np.ones(len(self._pool.least), dtype=bool))
        stops = {"mip_rel_gap": 0.0, "mip_abs_gap": slack_usd, "time_limit": max(seconds, 1.0)}
        stops |= {} if most_nodes is None else {"mip_max_nodes": most_nodes}
        highs = load_highs(self._with_cuts(), **stops, **PLAIN_BRANCHING)
        if start is not None:
            highs.setSolution(
                len(self.whole), self.whole.astype(np.int32), np.round(start[self.whole])
            )
        highs.run()
        info = highs.getInfo()
        if highs.getModelStatus() in INFEASIBLE or not np.isfinite(info.objective_function_value):
            raise Unsuited("the master programme has no whole solution")
        return self._within_bounds(column_values(highs)), info.mip_dual_bound

    def round_integers(self, x: Floats) -> Floats | None:
        """The best point with the integers of `x` rounded up, if there is one."""
        self.hold_integers(np.ceil(x - 1e-6))
        return self.solve()[0] if self._run() is not None else None
