"""When a search must stop, whether the clock or a count of iterations rules."""

import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Protocol

now = time.perf_counter

_SLICE = 0.004  # seconds; long enough to make light of the call and of waiting for the GIL
_FIRST_SLICE = 32
_FEWEST_SLICES = 24
_LATE_SLICES = 6  # for the least work, once time is up; each may wait for the GIL
_STEADY_SLICE = 20_000  # without a clock
_MOST_THREADS = 8
_MOST_SLOWING = 3  # times, on a machine that stays busy
_AMPLE_ITERATIONS = 100  # fewer ask for speed

Progress = Callable[[float, float], None]


class StopSignal(Protocol):
    def is_set(self) -> bool: ...


@dataclass
class SearchBudget:
    """How long a search may run. With `iterations` it has no deadline, and its course repeats exactly."""

    seconds: float
    iterations: int | None = None
    stop: StopSignal = field(default_factory=threading.Event)
    on_progress: Progress | None = None
    most_threads: int = _MOST_THREADS
    began: float = field(default_factory=now)

    def __post_init__(self) -> None:
        self.seconds = math.inf if self.iterations else self.seconds

    @property
    def deadline(self) -> float:
        return self.began + self.seconds

    @property
    def left(self) -> float:
        return 0.0 if self.stop.is_set() else max(0.0, self.deadline - now())

    def part(self, share: float = 1.0, *, sweeps: float = 1.0, spare: float = 0.0) -> "SearchBudget":
        """For a stage that may take a share of the time left, less `spare` seconds; or of the iterations."""
        iterations = self.iterations and math.ceil(sweeps * self.iterations)
        report = self.on_progress and (lambda done, coverage: self.report(done * (iterations or 0), coverage))
        return SearchBudget(share * self.left - spare, iterations, self.stop, report, self.most_threads)

    def sweeps(self, seconds_each: float) -> float:
        """About how many it has room for."""
        return self.iterations or self.left / seconds_each

    def growth(self, share: float, seconds: float) -> float:
        """How many times a model that took `seconds` to build may grow, for that share of the time."""
        return 2 + self.iterations / 100 if self.iterations else share * self.left / seconds

    def threads(self, repeatable: int) -> int:
        """One for each core; or, where the course must repeat, the same number on every machine."""
        if self.iterations:
            return repeatable if self.iterations >= _AMPLE_ITERATIONS else 2
        return min(cores(), self.most_threads)

    def rounds(self, sweeps: int | None, fewest: int = 1) -> Iterator[tuple[int, float]]:
        """Yields each round's sweeps and deadline, for as long as another round is worth starting.

        The first is started however short the time. With no `sweeps`, each round is one iteration.
        """
        longest, left = self.left / fewest, self.iterations or math.inf
        while left and not self.stop.is_set():
            began, count = now(), int(min(sweeps or 1, left))
            yield count, min(self.deadline, began + longest)
            left -= count
            if self.left <= (now() - began) / 4:
                return

    def overran(self, seconds: float, slack: float = 1.0) -> bool:
        allowed = slack * self.seconds
        return seconds > min(2 * allowed, max(1.05 * allowed, allowed + 0.02))

    def report(self, iteration: float, coverage: float) -> None:
        if self.on_progress:
            spent = (now() - self.began) / max(1e-9, self.seconds)
            self.on_progress(min(1.0, iteration / self.iterations if self.iterations else spent), coverage)


def stopwatch() -> Callable[[], float]:
    """For telling how long the same work will take again. One stall says little of that."""
    wall, processor = now(), time.thread_time()
    return lambda: max(1e-6, min(now() - wall, _MOST_SLOWING * (time.thread_time() - processor)))


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def slices(
    total: int, until: float, stop: StopSignal | None = None, longest: int = _STEADY_SLICE, least: int = 0
) -> Iterator[tuple[int, int, float]]:
    """Yields (first, stop, fraction done) through `total` steps of work, hurried to end at `until`.

    It is never hurried into fewer than `least` steps, even if that takes longer.
    """
    began = moment = now()
    first, size = 0, min(longest, _FIRST_SLICE if until < math.inf else longest)
    while first < total and (moment < until or first < least) and not (stop and stop.is_set()):
        end = min(total, first + size)
        by_clock = (moment - began) / (until - began) if moment < until else 1.0
        yield first, end, max(end / total, min(by_clock, end / least if least else 1.0))
        before, moment, first = moment, now(), end
        if until < math.inf:
            aim = min(_SLICE, (until - began) / _FEWEST_SLICES, until - moment)
            size = max(1, min(longest, 4 * size, int(size * aim / max(1e-6, moment - before))))
            size = max(size, min(least // _LATE_SLICES, least - first))
