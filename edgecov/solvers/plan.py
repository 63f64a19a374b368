"""The result of a solve: a `Solution` inside edgecov, and the `Plan` that is derived from it for users."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Self

from edgecov.camera.pose import Aim, Pose, Stop, StopsById, first_azimuths
from edgecov.camera.tours import poses_and_tours
from edgecov.coverage import expected_coverage
from edgecov.coverage.analysis.rounds import tour_figures
from edgecov.coverage.scene import Moment, has_poses
from edgecov.site.model import Site
from edgecov.solvers.tuning import TOURS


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
    momentary_coverage: float | None = None
    """The mean share that is seen at one moment. This and the next two are None where no camera tours."""
    revisit: float | None = None
    """Seconds in the longest round."""
    moves_per_day: int | None = None
    """Of the busiest camera."""


@dataclass(frozen=True, kw_only=True)
class Solution(_Figures):
    """No stop lacks an angle."""

    stops: StopsById
    initial: StopsById

    @property
    def turned(self) -> set[str]:
        return {name for name, stops in self.stops.items() if stops != self.initial[name]}

    @property
    def gain(self) -> float:
        """In coverage. A stop that is dropped counts for what it would have had to add."""
        now, before = (sum(len(stops[name]) for name in self.stops) for stops in (self.stops, self.initial))
        return (
            self.coverage * (1 + TOURS.stop_cost * max(0, before - now) / max(1, now)) - self.initial_coverage
        )

    def changed_stops(self, name: str) -> int:
        """How many of that camera's have moved, or are new or dropped."""
        now, before = set(self.stops[name]), set(self.initial[name])
        return max(len(now - before), len(before - now))

    def unturned(self) -> Self:
        return replace(self, stops=self.initial, coverage=self.initial_coverage)

    def with_tour_figures(self, site: Site, held: StopsById, at: Moment) -> Self:
        """The cameras that it leaves out are at the stops `held`."""
        figures: dict[str, Any] = {"momentary_coverage": None}
        figures |= tour_figures(site, {**held, **self.stops}, at, self.coverage, self.momentary_coverage)
        return replace(self, **figures)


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
    tours: dict[str, list[Stop]] | None = None
    """For each camera with several stops, in the order visited. `targets` and `poses` hold the first."""
    initial_tours: dict[str, list[Stop]] | None = None

    @property
    def aims(self) -> Mapping[str, Aim]:
        """Each camera's tour, or else its pose, or else its azimuth: what `evaluate` and its like take."""
        return {**(self.poses or self.targets), **(self.tours or {})}

    @property
    def initial_aims(self) -> Mapping[str, Aim]:
        return {**(self.initial_poses or self.initial), **(self.initial_tours or {})}


def public_plan(solution: Solution, site: Site, at: Moment) -> Plan:
    solution, posed = solution.with_tour_figures(site, {}, at), has_poses(site)
    figures = {each.name: getattr(solution, each.name) for each in fields(_Figures)}
    figures["expected_coverage"] = expected_coverage(site, solution.stops, at)
    figures["poses"], figures["tours"] = poses_and_tours(site.cameras, solution.stops, posed=posed)
    figures["initial_poses"], figures["initial_tours"] = poses_and_tours(
        site.cameras, solution.initial, posed=posed
    )
    return Plan(**figures, targets=first_azimuths(solution.stops), initial=first_azimuths(solution.initial))
