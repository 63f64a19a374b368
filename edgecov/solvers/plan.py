"""The result of a solve: a `Solution` inside edgecov, and the `Plan` that is derived from it for users."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Self

from edgecov.camera.pose import Pose, StopsById, first_azimuths, first_poses
from edgecov.coverage import expected_coverage
from edgecov.coverage.scene import Moment, has_poses
from edgecov.site.model import Site


@dataclass(frozen=True, kw_only=True)
class _Figures:
    algorithm: str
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
    expected_coverage: float | None = None
    """The mean coverage under the cameras' errors of position and heading. None if they give none."""


@dataclass(frozen=True, kw_only=True)
class Solution(_Figures):
    """No stop lacks an angle."""

    stops: StopsById
    initial: StopsById

    @property
    def turned(self) -> set[str]:
        return {name for name, stops in self.stops.items() if stops != self.initial[name]}

    def unturned(self) -> Self:
        return replace(self, stops=self.initial, coverage=self.initial_coverage)


@dataclass(frozen=True, kw_only=True)
class Plan(_Figures):
    """Azimuths are degrees clockwise from true north, by camera id. Coverages are shares of the weight."""

    targets: dict[str, float]
    """Every camera, fixed ones included."""
    initial: dict[str, float]
    """The azimuths held before; drawn at random where the site gives none."""
    poses: dict[str, Pose] | None = None
    """`targets` with each camera's tilt and zoom. None on a site with neither terrain nor zoom."""
    initial_poses: dict[str, Pose] | None = None

    @property
    def aims(self) -> Mapping[str, float | Pose]:
        """`poses` if there are any, else `targets`: what `evaluate` and its like take."""
        return self.poses or self.targets

    @property
    def initial_aims(self) -> Mapping[str, float | Pose]:
        return self.initial_poses or self.initial


def public_plan(solution: Solution, site: Site, at: Moment) -> Plan:
    figures, posed = {each.name: getattr(solution, each.name) for each in fields(_Figures)}, has_poses(site)
    figures["expected_coverage"] = expected_coverage(site, solution.stops, at)
    return Plan(
        **figures,
        targets=first_azimuths(solution.stops),
        initial=first_azimuths(solution.initial),
        poses=first_poses(solution.stops) if posed else None,
        initial_poses=first_poses(solution.initial) if posed else None,
    )
