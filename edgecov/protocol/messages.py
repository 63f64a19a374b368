"""The messages between a node and its gateway."""

from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from edgecov.angles import MAX_ANGLE, wrap_azimuth
from edgecov.camera.description import SPANS
from edgecov.camera.limits import MAX_COORDINATE, MAX_PRESET_NAME, MAX_STOPS, MAX_ZOOM_FOV, MIN_FOV
from edgecov.camera.stated import WHOLE, StatedFields, declared
from edgecov.protocol import limits


def _interval_or_default(value: object) -> object:
    return limits.DEFAULT_INTERVAL if value is None else value


Azimuth = Annotated[float, Field(ge=-MAX_ANGLE, le=MAX_ANGLE), AfterValidator(wrap_azimuth)]
Tilt = Annotated[float, Field(ge=SPANS["tilt"][0], le=SPANS["tilt"][1])]
Zoom = Annotated[float, Field(ge=MIN_FOV, le=MAX_ZOOM_FOV)]
Coordinate = Annotated[float, Field(ge=-MAX_COORDINATE, le=MAX_COORDINATE)]
Seconds = Annotated[float, Field(ge=0, le=limits.MAX_INTERVAL)]
Seq = Annotated[int, Field(ge=0, le=limits.MAX_SEQ), WHOLE]


class Message(BaseModel):
    """Unknown fields are ignored; a known one must have its own type, and be finite."""

    model_config = ConfigDict(strict=True, frozen=True, extra="ignore", allow_inf_nan=False)


class _ReportHead(Message):
    """The fields that go first on the air."""

    lat: float | None = Field(default=None, ge=-90, le=90, description="WGS84 latitude, with `lon`.")
    lon: float | None = Field(default=None, ge=-180, le=180, description="WGS84 longitude, with `lat`.")
    x: Coordinate | None = Field(default=None, description="Metres east in a local frame, with `y`.")
    y: Coordinate | None = Field(default=None, description="Metres north in a local frame, with `x`.")
    range: float | None = declared("range", None)
    fov: float | None = declared("fov", None)
    type: str | None = Field(
        default=None, max_length=limits.MAX_NAME_LENGTH, description="A camera type that the gateway knows."
    )
    azimuth: Azimuth | None = Field(
        default=None, description="Where it points now, clockwise from true north."
    )
    seq: Seq | None = Field(default=None, description="The `seq` of the last target finished.")

    @model_validator(mode="after")
    def _check_position(self) -> Self:
        if (self.lat is None) != (self.lon is None):
            raise ValueError("give both lat and lon, or neither")
        if (self.x is None) != (self.y is None):
            raise ValueError("give both x and y, or neither")
        return self


class Report(StatedFields, _ReportHead):
    """A node's whole state, at the pose that it holds. The map and the types supply what it leaves out."""

    interval: Annotated[Seconds, BeforeValidator(_interval_or_default)] = Field(
        default=limits.DEFAULT_INTERVAL,
        description="Seconds between reports; 0: silence never marks it as lost.",
    )

    if TYPE_CHECKING:  # a type checker cannot see the fields of `StatedFields`

        def __init__(self, **fields: Any) -> None: ...


PresetName = Annotated[str, Field(min_length=1, max_length=MAX_PRESET_NAME)]
_Azimuth = Annotated[Azimuth, Field(description="Degrees clockwise from true north.")]
_Tilt = Annotated[
    Tilt | None, Field(description="Degrees above the horizon; only for a node with limits for it.")
]
_Fov = Annotated[Zoom | None, Field(description="The view to zoom to; only for a node with limits for it.")]
_Preset = Annotated[
    PresetName | None, Field(description="The name of this pose, if it is one of the node's presets.")
]


class TargetStop(Message):
    """One stop of a tour."""

    azimuth: _Azimuth
    tilt: _Tilt = None
    fov: _Fov = None
    preset: _Preset = None


class Target(Message):
    """Where a node is to point. If it has `stops`, its own pose is the first of them."""

    azimuth: _Azimuth
    seq: Seq = Field(description="Names this target; the node reports it once the turn is finished.")
    tilt: _Tilt = None
    fov: _Fov = None
    preset: _Preset = None
    dwell: float | None = declared("dwell", None)
    stops: list[TargetStop] | None = Field(
        default=None,
        max_length=MAX_STOPS,
        description="To visit in order, again and again; only for a node that reports `max_stops`.",
    )


class Rollcall(Message):
    """Asks every node to report again."""

    within: Seconds = Field(description="Each node picks a random moment within this many seconds.")
