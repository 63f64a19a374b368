"""Where a camera points: a value beside its description."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, NotRequired, TypedDict, cast

from edgecov.angles import angle_between


class Pose(TypedDict):
    """Degrees: clockwise from true north, above the horizon, and the full width of the view."""

    azimuth: float
    tilt: float
    fov: float
    preset: NotRequired[str]  # its name, if it is one


class Stop(TypedDict):
    """A stop of a tour: a `Pose`, or only its azimuth on a site with neither terrain nor zoom."""

    azimuth: float
    tilt: NotRequired[float]
    fov: NotRequired[float]
    preset: NotRequired[str]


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

    def degrees_from(self, other: "Angles") -> float:
        """Of pan, tilt and zoom together, on the axes that both have."""
        pairs = zip(self, other, strict=True)
        return sum(
            angle_between(ours, theirs) for ours, theirs in pairs if ours is not None and theirs is not None
        )

    def __format__(self, form: str) -> str:
        named = zip(("", "tilt ", "fov "), self, strict=True)
        return ", ".join(f"{name}{angle:{form}}°" for name, angle in named if angle is not None)


Stops = tuple[Angles, ...]  # a camera's part of a plan; one that holds still has one
StopsById = Mapping[str, Stops]
Aim = float | Pose | Sequence[Stop] | Stops  # the public form is an azimuth, a whole pose, or a tour
Aims = Mapping[str, Aim | None]


def as_stops(aim: Aim | None) -> Stops:
    if isinstance(aim, list | tuple):
        return tuple(map(_as_angles, aim)) or (Angles(),)
    return (_as_angles(aim),)


def _as_angles(aim: object) -> Angles:
    if isinstance(aim, dict):
        return Angles(aim["azimuth"], aim.get("tilt"), aim.get("fov"))
    return aim if isinstance(aim, Angles) else Angles(cast(float | None, aim))


def first_azimuths(stops: StopsById) -> dict[str, float]:
    """The public `targets`."""
    return {name: cast(float, each[0].azimuth) for name, each in stops.items()}
