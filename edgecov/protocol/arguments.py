"""The arguments of requests. Geometry is GeoJSON in the site's own coordinates."""

from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from edgecov.camera.limits import MAX_COORDINATE, MAX_HEIGHT, MAX_RANGE
from edgecov.camera.stated import WHOLE, declared
from edgecov.protocol.messages import PresetName, Tilt, Zoom
from edgecov.protocol.published import NodeState

MAX_BUDGET = 60.0
MAX_EXPIRY = 366 * 86_400.0
MAX_PLACED = 100
MAX_PAGE = 10_000
MAX_ID_LENGTH = 128

RequestId = (
    Annotated[str, Field(max_length=MAX_ID_LENGTH)] | Annotated[int, Field(ge=-(2**63), le=2**63), WHOLE]
)


class Arguments(BaseModel):
    """A request's fields, beside its `id`. Unknown fields are ignored."""

    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False)


class Request(Arguments):
    """What every request may carry."""

    id: RequestId | None = Field(
        default=None, description="Echoed in the response. Send it again to retry safely."
    )

    @field_validator("id", mode="wrap")
    @classmethod
    def _explain_id(cls, value: object, check: ValidatorFunctionWrapHandler) -> object:
        """A union's own error speaks only of its first member."""
        try:
            return check(value)
        except ValueError:
            raise ValueError(
                f"should be text of up to {MAX_ID_LENGTH} characters, or a 64-bit integer"
            ) from None


_Budget = Annotated[
    float | None, Field(gt=0, le=MAX_BUDGET, description="Seconds to solve for; the gateway's by default.")
]
_Fresh = Annotated[bool, Field(description="Find the best plan, however many cameras must turn.")]
_Name = Annotated[str, Field(min_length=1, max_length=128)]
_Azimuth = Annotated[float, Field(ge=-360, le=720)]
_Metres = Annotated[float, Field(ge=-MAX_COORDINATE, le=MAX_COORDINATE)]
_Height = Annotated[float, Field(ge=0, le=MAX_HEIGHT)]


class PageArguments(Arguments):
    offset: Annotated[int, Field(ge=0, description="Targets to skip, in order of node id."), WHOLE] = 0
    limit: Annotated[int, Field(ge=1, le=MAX_PAGE, description="The most targets to return."), WHOLE] = 5000


class NodesArguments(Arguments):
    state: NodeState | None = Field(default=None, description="Only the nodes in this state.")
    offset: Annotated[int, Field(ge=0, description="Nodes to skip, in order of id."), WHOLE] = 0
    limit: Annotated[int, Field(ge=1, le=MAX_PAGE, description="The most nodes to return."), WHOLE] = 200


class NodeArguments(Arguments):
    node: _Name = Field(description="The node's id.")


class ForgetArguments(NodeArguments):
    """A node to forget, or to put back."""

    undo: bool = Field(default=False, description="Put back one of the last 20 forgotten, with its pin.")


class PoseArguments(Arguments):
    """Each is within the node's limits. One that is left out stays as it is."""

    azimuth: _Azimuth | None = Field(default=None, description="Degrees clockwise from north.")
    tilt: Tilt | None = Field(default=None, description="Degrees above the horizon.")
    fov: Zoom | None = Field(default=None, description="The full width of the view to zoom to, in degrees.")
    preset: PresetName | None = Field(
        default=None, description="In place of the angles, for a node with presets."
    )

    @model_validator(mode="after")
    def _check_given(self) -> Self:
        if self.azimuth is None and self.tilt is None and self.fov is None and self.preset is None:
            raise ValueError("azimuth: is missing")
        return self


class PinArguments(PoseArguments, NodeArguments):
    pass


class ReplanArguments(Arguments):
    budget: _Budget = None
    fresh: _Fresh = False


class PauseArguments(Arguments):
    paused: bool = Field(default=True, description="False resumes, for a switch that has only one topic.")


class NameArguments(Arguments):
    name: _Name = Field(description="The name that it was added under.")


class FeatureArguments(Arguments):
    geometry: dict[str, Any] = Field(description="A GeoJSON geometry in the site's coordinates.")
    name: _Name | None = Field(default=None, description="Made up if left out. A name in use is replaced.")
    expires_in: float | None = Field(
        default=None, gt=0, le=MAX_EXPIRY, description="Seconds until it is removed; never by default."
    )


class ObstacleArguments(FeatureArguments):
    height: _Height | None = Field(
        default=None, description="On terrain, metres above the ground; by default it blocks at any height."
    )


class RegionArguments(FeatureArguments):
    weight: float = Field(default=1.0, ge=0, description="How much its ground counts.")
    views: Annotated[
        int, Field(ge=1, description="Cameras that must see a point for it to count."), WHOLE
    ] = 1
    when: str | None = Field(default=None, max_length=200, description="Hours, such as `08:00-18:00`.")
    target_height: _Height | None = Field(
        default=None,
        description="On terrain, metres above the ground that must be seen; by default the site's.",
    )


class LookArguments(Arguments):
    lat: float | None = Field(default=None, ge=-90, le=90, description="The place, on a WGS84 site.")
    lon: float | None = Field(default=None, ge=-180, le=180, description="The place, on a WGS84 site.")
    x: _Metres | None = Field(default=None, description="The place, on a local site.")
    y: _Metres | None = Field(default=None, description="The place, on a local site.")
    cameras: Annotated[int, Field(ge=1, le=100, description="The most cameras to aim at it."), WHOLE] = 2
    expires_in: float = Field(default=60.0, gt=0, le=MAX_EXPIRY, description="Seconds until they return.")
    radius: float = Field(
        default=0.0, ge=0, le=MAX_RANGE, description="Metres around it to keep in the picture."
    )
    target_height: _Height | None = Field(
        default=None,
        description="On terrain, metres above the ground that must be seen; by default its region's.",
    )
    name: _Name | None = Field(default=None, description="Made up if left out. A name in use is replaced.")


def _kind_of_pin(pin: object) -> str:
    return "pose" if isinstance(pin, dict | PoseArguments) else "azimuth"


_Pin = Annotated[
    Annotated[_Azimuth, Tag("azimuth")] | Annotated[PoseArguments, Tag("pose")], Discriminator(_kind_of_pin)
]


class WhatIfArguments(ReplanArguments):
    without: list[_Name] = Field(default=[], description="Nodes to leave out.")
    pins: dict[_Name, _Pin] = Field(default={}, description="Azimuths or poses to hold, by node id.")
    regions: list[RegionArguments] = Field(default=[], max_length=100, description="Regions to add.")
    obstacles: list[ObstacleArguments] = Field(default=[], max_length=100, description="Obstacles to add.")
    at: str | None = Field(default=None, max_length=20, description="The site's time of day, as `22:30`.")


class PlaceArguments(Arguments):
    add: Annotated[int, Field(ge=1, le=MAX_PLACED, description="How many cameras to add."), WHOLE] = 5
    type: _Name | None = Field(
        default=None, description="A configured type; by default the most common camera."
    )
    range: float | None = declared("range", None)
    fov: float | None = declared("fov", None)
    height: _Height | None = Field(default=None, description="Their height above the ground, in metres.")
    on_walls: bool = Field(default=False, description="They may stand on the walls of buildings.")
    candidates: list[dict[str, Any]] | None = Field(
        default=None,
        max_length=5000,
        description="GeoJSON geometries: a point takes one camera, and a line or polygon any number. "
        "By default, anywhere in the regions.",
    )
    reaim: bool = Field(default=False, description="The live cameras may turn too.")
    budget: _Budget = None

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        if (self.range is None) != (self.fov is None) or (self.type and self.range):
            raise ValueError("give type, or both range and fov, or none of them")
        return self
