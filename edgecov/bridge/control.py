"""Who has one camera, and where it points. No I/O: readings and the time go in, and moves come out.

| State    | Reported | Entered when                               | Left when                            |
| obeying  | free     |                                            |                                      |
| yielding | fixed    | It moves unordered, or leaves our move     | It has rested, and its view is reset |
| failing  | fixed    | It refuses a move, or its pan never starts | A small test move works              |
| blind    | fixed    | It gives no usable position                | It gives one                         |

A camera may obey while its position stays the same, usually 0,0. So one that seems not to move is sent to
where it is reported to be: whether it ignores moves or only hides them, the report is then true.
"""

import logging
import math
from collections import deque

from edgecov.bridge.mount import Motor, Mount
from edgecov.bridge.move import NOISE, Move, Progress
from edgecov.bridge.onvif.errors import CameraError, LoginError
from edgecov.bridge.onvif.ptz import PtzStatus
from edgecov.bridge.onvif.spaces import Position
from edgecov.bridge.timing import BridgeTiming

TEST_DEGREES = 10.0
YIELDING = "it made a move that the bridge did not order"
BLIND = "it gives no usable position"
_UNMOVED = "it accepts a move, but its position does not change"
_MISSES_BEFORE_BLIND = 3
_PARKINGS = 3  # stops at one place, among the last few, that earn a warning

_log = logging.getLogger(__name__)


class Control:
    """`fault` keeps the camera fixed for good. `jammed` holds tilt or zoom, once found not to move."""

    def __init__(self, name: str, mount: Mount, timing: BridgeTiming, fault: str | None = None) -> None:
        self.mount = mount
        self.jammed: frozenset[Motor] = frozenset()
        self.wandering = False  # an unordered move is under way
        self.rests_at: Position | None = None  # None if it may be anywhere
        self._name = name
        self._timing = timing
        self._fault = fault or (None if mount.can_pan else "pan_min to pan_max lies outside its travel")
        self._seen: Position | None = None
        self._wanted: Position | None = None  # at first, as it was found
        self._ordered = False
        self._move: Move | None = None
        self._unsent: Position | None = None
        self._misses = _MISSES_BEFORE_BLIND
        self._yielding = self._pans = False
        self._moved_at = -math.inf
        self._stops: deque[Position] = deque(maxlen=2 * _PARKINGS)
        self._failure: str | None = None
        self._complaint: str | None = None
        self._test_at = math.inf
        self._test_wait = timing.first_test

    @property
    def reason(self) -> str | None:
        """Why it is fixed; None if it obeys."""
        blind = BLIND if self._misses >= _MISSES_BEFORE_BLIND else None
        return self._fault or blind or self._failure or (YIELDING if self._yielding else None)

    @property
    def position(self) -> Position | None:
        """As well as is known. From a failing camera, 0,0 is less likely than what its record says."""
        if self._failure and self._seen and _is_origin(self._seen):
            return self.mount.recorded(self._seen)
        return self._seen

    @property
    def is_moving(self) -> bool:
        return self._ordered or self._move is not None

    def order(self, motor: Motor, degrees: float) -> None:
        """It is sent only after the next reading, which may show that a person got there first."""
        if self._wanted and not self.reason and motor not in self.jammed:
            self._wanted, self._ordered = self.mount.aimed(self._wanted, motor, degrees), True

    def observe(self, status: PtzStatus, now: float) -> Position | None:
        """Returns a move to send, if there is one. Call `sent` when that is done, however it went."""
        if (seen := status.position) is None:
            self._misses += 1
            if self._misses >= _MISSES_BEFORE_BLIND:
                self.interrupt()
            return None
        self._seen, self._misses = seen, 0
        if self._wanted is None:
            self._wanted = seen
            if _is_origin(seen) and not self._fault:  # true, or made so
                self._unsent = seen
        if self._move:
            self._follow(self._move, seen, status.moving, now)
        else:
            self._watch(seen, now)
        if self._ordered:
            self._begin(seen, self._wanted, now)
        goal, self._unsent = self._unsent, None
        if goal and self.mount.fov(seen) is None and seen.zoom in (None, goal.zoom):
            return goal._replace(zoom=None)  # a lens that is not ours to drive is left alone
        return goal

    def sent(self, now: float, error: CameraError | None = None) -> None:
        if self._move and self._seen:
            self._move.sent(now)
            self._complaint = str(error) if error else None
            if isinstance(error, LoginError):
                self._rest(self._seen)
                self._failure, self._test_at = str(error), now + self._timing.after_refusal

    def interrupt(self) -> None:
        """Contact is lost. Wherever a move under way ends, nobody else is to blame."""
        if self._move:
            self.rests_at = None
        self._move, self._ordered, self.wandering = None, False, False

    def _begin(self, seen: Position, goal: Position, now: float) -> None:
        self._move = Move(self.mount, self._timing, seen, goal, now, from_rest=self._move is None)
        self._unsent, self._ordered = goal, False

    def _rest(self, seen: Position) -> None:
        self._move, self.rests_at = None, seen

    def _follow(self, move: Move, seen: Position, says_moving: bool, now: float) -> None:
        self._pans |= move.has_panned(seen)
        match move.follow(seen, says_moving, now, pans=self._pans):
            case Progress.SEND_AGAIN:
                self._unsent = move.goal
            case Progress.DIVERTED:
                self._yield(seen, now)
            case Progress.UNMOVED if "pan" in move.missed:
                self._fail(seen, now)
            case Progress.UNMOVED:
                self._jam(move.missed, seen)
            case Progress.ARRIVED:
                if not self.reason:
                    self._test_wait = self._timing.first_test
                self._rest(seen)
                self._yielding, self._failure = False, None

    def _watch(self, seen: Position, now: float) -> None:
        assert self._wanted is not None
        self.rests_at = self.rests_at or seen
        if self.mount.gap(seen, self.rests_at) > NOISE:
            self._yield(seen, now)
        elif self.wandering:
            self.wandering = False
            self._note_stop(seen)
        elif self._fault or now < self._moved_at + self._timing.rest:
            return
        elif self._failure:
            if now >= self._test_at:
                self._wanted = self.mount.nudged(self._wanted._replace(pan=seen.pan), TEST_DEGREES)
                self._begin(seen, seen._replace(pan=self._wanted.pan), now)
        elif self._yielding:  # the plan counts on its tilt and zoom, even where it does not set them
            self._wanted = self._wanted._replace(pan=seen.pan)
            self._yielding = self.mount.gap(seen, self._wanted) > NOISE
            if self._yielding:
                self._begin(seen, self._wanted, now)

    def _yield(self, seen: Position, now: float) -> None:
        self._rest(seen)
        self._yielding, self.wandering, self._ordered, self._moved_at = True, True, False, now

    def _fail(self, seen: Position, now: float) -> None:
        self._rest(seen)
        self._failure, self._ordered = self._complaint or _UNMOVED, False
        self._unsent = self.position
        self._test_at = now + self._test_wait
        self._test_wait = min(2 * self._test_wait, self._timing.longest_test)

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
