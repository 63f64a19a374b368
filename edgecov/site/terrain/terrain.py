"""A site's terrain, and the part of it that the cameras reach."""

from __future__ import annotations

import contextlib
import hashlib
import math
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import shapely
from numpy.typing import ArrayLike

from edgecov.camera.description import Camera
from edgecov.errors import CameraError, InputError, missing_gis
from edgecov.site.frame import Floats, Frame
from edgecov.site.terrain.grid import Bounds, HeightGrid, Size, square_grid
from edgecov.site.terrain.hills import hills, hills_size
from edgecov.site.terrain.patches import SMALL_SITE, Ints, Patches, Source, around, joined, read_patches

_LEVEL = square_grid(np.zeros((2, 2)), 0, 0, 1e12, endless=True)
_COMPASS = np.column_stack([np.sin(np.arange(16) * np.pi / 8), np.cos(np.arange(16) * np.pi / 8)])
_CORNERS = np.array([[0, 1], [0, 3], [2, 1], [2, 3]])  # of a box
_MOST_WARNINGS = 10
_SHEER_RADII, _LEAST_DROP = np.array([2.0, 4.0, 8.0, 16.0]), 4.0  # metres
_SHEER, _SHEER_SHARE = 1.2, 0.3  # a slope that few hills have, in more than that share of directions


class Layout(Protocol):
    """What terrain needs of a `Site`, which holds the terrain and so cannot be imported here."""

    @property
    def cameras(self) -> Sequence[Camera]: ...
    @property
    def regions(self) -> Sequence[Any]: ...
    @property
    def frame(self) -> Frame: ...


class Terrain:
    """The height of the ground. Make one with `open`, `flat` or `from_heights`."""

    def __init__(
        self,
        read: Callable[..., HeightGrid],
        name: str,
        digest: str | None = None,
        size: Callable[[Frame, Bounds], Size] = lambda *_: (0, 0),
    ) -> None:
        self._source = Source(name, read, size)
        self._kept: tuple[Patches, ...] = ()  # two: a gateway asks for its plans' and its map's
        self.digest = digest or name  # the same for the same ground, in any process

    @classmethod
    def open(
        cls,
        *paths: str | os.PathLike[str],
        unit: str | None = None,
        crs: str | None = None,
        nodata: float | None = None,
    ) -> Terrain:
        """Tiles of elevation; or "flat", or "hills" for made-up ones. Only the part in reach is ever read.

        `unit` ("m", "ft", "dm" or "cm") outranks what the files say of their heights. `crs` is for files that
        name none. `nodata` is a value that stands for no height, beside any that they declare.
        """
        names = [os.fspath(path) for path in paths]
        if names == ["flat"]:
            return cls.flat()
        if names == ["hills"]:
            return cls(hills, "hills", size=hills_size)
        if not names or {"flat", "hills"} & set(names):
            raise InputError("terrain must be elevation files, or 'flat' or 'hills' alone")
        try:
            from edgecov.site.terrain.mosaic import Mosaic
        except ModuleNotFoundError as error:
            raise missing_gis(f"{names[0]}: an elevation file", error) from None
        mosaic = Mosaic(names, unit, crs, nodata)
        stamps = [(path.name, path.stat().st_size, path.stat().st_mtime_ns) for path in map(Path, names)]
        return cls(
            mosaic.read,
            ", ".join(names),
            _digest(repr((stamps, unit, crs, *([] if nodata is None else [nodata]))).encode()),
            mosaic.size,
        )

    @classmethod
    def flat(cls) -> Terrain:
        """Level ground, on which heights and tilts count."""
        return cls(lambda *_: _LEVEL, "flat")

    @classmethod
    def from_heights(cls, heights: ArrayLike, *, west: float, north: float, cell: float) -> Terrain:
        """Rows of metres from north to south, on the site's plane. The first is centred on (west, north)."""
        rows = np.array(heights, np.float32)
        if rows.ndim != 2 or min(rows.shape) < 2 or not np.isfinite(rows).all():
            raise InputError("terrain: the heights must be finite numbers, in at least 2 rows and 2 columns")
        if not (cell > 0 and math.isfinite(west + north + cell)):
            raise InputError("terrain: west and north must be finite, and cell above 0")
        grid = square_grid(rows, west, north, cell, endless=False)
        return cls(
            lambda *_: grid,
            "the terrain",
            _digest(repr((rows.shape, west, north, cell)).encode() + rows.tobytes()),
        )

    def grid(self, frame: Frame, bounds: Bounds) -> HeightGrid:
        """At least that part of the plane."""
        boxes = np.array([bounds])
        patches = self._find(frame, boxes) or joined(frame, [(bounds, self._source.read_box(frame, bounds))])
        return self._keep(patches).grids[int(patches.holding(boxes)[0])]

    def under(self, site: Layout) -> HeightGrid:
        """All that a line of sight of this site can cross, in one piece."""
        return self.grid(site.frame, around(_boxes(site))) if site.cameras or site.regions else _LEVEL

    def in_reach(self, site: Layout) -> tuple[Patches, Ints]:
        """The same in patches, and each camera's. Raises CameraError for ground that cannot be read."""
        if not site.cameras:
            return joined(site.frame, [((0, 0, 0, 0), _LEVEL)]), np.zeros(0, np.int64)
        frame, boxes = site.frame, _boxes(site)
        patches = self._find(frame, boxes)
        if patches is None and self._is_small(frame, bounds := around(boxes)):
            with contextlib.suppress(InputError):  # the cameras that it concerns are named below
                patches = joined(frame, [(bounds, self._source.read(frame, bounds))])
        if patches is None:
            kept = next((each for each in self._kept if each.frame == frame), None)
            patches, faults = read_patches(self._source, frame, boxes, kept)
            if faults:
                self._keep(patches)
                raise CameraError({site.cameras[index].id: faults[index] for index in sorted(faults)})
        return self._keep(patches), patches.holding(boxes)

    def _is_small(self, frame: Frame, bounds: Bounds) -> bool:
        return math.prod(self._source.size(frame, bounds)) <= SMALL_SITE

    def _find(self, frame: Frame, boxes: Floats) -> Patches | None:
        return next(
            (each for each in self._kept if each.frame == frame and each.holding(boxes).min() >= 0), None
        )

    def _keep(self, patches: Patches) -> Patches:
        if patches.grids and not (self._kept and self._kept[0] is patches):
            others = [each for each in self._kept if (patches.holding(each.bounds) < 0).any()]
            self._kept = (patches, *others[:1])
        return patches

    def check(self, site: Layout) -> None:
        """Read the part in reach now. Raises InputError if it is unusable, or if there is none."""
        if site.cameras:
            grids = self.in_reach(site)[0].grids
        elif site.regions and self._is_small(site.frame, around(_boxes(site))):
            grids = [self.under(site)]
        else:  # a large map is read once it is known where its cameras stand
            return
        points = np.concatenate([_extremes(site), _places(site)[0]])
        if len(grids) == 1 and not grids[0].holds(points).any():
            cells = shapely.multipoints(np.nan_to_num(grids[0].to_cells(points), posinf=1e18, neginf=-1e18))
            if not shapely.intersects(
                shapely.envelope(cells), shapely.box(0, 0, *grids[0].heights.shape[::-1])
            ):
                east, north = site.frame.to_world((points.min(axis=0) + points.max(axis=0)) / 2)[0].tolist()
                place = (
                    f"x {east:,.0f}, y {north:,.0f} in local metres, not on a map of the world"
                    if site.frame.is_local
                    else f"lat {north:.4f}, lon {east:.4f}"
                )
                raise InputError(
                    f"{self._source.name} misses the site, which is at {place}; give the tile that holds it"
                )

    def above_sheer_drops(self, site: Layout) -> list[str]:
        """The ids of its cameras around which the ground falls as it does from a spire, a roof or a tree."""
        patches, own = self.in_reach(site)
        found, rings = [], (_SHEER_RADII[:, None, None] * _COMPASS).reshape(-1, 2)
        for camera, patch in zip(site.cameras, own.tolist(), strict=True):
            top, *below = patches.grids[patch].heights_at(np.add((camera.x, camera.y), [(0, 0), *rings]))
            drops = top - np.reshape(below, (len(_SHEER_RADII), -1))
            sheer = drops > np.maximum(_LEAST_DROP, _SHEER * _SHEER_RADII)[:, None]
            if sheer.mean(axis=1).max() > _SHEER_SHARE:
                found.append(camera.id)
        return found

    def warnings(self, site: Layout) -> list[str]:
        if not site.cameras:
            return []
        patches, own = self.in_reach(site)
        used = {patch: patches.grids[patch] for patch in np.unique(own).tolist()}
        lines = list(dict.fromkeys(line for grid in used.values() for line in grid.warnings))[:_MOST_WARNINGS]
        if not all(
            grid.holds(_extremes(site) if len(used) == 1 else patches.bounds[patch, _CORNERS]).all()
            for patch, grid in used.items()
        ):
            lines.append(
                f"the site reaches past the edge of {self._source.name}, and is taken as level there"
            )
        return lines


def _boxes(site: Layout) -> Floats:
    """(n, 4): what each camera's lines of sight can cross. With no cameras, the regions' one box."""
    regions = shapely.bounds(np.array([region.geometry for region in site.regions], object))
    low, high = np.reshape(around(regions), (2, 1, 2)) if site.regions else (-np.inf, np.inf)
    if site.cameras:
        places, reach = _places(site)
        low = np.minimum(places, np.maximum(low, places - reach))
        high = np.maximum(places, np.minimum(high, places + reach))
    return np.hstack([low - 1, high + 1])


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _places(site: Layout) -> tuple[Floats, Floats]:
    """(n, 2) positions and (n, 1) ranges, with room for the plane's scale."""
    rows = ((camera.x, camera.y, camera.farthest_range) for camera in site.cameras)
    table = np.fromiter(rows, np.dtype((np.float64, 3)), len(site.cameras)).view(np.float64)
    return table[:, :2], 1.002 * table[:, 2:]


def _extremes(site: Layout) -> Floats:
    """Roughly, the corners of the convex hull of the cameras and the ground that they may see."""
    regions = shapely.GeometryCollection([region.geometry for region in site.regions])
    if not site.cameras:
        return shapely.get_coordinates(regions.convex_hull)
    places, reach = _places(site)
    outermost = np.unique((places @ _COMPASS.T + reach).argmax(axis=0))
    rims = (places[outermost, None] + _COMPASS * reach[outermost, None]).reshape(-1, 2)
    reached: shapely.Geometry = shapely.LineString(rims).convex_hull
    if site.regions:
        reached = shapely.intersection(reached, regions.convex_hull)
    return np.concatenate([places[outermost], shapely.get_coordinates(reached)])
