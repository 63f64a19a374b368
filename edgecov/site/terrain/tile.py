"""One tile of elevation: where it lies, and its heights in metres."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rasterio.windows import Window

from edgecov.errors import InputError
from edgecov.site.georeference import Georeference
from edgecov.site.terrain.elevation_file import NOT_HEIGHTS, ElevationFile
from edgecov.site.terrain.grid import coarser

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


class Tile:
    """Raises InputError for a file that cannot serve. `notes` are what had to be assumed of it."""

    def __init__(self, name: str, unit: str | None, crs: str | None, nodata: float | None) -> None:
        self.name, self._nodata = name, nodata
        self._file = ElevationFile(name)
        with self._file.opened() as raster:
            self._check_kind(raster, unit)
            stated = raster.crs.to_wkt() if raster.crs else None
            self.place = Georeference.of(
                name, raster.transform, raster.width, raster.height, stated=stated, given=crs
            )
            self.notes = list(self.place.notes)
            metres = self._unit(raster, unit)
            self._scale, self._offset = raster.scales[0] * metres, raster.offsets[0] * metres
            # This fails if it is cut off. Text is read in order: to jump past its end, GDAL takes for ever.
            first = 0 if raster.driver == "AAIGrid" else raster.height - 1
            raster.read(1, window=Window(raster.width - 1, first, 1, raster.height - first))

    def read(self, window: Window, step: int = 1) -> NDArray[np.float32]:
        """One cell in `step`, each way: a mean would take in undeclared voids. NaN where there is no data."""
        part = {"window": window, "out_shape": coarser((window.width, window.height), step)[::-1]}
        with self._file.opened() as raster:
            heights: NDArray[np.float32] = raster.read(1, **part, out_dtype=np.float32)
            void = (
                heights == raster.nodata if self._file.has_mask_beside else raster.read_masks(1, **part) == 0
            )
            void |= (heights == -9999) | (heights == -32768) | (heights == 32767)
            if self._nodata is not None:
                void |= heights == np.float32(self._nodata)
            with np.errstate(over="ignore", invalid="ignore"):
                heights *= self._scale
                heights += self._offset
        heights[void | ~((heights > _REAL_HEIGHTS[0]) & (heights < _REAL_HEIGHTS[1]))] = np.nan
        return heights

    def as_written(self, metres: float) -> float:
        """The number in the file for that height."""
        return round(float((metres - self._offset) / self._scale), 2)

    def _check_kind(self, raster: Any, unit: str | None) -> None:
        colours = {each.name for each in raster.colorinterp} & {"red", "palette"}
        eight_bits = raster.dtypes[0] == "uint8" and raster.driver != "AAIGrid"
        if colours or (eight_bits and raster.count > 2) or "complex" in raster.dtypes[0]:
            raise InputError(f"{self.name} {NOT_HEIGHTS}")
        if eight_bits and unit is None and not _stated_unit(raster) and raster.scales[0] == 1:
            raise InputError(f"{self.name} {NOT_HEIGHTS}. If its 0 to 255 are heights, give --terrain-unit")
        if raster.transform.is_identity or raster.transform.is_degenerate:
            raise InputError(f"{self.name} does not say where it lies; put its world file (.tfw) beside it")

    def _unit(self, raster: Any, given: str | None) -> float:
        if given is not None:
            if given not in _UNITS:
                raise InputError(f"the unit of terrain must be m, ft, dm or cm, not {given!r}")
            return _UNITS[given]
        axes = self.place.crs.axis_info if self.place.crs else []
        if (letters := re.sub(r"[\W\d_]", "", (stated := _stated_unit(raster)).lower())) not in _NO_UNIT:
            for form, metres in _STATED_UNITS.items():
                if re.fullmatch(form, letters):
                    return metres
            raise InputError(
                f"{self.name} gives its heights in {stated[:40]!r}, which is not known; "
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


def _stated_unit(raster: Any) -> str:
    """The band's own, or else a note of it, as conversions from netCDF leave."""
    notes = (value for key, value in raster.tags(1).items() if key.lower() in ("unit", "units", "unittype"))
    return str(raster.units[0] or next(notes, ""))
