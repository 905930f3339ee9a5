"""What a reader learns from outside its arguments, noted so that it can be asked again.

Work whose arguments are the same, and whose probes all get the same answers, has the same result.
A reader must therefore open files through `ingest.parsing.text`, and look for files or at the
date only through this module.
"""

import glob
import hashlib
import json
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from contextvars import ContextVar, Token
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Self

from ingest.parsing.limits import MAX_FILE_BYTES

Answers = dict[str, str]
"""By question, which is a kind, a colon and what is asked about."""

ABSENT, UNREADABLE = "absent", "unreadable"
_UNSTEADY = "changed meanwhile"
_OPEN: ContextVar["Probes | None"] = ContextVar("probes", default=None)


class Probes:
    """The probes made inside `with probes:`, which also count for one that is open around it.

    The outermost asks each question once, so one piece of work sees one state of each file.
    """

    def __init__(self) -> None:
        self.answers: Answers = {}
        self._asked: Answers = {}
        self._outer: Probes | None = None
        self._tokens: list[Token[Probes | None]] = []

    def __enter__(self) -> Self:
        if (outer := _OPEN.get()) and outer is not self:
            self._outer, self._asked = outer, outer._asked
        self._tokens.append(_OPEN.set(self))
        return self

    def __exit__(self, *_: object) -> None:
        _OPEN.reset(self._tokens.pop())

    def ask(self, question: str) -> str:
        if question not in self._asked:
            kind, _, subject = question.partition(":")
            self._asked[question] = _KINDS[kind](subject)
        return self._asked[question]

    def hold(self, answers: Mapping[str, str]) -> bool:
        """Whether these are the answers still. If so, they count as probes made here."""
        if any(self.ask(question) != answer for question, answer in answers.items()):
            return False
        self.add(answers)
        return True

    def add(self, answers: Mapping[str, str]) -> None:
        for question, answer in answers.items():
            self.note(question, answer)

    def note(self, question: str, answer: str) -> None:
        """Two answers to one question leave one that never holds."""
        if self.answers.setdefault(question, answer) != answer:
            self.answers[question] = _UNSTEADY
        if self._outer:
            self._outer.note(question, answer)


def sha256_of(path: Path | str) -> str:
    """The hash of a file's bytes, or `ABSENT` or `UNREADABLE`."""
    return _probe(f"file:{Path(path).absolute()}")


def note_content(path: Path, content: bytes | None) -> None:
    """These bytes have just been read from the file, or none could be."""
    if probes := _OPEN.get():
        answer = _unread(path) if content is None else hashlib.sha256(content).hexdigest()
        probes.note(f"file:{path.absolute()}", answer)


def note_folder(path: Path | str) -> None:
    """What follows depends on whether this folder exists, and on the names in it."""
    _probe(f"folder:{Path(path).absolute()}")


def real_folder(start: Path, written: Path) -> Path:
    """Where a folder that is written from `start` lies, past any links and the user's home."""
    return Path(_probe(f"place:{json.dumps([str(start.absolute()), str(written)])}"))


def matching_files(start: Path, pattern: str) -> list[str]:
    """The names of the files that a pattern matches from `start`, in order."""
    return list(json.loads(_probe(f"pattern:{json.dumps([str(start.absolute()), pattern])}")))


def has_passed(day: date) -> bool:
    """Whether the day is over in UTC."""
    return _probe(f"day:{day.isoformat()}") == "past"


def _probe(question: str) -> str:
    probes = _OPEN.get() or Probes()
    probes.note(question, answer := probes.ask(question))
    return answer


def _file(path: str) -> str:
    file = Path(path)
    with suppress(OSError, ValueError):
        if file.is_file() and file.stat().st_size <= MAX_FILE_BYTES:
            with file.open("rb") as stream:
                return hashlib.file_digest(stream, "sha256").hexdigest()
    return _unread(file)


def _unread(file: Path) -> str:
    return UNREADABLE if os.path.exists(file) else ABSENT  # noqa: PTH110 - never raises


def _folder(path: str) -> str:
    try:
        names = sorted(each.name for each in Path(path).iterdir())
    except (OSError, ValueError):
        return ABSENT
    return hashlib.sha256(ascii(names).encode()).hexdigest()


def _place(subject: str) -> str:
    start, written = json.loads(subject)
    return os.path.realpath(Path(start, os.path.expanduser(written)))  # noqa: PTH111 - never raises


def _pattern(subject: str) -> str:
    start, pattern = json.loads(subject)
    names = glob.glob(os.path.expanduser(pattern), root_dir=start, recursive=True)  # noqa: PTH111, PTH207
    return json.dumps([name for name in sorted(names) if Path(start, name).is_file()])


def _day(day: str) -> str:
    return "past" if date.fromisoformat(day) < datetime.now(UTC).date() else "to come"


_KINDS: dict[str, Callable[[str], str]] = {
    "file": _file,
    "folder": _folder,
    "place": _place,
    "pattern": _pattern,
    "day": _day,
}
