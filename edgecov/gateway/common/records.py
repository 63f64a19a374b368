"""What outlives a gateway's process: the rows of its store, and what it hands to a standby."""

from dataclasses import dataclass, field
from typing import Annotated, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, PositiveInt

from edgecov.camera.limits import MAX_RANGE
from edgecov.camera.stated import StatedFields, declared
from edgecov.protocol import api
from edgecov.protocol.codec import Encoding
from edgecov.protocol.messages import Report, Tilt, Zoom

Point = tuple[float, float]


_Metres = Annotated[float, Field(ge=0, le=MAX_RANGE)]
_Pose = tuple[float | None, Tilt | None, Zoom | None]
_Target = tuple[float, Tilt | None, Zoom | None]


class FixSummary(NamedTuple):
    """As `Fixes` names them."""

    number: PositiveInt = 1
    scatter: _Metres = 0.0
    noise: _Metres = 0.0
    seconds: float = 0.0


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class _CameraRecord(StatedFields, _Record):
    range: float = declared("range")
    fov: float = declared("fov")


class NodeRecord(_Record):
    """`camera` is what `report` resolved to. It stands if today's map and types no longer resolve that."""

    position: Point  # in the site's own coordinates
    fixes: FixSummary = FixSummary()  # of those behind `position`
    camera: _CameraRecord
    report: Report | None = None
    interval: float
    encoding: Encoding
    held: _Pose
    planned: list[_Target]
    target: _Target | None = None
    seq: int
    finished: bool
    stuck: bool
    lost: bool
    asleep: bool = False


class SiteRecord(_Record):
    frame_known: bool = False
    origin: Point | None = None
    plan: api.PlanSummary | None = None
    planned_for: str | None = None  # the map's fingerprint; None while a change waits for its plan


class EditsRecord(_Record):
    """The features' `expires_in` count from `saved_at`, in Unix seconds."""

    edits: api.Edits = api.Edits()
    saved_at: float = 0.0
    applied: list[tuple[str, api.Response]] = []  # verb and answer, oldest first


@dataclass(slots=True)
class Records:
    """All of the state if `whole`, else what changed. None is "unchanged", or for a node "forgotten"."""

    nodes: dict[str, NodeRecord | None] = field(default_factory=dict)
    site: SiteRecord | None = None
    edits: EditsRecord | None = None
    whole: bool = False
