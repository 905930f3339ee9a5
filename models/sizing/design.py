"""The part of the Pyomo model that knows no time step: sizes, their costs and the tariff's rows."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from models.arrays import Floats
from models.finance.curve import Curve
from models.sizing.dispatch import Key
from models.sizing.limits import reach, size_limits
from models.sizing.objective import bill_factor, bill_years, capacity_curve, standing_usd
from models.sizing.problem import Problem
from models.tariff.charges import add_charges
from models.tariff.metering import MeterBounds, MeteredCharges
from models.technologies.operation import Size

Metered = tuple[Floats, Floats]
"""Import and export in each step, in kW."""


@dataclass(frozen=True)
class Design:
    """The variables that the operation hangs on, and the life-cycle cost that they alone settle."""

    installed: Mapping[Key, Any]
    sizes: Mapping[str, Size]
    charges: MeteredCharges
    reach: MeterBounds
    usd: Any


def _add_curve(block: Any, curve: Curve, new: Any, least: float, most: float) -> Any:
    """The cost of `new` capacity. The incremental form of a piecewise-linear function:

        new = sum(part_i),   usd = sum(slope_i x part_i),   0 <= part_i <= width_i

    Where a slope falls, binaries keep cheaper pieces from filling before dearer ones.
    """
    if least == most:
        return curve(most)
    pieces = list(curve.pieces(up_to=most))
    usd = curve.usd[0]
    if usd and not least:
        block.is_built = pyo.Var(within=pyo.Binary)
        block.building_has_a_price = pyo.Constraint(expr=new <= most * block.is_built)
        usd = usd * block.is_built
    if len(pieces) == 1:
        return usd + pieces[0][2] * new
    widths, slopes = [end - start for start, end, _ in pieces], [slope for *_, slope in pieces]
    part = block.part = pyo.Var(range(len(pieces)), bounds=lambda _, i: (0, widths[i]))
    block.parts_add_up = pyo.Constraint(expr=pyo.quicksum(part.values()) == new)
    if any(later < earlier for earlier, later in pairwise(slopes)):
        kinks = range(len(pieces) - 1)
        full = block.is_full = pyo.Var(kinks, within=pyo.Binary)
        block.fills = pyo.Constraint(kinks, rule=lambda _, i: part[i] >= widths[i] * full[i])
        block.waits = pyo.Constraint(
            kinks, rule=lambda _, i: part[i + 1] <= widths[i + 1] * full[i]
        )
    return usd + sum(slope * part[i] for i, slope in enumerate(slopes))


def given_sizes_usd(problem: Problem) -> float:
    """All that `Design.usd` holds besides the tariff, if no size is open."""
    return standing_usd(problem) + sum(
        capacity_curve(problem, each, rating)(
            problem.size_ranges[each.name, rating.unit][1] - rating.existing
        )
        for each, rating in problem.ratings()
    )


def add_design(
    block: Any, problem: Problem, guess: Metered | None = None, bounds: MeterBounds | None = None
) -> Design:
    """Add the sizes and the tariff. A tariff that is not linear is linearised round `guess`.

    The rows hold within the problem's own `reach`, or within wider `bounds`.
    """
    ratings, ranges = list(problem.ratings()), problem.size_ranges
    block.capacity = pyo.Block(range(len(ratings)))
    installed, new, usd = {}, {}, standing_usd(problem)
    for part, (technology, rating) in zip(block.capacity.values(), ratings, strict=True):
        key = (technology.name, rating.unit)
        installed[key] = part.installed = pyo.Var(bounds=ranges[key])
        new[key] = part.installed - rating.existing
        least, most = (size - rating.existing for size in ranges[key])
        if rating.unit_size and most:
            part.units = pyo.Var(within=pyo.Integers, bounds=(0, most // rating.unit_size + 1))
            part.whole_units = pyo.Constraint(expr=new[key] == rating.unit_size * part.units)
        usd += _add_curve(part, capacity_curve(problem, technology, rating), new[key], least, most)

    block.shared_limits = pyo.ConstraintList()
    for limit in size_limits(problem):
        block.shared_limits.add(sum(w * new[key] for key, w in limit.weights.items()) <= limit.most)

    year, bounds = problem.year, bounds or reach(problem)
    if guess is None:
        guess = (year.electric_load_kw * ~year.islanded, np.zeros(len(year)))
    block.tariff = pyo.Block()
    charges = add_charges(block.tariff, problem.rates, bounds, guess, bill_years(problem))
    sizes = {
        name: Size(kw, installed.get((name, "kwh"), 0.0), ranges[name, unit][1])
        for (name, unit), kw in installed.items()
        if unit == "kw"
    }
    return Design(installed, sizes, charges, bounds, usd + bill_factor(problem) * charges.usd)
