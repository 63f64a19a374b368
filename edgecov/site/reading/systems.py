"""Coordinate systems: which one a layer is in, and its conversion to WGS84."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import shapely

from edgecov.errors import InputError, blaming
from edgecov.site.frame import Floats
from edgecov.site.reading.columns import column_flag
from edgecov.site.reading.coordinates import (
    all_points,
    camera_points,
    drop_null_island,
    is_finer_than,
    is_on_earth,
    looks_projected,
    middle_of,
)
from edgecov.site.reading.entries import Entries
from edgecov.site.reading.headers import split_words
from edgecov.site.reading.records import Warnings, quoted
from edgecov.site.reading.values import EITHER_WAY

if TYPE_CHECKING:
    import pyproj

_MARGIN = 3.0  # degrees: a grid is often used well beyond its zone
_OUTSIDE_SYSTEM = (
    "positions lie outside the area for which their coordinate system is meant; check its code, "
    "and if the northing comes first, exchange the axes with --column x=NAME --column y=NAME"
)


def _system(name: str) -> pyproj.CRS:
    import pyproj

    try:
        system = pyproj.CRS(name)
        if system.is_projected or system.is_geographic:
            return system
    except (pyproj.exceptions.ProjError, UnicodeError):
        pass
    raise _unconvertible(name)


def _unconvertible(name: str) -> InputError:
    return InputError(
        f"the coordinate system (crs) {quoted(name)} cannot be converted; "
        "name it by its EPSG code, or export the file in WGS84 (EPSG:4326)"
    )


def _is_wgs84(name: str) -> bool:
    return name.upper().rpartition(":")[2] in ("CRS84", "4326", "WGS84")


def _system_name(entries: Entries, given: str | None) -> str | None:
    """The layer's own system, else the `given` one. Neither degrees nor a site's own metres are a grid's."""
    layer = entries.layer
    if not (given or entries.systems):
        return None if layer.frame == "local" else layer.crs
    points = all_points(entries)
    on_earth = not len(points) or bool(is_on_earth(points).mean() >= 0.5)
    if layer.frame == "local":
        return given if not on_earth and looks_projected(points) else None
    in_degrees = on_earth and "wgs84" in (layer.frame, layer.usual_frame, *entries.frames)
    own = {layer.crs} if layer.crs else set() if in_degrees else entries.systems
    if len(own) > 1:
        raise InputError("the rows are in several coordinate systems; give each system a file of its own")
    if own and not (given and not on_earth and _is_wgs84(min(own))):  # which many files state by default
        return min(own)
    if given is None or (on_earth and (layer.frame or entries.systems)):
        return None
    if _system(given).is_projected and (in_degrees or (on_earth and is_finer_than(points, 3))):
        return None
    return given


def convert_to_wgs84(entries: Entries, given: str | None, warnings: Warnings) -> bool:
    """Convert a layer that has a coordinate system. True if that is the one `given` by the user."""
    if given:
        with blaming("--crs"):
            _system(given)
    with blaming(entries.layer.name):
        name = _system_name(entries, given)
        if name is not None:
            entries.layer.frame = "wgs84"
            if not _is_wgs84(name):
                _convert(entries, name, warnings)
    return name is not None and name == given


def _refuse_doubtful_marks(entries: Entries) -> None:
    """A column of nothing but numbers like 400.000 is likelier in thousands than beside a grid's origin."""
    for header in entries.read.get("position", ()):
        first = next(entries.written(header), None)
        if first and all(map(EITHER_WAY.fullmatch, entries.written(header))):
            raise InputError(
                f"{quoted(header)} has {first}, which could hold a thousands mark or a decimal one; "
                "write its numbers with no thousands mark, or with a fourth decimal"
            )


def _warn_of_axes(entries: Entries, system: pyproj.CRS, warnings: Warnings) -> None:
    """Surveyors in Poland, Japan and elsewhere call the northing X, and their mapping programs do not."""
    calls_north_x = any(axis.abbrev.lower() == "x" and axis.direction == "north" for axis in system.axis_info)
    headers = list(entries.read.get("position", ()))
    if calls_north_x and not entries.frames and headers[1:] and "x" in split_words(headers[0]).split():
        x, y = headers[:2]
        warnings.add(
            "x was read as the easting, but its coordinate system calls the northing x",
            f"{entries.layer.name} (exchange them with {column_flag('x', y)} {column_flag('y', x)}, "
            f"or confirm it with {column_flag('x', x)})",
        )


def _warn_of_feet(entries: Entries, system: pyproj.CRS, warnings: Warnings) -> None:
    """Those who count the ground in feet count heights so too."""
    for field, header in entries.bare_heights if system.axis_info[0].unit_conversion_factor < 0.5 else ():
        feet, metres = (column_flag(f"{field} ({unit})", header) for unit in ("ft", "m"))
        warnings.add(
            "heights with no unit are read as metres, though the coordinates are in feet",
            f"{entries.layer.name} (say which with {feet} or {metres})",
        )


def _convert(entries: Entries, name: str, warnings: Warnings) -> None:
    import pyproj

    system = _system(name)
    try:
        transformer = pyproj.Transformer.from_crs(system, "OGC:CRS84", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise _unconvertible(name) from None
    unit = 1.0
    if system.is_projected:
        _refuse_doubtful_marks(entries)
        _warn_of_axes(entries, system, warnings)
        _warn_of_feet(entries, system, warnings)
        if entries.has_units:  # rounded, since "ft" on a grid in survey feet means those
            unit = round(system.axis_info[0].unit_conversion_factor, 4)

    def convert(points: Floats) -> Floats:
        converted = np.column_stack(transformer.transform(*(points / unit).T.tolist()))
        if system.is_projected and "wgs84" in entries.frames:  # lat and lon columns, where a point is missing
            return np.where(is_on_earth(points)[:, None], points, converted)
        return converted

    drop_null_island(entries)
    placed = [camera for camera in entries.cameras if camera.position]
    for camera, (east, north) in zip(placed, convert(camera_points(entries)).tolist(), strict=True):
        camera.position = east, north
    for area in entries.areas:
        area.geometry = shapely.transform(area.geometry, convert)
    if len(points := all_points(entries)) and (used := system.area_of_use):
        (east, north), width = middle_of(points), (used.east - used.west) % 360 or 360
        is_within = (east - used.west + _MARGIN) % 360 <= width + 2 * _MARGIN
        if not (is_within and used.south - _MARGIN < north < used.north + _MARGIN):
            warnings.add(_OUTSIDE_SYSTEM, f"{entries.layer.name} in {quoted(system.name)}")
