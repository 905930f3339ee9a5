"""The recursion's master: the Pyomo model's design rows, and what makes the months independent."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from models.arrays import Floats, Ints
from models.engines.matrix import Annex, Compiled, compile_model
from models.engines.recursion.plant import KernelPlant
from models.engines.recursion.tallies import Tally, add_limits, tariff_tallies
from models.sizing.design import Design, Metered, add_design
from models.sizing.problem import Problem
from models.tariff.metering import MeterBounds, Peak, Total


@dataclass(frozen=True)
class Frame:
    """The kernel's `z` is the master's columns, then a one and a zero.

    In each step the grid offers up to `z[cap_columns]`, where that is not the zero column; a kW
    beyond it can add `cap_usd_per_kw` to the year's bill.
    """

    design: Design
    compiled: Compiled
    cap_columns: Ints
    cap_usd_per_kw: Floats
    span: int | None
    """Over how many steps every peak is averaged. None if they differ, and each step is capped."""
    month_end_columns: Ints
    cost_columns: Ints
    """The running cost of each month, of each outage apart from the year, and of standing by."""
    edges: Ints
    """Where each block starts among the steps of all periods, and where the last ends."""
    tallies: Sequence[Tally]
    part_columns: Mapping[tuple[int, int], int]
    """What a block adds to a tally, by the numbers of the two."""
    carried_columns: Ints
    """The credit banks and the surplus, which tie the months together."""
    untallied: Sequence[Total]
    """The tariff's totals that are free of the dispatch."""
    leaves_out_totals: bool
    """Whether any of those has more to it than a price, so that the cost errs low."""

    @property
    def one(self) -> int:
        return len(self.compiled.variables)

    @property
    def zero(self) -> int:
        return self.one + 1

    def size_column(self, name: str, unit: str = "kw") -> int:
        return self.compiled.column(self.design.installed[name, unit])


def _group_steps(peaks: Sequence[Peak], count: int) -> tuple[Ints, list[tuple[int, ...]]]:
    """Number the steps by the set of peaks that they count towards; 0 is the empty set."""
    group = np.zeros(count, dtype=np.int64)
    members: list[tuple[int, ...]] = [()]
    for index, peak in enumerate(peaks):
        before = group[peak.steps]
        split = np.flatnonzero(np.bincount(before))
        renumbered = np.zeros(len(members), dtype=np.int64)
        renumbered[split] = len(members) + np.arange(len(split))
        group[peak.steps] = renumbered[before]
        members += [(*members[old], index) for old in split.tolist()]
    return group, members


def _common_span(peaks: Sequence[Peak], group: Ints) -> int | None:
    span = max((peak.span for peak in peaks), default=1)
    if span == 1:
        return span
    is_regular = all(
        peak.span == span and not (peak.steps.reshape(-1, span) % span - np.arange(span)).any()
        for peak in peaks
    )
    return span if is_regular and not np.ptp(group.reshape(-1, span), axis=1).any() else None


def _add_caps(
    annex: Annex, peaks: Sequence[Peak], groups: dict[int, tuple[int, ...]]
) -> dict[int, Any]:
    """For each group of steps, a variable that is at most every peak which they count towards.

    A window that lies inside the others has the lowest peak anyway, and needs no new variable.
    """
    covers: list[set[int]] = [set() for _ in peaks]
    for number, members in groups.items():
        for index in members:
            covers[index].add(number)
    caps, ordered = {}, set()
    for number, members in groups.items():
        inner = min(members, key=lambda index: len(covers[index]))
        if all(covers[inner] <= covers[index] for index in members):
            caps[number] = peaks[inner].kw
        else:
            caps[number] = annex.variable(*peaks[inner].kw.bounds)
        for index in members:
            if caps[number] is not peaks[index].kw and (id(caps[number]), index) not in ordered:
                ordered.add((id(caps[number]), index))
                annex.require([(caps[number], 1), (peaks[index].kw, -1)], -np.inf, 0)
    return caps


def _add_parts(annex: Annex, tallies: Sequence[Tally], edges: Ints) -> dict[tuple[int, int], Any]:
    """A variable for what each block adds to a tally, by the numbers of the block and the tally."""
    block_of = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
    parts: dict[tuple[int, int], Any] = {}
    for number, tally in enumerate(tallies):
        blocks = np.flatnonzero(np.bincount(block_of[tally.steps])).tolist()
        own = [tally.value] if len(blocks) == 1 else [annex.variable() for _ in blocks]
        if len(blocks) != 1:
            annex.require([*((part, 1) for part in own), (tally.value, -1)], 0, 0)
        parts |= {(block, number): part for block, part in zip(blocks, own, strict=True)}
    return dict(sorted(parts.items()))


def _carried(tariff: Any) -> Iterator[Any]:
    """Only speed depends on these names."""
    for variables in tariff.component_objects(pyo.Var):
        if variables.local_name.startswith(("bank", "payable", "surplus")):
            yield from variables.values()


def build_frame(
    problem: Problem,
    plant: KernelPlant,
    guess: Metered | None,
    every_total: bool,
    bounds: MeterBounds | None = None,
) -> Frame:
    """Unless `every_total` is asked for, the tariff's totals are left out where they can only be
    a minimum bill, which seldom binds, or would take tiers off their own faster path."""
    model, annex = pyo.ConcreteModel(), Annex()
    model.design = pyo.Block()
    design = add_design(model.design, problem, guess, bounds)
    peaks, year, battery = design.charges.peaks, problem.year, plant.battery
    group, members = _group_steps(peaks, len(year))
    group[year.islanded] = 0
    used = np.flatnonzero(np.bincount(group)).tolist()
    caps = _add_caps(annex, peaks, {number: members[number] for number in used if number})

    month_edges = problem.case.timeline.month_edges
    apart = np.cumsum([len(period) for period in problem.periods])[1:]
    edges, months = np.append(month_edges, apart).astype(np.int64), range(len(month_edges) - 1)
    month_end_kwh = [annex.variable(0) for _ in months if battery]
    if battery:
        usable = battery.usable_fraction(year, problem.settings.finance)
        for kwh in month_end_kwh:
            annex.require([(kwh, 1), (design.installed[battery.name, "kwh"], -usable)], -np.inf, 0)
    charges = design.charges
    with_totals = every_total or (bool(design.reach.export_kw.any()) and not charges.blocks)
    limits, limits_usd = add_limits(model, problem)
    tallies = [*tariff_tallies(problem, charges, with_totals), *limits]
    parts = _add_parts(annex, tallies, edges)
    count = len(edges) - 1 + bool(problem.standby_steps)
    running_usd = [annex.variable(0, cost=1) for _ in range(count)]
    model.life_cycle_usd = pyo.Objective(expr=design.usd + limits_usd)
    kept = (
        *design.installed.values(),
        *(peak.kw for peak in peaks),
        *(tally.value for tally in tallies),
        *(total.value for total in charges.totals),
    )
    compiled = annex.added_to(compile_model(model, {id(each): each for each in kept}.values()))

    zero = len(compiled.variables) + 1
    columns, usd_per_kw = np.full(len(members), zero), np.zeros(len(members))
    for number, cap in caps.items():
        columns[number] = compiled.column(cap)
        usd_per_kw[number] = sum(peaks[index].usd_per_kw for index in members[number])
    month_ends = compiled.columns(month_end_kwh) if battery else np.full(len(months), zero)
    untallied = () if with_totals else charges.totals
    in_rows = compiled.programme.rows[:, compiled.columns(total.value for total in untallied)].nnz
    return Frame(
        design=design,
        compiled=compiled,
        cap_columns=columns[group],
        cap_usd_per_kw=usd_per_kw[group],
        span=_common_span(peaks, group - year.islanded),
        month_end_columns=month_ends,
        cost_columns=compiled.columns(running_usd),
        edges=edges,
        tallies=tallies,
        part_columns={key: compiled.column(part) for key, part in parts.items()},
        carried_columns=compiled.columns(filter(compiled.has, _carried(model.design.tariff))),
        untallied=untallied,
        leaves_out_totals=bool(in_rows or (untallied and problem.rates.exports_capped)),
    )
