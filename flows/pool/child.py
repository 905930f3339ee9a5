"""What a solver process runs: a request in, one reply at a time out.

For batches of cases it imports the models alone, and never Prefect or Great Expectations.
"""

import gc
import os
import pickle
import pkgutil
import queue
import sys
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from flows.pool.wire import receive, send
from flows.runtime.children import claim_standard_output
from models.garbage import without_collection


def _listen(requests: "queue.SimpleQueue[bytes]") -> None:
    """Keep reading during a solve too, so as to notice at once that the parent is gone."""
    with os.fdopen(os.dup(0), "rb") as pipe:
        while (request := receive(pipe)) is not None:
            requests.put(request)
    os._exit(0)


@cache
def _imported(name: str) -> Any:
    """What the import makes lasts, so the garbage collector is to pass it by."""
    with without_collection():
        function = pkgutil.resolve_name(name)
        gc.freeze()
    return function


def main(solver_name: str) -> None:
    channel = claim_standard_output()
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    with suppress(OSError):  # When memory runs out, Linux is to end this process and not the run.
        Path("/proc/self/oom_score_adj").write_text("1000")
    _imported(solver_name)
    send(channel, pickle.dumps("ready"))
    while True:
        name, arguments = pickle.loads(requests.get())
        for reply in _imported(name)(*arguments):
            send(channel, pickle.dumps(reply))


if __name__ == "__main__":
    main(sys.argv[1])
