"""Noticing a drop that lands bit by bit."""

import math

from edgecov.gateway.timing import Timing

_LEAST_SHARE = 0.03  # of the fleet; repairs fit fewer in about as well as a free plan
_LANDED_AT_ONCE = 0.8  # of the fleet; a first plan for this many is not worth turning everything again
_SECOND_BATCH = 1 / 8  # of the fleet; fitting in this many turns much of it anyway


class StaggeredDrop:
    """Arrivals are fitted in by repairs, each bound by the last.

    So when most of a fleet has come in that way, and the arrivals pause, it is planned freely once more.
    """

    def __init__(self, timing: Timing) -> None:
        self._timing = timing
        self._last_at = -math.inf
        self._landed = self._first_batch = self._patched = 0
        self._only_free_plan = False  # this drop has had one plan, and that was free

    def planned(self, newcomers: int, now: float, *, freely: bool) -> None:
        if newcomers:
            if first := now - self._last_at > self._timing.drop_gap:
                self._landed = self._first_batch = self._patched = 0
            if first or (freely and self._only_free_plan):
                self._first_batch += newcomers
            self._only_free_plan = first and freely
            self._last_at = now
            self._landed += newcomers
        self._patched = 0 if freely else self._patched + newcomers

    def completes_first_batch(self, newcomers: int, fleet_size: int, now: float) -> bool:
        """As those do that a lossy radio kept out of the first plan. Then the second is free too."""
        recent = self._only_free_plan and now - self._last_at <= self._timing.drop_gap
        return recent and newcomers >= _SECOND_BATCH * fleet_size

    def wants_polish(self, fleet_size: int) -> bool:
        return (
            self._patched > _LEAST_SHARE * fleet_size
            and self._landed >= fleet_size / 2
            and self._first_batch < _LANDED_AT_ONCE * fleet_size
        )
