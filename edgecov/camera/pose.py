"""Where a camera points: a value beside its description."""

from collections.abc import Mapping
from typing import NamedTuple, TypedDict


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


Stops = tuple[Angles, ...]  # a camera's part of a plan; one that holds still has one
StopsById = Mapping[str, Stops]
Aims = Mapping[str, float | Pose | None]  # the public form: an azimuth, or a whole pose


def as_stops(aims: Aims) -> dict[str, Stops]:
    return {
        name: (Angles(*map(aim.get, Angles._fields)) if isinstance(aim, dict) else Angles(aim),)  # type: ignore[arg-type]
        for name, aim in aims.items()
    }


def first_azimuths(stops: StopsById) -> dict[str, float]:
    """The public `targets`."""
    return {name: first.azimuth for name, (first, *_) in stops.items() if first.azimuth is not None}


def first_poses(stops: StopsById) -> dict[str, Pose]:
    """The public `poses`, of stops that lack no angle."""
    return {name: Pose(**first._asdict()) for name, (first, *_) in stops.items()}  # type: ignore[typeddict-item]
