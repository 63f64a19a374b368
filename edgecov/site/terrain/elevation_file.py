"""Opens an elevation file with one of the allowed drivers, unpacked or converted in memory if need be."""

import codecs
import contextlib
import io
import uuid
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any

import rasterio
from rasterio._err import CPLE_BaseError
from rasterio.errors import RasterioError

from edgecov.errors import InputError, blaming
from edgecov.files import read_bytes
from edgecov.site.foreign import ENOUGH, TO_GEOTIFF, foreign_kind
from edgecov.site.georeference import reading_raster
from edgecov.site.reading import limits
from edgecov.site.reading.formats import archive
from edgecov.site.terrain import xyz

MAX_TEXT_BYTES = 200_000_000  # a grid in text can only be read from its start
NOT_HEIGHTS = "is a picture, not a grid of heights; give the elevation model (DEM or DTM) of the same place"

# No others, because formats such as VRT name further files and URLs, which GDAL would open.
_DRIVERS = ("GTiff", "SRTMHGT", "DTED", "AAIGrid")
_PICTURES = (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"RIFF", b"BM")
_GRIDS = (".tif", ".tiff", ".hgt", ".dt0", ".dt1", ".dt2", ".asc", ".xyz")  # in a zip archive
_BESIDE = (".prj", ".tfw")
_WIDE = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)


class ElevationFile:
    def __init__(self, name: str) -> None:
        self.name, self._path = name, Path(name).absolute()  # as text, GDAL would take some names for URLs
        self._inner = self._path.name  # once unpacked
        self._copies: list[rasterio.MemoryFile] = []  # the grid, then what lies beside it
        self._start = read_bytes(Path(name), ENOUGH)
        self._beside = {
            ending: read_bytes(path, 2**16)
            for ending in _BESIDE
            for path in (self._path.parent / f"{self._path.stem}{each}" for each in (ending, ending.upper()))
            if path.is_file()
        }
        if (content := self._unpacked()) is not None:
            self._start = content[:ENOUGH]
        if not self._start:
            raise InputError(f"{name} is empty; fetch it again")
        self._is_srtm = self._inner.lower().endswith(".hgt")  # which may start with any bytes
        if not self._is_srtm:
            if self._start.startswith(_PICTURES):
                raise InputError(f"{name} {NOT_HEIGHTS}")
            if kind := foreign_kind(self._start, self._inner):
                raise InputError(f"{name} is {kind}")
        is_text = b"\0" not in self._start or self._start.startswith(_WIDE)
        if is_text and not (self._is_srtm or self._start.startswith(b"UHL")):
            content = self._from_text(content)
        if content is not None:
            folder, files = uuid.uuid4().hex, {self._inner: content}
            files |= {f"{Path(self._inner).stem}{ending}": part for ending, part in self._beside.items()}
            self._copies = [rasterio.MemoryFile(part, folder, each) for each, part in files.items() if part]

    @property
    def has_mask_beside(self) -> bool:
        """GDAL would open it in any format."""
        return any(Path(self.name + suffix).exists() for suffix in (".msk", ".MSK"))

    @contextlib.contextmanager
    def opened(self) -> Iterator[Any]:
        where = self._copies[0].name if self._copies else self._path
        with reading_raster(self.name):
            for driver in _DRIVERS:
                # Overviews may lie in another file, of any format, and they average undeclared voids in.
                with contextlib.suppress(RasterioError, CPLE_BaseError, ValueError):
                    raster = rasterio.open(where, driver=driver, OVERVIEW_LEVEL="NONE")
                    break
            else:
                raise InputError(f"{self.name} {self._fault()}")
            with raster:
                yield raster

    def _fault(self) -> str:
        if self._is_srtm:
            return (
                "is cut off, or has lost its name: an SRTM tile is placed by a name such as N44W072.hgt; "
                "fetch it again"
            )
        if self._start.startswith((b"II", b"MM", b"UHL")) or _is_esri(self._start):
            return "is cut off or damaged; fetch it again"
        return (
            f"is not a GeoTIFF, SRTM .hgt, DTED, ESRI ASCII or XYZ grid; if it is another grid, {TO_GEOTIFF}"
        )

    def _unpacked(self) -> bytes | None:
        """None if it is not packed."""
        if self._inner.lower().endswith(".hgt") or not archive.is_packed(self._start):
            return None
        packed = read_bytes(Path(self.name), limits.MAX_BYTES + 1)
        try:
            limits.check(len(packed), limits.MAX_BYTES, "bytes")
            if not self._start.startswith(archive.ZIP):
                self._inner = self._path.stem
                return archive.decompressed(packed)
            members = {name: part for name, part in archive.unpack(packed).items() if "__MACOSX" not in name}
            grids = [PurePosixPath(name) for name in members if name.lower().endswith(_GRIDS)]
            if len(grids) != 1:
                raise InputError(f"is a zip archive with {len(grids)} grids in it")
        except InputError as error:
            raise InputError(f"{self.name}: {error}. Unpack it, and give each grid to --terrain") from None
        folded, self._inner = {name.lower(): part for name, part in members.items()}, grids[0].name
        self._beside = {each: folded.get(str(grids[0].with_suffix(each)).lower(), b"") for each in _BESIDE}
        return next(part for name, part in members.items() if PurePosixPath(name) == grids[0])

    def _from_text(self, content: bytes | None) -> bytes | None:
        """What GDAL is to read in its place, if anything."""
        encoding = "utf-16" if self._start.startswith(_WIDE) else "utf-8-sig"
        is_esri = _is_esri(self._start.decode(encoding, errors="ignore").encode())
        if self._path.stat().st_size > MAX_TEXT_BYTES:
            fix = TO_GEOTIFF if is_esri else "split its lines among smaller files, and give each to --terrain"
            raise InputError(
                f"{self.name} is over {MAX_TEXT_BYTES:,} bytes, the limit for a grid in text; {fix}"
            )
        if is_esri and _is_esri(self._start):
            return content
        file: IO[bytes] = self._path.open("rb") if content is None else io.BytesIO(content)
        with file, blaming(self.name):
            if is_esri:  # behind a byte-order mark
                return file.read().decode(encoding, errors="replace").encode()
            points = xyz.read(file, encoding)
        return content if points is None else self._as_geotiff(points)

    def _as_geotiff(self, points: xyz.Points) -> bytes:
        rows, columns = points.heights.shape
        with reading_raster(self.name), rasterio.MemoryFile() as copy:
            with copy.open("GTiff", columns, rows, 1, dtype="float32", transform=points.transform) as raster:
                raster.write(points.heights, 1)
                raster.units = (points.unit or "",)
                with contextlib.suppress(ValueError):  # then the user is asked for --crs
                    raster.crs = rasterio.CRS.from_wkt(self._beside.get(".prj", b"").decode("utf-8-sig"))
            return bytes(copy.getbuffer())


def _is_esri(start: bytes) -> bool:
    return start.lstrip()[:5].lower() in (
        b"ncols",
        b"nrows",
        b"xllco",
        b"xllce",
        b"yllco",
        b"yllce",
        b"cells",
    )
