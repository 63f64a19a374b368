"""One move, judged by the positions that the camera gives.

Its word on whether it is moving only buys it time: some say MOVING for ever, and some always IDLE.
"""

import math
from enum import Enum, auto

from edgecov.bridge.mount import Mount
from edgecov.bridge.onvif.spaces import Motor, Position
from edgecov.bridge.timing import BridgeTiming

NOISE = 1.5  # degrees; a smaller change is jitter or wind, and not a person
NEAR = 5.0  # degrees; a coarse head stops this far from its goal
STILL = 0.2  # degrees from one reading to the next
_SENDS = 2  # a camera may drop one order, or be busy
PATIENCE_IF_MOVING = 3  # times the stall; some update their position only on stopping
LONGEST = 40  # times the stall; a camera still moving by then is on a tour of its own


class Progress(Enum):
    UNDER_WAY = auto()
    SEND_AGAIN = auto()
    ARRIVED = auto()
    DIVERTED = auto()  # it went, or stopped, somewhere that it was not sent
    UNMOVED = auto()  # the motors in `missed` never started


class Move:
    """`from_rest` is false if it replaces a move, whose momentum may carry the camera the wrong way."""

    def __init__(
        self,
        mount: Mount,
        timing: BridgeTiming,
        start: Position,
        goal: Position,
        now: float,
        *,
        from_rest: bool,
    ) -> None:
        self.goal = goal
        self.missed: set[Motor] = set()
        self._mount = mount
        self._stall = timing.stall
        self._start = self._last = start
        self._from_rest = from_rest
        self._closest = self._distances(start)
        self._began = self._active_at = now
        self._sends = 0

    def sent(self, now: float) -> None:
        self._sends += 1
        self._active_at = now

    def steered(self, reached: Position) -> None:
        """It is over, and came as near to its goal as it could: at `reached`, on the motors that moved."""
        self._began = self._active_at
        self.goal, self._sends, self._active_at = reached, _SENDS, -math.inf
        self._closest = self._distances(self._start)

    def shortfall(self, seen: Position) -> float:
        """Degrees of pan, with their sign, if it is on the way to its goal and only that is left; else 0."""
        gone, left = self._mount.offsets(self._start, seen), self._mount.offsets(seen, self.goal)
        on_the_way = gone["pan"] * left["pan"] >= 0 or abs(gone["pan"]) <= NOISE
        return left["pan"] if on_the_way and self.missed == {"pan"} else 0.0

    def has_panned(self, seen: Position) -> bool:
        return self._mount.gaps(seen, self._start)["pan"] > STILL

    def has_lost_zoom(self, seen: Position) -> bool:
        """Its zoom was to stay, and has not."""
        asked, gone = (self._mount.gaps(self._start, each)["zoom"] for each in (self.goal, seen))
        return asked <= NOISE < gone

    def follow(self, seen: Position, says_moving: bool, now: float, *, pans: bool) -> Progress:
        """Until some order has shown that the camera `pans`, even a small one that fails counts."""
        mount = self._mount
        distances = self._distances(seen)
        self._closest = [min(pair) for pair in zip(self._closest, distances, strict=True)]
        receding = all(far > near + NEAR for far, near in zip(distances, self._closest, strict=True))
        if (self._from_rest and receding) or now - self._began > LONGEST * self._stall:
            return Progress.DIVERTED
        change = mount.gap(seen, self._last)
        if distances[0] <= NOISE and change <= NOISE and (change <= STILL or distances[0] <= STILL):
            return Progress.ARRIVED
        if change > STILL and self._active_at > -math.inf:
            self._last, self._active_at = seen, now
        if now - self._active_at < self._stall * (PATIENCE_IF_MOVING if says_moving else 1):
            return Progress.UNDER_WAY
        gaps = mount.gaps(seen, self.goal)
        self.missed = {motor for motor, gap in gaps.items() if gap > NEAR}
        if gaps["pan"] > NOISE and not pans:
            self.missed.add("pan")
        if not self.missed:
            return Progress.ARRIVED
        if any(mount.gaps(seen, self._start)[motor] > NOISE for motor in self.missed):
            return Progress.DIVERTED
        return Progress.SEND_AGAIN if self._sends < _SENDS else Progress.UNMOVED

    def _distances(self, position: Position) -> list[float]:
        """By the shorter arc, and by way of the middle of the travel: a head may take either."""
        return [self._mount.gap(position, self.goal, wrap=wrap) for wrap in (True, False)]
