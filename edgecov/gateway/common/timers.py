"""Which nodes have something due, so that a tick need not pass over the fleet."""

import heapq
import math
from collections.abc import Iterator


class Timers:
    """One for each node. It is only ever brought forward, so whoever it calls checks what is really due."""

    def __init__(self) -> None:
        self._moments: dict[str, float] = {}
        self._queue: list[tuple[float, str]] = []

    def no_later_than(self, moment: float, node_id: str) -> None:
        if moment < self._moments.get(node_id, math.inf):
            self._moments[node_id] = moment
            heapq.heappush(self._queue, (moment, node_id))

    def due(self, now: float) -> Iterator[str]:
        """Earliest first. Each timer is cleared as it is taken."""
        while self._queue and self._queue[0][0] <= now:
            moment, node_id = heapq.heappop(self._queue)
            if self._moments.get(node_id) == moment:
                del self._moments[node_id]
                yield node_id
