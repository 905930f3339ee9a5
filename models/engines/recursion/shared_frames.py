"""Lets the cases of a batch share a master.

The values that a case counts price the flows, which the master does not hold. So cases that differ
only in those get the very master that each would have built, whatever else is in the batch.

A stress test's batch is always solved whole. Its held designs also share a master across changes of
load and weather, since the tariff's rows hold for any dispatch within the bounds that they are for.
"""

from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import fields, is_dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from models.engines.recursion.frame import Frame, build_frame
from models.engines.recursion.plant import KernelPlant
from models.settings.reading import Reads
from models.sizing.conditions import conditions
from models.sizing.design import Metered, given_sizes_usd
from models.sizing.limits import reach
from models.sizing.problem import Problem
from models.tariff.metering import MeterBounds
from models.technologies.operation import OperatingPeriod

MOST_FRAMES = 8
HEADROOM = 1.125
"""A held design's master is made for purchases so many times as high as its own can be."""


class _Known(NamedTuple):
    terms: object
    frame: Frame
    reads: Reads
    sizes_usd: float


_Built = deque[_Known]
_OPEN: ContextVar[_Built | None] = ContextVar("frames", default=None)


class SharedFrames:
    def __init__(self) -> None:
        self._built: _Built = deque(maxlen=MOST_FRAMES)

    @contextmanager
    def open(self) -> Iterator[None]:
        token = _OPEN.set(self._built)
        try:
            yield
        finally:
            _OPEN.reset(token)


def _alike(first: Any, second: Any) -> bool:
    if first is second:
        return True
    if type(first) is not type(second):
        return False
    if isinstance(first, np.ndarray):
        return np.array_equal(first, second)
    if isinstance(first, tuple | list):
        return len(first) == len(second) and all(map(_alike, first, second))
    if isinstance(first, Mapping):
        return _alike(tuple(first.items()), tuple(second.items()))
    if is_dataclass(first):
        return all(_alike(getattr(first, f.name), getattr(second, f.name)) for f in fields(first))
    return bool(first == second)


def _held_reach(problem: Problem) -> MeterBounds | None:
    """The reach of a held design whose load and weather enter its master in no other way than
    through the most that it buys, and through a constant."""
    if not (problem.steering.is_held and problem.has_given_sizes and problem.rates.exact):
        return None
    if any(conditions(problem, period) for period in problem.periods):
        return None
    bounds = reach(problem)
    return bounds if bounds.gross_kw is None and not bounds.export_kw.any() else None


def _widened(bounds: MeterBounds) -> MeterBounds:
    month_kwh = None if bounds.month_import_kwh is None else HEADROOM * bounds.month_import_kwh
    return replace(bounds, import_kw=HEADROOM * bounds.import_kw, month_import_kwh=month_kwh)


def _covers(wide: MeterBounds, own: MeterBounds) -> bool:
    pairs = (wide.import_kw, own.import_kw), (wide.month_import_kwh, own.month_import_kwh)
    return all(most is None or (kw is not None and (kw <= most).all()) for most, kw in pairs)


def _terms(problem: Problem, is_held: bool) -> Problem:
    """The problem without what its master does not depend on."""
    settings = problem.settings.model_copy(update={"count": ()})
    case = replace(problem.case, scenario="", settings=settings)
    problem = replace(problem, case=case, screened_out=frozenset())
    if not is_held:
        return problem

    def bare(period: OperatingPeriod) -> OperatingPeriod:
        return replace(period, demand_kw={}, output_kw_per_kw={})

    return replace(
        problem,
        case=replace(case, load_kw=np.zeros(0), outage_load_kw=None, output_kw_per_kw={}),
        year=bare(problem.year),
        risks=tuple(replace(r, periods=tuple(map(bare, r.periods))) for r in problem.risks),
        baseline_co2_kg=None,
    )


def _with_more_usd(frame: Frame, usd: float) -> Frame:
    programme = replace(frame.compiled.programme, offset=frame.compiled.programme.offset + usd)
    return replace(frame, compiled=replace(frame.compiled, programme=programme))


def frame_for(
    problem: Problem, plant: KernelPlant, guess: Metered | None, every_total: bool
) -> Frame:
    """As `build_frame`. One whose building did read `count` is not shared."""
    if (built := _OPEN.get()) is None:
        return build_frame(problem, plant, guess, every_total)
    held = _held_reach(problem)
    terms = every_total, guess, _terms(problem, held is not None)
    sizes_usd = given_sizes_usd(problem) if held else 0.0
    for known in built:
        if _alike(terms, known.terms) and (not held or _covers(known.frame.design.reach, held)):
            known.reads.replay()
            return _with_more_usd(known.frame, sizes_usd - known.sizes_usd) if held else known.frame
    reads = Reads()
    try:
        with reads:
            frame = build_frame(problem, plant, guess, every_total, held and _widened(held))
    finally:
        reads.replay()
    if not reads.include(problem.settings, "count"):
        built.append(_Known(terms, frame, reads, sizes_usd))
    return frame
