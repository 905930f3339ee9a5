"""One solver process, seen from its parent."""

import math
import pickle
import queue
import signal
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import psutil

from flows.pool.limits import MEMORY_VARIABLE, WorkerLimits
from flows.pool.wire import Done, Solving, receive, send
from flows.runtime.children import last_line, spawn

if TYPE_CHECKING:
    from models.case import Case, CaseResult, EngineChoice

_POLL_SECONDS = 0.25
_STARTUP_SECONDS = 900
_ONE_THREAD = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
        "NUMBA_NUM_THREADS",
        "POLARS_MAX_THREADS",
    ),
    "1",
)
_FRUGAL = {
    "ARROW_DEFAULT_MEMORY_POOL": "system",
    "MALLOC_ARENA_MAX": "2",
    "_RJEM_MALLOC_CONF": "narenas:1,muzzy_decay_ms:0",  # That of Polars.
}
"""One heap, since each allocator and each thread's arena keeps what it once needed."""


class WorkerLostError(Exception):
    """The process ended, or was ended, before it had answered. The text says how."""


class Worker:
    """Starts at once, so that its imports overlap with whatever the parent does next."""

    def __init__(self, solver_name: str, limits: WorkerLimits) -> None:
        self._limits, self._solver_name = limits, solver_name
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 - lives as long as the process
        # One hash seed, so that the order of a set cannot make two processes disagree.
        environment = _ONE_THREAD | _FRUGAL | {"PYTHONHASHSEED": "0"}
        self._process = spawn("flows.pool.child", environment, self._log, solver_name)
        self._replies: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._ready = False
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def wait_until_ready(self) -> None:
        if not self._ready:
            self._reply(_STARTUP_SECONDS)
            self._ready = True

    def solve(self, cases: Sequence["Case"], engine: "EngineChoice") -> Iterator["CaseResult"]:
        """One result for each case, in order, or `WorkerLostError`."""
        self._request(self._solver_name, cases, engine)
        for case in cases:
            yield self._reply(self._allowed_seconds(case.settings.solver.time_limit_seconds))

    def run(self, errand: str, order: bytes, listen: Callable[[Any], object]) -> Any:
        """The outcome of an errand, or `WorkerLostError`. Only its cases have a time limit."""
        self._request(errand, order, self._solver_name)
        allowed_seconds = math.inf
        while not isinstance(reply := self._reply(allowed_seconds), Done):
            allowed_seconds = math.inf
            if isinstance(reply, Solving):
                allowed_seconds = self._allowed_seconds(reply.time_limit_seconds)
            else:
                listen(reply)
        return reply.outcome

    def _allowed_seconds(self, time_limit_seconds: float) -> float:
        return self._limits.time_limits * time_limit_seconds + self._limits.grace_seconds

    def _request(self, function: str, *arguments: object) -> None:
        request = pickle.dumps((function, arguments), pickle.HIGHEST_PROTOCOL)
        # A stopped process does not empty its pipe, and the wait for it must stay watched.
        threading.Thread(target=self._send, args=(request,), daemon=True).start()

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def close(self) -> None:
        self.kill()
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.close()
        self._log.close()

    def _send(self, request: bytes) -> None:
        assert self._process.stdin
        with suppress(OSError, ValueError):  # The listener reports the end of the process.
            send(self._process.stdin, request)

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as pipe:
            while (reply := receive(pipe)) is not None:
                self._replies.put(reply)
        self._replies.put(None)

    def _reply(self, allowed_seconds: float) -> Any:
        """Time is counted in polls, so that a suspended laptop does not look like a hang."""
        waited_seconds = idle_seconds = cpu_seconds = 0.0
        while True:
            with suppress(queue.Empty):
                reply = self._replies.get(timeout=_POLL_SECONDS)
                if reply is None:
                    raise WorkerLostError(self._cause_of_death())
                return pickle.loads(reply)
            before, (cpu_seconds, memory_gb) = cpu_seconds, self._usage()
            waited_seconds += _POLL_SECONDS
            idle_seconds = idle_seconds + _POLL_SECONDS if cpu_seconds == before else 0
            if memory_gb > self._limits.memory_gb:
                limit = f"{self._limits.memory_gb:.3g} GB"
                raise WorkerLostError(f"took more than {limit} of memory ({MEMORY_VARIABLE})")
            if idle_seconds > self._limits.idle_seconds:
                raise WorkerLostError(f"hung, idle for {self._limits.idle_seconds:g} s")
            if waited_seconds > allowed_seconds:
                raise WorkerLostError(
                    f"gave no answer in {allowed_seconds:g} s (solver.time_limit_seconds)"
                )

    def _usage(self) -> tuple[float, float]:
        try:
            process = psutil.Process(self._process.pid)
            return sum(process.cpu_times()[:2]), process.memory_info().rss / 1e9
        except psutil.Error:
            return 0, 0

    def _cause_of_death(self) -> str:
        code = self._process.wait()
        if code >= 0:
            return f"exited with status {code} ({last_line(self._log) or 'no message'})"
        hint = ", as when memory runs out" if -code == signal.SIGKILL else ""
        return f"was ended by signal {-code} ({signal.strsignal(-code)}){hint}"
