"""The engine for any dispatch without on-off switches: Benders cuts from the Pyomo model's rows.

    q(x) = min c . y  with  A y >= b - B x,    and so  q(x) >= duals . (b - B x)  for every x

See Benders (1962), Numerische Mathematik 4, 238-252, and `benders.search`.
The master takes the sizes, and whatever in the design is tied to an integer. All else stays in one
linear programme, which is compiled once and restarts from its last basis.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from math import inf

import numpy as np
import pyomo.environ as pyo
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from models.accounting.audit import tolerance_kw
from models.arrays import Flags, Floats, Ints
from models.engines.benders import start
from models.engines.benders.master import Cuts
from models.engines.benders.search import NEAR_BOLDNESS, Guide, Months, Search
from models.engines.benders.tiers import TieredMonth
from models.engines.days.typical import objection, on_typical_days
from models.engines.dispatch_lp.directions import Directions
from models.engines.dispatch_lp.subproblem import Answer, Subproblem
from models.engines.dispatch_lp.warm_start import rough_sizes
from models.engines.matrix import Programme
from models.engines.readout import CompiledSizing
from models.engines.recursion.alternation import ROUGH_GAP, WHY
from models.engines.solve_limits import FEW_STEPS, SolveLimits
from models.sizing.design import Metered
from models.sizing.dispatch import IMPORT, Key
from models.sizing.model import build_model
from models.sizing.objective import bill_factor
from models.sizing.problem import Problem
from models.sizing.solution import OutOfTime, Solution, Unsuited
from models.technologies.generator import Generator
from models.technologies.operation import ELECTRICITY

NAME = "dispatch_lp"
MOST_BARRINGS, MOST_TURNS = 6, 3
BOUND_GAP = 5e-3
"""For a relaxation that is itself further than this below the optimum."""
MOST_KW_PER_KW = 10
"""No equipment gives as much for each kW of its size."""
GRACE_SECONDS = 30.0
"""Time past the limit in which the best design's dispatch may still be found."""


def _master_columns(sizing: CompiledSizing) -> tuple[Flags, Flags]:
    """The master's columns, and the rows that hold no others."""
    programme, compiled = sizing.programme, sizing.compiled
    in_design = np.zeros(len(programme.cost), dtype=bool)
    variables = sizing.model.pyomo.design.component_data_objects(pyo.Var)
    in_design[compiled.columns(filter(compiled.has, variables))] = True
    pattern = abs(programme.rows)
    design_rows = pattern[pattern @ ~in_design == 0]
    group = connected_components(design_rows.T @ design_rows, directed=False)[1]
    seeds = programme.integer.copy()
    seeds[sizing.size_columns] = True
    columns = np.isin(group, group[seeds])
    return columns, pattern @ ~columns == 0


def _with_estimate(programme: Programme, offset: float, least_usd: float) -> Programme:
    """One more column, for the cost of running."""
    rows = programme.rows.copy()
    rows.resize((rows.shape[0], rows.shape[1] + 1))
    return replace(
        programme,
        cost=np.append(programme.cost, 1.0),
        offset=offset,
        rows=rows,
        lower=np.append(programme.lower, least_usd),
        upper=np.append(programme.upper, np.inf),
        integer=np.append(programme.integer, False),
    )


class _Oracle:
    """A metered total in the master has a twin in the dispatch, and only a price joins them."""

    def __init__(
        self, sizing: CompiledSizing, limits: SolveLimits, rough: Mapping[Key, float] | None
    ) -> None:
        self.sizing, self.limits, self.problem = sizing, limits, sizing.model.problem
        whole, compiled, charges = sizing.programme, sizing.compiled, sizing.model.design.charges
        held, master_rows = _master_columns(sizing)
        self.held = np.flatnonzero(held)
        tiers = (
            TieredMonth.of(each, compiled, bill_factor(self.problem)) for each in charges.blocks
        )
        self.tiers = [each for each in tiers if held[each.column]]
        totals = [c for c in compiled.columns(each.value for each in charges.totals) if held[c]]
        twins = np.zeros_like(held)
        twins[[*totals, *(each.column for each in self.tiers)]] = True

        self.slack, self.slack_weight = self._slack(held)
        upper, cost = whole.upper.copy(), whole.cost.copy()
        upper[self.slack], cost[[each.column for each in self.tiers]] = np.inf, 0
        self.own = np.flatnonzero((~held & ((upper != 0) | (whole.lower != 0))) | twins)
        released = replace(whole, upper=upper, cost=cost).part(~master_rows, self.own)
        outside = whole.rows[~master_rows][:, self.held] @ sparse.diags_array(
            1.0 - twins[self.held]
        )
        outside.eliminate_zeros()
        self.dispatch = Subproblem(released, sparse.csr_array(outside))
        self.penalty = start.shortfall_usd_per_kwh(self.problem) / 10
        self.stiffen()

        cost = whole.cost.copy()
        cost[totals] = 0
        master = replace(whole, cost=cost).part(master_rows, held)
        self.master = _with_estimate(master, whole.offset, self._least_running_usd(released))
        self.guide, self.directions = self._guide(rough), Directions(sizing)
        self._adders = np.zeros(len(self.tiers))
        self.tie_break_usd = 0.0
        self.months: Months | None = None

    def _slack(self, held: Flags) -> tuple[Ints, Floats]:
        """The shortfalls that a trial design may have, and what each weighs against a kWh."""
        sizing, columns, weights = self.sizing, [], []
        peaks = sizing.compiled.columns(peak.kw for peak in sizing.model.design.charges.peaks)
        for operation in sizing.model.operations:
            period = operation.period
            electric = np.array([carrier == ELECTRICITY for carrier in period.demand_kw])
            possible = ~electric[:, None] | period.islanded | held[peaks].any()
            columns += [
                sizing.shortfall_columns(operation)[possible],
                sizing.overrun_columns(operation),
            ]
            weights += [np.broadcast_to(period.hours, possible.shape)[possible]]
            weights += [np.full(len(operation.conditions), period.step_hours / 10)]
        return np.concatenate(columns), np.concatenate(weights)

    def _least_running_usd(self, programme: Programme) -> float:
        """Output that earns an incentive is limited only by its size, which the master holds."""
        upper = programme.upper.copy()
        largest = max((most for _, most in self.problem.size_ranges.values()), default=0.0)
        upper[np.isinf(upper)] = MOST_KW_PER_KW * largest
        earning = programme.cost < 0
        spending = (programme.cost > 0) & (programme.lower < 0)
        least_usd = programme.cost[earning] @ upper[earning]
        return float(least_usd + programme.cost[spending] @ programme.lower[spending])

    def _guide(self, rough: Mapping[Key, float] | None) -> Guide:
        sizing, load_kw = self.sizing, self.problem.year.electric_load_kw
        sizes = rough or start.first_sizes(self.problem)
        installed = sizing.model.design.installed
        wanted = {sizing.compiled.column(installed[key]): size for key, size in sizes.items()}
        for peak in sizing.model.design.charges.peaks:
            wanted[sizing.compiled.column(peak.kw)] = float(load_kw[peak.steps].max())
        columns = np.flatnonzero(np.isin(self.held, list(wanted)))
        first = np.array([wanted[column] for column in self.held[columns].tolist()])
        stride = np.full(len(columns), start.peak_kw(self.problem) / 2)
        return (
            Guide(columns, first, stride, NEAR_BOLDNESS) if rough else Guide(columns, first, stride)
        )

    def expect_recovery(self, x: Floats) -> None:
        """HiGHS keeps its last basis anyway."""

    def stiffen(self) -> None:
        self.penalty *= 10
        self.dispatch.set_costs(
            np.searchsorted(self.own, self.slack), self.penalty * self.slack_weight
        )

    def _spread(self, x: Floats) -> Floats:
        """The master's point over the columns of the whole model."""
        values = np.zeros(len(self.sizing.programme.cost))
        values[self.held] = x[:-1]
        return values

    def _run(self, values: Floats) -> Answer:
        """Run the year with each month's kWh priced at the tier that the point has it in."""
        for index, tiers in enumerate(self.tiers):
            passed = values[tiers.column] > tiers.limits_kwh(values) * (1 - 1e-9)
            self._adders[index] = tiers.adders[passed.sum()]
        self.dispatch.set_costs(self._twins(), self._adders)
        return self.dispatch.solve(values[self.held], self.limits.seconds_left + GRACE_SECONDS)

    def _twins(self) -> Ints:
        return np.searchsorted(self.own, [tiers.column for tiers in self.tiers])

    def sizes(self, x: Floats) -> dict[Key, float]:
        sizes = self._spread(x)[self.sizing.size_columns].tolist()
        return dict(zip(self.sizing.model.design.installed, sizes, strict=True))

    def evaluate(self, x: Floats, slack_usd: float) -> tuple[float, Cuts]:
        values = self._spread(x)
        answer = self._run(values)
        usd = answer.usd + self.master.offset + float(self.master.cost[:-1] @ x[:-1])
        row = np.append(-answer.gradient, 1.0)
        least = answer.usd - float(answer.gradient @ x[:-1])
        for tiers, adder, kwh in zip(
            self.tiers, self._adders, answer.values[self._twins()], strict=True
        ):
            row[np.searchsorted(self.held, tiers.column)] = adder
            usd += tiers.cost_usd(kwh, tiers.limits_kwh(values)) - adder * kwh
            usd -= float(tiers.usd @ np.append(values, 1.0))
        return usd, Cuts(row[None, :], np.array([least]))

    def _flows(self, x: Floats) -> Floats:
        values = self._spread(x)
        values[self.own] = self._run(values).values
        return values

    def resale_usd(self, x: Floats) -> float:
        return self.directions.resale_usd(self._flows(x))

    def hold_directions(self, x: Floats) -> None:
        """Give each step the direction that it takes at `x`, until they settle."""
        for _ in range(MOST_TURNS):
            if not (self.directions.follow(self._flows(x)) and self.limits.seconds_left):
                break
            columns, costs = self.directions.costs()
            self.dispatch.set_costs(np.searchsorted(self.own, columns), costs)

    def _run_without_overlap(self, values: Floats) -> None:
        """Fill in the dispatch. Where two exclusive flows run together, the lesser is barred."""
        barred = [np.zeros(0, dtype=np.int64)]
        for _ in range(MOST_BARRINGS):
            values[self.own] = self._run(values).values
            overlaps = list(self.sizing.overlaps(values, tolerance_kw(self.problem)))
            if not overlaps:
                break
            for _, pair, first, second in overlaps:
                both = np.minimum(first, second) > 0
                for flow, lesser in ((pair.first, first < second), (pair.second, first >= second)):
                    steps, columns = self.sizing.locate(flow)
                    barred.append(np.searchsorted(self.own, columns[(both & lesser)[steps]]))
            self.dispatch.bar(np.concatenate(barred))
        self.dispatch.bar(barred[0])

    def recover(self, x: Floats, aim: Floats, gap: float, slack_usd: float) -> Iterator[Solution]:
        sizing, year = self.sizing, self.sizing.model.year
        keys, columns = list(sizing.model.design.installed), sizing.size_columns
        above_peak = sizing.shortfall_columns(year)[list(year.period.demand_kw).index(ELECTRICITY)]
        connected, bought = sizing.locate(year.variables[IMPORT])
        for nearby in start.nearby_sizes(self.problem, self.sizes(x), self.sizes(aim), gap):
            values = self._spread(x)
            values[columns] = [nearby[key] for key in keys]
            self._run_without_overlap(values)
            self.tie_break_usd = sizing.tie_break_usd(values)
            values[bought] += values[above_peak[connected]]
            yield sizing.solution(values, NAME, -np.inf)


def _first_sizes(
    problem: Problem, limits: SolveLimits, guess: Metered | None
) -> Mapping[Key, float] | None:
    """The recursion's for a simpler problem; with heat, those of representative days."""
    if sizes := rough_sizes(problem, limits):
        return sizes
    if len(problem.year) > FEW_STEPS and problem.year.twin is None and not objection(problem):
        rough = replace(limits.within(limits.seconds_left / 4), gap=ROUGH_GAP, baseline_usd=None)
        with suppress(Unsuited, OutOfTime):
            return solve(on_typical_days(problem), rough, guess).installed
    return None


def _one_way(oracle: _Oracle, limits: SolveLimits, rival_usd: float) -> Solution:
    """The bound lets a step buy and sell at once. Its cuts stay valid once directions are held."""
    search = Search(oracle, replace(limits, gap=max(limits.gap, BOUND_GAP)), None, rival_usd)
    search.converge()
    search.limits = limits
    if oracle.resale_usd(search.best.x) <= search.slack_usd / 10:
        with suppress(Unsuited):
            return search.prove()
    bound_usd, search.rival_usd = search.bound_usd, inf
    search.limits = replace(limits, gap=max(limits.gap, ROUGH_GAP))
    try:
        oracle.hold_directions(search.best.x)
        search.reprice()
        search.converge()
        oracle.hold_directions(search.best.x)
        search.reprice()
        design = search.prove()
    except OutOfTime:
        raise OutOfTime(bound_usd) from None
    except Unsuited as reason:
        if reason.found is None:
            raise
        design = reason.found
    return replace(design, bound_usd=bound_usd - oracle.tie_break_usd, hard_to_prove=WHY)


def solve(
    problem: Problem, limits: SolveLimits, guess: Metered | None, rival_usd: float = inf
) -> Solution:
    """Raises `Outdone` as soon as it is clear that nothing costs less than `rival_usd`."""
    if problem.standby_steps:
        raise Unsuited("outages from every start need rows that are found one by one")
    generators = [each for each in problem.technologies if isinstance(each, Generator)]
    if any(each.is_committed for each in generators) and not problem.year.relaxed:
        raise Unsuited("units are switched on and off")
    rough = _first_sizes(problem, limits, guess)
    oracle = _Oracle(CompiledSizing(build_model(problem, guess)), limits, rough)
    if oracle.directions:
        return _one_way(oracle, limits, rival_usd)
    return Search(oracle, limits, None, rival_usd).prove()
