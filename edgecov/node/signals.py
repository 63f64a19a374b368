"""Turning Ctrl-C and SIGTERM into a request to stop."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def stop_signals() -> Iterator[Callable[[], bool]]:
    """Gives a function that says whether a signal has come. Off the main thread, none ever does."""
    received: list[int] = []  # not an Event, whose lock a signal handler could find held
    watched = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    previous = {each: signal.signal(each, lambda number, _: received.append(number)) for each in watched}
    try:
        yield lambda: bool(received)
    finally:
        for each, handler in previous.items():
            signal.signal(each, handler)
