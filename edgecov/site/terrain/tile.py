"""One elevation file: what it is, where it lies, and its heights in metres."""

import contextlib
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
from edgecov.site.georeference import Georeference, reading_raster
from edgecov.site.terrain.grid import coarser

MAX_TEXT_BYTES = 200_000_000  # an ASCII grid can only be read from its start

# No others, because formats such as VRT name further files and URLs, which GDAL would open.
_DRIVERS = ("GTiff", "SRTMHGT", "DTED", "AAIGrid")
_PICTURES = (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"RIFF", b"BM")
_METRES = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("ft", "feet", "foot", "us survey foot", "ftus", "us-ft", "foot_us"), 0.3048),
    "cm": 0.01,
}
_REAL_HEIGHTS = (-9998.0, 30_000.0)  # beyond lie -9999, -32768 and 32767, which mean "no data" undeclared
_NOT_HEIGHTS = "is a picture, not a grid of heights; give the elevation model (DEM or DTM) of the same place"


class Tile:
    """Raises InputError for a file that cannot serve. `notes` are what had to be assumed of it."""

    def __init__(self, name: str, unit: str | None, crs: str | None) -> None:
        self.name = name
        with self._open() as raster:
            self._check_kind(raster, unit)
            stated = raster.crs.to_wkt() if raster.crs else None
            self.place = Georeference.of(
                name, raster.transform, raster.width, raster.height, stated=stated, given=crs
            )
            self.notes = list(self.place.notes)
            self._metres = self._unit(raster, unit)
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
            with np.errstate(over="ignore", invalid="ignore"):
                heights *= raster.scales[0] * self._metres
                heights += raster.offsets[0] * self._metres
        heights[void | ~((heights > _REAL_HEIGHTS[0]) & (heights < _REAL_HEIGHTS[1]))] = np.nan
        return heights

    @contextlib.contextmanager
    def _open(self) -> Iterator[Any]:
        path = Path(self.name).absolute()  # as text, GDAL would take some names for URLs
        start = read_bytes(Path(self.name), 8)
        if start.startswith(_PICTURES):
            raise InputError(f"{self.name} {_NOT_HEIGHTS}")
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
        return (
            f"{self.name} is not a GeoTIFF, SRTM .hgt, DTED or ESRI ASCII grid; "
            "unpack it, or convert it with gdal_translate"
        )

    def _check_kind(self, raster: Any, unit: str | None) -> None:
        colours = {each.name for each in raster.colorinterp} & {"red", "palette"}
        eight_bits = raster.dtypes[0] == "uint8"
        if colours or (eight_bits and raster.count > 2) or "complex" in raster.dtypes[0]:
            raise InputError(f"{self.name} {_NOT_HEIGHTS}")
        if eight_bits and unit is None and not raster.units[0] and raster.scales[0] == 1:
            raise InputError(f"{self.name} {_NOT_HEIGHTS}. If its 0 to 255 are heights, give --terrain-unit")
        if raster.transform.is_identity or raster.transform.is_degenerate:
            raise InputError(f"{self.name} does not say where it lies; put its world file (.tfw) beside it")
        if raster.driver == "AAIGrid" and Path(self.name).stat().st_size > MAX_TEXT_BYTES:
            raise InputError(
                f"{self.name} is over {MAX_TEXT_BYTES:,} bytes, the limit for an ASCII grid; "
                "convert it to a GeoTIFF with gdal_translate"
            )

    def _unit(self, raster: Any, given: str | None) -> float:
        if given is not None:
            if given not in ("m", "ft"):
                raise InputError(f"the unit of terrain must be m or ft, not {given!r}")
            return _METRES[given]
        axes = self.place.crs.axis_info if self.place.crs else []
        if stated := _METRES.get((raster.units[0] or "").lower()):
            return stated
        if upward := [axis for axis in axes if axis.direction == "up"]:
            return upward[0].unit_conversion_factor
        if self.place.crs and self.place.crs.is_projected and axes[0].unit_conversion_factor < 0.5:
            self.notes.append(
                f"{self.name} is in feet across and does not name the unit of its heights, so they are read "
                "as feet; say which with --terrain-unit m or --terrain-unit ft"
            )
            return axes[0].unit_conversion_factor
        return 1.0
