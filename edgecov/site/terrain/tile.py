"""One elevation file: what it is, where it lies, and its heights in metres."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio._err import CPLE_BaseError
from rasterio.errors import RasterioError
from rasterio.windows import Window

from edgecov.errors import InputError
from edgecov.files import read_bytes
from edgecov.site.foreign import ENOUGH, TO_GEOTIFF, foreign_kind
from edgecov.site.georeference import Georeference, reading_raster
from edgecov.site.terrain.grid import check_size, coarser

MAX_TEXT_BYTES = 200_000_000  # a grid in text can only be read from its start

# No others, because formats such as VRT name further files and URLs, which GDAL would open.
_DRIVERS = ("GTiff", "SRTMHGT", "DTED", "AAIGrid", "XYZ")
_TEXT_DRIVERS = ("AAIGrid", "XYZ")
_PICTURES = (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"RIFF", b"BM")
_UNITS = {"m": 1.0, "ft": 0.3048, "dm": 0.1, "cm": 0.01}
_STATED_UNITS = {  # by its letters alone
    r"(m|met(er|re)s?)(asl|amsl|above\w*)?": 1.0,
    r"(us(survey)?|survey|international)?(ft|foot|feet)(us(survey)?|intl?)?": 0.3048,
    r"dm|decimet(er|re)s?": 0.1,
    r"cm|centimet(er|re)s?": 0.01,
    r"mm|millimet(er|re)s?": 0.001,
    r"km|kilomet(er|re)s?": 1000.0,
}
_NO_UNIT = ("", "none", "unknown", "undefined", "unspecified")
_REAL_HEIGHTS = (-9998.0, 30_000.0)  # beyond lie -9999, -32768 and 32767, which mean "no data" undeclared
_NOT_HEIGHTS = "is a picture, not a grid of heights; give the elevation model (DEM or DTM) of the same place"


class Tile:
    """Raises InputError for a file that cannot serve. `notes` are what had to be assumed of it."""

    def __init__(self, name: str, unit: str | None, crs: str | None, nodata: float | None) -> None:
        self.name, self._nodata = name, nodata
        self._copy: rasterio.MemoryFile | None = None
        with self._open() as raster:
            self._check_kind(raster, unit)
            stated = raster.crs.to_wkt() if raster.crs else None
            self.place = Georeference.of(
                name, raster.transform, raster.width, raster.height, stated=stated, given=crs
            )
            self.notes = list(self.place.notes)
            self._metres = self._unit(raster, unit)
            if raster.driver == "XYZ":
                self._copy = _as_geotiff(raster, name)
                return
            # This fails if it is cut off. Text is read in order: to jump past its end, GDAL takes for ever.
            first = 0 if raster.driver == "AAIGrid" else raster.height - 1
            raster.read(1, window=Window(raster.width - 1, first, 1, raster.height - first))

    def read(self, window: Window, step: int = 1) -> NDArray[np.float32]:
        """One cell in `step`, each way: a mean would take in undeclared voids. NaN where there is no data."""
        part = {"window": window, "out_shape": coarser((window.width, window.height), step)[::-1]}
        with self._open() as raster:
            beside = any(Path(self.name + suffix).exists() for suffix in (".msk", ".MSK"))  # of any format
            heights: NDArray[np.float32] = raster.read(1, **part, out_dtype=np.float32)
            void = heights == raster.nodata if beside else raster.read_masks(1, **part) == 0
            void |= (heights == -9999) | (heights == -32768) | (heights == 32767)
            if self._nodata is not None:
                void |= heights == np.float32(self._nodata)
            with np.errstate(over="ignore", invalid="ignore"):
                heights *= raster.scales[0] * self._metres
                heights += raster.offsets[0] * self._metres
        heights[void | ~((heights > _REAL_HEIGHTS[0]) & (heights < _REAL_HEIGHTS[1]))] = np.nan
        return heights

    @contextlib.contextmanager
    def _open(self) -> Iterator[Any]:
        if self._copy is not None:
            with reading_raster(self.name), self._copy.open() as copy:
                yield copy
            return
        path = Path(self.name).absolute()  # as text, GDAL would take some names for URLs
        start = read_bytes(Path(self.name), ENOUGH)
        if start.startswith(_PICTURES):
            raise InputError(f"{self.name} {_NOT_HEIGHTS}")
        if path.suffix.lower() != ".hgt" and (kind := foreign_kind(start)):
            raise InputError(f"{self.name} is {kind}")
        if (
            b"\0" not in start
            and path.suffix.lower() != ".hgt"
            and not start.startswith(b"UHL")
            and path.stat().st_size > MAX_TEXT_BYTES
        ):
            raise InputError(
                f"{self.name} is over {MAX_TEXT_BYTES:,} bytes, the limit for a grid in text; {TO_GEOTIFF}"
            )
        with reading_raster(self.name):
            for driver in _DRIVERS:
                with contextlib.suppress(RasterioError, CPLE_BaseError, ValueError):
                    raster = rasterio.open(path, driver=driver)
                    break
            else:
                raise InputError(self._unreadable(path, start))
            with raster:
                yield raster

    def _unreadable(self, path: Path, start: bytes) -> str:
        if path.suffix.lower() == ".hgt":
            return (
                f"{self.name} is cut off, or has lost its name: an SRTM tile is placed by a name such as "
                "N44W072.hgt; fetch it again"
            )
        if start.startswith((b"II", b"MM", b"UHL")):
            return f"{self.name} is cut off or damaged; fetch it again"
        if re.match(rb"(.*\n)?\s*([-+.\deE]+[\s,;]+){6}", start):
            return f"{self.name} has points on no regular grid; give the elevation model (DTM) made from them"
        return f"{self.name} is not a GeoTIFF, SRTM .hgt, DTED, ESRI ASCII or XYZ grid; {TO_GEOTIFF}"

    def _check_kind(self, raster: Any, unit: str | None) -> None:
        colours = {each.name for each in raster.colorinterp} & {"red", "palette"}
        eight_bits = raster.dtypes[0] == "uint8" and raster.driver not in _TEXT_DRIVERS
        if colours or (eight_bits and raster.count > 2) or "complex" in raster.dtypes[0]:
            raise InputError(f"{self.name} {_NOT_HEIGHTS}")
        if eight_bits and unit is None and not raster.units[0] and raster.scales[0] == 1:
            raise InputError(f"{self.name} {_NOT_HEIGHTS}. If its 0 to 255 are heights, give --terrain-unit")
        if raster.transform.is_identity or raster.transform.is_degenerate:
            raise InputError(f"{self.name} does not say where it lies; put its world file (.tfw) beside it")

    def _unit(self, raster: Any, given: str | None) -> float:
        if given is not None:
            if given not in _UNITS:
                raise InputError(f"the unit of terrain must be m, ft, dm or cm, not {given!r}")
            return _UNITS[given]
        axes = self.place.crs.axis_info if self.place.crs else []
        if (stated := re.sub("[^a-z]", "", (raster.units[0] or "").lower())) not in _NO_UNIT:
            if known := next(
                (each for form, each in _STATED_UNITS.items() if re.fullmatch(form, stated)), None
            ):
                return known
            raise InputError(
                f"{self.name} gives its heights in {raster.units[0][:40]!r}, which is not known; "
                "say what they are with --terrain-unit m, ft, dm or cm"
            )
        if upward := [axis for axis in axes if axis.direction == "up"]:
            return upward[0].unit_conversion_factor
        if self.place.crs and self.place.crs.is_projected and axes[0].unit_conversion_factor < 0.5:
            self.notes.append(
                f"{self.name} is in feet across and does not name the unit of its heights, so they are read "
                "as feet; say which with --terrain-unit m or --terrain-unit ft"
            )
            return axes[0].unit_conversion_factor
        return 1.0


def _as_geotiff(raster: Any, name: str) -> rasterio.MemoryFile:
    """GDAL reads all of an XYZ file each time that it is opened."""
    check_size(name, (raster.width, raster.height))
    copy, heights = rasterio.MemoryFile(), raster.read(1, masked=True, out_dtype=np.float32).filled(np.nan)
    with copy.open(
        "GTiff", raster.width, raster.height, 1, dtype="float32", transform=raster.transform
    ) as file:
        file.write(heights, 1)
    return copy
