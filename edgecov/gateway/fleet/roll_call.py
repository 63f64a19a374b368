"""When to ask every node to report."""

import math

from edgecov.gateway.common.context import Context
from edgecov.gateway.fleet.fleet import Fleet
from edgecov.protocol.codec import encode
from edgecov.protocol.messages import Rollcall

_CROWD = 25  # arrivals; a smaller burst is not worth a call to everyone
_ANSWERS_PER_SECOND = 500  # a quick census, against overflowing the broker's queue
_CHURN = 0.002  # of a fleet: arrivals that a roll call need not have caused
_MOST_REPEATS = 10
_FRUITLESS_REPEATS = 3


class RollCall:
    """A broker drops part of a burst without a word, and so does a radio.

    So a crowd of arrivals is followed by a roll call, and that by others until they find nobody new.
    """

    def __init__(self, context: Context, fleet: Fleet) -> None:
        self._context = context
        self._fleet = fleet
        self._arrivals = 0
        self._repeats = self._fruitless = 0
        self._repeat_at = math.inf

    def start(self) -> float:
        """Returns the seconds that the nodes have to answer in."""
        self._repeats = self._fruitless = 0
        return self._call()

    def tick(self) -> None:
        fleet, now = self._fleet, self._context.clock.now
        found = fleet.arrivals - self._arrivals
        crowd = found >= max(_CROWD, len(fleet.live) / 4)
        if now >= self._repeat_at:
            self._repeat_at = math.inf
            self._repeats += 1
            self._fruitless = 0 if found > _CHURN * len(fleet.live) else self._fruitless + 1
            worthwhile = self._fruitless < _FRUITLESS_REPEATS and self._repeats <= _MOST_REPEATS
            if worthwhile and len(fleet.live) >= _CROWD:
                self._call()
        elif math.isinf(self._repeat_at) and crowd and now >= fleet.arrived_at + self._context.timing.settle:
            self.start()

    def _call(self) -> float:
        context = self._context
        within = max(context.timing.roll_call, round(len(self._fleet.live) / _ANSWERS_PER_SECOND, 1))
        self._context.outbox.publish(context.topics.rollcall, encode(Rollcall(within=within)))
        context.journal.count("roll_calls")
        self._arrivals = self._fleet.arrivals
        # Where a repeat has found stragglers, the rest are there too, and waiting longer gains nothing.
        lossy = self._repeats > self._fruitless
        self._repeat_at = context.clock.now + (within if lossy else (within + 1) * (1 + self._fruitless))
        return within
