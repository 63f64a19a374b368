"""Keeping a gateway's process small between solves. With any C library but glibc, it does less."""

import ctypes
import os

_ARENA_MAX = -8  # M_ARENA_MAX, of malloc.h
_LIBC = ctypes.CDLL(None) if os.name == "posix" else None


def share_one_heap() -> None:
    """Before any thread starts. Each would otherwise keep a heap as large as its largest work."""
    if _LIBC and hasattr(_LIBC, "malloc_trim"):
        _LIBC.mallopt(_ARENA_MAX, 1)


def give_back() -> None:
    """What has been freed, to the system."""
    if _LIBC and hasattr(_LIBC, "malloc_trim"):
        _LIBC.malloc_trim(0)
