"""What a target asks of a head: one stop, or a round of them."""

from typing import NamedTuple

from edgecov.angles import angle_between
from edgecov.camera.description import fields_of
from edgecov.errors import MessageError
from edgecov.node.axes import Axis, whole_presets
from edgecov.protocol.messages import Report, Target, TargetStop

_ROUNDING = 0.5  # a target this little past a limit means the limit


class Arrival(NamedTuple):
    """The head has stopped at `stop`, counted from 0, of so many `stops`. The angles are as it reads them."""

    node: str
    stop: int
    stops: int
    azimuth: float | None
    tilt: float | None
    fov: float | None
    preset: str | None


class Stop(NamedTuple):
    angles: dict[str, float]  # by the field of each motor that has one to take
    preset: str | None


def route_of(target: Target, camera: Report, axes: list[Axis]) -> list[Stop]:
    """Raises MessageError for one that the camera may not follow."""
    tours = camera.max_stops and target.stops and not camera.fixed
    stops: list[Target | TargetStop] = [*target.stops] if tours and target.stops else [target]
    if len(stops) > (camera.max_stops or 1):
        raise MessageError(f"refused {len(stops)} stops, since max_stops is {camera.max_stops}")
    own = {each.name: each for each in whole_presets(fields_of(camera))}
    route = []
    for stop in stops:
        angles: dict[str, float] = {}
        for axis in axes:
            angle = getattr(stop, axis.field)
            if angle is None and stop.preset in own:
                angle = getattr(own[stop.preset], axis.field)
            if angle is not None:
                angles[axis.field] = angle if camera.fixed else _within_limits(axis, angle, camera)
        route.append(Stop(angles, stop.preset))
    return route


def _within_limits(axis: Axis, angle: float, camera: Report) -> float:
    allowed = axis.nearest_allowed(angle, camera)
    if angle_between(allowed, angle) > _ROUNDING:
        kind = "pan" if axis.field == "azimuth" else axis.field
        raise MessageError(f"refused {axis.field} {angle:g}, which is outside the {kind} limits")
    return allowed
