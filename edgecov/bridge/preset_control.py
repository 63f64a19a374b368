"""`Control`'s part, for a camera that is driven by its presets. No I/O: readings go in, and tokens come out.

Its position and its word on whether it is moving are used only once they have been seen to change. With
neither, it is trusted to have arrived after a settling time, and nobody else's move can be noticed.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from edgecov.bridge.control import UNMOVED
from edgecov.bridge.mount import Mount
from edgecov.bridge.move import LONGEST, NEAR, NOISE, PATIENCE_IF_MOVING, STILL
from edgecov.bridge.onvif.errors import CameraError, LoginError
from edgecov.bridge.onvif.ptz import PtzStatus
from edgecov.bridge.onvif.spaces import MOTORS, Motor, Position
from edgecov.bridge.standing import YIELDING, Claim, Failure
from edgecov.bridge.timing import BridgeTiming
from edgecov.camera.pose import Angles
from edgecov.camera.presets import Preset
from edgecov.camera.tours import nearest

_UNSAID = "it accepts a preset, but has stopped saying that it moves"
_SENDS = 2
_STUCK = 10  # times the stall; one that has said MOVING for so long may never say anything else
_MOST_UNSHOWN = 2.5  # readings that should have found it moving, and did not


@dataclass
class _Recall:
    preset: Preset
    start: Position | None
    seconds: float  # that it should take
    must_move: bool
    degrees: float = 0.0
    sends: int = 0
    began: float = math.inf
    active_at: float = -math.inf  # when it was last seen to move
    said_moving: bool = False
    travelled_at: float | None = None  # when its position last changed
    first_read: float | None = None  # seconds after it began


class PresetControl:
    """`tokens` are the camera's own for the presets. `speed` is its pan's, in degrees a second."""

    jammed: frozenset[Motor] = frozenset()

    def __init__(
        self, tokens: Mapping[Preset, str], mount: Mount, timing: BridgeTiming, speed: float
    ) -> None:
        self.tokens = tokens
        self.mount = mount
        self.claim = Claim(timing)
        self.rests_at: Position | None = None
        self.shows_position = self.shows_moving = False
        self._timing = timing
        self._speed = speed
        self._by_pose = {Angles(*each[1:]): each for each in reversed(list(tokens))}
        self._wanted = Angles()
        self.has_order = False
        self._at: Preset | None = None
        self._left: Preset | None = None  # for the one being recalled
        self._recall: _Recall | None = None
        self._seen: Position | None = None
        self._said: set[bool] = set()
        self._says_it_stops = False
        self._places: dict[Preset, Position] = {}
        self._failure = Failure(timing)
        self._late_until = -math.inf  # a move that nothing showed may yet show
        self._again_at: float | None = None
        self._refresh_at = math.inf
        self._pace: float | None = None  # the fewest seconds to a degree for which it has said that it moves
        self._unshown = 0.0

    @property
    def reason(self) -> str | None:
        return self._failure.reason or (YIELDING if self.claim.holds else None)

    @property
    def pose(self) -> Angles:
        if self._at:
            return Angles(*self._at[1:])
        return self.mount.pose(self._seen) if self.reason and self.shows_position and self._seen else Angles()

    @property
    def is_lost(self) -> bool:
        """It is not driven, and nothing says where it points."""
        return self.reason is not None and self.pose.azimuth is None

    @property
    def limits(self) -> dict[str, tuple[Preset, ...]]:
        return {"presets": tuple(self.tokens)}

    @property
    def is_moving(self) -> bool:
        return self.has_order or self._recall is not None

    def order(self, motor: Motor, degrees: float) -> None:
        """It goes to the preset that is nearest to all that has been ordered."""
        if not self.reason:
            self._wanted = self._wanted._replace(**{Angles._fields[MOTORS.index(motor)]: degrees})
            self.has_order = True

    def order_preset(self, name: str) -> None:
        if (preset := next((each for each in self.tokens if each.name == name), None)) is None:
            raise CameraError(f"it has no preset {name!r}")
        if not self.reason:
            self._wanted, self.has_order = Angles(*preset[1:]), True
            self._by_pose[self._wanted] = preset  # of several that its record gives one pose

    def observe(self, status: PtzStatus, now: float) -> str | None:
        """Returns the token of a preset to recall, if one is due. Call `sent` when that is done."""
        last, seen = self._seen, status.position or self._seen
        self._seen, self.rests_at = seen, self.rests_at or seen
        self._says_it_stops |= True in self._said and not (status.moving or status.fault)
        self._said |= set() if status.fault else {status.moving}
        self.shows_moving = len(self._said) == 2
        self.claim.read(now)
        if self._recall:
            self._follow(self._recall, self._gap(seen, last), status.moving and self.shows_moving, now)
        else:
            self._watch(status.moving and self.shows_moving, now)
        if self.has_order:
            self._begin(self._by_pose[nearest(self._by_pose, self._wanted)])
        recall = self._recall
        return self.tokens[recall.preset] if recall and recall.began == math.inf else None

    def sent(self, now: float, error: CameraError | None = None) -> None:
        assert self._recall is not None
        self._recall.sends += 1
        if isinstance(error, LoginError):
            self._recall = None
            self._failure.refuse(str(error), now)
        elif error:
            self._retry(self._recall, str(error), now)
        else:
            self._recall.began, self._left = now, self._at
            self._at = self._at if self._at == self._recall.preset else None
            self._refresh_at = now + self._timing.refresh

    def interrupt(self) -> None:
        """It may have lost its power, and its place with it."""
        self._at = self._recall = self.rests_at = None
        self.has_order, self._again_at = False, math.inf
        self.claim.interrupt()

    def _gap(self, one: Position | None, other: Position | None) -> float:
        return self.mount.gap(one, other) if one and other else 0.0

    def _begin(self, preset: Preset) -> None:
        self._wanted, self.has_order = Angles(*preset[1:]), False
        degrees = self._wanted.degrees_from(Angles(*self._at[1:])) if self._at else 180
        place = self._places.get(preset)
        must_move = self._gap(place, self._seen) > NEAR if place else self._at is not None and degrees > NEAR
        seconds = max(self._timing.settle, degrees / self._speed)
        self._recall = _Recall(preset, self._seen, seconds, must_move, degrees)

    def _retry(self, recall: _Recall, complaint: str, now: float) -> None:
        recall.began = math.inf
        if recall.sends >= _SENDS:
            self._recall, self.has_order = None, False
            self._failure.fail(complaint, now)

    def _follow(self, recall: _Recall, change: float, says_moving: bool, now: float) -> None:
        if recall.began == math.inf:
            return
        has_moved, place = self._gap(self._seen, recall.start) > NOISE, self._places.get(recall.preset)
        self.shows_position |= has_moved
        recall.said_moving |= says_moving
        recall.first_read = recall.first_read or now - recall.began
        is_travelling = has_moved and change > STILL
        recall.travelled_at = now if is_travelling else recall.travelled_at
        if says_moving and self._is_stuck_on_moving(recall, now):
            self._said, self._says_it_stops = {True}, False
            self._pace, recall.said_moving = None, False
        elif says_moving or is_travelling:
            recall.active_at = now
            if now - recall.began > LONGEST * self._timing.stall:
                self._yield(now)
        elif has_moved and place and self._gap(place, self._seen) <= NOISE:
            self._arrive(recall)
        elif has_moved:
            if now - recall.active_at < self._timing.stall * (
                1 / 3 if recall.said_moving and not place else 1
            ):
                return
            if self._gap(place, self._seen) > NEAR:
                self._yield(now)
            else:
                self._arrive(recall)
        elif now - recall.began >= recall.seconds or (recall.said_moving and not self.shows_position):
            if self.shows_position and recall.must_move:
                self._at = self._left
                self._retry(recall, UNMOVED, now)
            elif self._has_stayed(recall):
                self._at, self._recall, self.has_order = None, None, False
                self._failure.fail(_UNSAID, now)
            else:
                self._arrive(recall)
                self._late_until = now + self._timing.stall * (recall.must_move and not recall.said_moving)

    def _is_stuck_on_moving(self, recall: _Recall, now: float) -> bool:
        if recall.travelled_at is not None:
            return now - recall.travelled_at > PATIENCE_IF_MOVING * self._timing.stall
        waited = now - recall.began
        return not self._says_it_stops and waited > max(_STUCK * self._timing.stall, recall.seconds)

    def _has_stayed(self, recall: _Recall) -> bool:
        """By its word alone. A short move can be over before the first reading, so it proves little."""
        if recall.said_moving:
            if recall.degrees > NEAR:
                self._pace = min(self._pace or math.inf, (recall.active_at - recall.began) / recall.degrees)
            self._unshown = 0.0
        elif self._pace and recall.must_move and recall.first_read:
            readings = self._pace * recall.degrees / recall.first_read
            self._unshown += readings if readings > 0.9 else 0.0
        return self._unshown >= _MOST_UNSHOWN

    def _arrive(self, recall: _Recall) -> None:
        self._at, self._recall, self.rests_at = recall.preset, None, self._seen
        if self._seen and self.shows_position:
            self._places[recall.preset] = self._seen
        self._failure.succeed()
        self.claim.holds = False

    def _yield(self, now: float) -> None:
        """The preset may have been saved anew, so its place is learnt again."""
        for preset in filter(None, (self._at, self._recall.preset if self._recall else None)):
            self._places.pop(preset, None)
        self._at, self._recall, self.has_order, self.rests_at = None, None, False, self._seen
        self.claim.moved(now)

    def _watch(self, says_moving: bool, now: float) -> None:
        has_moved = self._gap(self._seen, self.rests_at) > NOISE
        if (has_moved or says_moving) and self._at and now < self._late_until:
            self._recall = _Recall(self._at, self.rests_at, 0, True, 0, _SENDS, now, now, says_moving)
            self._at, self._left, self._late_until = None, self._at, -math.inf
        elif has_moved or says_moving:
            self.shows_position |= has_moved
            self._yield(now)
        else:
            self.claim.wandering = False
            if self.claim.has_rested(now):
                self._resume(now)

    def _resume(self, now: float) -> None:
        """After a break in contact it is sent back at once, and again once any unseen sweep must be over."""
        is_due = now >= self._failure.test_at if self._failure.reason else self.claim.holds
        if self._again_at == math.inf:
            is_due |= not self.reason
            self._again_at = None if self.shows_position or self.shows_moving else now + self._timing.start_up
        elif self._again_at is not None and now >= self._again_at:
            is_due, self._again_at = is_due or not self.reason, None
        if is_due and self._failure.reason == _UNSAID:  # it may be anywhere, so go far from the last test
            self._wanted = max(self._by_pose, key=self._wanted.degrees_from)
        # With no position, somebody's move between two readings would otherwise stand for good.
        is_due |= now >= self._refresh_at and not (self.shows_position or self.reason)
        if is_due and self._wanted.azimuth is None:
            self.claim.holds = False
        self.has_order |= is_due and self._wanted.azimuth is not None
