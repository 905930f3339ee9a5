"""Benders decomposition: sizes in a master programme, dispatch in an oracle.

    minimise  design_usd(x) + theta    with    theta >= q(x_k) + g_k . (x - x_k)  for each trial k

x holds the sizes (kW, kWh) and whatever else ties the dispatch together, q(x) is the least
life-cycle cost of running them (USD), and g_k its subgradient at x_k. The master's optimum is a
lower bound, and the accounted cost of a recovered design an upper one. See Benders (1962),
Numerische Mathematik 4, 238-252. Each trial lies between the best point and the master's, which
keeps it from leaping about: the in-out method of Ben-Ameur and Neto (2007), Networks 49, 3-17.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce
from math import inf
from operator import add
from typing import NamedTuple, Protocol

import numpy as np

from models.accounting.audit import broken_rule
from models.arrays import Flags, Floats, Ints
from models.engines.audited import AuditedDesign
from models.engines.benders.branching import branch
from models.engines.benders.master import Cuts, Master
from models.engines.benders.simplex import master_for
from models.engines.benders.switches import month_columns
from models.engines.matrix import Programme
from models.engines.solve_limits import SolveLimits
from models.sizing.dispatch import Key
from models.sizing.problem import Problem
from models.sizing.solution import Outdone, OutOfTime, Solution, Unsuited, price_of

MOST_ROUNDS = 600
MOST_ASSIGNMENTS = 40
FEW_SWITCHES, HOPELESS_SWITCHES, HOPELESS_GAP, BRIEF_EFFORT = 24, 100, 0.1, 60_000
"""More tied switches get one try at a proof, if it is in sight: so many nodes times switches."""
TIED_SWITCHES = "credit that is carried forward ties tiers or minimum bills together"
MOST_TIGHTENINGS = 4
RELAXED_ROUNDS = 15
SHORTLIST_SLACKS = 30
"""So near its optimum, a shortlist's prices tell what to readmit."""
FAR_STRIDES = 0.1
MOST_SWITCHINGS = 5
MOST_PROBES = 4
NEAR_BOLDNESS = 0.04
"""For a start that is thought to be close to the optimum."""
STEP, GUARDED_STEP, GIVEN_SIZES_STEP = 0.5, 0.8, 0.99
"""How far a trial lies toward the master's point. Feasibility cuts make that point a better one."""
MOST_PASSES = 8
"""Of feasibility cuts before a trial. After the first, sizes that can move get only one."""
FIRST_SHARES = (0.3, 0.6, 0.9)
"""The first feasibility cuts are those that these shares of the start would break."""


@dataclass(frozen=True)
class Guide:
    """Columns that matter to the oracle: where to start, and what is a long step in each.

    A first step moves a column by at most `boldness` times its value plus its stride.
    """

    columns: Ints
    start: Floats
    stride: Floats
    boldness: float = 0.5
    relaxes_well: bool = True
    """Whether trials whose integers are not whole lead the search the right way."""
    most_rounds: int = MOST_ROUNDS
    screened_out: Sequence[int] = ()
    """Sizes that are held at nothing until the others have settled."""


class Months(NamedTuple):
    """The master's columns that are a month's `own`, `shared` by all or `carried` from one to the
    next; and a month's cuts at a point."""

    own: Sequence[Ints]
    shared: Ints
    carried: Ints
    cuts: Callable[[int, Floats], Cuts]


class Oracle(Protocol):
    problem: Problem
    master: Programme
    guide: Guide
    months: Months | None
    """How the master's columns divide, if each month has cuts of its own."""
    tie_break_usd: float
    """The part of the last recovered design's cost that only settles ties, and is in the bound."""

    def sizes(self, x: Floats) -> dict[Key, float]:
        """The installed capacities at `x`."""

    def evaluate(self, x: Floats, slack_usd: float) -> tuple[float, Cuts]:
        """The cost of the design at `x`, with a price on what it lacks, and cuts that come within
        `slack_usd` of that."""

    def recover(self, x: Floats, aim: Floats, gap: float, slack_usd: float) -> Iterator[Solution]:
        """Designs at or near `x`, the most promising first. `aim` is the master's point."""

    def expect_recovery(self, x: Floats) -> None:
        """A hint that a design may soon be asked for at `x`, which is about to be evaluated."""

    def stiffen(self) -> None:
        """Raise the price of what a design lacks."""


@dataclass(frozen=True)
class _Point:
    x: Floats
    usd: float
    capital_usd: float


class Search:
    """`limits` may be tightened between calls; the cuts are kept.

    It raises `Outdone` once its bound reaches `rival_usd`. `broken_rows` gives feasibility cuts
    that a point breaks, at far less cost than a trial.
    """

    def __init__(
        self,
        oracle: Oracle,
        limits: SolveLimits,
        start: Floats | None = None,
        rival_usd: float = inf,
        broken_rows: Callable[[Floats], Cuts] | None = None,
    ) -> None:
        self.rival_usd, self._broken_rows = rival_usd, broken_rows
        self.oracle, self.limits = oracle, limits
        self.master = master_for(oracle.master) if broken_rows else Master(oracle.master)
        self.rounds, self.bound_usd, self._share = 0, -inf, 0.75
        self.has_given_up = False
        self._price_usd = price_of(oracle.problem)
        self._is_relaxed = bool(len(self.master.whole))
        self._boldness = oracle.guide.boldness if start is None else NEAR_BOLDNESS
        self._step, self._passes = GUARDED_STEP if broken_rows else STEP, 1
        if broken_rows and oracle.problem.has_given_sizes:
            self._step, self._passes, self._boldness = GIVEN_SIZES_STEP, MOST_PASSES, inf
        if start is not None or not self._settle_shortlist():
            self._begin(start)

    def _begin(self, start: Floats | None) -> None:
        if start is None:
            start = self.master.nearest(self.oracle.guide.columns, self.oracle.guide.start)
        self.best = self.evaluate(start, inf)[0]
        self.aim = self.best.x
        if rows := self._broken_rows:
            self.master.add(reduce(add, (rows(share * start) for share in FIRST_SHARES)))

    def _settle_shortlist(self) -> bool:
        """Search without the sizes that were screened out, if there are any and that can be done.

        Every cut also has their slopes, from the trial's own prices. So once they are let go, the
        master's bound holds for all technologies, and it takes up those with a reduced cost below
        zero: Dantzig and Wolfe's pricing (1960), Operations Research 8, 101-111.
        """
        guide, rounds = self.oracle.guide, RELAXED_ROUNDS if self._is_relaxed else MOST_ROUNDS // 4
        if not (guide.screened_out and guide.relaxes_well):
            return False
        with suppress(Unsuited), self.master.without(np.array(guide.screened_out)):
            self._begin(None)
            self.best, self.aim, _ = self.descend(self.best, SHORTLIST_SLACKS, rounds)
            return True
        return False

    def _slack_usd(self, point: _Point) -> float:
        return self._share * self.limits.allowed_usd(point.usd, point.capital_usd)

    @property
    def slack_usd(self) -> float:
        """How far the bound may stay below the best point."""
        return self._slack_usd(self.best)

    def evaluate(self, x: Floats, slack_usd: float) -> tuple[_Point, Cuts]:
        usd, cuts = self.oracle.evaluate(x, slack_usd)
        self.master.add(cuts)
        self.rounds += 1
        return _Point(x, usd, self._price_usd(self.oracle.sizes(x))), cuts

    def reprice(self) -> None:
        """Take the best point at the oracle's new prices."""
        self.best = self.evaluate(self.best.x, self.slack_usd / 10)[0]

    def _strides(self, centre: Floats, aim: Floats) -> float:
        guide = self.oracle.guide
        lengths = guide.stride + np.abs(centre[guide.columns])
        return float((np.abs(aim - centre)[guide.columns] / lengths).max(initial=1e-12))

    def _toward(self, centre: Floats, aim: Floats, boldness: float) -> Floats:
        reach = boldness / max(self._strides(centre, aim), 1e-12)
        return centre + (aim - centre) * min(self._step, reach)

    def _guarded_aim(self) -> tuple[Floats, float]:
        """The master's point and its bound, after the feasibility cuts that it calls for."""
        aim, bound_usd = self.master.solve()
        for _ in range(self._passes if self.rounds > 1 else MOST_PASSES):
            cuts = self._broken_rows and self.limits.seconds_left and self._broken_rows(aim)
            if not cuts or not len(cuts.least):
                break
            self.master.add(cuts)
            aim, bound_usd = self.master.solve()
        return aim, bound_usd

    def descend(
        self, centre: _Point, share: float, rounds: int = MOST_ROUNDS
    ) -> tuple[_Point, Floats, float]:
        """Minimise with the integers as they are held, to `share` of the slack or until the best
        point cannot be beaten. Returns the lowest point met, the master's, and its bound."""
        boldness, stalled = self._boldness, False
        last_round = min(self.rounds + rounds, self.oracle.guide.most_rounds)
        while True:
            aim, bound_usd = self._guarded_aim()
            target = min(centre, self.best, key=lambda point: point.usd)
            slack_usd = share * self._slack_usd(target)
            if bound_usd >= min(target.usd - slack_usd, self.rival_usd):
                break
            if self.rounds >= last_round or not self.limits.seconds_left:
                break
            x = aim if stalled else self._toward(centre.x, aim, boldness)
            rough_usd = 0.0 if stalled else min(target.usd - bound_usd, 0.02 * abs(target.usd)) / 4
            trial, cuts = self.evaluate(x, max(slack_usd / 10, rough_usd))
            if trial.usd < centre.usd:
                centre, boldness = trial, 2 * boldness
            learned = cuts.violations(aim).max() > 1e-3 * slack_usd
            if stalled and not learned:
                break
            stalled = not learned
        return centre, aim, bound_usd

    def _descend_from(self, x: Floats, slack_usd: float) -> None:
        """Minimise with the integers as in `x`, for as long as that may beat the best point."""
        self.master.hold_integers(x)
        first, whole, guide = self.master.solve()[0], self.master.whole, self.oracle.guide
        if self._strides(self.best.x, first) > FAR_STRIDES:
            first = self.master.nearest(guide.columns, self.best.x[guide.columns])
        centre = self.evaluate(first, slack_usd / 10)[0]
        if np.allclose(self.best.x[whole], x[whole], atol=1e-4) and self.best.usd < centre.usd:
            centre = self.best
        centre, aim, _ = self.descend(centre, 0.5)
        if centre.usd <= self.best.usd:
            self.best, self.aim = centre, aim

    def _switch_tiers(self, months: Months, columns: Mapping[int, Flags]) -> None:
        """Let each month take the tiers that suit it at the present sizes, until none gains."""
        for _ in range(MOST_SWITCHINGS):
            split = list(self.master.split(columns, months.shared).values())
            switched = split[0].x.copy()
            for month in split:
                switched[month.switches] = month.best_setting(self.slack_usd / 100)
            if np.allclose(switched, split[0].x, atol=1e-4):
                return
            if self.master.round_integers(switched) is None:
                return
            self._descend_from(switched, self.slack_usd)

    def _cut_on_tiers(self, months: Months, columns: Mapping[int, Flags]) -> bool:
        """Add each month's cut and probe where other tiers seem to gain; say if it taught much."""
        learned = False
        for number, month in self.master.split(columns, months.shared).items():
            if cut := month.cut():
                coefficients, least, rivals = cut
                self.master.add(Cuts(coefficients[None, :], np.array([least])))
                for rival in rivals:
                    cuts = months.cuts(number, rival)
                    useful = cuts.violations(rival) > self.slack_usd / 10
                    self.master.add(cuts[useful])
                    learned |= bool(useful.any())
        return learned

    def _improve(self, x: Floats, slack_usd: float) -> None:
        self._descend_from(x, slack_usd)
        if (months := self.oracle.months) is None:
            return
        if columns := month_columns(self.master.programme, *months[:3]):
            for number in columns if len(months.carried) else ():
                self.master.add(months.cuts(number, self.best.x))
            self._switch_tiers(months, columns)
            self.master.hold_integers(self.best.x)
            for _ in range(MOST_PROBES):
                if not self._cut_on_tiers(months, columns):
                    break

    def converge(self) -> None:
        """Go on until the bound is within the slack of the best point, or rounds or time end."""
        if self.best.usd - self.bound_usd <= self.slack_usd:
            return
        if self.has_given_up:
            self._descend_from(self.best.x, self.slack_usd)
        elif len(self.master.whole):
            self._converge_whole()
        else:
            self.best, self.aim, self.bound_usd = self.descend(self.best, 1.0)
        if self.bound_usd >= self.rival_usd:
            raise Outdone(self.bound_usd)

    def _converge_whole(self) -> None:
        slack_usd = self.slack_usd
        whole, is_near = self.best.x[self.master.whole], self.oracle.guide.boldness <= NEAR_BOLDNESS
        if self._is_relaxed and is_near and np.allclose(whole, np.round(whole), 0, 1e-6):
            self._is_relaxed = False
            self._improve(self.best.x, slack_usd)
        elif self._is_relaxed:  # cheap cuts first, so that whole points are chosen with some sense
            aim, share = self.best.x, max(1.0, 1e-3 * abs(self.best.usd) / slack_usd)
            if len(self.master.whole) > HOPELESS_SWITCHES and self._is_brief:  # the only guide
                self.best, aim, self.bound_usd = self.descend(self.best, share)
            elif self.oracle.guide.relaxes_well:
                self.best, aim, self.bound_usd = self.descend(self.best, share, RELAXED_ROUNDS)
            slack_usd = self.slack_usd
            self.best, self._is_relaxed = replace(self.best, usd=inf), False
            if (rounded := self.master.round_integers(aim)) is not None:
                self._improve(rounded, slack_usd)

        def cutoff_usd() -> float:
            return min(
                self.best.usd - self.slack_usd if self.best.usd < inf else inf, self.rival_usd
            )

        def visit(x: Floats) -> bool:
            self._improve(x, self.slack_usd if self.best.usd < inf else slack_usd)
            return self.rounds < self.oracle.guide.most_rounds and bool(self.limits.seconds_left)

        if (bound_usd := branch(self.master, cutoff_usd, visit)) < inf:
            self.bound_usd = max(self.bound_usd, bound_usd)
        is_brief = self._is_brief and self.best.usd < inf
        tries, nodes = MOST_ASSIGNMENTS, None
        if is_brief:
            is_near = self.best.usd - self.bound_usd < HOPELESS_GAP * abs(self.best.usd)
            tries = int(is_near and len(self.master.whole) <= HOPELESS_SWITCHES)
            nodes = BRIEF_EFFORT // len(self.master.whole)
        for _ in range(tries if self.bound_usd < cutoff_usd() else 0):
            start = self.best.x if self.best.usd < inf else None
            slack_usd = slack_usd if start is None else self.slack_usd
            seconds = self.limits.seconds_left
            x, bound_usd = self.master.solve_whole(slack_usd / 4, seconds, start, nodes)
            self.bound_usd = max(self.bound_usd, bound_usd)
            if self.bound_usd >= cutoff_usd() or not visit(x):
                return
        self.has_given_up = is_brief and self.bound_usd < cutoff_usd()

    @property
    def _is_brief(self) -> bool:
        """Switches that a credit bank ties together can take minutes to prove, for no gain."""
        months = self.oracle.months
        is_tied = months is not None and len(months.carried) > 0
        is_tied &= len(self.master.whole) > FEW_SWITCHES
        return is_tied and not self.oracle.problem.settings.solver.search_on

    def _try_the_corner(self) -> None:
        """The master's own point has sizes exactly at their limits, and is often the optimum."""
        self.oracle.expect_recovery(self.aim)
        corner = self.evaluate(self.aim, self.slack_usd / 10)[0]
        if corner.usd <= self.best.usd:
            self.best = corner

    def _recover(self, kept: Solution | None) -> tuple[Solution | None, str | None]:
        """The cheapest of `kept` and the designs near the best point, with its accounted cost; and,
        if none of those near it is feasible, what is wrong with them."""
        oracle, problem, best = self.oracle, self.oracle.problem, self.best
        fault: str | None = "its design leaves load unserved"
        for found in oracle.recover(best.x, self.aim, self.limits.gap, self.slack_usd):
            if rule := broken_rule(problem, found):
                fault = fault and f"{rule} binds"
                continue
            audited = AuditedDesign.of(problem, found)
            usd = audited.cost_usd if problem.rates.exact else best.usd
            found = replace(
                audited.solution, objective_usd=usd, bound_usd=self.bound_usd - oracle.tie_break_usd
            )
            if usd - found.bound_usd <= self.limits.allowed_usd(
                usd, self._price_usd(found.installed)
            ):
                return found, None
            fault, kept = None, kept if kept and kept.objective_usd <= usd else found
        return kept and replace(kept, bound_usd=self.bound_usd - oracle.tie_break_usd), fault

    def prove(self) -> Solution:
        """A design within the gap, or the best one when time runs out. Else raises `Unsuited`."""
        kept = fault = None
        for _ in range(MOST_TIGHTENINGS):
            self.converge()
            self._try_the_corner()
            late = not self.limits.seconds_left
            kept, fault = self._recover(kept)
            if kept:
                usd, capital_usd = kept.objective_usd, self._price_usd(kept.installed)
                if late or self.limits.proves(usd, capital_usd, kept.bound_usd):
                    return replace(kept, timed_out=late)
                if self.has_given_up and usd <= self.best.usd + 10 * self.slack_usd:
                    return replace(kept, hard_to_prove=TIED_SWITCHES)
                if not fault and usd > self.best.usd + 10 * self.slack_usd:
                    break
            if late:
                raise OutOfTime(self.bound_usd)
            if self.rounds >= (most_rounds := self.oracle.guide.most_rounds):
                raise Unsuited(f"it did not converge in {most_rounds} rounds", kept)
            if fault:
                self.oracle.stiffen()
                self.reprice()
            self._share = max(self._share / 10, min(1e-9 / self.limits.gap, self._share))
        raise Unsuited(fault or "it does not model all that the bill depends on", kept)


def estimate(oracle: Oracle, limits: SolveLimits) -> tuple[float, Floats]:
    """The cost and the point of a good design, with integers relaxed and nothing proven."""
    search = Search(oracle, limits)
    best = search.descend(search.best, 1.0, rounds=2 * RELAXED_ROUNDS)[0]
    return best.usd, best.x
