"""All that the gateway knows of one node."""

import dataclasses
import math
from typing import Any, Self

from edgecov.camera.description import Camera
from edgecov.camera.limits import MAX_RANGE
from edgecov.camera.pose import Angles
from edgecov.gateway.common.context import Context
from edgecov.gateway.common.records import Errors, NodeRecord
from edgecov.gateway.common.token_bucket import TokenBucket
from edgecov.gateway.fleet.aim import Aim
from edgecov.gateway.fleet.optics import Optics
from edgecov.gateway.fleet.position import MeanPosition, PositionFilter
from edgecov.protocol.api import NodeState
from edgecov.protocol.codec import Encoding
from edgecov.protocol.limits import DEFAULT_INTERVAL

REPORT_BURST = 30
REPORTS_PER_SECOND = 10
# An error counts as changed past both: an exact expected coverage, against measuring it for each report.
_ERROR_SHARE, _ERROR_STEP = 0.2, 0.3


def _mounted(node_id: str, place: MeanPosition, optics: Optics) -> Camera:
    fields: dict[str, Any] = {**optics.given, "fixed": False}
    return Camera(node_id, *place.plane, **fields)


def _clamp(angle: float, span: tuple[float, float]) -> float:
    return min(max(angle, span[0]), span[1])


@dataclasses.dataclass(slots=True, eq=False)
class TrackedNode:
    """`mount` is its camera as described, free to turn. `camera` is that at the tilt and zoom held."""

    id: str
    optics: Optics
    mount: Camera
    camera: Camera
    position: PositionFilter
    aim: Aim
    rate_limit: TokenBucket
    heard_at: float
    errors: Errors = Errors()  # noqa: RUF009 (a tuple)
    encoding: Encoding = Encoding.JSON
    interval: float = DEFAULT_INTERVAL
    offline_at: float | None = None
    lost_at: float | None = None
    probes: int = 0
    returns: tuple[float, ...] = ()  # the last few times that it came back
    steady_at: float = math.inf  # while it flaps: when its neighbours may next be planned for it
    planned: bool = False  # it is in the latest plan
    restored: bool = False  # from the store, and not heard since
    complaint: str | None = None  # about the fields that were left out of its last report
    _refits: TokenBucket | None = None
    _shown: object = None
    _start: tuple[object, Camera] | None = None
    _held: tuple[object, Camera] | None = None

    @classmethod
    def new(
        cls, context: Context, node_id: str, position: PositionFilter, optics: Optics, held: Angles, seq: int
    ) -> Self:
        aim = Aim(context, fixed=optics.fixed, held=held, seq=seq)
        mount, limit = (
            _mounted(node_id, position.place, optics),
            TokenBucket(REPORT_BURST, REPORTS_PER_SECOND),
        )
        node = cls(node_id, optics, mount, mount, position, aim, limit, context.clock.now)
        node.follow_pose()
        return node

    @classmethod
    def restore(cls, context: Context, node_id: str, place: MeanPosition, record: NodeRecord) -> Self:
        now, held = context.clock.now, Angles(record.held, *record.held_tilt_fov)
        more: dict[str, Any] = {str(name): value for name, value in record.more_optics.items()}
        position = PositionFilter(place, now, record.fixes)
        node = cls.new(context, node_id, position, Optics(*record.optics, **more), held, record.seq)
        node.encoding, node.interval, node.restored = record.encoding, record.interval, True
        node.lost_at, node.errors = now if record.lost else None, Errors(*record.errors)
        node.aim.restore(record)
        node.follow_pose()
        return node

    def record(self) -> NodeRecord:
        aim, target = self.aim, self.aim.target or Angles()
        pan_only = Optics._fields[:5]
        fields = {
            "position": self.position.place.world,
            "optics": self.optics[:5],
            "more_optics": {name: value for name, value in self.optics.given.items() if name not in pan_only},
            "interval": self.interval,
            "encoding": self.encoding,
            "held": aim.held.azimuth,
            "held_tilt_fov": aim.held[1:],
            "target": target.azimuth,
            "target_tilt_fov": target[1:],
            "seq": aim.seq,
            "finished": aim.finished,
            "stuck": aim.stuck,
            "lost": self.lost_at is not None,
            "errors": self.errors,
            "fixes": self.position.fixes.summary,
            "asleep": aim.schedule.asleep,
        }
        return NodeRecord.model_validate(fields)

    @property
    def state(self) -> NodeState:
        return self.aim.state if self.lost_at is None else "lost"

    def may_refit(self, now: float) -> bool:
        self._refits = self._refits or TokenBucket(10, 1 / 15)
        return self._refits.take(now)

    def refit(self, optics: Optics, held: Angles) -> None:
        """Its place or its optics have changed."""
        self.optics, self.mount, self._shown = optics, _mounted(self.id, self.position.place, optics), None
        self.aim.refit(fixed=optics.fixed, held=held)
        self.follow_pose()

    def relocate(self, position: PositionFilter) -> None:
        self.position = position
        self.refit(self.optics, self.aim.held)

    def follow_pose(self) -> None:
        """Make `camera` anew, if its tilt or zoom has changed."""
        believed = self.aim.believed
        if self._shown != believed[1:]:
            self._shown, camera = believed[1:], self._posed(believed)
            fixed = self.optics.fixed
            self.camera = (
                dataclasses.replace(camera, azimuth=believed.azimuth, fixed=True) if fixed else camera
            )

    def estimate_errors(self, stated: Errors) -> bool:
        """Take those that it states, and estimate the others. Returns whether `errors` changed."""
        position_error, azimuth_error = stated
        if position_error is None and (position_error := self.position.error) is not None:
            position_error = min(position_error, MAX_RANGE)
        errors = Errors(
            position_error, self.aim.pose.azimuth_error if azimuth_error is None else azimuth_error
        )
        if errors == self.errors or all(map(_alike, errors, self.errors)):
            return False
        self.errors = errors
        return True

    def allowed(self, wanted: Angles) -> Angles:
        """The nearest that it can take, with no angle for an axis that it lacks."""
        mount, (azimuth, tilt, fov) = self.mount, wanted
        if self.optics.fixed:
            return Angles(self.aim.held.over(wanted).azimuth)
        return Angles(
            None if azimuth is None else mount.nearest_allowed(azimuth),
            _clamp(tilt, mount.tilt_span) if tilt is not None and self.optics.tilts else None,
            _clamp(fov, mount.fov_span) if fov is not None and self.optics.zooms else None,
        )

    def for_planning(self, *, pinned: bool) -> Camera:
        """The camera where a plan starts from. Cached, because building thousands would hold up the loop."""
        angles = self.aim.expected
        fixed = angles.azimuth is not None and (pinned or self.aim.stuck or self.aim.fixed)
        key = (self.mount, angles, fixed, self.errors)
        if self._start is None or self._start[0] != key:
            self._start = (
                key,
                self.holding(angles if fixed else self.allowed(angles).over(angles), fixed=fixed),
            )
        return self._start[1]

    def for_measuring(self) -> Camera:
        """The camera as it is believed to point. The same object for as long as nothing changes."""
        angles = self.aim.believed
        key = (self.mount, angles, self.errors)
        if self._held is None or self._held[0] != key:
            self._held = key, self.holding(angles, fixed=self.camera.fixed)
        return self._held[1]

    def holding(self, angles: Angles, *, fixed: bool) -> Camera:
        posed = self._posed(angles)
        return dataclasses.replace(posed, azimuth=angles.azimuth, fixed=fixed, **self.errors._asdict())

    def _posed(self, angles: Angles) -> Camera:
        """With that tilt and zoom, and no azimuth."""
        mount = self.mount
        tilt = mount.tilt if angles.tilt is None else angles.tilt
        fov = mount.fov if angles.fov is None or not self.optics.zooms else _clamp(angles.fov, mount.fov_span)
        if (tilt, fov) == (mount.tilt, mount.fov):
            return mount
        return dataclasses.replace(mount.posed({"azimuth": 0.0, "tilt": tilt, "fov": fov}), azimuth=None)


def _alike(one: float | None, other: float | None) -> bool:
    if one is None or other is None:
        return one == other
    return math.isclose(one, other, rel_tol=_ERROR_SHARE, abs_tol=_ERROR_STEP)
