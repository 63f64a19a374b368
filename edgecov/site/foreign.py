"""Formats that are known and not read, so that an error can say what a file is and what to give instead."""

import re
from pathlib import PurePath

_OUTLINES = "give the buildings' outlines and heights instead, as GeoJSON, a GeoPackage or a shapefile"
_EXPORT = "export it as GeoJSON or a GeoPackage"
_AS_DXF = "save it as an ASCII DXF file"
_GROUND = "give the elevation model (DTM) that was made from it to --terrain"
_UNPACK = "unpack it first"
CITY_JSON = f"CityJSON, a 3D model of buildings; {_OUTLINES}"
_BY_ENDING = {  # their first bytes tell nothing, or are those of an old Excel file
    ".rvt": f"a Revit model; export its floor plan, and {_AS_DXF}",
    ".dgn": f"a MicroStation drawing; {_AS_DXF}",
    ".gdbtable": f"part of an ArcGIS file geodatabase; {_EXPORT}",
    ".mif": f"a MapInfo file; {_EXPORT}",
}
_KINDS = {
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Excel file; save it as xlsx without a password, or as CSV",
    rb'\W*"type"\s*:\s*"CityJSON': CITY_JSON,
    rb"(?s)(?=\W*<).*<(\w+:)?CityModel\b": f"CityGML, a 3D model of buildings; {_OUTLINES}",
    rb"(?s)(?=\W*<).*<(\w+:)?FeatureCollection\b": f"GML; {_EXPORT}",
    rb"!table\s+!version": f"a MapInfo file; {_EXPORT}",
    rb"glTF[\1\2]\0|ply\r?\nformat ": f"a 3D mesh (glTF or PLY); {_OUTLINES}",
    rb"ISO-10303-21": f"an IFC model of a building; export its floor plan, and {_AS_DXF}",
    rb"(?s)LASF.{0,200}\0": f"a LAS or LAZ point cloud; {_GROUND}",
    rb"ASTM-E57": f"an E57 point cloud; {_GROUND}",
    rb"AC10\d\d\0": f"an AutoCAD DWG drawing; {_AS_DXF}",
    rb"AutoCAD Binary DXF": f"a binary DXF drawing; {_AS_DXF}",
    rb"\xff\xe0\x04o5m": "OpenStreetMap's o5m; give the same extract as .osm.pbf or .osm",
    rb"fgb\x03": f"FlatGeobuf; {_EXPORT}",
    rb"PAR1\x15": f"Parquet; {_EXPORT}",
    rb"%PDF-": "a PDF document; give the data or the drawing that it was made from",
    rb"\x1f\x8b": f"compressed with gzip; {_UNPACK}",
    rb"BZh\d1AY": f"compressed with bzip2; {_UNPACK}",
    rb"PK\x03\x04": f"a zip archive; {_UNPACK}",
    rb"\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": f"a 7z, rar, xz or zstd archive; {_UNPACK}",
    rb"(?s:.{257})ustar": f"a tar archive; {_UNPACK}",
}
ENOUGH = 4096  # bytes of a file's start
RIO = "rio, which the extra gis installs beside edgecov"
_TILED = "--co tiled=true --co blockxsize=256 --co blockysize=256"
TO_GEOTIFF = f"convert it with {RIO}: rio convert FILE new.tif {_TILED}"
ADD_OVERVIEWS = f"add them with {RIO}: rio overview --build 2^1..8 FILE"


def foreign_kind(start: bytes, name: str) -> str | None:
    kinds = (what for signature, what in _KINDS.items() if re.match(signature, start[:ENOUGH]))
    return _BY_ENDING.get(PurePath(name).suffix.lower()) or next(kinds, None)
