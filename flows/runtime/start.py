"""Prefect with nothing to set up. Import this module before Prefect itself."""

import atexit
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from platformdirs import user_state_path

from flows.runtime.children import last_line, spawn
from models.findings import InputError, refusal

_SERVER_SETTINGS = {
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",
    "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",
    "PREFECT_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",  # It would import every plug-in.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "200",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
    "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
    # A browser must not let any web page talk to a server that can start processes.
    "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": "",
}


def configure() -> None:
    """Turn logging down and give Prefect a home. The user's own choices win."""
    if "PREFECT_LOGGING_LEVEL" not in os.environ:
        # Failures reach the caller as exceptions, and Prefect's interface through another handler.
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    if not os.environ.get("PREFECT_HOME"):
        os.environ["PREFECT_HOME"] = str(_own_home())
    for name in ("no_proxy", "NO_PROXY"):
        exempt = os.environ.get(name) or os.environ.get(name.swapcase(), "")
        if exempt != "*" and "127.0.0.1" not in exempt.split(","):
            os.environ[name] = f"{exempt},127.0.0.1".lstrip(",")


def _own_home() -> Path:
    """A folder for each release of Prefect, since an older one cannot open a newer database."""
    from importlib.metadata import version

    home = user_state_path("derfolio") / f"prefect-{version('prefect')}"
    with suppress(OSError):
        home.mkdir(parents=True, exist_ok=True, mode=0o700)
    if os.access(home, os.W_OK):
        return home
    stand_in = tempfile.TemporaryDirectory(prefix="derfolio-", ignore_cleanup_errors=True)
    atexit.register(stand_in.cleanup)
    return Path(stand_in.name)


class LocalServer:
    """A private Prefect server, which starts in the background and ends with this process."""

    def __init__(self, with_interface: bool = False) -> None:
        configure()
        self._home = Path(os.environ["PREFECT_HOME"]).expanduser().absolute()
        self._home.mkdir(parents=True, exist_ok=True)
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 - lives as long as the server
        self._address = ""
        settings = _SERVER_SETTINGS | {"PREFECT_HOME": str(self._home)}
        if with_interface:
            settings["PREFECT_UI_STATIC_DIRECTORY"] = str(self._home / "interface")
        flags = ["--interface"] if with_interface else []
        self.process = spawn("flows.runtime.server", settings, self._log, *flags)
        atexit.register(self.stop)

    @property
    def address(self) -> str:
        """Where the server listens. Waits for it to be ready, however slow the machine."""
        assert self.process.stdout
        self._address = self._address or self.process.stdout.readline().decode().strip()
        if not self._address:
            self.process.wait()
            raise refusal(
                "prefect_server",
                f"Prefect's server did not start: {last_line(self._log)}",
                file=self._home,
                remedy="Check that the disk has room, or set PREFECT_HOME to an empty folder.",
            )
        return self._address

    @property
    def api_url(self) -> str:
        return f"{self.address}/api"

    def stop(self) -> None:
        """Let the server write what it holds, and wait for it to end."""
        assert self.process.stdin
        assert self.process.stdout
        self.process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(timeout=10)
        self.process.stdout.close()
        self._log.close()


@cache
def _private_server() -> LocalServer:
    return LocalServer()


def start_server() -> LocalServer | None:
    """Begin to start this process's server, unless the user has named one. Returns at once."""
    configure()
    if has_server():
        return None
    if _private_server().process.poll() is not None:
        _private_server.cache_clear()
    return _private_server()


def has_server() -> bool:
    """Whether the user has named a server, or a flow is running on one."""
    return bool(os.environ.get("PREFECT_API_URL")) or _inside_flow()


def _inside_flow() -> bool:
    context = sys.modules.get("prefect.context")
    return bool(context and (context.FlowRunContext.get() or context.TaskRunContext.get()))


@contextmanager
def orchestration(server: LocalServer | None = None) -> Iterator[None]:
    """Let flows run, on `server`, the one at PREFECT_API_URL, or else a private one."""
    server = server or start_server()
    if _inside_flow():
        yield
        return
    from httpx import HTTPError
    from prefect.client.orchestration import get_client
    from prefect.settings import PREFECT_API_URL, temporary_settings

    url = server.api_url if server else os.environ["PREFECT_API_URL"]
    with temporary_settings({PREFECT_API_URL: url}):
        if server is None:
            with get_client(sync_client=True) as client:
                if error := client.api_healthcheck():
                    raise _no_answer(error, server)
        try:
            yield
        except HTTPError as error:
            raise _no_answer(error, server) from None


def _no_answer(error: Exception, server: LocalServer | None) -> InputError:
    message = f"the Prefect server does not answer properly ({' '.join(str(error).split())})"
    if server:
        remedy = f"Check that {os.environ['PREFECT_HOME']} has room, and run again to resume."
        return refusal("prefect_server", message, remedy=remedy)
    remedy = "Start that server, or unset the variable to run without one."
    return refusal("prefect_server", message, key="PREFECT_API_URL", remedy=remedy)


configure()
