"""What a site is made of. Positions are metres on the site's frame; angles are from true north."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from datetime import datetime, time
from typing import TYPE_CHECKING

import shapely
from shapely.geometry.base import BaseGeometry

from edgecov.camera.description import Camera
from edgecov.camera.limits import MAX_COORDINATE, MAX_HEIGHT, MAX_REVISIT, MAX_STOPS
from edgecov.camera.pose import Aim
from edgecov.camera.tours import allowed_stops
from edgecov.errors import InputError, blaming, check_number
from edgecov.site import limits
from edgecov.site.frame import Frame
from edgecov.site.schedule import Schedule, wall_time, zone

if TYPE_CHECKING:
    from edgecov.site.terrain import Terrain


def _repaired(owner: str, geometry: BaseGeometry, kinds: tuple[str, ...]) -> BaseGeometry:
    """The geometry in two dimensions, with self-crossings resolved."""
    if not isinstance(geometry, BaseGeometry) or geometry.geom_type.removeprefix("Multi") not in kinds:
        raise InputError(f"{owner}: the geometry must be a {' or a '.join(kinds)}")
    if geometry.is_empty or not abs(shapely.get_coordinates(geometry)).max() <= MAX_COORDINATE:
        raise InputError(f"{owner}: the geometry is empty, or a coordinate is not a usable number")
    flat = shapely.force_2d(geometry) if geometry.has_z else geometry
    if flat.is_valid:
        return flat
    repaired = shapely.make_valid(flat, method="structure", keep_collapsed=False)
    if repaired.is_empty:
        raise InputError(f"{owner}: the geometry has no extent")
    return repaired


@dataclass(frozen=True, slots=True)
class Region:
    """Ground worth watching. A point counts once `views` cameras see it, during the hours `when`.

    On terrain, what must be seen is `target_height` metres above the ground (None: the site's).
    """

    geometry: BaseGeometry
    _: KW_ONLY
    name: str = ""
    weight: float = 1.0
    views: int = 1
    when: str | None = None
    target_height: float | None = None

    def __post_init__(self) -> None:
        owner = f"region {self.name!r}" if self.name else "region"
        check_number(owner, "weight", self.weight, 0, limits.MAX_WEIGHT)
        check_number(owner, "views", self.views, 1, limits.MAX_VIEWS, whole=True)
        if self.target_height is not None:
            check_number(owner, "target_height", self.target_height, 0, MAX_HEIGHT)
        with blaming(owner):
            self.is_active(time())
        object.__setattr__(self, "views", int(self.views))
        object.__setattr__(self, "geometry", _repaired(owner, self.geometry, ("Polygon",)))

    def is_active(self, moment: time) -> bool:
        return self.when is None or Schedule.parse(self.when).holds(moment)


@dataclass(frozen=True, slots=True)
class Obstacle:
    """Something that blocks sight: a polygon is a building, a line is a wall.

    On terrain, one with a `height` above the ground can be seen over.
    """

    geometry: BaseGeometry
    _: KW_ONLY
    name: str = ""
    height: float | None = None

    def __post_init__(self) -> None:
        owner = f"obstacle {self.name!r}" if self.name else "obstacle"
        if self.height is not None:
            check_number(owner, "height", self.height, 0, MAX_HEIGHT)
        object.__setattr__(self, "geometry", _repaired(owner, self.geometry, ("Polygon", "LineString")))


@dataclass(frozen=True, slots=True)
class Skipped:
    """A record of an input file that gave no camera."""

    source: str
    reason: str


@dataclass(frozen=True, slots=True)
class Site:
    """Everything a plan depends on. With no regions, all ground within some camera's range counts.

    `timezone` is an IANA name (None: this machine's). `skipped` and `warnings` come from reading files.
    `terrain` makes it three-dimensional; `target_height` is then that of ground whose region gives none.
    No camera's tour has more than `max_stops`, and no round takes more than `revisit` seconds. Either also
    lets a camera tour that has no `max_stops` of its own.
    """

    cameras: Sequence[Camera] = ()
    regions: Sequence[Region] = ()
    obstacles: Sequence[Obstacle] = ()
    _: KW_ONLY
    frame: Frame = field(default_factory=Frame)
    timezone: str | None = None
    skipped: Sequence[Skipped] = ()
    warnings: Sequence[str] = ()
    terrain: Terrain | None = None
    target_height: float = 0.0
    max_stops: int | None = None
    revisit: float | None = None

    def __post_init__(self) -> None:
        for name in ("cameras", "regions", "obstacles", "skipped", "warnings"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        if len(self.cameras) > limits.MAX_CAMERAS:
            raise InputError(
                f"the site has {len(self.cameras):,} cameras; the limit is {limits.MAX_CAMERAS:,}"
            )
        if len({camera.id for camera in self.cameras}) < len(self.cameras):
            repeated, _ = Counter(camera.id for camera in self.cameras).most_common(1)[0]
            raise InputError(f"camera {repeated!r}: the id is used more than once")
        if self.timezone is not None:
            zone(self.timezone)
        check_number("site", "target_height", self.target_height, 0, MAX_HEIGHT)
        if self.max_stops is not None:
            check_number("site", "max_stops", self.max_stops, 1, MAX_STOPS, whole=True)
        if self.revisit is not None:
            check_number("site", "revisit", self.revisit, 0.1, MAX_REVISIT)

    @property
    def has_tours(self) -> bool:
        """Whether any camera may tour, or has presets."""
        shared = self.max_stops or self.revisit
        return any(
            each.presets or ((shared or each.max_stops) and self.allowed_stops(each) > 1)
            for each in self.cameras
        )

    def allowed_stops(self, camera: Camera) -> int:
        return allowed_stops(camera, self.max_stops, self.revisit)

    @property
    def has_errors(self) -> bool:
        return any(each.position_error is not None or each.azimuth_error is not None for each in self.cameras)

    def aimed(self, aims: Mapping[str, Aim]) -> Site:
        """With each camera that is listed holding its azimuth, pose or tour."""
        return replace(
            self, cameras=[each.aimed(aims[each.id]) if each.id in aims else each for each in self.cameras]
        )

    def active_regions(self, at: datetime | time | None = None) -> tuple[Region, ...]:
        """The regions that count at that moment (None: now)."""
        moment = wall_time(at, self.timezone)
        return tuple(region for region in self.regions if region.is_active(moment))
