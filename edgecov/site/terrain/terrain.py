"""A site's terrain, and the part of it that the cameras reach."""

from __future__ import annotations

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
from edgecov.errors import InputError, missing_gis
from edgecov.site.frame import Floats, Frame
from edgecov.site.terrain.grid import Bounds, HeightGrid, square_grid
from edgecov.site.terrain.hills import hills

_LEVEL = square_grid(np.zeros((2, 2)), 0, 0, 1e12, endless=True)
_COMPASS = np.column_stack([np.sin(np.arange(16) * np.pi / 8), np.cos(np.arange(16) * np.pi / 8)])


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
        self, read: Callable[[Frame, Bounds], HeightGrid], name: str, digest: str | None = None
    ) -> None:
        self._read = read
        self._name = name
        self._kept: tuple[tuple[Frame, Bounds, HeightGrid], ...] = ()
        self.digest = digest or name  # the same for the same ground, in any process

    @classmethod
    def open(cls, *paths: str | os.PathLike[str], unit: str | None = None, crs: str | None = None) -> Terrain:
        """Tiles of elevation; or "flat", or "hills" for made-up ones. Only the part in reach is ever read.

        `unit` ("m" or "ft") outranks what the files say of their heights. `crs` is for files that name none.
        """
        names = [os.fspath(path) for path in paths]
        if names == ["flat"]:
            return cls.flat()
        if names == ["hills"]:
            return cls(hills, "hills")
        if not names or {"flat", "hills"} & set(names):
            raise InputError("terrain must be elevation files, or 'flat' or 'hills' alone")
        try:
            from edgecov.site.terrain.mosaic import Mosaic
        except ModuleNotFoundError as error:
            raise missing_gis(f"{names[0]}: an elevation file", error) from None
        mosaic = Mosaic(names, unit, crs)
        stamps = [(path.name, path.stat().st_size, path.stat().st_mtime_ns) for path in map(Path, names)]
        return cls(mosaic.read, ", ".join(names), _digest(repr((stamps, unit, crs)).encode()))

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
        """At least that part of the plane. Two are kept: a gateway asks for its plans' and its map's."""
        for kept in self._kept:
            if kept[0] == frame and shapely.box(*kept[1]).covers(shapely.box(*bounds)):
                break
        else:
            kept = frame, bounds, self._read(frame, bounds)
        others = [each for each in self._kept if not shapely.box(*kept[1]).covers(shapely.box(*each[1]))]
        self._kept = (kept, *others[:1])
        return kept[2]

    def under(self, site: Layout) -> HeightGrid:
        """All that a line of sight of this site can cross."""
        boxes = shapely.bounds(np.array([region.geometry for region in site.regions], object))
        low, high = boxes[:, :2].min(axis=0, initial=np.inf), boxes[:, 2:].max(axis=0, initial=-np.inf)
        if site.cameras:
            places, reach = _places(site)
            watched = (low, high) if site.regions else (-np.inf, np.inf)
            low = np.minimum(places.min(axis=0), np.maximum(watched[0], (places - reach).min(axis=0)))
            high = np.maximum(places.max(axis=0), np.minimum(watched[1], (places + reach).max(axis=0)))
        elif not site.regions:
            return _LEVEL
        (west, south), (east, north) = (low - 1).tolist(), (high + 1).tolist()
        return self.grid(site.frame, (west, south, east, north))

    def check(self, site: Layout) -> None:
        """Read the part in reach now. Raises InputError if it is unusable, or if there is none."""
        points = np.concatenate(
            [_extremes(site), np.reshape([(each.x, each.y) for each in site.cameras], (-1, 2))]
        )
        grid = self.under(site)
        if len(points) and not grid.holds(points).any():
            cells = shapely.multipoints(np.nan_to_num(grid.to_cells(points), posinf=1e18, neginf=-1e18))
            if not shapely.intersects(shapely.envelope(cells), shapely.box(0, 0, *grid.heights.shape[::-1])):
                east, north = site.frame.to_world((points.min(axis=0) + points.max(axis=0)) / 2)[0].tolist()
                place = (
                    f"x {east:,.0f}, y {north:,.0f}"
                    if site.frame.is_local
                    else f"lat {north:.4f}, lon {east:.4f}"
                )
                raise InputError(
                    f"{self._name} misses the site, which is at {place}; give the tile that holds it"
                )

    def warnings(self, site: Layout) -> list[str]:
        grid = self.under(site)
        if grid.holds(_extremes(site)).all():
            return list(grid.warnings)
        return [
            *grid.warnings,
            f"the site reaches past the edge of {self._name}, and is taken as level there",
        ]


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
