"""What a gateway tells other systems unasked: its status, its plan and events."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

NodeState = Literal["waiting", "turning", "confirmed", "stuck", "lost"]
NodeEventKind = Literal["joined", "lost", "moved", "stuck", "recovered", "flapping", "duplicate", "forgotten"]


class Published(BaseModel):
    model_config = ConfigDict(frozen=True)


def if_any(description: str, default: Any = None) -> Any:
    """A field that is left out of the JSON while it has its default."""
    return Field(default=default, description=description, exclude_if=lambda value: value == default)


class TourFigures(Published):
    """They are left out where no camera tours. Where any does, `coverage` is of ground seen once a round."""

    momentary_coverage: float | None = if_any("The mean share that is seen at one moment.")
    revisit: float | None = if_any("Seconds in the longest round.")
    moves_per_day: int | None = if_any("The moves a day of the busiest camera.")


Expected = Annotated[
    float | None,
    Field(description="The mean of `coverage` under the errors of position and azimuth; null with none."),
]


class PoseInfo(Published):
    """Where a camera points, in degrees."""

    azimuth: float = Field(description="Clockwise from true north.")
    tilt: float = Field(description="Above the horizon.")
    fov: float = Field(gt=0, description="The full width of its view.")
    preset: str | None = if_any("The name of this pose, if it is a preset.")


class StopInfo(Published):
    """A stop of a tour. It has `tilt` and `fov` on a site with terrain or zoom."""

    azimuth: float = Field(description="Clockwise from true north.")
    tilt: float | None = if_any("Above the horizon.")
    fov: float | None = if_any("The full width of its view.")
    preset: str | None = if_any("The name of this pose, if it is a preset.")


class Toured(Published):
    tours: dict[str, list[StopInfo]] | None = if_any(
        "The stops of each node that has several, in the order visited, wherever `targets` is given."
    )


LooseBound = Annotated[
    bool, Field(description="`upper_bound` ignores overlaps, so the gap to it is no sign of a better plan.")
]
Poses = Annotated[
    dict[str, PoseInfo] | None,
    Field(description="Pose by node id, on a site with terrain or zoom, wherever `targets` is given."),
]


class Status(TourFigures):
    """The state of a site. A gateway that has stopped or died leaves one with `online` false."""

    online: bool = Field(description="Whether a gateway is serving the site.")
    gateway: str = Field(default="", description="Names the gateway's process; new at each start.")
    nodes: int = Field(default=0, description="Live nodes.")
    confirmed: int = Field(default=0, description="Live nodes that hold their target.")
    turning: int = Field(default=0, description="Live nodes that have a target and have not confirmed it.")
    stuck: int = Field(default=0, description="Live nodes that do not reach their target.")
    waiting: int = Field(
        default=0, description="Live nodes that have no target yet, or missed the roll call after an outage."
    )
    lost: int = Field(default=0, description="Lost nodes that are not yet forgotten.")
    coverage: float | None = Field(
        default=0.0, description="Coverage of the poses held now, 0 to 1; null while it cannot be measured."
    )
    expected_coverage: Expected = None
    planned_coverage: float | None = Field(default=None, description="Coverage of the latest plan.")
    upper_bound: float | None = Field(default=None, description="No plan can cover more than this.")
    loose_bound: LooseBound = False
    plan_version: int = Field(default=0, description="The latest plan's version; 0 before the first.")
    planning: bool = Field(default=False, description="A change is waiting for a plan, or being solved.")
    paused: bool = Field(default=False, description="Turning is paused.")
    reason: str | None = Field(default=None, description="Why the cameras hold still, if they must.")
    warnings: list[str] = Field(default=[], description="Current problems, such as a full disk.")
    map_digest: str | None = if_any("Changes with the map that the gateway read at its start, if it has one.")


class PlanFigures(TourFigures):
    coverage: float = Field(description="Coverage once every node holds its target, 0 to 1.")
    expected_coverage: Expected = None
    initial_coverage: float = Field(description="Coverage of the poses that the plan started from.")
    upper_bound: float = Field(description="No plan can cover more than this.")
    loose_bound: LooseBound = True  # for plans that were stored without it
    turned: int = Field(description="Nodes that the plan gives a new pose.")
    seconds: float = Field(description="Time taken to compute it.")


class PlanSummary(PlanFigures):
    """A plan's figures."""

    version: int = Field(description="Rises with each plan.")
    nodes: int = Field(description="Nodes in the plan.")
    algorithm: str = Field(description="The algorithm that made it.")
    cause: str = Field(description="Why it was made, such as `joined`, `lost, schedule` or `quiet`.")
    searched: bool = Field(default=False, description="The search for a better plan is over.")
    time: float = Field(description="When it was made, in Unix seconds by the gateway's clock.")


class PlanMessage(Toured, PlanSummary):
    """The latest plan."""

    targets: dict[str, float] | None = Field(
        default=None,
        description="Azimuth by node id. Left out past 1 MB or the broker's packet limit: "
        "page it with `get-plan`.",
    )
    poses: Poses = None


class _Event(Published):
    time: float = Field(default=0.0, description="Unix seconds by the gateway's clock.")


class NodeEvent(_Event):
    """Something happened to one node."""

    kind: NodeEventKind = Field(
        description="`moved`: its place or view changed. `recovered`: no longer stuck. "
        "`flapping`: it keeps coming and going. `duplicate`: two nodes seem to share the id."
    )
    node: str = Field(description="The node's id.")
    reason: str | None = Field(default=None, description="More about it, in words.")


class RejectedEvent(_Event):
    """A message was dropped."""

    kind: Literal["rejected"] = "rejected"
    node: str | None = Field(default=None, description="The id in its topic, if it came from a node.")
    reason: str = Field(description="What was wrong with it.")


class PlannedEvent(PlanSummary):
    """A new plan was made."""

    kind: Literal["planned"] = "planned"


class EditedEvent(_Event):
    """An operation changed the site, or a region, obstacle or look expired."""

    kind: Literal["edited"] = "edited"
    action: str = Field(description="The request's verb, or `expired`.")
    name: str | None = Field(default=None, description="The region, obstacle, look or node concerned.")


class NoticeEvent(_Event):
    """News of the gateway itself: a takeover, a store set aside, events left out."""

    kind: Literal["notice"] = "notice"
    reason: str = Field(description="The news, in words.")


Event = NodeEvent | RejectedEvent | PlannedEvent | EditedEvent | NoticeEvent
