"""What a gateway tells other systems, and what they may ask of it.

`OPERATIONS` is the one list of verbs: the MQTT requests, HTTP routes, commands and AsyncAPI document
all follow it. Geometry is GeoJSON in the site's own coordinates (lon, lat; or local metres).
"""

from dataclasses import dataclass
from typing import Any, Literal

from pydantic import BaseModel, Field

from edgecov.camera.stated import StatedFields, declared
from edgecov.protocol.arguments import (
    MAX_BUDGET,
    MAX_EXPIRY,
    MAX_ID_LENGTH,
    MAX_PAGE,
    MAX_PLACED,
    Arguments,
    FeatureArguments,
    ForgetArguments,
    LookArguments,
    NameArguments,
    NodeArguments,
    NodesArguments,
    ObstacleArguments,
    PageArguments,
    PauseArguments,
    PinArguments,
    PlaceArguments,
    PoseArguments,
    RegionArguments,
    ReplanArguments,
    Request,
    RequestId,
    WhatIfArguments,
)
from edgecov.protocol.messages import Tilt, Zoom
from edgecov.protocol.published import (
    EditedEvent,
    Event,
    NodeEvent,
    NodeEventKind,
    NodeState,
    NoticeEvent,
    PlanFigures,
    PlanMessage,
    PlannedEvent,
    PlanSummary,
    PoseInfo,
    Poses,
    Published,
    RejectedEvent,
    Status,
    StopInfo,
    Toured,
    TourFigures,
    if_any,
)

__all__ = [
    "MAX_BUDGET",
    "MAX_EXPIRY",
    "MAX_ID_LENGTH",
    "MAX_PAGE",
    "MAX_PLACED",
    "MAX_PLAN_BYTES",
    "MAX_REQUEST_BYTES",
    "OPERATIONS",
    "Added",
    "Arguments",
    "EditedEvent",
    "Edits",
    "ErrorCode",
    "Event",
    "FeatureArguments",
    "FeatureInfo",
    "ForgetArguments",
    "Look",
    "LookArguments",
    "LookCamera",
    "LookInfo",
    "NameArguments",
    "Named",
    "NodeArguments",
    "NodeEvent",
    "NodeEventKind",
    "NodeInfo",
    "NodePage",
    "NodeState",
    "NodesArguments",
    "NoticeEvent",
    "ObstacleArguments",
    "Operation",
    "PageArguments",
    "PauseArguments",
    "Paused",
    "PinArguments",
    "PlaceArguments",
    "PlaceResult",
    "PlanMessage",
    "PlanPage",
    "PlanSummary",
    "PlannedEvent",
    "PoseArguments",
    "PoseInfo",
    "Queued",
    "RegionArguments",
    "RejectedEvent",
    "ReplanArguments",
    "Request",
    "RequestId",
    "Response",
    "Status",
    "StopInfo",
    "Suggestion",
    "WhatIfArguments",
    "WhatIfResult",
]  # fmt: skip

MAX_REQUEST_BYTES = 256_000
MAX_PLAN_BYTES = 1_000_000

ErrorCode = Literal["bad-request", "not-found", "unavailable"]


class Response(Published):
    """The answer to a request."""

    id: RequestId | None = Field(default=None, description="The request's id.")
    ok: bool = Field(description="Whether it was carried out.")
    data: dict[str, Any] | None = Field(default=None, description="The verb's result, when `ok`.")
    error: str | None = Field(default=None, description="The reason, when not `ok`.")
    code: ErrorCode | None = Field(default=None, description="The kind of failure, when not `ok`.")
    ignored: list[str] | None = Field(
        default=None, description="The first few fields that the verb does not take, if it was given any."
    )


class PlanPage(Toured, PlanSummary):
    """Part of the latest plan. Start again if `version` changes between pages."""

    targets: dict[str, float] = Field(description="Azimuth by node id.")
    poses: Poses = None
    next_offset: int | None = Field(description="The next page's `offset`; null on the last page.")


class _Located(Published):
    lat: float | None = Field(default=None, description="Its position, on a WGS84 site.")
    lon: float | None = Field(default=None, description="Its position, on a WGS84 site.")
    x: float | None = Field(default=None, description="Its position, on a local site.")
    y: float | None = Field(default=None, description="Its position, on a local site.")


class NodeInfo(StatedFields, _Located):
    """All that the gateway knows of a node, at the pose that it holds. Errors are as stated, or estimated."""

    node: str = Field(description="Its id.")
    state: NodeState = Field(description="`waiting`: it has no target yet.")
    range: float = declared("range")
    fov: float = declared("fov")
    fixed: bool = declared("fixed")
    azimuth: float | None = Field(description="The azimuth that it holds, by its reports.")
    target: float | None = Field(description="The azimuth that it should hold.")
    seq: int = Field(description="The sequence number of that target.")
    pin: float | None = Field(description="The azimuth that it is pinned to.")
    interval: float = Field(description="Seconds between its reports.")
    silent_for: float = Field(description="Seconds since its last report, or since the gateway started.")
    target_tilt: float | None = Field(default=None, description="The tilt that it should hold.")
    target_fov: float | None = Field(default=None, description="The view that it should zoom to.")
    asleep: bool = Field(default=False, description="It seems to listen only just after it reports.")
    wandering: bool = Field(default=False, description="It keeps moving, and is left out of the plan.")
    left_out: str | None = Field(default=None, description="Why it cannot be planned, if it cannot.")
    restored: bool = if_any(
        "It is known from the store, and has not reported since the start.", default=False
    )
    target_preset: str | None = if_any("The preset that it should hold, if its target is one.")
    tour: list[StopInfo] | None = if_any("The stops of its target, if that is a tour.")


class NodePage(Published):
    """Some of the nodes, in order of id."""

    nodes: list[NodeInfo] = Field(description="Each as `get-node` gives it.")
    total: int = Field(description="The number of nodes on all pages.")
    next_offset: int | None = Field(description="The next page's `offset`; null on the last page.")


class FeatureInfo(Published):
    """A region or obstacle that a request added."""

    name: str = Field(description="The name to remove it by.")
    role: Literal["region", "obstacle"] = Field(description="Whether it is a region or an obstacle.")
    geometry: dict[str, Any] = Field(description="A GeoJSON geometry in the site's coordinates.")
    weight: float | None = Field(default=None, description="A region's weight.")
    views: int | None = Field(default=None, description="A region's number of views.")
    when: str | None = Field(default=None, description="A region's hours.")
    target_height: float | None = Field(default=None, description="A region's height to be seen.")
    height: float | None = Field(default=None, description="An obstacle's height.")
    expires_in: float | None = Field(default=None, description="Seconds until it is removed.")
    frame: Literal["local", "wgs84"] | None = Field(
        default=None, description="The site's coordinates when it was added. In others, it is not used."
    )


class LookCamera(PoseInfo):
    """A camera that is aimed at a place."""

    node: str = Field(description="Its id.")
    distance: float = Field(description="Horizontal metres to the place.")


class Look(Published):
    """The cameras that look at a place."""

    name: str = Field(description="The name to remove it by.")
    cameras: list[LookCamera] = Field(description="Best first. Fewer than were asked for, if no more see it.")


class LookInfo(Look, _Located):
    """A look that has not ended."""

    radius: float = Field(description="Metres around the place that the cameras zoom out for.")
    target_height: float = Field(description="On terrain, the metres above the ground that they see.")
    expires_in: float = Field(description="Seconds until they return to the plan.")


class Edits(Published):
    """Everything that requests have changed."""

    features: list[FeatureInfo] = Field(default=[], description="Added regions and obstacles.")
    pins: dict[str, float] = Field(default={}, description="Pinned azimuths by node id.")
    pinned_tilts: dict[str, Tilt] = if_any("Pinned tilts by node id, if any.", {})
    pinned_fovs: dict[str, Zoom] = if_any("Pinned views by node id, if any.", {})
    paused: bool = Field(default=False, description="Turning is paused.")
    looks: list[LookInfo] = Field(default=[], description="Looks that have not ended.")


class Named(Published):
    """What was changed."""

    name: str = Field(description="The name of the region, obstacle or look, or the node's id.")


class Added(Named):
    """A region or obstacle that was added."""

    warnings: list[str] = if_any("What may be wrong with it. Left out if nothing is.", [])


class Paused(Published):
    """The state of turning."""

    paused: bool = Field(description="Turning is paused.")


class Queued(Published):
    """A plan is on its way, on the `plan` topic. While paused it waits for `resume`."""

    after_version: int = Field(description="The new plan's version will be greater than this.")
    budget: float = Field(description="Seconds that it will be solved for.")


class WhatIfResult(Toured, PlanFigures):
    """A plan that was not sent. Its `initial_coverage` is under the same changes, if nothing turned."""

    targets: dict[str, float] | None = Field(
        description="Azimuth by node id; null past 1 MB or the broker's packet limit."
    )
    poses: Poses = None


class Suggestion(PoseInfo, _Located):
    """A camera that might be added."""

    id: str = Field(description="A name that no live camera has.")
    range: float = Field(description="Depth of its view in metres, at that `fov`.")
    vfov: float | None = Field(description="Full height of its view in degrees, at that `fov`.")
    height: float = Field(description="Metres above the ground.")
    coverage: float = Field(description="The coverage with this camera and those listed before it.")
    gain: float = Field(description="The coverage that this camera adds.")
    tour: list[StopInfo] | None = if_any("Its stops, if it has several.")


class PlaceResult(TourFigures):
    """Cameras that were not added."""

    initial_coverage: float = Field(description="The coverage of the live cameras alone.")
    coverage: float = Field(description="The coverage with all the added cameras.")
    seconds: float = Field(description="Time taken to choose them.")
    added: list[Suggestion] = Field(description="The most useful first.")
    warnings: list[str] = Field(description="What may make the choice poor.")


@dataclass(frozen=True, slots=True)
class Operation:
    """One verb. `changes` is false for those that only read."""

    summary: str
    arguments: type[Arguments]
    data: type[BaseModel]
    changes: bool = True


OPERATIONS: dict[str, Operation] = {
    "get-plan": Operation("Read a page of the latest plan.", PageArguments, PlanPage, changes=False),
    "get-node": Operation("Read the state of one node.", NodeArguments, NodeInfo, changes=False),
    "get-nodes": Operation("Read a page of the nodes.", NodesArguments, NodePage, changes=False),
    "get-edits": Operation(
        "List the added regions and obstacles, pins and looks.", Arguments, Edits, changes=False
    ),
    "what-if": Operation(
        "Show what a change would do, without making it.", WhatIfArguments, WhatIfResult, changes=False
    ),
    "place": Operation("Suggest where to add cameras.", PlaceArguments, PlaceResult, changes=False),
    "replan": Operation("Plan the whole site again.", ReplanArguments, Queued),
    "add-region": Operation("Add ground to watch.", RegionArguments, Added),
    "remove-region": Operation("Remove a region that was added.", NameArguments, Named),
    "add-obstacle": Operation("Add something that blocks sight.", ObstacleArguments, Added),
    "remove-obstacle": Operation("Remove an obstacle that was added.", NameArguments, Named),
    "pin": Operation("Hold a camera in a pose; the others plan around it.", PinArguments, Named),
    "release": Operation("Let a pinned camera be planned again.", NodeArguments, Named),
    "look": Operation("Aim the best cameras at a place, for a while.", LookArguments, Look),
    "remove-look": Operation("End a look early.", NameArguments, Named),
    "forget": Operation("Drop all that is known of a node, until it reports again.", ForgetArguments, Named),
    "pause": Operation("Stop sending targets.", PauseArguments, Paused),
    "resume": Operation("Send targets again, and plan for what changed meanwhile.", Arguments, Paused),
}
