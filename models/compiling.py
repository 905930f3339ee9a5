"""Keeps numba's cache true where a compiled function calls those of other files."""

from hashlib import sha256
from inspect import getsource
from types import ModuleType


def digest_of(*modules: ModuleType) -> str:
    """For the caller to close over: the cache notices a change in a closure, but none elsewhere."""
    return sha256("".join(map(getsource, modules)).encode()).hexdigest()
