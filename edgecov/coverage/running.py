"""The coverage of a site that keeps changing, measured only where it has changed."""

from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter

import numpy as np
import shapely

from edgecov.camera.description import Camera, see_alike
from edgecov.camera.pose import StopsById
from edgecov.coverage.analysis.expected import expected_coverage
from edgecov.coverage.analysis.rounds import momentary_share
from edgecov.coverage.arrays import Floats, Ints
from edgecov.coverage.bound import most_mass
from edgecov.coverage.measure import measure
from edgecov.coverage.scene import Moment, build_scene
from edgecov.site.model import Site

Spot = Camera | shapely.Geometry  # where a change is

_PART = 0.02  # of the cameras; around more changes, two measures of a part cost more than one of all
# What errors cost is slow to work out, so it is kept until it may be off by about 0.002. That is after:
_STALE = 0.05  # this share of the cameras has changed
_STALE_BLUR = 0.005  # or their mean blur has changed by this much


class Surroundings:
    """Finds the cameras near a change.

    Only those that are not in `earlier` are read: they are `added`, and those that have left are `removed`.
    They are compared by identity, which is the quickest.
    """

    def __init__(self, cameras: Sequence[Camera] = (), earlier: "Surroundings | None" = None) -> None:
        self._cameras = cameras
        self._keys: Ints = np.fromiter(map(id, cameras), np.int64, len(cameras))
        self._discs: Floats = np.empty((3, len(cameras)))
        self.removed: list[Camera] = []
        unread = np.arange(len(cameras))
        if earlier:
            _, here, there = np.intersect1d(self._keys, earlier._keys, True, return_indices=True)
            self._discs[:, here] = earlier._discs[:, there]
            left = np.delete(np.arange(len(earlier._keys)), there)
            self.removed = [earlier._cameras[i] for i in left.tolist()]
            unread = np.delete(unread, here)
        self.added = [cameras[index] for index in unread.tolist()]
        for row, name in enumerate(("x", "y", "farthest_range")):
            self._discs[row, unread] = list(map(attrgetter(name), self.added))

    def near(self, spots: Sequence[Spot], ranges: float = 1.0) -> list[Camera]:
        """Within that many of their ranges of a shape, or of what a camera can reach."""
        x, y, reach = self._discs
        reach = 1.002 * ranges * reach  # with room for the plane's scale
        near = np.zeros(len(x), np.bool_)
        for east, north, radius in {(s.x, s.y, s.farthest_range) for s in spots if isinstance(s, Camera)}:
            near |= (x - east) ** 2 + (y - north) ** 2 <= (reach + radius) ** 2
        if shapes := [spot for spot in spots if not isinstance(spot, Camera)]:
            near[shapely.STRtree(shapes).query(shapely.points(x, y), "dwithin", reach)[0]] = True
        return [self._cameras[index] for index in np.flatnonzero(near).tolist()]


class RunningCoverage:
    """For one thread. Each camera counts at its stops, and one with no azimuth sees nothing.

    A part's error is that of the measure times the part's share. The whole is measured again once as many
    cameras have changed as there are, so the errors never add up to more than a measure's.
    """

    def __init__(self) -> None:
        self._ground: tuple[object, ...] = ()
        self._around = Surroundings()
        self._stops: StopsById = {}
        self._masses = np.zeros(4)  # seen, in all, the most that could be seen, and seen at one moment
        self._changes = self._changes_since_errors = 0
        self._blur_change = 0.0
        self._kept_share: float | None = None  # of the coverage, under errors

    @property
    def total(self) -> float:
        return float(self._masses[1])

    @property
    def coverage(self) -> float:
        return self._share(0)

    @property
    def area_bound(self) -> float:
        return self._share(2)

    @property
    def momentary(self) -> float:
        return self._share(3)

    def _share(self, index: int) -> float:
        return min(1.0, max(0.0, float(self._masses[index]) / self.total)) if self.total else 0.0

    def surroundings(self, site: Site) -> Surroundings:
        """Quick for a site that shares most of its cameras with that of the last update."""
        return Surroundings(site.cameras, self._around)

    def update(self, site: Site, stops: StopsById, at: Moment = None) -> float:
        """The coverage."""
        ground = (
            site.regions,
            site.active_regions(at),
            site.obstacles,
            site.frame,
            site.terrain,
            site.target_height,
        )
        around, cameras = self.surroundings(site), site.cameras
        new, past = ({camera.id: camera for camera in each} for each in (around.added, around.removed))
        alike = {name for name in new.keys() & past.keys() if see_alike(new[name], past[name])}
        changed, before = new.keys() - alike, self._stops
        turned = [c for c in cameras if stops[c.id] != before.get(c.id) and c.id not in changed]
        come, gone = ([*turned, *(each[n] for n in sorted(each.keys() - alike))] for each in (new, past))
        self._blur_change += sum(map(_blur, around.added)) - sum(map(_blur, around.removed))
        changes = max(len(come), len(gone))
        if ground != self._ground or changes > _PART * len(cameras) or self._changes > len(cameras):
            self._masses, self._changes = _masses(site, cameras, stops, at), 0
            self._kept_share = self._kept_share if ground == self._ground else None
        elif changes:
            names = {camera.id for camera in come}
            same = [camera for camera in around.near([*come, *gone]) if camera.id not in names]
            step = _masses(site, same + come, stops, at) - _masses(site, same + gone, before, at)
            self._masses = self._masses + step * [1, not site.regions, 1, 1]
            self._changes += changes
        self._ground, self._around, self._stops = ground, around, stops
        self._changes_since_errors += changes
        return self.coverage

    def expected(self, site: Site, at: Moment = None) -> float | None:
        """`expected_coverage` of the site of the last update."""
        if not site.has_errors:
            return None
        stale = is_stale(len(site.cameras), self._changes_since_errors, self._blur_change)
        if self._kept_share is None or stale:
            found = expected_coverage(site, self._stops, at) or 0.0
            self._kept_share = found / self.coverage if self.coverage else None
            self._changes_since_errors, self._blur_change = 0, 0.0
            return found
        return min(1.0, self._kept_share * self.coverage)


def is_stale(cameras: int, changes: int, blur_change: float = 0.0) -> bool:
    """Whether the share of the coverage that errors leave must be worked out again."""
    return max(changes / _STALE, abs(blur_change) / _STALE_BLUR) > cameras


def _blur(camera: Camera) -> float:
    """Its errors, as shares of its view."""
    return (camera.position_error or 0.0) / camera.range + (camera.azimuth_error or 0.0) / camera.fov


def _masses(site: Site, cameras: Sequence[Camera], stops: StopsById, at: Moment) -> Floats:
    scene = build_scene(replace(site, cameras=cameras), at, stops)
    measured = measure(scene, scene.held)
    seen = measured.coverage * measured.total
    return np.array([seen, measured.total, most_mass(scene), seen * momentary_share(scene)])
