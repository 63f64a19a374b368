"""All that the gateway knows of one node."""

import dataclasses
import math

from edgecov.gateway.aim import Aim
from edgecov.gateway.placement import Placement, Sighting
from edgecov.gateway.records import NodeRecord
from edgecov.gateway.timing import Allowance, Timing
from edgecov.protocol.api import NodeState
from edgecov.protocol.codec import Encoding
from edgecov.protocol.limits import DEFAULT_INTERVAL
from edgecov.site.model import Camera

REPORT_BURST = 30
REPORTS_PER_SECOND = 10


def camera_at(node_id: str, sighting: Sighting, azimuth: float | None) -> Camera:
    optics = sighting.optics
    return Camera(
        node_id,
        *sighting.plane,
        optics.range,
        optics.fov,
        azimuth=azimuth if optics.fixed else None,
        fixed=optics.fixed,
        pan_min=optics.pan_min,
        pan_max=optics.pan_max,
    )


class Node:
    __slots__ = (
        "_posed", "aim", "allowance", "camera", "encoding", "heard_at", "id", "interval", "lost_at",
        "offline_at", "placement", "planned", "probes", "restored", "returns", "steady_at",
    )  # fmt: skip

    def __init__(
        self, node_id: str, sighting: Sighting, azimuth: float | None, timing: Timing, now: float
    ) -> None:
        self.id = node_id
        self.placement = Placement(sighting)
        self.camera = camera_at(node_id, sighting, azimuth)
        self.aim = Aim(timing, fixed=sighting.optics.fixed, held=azimuth)
        self.allowance = Allowance(REPORT_BURST, REPORTS_PER_SECOND)
        self.encoding = Encoding.JSON
        self.interval = DEFAULT_INTERVAL
        self.heard_at = now
        self.offline_at: float | None = None
        self.lost_at: float | None = None
        self.probes = 0
        self.returns: tuple[float, ...] = ()  # the last few times that it came back
        self.steady_at = math.inf  # while it flaps: when its neighbours may next be planned for it
        self.planned = False  # it is in the latest plan
        self.restored = False  # from the store, and not heard since
        self._posed: tuple[Camera, float | None, bool, Camera] | None = None

    @classmethod
    def restore(
        cls, node_id: str, record: NodeRecord, sighting: Sighting, timing: Timing, now: float
    ) -> "Node":
        node = cls(node_id, sighting, record.held, timing, now)
        node.encoding, node.interval, node.restored = record.encoding, record.interval, True
        node.lost_at = now if record.lost else None
        aim = node.aim
        aim.target, aim.seq, aim.stuck = record.target, record.seq, record.stuck
        aim.finished = record.finished
        aim.confirmed = record.finished and not record.stuck
        if aim.target is not None and not aim.confirmed:  # its answer to the roll call may settle it
            aim.send_from(now + (timing.first_stuck_retry if aim.stuck else timing.roll_call + 1))
        return node

    def refit(self, sighting: Sighting, azimuth: float | None) -> None:
        self.camera = camera_at(self.id, sighting, azimuth)
        aim = self.aim
        if aim.fixed != sighting.optics.fixed:
            aim.fixed, aim.held = sighting.optics.fixed, azimuth
            aim.clear()

    def record(self) -> NodeRecord:
        sighting, aim = self.placement.sighting, self.aim
        return NodeRecord(
            position=sighting.world,
            optics=sighting.optics,
            interval=self.interval,
            encoding=self.encoding,
            held=aim.held,
            target=aim.target,
            seq=aim.seq,
            finished=aim.finished,
            stuck=aim.stuck,
            lost=self.lost_at is not None,
        )

    @property
    def state(self) -> NodeState:
        aim = self.aim
        if self.lost_at is not None:
            return "lost"
        if aim.target is None:
            return "waiting"
        return "stuck" if aim.stuck else "confirmed" if aim.confirmed else "turning"

    def for_planning(self, *, pinned: bool) -> Camera:
        """The camera where a plan starts from. Cached, because building thousands would hold up the loop."""
        azimuth = self.aim.expected
        fixed = azimuth is not None and (pinned or self.aim.stuck or self.aim.fixed)
        posed = self._posed
        if posed is None or posed[0] is not self.camera or posed[1] != azimuth or posed[2] != fixed:
            start = azimuth if fixed or azimuth is None else self.camera.nearest_allowed(azimuth)
            camera = dataclasses.replace(self.camera, azimuth=start, fixed=fixed)
            posed = self._posed = (self.camera, azimuth, fixed, camera)
        return posed[3]
