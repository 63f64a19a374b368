"""All that the gateway knows of one node."""

import dataclasses
import math
from typing import Any, Self

from edgecov.angles import clamp
from edgecov.camera.axes import Fields
from edgecov.camera.description import FIELDS, Camera, fields_of
from edgecov.camera.limits import MAX_POSITION_ERROR
from edgecov.camera.pose import Angles, Stops
from edgecov.camera.tours import nearest
from edgecov.gateway.common.context import Context
from edgecov.gateway.common.records import NodeRecord
from edgecov.gateway.common.token_bucket import TokenBucket
from edgecov.gateway.fleet.aim import Aim
from edgecov.gateway.fleet.position import MeanPosition, PositionFilter
from edgecov.gateway.fleet.routine import Routine
from edgecov.protocol.api import NodeState
from edgecov.protocol.codec import Encoding
from edgecov.protocol.limits import DEFAULT_INTERVAL
from edgecov.protocol.messages import Report

REPORT_BURST = 30
REPORTS_PER_SECOND = 10
# An error counts as changed past both: an exact expected coverage, against measuring it for each report.
_ERROR_SHARE, _ERROR_STEP = 0.2, 0.3


def description_of(node_id: str, place: MeanPosition, fields: Fields) -> Camera:
    """It is never `fixed`: that is a state of the node's aim, which has the pose to be fixed at."""
    given = {name: fields[name] for name in FIELDS if name in fields and name != "fixed"}
    return Camera(node_id, *place.plane, **given)


def stated_in(report: Report) -> dict[str, Any]:
    return {name: value for name, value in vars(report).items() if value is not None and name != "seq"}


@dataclasses.dataclass(slots=True, eq=False)
class TrackedNode:
    """`description` is the same at any pose. `aim` has the pose held and the target."""

    id: str
    description: Camera
    position: PositionFilter
    aim: Aim
    rate_limit: TokenBucket
    heard_at: float
    stated: Fields | None = None  # the report that it was described from, if that was stored
    planned: Stops | None = None  # its part of the plan, whatever its target is
    encoding: Encoding = Encoding.JSON
    interval: float = DEFAULT_INTERVAL
    offline_at: float | None = None
    lost_at: float | None = None
    probes: int = 0
    returns: tuple[float, ...] = ()  # the last few times that it came back
    steady_at: float = math.inf  # while it flaps: when its neighbours may next be planned for it
    in_plan: bool = False  # the latest plan counts on it
    restored: bool = False  # from the store, and not heard since
    absent: bool = False  # it missed the roll call after a restart or an outage, and is not heard since
    complaint: str | None = None  # about the fields that were left out of its last report
    warning: str | None = None  # about those that were corrected
    routine: Routine | None = None  # its last report
    _refits: TokenBucket | None = None
    _shown: tuple[object, Camera] | None = None
    _stops: tuple[Camera, Stops, Stops] | None = None

    @classmethod
    def new(
        cls, context: Context, node_id: str, position: PositionFilter, fields: Fields, held: Angles, seq: int
    ) -> Self:
        aim = Aim(context, node_id, fixed=bool(fields.get("fixed")), held=held, seq=seq)
        description = description_of(node_id, position.place, fields)
        limit = TokenBucket(REPORT_BURST, REPORTS_PER_SECOND)
        return cls(node_id, description, position, aim, limit, context.clock.now)

    @classmethod
    def restore(cls, context: Context, node_id: str, place: MeanPosition, record: NodeRecord) -> Self:
        now = context.clock.now
        position, fields = PositionFilter(place, now, record.fixes), fields_of(record.camera)
        node = cls.new(context, node_id, position, fields, Angles(*record.held), record.seq)
        node.stated = stated_in(record.report) if record.report else None
        node.planned = tuple(map(Angles._make, record.planned)) or None
        node.encoding, node.interval, node.restored = record.encoding, record.interval, True
        node.lost_at = now if record.lost else None
        node.aim.restore(record)
        return node

    def record(self) -> NodeRecord:
        aim = self.aim
        fields = {
            "position": self.position.place.world,
            "fixes": self.position.fixes.summary,
            "camera": fields_of(self.description) | {"fixed": aim.fixed},
            "report": self.stated,
            "interval": self.interval,
            "encoding": self.encoding,
            "held": aim.held,
            "planned": self.planned or (),
            "target": aim.target,
            "tour": aim.stops if aim.stops[1:] else None,
            "seq": aim.seq,
            "finished": aim.finished,
            "stuck": aim.stuck,
            "lost": self.lost_at is not None,
            "asleep": aim.schedule.asleep,
        }
        return NodeRecord.model_validate(fields)

    @property
    def state(self) -> NodeState:
        if self.lost_at is not None:
            return "lost"
        return "waiting" if self.absent and self.aim.state == "confirmed" else self.aim.state

    @property
    def camera(self) -> Camera:
        """For plans and measures. A fixed one that has a zoom reaches only as far as it does now."""
        return self.shown if self.aim.fixed and self.description.zooms else self.description

    @property
    def can_tour(self) -> bool:
        """By its own report, whatever the site allows."""
        return "max_stops" in (self.stated or ())

    @property
    def shown(self) -> Camera:
        """At the tilt and zoom held, for people. It is the same object for as long as nothing changes."""
        camera, fixed = self.description, self.aim.fixed
        (pose,) = self.stops(self.aim.believed if fixed else self.aim.believed._replace(azimuth=None))
        if pose == (None, camera.tilt, camera.fov):
            return camera
        if self._shown is None or self._shown[0] != (camera, pose):
            self._shown = (camera, pose), dataclasses.replace(camera.posed(pose), fixed=fixed)
        return self._shown[1]

    def stops(self, *poses: Angles) -> Stops:
        """Its part of a plan that has those poses, with its own tilt and zoom where they have none."""
        camera, last = self.description, self._stops
        if last is None or last[0] is not camera or last[1] != poses:  # each plan asks this of every node
            whole = (
                Angles(
                    azimuth,
                    camera.tilt if tilt is None else tilt,
                    clamp(fov, *camera.fov_span) if fov else camera.fov,
                )
                for azimuth, tilt, fov in poses
            )
            self._stops = last = camera, poses, tuple(whole)
        return last[2]

    def may_refit(self, now: float) -> bool:
        self._refits = self._refits or TokenBucket(10, 1 / 15)
        return self._refits.take(now)

    def relocate(self, position: PositionFilter) -> None:
        x, y = position.place.plane
        self.description, self.position = dataclasses.replace(self.description, x=x, y=y), position

    def estimate_errors(self, fields: Fields) -> bool:
        """Take the errors among `fields`, and estimate the others. Returns whether they changed."""
        position = fields.get("position_error", self.position.error)
        azimuth, old = fields.get("azimuth_error", self.aim.pose.azimuth_error), self.description
        position = position and min(position, MAX_POSITION_ERROR)
        if changed := not (_alike(position, old.position_error) and _alike(azimuth, old.azimuth_error)):
            self.description = dataclasses.replace(old, position_error=position, azimuth_error=azimuth)
        return changed

    def allowed(self, wanted: Angles) -> Angles:
        """The nearest that it can take, with no angle for an axis that it lacks. A preset has them all."""
        camera, (azimuth, tilt, fov) = self.description, wanted
        if self.aim.fixed:
            return Angles(self.aim.held.over(wanted).azimuth)
        if camera.presets:
            return nearest(camera.preset_poses, wanted)
        return Angles(
            None if azimuth is None else camera.nearest_allowed(azimuth),
            None if tilt is None or camera.tilt_min is None else clamp(tilt, *camera.tilt_span),
            None if fov is None or camera.fov_min is None else clamp(fov, *camera.fov_span),
        )


def _alike(one: float | None, other: float | None) -> bool:
    if one is None or other is None:
        return one == other
    return math.isclose(one, other, rel_tol=_ERROR_SHARE, abs_tol=_ERROR_STEP)
