"""Threads that run the logic's slow work, one for each lane."""

import functools
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, get_args

from edgecov.coverage.jit import is_compiling
from edgecov.gateway.common.outbox import Lane, Work
from edgecov.gateway.runtime import memory

_POLL = 0.01
_LARGE_WORK = 0.2  # seconds; shorter work takes too little memory to be worth giving back


class Workers:
    """`call_soon` must run what it is given on the logic's thread."""

    def __init__(self, call_soon: Callable[[Callable[[], None]], None]) -> None:
        self._call_soon = call_soon
        self._unfinished: set[Work[Any]] = set()
        self._lanes = {lane: _lane(lane) for lane in get_args(Lane)}
        self._began: dict[Lane, float | None] = dict.fromkeys(self._lanes)

    @property
    def longest_run(self) -> float:
        """The seconds for which the oldest work in hand has run."""
        return max((time.monotonic() - at for at in self._began.values() if at is not None), default=0.0)

    def submit(self, work: Work[Any]) -> None:
        """`work.done` is always called: its lane would otherwise count as busy for ever."""
        self._unfinished.add(work)
        try:
            self._lanes[work.lane].submit(self._run, work)
        except RuntimeError as error:  # no thread could be started; the pool would run the work later
            self._lanes[work.lane].shutdown(wait=False, cancel_futures=True)
            self._lanes[work.lane] = _lane(work.lane)
            self._finish(work, error)

    def stop(self) -> None:
        """It waits for the work in hand to end, unless that is compiling, which cannot be cut short."""
        for work in self._unfinished.copy():
            work.cancellation.set()
        for lane in self._lanes.values():
            lane.shutdown(wait=False, cancel_futures=True)
        while any(at is not None for at in self._began.values()) and not is_compiling():
            time.sleep(_POLL)

    def _run(self, work: Work[Any]) -> None:
        self._began[work.lane] = began = time.monotonic()
        try:
            result = work.run(work.cancellation)
        except BaseException as error:  # a panic in a compiled library is no Exception
            result = error if isinstance(error, Exception) else RuntimeError(repr(error))
        self._began[work.lane] = None
        self._finish(work, result)
        if time.monotonic() - began > _LARGE_WORK:
            memory.give_back()

    def _finish(self, work: Work[Any], outcome: object) -> None:
        self._unfinished.discard(work)
        self._call_soon(functools.partial(work.done, outcome))


def _lane(lane: Lane) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(1, f"gateway-{lane}")
