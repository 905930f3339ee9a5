"""Keeps what is read and computed from input files, for later runs and for other workers.

An entry is found by its function, the content of its arguments and the version of the code. It is
used only while all that it probed, such as the bytes of each file, is unchanged. Entries are
pickles, so each is signed with the user's own secret: one that is damaged, or that came with
someone else's result folder, is never loaded.
"""

import hashlib
import hmac
import os
import pickle
import secrets
import threading
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, Self, TypeVar, TypeVarTuple

import pyarrow as pa
from platformdirs import user_state_path

from flows.runtime.version import code_version
from ingest.parsing.probes import Probes
from models.settings.reading import Reads
from warehouse.inputs.content import content_digest

_T = TypeVar("_T")
_Arguments = TypeVarTuple("_Arguments")
_SIGNATURE_BYTES, _LENGTH_BYTES = 32, 8


class _Recent:
    """The entries last loaded in this process: small ones up to a total, and a few large ones.

    One that was only saved is not among them, since most are a single site's and never asked for.
    """

    SMALL_BYTES, LARGE_ENTRIES = 16_000_000, 2

    def __init__(self) -> None:
        self._entries: OrderedDict[Path, tuple[Any, int]] = OrderedDict()
        self._small_bytes = 0
        self._large: OrderedDict[Path, tuple[Any, int]] = OrderedDict()
        self._used: set[Path] = set()
        self._lock = threading.RLock()

    def get(self, file: Path) -> Any:
        with self._lock:
            for entries in (self._entries, self._large):
                if file in entries:
                    entries.move_to_end(file)
                    self._used.add(file)
                    return entries[file][0]
        return None

    def release_large(self) -> None:
        with self._lock:
            for file in self._large.keys() - self._used:
                del self._large[file]
            self._used.clear()

    def drop(self, file: Path) -> None:
        with self._lock:
            self._small_bytes -= self._entries.pop(file, (None, 0))[1]
            self._large.pop(file, None)

    def add(self, file: Path, value: Any, size_bytes: int) -> None:
        with self._lock:
            self.drop(file)
            if size_bytes > self.SMALL_BYTES / 2:
                self._large[file] = value, size_bytes
            else:
                self._entries[file] = value, size_bytes
                self._small_bytes += size_bytes
            if len(self._large) > self.LARGE_ENTRIES:
                self._large.popitem(last=False)
            while self._small_bytes > self.SMALL_BYTES:
                self._small_bytes -= self._entries.popitem(last=False)[1][1]


@dataclass(frozen=True)
class Memo:
    """Without a folder it keeps nothing. Any number of processes may share one."""

    folder: Path | None = None
    secret: bytes = field(default=b"", repr=False)
    _recent: _Recent = field(default_factory=_Recent, repr=False, compare=False)

    @classmethod
    def at(cls, folder: Path) -> Self:
        return cls(folder, _own_secret())

    def __reduce__(self) -> tuple[Any, ...]:
        return Memo, (self.folder, self.secret)

    def call(self, function: Callable[[*_Arguments], _T], *arguments: *_Arguments) -> _T:
        """The result of a module's function, which must not be changed. Errors are not kept."""
        if self.folder is None:
            return function(*arguments)
        name = content_digest(function.__module__, function.__qualname__, arguments)
        with Probes() as probes:
            entry = self.load(name)
            if entry is None or not probes.hold(entry[0]):
                reads = Reads()
                try:
                    with reads:
                        entry = probes.answers, reads, function(*arguments)
                except Exception:
                    reads.replay()
                    raise
                self.save(name, entry)
        entry[1].replay()
        result: _T = entry[2]
        return result

    def load(self, name: str) -> Any:
        """What this code saved under `name`, or None."""
        file = self._file(name)
        if (value := self._recent.get(file)) is not None:
            return value
        try:
            content = memoryview(file.read_bytes())
        except OSError:
            return None
        signature, body = content[:_SIGNATURE_BYTES], content[_SIGNATURE_BYTES:]
        if not hmac.compare_digest(signature, self._signature(name, body)):
            return None
        with suppress(OSError):
            file.touch()
        size_bytes = int.from_bytes(body[:_LENGTH_BYTES])
        with pa.input_stream(body[_LENGTH_BYTES:], compression="zstd") as stream:
            value = pickle.load(stream)
        self._recent.add(file, value, size_bytes)
        return value

    def save(self, name: str, value: object) -> None:
        file, pickled = self._file(name), pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        self._recent.drop(file)
        body = len(pickled).to_bytes(_LENGTH_BYTES) + pa.compress(pickled, "zstd", asbytes=True)
        aside = file.with_name(f"{file.name}.{secrets.token_hex(4)}")
        with suppress(OSError):  # The next run then does the work again.
            file.parent.mkdir(parents=True, exist_ok=True)
            aside.write_bytes(self._signature(name, body) + body)
            aside.replace(file)

    def release_large(self) -> None:
        """Free the memory of the large entries, but for those used again since they were loaded."""
        self._recent.release_large()

    def forget_unused_since(self, unix_seconds: float) -> None:
        """Free the disk. This is the one use of time stamps, and it can only cost work."""
        for file in self.folder.glob("*/*") if self.folder else ():
            with suppress(OSError):
                if file.stat().st_mtime < unix_seconds:
                    file.unlink()

    def _file(self, name: str) -> Path:
        assert self.folder
        return self.folder / name[0] / name

    def _signature(self, name: str, body: bytes | memoryview) -> bytes:
        signature = hmac.new(self.secret, f"{code_version()}{name}".encode(), hashlib.sha256)
        signature.update(body)
        return signature.digest()


@cache
def _own_secret() -> bytes:
    """Where it cannot be stored, entries serve this process and its workers only."""
    file, secret = user_state_path("derfolio") / "secret", secrets.token_bytes(_SIGNATURE_BYTES)
    with suppress(OSError):
        file.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        with open(file, "xb", opener=lambda path, flags: os.open(path, flags, 0o600)) as stream:
            stream.write(secret)
    with suppress(OSError):
        if len(stored := file.read_bytes()) == len(secret):
            return stored
    return secret
