"""One direction of a bad radio link."""

import heapq
import itertools
import math
import random
from typing import Generic, TypeVar

from firmware_sim.scenario import Faults

Item = TypeVar("Item")


class Radio(Generic[Item]):
    """Loses, repeats and delays what it is sent, as `faults` says."""

    def __init__(self, faults: Faults, rng: random.Random) -> None:
        self.faults = faults
        self._rng = rng
        self._in_flight: list[tuple[float, int, Item]] = []
        self._order = itertools.count()

    @property
    def next_arrival(self) -> float:
        return self._in_flight[0][0] if self._in_flight else math.inf

    def send(self, item: Item, now: float) -> None:
        if self._rng.random() < self.faults.loss:
            return
        for _ in range(2 if self._rng.random() < self.faults.duplicate else 1):
            arrival = now + self._rng.uniform(0.0, self.faults.delay)
            heapq.heappush(self._in_flight, (arrival, next(self._order), item))

    def arrivals(self, now: float) -> list[Item]:
        arrived = []
        while self.next_arrival <= now:
            arrived.append(heapq.heappop(self._in_flight)[2])
        return arrived

    def clear(self) -> None:
        self._in_flight.clear()
