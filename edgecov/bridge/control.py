"""Who has one camera, and where it points. No I/O: readings and the time go in, and moves come out.

| State    | Reported | Entered when                               | Left when                            |
| obeying  | free     |                                            |                                      |
| yielding | fixed    | It moves unordered, or leaves our move     | It has rested, and its view is reset |
| failing  | fixed    | It refuses a move, or its pan never starts | A small test move works              |
| blind    | fixed    | It gives no usable position                | It gives one                         |

A camera may obey while its position stays the same, usually 0,0. So one that seems not to move is sent to
where it is reported to be: whether it ignores moves or only hides them, the report is then true.
Until it has once been seen to pan, each way of moving is tried in turn before it counts as failing.
Later tests use only the first way, since stepwise moves that nothing shows would make it drift.
"""

import logging
from collections import deque

from edgecov.bridge.mount import Mount
from edgecov.bridge.move import NOISE, Move, Progress
from edgecov.bridge.onvif.errors import CameraError, LoginError, ReplyError
from edgecov.bridge.onvif.ptz import PtzStatus
from edgecov.bridge.onvif.spaces import Motor, Position, Way
from edgecov.bridge.standing import YIELDING, Claim, Failure
from edgecov.bridge.timing import BridgeTiming
from edgecov.camera.pose import Angles

TEST_DEGREES = 10.0
BLIND = "it gives no usable position"
UNMOVED = "it accepts a move, but its position does not change"
_MISSES_BEFORE_BLIND = 3
_PARKINGS = 3  # stops at one place, among the last few, that earn a warning

_log = logging.getLogger(__name__)


class Control:
    """`fault` keeps the camera fixed for good. `jammed` holds tilt or zoom, once found not to move."""

    is_lost = False  # where it points is always known, or else recorded

    def __init__(self, name: str, mount: Mount, timing: BridgeTiming, fault: str | None = None) -> None:
        self.mount = mount
        self.claim = Claim(timing)
        self.jammed: frozenset[Motor] = frozenset()
        self.seen: Position | None = None
        self.rests_at: Position | None = None  # None if it may be anywhere
        self.has_order = False
        self._name = name
        self._timing = timing
        self._fault = fault
        self._wanted: Position | None = None  # at first, as it was found
        self._move: Move | None = None
        self._unsent: Position | None = None
        self._misses, self._blindness = _MISSES_BEFORE_BLIND, BLIND
        self._pans, self._ways_tried, self._keeps_zoom = False, 0, True
        self._may_try_ways = True
        self._stops: deque[Position] = deque(maxlen=2 * _PARKINGS)
        self._short_stops: dict[bool, Position] = {}  # by whether its pan was rising
        self._failure = Failure(timing)
        self._complaint: str | None = None

    @property
    def reason(self) -> str | None:
        """Why it is fixed; None if it obeys."""
        outside = None if self.mount.can_pan else "pan_min to pan_max lies outside its travel"
        blind = self._blindness if self._misses >= _MISSES_BEFORE_BLIND else None
        return (
            self._fault
            or outside
            or blind
            or self._failure.reason
            or (YIELDING if self.claim.holds else None)
        )

    @property
    def position(self) -> Position | None:
        """As well as is known. From a failing camera, 0,0 is less likely than what its record says."""
        if self._failure.reason and self.seen and _is_origin(self.seen):
            return self.mount.recorded(self.seen)
        return self.seen

    @property
    def pose(self) -> Angles:
        return self.mount.pose(self.position) if self.position else Angles()

    @property
    def limits(self) -> dict[str, float | None]:
        return self.mount.limits

    @property
    def way(self) -> Way:
        return self.mount.travel.ways[self._ways_tried]

    @property
    def is_steered(self) -> bool:
        """Whether the move that is due needs a closed loop. One that only makes a report true never does."""
        return self._move is not None and self.way != "AbsoluteMove"

    @property
    def is_moving(self) -> bool:
        return self.has_order or self._move is not None

    def order(self, motor: Motor, degrees: float) -> None:
        """It is sent only after the next reading, which may show that a person got there first."""
        if self._wanted and not self.reason and motor not in self.jammed:
            self._wanted, self.has_order = self.mount.aimed(self._wanted, motor, degrees), True

    def observe(self, status: PtzStatus, now: float) -> Position | None:
        """Returns a move to send, if there is one. Call `sent` when that is done, however it went."""
        if (seen := status.position) is None:
            self._misses, self._blindness = self._misses + 1, status.fault or BLIND
            if self._misses >= _MISSES_BEFORE_BLIND:
                self.interrupt()
            return None
        self.seen, self._misses = seen, 0
        self.claim.read(now)
        self.mount.allow(seen.pan)
        if self._wanted is None:
            self._wanted = seen
            if _is_origin(seen) and not self.reason:  # true, or made so
                self._unsent = seen
        if self._move:
            self._follow(self._move, seen, status.moving, now)
        else:
            self._watch(seen, now)
        if self.has_order:
            self._begin(seen, self._wanted, now)
        goal, self._unsent = self._unsent and self.mount.travel.within(self._unsent), None
        # Some cameras zoom right out if a move omits the zoom. So only a zoom of 0 goes unsaid.
        if goal and self._leaves_zoom(seen, goal) and not (goal.zoom and self._keeps_zoom):
            return goal._replace(zoom=None)
        return goal

    def sent(self, now: float, error: CameraError | None = None, reached: Position | None = None) -> None:
        """`reached` is where a move that was steered came to its end."""
        if not (self._move and self.seen):
            return
        self._move.sent(now)
        if reached:
            self._move.steered(reached)
        if not self._ways_tried or self._pans:  # of the way that it should know
            self._complaint = str(error) if error else None
        if isinstance(error, ReplyError) and not (self._pans or self.is_steered):
            self._keeps_zoom = False  # it may be the zoom that it refuses
        if isinstance(error, LoginError):
            self._rest(self.seen)
            self._failure.refuse(str(error), now)
        elif error and self.is_steered and self._move.has_panned(self.seen):  # halfway, but by our doing
            self._rest(self.seen)
            self._failure.fail(str(error), now)
        if error and self._move is None:
            self.rests_at, self.has_order = None, False

    def interrupt(self) -> None:
        """Contact is lost. Wherever a move under way ends, nobody else is to blame."""
        if self._move:
            self.rests_at = None
        self._move, self.has_order = None, False
        self.claim.interrupt()

    @property
    def _has_another_way(self) -> bool:
        return self._may_try_ways and not self._pans and self.way != self.mount.travel.ways[-1]

    def _leaves_zoom(self, seen: Position, goal: Position) -> bool:
        return self.mount.fov(seen) is None and self.mount.gaps(seen, goal)["zoom"] <= NOISE

    def _begin(self, seen: Position, goal: Position, now: float) -> None:
        goal = self.mount.travel.within(goal)
        self._move = Move(self.mount, self._timing, seen, goal, now, from_rest=self._move is None)
        self._unsent, self.has_order = goal, False

    def _rest(self, seen: Position) -> None:
        self._move, self.rests_at = None, seen

    def _follow(self, move: Move, seen: Position, says_moving: bool, now: float) -> None:
        self._pans |= move.has_panned(seen)
        if not self._keeps_zoom and move.has_lost_zoom(seen):  # it was not the zoom that it refused
            self._keeps_zoom, self.has_order = True, True
            return
        match move.follow(seen, says_moving, now, pans=self._pans):
            case Progress.SEND_AGAIN:
                self._unsent = move.goal
            case Progress.DIVERTED | Progress.UNMOVED if self._is_end_stop(move.shortfall(seen), seen):
                self._rest(seen)
            case Progress.DIVERTED:
                self._note_short_stop(move, seen)
                self._yield(seen, now)
            case Progress.UNMOVED if self._has_another_way:
                self._ways_tried += 1
                if not self.has_order:
                    self._begin(seen, move.goal, now)
            case Progress.UNMOVED:
                self._ways_tried, self._may_try_ways = self._ways_tried if self._pans else 0, False
                if "pan" in move.missed:
                    self._note_short_stop(move, seen)
                    self._fail(seen, now)
                else:
                    self._jam(move.missed, seen)
            case Progress.ARRIVED:
                self._rest(seen)
                self._failure.succeed()
                self.claim.holds = False

    def _note_short_stop(self, move: Move, seen: Position) -> None:
        if (shortfall := move.shortfall(seen)) and not self._failure.reason:
            self._short_stops[shortfall > 0] = seen

    def _is_end_stop(self, shortfall: float, seen: Position) -> bool:
        """Some reach less than they state. A person would hardly stop it twice at the same place."""
        before = self._short_stops.get(shortfall > 0)
        if self._failure.reason or not (
            shortfall and before and self.mount.gaps(before, seen)["pan"] <= NOISE
        ):
            return False
        self.mount.shorten(seen.pan, shortfall)
        _log.warning(
            "camera %s pans no further than %.0f°, though it says that it does; give it pan_min and pan_max",
            self._name,
            self.mount.azimuth(seen),
        )
        return True

    def _watch(self, seen: Position, now: float) -> None:
        assert self._wanted is not None
        self.rests_at, claim = self.rests_at or seen, self.claim
        if self.mount.gap(seen, self.rests_at) > NOISE:
            self._yield(seen, now)
        elif claim.wandering:
            claim.wandering, self._wanted = False, seen if claim.found_moving else self._wanted
            self._note_stop(seen)
        elif self._fault or not self.mount.can_pan or not claim.has_rested(now):
            return
        elif self._failure.reason:
            if now >= self._failure.test_at:
                self._wanted = self.mount.nudged(self._wanted._replace(pan=seen.pan), TEST_DEGREES)
                self._begin(seen, seen._replace(pan=self._wanted.pan), now)
        elif claim.holds:  # the plan counts on its tilt and zoom, even where it does not set them
            self._wanted, claim.found_moving = self._wanted._replace(pan=seen.pan), False
            claim.holds = self.mount.gap(seen, self._wanted) > NOISE
            if claim.holds:
                self._begin(seen, self._wanted, now)

    def _yield(self, seen: Position, now: float) -> None:
        self._rest(seen)
        self.claim.moved(now)
        self.has_order, self._may_try_ways = False, True  # its position shows moves after all

    def _fail(self, seen: Position, now: float) -> None:
        self._rest(seen)
        self._failure.fail(self._complaint or UNMOVED, now)
        self._unsent, self.has_order, self._keeps_zoom = self.position, False, True

    def _jam(self, motors: set[Motor], seen: Position) -> None:
        assert self._wanted is not None
        self._rest(seen)
        self.jammed |= motors
        self._wanted = self._wanted._replace(**{motor: getattr(seen, motor) for motor in motors})
        self._unsent = self._wanted
        _log.warning(
            "camera %s: its %s does not move, and is left as it is", self._name, " and ".join(motors)
        )

    def _note_stop(self, seen: Position) -> None:
        self._stops.append(seen)
        if not self._fault and sum(self.mount.gap(seen, stop) <= NOISE for stop in self._stops) >= _PARKINGS:
            self._stops.clear()
            _log.warning(
                "camera %s keeps parking itself at %.0f°; turn off its park action, home position or tour",
                self._name,
                self.mount.azimuth(seen),
            )


def _is_origin(position: Position) -> bool:
    return position.pan == position.tilt == 0
