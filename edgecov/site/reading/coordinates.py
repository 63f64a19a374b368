"""Whether coordinates are degrees or metres, and their way onto the site's plane."""

import re
from collections.abc import Sequence
from itertools import chain

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from edgecov.angles import wrap_signed
from edgecov.camera.limits import MAX_COORDINATE
from edgecov.errors import InputError
from edgecov.site.frame import Floats, Frame
from edgecov.site.reading import shapes
from edgecov.site.reading.entries import Entries
from edgecov.site.reading.records import Warnings

_MAX_LON = 181.0  # maps let a shape run a little past the antimeridian
_TOWN = 1.0  # degrees: the usual distance of a site's positions from its middle is less
_FAR = 3.0
_COUNTRY = 10.0  # degrees: no region or building is as tall
_PROJECTED = 1e5  # metres from the origin: a national grid's, rather than a site's own
_METRES_FIX = (
    'if they are local metres, add "frame": "local" to a GeoJSON file or call the columns x_m and y_m; '
    'if they are projected, name the system with --crs, or in a "crs" member or column'
)
_THOUSANDS = re.compile(r"-?\d{1,3}([.,])\d{3}(\1\d{3})+")
_NO_NORTHING = 4e7  # metres, or feet: more than any grid has
_SPREADSHEET = "a spreadsheet may have put thousands marks into the degrees"
_SWAP_FIX = "GeoJSON, KML and WKT put longitude first; in a table, use --column lat=NAME --column lon=NAME"
_TAKEN_FOR_DEGREES = (
    "the coordinates look like longitude and latitude, and were read so; "
    "confirm it with --crs EPSG:4326, or for metres call x and y columns x_m and y_m"
)
_TAKEN_FOR_METRES = "coordinates were read as metres; for degrees, give --crs EPSG:4326"
_TAKEN_FOR_LOCAL = (
    "coordinates look projected, and were read as local metres; "
    'for true distances and north, give their EPSG code with --crs or in a "crs" column'
)


def is_on_earth(points: Floats) -> NDArray[np.bool_]:
    return (abs(points[:, 0]) <= _MAX_LON) & (abs(points[:, 1]) <= 90)


def middle_of(points: Floats) -> Floats:
    middle: Floats = np.sort(points, axis=0)[len(points) // 2]
    return middle


def _degrees_apart(points: Floats, other: Floats) -> Floats:
    east = wrap_signed(points[..., 0] - other[0]) * np.cos(np.radians(other[1]))
    apart: Floats = np.hypot(east, points[..., 1] - other[1])
    return apart


def _is_swapped(points: Floats, site: Floats) -> NDArray[np.bool_]:
    """Far from the site as they are, and on it with their axes exchanged."""
    return (_degrees_apart(points, site) > _FAR) & (_degrees_apart(points[..., ::-1], site) < _TOWN / 4)


def _spread(points: Floats) -> float:
    return float(np.median(_degrees_apart(points, middle_of(points))))


def camera_points(entries: Entries) -> Floats:
    numbers = chain.from_iterable(camera.position or () for camera in entries.cameras)
    return np.fromiter(numbers, dtype=np.float64).reshape(-1, 2)


def all_points(entries: Entries) -> Floats:
    """Without 0,0, which says nothing about the frame."""
    corners = shapely.get_coordinates([area.geometry for area in entries.areas])
    points = np.concatenate([camera_points(entries), corners]).clip(-MAX_COORDINATE, MAX_COORDINATE)
    return points[points.any(axis=1)]


def is_finer_than(points: Floats, decimals: int) -> bool:
    return bool((abs(points - points.round(decimals)) > 1e-9).any())


def looks_projected(points: Floats) -> bool:
    return bool(abs(middle_of(points)).max() > _PROJECTED)


def _looks_like_metres(entries: Entries, points: Floats) -> bool:
    inside = is_on_earth(points)
    if not inside.all():  # typing slips, if the rest lie together as a site in degrees would
        rest = points[inside]
        if len(rest) > 1:
            return bool(inside.mean() < 0.2) or _spread(rest) > _FAR
        return len(points) > 2 or not is_finer_than(rest, 0)
    if entries.layer.frame or not entries.areas:
        return False
    bounds = shapely.bounds([area.geometry for area in entries.areas])
    tallest = (bounds[:, 3] - bounds[:, 1]).max()
    return bool(tallest > _COUNTRY or (tallest > 2 * _TOWN and not is_finer_than(points, 2)))


def drop_null_island(entries: Entries) -> None:
    for camera in entries.cameras:
        if camera.position == (0, 0):
            camera.position, camera.lack = (
                None,
                "no usable position: 0,0 is what a GPS writes when it has none",
            )


def _guess_frame(entries: Entries, points: Floats, others: set[str], warnings: Warnings) -> str:
    """For a layer that does not say: GeoJSON with no "frame", x and y columns, WKT."""
    layer = entries.layer
    metres = _looks_like_metres(entries, points)
    if layer.usual_frame:
        if "local" in others and (metres or _spread(points) > _TOWN):
            warnings.add('read as metres like the other files; add "frame": "local" to say so', layer.name)
            return "local"
        return layer.usual_frame
    precise = not metres and is_finer_than(points, 3)
    # A site's own metres lie around their origin. Degrees may fill a country, but far from theirs.
    widest = min(_COUNTRY, float(np.hypot(*middle_of(points))) / 4) if precise else 0
    close = not metres and _spread(points) < max(_TOWN, widest)
    is_degrees = close and (precise or "wgs84" in others or 0 < np.ptp(points, axis=0).max() < 0.1)
    if not others:
        if is_degrees:
            warnings.add(_TAKEN_FOR_DEGREES, layer.name)
        elif precise:
            warnings.add(_TAKEN_FOR_METRES, layer.name)
        elif looks_projected(points):
            warnings.add(_TAKEN_FOR_LOCAL, layer.name)
    return "wgs84" if is_degrees and "local" not in others else "local"


def _with_thousands_marks(entries: Entries, north: float) -> str | None:
    """A position whose degrees a spreadsheet took for a whole number."""
    cells = (cell for header in entries.read.get("position", ()) for cell in entries.written(header))
    marked = next(filter(_THOUSANDS.fullmatch, cells), None)
    return marked or (f"{north:.0f}" if abs(north) > _NO_NORTHING and north.is_integer() else None)


def _check_degrees(entries: Entries, warnings: Warnings) -> None:
    """Refuse a layer that is not in degrees, and take the position from single records that are not."""
    drop_null_island(entries)
    points, name = all_points(entries), entries.layer.name
    if not len(points):
        return
    if _looks_like_metres(entries, points):
        flipped = points[:, ::-1]
        if is_on_earth(flipped).all() and _spread(flipped) < _TOWN and is_finer_than(points, 1):
            raise InputError(f"{name}: latitudes are beyond 90°, so the axes look swapped; {_SWAP_FIX}")
        east, north = points[abs(points).sum(axis=1).argmax()]
        if marked := _with_thousands_marks(entries, north):
            raise InputError(
                f"{name}: {_SPREADSHEET}, as in {marked}; import the original again with those columns as "
                "text, or if they are projected, name the system with --crs"
            )
        raise InputError(
            f"{name}: coordinates such as {east:.10g}, {north:.10g} look like metres, not degrees; "
            f"{_METRES_FIX}"
        )
    for area in entries.areas:
        west, south, east, north = area.geometry.bounds
        if not (max(-west, east) <= _MAX_LON and max(-south, north) <= 90):
            raise InputError(f"{area.source}: a position is beyond ±180° longitude or ±90° latitude")
    placed = [camera for camera in entries.cameras if camera.position]
    spots, middle = camera_points(entries).clip(-MAX_COORDINATE, MAX_COORDINATE), middle_of(points)
    swapped = _is_swapped(spots, middle)
    for index in np.flatnonzero(swapped | ~is_on_earth(spots)):
        why = "look swapped" if swapped[index] else "are out of range"
        are_whole = all(abs(spot) > 1000 and spot.is_integer() for spot in spots[index] if abs(spot) > 90)
        if are_whole and not swapped[index]:
            why += f"; {_SPREADSHEET}, or they are metres"
        placed[index].position = None
        placed[index].lack = f"no usable position: lon {spots[index, 0]:g} and lat {spots[index, 1]:g} {why}"
    if not entries.layer.frame and _spread(points[is_on_earth(points)]) > _FAR:
        warnings.add(f"positions read as degrees lie hundreds of kilometres apart; {_METRES_FIX}", name)


def _check_axes_agree(layers: Sequence[Entries]) -> None:
    middles = [(each.layer.name, middle_of(points)) for each in layers if len(points := all_points(each))]
    for name, middle in middles[1:]:
        first_name, first = middles[0]
        if _is_swapped(middle, first):
            raise InputError(f"latitude and longitude are swapped in {first_name} or {name}; {_SWAP_FIX}")


def settle_frame(layers: Sequence[Entries], warnings: Warnings) -> Frame:
    """The one frame of all layers. Leaves their coordinates as WGS84 degrees or as local metres."""
    stated = [entries.layer.frame or min(entries.frames, default=None) for entries in layers]
    names: dict[str, str] = {}
    for index, (entries, frame) in enumerate(zip(layers, stated, strict=True)):
        if frame is None:
            others = {
                said or other.layer.usual_frame or ""
                for place, (other, said) in enumerate(zip(layers, stated, strict=True))
                if place != index
            } - {""}
            points = all_points(entries)
            if not len(points):
                continue
            stated[index] = frame = _guess_frame(entries, points, others, warnings)
        names.setdefault(frame, entries.layer.name)
    if not names and any(entries.layer.usual_frame for entries in layers):
        names["wgs84"] = ""
    if "wgs84" not in names:
        return Frame()
    if "local" in names:
        raise InputError(
            f"{names['local']} is in local metres but {names['wgs84']} is in WGS84 degrees, "
            f"and a site has one frame; {_METRES_FIX}"
        )
    for entries in layers:
        _check_degrees(entries, warnings)
    if layers[1:]:
        _check_axes_agree(layers)
    cameras = np.concatenate([camera_points(entries) for entries in layers])
    return Frame.around(*(cameras if len(cameras) else np.concatenate([*map(all_points, layers)])).T)


def project(geometries: Sequence[BaseGeometry], frame: Frame) -> list[BaseGeometry]:
    def to_plane(points: Floats) -> Floats:
        points[points[:, 0] == -180, 0] = 180  # the halves of a split shape must meet exactly
        return frame.to_plane(points)

    if frame.is_local:
        return list(geometries)
    return list(shapely.transform(np.array(geometries, dtype=object), to_plane))


def geometry_from_geojson(geometry: object, frame: Frame) -> BaseGeometry:
    """A GeoJSON (Multi)Polygon or (Multi)LineString in the site's coordinates, as plane metres."""
    found = shapes.from_geojson(geometry)
    if len(found) != 1 or isinstance(found[0], tuple):
        raise InputError("the geometry must be one Polygon, MultiPolygon, LineString or MultiLineString")
    if not frame.is_local and not is_on_earth(shapely.get_coordinates(found[0])).all():
        raise InputError(
            "the site is in WGS84, but a position is beyond ±180° longitude or ±90° latitude; "
            "GeoJSON has longitude first"
        )
    (shape,) = project([found[0]], frame)
    if not abs(shapely.get_coordinates(shape)).max() <= MAX_COORDINATE:
        raise InputError("the geometry lies too far from the site")
    return shape
