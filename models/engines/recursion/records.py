"""The arrays that the recursion's compiled functions take and return."""

from typing import NamedTuple

import numpy as np
from numba import njit

from models.arrays import Flags, Floats, Ints

compiled = njit(cache=True, error_model="numpy")
at = np.uint64
"""An unsigned index spares numba's test for one that counts from the end."""

SOLD, GRID, OVERFLOW, CHARGE, DISCHARGE = range(-5, 0)
"""A step's flows are each producer's output, then these. `SOLD` is below zero, like a purchase
in reverse, so that every flow costs its price."""

EXPORTABLE, GENERATED, OUTSIDE = range(3)
"""The three buses of a step. Power passes from one only to those after it, and the load is on the
last. Export leaves from the first, and a battery that is barred from the grid charges from the
second."""

METER, BATTERY = range(2)


class Steps(NamedTuple):
    """In step t, flow j costs `price[t, j]` and joins `bus[j]`.

    A producer offers `kw_per_unit[t, j] * z[column[j]]` kW, and `SOLD` is limited in the same way.
    `GRID` offers `kw_per_unit[t, j] * z[grid_column[t]]`, and `OVERFLOW` has no end. Where
    `connected` is 1 these two are purchases up to the billed peak and above it. Where it is 0 they
    are load that may go unserved and load that may not.

    A step is not convex if it pays to buy and sell at once, or to charge and discharge at once.
    It has a `mode` for each, in the columns `METER` and `BATTERY`. At 0 it may run both ways, which
    errs low. At 1 it is priced rightly while it exports or charges, at -1 while it imports or
    discharges, and otherwise with a `penalty`. The kernel raises that as far as convexity needs,
    and never lowers it, so that runs at different prices can be mixed.
    """

    hours: float
    span: int
    """Over how many steps purchases are averaged before the billed peak limits them."""
    load_kw: Floats
    price: Floats
    kw_per_unit: Floats
    column: Ints
    grid_column: Ints
    bus: Ints
    connected: Floats
    mode: Floats
    penalty: Floats


class Store(NamedTuple):
    """The battery. `dearest` is the price of energy that a block must hold and cannot get."""

    power_column: int
    energy_column: int
    efficiency_in: float
    efficiency_out: float
    dearest: float


class Reserve(NamedTuple):
    """The least stored energy at each step's end, and its gradient in some columns of `z`."""

    kwh: Floats
    gradient: Floats
    columns: Ints


class Blocks(NamedTuple):
    """Runs of steps. Each opens with `opening_share * z[opening]` kWh and closes with `z[closing]`,
    or with more unless it `closes_exactly`. It counts the parts from `first_part` to the next's."""

    start: Ints
    stop: Ints
    opening: Ints
    opening_share: Floats
    closing: Ints
    closes_exactly: Flags
    usable_fraction: Floats
    first_part: Ints


class Parts(NamedTuple):
    """What blocks add to totals. Part p is the sum of the strips from `first[p]` to the next's.

    Strip k weighs the kWh of `flow[k]` in each step of the block by `weight[start[k]:]`.
    """

    first: Ints
    flow: Ints
    start: Ints
    weight: Floats


class Offers(NamedTuple):
    """Each step's `number` of offers by rising price, with their kW and the flows that they are."""

    price: Floats
    kw: Floats
    flow: Ints
    number: Ints


class Pieces(NamedTuple):
    """Each step's cost in the stored energy that it gains, from `-drawn_kwh` upward."""

    slope: Floats
    width_kwh: Floats
    number: Ints
    drawn_kwh: Floats


class Priced(NamedTuple):
    """For each block, cost >= `constant + gradient @ z` with equality at this `z`.

    The cost includes the prices on its parts. If traced, the block's row of `stored_kwh` starts
    with its best path, on which its parts come to their places in `tally`.
    """

    constant: Floats
    gradient: Floats
    stored_kwh: Floats
    tally: Floats
