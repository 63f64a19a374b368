"""The ground: the frame, the map's regions and obstacles, those that requests added, and their hours."""

import dataclasses
import functools
import hashlib
import heapq
import itertools
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, time
from typing import Literal, NamedTuple

import shapely

from edgecov.errors import InputError
from edgecov.gateway.common.context import Context
from edgecov.gateway.map.digests import features_digest, ground_digest, map_digest
from edgecov.gateway.snapshot import FeatureView
from edgecov.protocol.api import FeatureInfo
from edgecov.site.frame import Frame
from edgecov.site.model import Obstacle, Region, Site
from edgecov.site.reading import SiteMap, geometry_from_geojson
from edgecov.site.schedule import wall_time

MAX_ADDED = 1000
MAX_ADDED_BYTES = 500_000
_CHECKED_REGIONS = 50
_COORDINATES = ("longitude and latitude", "local metres")

Feature = Region | Obstacle


class _Added(NamedTuple):
    info: FeatureInfo
    feature: Feature | str  # or why it does not fit the site
    size: int
    expires_at: float | None  # monotonic


def frame_name(*, is_local: bool) -> Literal["local", "wgs84"]:
    return "local" if is_local else "wgs84"


def other_coordinates(frame: Frame) -> str:
    given, now = _COORDINATES if frame.is_local else reversed(_COORDINATES)
    return f"it was given in {given}, and the site is now in {now}"


def unused_name(kind: str, is_used: Callable[[str], bool]) -> str:
    return next(itertools.filterfalse(is_used, (f"{kind}-{number}" for number in itertools.count(1))))


def build_feature(info: FeatureInfo, frame: Frame) -> Feature:
    geometry = geometry_from_geojson(info.geometry, frame)
    if info.role == "obstacle":
        return Obstacle(geometry, name=info.name, height=info.height)
    weight = 1.0 if info.weight is None else info.weight
    views, height = info.views or 1, info.target_height
    return Region(geometry, name=info.name, weight=weight, views=views, when=info.when, target_height=height)


def with_features(site: Site, features: Sequence[Feature]) -> Site:
    regions = [*site.regions, *(each for each in features if isinstance(each, Region))]
    obstacles = [*site.obstacles, *(each for each in features if isinstance(each, Obstacle))]
    return dataclasses.replace(site, regions=regions, obstacles=obstacles)


class CurrentMap:
    """`site` has no cameras. `version` rises with every change, a turn of the schedule included.

    Without a map the frame is unknown until the first report; what is added before then waits for it.
    What does not fit the frame is kept, but is no part of `site`.
    """

    def __init__(self, context: Context, site_map: SiteMap, version: int) -> None:
        self._context = context
        self.points = site_map.points
        self._base = self.site = site_map.site
        self._added: dict[tuple[str, str], _Added] = {}
        self._base_digest = ground_digest(self._base)
        self.digest = map_digest(site_map, self._base_digest)
        self.time_of_day = self._read_clock()
        self._active: tuple[bool, ...] = ()
        located = any("x" in point or "lat" in point for point in site_map.points.values())
        self.from_map = self.frame_known = bool(self._base.regions or self._base.obstacles or located)
        self.version = version
        self.edit_count = 0  # rises when the added features change
        self._rebuild()

    @property
    def frame(self) -> Frame:
        return self.site.frame

    @property
    def idle(self) -> bool:
        """There are regions, and none counts now."""
        pairs = zip(self.site.regions, self._active, strict=True)
        return bool(self._active) and not any(active and region.weight for region, active in pairs)

    @property
    def uses_added(self) -> bool:
        return bool(self._fitting())

    @functools.cached_property
    def fingerprint(self) -> str:
        """Differs when a stored plan was made for other ground."""
        added = features_digest(feature for _, feature in self._fitting())
        return hashlib.sha256(f"{self._base_digest}{added}{self._active}".encode()).hexdigest()

    def anchor(self, frame: Frame) -> None:
        """Lay the site out on another frame."""
        self._base = self.site = dataclasses.replace(self._base, frame=frame)
        self.frame_known = True
        self._added = {key: self._prepare(added.info, added.expires_at) for key, added in self._added.items()}
        self.edit_count += bool(self._added)
        self._rebuild()

    def unused_name(self, role: str) -> str:
        return unused_name(role, lambda name: (role, name) in self._added)

    def add(self, info: FeatureInfo) -> Feature:
        key, added = (info.role, info.name), self._prepare(info, self._expiry(info))
        if isinstance(added.feature, str):
            raise InputError(added.feature)
        others = [each for name, each in self._added.items() if name != key]
        if len(others) >= MAX_ADDED or added.size + sum(each.size for each in others) > MAX_ADDED_BYTES:
            raise InputError(
                f"requests may add {MAX_ADDED:,} regions and obstacles, of {MAX_ADDED_BYTES:,} bytes in all; "
                "remove some, or put them in the map"
            )
        replaced, self._added[key] = self._added.get(key), added
        self.edit_count += 1
        if replaced is None or replaced.feature != added.feature:
            self._changed("edit", [added.feature, *([replaced.feature] if replaced else [])])
        return added.feature

    def remove(self, role: str, name: str) -> bool:
        if removed := self._added.pop((role, name), None):
            self.edit_count += 1
            self._changed("edit", [removed.feature])
        return removed is not None

    def restore(self, features: Sequence[FeatureInfo]) -> None:
        """In place of those that were added."""
        self._added = {(info.role, info.name): self._prepare(info, self._expiry(info)) for info in features}
        self._rebuild()

    def tick(self) -> None:
        clock = self._context.clock
        for (role, name), added in list(self._added.items()):
            if added.expires_at is not None and clock.now >= added.expires_at:
                self.remove(role, name)
                self._context.journal.edited("expired", name)
        # Reading the clock afresh, and setting no alarm, copes with daylight saving and jumps alike.
        if (moment := self._read_clock()) != self.time_of_day:
            self.time_of_day = moment
            if turned := self.turning_at(moment):
                self._changed("schedule", turned)

    def turning_at(self, moment: time) -> list[Region]:
        """The regions that would begin or cease to count, were it that time of day."""
        pairs = zip(self.site.regions, self._active, strict=True)
        return [region for region, active in pairs if region.is_active(moment) != active]

    def spots_of(self, features: Sequence[Feature], changed: Site) -> list[shapely.Geometry] | None:
        """Where a change to those features matters. None is everywhere."""
        # With no regions all ground counts, so the first and the last concern every camera.
        everywhere = self.idle or bool(self.site.regions) != bool(changed.regions)
        return None if everywhere else [each.geometry for each in features]

    def added_features(self) -> list[FeatureInfo]:
        return [
            added.info.model_copy(update={"expires_in": self._time_left(added)})
            for added in self._added.values()
        ]

    def unused(self) -> list[tuple[FeatureInfo, str]]:
        """What does not fit, and why."""
        return [(each.info, each.feature) for each in self._added.values() if isinstance(each.feature, str)]

    def suspects(self) -> tuple[Sequence[Region], list[Feature]]:
        """What may have been put in the wrong place: the map's weightiest regions, and all that is added."""
        return self._weightiest, [feature for _, feature in self._laid_out()]

    @functools.cached_property
    def _weightiest(self) -> list[Region]:
        return heapq.nlargest(_CHECKED_REGIONS, self._base.regions, key=lambda r: r.weight * r.geometry.area)

    def views(self, role: str) -> tuple[FeatureView, ...]:
        mapped: Sequence[Feature] = self._base.regions if role == "region" else self._base.obstacles
        views = [FeatureView(f"map/{role}/{n}", each, True, False, None) for n, each in enumerate(mapped)]
        views += [
            FeatureView(added.info.name, feature, True, True, self._time_left(added))
            for added, feature in self._laid_out()
            if added.info.role == role
        ]
        if role == "region":
            views = [view._replace(active=active) for view, active in zip(views, self._active, strict=True)]
        return tuple(views)

    def _expiry(self, info: FeatureInfo) -> float | None:
        return None if info.expires_in is None else self._context.clock.now + info.expires_in

    def _prepare(self, info: FeatureInfo, expires_at: float | None) -> _Added:
        ours = frame_name(is_local=self.frame.is_local) if self.frame_known else info.frame
        feature: Feature | str = other_coordinates(self.frame)
        if info.frame in (None, ours):
            try:
                feature, info = build_feature(info, self.frame), info.model_copy(update={"frame": ours})
            except InputError as error:
                feature = str(error)
        return _Added(info, feature, len(info.model_dump_json(exclude={"frame"})), expires_at)

    def _time_left(self, added: _Added) -> float | None:
        return None if added.expires_at is None else max(0.0, added.expires_at - self._context.clock.now)

    def _fitting(self) -> list[tuple[_Added, Feature]]:
        return [(each, each.feature) for each in self._added.values() if not isinstance(each.feature, str)]

    def _laid_out(self) -> list[tuple[_Added, Feature]]:
        return self._fitting() if self.frame_known else []

    def _read_clock(self) -> time:
        moment = datetime.fromtimestamp(self._context.clock.wall, UTC)
        return wall_time(moment, self._base.timezone).replace(second=0, microsecond=0)

    def _changed(self, cause: str, features: Sequence[Feature | str]) -> None:
        used = [each for each in features if not isinstance(each, str)]
        spots = self.spots_of(used, self._with_added())
        self._rebuild()
        if used:
            self._context.backlog.note_edit(cause, *spots or ())

    def _with_added(self) -> Site:
        return with_features(self._base, [feature for _, feature in self._laid_out()])

    def _rebuild(self) -> None:
        self.site = dataclasses.replace(self._with_added(), cameras=(), skipped=(), warnings=())
        self._active = tuple(region.is_active(self.time_of_day) for region in self.site.regions)
        self.version += 1
        vars(self).pop("fingerprint", None)
