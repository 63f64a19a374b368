"""Reading a raster file, and where its cells lie on a site's plane."""

import contextlib
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyproj
import rasterio
from rasterio._err import CPLE_BaseError
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError

from edgecov.angles import wrap_signed
from edgecov.errors import InputError
from edgecov.site.frame import Floats, Frame


@contextlib.contextmanager
def reading_raster(name: str) -> Iterator[None]:
    try:  # GDAL's own cache would take a twentieth of the machine's memory
        with rasterio.Env(GDAL_CACHEMAX=32 << 20), warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            yield
    except (RasterioError, CPLE_BaseError, CRSError, UnicodeError):
        raise InputError(f"{name} is cut off or damaged; fetch it again") from None


def _applied(affine: Any, x: Floats, y: Floats) -> Floats:
    return np.column_stack([affine.a * x + affine.b * y + affine.c, affine.d * x + affine.e * y + affine.f])


@dataclass(frozen=True)
class Georeference:
    name: str
    transform: Any  # an Affine, from a column and a row to the coordinates of `crs`
    columns: int
    rows: int
    crs: pyproj.CRS | None
    notes: tuple[str, ...] = ()  # what had to be assumed

    @classmethod
    def of(
        cls, name: str, transform: Any, columns: int, rows: int, *, stated: str | None, given: str | None
    ) -> "Georeference":
        """In the system that the file states; else in the one given; but in degrees, if it looks so."""
        with contextlib.suppress(pyproj.exceptions.CRSError):
            named = pyproj.CRS(stated) if stated else None
            if named and (named.is_geographic or named.is_projected):
                return cls(name, transform, columns, rows, named)
        try:
            system = pyproj.CRS(given) if given else None
        except pyproj.exceptions.CRSError:
            raise InputError(
                f"--crs {given!r} is not a known system; give a code such as EPSG:25830"
            ) from None
        corners = np.abs(_applied(transform, np.array([0, columns]), np.array([0, rows])))
        looks_like_degrees = (corners <= (361, 91)).all() and abs(transform.determinant) < 0.05**2
        if looks_like_degrees and not (system and system.is_geographic):
            note = f"{name} names no coordinate system, and is read as WGS84 degrees"
            return cls(name, transform, columns, rows, pyproj.CRS(4326), (note,))
        return cls(name, transform, columns, rows, system)

    def in_cells(self, x: Floats, y: Floats) -> Floats:
        """From the file's own coordinates."""
        if self.crs and self.crs.is_geographic:  # across the antimeridian, or in a grid that runs to 360°
            middle = self.transform.c + self.transform.a * self.columns / 2
            x = middle + wrap_signed(x - middle)
        return _applied(~self.transform, x, y)

    def to_cells(self, frame: Frame) -> Callable[[Floats], Floats]:
        """From the plane to columns and rows, which are whole at the cells' corners."""
        if frame.is_local:
            if self.crs and self.crs.is_geographic:
                raise InputError(
                    f"{self.name} is in degrees, but the site is in local metres; "
                    "give the site in lat and lon, or name its system with --crs"
                )
            unit = self.crs.axis_info[0].unit_conversion_factor if self.crs else 1.0
            return lambda points: self.in_cells(*(points / unit).T)
        if self.crs is None:
            raise InputError(
                f"{self.name} names no known coordinate system; name it with --crs, such as --crs EPSG:25830"
            )
        convert = pyproj.Transformer.from_crs(4326, self.crs.to_2d(), always_xy=True).transform

        def to_cells(points: Floats) -> Floats:
            padded = np.concatenate([points, np.zeros((2, 2))])  # pyproj takes one point for a scalar
            with np.errstate(invalid="ignore"):  # a place that the file's system cannot hold is infinite
                cells = self.in_cells(*convert(*frame.to_world(padded).T))[:-2]
            return np.nan_to_num(cells, nan=1e12, posinf=1e12, neginf=-1e12)

        return to_cells
