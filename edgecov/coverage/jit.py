"""Compiles kernels with numba, behind a disk cache that can fail without harm."""

import contextlib
import functools
import hashlib
import math
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher

Function = TypeVar("Function", bound=Callable[..., Any])

KERNELS: list[Any] = []
_BETWEEN_KERNELS = 2.0  # seconds; a shorter pause does not end a spell of compiling


@functools.cache
def _imported_stamps(module: str) -> tuple[Any, ...]:
    """Of the files whose kernels that module imports by name, and of theirs in turn.

    They go by content, because an image's layers round off file times.
    """
    named = (each for each in vars(sys.modules[module]).values() if isinstance(each, Dispatcher))
    files = {
        each.__module__: each.py_func.__code__.co_filename for each in named if each.__module__ != module
    }
    digests = {name: hashlib.sha256(Path(file).read_bytes()).hexdigest() for name, file in files.items()}
    return tuple((digests[name], _imported_stamps(name)) for name in sorted(files))


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """Takes a damaged entry (a power cut leaves them) for a missing one, and shrugs at a full disk."""

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        """numba itself notices only changes to the kernel's own file."""
        return super()._index_key(signature, codegen), _imported_stamps(self._py_func.__module__)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling damaged bytes can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, compiled)


def _compile(function: Function, **options: Any) -> Function:
    dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
    if dispatcher is not function:  # NUMBA_DISABLE_JIT hands the function back
        with contextlib.suppress(RuntimeError):  # no folder is writable: compile at every start
            dispatcher._cache = _ForgivingCache(function)
        # Or a kernel is compiled again for each constant that another passes to it.
        typed = dispatcher.get_call_template
        dispatcher.get_call_template = lambda args, named: typed(
            tuple(map(numba.types.unliteral, args)), named
        )
        KERNELS.append(dispatcher)
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Serial and free of the GIL. It may call the kernels that its file defines, or imports by name."""
    return _compile(function)


def hot_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, so it is spared the reference counts that threads fight over."""
    return _compile(function, _nrt=False, fastmath={"reassoc", "contract", "nsz", "nnan"})


class _Compiles(event.Listener):  # type: ignore[misc]
    """numba compiles on one thread at a time, and one kernel inside another."""

    def __init__(self) -> None:
        self.depth, self.ended_at = 0, -math.inf
        self.to_notify: list[Callable[[], None]] = []

    def on_start(self, _: object) -> None:
        self.depth += 1
        while self.to_notify:
            self.to_notify.pop()()

    def on_end(self, _: object) -> None:
        self.depth, self.ended_at = self.depth - 1, time.monotonic()


_compiles = _Compiles()
event.register("numba:compile", _compiles)


def is_compiling(since: float = -math.inf) -> bool:
    """On any thread, and after that monotonic time. Loading a kernel from the cache does not count."""
    return _compiles.depth > 0 or _compiles.ended_at > max(since, time.monotonic() - _BETWEEN_KERNELS)


@contextlib.contextmanager
def on_first_compile(notify: Callable[[], None] | None) -> Iterator[None]:
    """Calls `notify` once if a kernel has to be compiled inside the block."""
    _compiles.to_notify += [notify] if notify else []
    try:
        yield
    finally:
        _compiles.to_notify = [each for each in _compiles.to_notify if each is not notify]
