"""Where one node is: telling a real move from jitter, a wild fix, or a second node with its id."""

import math
from enum import Enum, auto
from typing import NamedTuple

from edgecov.gateway.description import Optics, Point
from edgecov.gateway.timing import Allowance

JITTER = 10.0  # metres
_JUMP = 1.8  # times the jitter: a move that one report proves
_REPORTS_FOR_DRIFT = 3
_REPORTS_FOR_SUSPECT = 2
_AVERAGED_FIXES = 30
_DUPLICATE_WINDOW = 600.0


class Sighting(NamedTuple):
    world: Point  # in the site's own coordinates
    plane: Point
    optics: Optics

    def distance(self, other: "Sighting") -> float:
        """Infinite between two different cameras."""
        return math.dist(self.plane, other.plane) if self.optics.resembles(other.optics) else math.inf


class Verdict(Enum):
    SAME = auto()
    MOVED = auto()
    SUSPECT = auto()  # not believed until it is repeated
    DUPLICATE = auto()  # two nodes have just been found to share the id
    OTHER = auto()  # from the other of the two


class Placement:
    """`sighting` is what plans use. It changes only on the verdict MOVED."""

    __slots__ = (
        "_centre", "_doubt", "_doubt_count", "_doubt_since", "_fixes",
        "_left", "_moves", "_returned_at", "_shared_until", "sighting",
    )  # fmt: skip

    def __init__(self, sighting: Sighting) -> None:
        self._left: Sighting | None = None
        self._doubt: Sighting | None = None
        self._returned_at = self._shared_until = self._doubt_since = -math.inf
        self._moves: Allowance | None = None
        self._settle(sighting)

    def consider(self, seen: Sighting, now: float, *, local: bool, suspect: bool, patience: float) -> Verdict:
        """`patience` is how long one of two nodes with one id must be silent for the other to count."""
        # A local frame may be a room, where a few metres are a real move.
        jitter = min(JITTER, max(1.0, seen.optics.range / 2)) if local else JITTER
        jump = _JUMP * jitter
        distance = seen.distance(self._centre)
        if distance <= jitter:
            doubted, self._doubt = self._doubt, None
            self._average(seen)
            bounced = doubted is not None and doubted.distance(self._centre) > jump
            return Verdict.DUPLICATE if bounced and self._note_return(now) else Verdict.SAME

        if self._doubt is None or seen.distance(self._doubt) > jump:
            self._doubt, self._doubt_count, self._doubt_since = seen, 0, now
        self._doubt_count += 1
        if distance <= jump:
            if self._doubt_count < _REPORTS_FOR_DRIFT:
                return Verdict.SAME
        elif now < self._shared_until:
            if now - self._doubt_since < patience:
                return Verdict.OTHER
            self._shared_until = self._returned_at = -math.inf
        elif suspect and self._doubt_count < _REPORTS_FOR_SUSPECT:
            return Verdict.SUSPECT
        elif self._left is not None and seen.distance(self._left) <= jump and self._note_return(now):
            return Verdict.DUPLICATE
        return self._move(seen, now)

    def _move(self, seen: Sighting, now: float) -> Verdict:
        self._moves = self._moves or Allowance(5, 1 / 60)
        if not self._moves.take(now):  # a later report will say it again
            return Verdict.SAME
        self._left = self._centre
        self._settle(seen)
        return Verdict.MOVED

    def _settle(self, sighting: Sighting) -> None:
        self.sighting = self._centre = sighting
        self._fixes = 1
        self._doubt = None
        self._doubt_count = 0

    def _average(self, seen: Sighting) -> None:
        """Later fixes are compared with the mean of the first, which is truer than any one of them."""
        if self._fixes < _AVERAGED_FIXES:
            self._fixes += 1
            (x, y), (new_x, new_y) = self._centre.plane, seen.plane
            mean = (x + (new_x - x) / self._fixes, y + (new_y - y) / self._fixes)
            self._centre = self._centre._replace(plane=mean)

    def _note_return(self, now: float) -> bool:
        """True when this second leap back first shows that the id is shared."""
        known = now < self._shared_until
        if now - self._returned_at <= _DUPLICATE_WINDOW:
            self._shared_until = now + _DUPLICATE_WINDOW
        self._returned_at = now
        return not known and now < self._shared_until
