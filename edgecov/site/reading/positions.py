"""Where a record is: from its point, from a pair of columns, or from one cell."""

import json

from edgecov.errors import InputError
from edgecov.site.reading import shapes, values
from edgecov.site.reading.fields import Fields
from edgecov.site.reading.records import Position, Shape, quoted


def shapes_in_cell(fields: Fields) -> list[Shape]:
    """Geometry written as WKT or GeoJSON in a column."""
    for cell in (*fields.each("geometry"), *fields.each("latlon")):
        if isinstance(cell, dict) and "type" in cell:
            return shapes.from_geojson(cell)
        if isinstance(cell, str) and shapes.WKT_START.match(cell):
            return shapes.from_wkt(cell)
        if isinstance(cell, str) and cell.startswith('{"'):
            try:
                return shapes.from_geojson(json.loads(cell))
            except (ValueError, RecursionError):
                raise InputError(f"the geometry {quoted(cell)} is not valid GeoJSON") from None
    return []


def of_point(point: Position) -> tuple[float, float] | None:
    east, north = map(values.plain, point)
    if east is not None and north is not None:
        return east, north
    if point == (None, None):
        return None
    try:
        return values.coordinate(point[0], "ew"), values.coordinate(point[1], "ns")
    except ValueError:
        raise InputError(f"{quoted(list(point))} is not a pair of numbers") from None


def in_columns(fields: Fields, frames: set[str]) -> tuple[float, float] | None:
    frame: str | None
    x_is_chosen = "x" in fields.columns and fields.columns["x"][0].chosen
    if "lat" in fields.columns and "lon" in fields.columns and not x_is_chosen:
        east = fields.numeric("lon", lambda value, unit: values.coordinate(value, "ew", unit))
        north = fields.numeric("lat", lambda value, unit: values.coordinate(value, "ns", unit))
        frame = "wgs84"
    elif "x" in fields.columns and "y" in fields.columns:
        east, north = fields.length("x"), fields.length("y")
        frame = "local" if x_is_chosen or fields.columns["x"][0].unit in values.LENGTH_UNITS else None
    else:
        (east, north), frame = _in_one_cell(fields) or (None, None), "wgs84"
    if east is None or north is None:
        return None
    if frame:
        frames.add(frame)
    return east, north


def could_be_reversed(fields: Fields) -> bool:
    """Whether the position is a list, which may have come from GeoJSON with its longitude first."""
    if fields.columns.keys() & {"lat", "x", "lonlat"} or (found := fields.find("latlon")) is None:
        return False
    return str(found[0]).startswith("[") and not found[1].chosen


def _in_one_cell(fields: Fields) -> tuple[float, float] | None:
    """The first cell that holds a position: a "location" is as often an address."""
    cells = [(cell, order) for name, order in (("lonlat", 1), ("latlon", -1)) for cell in fields.each(name)]
    for cell, order in cells:
        try:
            east, north = values.pair(cell)[::order]
            return values.coordinate(east, "ew"), values.coordinate(north, "ns")
        except ValueError:
            continue
    if cells:
        raise InputError(
            f"{quoted(cells[0][0])} is not a position; "
            "name the columns with --column lat=NAME --column lon=NAME"
        )
    return None
