"""Formats that are known and not read, so that an error can say what a file is and what to give instead."""

import re

_OUTLINES = "give the outlines instead, as GeoJSON or a GeoPackage, which its publisher or QGIS can export"
_AS_DXF = "save it as an ASCII DXF file"
_UNPACK = "unpack it first"
CITY_JSON = f"CityJSON, a 3D model of buildings; {_OUTLINES}"
_KINDS = {
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Excel file; save it as xlsx without a password, or as CSV",
    rb'\W*"type"\s*:\s*"CityJSON': CITY_JSON,
    rb"(?s)(?=\W*<).*<(\w+:)?CityModel\b": f"CityGML, a 3D model of buildings; {_OUTLINES}",
    rb"ISO-10303-21": f"an IFC model of a building; export its floor plan, and {_AS_DXF}",
    rb"LASF": "a LAS or LAZ point cloud; give the elevation model (DTM) that was made from it to --terrain",
    rb"AC10\d\d\0": f"an AutoCAD DWG drawing; {_AS_DXF}",
    rb"AutoCAD Binary DXF": f"a binary DXF drawing; {_AS_DXF}",
    rb"fgb\x03": f"FlatGeobuf; {_OUTLINES}",
    rb"PAR1": f"Parquet; {_OUTLINES}",
    rb"%PDF-": "a PDF document; give the data or the drawing that it was made from",
    rb"\x1f\x8b": f"compressed with gzip; {_UNPACK}",
    rb"BZh\d1AY": f"compressed with bzip2; {_UNPACK}",
    rb"PK\x03\x04": f"a zip archive; {_UNPACK}",
    rb"\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": f"a 7z, rar, xz or zstd archive; {_UNPACK}",
    rb"(?s:.{257})ustar": f"a tar archive; {_UNPACK}",
}
ENOUGH = 4096  # bytes of a file's start
RIO = "rio, which comes with the extra gis"
_TILED = "--co tiled=true --co blockxsize=256 --co blockysize=256"
TO_GEOTIFF = f"convert it with {RIO}: rio convert FILE new.tif {_TILED}"
ADD_OVERVIEWS = f"add them with {RIO}: rio overview --build 2^1..8 FILE"


def foreign_kind(start: bytes) -> str | None:
    return next((what for signature, what in _KINDS.items() if re.match(signature, start[:ENOUGH])), None)
