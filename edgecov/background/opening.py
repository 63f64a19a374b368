"""Which kind of source the setting `background` names."""

import os
from pathlib import Path

from edgecov.background.imagery import Background, Source
from edgecov.background.sidecars import TIFF_MARKS
from edgecov.errors import InputError, missing_gis
from edgecov.files import read_bytes
from edgecov.site.foreign import TO_GEOTIFF

# No others, because formats such as VRT name further files and URLs, which GDAL would open.
_DRIVERS = {"GTiff": TIFF_MARKS, "PNG": (b"\x89PNG",), "JPEG": (b"\xff\xd8\xff",)}


def open_background(
    source: str | os.PathLike[str], *, attribution: str | None = None, crs: str | None = None
) -> Background:
    """A GeoTIFF, raster MBTiles, a picture with a world file, or a URL of tiles with {z}, {x} and {y}.

    `attribution` is the credit to show, which a URL must have. `crs` is for a picture that names no system.
    """
    name = os.fspath(source)
    if "://" not in name:
        return Background(_open_file(name, crs), attribution)
    from edgecov.background.tile_server import TileServer

    server = TileServer(name)
    if not (attribution or "").strip():
        raise InputError(
            f"tiles from {server.name} need the credit that their provider asks for; "
            "give it with --background-attribution"
        )
    return Background(server, attribution)


def _open_file(name: str, crs: str | None) -> Source:
    start = read_bytes(Path(name), 16, what="the background")
    if start == b"SQLite format 3\0":
        from edgecov.background.mbtiles import MBTiles

        return MBTiles(name)
    driver = next((driver for driver, marks in _DRIVERS.items() if start.startswith(marks)), None)
    if driver is None:
        raise InputError(f"the background {name} is not a GeoTIFF, MBTiles, PNG or JPEG file; {TO_GEOTIFF}")
    try:
        from edgecov.background.raster import RasterFile
    except ModuleNotFoundError as error:
        raise missing_gis(f"the background {name}", error) from None
    return RasterFile(name, driver, crs)
