"""Hands a run's sites out in ranges, and takes in their parts in the order of the study.

A worker that sees the files does all of a range. Otherwise the run prepares the range itself, and
sends out its cases in batches. That is also the way of a small study, whose cases then spread
evenly, and of a range whose worker was lost, so that the case to blame is found and tried alone.
"""

import pickle
import queue
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from math import ceil
from pathlib import Path
from typing import Any

from flows.run.errand import ERRAND
from flows.run.gathering import Run
from flows.run.ledger import Batch, Ledger
from flows.run.order import HandedBack, Order, Part
from flows.run.site_ranges import CaseEnd
from models.study import Plan

SMALL_STUDY_SITES = 32
MOST_SITES_IN_RANGE, MOST_CASES_IN_RANGE, LEAST_CASES_IN_RANGE = 24, 400, 12
LEAST_RANGE_SECONDS = 1.5
"""Several times what it takes to set a range up. It replaces the least cases once some are done."""
RANGES_PER_SOLVER, BATCHES_PER_SOLVER = 2, 8
"""How much is sent ahead. Batches are what takes memory."""
LARGE_FILE_BYTES = 64_000_000
_RECOUNT_SECONDS = 1


@dataclass
class _Range:
    place: int
    order: Order
    ended: int = 0
    """The most cases that any try at it has ended."""
    unsettled: int = 0


class Dispatch:
    """`begin` is told each site as work on it is sent, and `end` each case once."""

    def __init__(
        self, run: Run, begin: Callable[[str], object], end: Callable[[CaseEnd], object]
    ) -> None:
        self._run, self._solvers, self._begin, self._end = run, run.job.solvers, begin, end
        self._capacity, self._sites = self._solvers.capacity, deque(run.job.sites)
        self._started = self._counted = time.monotonic()
        self._cases = len(self._sites) * len(run.job.study.scenarios)
        is_large = len(self._sites) > max(SMALL_STUDY_SITES, 2 * self._capacity)
        self._workers_read = is_large and not _has_large_shared_load(run)
        self._events: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()
        self._own: deque[Iterator[bool]] = deque()
        self._waiting: dict[int, Part] = {}
        self._made = self._taken_in = self._ranges_out = self._batches_out = self._ended = 0
        self._ledgers: set[Ledger] = set()
        self._lock = threading.Lock()

    def run(self) -> None:
        """Raises the first error that kept a result unsaved."""
        try:
            while self._sites or self._taken_in < self._made:
                if not self._events.empty() or not self._step():
                    self._events.get()()
            self._run.join(self._solvers if self._workers_read else None)
        except BaseException:
            self._solvers.close()
            for ledger in self._ledgers:
                ledger.close()
            raise

    def _step(self) -> bool:
        """Do the most pressing thing that needs no waiting. False if there is none."""
        if time.monotonic() > self._counted + _RECOUNT_SECONDS:  # A cluster can grow.
            self._capacity, self._counted = self._solvers.capacity, time.monotonic()
        reading = self._workers_read and bool(self._sites)
        if reading and self._ranges_out < RANGES_PER_SOLVER * self._capacity:
            self._send(self._next_range())
        elif self._own and self._batches_out < BATCHES_PER_SOLVER * self._capacity:
            if not next(self._own[0], False):
                self._own.popleft()
        elif self._taken_in in self._waiting:
            self._run.add(self._waiting.pop(self._taken_in))
            self._taken_in += 1
        elif self._sites and not (self._workers_read or self._own):
            self._own.append(self._send_cases(self._next_range()))
        else:
            return False
        return True

    def _next_range(self) -> _Range:
        """Workers' ranges shrink towards the end, so that all finish together."""
        scenarios = len(self._run.job.study.scenarios)
        size = min(MOST_SITES_IN_RANGE, ceil(MOST_CASES_IN_RANGE / scenarios))
        if self._workers_read:
            share = ceil(len(self._sites) / (RANGES_PER_SOLVER * self._capacity))
            solver_seconds = self._capacity * (time.monotonic() - self._started)
            least = self._ended and LEAST_RANGE_SECONDS * self._ended / solver_seconds
            size = min(size, max(share, ceil((least or LEAST_CASES_IN_RANGE) / scenarios)))
        sites = [self._sites.popleft() for _ in range(min(size, len(self._sites)))]
        self._made += 1
        return _Range(self._made - 1, self._run.order(sites))

    def _send(self, sites: _Range) -> None:
        self._ranges_out += 1
        future = self._solvers.run(ERRAND, pickle.dumps(sites.order), partial(self._count, sites))
        self._when_done(future, partial(self._receive, sites))
        self._begin(sites.order.study.sites[-1].name)

    def _receive(self, sites: _Range, outcome: Part | HandedBack | None) -> None:
        self._ranges_out -= 1
        if not self._sites and self._ranges_out < self._capacity:
            sites.order.idle_flag.touch()
        if isinstance(outcome, Part) and not self._run.job.probes.hold(outcome.probes):
            outcome = HandedBack("do not see the same input files")
        if isinstance(outcome, Part):
            self._count(sites, len(outcome.ends))
            for end in outcome.ends:
                self._end(end)
            self._run.suites.add(outcome.judged, len(outcome.sites))
            self._waiting[sites.place] = outcome
            return
        if outcome and outcome.for_good and self._workers_read:
            self._workers_read = False
            way = "so this machine prepares the cases, and keeps about eight solvers busy"
            self._run.job.observer.tell(f"The workers {outcome.for_good}, {way}")
        self._own.append(self._send_cases(sites))

    def _send_cases(self, sites: _Range) -> Iterator[bool]:
        """Yields after each batch that it sends."""

        def report(end: CaseEnd) -> None:
            self._end(end)
            self._count(sites, len(ledger.ends))

        ledger = Ledger(sites.order, report)
        self._ledgers.add(ledger)
        self._run.suites.add(ledger.inputs.judged, len(ledger.inputs.sites))
        batches, sites.unsettled = ledger.batches(), 1
        first = list(islice(batches, self._capacity))
        for batch in chain(spread(first, self._capacity if not self._sites else 0), batches):
            self._submit(sites, ledger, batch)
            yield True
        self._settle(sites, ledger)

    def _submit(self, sites: _Range, ledger: Ledger, batch: Batch) -> None:
        entries, cases = zip(*batch, strict=True)

        def settle(_: None) -> None:
            self._batches_out -= 1
            self._settle(sites, ledger)

        self._batches_out += 1
        sites.unsettled += 1
        future = self._solvers.submit(
            cases, sites.order.engine, lambda at, result: ledger.keep(entries[at], result)
        )
        self._when_done(future, settle)
        self._begin(entries[0].site)

    def _settle(self, sites: _Range, ledger: Ledger) -> None:
        sites.unsettled -= 1
        if not sites.unsettled:
            self._waiting[sites.place] = ledger.finish()
            self._ledgers.remove(ledger)
            ledger.close()

    def _when_done(self, future: Future[Any], then: Callable[[Any], object]) -> None:
        future.add_done_callback(lambda done: self._events.put(lambda: then(done.result())))

    def _count(self, sites: _Range, ended: int) -> None:
        with self._lock:
            while sites.ended < ended:
                sites.ended += 1
                self._ended += 1
                self._run.job.observer.advance(self._ended, self._cases)


def spread(batches: list[Batch], solvers: int) -> list[Batch]:
    """Halve the largest batches until every solver has one."""
    while 0 < len(batches) < solvers and max(map(len, batches)) > 1:
        *batches, largest = sorted(batches, key=len)
        batches += [largest[: len(largest) // 2], largest[len(largest) // 2 :]]
    return batches


def _has_large_shared_load(run: Run) -> bool:
    """One file with the meters of many sites, which every worker would have to hold whole."""
    plans = (run.job.study.plans[site.name][0] for site in run.job.sites)
    users = Counter(vars(plan.settings)["load"] for plan in plans if isinstance(plan, Plan))
    for file, count in users.items():
        with suppress(OSError, ValueError):
            if file and count > 1 and Path(file).stat().st_size > LARGE_FILE_BYTES:
                return True
    return False
