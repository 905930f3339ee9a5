"""A pool of solver processes on this machine.

The standard library's pool fails every pending job when one process dies, cannot end one that
hangs, and runs the caller's script again in each child.
"""

import queue
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Protocol

from flows.pool.limits import WorkerLimits
from flows.pool.worker import Worker, WorkerLostError
from models.findings import refusal

if TYPE_CHECKING:
    from models.case import Case, CaseResult, EngineChoice

SOLVER = "models.solve:solve_cases"
_STARTS = 3

Keep = Callable[[int, "CaseResult"], None]
"""Takes a case's place in its batch and its result, as soon as there is one."""
Listen = Callable[[Any], object]


class Solvers(Protocol):
    """Somewhere to have cases solved."""

    has_failed: bool
    """Whether some case that was submitted has ended as `failed`."""

    @property
    def capacity(self) -> int:
        """How many batches can be worked on at once."""

    def submit(self, cases: Sequence["Case"], engine: "EngineChoice", keep: Keep) -> Future[None]:
        """Have `keep` called once for each case, whatever happens to the processes."""

    def run(self, errand: str, order: bytes, listen: Listen) -> Future[Any]:
        """Have a solver process run the generator that `errand` names, on `order` and its solver.

        The result is what it ends with in `Done`, or None if the process was lost. `listen` is
        given whatever else it yields, but for `Solving`.
        """

    def close(self) -> None:
        """Abandon what is unfinished."""


class LocalPool:
    """`Solvers` in which the loss of a process costs a retry of its unfinished cases only.

    Of its `size` processes, `late` start only once work is waiting, and take none until ready.
    """

    def __init__(
        self,
        size: int,
        limits: WorkerLimits | None = None,
        solver_name: str = SOLVER,
        late: int = 0,
    ) -> None:
        self.capacity = size
        self._limits = limits or WorkerLimits()
        self._solver_name = solver_name
        self._closed = self.has_failed = False
        self._lock = threading.Lock()
        self._workers = [Worker(solver_name, self._limits) for _ in range(size - late)]
        self._free: queue.LifoQueue[int] = queue.LifoQueue()
        for slot in range(size - late):
            self._free.put(slot)
        self._threads = ThreadPoolExecutor(size, "solver")

    def submit(self, cases: Sequence["Case"], engine: "EngineChoice", keep: Keep) -> Future[None]:
        return self._threads.submit(self._solve, cases, engine, keep)

    def run(self, errand: str, order: bytes, listen: Listen) -> Future[Any]:
        return self._threads.submit(self._run, errand, order, listen)

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for worker in self._workers:
            worker.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._workers:
            worker.close()

    def renew(self) -> None:
        """Free all that the idle processes hold. The next work starts new ones."""
        for worker in self._workers:
            worker.kill()

    def _free_slot(self) -> int:
        with suppress(queue.Empty):
            return self._free.get_nowait()
        with self._lock:
            if not self._closed and (slot := len(self._workers)) < self.capacity:
                self._workers.append(Worker(self._solver_name, self._limits))
                threading.Thread(target=self._free_when_ready, args=(slot,), daemon=True).start()
        return self._free.get()

    def _free_when_ready(self, slot: int) -> None:
        try:
            self._workers[slot].wait_until_ready()
        except (WorkerLostError, ValueError):  # The second, if the pool has closed its log.
            self._workers[slot].kill()
        finally:
            self._free.put(slot)

    def _run(self, errand: str, order: bytes, listen: Listen) -> Any:
        slot = self._free_slot()
        try:
            return self._ready_worker(slot).run(errand, order, listen)
        except WorkerLostError:
            self._workers[slot].kill()
            return None
        except BaseException:
            self._workers[slot].kill()
            raise
        finally:
            self._free.put(slot)

    def _solve(self, cases: Sequence["Case"], engine: "EngineChoice", keep: Keep) -> None:
        slot = self._free_slot()
        done = 0
        try:
            for result in self._ready_worker(slot).solve(cases, engine):
                self.has_failed |= result.status == "failed"
                keep(done, result)
                done += 1
        except WorkerLostError:
            # Cases of a batch share work, so any of those left may be to blame.
            self._workers[slot].kill()
            for place in range(done, len(cases)):
                result = self._solve_alone(slot, cases[place], engine)
                self.has_failed |= result.status == "failed"
                keep(place, result)
        except BaseException:
            self._workers[slot].kill()  # Its remaining answers must not go to the next batch.
            raise
        finally:
            self._free.put(slot)

    def _solve_alone(self, slot: int, case: "Case", engine: "EngineChoice") -> "CaseResult":
        from models.case import CaseResult

        for _ in range(self._limits.attempts_alone):
            try:
                return next(self._ready_worker(slot).solve([case], engine))
            except WorkerLostError as lost:
                self._workers[slot].kill()
                cause = lost
        if self._closed:
            raise CancelledError
        tries = self._limits.attempts_alone + 1
        return CaseResult("failed", f"Tried {tries} times; the last solver process {cause}.")

    def _ready_worker(self, slot: int) -> Worker:
        for _ in range(_STARTS):
            with self._lock:
                if self._closed:
                    raise CancelledError
                if not self._workers[slot].alive:
                    self._workers[slot].close()
                    self._workers[slot] = Worker(self._solver_name, self._limits)
            try:
                self._workers[slot].wait_until_ready()
                return self._workers[slot]
            except WorkerLostError as lost:
                self._workers[slot].kill()
                cause = lost
        raise refusal("no_solver", f"a solver process cannot start: it {cause}")
