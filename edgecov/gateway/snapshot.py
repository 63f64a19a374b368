"""An immutable view of a gateway, for readers on other threads. Geometry is in plane metres."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from edgecov.camera.description import Camera
from edgecov.camera.pose import Stops
from edgecov.protocol.api import Event, NodeState, PlanSummary, Status
from edgecov.site.model import Obstacle, Region, Site

Role = Literal["starting", "standby", "active"]
COUNTERS = {
    "reports": "Reports received from nodes.",
    "rejected": "Messages rejected as unusable.",
    "dropped": "Messages dropped because a queue was full.",
    "targets_sent": "Targets sent, repeats included.",
    "turns": "New azimuths given to nodes.",
    "plans": "Plans made.",
    "solve_seconds": "Time spent on making plans.",
    "requests": "Operations asked for.",
    "roll_calls": "Roll calls sent.",
    "connections": "Connections made to the broker.",
    "store_writes": "Writes to the state store.",
    "store_errors": "Writes to the state store that failed.",
}
WARNING_KINDS = (
    *("plan", "measure", "left_out", "edits", "reach", "absent", "reports"),
    *("kernels", "store", "access", "packets", "clock", "certificate"),  # of the machine and the broker
)


class NodeView(NamedTuple):
    """`camera` has the tilt and zoom held, and stays the same object until those or its description change.

    Read `azimuth` here, not from the camera.
    """

    camera: Camera
    state: NodeState
    azimuth: float | None  # held now; the target, for a node that never says; the first stop of a tour
    target: float | None
    pin: float | None


class FeatureView(NamedTuple):
    """A region or obstacle. One that is `removable` was added by a request, and `id` is its name."""

    id: str
    feature: Region | Obstacle
    active: bool
    removable: bool
    expires_in: float | None


class LookView(NamedTuple):
    name: str
    x: float
    y: float
    radius: float
    cameras: tuple[str, ...]  # those that still serve it
    expires_in: float


class LoggedEvent(NamedTuple):
    number: int  # rises by one with each event
    event: Event


class HistoryPoint(NamedTuple):
    time: float  # Unix seconds
    coverage: float
    planned_coverage: float | None
    upper_bound: float | None
    nodes: int


class Health(NamedTuple):
    ok: bool
    reason: str


@dataclass(frozen=True, slots=True)
class Snapshot:
    """The gateway at one moment.

    `site` holds the frame, regions and obstacles, and no cameras. `map_version` changes whenever it does,
    or a region's hours begin or end. Until a map or a report fixes the frame, `frame_known` is false.
    """

    site_name: str
    role: Role
    connected: bool
    time: float
    status: Status
    plan: PlanSummary | None
    site: Site
    frame_known: bool
    map_version: int
    regions: tuple[FeatureView, ...]
    obstacles: tuple[FeatureView, ...]
    nodes: tuple[NodeView, ...]
    events: tuple[LoggedEvent, ...]  # the latest, oldest first
    history: tuple[HistoryPoint, ...]  # oldest first
    counters: Mapping[str, float]  # those of `COUNTERS`, which only rise
    looks: tuple[LookView, ...] = ()
    warnings: Mapping[str, int] = field(default_factory=dict)  # how many stand, by those of `WARNING_KINDS`
    tours: Mapping[str, Stops] = field(default_factory=dict)  # those that are running, by node id
    certificate_expiry: float | None = None  # Unix seconds, of the first that is in use to expire
