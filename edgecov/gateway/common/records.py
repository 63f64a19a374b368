"""What outlives a gateway's process: the rows of its store, and what it hands to a standby."""

from dataclasses import dataclass, field
from typing import Annotated, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, PositiveInt

from edgecov.camera.limits import MAX_RANGE
from edgecov.protocol import api
from edgecov.protocol.codec import Encoding
from edgecov.protocol.messages import Tilt, Zoom

Point = tuple[float, float]


class Errors(NamedTuple):
    position_error: float | None = None
    azimuth_error: float | None = None


_Metres = Annotated[float, Field(ge=0, le=MAX_RANGE)]
_Degrees = Annotated[float, Field(ge=0, le=180)]


class FixSummary(NamedTuple):
    """As `Fixes` names them."""

    number: PositiveInt = 1
    scatter: _Metres = 0.0
    noise: _Metres = 0.0
    seconds: float = 0.0


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class NodeRecord(_Record):
    """The fields with defaults are missing from a store that an earlier release wrote."""

    position: Point  # in the site's own coordinates
    optics: tuple[float, float, bool, float | None, float | None]  # range, fov, fixed and pan limits
    interval: float
    encoding: Encoding
    held: float | None
    target: float | None
    seq: int
    finished: bool
    stuck: bool
    lost: bool
    more_optics: dict[
        Literal["height", "vfov", "tilt", "tilt_min", "tilt_max", "fov_min", "fov_max"], float
    ] = {}
    held_tilt_fov: tuple[Tilt | None, Zoom | None] = (None, None)
    target_tilt_fov: tuple[Tilt | None, Zoom | None] = (None, None)
    errors: tuple[_Metres | None, _Degrees | None] = (None, None)
    fixes: FixSummary = FixSummary()  # of those behind `position`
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
