"""The result of a solve."""

from collections.abc import Mapping
from dataclasses import dataclass

from edgecov.camera.pose import Pose


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Azimuths are degrees clockwise from true north, by camera id. Coverages are shares of the weight."""

    algorithm: str
    targets: dict[str, float]
    """Every camera, fixed ones included."""
    initial: dict[str, float]
    """The azimuths held before; drawn at random where the site gives none."""
    initial_coverage: float
    coverage: float
    upper_bound: float
    """No plan for this site covers more."""
    seconds: float
    overran: bool = False
    """The budget was too short for this site, so the plan is valid but may be poor."""
    warnings: tuple[str, ...] = ()
    cameras_saved: int | None = None
    """About how many more cameras, aimed at random, would see as much. None where that has no meaning."""
    loose_bound: bool = False
    """`upper_bound` ignores overlaps, so the gap to it is no sign that a better plan exists."""
    poses: dict[str, Pose] | None = None
    """`targets` with each camera's tilt and zoom. None on a site with neither terrain nor zoom."""
    initial_poses: dict[str, Pose] | None = None
    expected_coverage: float | None = None
    """The mean coverage under the cameras' errors of position and heading. None if they give none."""

    @property
    def aims(self) -> Mapping[str, float | Pose]:
        """`poses` if there are any, else `targets`: what `evaluate` and its like take."""
        return self.poses or self.targets

    @property
    def initial_aims(self) -> Mapping[str, float | Pose]:
        return self.initial_poses or self.initial
