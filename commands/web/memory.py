"""Keeps a server that runs all day from growing: a replayed state is cyclic, so only the collector frees it."""

import ctypes
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_MOST_NEW_OBJECTS = 30_000
_MOST_PARTIAL_COLLECTIONS = 20
_M_ARENA_MAX = -8
_LIBC = ctypes.CDLL(None) if sys.platform == "linux" else None
_is_managed = False


@contextmanager
def managed() -> Iterator[None]:
    """For as long as a server runs. Outside it, the other functions here leave the process alone."""
    global _is_managed
    if _LIBC and hasattr(_LIBC, "mallopt"):
        _LIBC.mallopt(_M_ARENA_MAX, 1)  # Otherwise glibc keeps each thread's peak for that thread.
    _is_managed = True
    try:
        yield
    finally:
        _is_managed = False
        gc.unfreeze()


def settle() -> None:
    """What is alive now stays for good, so later collections need not go through it."""
    if _is_managed:
        release()
        gc.freeze()


def release() -> None:
    """Frees what finished work has left, and gives it back to the system."""
    if _is_managed:
        gc.collect()
        if _LIBC and hasattr(_LIBC, "malloc_trim"):
            _LIBC.malloc_trim(0)


def release_recent() -> None:
    """After a page. It seldom goes through all that running work holds, since the visitor would wait for that."""
    new, _, partial_collections = gc.get_count()
    if _is_managed and new > _MOST_NEW_OBJECTS:
        gc.collect(1 if partial_collections < _MOST_PARTIAL_COLLECTIONS else 2)
