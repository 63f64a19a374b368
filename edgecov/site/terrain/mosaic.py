"""Tiles of elevation, joined on the cells of the finest."""

import functools
import re
from collections.abc import Sequence

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray
from rasterio.fill import fillnodata
from rasterio.transform import Affine
from rasterio.warp import Resampling, reproject
from rasterio.windows import Window

from edgecov.errors import InputError
from edgecov.site.frame import Floats, Frame
from edgecov.site.terrain.grid import Bounds, HeightGrid, Size, check_size, coarser
from edgecov.site.terrain.tile import Tile

_HIGHEST_SUMMIT = 8900.0
_LEAST_CLIFF, _TALLEST_ROOFS = 5.0, 100.0  # metres
_VOID_MARK = re.compile(r"-(1|99+(\.9+)?|500|10+)|9{3,}(\.9+)?|65535")  # beside 0
_MOST_VOID = 0.8  # of the cells; more may be level ground with buildings on it
_FILL_REACH = 32  # cells; GDAL's time rises with it, so a wider void is filled from a coarser grid
_UNPLACED_SYSTEM = "EPSG:3857"  # any will do, for joining tiles that share a local frame


class Mosaic:
    def __init__(self, names: Sequence[str], unit: str | None, crs: str | None, nodata: float | None) -> None:
        self._tiles = tiles = [Tile(name, unit, crs, nodata) for name in names]
        # Setting up a projection takes longer than reading a small part.
        self._maps = functools.lru_cache(1)(
            lambda frame: {tile: tile.place.to_cells(frame) for tile in tiles}
        )
        self._corners = functools.cache(_corners)

    def size(self, frame: Frame, bounds: Bounds) -> Size:
        """Of what `read` would give."""
        window = self._locate(frame, _rim(bounds))[1]
        return window.width, window.height

    def _locate(self, frame: Frame, rim: Floats) -> tuple[list[Tile], Window]:
        """The tiles that it meets, finest first, and the window on the finest."""
        spans = {tile: _span(to_cells(rim)) for tile, to_cells in self._maps(frame).items()}
        met = [tile for tile, span in spans.items() if (span[1] > 0).all() and (span[0] < _size(tile)).all()]
        met.sort(key=lambda tile: -np.diff(spans[tile], axis=0).prod())
        tiles = met or self._tiles[:1]
        # Where the ground ends, the grid does too, so that its edge is what carries on beyond.
        extent = np.concatenate([self._corners(tile, tiles[0]) for tile in tiles]).round()
        return met, _window(spans[tiles[0]], extent.min(axis=0), extent.max(axis=0))

    def read(self, frame: Frame, bounds: Bounds, step: int = 1) -> HeightGrid:
        rim, maps = _rim(bounds), self._maps(frame)
        met, window = self._locate(frame, rim)
        tiles = met or self._tiles[:1]
        base, names = tiles[0], ", ".join(tile.name for tile in tiles)
        check_size(names, coarser((window.width, window.height), step))
        wider = 1.5 * rim - 0.5 * rim.mean(axis=0)  # the window of one grid is askew on another
        spans = {tile: _span(maps[tile](wider)) for tile in tiles}
        fineness = {tile: float(np.diff(span, axis=0).prod()) ** 0.5 for tile, span in spans.items()}
        parts = {
            tile: (
                _window(span, np.zeros(2), _size(tile)),
                max(1, round(step * fineness[tile] / fineness[base])),
            )
            for tile, span in spans.items()
        }
        heights = base.read(window, step) if len(tiles) == 1 else _joined(parts, window, step)
        warnings = [note for tile in tiles for note in tile.notes]
        warnings += _undeclared_voids(heights, base, names) if met else []
        if voids := int(np.isnan(heights).sum()):
            if voids == heights.size and met:
                raise InputError(f"{names} has no data where the site is; give a file that covers it")
            warnings.append(
                f"{voids:,} of the {heights.size:,} cells in reach of {names} have no height, "
                "and are filled from around them"
            )
            heights = _filled(heights)
        if heights.max() > _HIGHEST_SUMMIT:
            warnings.append(
                f"{names} rises to {heights.max():,.0f} m; if those are feet, give --terrain-unit ft"
            )
        if min(heights.shape) < 2:
            heights = np.pad(heights, [(0, int(size < 2)) for size in heights.shape], "edge")
        first, scale, to_cells = np.array([window.col_off, window.row_off]), _scale(window, step), maps[base]
        return HeightGrid(
            heights, lambda points: (to_cells(points) - first) / scale - 0.5, warnings=tuple(warnings)
        )


def _rim(bounds: Bounds) -> Floats:
    outline = shapely.box(*bounds)
    return shapely.get_coordinates(outline.segmentize(outline.length / 64))


def _size(tile: Tile) -> Floats:
    return np.array([tile.place.columns, tile.place.rows], np.float64)


def _span(cells: Floats) -> Floats:
    return np.array([np.floor(cells.min(axis=0)) - 1, np.ceil(cells.max(axis=0)) + 1])


def _window(span: Floats, low: Floats, high: Floats) -> Window:
    """The part of `span` between `low` and `high`, or the nearest cells there."""
    first = np.clip(span[0], low, high - 1)
    return Window(*map(int, first), *map(int, np.clip(span[1], first + 1, high) - first))


def _corners(tile: Tile, base: Tile) -> Floats:
    columns, rows = (np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * _size(tile)).T
    place = tile.place.transform
    x, y = place.a * columns + place.b * rows + place.c, place.d * columns + place.e * rows + place.f
    if tile.place.crs and base.place.crs and tile.place.crs != base.place.crs:
        x, y = pyproj.Transformer.from_crs(tile.place.crs, base.place.crs, always_xy=True).transform(x, y)
    return np.array([[0, 0], _size(base)]) if tile is base else base.place.in_cells(x, y)


def _scale(window: Window, step: int) -> Floats:
    """A file's cells to each that is read."""
    return np.divide(size := (window.width, window.height), coarser(size, step))


def _placement(tile: Tile, window: Window, step: int) -> Affine:
    own, (across, down) = tile.place.transform, _scale(window, step).tolist()
    x = own.a * window.col_off + own.b * window.row_off + own.c
    y = own.d * window.col_off + own.e * window.row_off + own.f
    return Affine(own.a * across, own.b * down, x, own.d * across, own.e * down, y)


def _joined(parts: dict[Tile, tuple[Window, int]], window: Window, step: int) -> NDArray[np.float32]:
    """Each tile has a part and a step of its own. Where tiles overlap, the finer holds."""
    shape, base = coarser((window.width, window.height), step)[::-1], next(iter(parts))
    heights = np.full(shape, np.nan, np.float32)
    for tile, part in reversed(parts.items()):
        systems = [
            each.place.crs.to_2d().to_wkt() if each.place.crs and base.place.crs else None
            for each in (tile, base)
        ]
        reproject(
            tile.read(*part),
            heights,
            src_transform=_placement(tile, *part),
            dst_transform=_placement(base, window, step),
            src_crs=systems[0] or systems[1] or _UNPLACED_SYSTEM,
            dst_crs=systems[1] or _UNPLACED_SYSTEM,
            src_nodata=np.nan,
            dst_nodata=np.nan,
            init_dest_nodata=False,
            resampling=Resampling.bilinear,
        )
    return heights


def _undeclared_voids(heights: NDArray[np.float32], tile: Tile, names: str) -> list[str]:
    """A warning for each value that likely stands for no data, though the file does not say so."""
    lowest, highest = (float(pick.reduce(heights, axis=None)) for pick in (np.fmin, np.fmax))
    lines = []
    for height in sorted({0.0, lowest, highest} if lowest <= highest else ()):
        mark = tile.as_written(height) + 0.0  # never -0
        if not (mark == 0 or _VOID_MARK.fullmatch(f"{mark:g}")):
            continue
        fix = f"which may stand for no data; if so, fill them with --terrain-nodata {mark:g}"
        if lowest == highest == height:
            lines.append(f"{names} is exactly {mark:g} all over the site, so it may have no data there")
        elif cliff := _cliff_around(heights, height):
            lines.append(f"{names} jumps by about {cliff:,.0f} m at cells of exactly {mark:g}, {fix}")
    return lines


def _cliff_around(heights: NDArray[np.float32], height: float) -> float | None:
    """The step from cells of that height to the others, if it is mostly sheer, as no coast is."""
    if not (level := heights == height).any():
        return None
    edges, steps = [], []
    for grid, void in ((heights, level), (heights.T, level.T)):
        edges += [grid[1:][void[:-1] & ~void[1:]] - height, grid[:-1][void[1:] & ~void[:-1]] - height]
        some = slice(None, None, 1 + grid.shape[1] // 100)
        steps.append(np.diff(grid[:, some], axis=0)[~(void[1:, some] | void[:-1, some])])
    edge, step = (np.abs(each[~np.isnan(each)]) for each in map(np.concatenate, (edges, steps)))
    least = _TALLEST_ROOFS if level.mean() > _MOST_VOID else _LEAST_CLIFF
    sheer = max(least, 5 * float(np.median(step)) if len(step) else 0.0)
    return cliff if len(edge) and (cliff := float(np.median(edge))) > sheer else None


def _filled(heights: NDArray[np.float32]) -> NDArray[np.float32]:
    void = np.isnan(heights)
    if void.all():
        return np.zeros_like(heights)
    heights = fillnodata(heights, ~void, _FILL_REACH)
    if (void := np.isnan(heights)).any():
        coarse = _filled(np.ascontiguousarray(heights[::4, ::4]))
        rows, columns = np.nonzero(void)
        heights[void] = coarse[rows // 4, columns // 4]
    return heights
