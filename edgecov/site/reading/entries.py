"""What each record stands for: a camera, a region, an obstacle, or nothing usable."""

import json
from dataclasses import dataclass, field
from typing import Any

from shapely.geometry.base import BaseGeometry

from edgecov.errors import InputError
from edgecov.site.limits import MAX_CAMERAS
from edgecov.site.model import Skipped
from edgecov.site.reading import limits, shapes, values
from edgecov.site.reading.fields import Dialect, Fields
from edgecov.site.reading.headers import Headers
from edgecov.site.reading.records import Layer, Position, Shape, Warnings, blaming, quoted

_ROLES = {
    **dict.fromkeys(("camera", "node"), "camera"),
    **dict.fromkeys(("region", "roi"), "region"),
    **dict.fromkeys(("obstacle", "building", "wall"), "obstacle"),
    "view": "view",  # drawn by edgecov's own output, and no part of a site
}
_NO_ROLE = 'give it "role": "region" or "obstacle", or pass its file with --regions or --obstacles'


@dataclass(slots=True)
class CameraEntry:
    """A camera record. `given` holds the fields that it states; `lack` says why it has no position."""

    source: str
    id: str | None
    given: dict[str, Any] = field(default_factory=dict)
    position: tuple[float, float] | None = None
    lack: str = "no position"
    garbled: bool = False  # a position is there, but cannot be read
    fault: str | None = None

    @property
    def label(self) -> str:
        return quoted(self.id) if self.id else self.source

    def skipped(self, reason: str) -> Skipped:
        return Skipped(f"{self.source} ({self.id})" if self.id else self.source, reason)


@dataclass(slots=True)
class AreaEntry:
    """A region or an obstacle, with the keyword arguments of its class."""

    source: str
    role: str
    geometry: BaseGeometry
    given: dict[str, Any]


@dataclass(slots=True)
class Entries:
    """One layer's entries, still in its own coordinates. `frames` are those that its columns imply."""

    layer: Layer
    cameras: list[CameraEntry] = field(default_factory=list)
    areas: list[AreaEntry] = field(default_factory=list)
    strays: list[Skipped] = field(default_factory=list)
    frames: set[str] = field(default_factory=set)


def interpret(layer: Layer, headers: Headers, file_role: str | None, warnings: Warnings) -> Entries:
    """`file_role` is that of shapes which state none, in a file given as regions or as obstacles."""
    with blaming(layer.name):
        count = sum(isinstance(shape, tuple) for record in layer.records for shape in record.shapes)
        limits.check(count, MAX_CAMERAS, "cameras")
    entries = Entries(layer)
    for fields in Dialect(layer, headers, warnings):
        record = fields.record
        stated = _role(fields.text("role"))
        role = stated or file_role or _role(record.group)
        if role == "view":
            continue
        try:
            found = record.shapes or _shapes_in_cell(fields)
        except InputError as error:
            found, record.fault = [], str(error)
        outlines = [shape for shape in found if not isinstance(shape, tuple)]
        points = [shape for shape in found if isinstance(shape, tuple)]
        if role in ("region", "obstacle") and (outlines or stated or file_role):
            with blaming(record.source):
                _add_areas(entries, fields, role, outlines, warnings)
        elif outlines and not (role == "camera" and points):
            said = f"the role {quoted(fields.text('role'))}" if fields.text("role") else "no role"
            raise InputError(f"{record.source}: a {outlines[0].geom_type} has {said}; {_NO_ROLE}")
        else:
            entries.cameras += [_camera(fields, point, entries, warnings) for point in points or (None,)]
    return entries


def _role(text: str | None) -> str | None:
    return _ROLES.get(text.strip().casefold().removesuffix("s")) if text else None


def _shapes_in_cell(fields: Fields) -> list[Shape]:
    """Geometry written as WKT or GeoJSON in a column."""
    for name in ("geometry", "latlon"):
        text = fields.text(name) or ""
        if shapes.WKT_START.match(text):
            return shapes.from_wkt(text)
        if text.startswith('{"'):
            try:
                return shapes.from_geojson(json.loads(text))
            except (ValueError, RecursionError):
                raise InputError(f"the geometry {quoted(text)} is not valid GeoJSON") from None
    return []


def _add_areas(
    entries: Entries, fields: Fields, role: str, outlines: list[BaseGeometry], warnings: Warnings
) -> None:
    record = fields.record
    if record.fault:
        raise InputError(record.fault)
    if not outlines:
        entries.strays.append(Skipped(record.source, f"given as {role}, but has no line or polygon"))
        warnings.add("regions or obstacles with no line or polygon are left out", record.source)
        return
    given: dict[str, Any] = {"name": fields.text("name") or fields.text("id")}
    if role == "region":
        when = fields.text("when")
        given["when"] = None if when and when.casefold() in ("always", "24/7") else when
        given |= {"weight": fields.number("weight"), "views": fields.number("views")}
    given = {name: value for name, value in given.items() if value is not None}
    entries.areas += [AreaEntry(record.source, role, outline, given) for outline in outlines]


def _camera(fields: Fields, point: Position | None, entries: Entries, warnings: Warnings) -> CameraEntry:
    name = fields.text("id") or fields.text("name") or fields.text("ref")
    entry = CameraEntry(fields.record.source, name, fault=fields.record.fault)
    if name and len(name) > limits.MAX_ID_LENGTH:
        entry.id = None
        warnings.add(f"ids longer than {limits.MAX_ID_LENGTH} characters are replaced", entry.source)
    if entry.fault:
        return entry
    try:
        entry.position = _position_in_columns(fields, entries.frames) if point is None else _numbers(point)
    except InputError as error:
        entry.lack, entry.garbled = f"no usable position: {error}", True
    try:
        entry.given = _optics_and_mount(fields)
    except InputError as error:
        entry.fault = str(error)
    try:
        if (azimuth := fields.parsed("azimuth", values.direction)) is not None:
            entry.given["azimuth"] = azimuth
    except InputError:
        kind = "directions that are not one azimuth or compass point are ignored"
        warnings.add(kind, f"{entry.label} has {quoted(fields.text('azimuth'))}")
    return entry


def _optics_and_mount(fields: Fields) -> dict[str, Any]:
    kinds = [kind for kind in (fields.text("type"), fields.text("model")) if kind]
    fixed = fields.parsed("fixed", lambda value, _: values.flag(value))
    if fixed is None and any(kind.casefold() == "fixed" for kind in kinds):
        fixed = True
    given = {
        "range": fields.length("range"),
        "fov": fields.numeric("fov", values.angle),
        "type": kinds[0] if kinds else None,
        "fixed": fixed,
        "pan_min": fields.parsed("pan_min", values.direction),
        "pan_max": fields.parsed("pan_max", values.direction),
    }
    return {name: value for name, value in given.items() if value is not None}


def _numbers(point: Position) -> tuple[float, float] | None:
    east, north = map(values.plain, point)
    if east is not None and north is not None:
        return east, north
    if point == (None, None):
        return None
    try:
        return values.coordinate(point[0], "ew"), values.coordinate(point[1], "ns")
    except ValueError:
        raise InputError(f"{quoted(list(point))} is not a pair of numbers") from None


def _position_in_columns(fields: Fields, frames: set[str]) -> tuple[float, float] | None:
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
        both = fields.parsed("lonlat", lambda value, _: _degrees(value, lon_first=True))
        both = both or fields.parsed("latlon", lambda value, _: _degrees(value, lon_first=False))
        (east, north), frame = both or (None, None), "wgs84"
    if east is None or north is None:
        return None
    if frame:
        frames.add(frame)
    return east, north


def _degrees(cell: object, *, lon_first: bool) -> tuple[float, float]:
    try:
        east, north = values.pair(cell)[:: 1 if lon_first else -1]
        return values.coordinate(east, "ew"), values.coordinate(north, "ns")
    except ValueError:
        raise ValueError(
            "is not a position; name the columns with --column lat=NAME --column lon=NAME"
        ) from None
