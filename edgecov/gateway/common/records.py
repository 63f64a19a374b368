"""What outlives a gateway's process: the rows of its store, and what it hands to a standby."""

from dataclasses import dataclass, field
from typing import Annotated, NamedTuple, TypeVar

from pydantic import BaseModel, ConfigDict, Field, PositiveInt

from edgecov.camera.limits import MAX_POSITION_ERROR
from edgecov.camera.stated import StatedFields, declared
from edgecov.protocol import api
from edgecov.protocol.codec import Encoding
from edgecov.protocol.messages import Report, Tilt, Zoom

CLOCK_JUMP = 30.0  # seconds by which stored expiries may be wrong before they are written again

Point = tuple[float, float]


_Timed = TypeVar("_Timed", api.FeatureInfo, api.LookInfo)
_Metres = Annotated[float, Field(ge=0, le=MAX_POSITION_ERROR)]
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
    tour: list[_Target] | None = None  # all the stops of a target that has several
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


class Edit(NamedTuple):
    """One change, in a history of the latest."""

    number: int  # one more than that of the edit before
    id: str
    what: str  # as an event would name it


class EditsRecord(_Record):
    """Each `expires_in` counts from `saved_at`, in Unix seconds. Lists are oldest first.

    Looks have a history of their own, or a busy night of alarms would outvote an operator.
    """

    edits: api.Edits = api.Edits()
    saved_at: float = 0.0
    applied: list[tuple[str, api.Response]] = []  # verb and answer
    asked: list[str | None] = []  # a digest of the arguments of each of those
    history: list[Edit] | None = None  # None from a release that kept none
    look_history: list[Edit] = []
    returns: dict[str, _Target] = {}  # the planned pose of each node in a look
    tours: dict[str, list[_Target]] = {}  # the planned tours that a look or a pin interrupts

    def aged(self, seconds: float, wall: float) -> "EditsRecord":
        """That much later. A clock that was set back gives nothing more time than it had."""

        def older(each: _Timed) -> _Timed:
            left = each.expires_in and max(0.0, each.expires_in - max(0.0, seconds))
            return each.model_copy(update={"expires_in": left})

        timed = {
            "features": list(map(older, self.edits.features)),
            "looks": list(map(older, self.edits.looks)),
        }
        return self.model_copy(update={"edits": self.edits.model_copy(update=timed), "saved_at": wall})


@dataclass(slots=True)
class Records:
    """All of the state if `whole`, else what changed. None is "unchanged", or for a node "forgotten"."""

    nodes: dict[str, NodeRecord | None] = field(default_factory=dict)
    site: SiteRecord | None = None
    edits: EditsRecord | None = None
    whole: bool = False

    @property
    def stand_alone(self) -> bool:
        """They can be stored though earlier ones were not, as a standby's edits can."""
        return self.whole or (self.edits is not None and self.site is None)
