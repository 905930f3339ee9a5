"""A Prefect server on loopback that lives as long as the process that started it.

Prefect's own temporary server outlives a killed parent, starts only once a flow needs it, and
races other processes to create its database. This one is run by `flows.runtime.start`, and
prints its address when it is ready.
"""

import asyncio
import gc
import os
import socket
import sys
import threading
import time
from contextlib import ExitStack
from pathlib import Path

from filelock import FileLock

from flows.runtime.children import claim_standard_output
from models.garbage import without_collection

SHUTDOWN_SECONDS = 3


class Lifeline:
    """Ends this process once standard input closes, but never in the middle of a migration."""

    def __init__(self) -> None:
        self.migrating = threading.Lock()
        self.serving = threading.Event()
        self.cut = threading.Event()
        threading.Thread(target=self._watch, daemon=True).start()

    def _watch(self) -> None:
        os.read(0, 1)
        self.cut.set()
        if self.serving.is_set():
            time.sleep(SHUTDOWN_SECONDS)
        with self.migrating:
            os._exit(0)


async def prepare_database(home: Path, lifeline: Lifeline) -> None:
    """Create or upgrade Prefect's database, one process at a time."""
    from prefect.server.database import provide_database_interface

    database = provide_database_interface()
    unfinished = home / "derfolio-creating-database"
    with FileLock(home / "derfolio-database.lock"):
        if unfinished.exists():
            for file in home.glob("prefect.db*"):
                file.unlink()
        if (home / "prefect.db").exists():
            with lifeline.migrating:
                await database.create_db()
        else:
            unfinished.touch()
            await database.create_db()
            unfinished.unlink()


async def has_automations() -> bool:
    """Whether the user has made any in the interface, which this database may also serve."""
    from prefect.server.database import provide_database_interface

    database = provide_database_interface()
    async with database.session_context() as session:
        return bool(await session.run_sync(lambda own: own.query(database.Automation.id).count()))


async def serve(with_interface: bool) -> None:
    """Serve the API and, `with_interface`, the web interface and the scheduler too."""
    channel = claim_standard_output()
    lifeline = Lifeline()
    listener = socket.create_server(("127.0.0.1", 0))
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    address = f"http://127.0.0.1:{listener.getsockname()[1]}"
    os.environ["PREFECT_UI_API_URL"] = f"{address}/api"

    idle = ExitStack()  # Never closed: the services that it turns off take a second to start.
    with without_collection():
        import uvicorn
        from prefect.server.api.server import create_app
        from prefect.settings import PREFECT_API_SERVICES_TRIGGERS_ENABLED, temporary_settings

        await prepare_database(Path(os.environ["PREFECT_HOME"]), lifeline)
        if not (with_interface or await has_automations()):
            idle.enter_context(temporary_settings({PREFECT_API_SERVICES_TRIGGERS_ENABLED: False}))
        app = create_app(ephemeral=not with_interface, final=True)
        gc.freeze()

    server = uvicorn.Server(uvicorn.Config(app, log_level="error", lifespan="on"))
    running = asyncio.create_task(server.serve([listener]))
    while not running.done():
        if server.started and not lifeline.serving.is_set():
            lifeline.serving.set()
            channel.write(f"{address}\n".encode())
            channel.flush()
        server.should_exit |= lifeline.cut.is_set()
        await asyncio.wait([running], timeout=0.1)
    await running
    os._exit(0)


if __name__ == "__main__":
    asyncio.run(serve(with_interface="--interface" in sys.argv))
