"""Where one node is: telling a real move from scatter, a wild fix, or a second node with its id.

| State    | A fix                                           | Leads to                                    |
| settled  | within the scatter, or a short step on          | settled; it joins the mean                  |
| settled  | further                                         | doubtful; SUSPECT if it is a leap           |
| doubtful | not near the doubted ones                       | they are dropped, and it is judged afresh   |
| doubtful | the second of a leap; the third of a small move | settled there: MOVED                        |
| doubtful | the third, and their mean is within the scatter | settled; all three join the mean            |
| either   | the third leap to and fro, each within 10 min   | shared: DUPLICATE                           |
| shared   | from the other place                            | shared: OTHER, until the first falls silent |

It is doubtful while it has `_doubts`, and shared until `_shared_until`. A node that never repeats itself
is believed at its first leap, unless the caller suspects that one.
"""

import math
from enum import Enum, auto
from statistics import fmean
from typing import NamedTuple

from edgecov.gateway.common.records import FixSummary, Point
from edgecov.gateway.common.token_bucket import TokenBucket
from edgecov.gateway.fleet.fixes import Fixes

JITTER = 10.0  # metres; no shorter move is told from scatter
_LEAP = 1.8  # times the jitter
_FURTHEST_DRIFT = 4.0  # times the jitter; past it, short steps add up to a move
_WORTH_A_PLAN = 0.25  # times the jitter, between the mean and the planned place

# In deviations of the node's scatter: noticing a small move, against chasing noise.
_DOUBT_DEVIATIONS, _MOVE_DEVIATIONS, _LEAP_DEVIATIONS = 4.0, 3.0, 5.0
_FIXES_FOR_MOVE = 3
# A few fixes may lie close by luck, so a node that scatters at all starts with this many imagined wide ones.
_IMAGINED_FIXES = 4
_IMAGINED_SCATTER = 10.0  # times its noise, up to the jitter

# Plans catch up with the mean at 10, 60, 360... fixes: each time is worth less, and turns cameras.
_FIRST_REVIEW, _REVIEW_FACTOR, _LONGEST_REVIEW_GAP = 10, 6, 3000
_DUPLICATE_WINDOW = 600.0
_RETURNS_FOR_DUPLICATE = 2


class MeanPosition(NamedTuple):
    world: Point  # in the site's own coordinates
    plane: Point


class Wariness(NamedTuple):
    """How readily one fix is believed."""

    jitter: float
    periodic: bool  # another report will come by itself
    suspect: bool  # a leap must be repeated, even if none will
    stated_error: float
    patience: float  # seconds that one of two nodes with an id must be silent for the other to count


class Verdict(Enum):
    SAME = auto()
    REVIEW = auto()  # the same, but it is time that plans caught up with the mean
    MOVED = auto()
    SUSPECT = auto()  # not believed until it is repeated
    DUPLICATE = auto()  # two nodes have just been found to share the id
    OTHER = auto()  # from the other of the two, or it may be


class PositionFilter:
    """`place` is what plans use. It changes only on the verdict MOVED, and in `refine`."""

    __slots__ = (
        "_doubt_since", "_doubted_noise", "_doubts", "_jitter", "_left", "_left_at", "_moves",
        "_returns", "_review_at", "_shared_until", "fixes", "place",
    )  # fmt: skip

    def __init__(self, place: MeanPosition, now: float, earlier: FixSummary | None = None) -> None:
        self.place = place
        self.fixes = Fixes(place.plane, now, earlier or FixSummary())
        self._doubts: tuple[Point, ...] = ()
        self._left = place.plane
        self._left_at = self._shared_until = self._doubt_since = -math.inf
        self._returns, self._doubted_noise = 0, 0.0
        self._moves: TokenBucket | None = None
        self._jitter = JITTER
        self._review_at = _review_after(self.fixes.count)

    @property
    def error(self) -> float | None:
        return self.fixes.error_of(self.place.plane)

    def consider(self, seen: MeanPosition, now: float, wariness: Wariness) -> Verdict:
        fixes, point, doubts = self.fixes, seen.plane, self._doubts
        jitter = self._jitter = wariness.jitter
        if self.take_if_near(point, now):
            return Verdict.SAME
        if doubts:  # the leap itself says nothing of the noise, but the step after it does
            step = min(math.dist(point, doubts[-1]), math.dist(point, fixes.last))
            self._doubted_noise = max(self._doubted_noise, step / 2)
        distance, scatter = math.dist(point, fixes.mean), self._scatter(wariness)
        # The mean is itself unsure at first, and fixes that drift together prove less than they seem to.
        spread = scatter * math.sqrt(1 + 1 / fixes.count)
        move = max(jitter, _MOVE_DEVIATIONS * (spread + min(fixes.drift, scatter)))
        leap = max(_LEAP * jitter, _LEAP_DEVIATIONS * spread, move)
        if doubts and math.dist(point, _middle(doubts)) < min(distance, leap):
            self._doubts = (*doubts, point)[-_FIXES_FOR_MOVE:]
            return self._weigh_doubts(seen, now, wariness, move, leap)
        short_step = math.dist(point, fixes.last) <= min(jitter / 2, 2 * _DOUBT_DEVIATIONS * fixes.noise)
        if distance > max(jitter, _DOUBT_DEVIATIONS * scatter, short_step * _FURTHEST_DRIFT * jitter):
            self._doubts, self._doubt_since = (point,), now
            return self._weigh_doubts(seen, now, wariness, move, leap)
        self._doubts = ()
        fixes.add(point, now)
        if doubts and math.dist(away := _middle(doubts), fixes.mean) > leap and self._visit(away, now, leap):
            return Verdict.DUPLICATE
        if fixes.count >= self._review_at:
            if self._is_misplaced():
                return Verdict.REVIEW
            self._review_at = _review_after(fixes.count)
        return Verdict.SAME

    def take_if_near(self, point: Point, now: float) -> bool:
        """As most fixes are. They join the mean whatever the scatter, and call for nothing else."""
        fixes = self.fixes
        if self._doubts:
            return False
        if point == fixes.mean == self.place.plane and not fixes.scatter:
            fixes.repeat(now)
        elif math.dist(point, fixes.mean) <= self._jitter and fixes.count + 1 < self._review_at:
            fixes.add(point, now)
        else:
            return False
        return True

    def take_exact(self, given: MeanPosition, now: float) -> Verdict:
        """A place from the map is no fix: it is never doubted, and never averaged."""
        self._doubts, self.fixes = (), Fixes(self.place.plane, now, FixSummary())
        return Verdict.SAME if given.world == self.place.world else self._move(given, now)

    def review(self) -> bool:
        """Whether `place` should become the mean. A review may come early, to share the plan of another."""
        if 2 * self.fixes.count < self._review_at:
            return False
        self._review_at = _review_after(max(self._review_at, self.fixes.count))
        return self._is_misplaced()

    def refine(self, mean: MeanPosition) -> None:
        self.place = mean

    def _is_misplaced(self) -> bool:
        return math.dist(self.fixes.mean, self.place.plane) > _WORTH_A_PLAN * self._jitter

    def _scatter(self, wariness: Wariness) -> float:
        """What the thresholds follow. A node that is carried off slowly must not stretch them for ever."""
        fixes, widest = self.fixes, max(wariness.jitter, wariness.stated_error)
        noise = max(fixes.noise, self._doubted_noise)
        imagined = min(widest, _IMAGINED_SCATTER * noise) if wariness.periodic else fixes.scatter
        squares = fixes.steps * fixes.scatter**2 + _IMAGINED_FIXES * imagined**2
        return min(math.sqrt(squares / (fixes.steps + _IMAGINED_FIXES)), max(widest, 1.5 * fixes.noise))

    def _weigh_doubts(
        self, seen: MeanPosition, now: float, wariness: Wariness, move: float, leap: float
    ) -> Verdict:
        doubts, there = self._doubts, _middle(self._doubts)
        distance = math.dist(there, self.fixes.mean)
        if distance <= leap:
            if len(doubts) < _FIXES_FOR_MOVE:
                return Verdict.SAME
            if distance <= move:
                self._average(doubts, now)
                return Verdict.SAME
        elif now < self._shared_until:
            if now - self._doubt_since < wariness.patience:
                return Verdict.OTHER
            self._shared_until = self._left_at = -math.inf
        elif len(doubts) == 1 and (wariness.periodic or wariness.suspect):
            return Verdict.OTHER if self._was_at(there, now, leap) else Verdict.SUSPECT
        elif self._visit(there, now, leap):
            return Verdict.DUPLICATE
        return self._move(seen, now)

    def _move(self, seen: MeanPosition, now: float) -> Verdict:
        self._moves = self._moves or TokenBucket(5, 1 / 60)
        if not self._moves.take(now):  # a later report will say it again
            self._left_at = -math.inf
            return Verdict.SAME
        self._left, self.place, self._review_at = self.fixes.mean, seen, _FIRST_REVIEW
        self.fixes.start_at(seen.plane, now)
        self._doubts = ()
        return Verdict.MOVED

    def _average(self, points: tuple[Point, ...], now: float) -> None:
        self._doubts = ()
        for point in points:
            self.fixes.add(point, now)

    def _was_at(self, point: Point, now: float, leap: float) -> bool:
        return now - self._left_at <= _DUPLICATE_WINDOW and math.dist(point, self._left) <= leap

    def _visit(self, there: Point, now: float, leap: float) -> bool:
        """Note a leap. True when it first shows that the id is shared: wild fixes fall anywhere."""
        known = now < self._shared_until
        self._returns = self._returns + 1 if self._was_at(there, now, leap) else 0
        self._left, self._left_at = there, now
        if self._returns >= _RETURNS_FOR_DUPLICATE:
            self._shared_until = now + _DUPLICATE_WINDOW
        return not known and now < self._shared_until


def _middle(points: tuple[Point, ...]) -> Point:
    return fmean(x for x, _ in points), fmean(y for _, y in points)


def _review_after(count: int) -> int:
    return (
        _FIRST_REVIEW if count < _FIRST_REVIEW else min(_REVIEW_FACTOR * count, count + _LONGEST_REVIEW_GAP)
    )
