"""Where a camera points: a value beside its description."""

from collections.abc import Mapping
from typing import NamedTuple, TypedDict, cast


class Pose(TypedDict):
    """Degrees: clockwise from true north, above the horizon, and the full width of the view."""

    azimuth: float
    tilt: float
    fov: float


class Angles(NamedTuple):
    """A pose, of which any part may be unknown or not asked for. A target always has an azimuth."""

    azimuth: float | None = None
    tilt: float | None = None
    fov: float | None = None

    def over(self, other: "Angles | None") -> "Angles":
        """With the gaps filled from `other`."""
        if other is None or (self.azimuth is not None and other.tilt is None and other.fov is None):
            return self
        return Angles(*(theirs if ours is None else ours for ours, theirs in zip(self, other, strict=True)))

    def __format__(self, form: str) -> str:
        named = zip(("", "tilt ", "fov "), self, strict=True)
        return ", ".join(f"{name}{angle:{form}}°" for name, angle in named if angle is not None)


Stops = tuple[Angles, ...]  # a camera's part of a plan; one that holds still has one
StopsById = Mapping[str, Stops]
Aims = Mapping[str, float | Pose | Stops | None]  # the public form is an azimuth, or a whole pose


def as_stops(aim: float | Pose | Stops | None) -> Stops:
    if isinstance(aim, dict):
        return (Angles(aim["azimuth"], aim.get("tilt"), aim.get("fov")),)
    return aim if isinstance(aim, tuple) else (Angles(aim),)


def first_azimuths(stops: StopsById) -> dict[str, float]:
    """The public `targets`."""
    return {name: cast(float, each[0].azimuth) for name, each in stops.items()}


def as_pose(angles: Angles) -> Pose:
    return cast(Pose, angles._asdict())


def first_poses(stops: StopsById) -> dict[str, Pose]:
    """The public `poses`."""
    return {name: as_pose(each[0]) for name, each in stops.items()}
