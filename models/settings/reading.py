"""Notes which settings the code reads, so that one which nothing reads can be named.

Every field of a `Section` reports its reads to the `Reads` that is open. A read is known by the
field and its value, and so holds for every copy of the section.
"""

from collections.abc import Callable, Hashable
from contextvars import ContextVar, Token
from functools import cache, lru_cache, wraps
from typing import Any, ParamSpec, Self, TypeVar

from pydantic import BaseModel

MOST_RECENT = 16
_P = ParamSpec("_P")
_T = TypeVar("_T")
_Seen = dict[tuple["WatchedField", int], Any]
Spelt = dict["WatchedField", set[str]]
"""For each field, the `repr` of each value that it was read with."""
_OPEN: ContextVar[_Seen | None] = ContextVar("reads", default=None)


class ByEntry:
    """Marks a mapping that is only ever looked up with `get`, so that each entry counts alone."""


class _WatchedEntries(dict[str, Any]):
    def __init__(self, field: "WatchedField", entries: dict[str, Any]) -> None:
        super().__init__(entries)
        self._field = field

    def get(self, key: str, default: Any = None, /) -> Any:
        if key in self and (seen := _OPEN.get()) is not None:
            seen[self._field, hash((key, self[key]))] = key, self[key]
        return super().get(key, default)


class WatchedField:
    """Stands for a field on the class that first declares it. Dumps and copies pass it by."""

    __slots__ = ("model", "name")

    def __init__(self, model: type[BaseModel], name: str) -> None:
        self.model, self.name = model, name

    def __reduce__(self) -> tuple[Any, ...]:
        return _watched, (self.model, self.name)

    def __get__(self, section: BaseModel | None, owner: type | None = None) -> Any:
        if section is None:
            raise AttributeError(self.name)  # pydantic would take anything else for a default
        value = section.__dict__[self.name]
        if (seen := _OPEN.get()) is not None:
            seen[self, id(value)] = value
        return value

    def __set__(self, section: BaseModel, value: Any) -> None:
        section.__dict__[self.name] = value


class _WatchedMapping(WatchedField):
    __slots__ = ()

    def __get__(self, section: BaseModel | None, owner: type | None = None) -> Any:
        entries = super().__get__(section, owner)
        return _WatchedEntries(self, entries) if entries and _OPEN.get() is not None else entries


def watch_fields(model: type[BaseModel]) -> None:
    for name, field in model.model_fields.items():
        if _watched(model, name) is None:
            watcher = _WatchedMapping if ByEntry in field.metadata else WatchedField
            setattr(model, name, watcher(model, name))


@cache
def _field_of(model: type, name: str) -> WatchedField | None:
    return _watched(model, name)


def _watched(model: type, name: str) -> WatchedField | None:
    found = (vars(each).get(name) for each in model.__mro__)
    return next((each for each in found if isinstance(each, WatchedField)), None)


class Reads:
    """The reads made inside `with reads:`, in this thread. It may be opened again and again.

    Unless it `is_wanted` it notes none, which is quicker.
    """

    def __init__(self, is_wanted: bool = True) -> None:
        self._is_wanted = is_wanted
        self._seen: _Seen = {}
        self._tokens: list[Token[_Seen | None]] = []
        self._values: Spelt = {}
        self._taken_in: Spelt = {}

    def __enter__(self) -> Self:
        self._tokens.append(_OPEN.set(self._seen if self._is_wanted else None))
        return self

    def __exit__(self, *_: object) -> None:
        _OPEN.reset(self._tokens.pop())
        self._values.clear()

    def __getstate__(self) -> tuple[list[tuple[WatchedField, Any]]]:
        return ([(field, value) for (field, _), value in self._seen.items()],)

    def __setstate__(self, state: tuple[list[tuple[WatchedField, Any]]]) -> None:
        Reads.__init__(self)
        self._seen.update({(field, id(value)): value for field, value in state[0]})

    def replay(self) -> None:
        """Count these reads for the `Reads` that is open, which reuses what they led to."""
        if (seen := _OPEN.get()) is not None:
            seen.update(self._seen)

    def include(self, section: BaseModel, name: str, entry: str | None = None) -> bool:
        """Whether this field, or this entry of it, was read with its value in `section`."""
        field, value = _field_of(type(section), name), section.__dict__[name]
        assert field is not None
        if entry is not None and isinstance(field, _WatchedMapping):
            value = entry, value.get(entry)
        if (field, id(value)) in self._seen:
            return True
        if field not in self._values:
            seen = self._seen.copy().items()
            self._values[field] = {repr(v) for (own, _), v in seen if own is field}
        text = repr(value)
        return any(text in each.get(field, ()) for each in (self._values, self._taken_in))

    def spelt(self) -> Spelt:
        """The reads made here, in a small part of the memory that their values take."""
        texts: Spelt = {}
        for (field, _), value in list(self._seen.items()):
            texts.setdefault(field, set()).add(repr(value))
        return texts

    def take_in(self, spelt: Spelt) -> None:
        """Count the reads of another process for `include`."""
        for field, texts in spelt.items():
            self._taken_in.setdefault(field, set()).update(texts)


def remembered(size: int) -> Callable[[Callable[_P, _T]], Callable[_P, _T]]:
    """`lru_cache` for a function of settings: a hit counts as the reads of the first call.

    Settings take long to hash and compare, so the very objects of a recent call are known by `id`.
    """

    def decorate(function: Callable[_P, _T]) -> Callable[_P, _T]:
        @lru_cache(size)
        def once(*arguments: Any, **options: Any) -> tuple[_T, Reads]:
            with Reads() as reads:
                return function(*arguments, **options), reads

        recent: dict[tuple[object, ...], tuple[_T, Reads, object]] = {}

        @wraps(function)
        def call(*arguments: Hashable, **options: Hashable) -> _T:
            given = (*arguments, *options.values())
            key = (*map(id, given), *options)
            if (known := recent.get(key)) is None:
                if len(recent) >= MOST_RECENT:
                    recent.clear()
                known = recent[key] = *once(*arguments, **options), given  # which keeps their ids
            result, reads, _ = known
            reads.replay()
            return result

        return call  # type: ignore[return-value]

    return decorate
