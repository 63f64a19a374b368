"""What a long solve shows, and how it is cut short."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_QUIET_SECONDS = 1.2  # so that the default budget shows no bar
_FRAME_SECONDS = 0.2


@contextmanager
def stop_on_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C sets the event. A second one interrupts as usual."""
    stop = threading.Event()

    def on_interrupt(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        stop.set()
        # Not print: the signal may arrive in the middle of one.
        os.write(2, b"\nedgecov: stopping with the best plan so far; Ctrl-C again to quit\n")

    previous = signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, previous)


@contextmanager
def progress_bar(seconds: float | None) -> Iterator[Callable[[float, float], None] | None]:
    """A `progress` for the solver, which draws on standard error; None unless that is a terminal.

    Where the solve is known to take `seconds`, the bar follows the clock: a long search reports seldom.
    """
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeRemainingColumn

    columns = ("Solving", BarColumn(), TaskProgressColumn(), TimeRemainingColumn(), "{task.description}")
    bar = Progress(*columns, console=Console(stderr=True), transient=True, auto_refresh=False)
    task = bar.add_task("", total=1.0)
    started, finished = time.monotonic(), threading.Event()

    def report(done: float, coverage: float) -> None:
        bar.update(task, completed=None if seconds else done, description=f"coverage about {coverage:.1%}")

    def draw() -> None:
        if finished.wait(_QUIET_SECONDS):
            return
        with bar:
            while not finished.wait(_FRAME_SECONDS):
                done = (time.monotonic() - started) / seconds if seconds else None
                bar.update(task, completed=done, refresh=True)

    painter = threading.Thread(target=draw, daemon=True)
    painter.start()
    try:
        yield report
    finally:
        finished.set()
        painter.join()
