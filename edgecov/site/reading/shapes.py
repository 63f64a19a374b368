"""GeoJSON and WKT geometry, as positions, lines and polygons in the file's own coordinates."""

import re
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from edgecov.errors import InputError
from edgecov.site.frame import Floats
from edgecov.site.reading import limits
from edgecov.site.reading.records import Record, Shape, quoted

WKT_START = re.compile(  # and not of a place, such as "Point Road" or "Point (north end)"
    r"\s*(SRID=(?P<srid>\d{1,6});\s*)?"
    r"(?=((MULTI)?(POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)\s*+Z?M?\s*+"
    r"(EMPTY|\(\s*+([-+.\d(]|MULTI|POINT|LINESTRING|POLYGON|GEOMETRY|EMPTY)))",
    re.I,
)
_GEOJSON_TYPE = re.compile(r"(multi)?(point|linestring|polygon)|geometrycollection", re.I)
_MAX_COLLECTION_DEPTH = 8

Drawn = TypeVar("Drawn")


def _items(value: object) -> list[object]:
    if not isinstance(value, list | tuple):
        raise InputError(f"the geometry has {quoted(value)} where a list belongs")
    return list(value)


def _path(positions: object, least: int) -> Floats:
    listed = _items(positions)
    limits.check(len(listed), limits.MAX_VERTICES, "vertices in one shape")
    try:
        path = np.array([_items(position)[:2] for position in listed], dtype=np.float64)
    except (ValueError, TypeError, OverflowError):
        path = np.empty(0)
    if path.shape != (len(listed), 2) or not np.isfinite(path).all():
        raise InputError("the geometry has a position that is not a pair of numbers")
    if len(path) < least:
        raise InputError(f"the geometry has a line or ring of {len(path)} positions; it needs {least}")
    return path


def _polygon(rings: object) -> shapely.Polygon:
    outlines = [shapely.linearrings(_path(ring, 3)) for ring in _items(rings)]
    return shapely.Polygon(outlines[0], outlines[1:]) if outlines else shapely.Polygon()


def _position(coordinates: object) -> list[Shape]:
    if isinstance(coordinates, list | tuple) and len(coordinates) >= 2:
        return [(coordinates[0], coordinates[1])]
    return [(None, None)]


def _limited(shape: BaseGeometry) -> list[Shape]:
    limits.check(int(shapely.get_num_coordinates(shape)), limits.MAX_VERTICES, "vertices in one shape")
    return [] if shape.is_empty else [shape]


def is_plain(shape: BaseGeometry) -> bool:
    """Whether it needs none of the checks that a GeoJSON geometry gets."""
    corners = shapely.get_coordinates(shape)
    return 3 < len(corners) <= limits.MAX_VERTICES and bool(np.isfinite(corners).all())


def is_geojson(value: object) -> bool:
    return isinstance(value, dict) and bool(_GEOJSON_TYPE.fullmatch(str(value.get("type"))))


def from_geojson(geometry: object, depth: int = 0) -> list[Shape]:
    """One shape for each point, and for each (multi)line or (multi)polygon. Altitudes are dropped."""
    if geometry is None:
        return []
    if not isinstance(geometry, dict):
        raise InputError(f"the geometry {quoted(geometry)} is not a GeoJSON object")
    kind, coordinates = str(geometry.get("type")).casefold(), geometry.get("coordinates") or []
    match kind:
        case "point":
            return _position(coordinates)
        case "multipoint":
            limits.check(len(_items(coordinates)), limits.MAX_VERTICES, "vertices in one shape")
            return [shape for point in _items(coordinates) for shape in _position(point)]
        case "linestring":
            return _limited(shapely.LineString(_path(coordinates, 2) if coordinates else None))
        case "multilinestring":
            return _limited(shapely.MultiLineString([_path(line, 2) for line in _items(coordinates)]))
        case "polygon":
            return _limited(_polygon(coordinates))
        case "multipolygon":
            return _limited(shapely.MultiPolygon([_polygon(rings) for rings in _items(coordinates)]))
        case "geometrycollection":
            limits.check(depth + 1, _MAX_COLLECTION_DEPTH, "levels of nested geometry")
            members = _items(geometry.get("geometries"))
            return [shape for member in members for shape in from_geojson(member, depth + 1)]
    raise InputError(f"the geometry type {quoted(geometry.get('type'))} is unknown")


def record(source: str, values: Mapping[str, object], geometry: object) -> Record:
    """With a GeoJSON geometry, whose fault costs no more than this record."""
    try:
        return Record(source, values, from_geojson(geometry))
    except InputError as error:
        return Record(source, values, fault=str(error))


def enclosed(shape: Drawn) -> Drawn | shapely.Polygon:
    """Drawing programs save an outline as a closed line."""
    if isinstance(shape, shapely.LineString) and shape.is_closed and len(shape.coords) > 3:
        return shapely.Polygon(shape.coords)
    return shape


def lines(paths: object) -> dict[str, Any]:
    """One or several paths, as GeoJSON."""
    if isinstance(paths, list) and len(paths) == 1:
        return {"type": "LineString", "coordinates": paths[0]}
    return {"type": "MultiLineString", "coordinates": paths}


def enclosed_by(paths: object) -> dict[str, Any]:
    """As GeoJSON, the area within rings, which may come in pieces; failing that, the paths as lines."""
    try:
        outlines = record("", {}, lines(paths)).outlines
        with np.errstate(all="ignore"):
            area = shapely.build_area(shapely.node(outlines[0])) if outlines else None
    except shapely.errors.GEOSException:
        area = None
    return dict(area.__geo_interface__) if area else lines(paths)


def from_wkt(text: str) -> list[Shape]:
    # GEOS parses collections by recursion, so their number is capped before it sees them.
    limits.check(text.upper().count("GEOMETRYCOLLECTION"), _MAX_COLLECTION_DEPTH, "levels of nested geometry")
    start = WKT_START.match(text)
    try:
        with np.errstate(all="ignore"):
            shape = shapely.from_wkt(text[start.end() if start else 0 :], on_invalid="fix")
    except (shapely.errors.ShapelyError, NotImplementedError, UnicodeError):
        shape = None
    if shape is None:
        raise InputError(f"the geometry {quoted(text)} is not valid WKT")
    return from_geojson(shapely.force_2d(shape).__geo_interface__)
