"""Great Expectations beside the solvers, on the figures that it has not judged before."""

from concurrent.futures import Future, ThreadPoolExecutor

from flows.inputs.memo import Memo
from validation.gate import Batches, confirm, joined, load_library, unconfirmed

_NAME = "confirmed"


class Suites:
    """It is not even imported for a run whose inputs have the figures of the last."""

    def __init__(self, memo: Memo, sites: int, is_early: bool) -> None:
        self._memo, self._sites_left, self._is_early = memo, sites, is_early
        self._confirmed: Batches = memo.load(_NAME) or {}
        self._judged: list[Batches] = []
        self._loading: Future[object] | None = None
        self._judging: Future[Batches | None] | None = None
        self._thread = ThreadPoolExecutor(1, "suites")

    def add(self, judged: Batches, sites: int) -> None:
        """If `is_early`, the first new figures load the library, and the last sites start it."""
        self._judged.append(judged)
        self._sites_left -= sites
        if self._is_early and not self._sites_left:
            self._judging = self._thread.submit(self._judge)
        elif self._is_early and not self._loading and unconfirmed(judged, self._confirmed):
            self._loading = self._thread.submit(load_library)

    def finish(self, is_whole_study: bool) -> None:
        """Raises unless every figure of the run has been confirmed."""
        if judged := self._judging.result() if self._judging else self._judge():
            self._memo.save(_NAME, judged if is_whole_study else joined([judged, self._confirmed]))

    def close(self) -> None:
        self._thread.shutdown()

    def _judge(self) -> Batches | None:
        """All figures of the run, if any of them is new."""
        judged = joined(self._judged)
        if rows := unconfirmed(judged, self._confirmed):
            confirm(rows)
        return judged if rows else None
