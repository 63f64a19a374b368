"""What each record stands for: a camera, a region, an obstacle, or nothing usable."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from shapely.geometry.base import BaseGeometry

from edgecov.camera.description import OPTIONAL_FIELDS
from edgecov.camera.pose import Stops
from edgecov.errors import InputError, blaming
from edgecov.site.limits import MAX_CAMERAS
from edgecov.site.model import Skipped
from edgecov.site.reading import columns, limits, optional, osm_tags, positions, values
from edgecov.site.reading.fields import Dialect, Fields
from edgecov.site.reading.formats import table
from edgecov.site.reading.headers import Headers
from edgecov.site.reading.records import CANDIDATE, Layer, Position, Warnings, quoted, role_named

_READ_LATITUDE_FIRST = (
    "positions in square brackets were read as latitude, longitude; "
    "say which comes first with --column latlon=NAME or --column lonlat=NAME"
)
_ABOVE_SEA = (
    f"every obstacle is over {optional.TALL} m high, and is read as that far above the ground; "
    "if those are above the sea, name another column with --column building_height=NAME"
)
_NO_ROLE = 'give it "role": "region" or "obstacle", or give its file to solve with --regions or --obstacles'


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
    bridge: dict[str, Any] = field(default_factory=dict)
    unread: Mapping[str, list[str]] = field(default_factory=dict)  # its layer's
    stop: int | None = None  # its number, in a tour that has a record for each stop
    tour: Stops | None = None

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
    """One layer's entries, still in its own coordinates.

    `frames` are those that its columns imply, and `systems` those that they name. `read` has the headers
    that gave each subject of its cameras, and `unread` those that could give a missing field.
    """

    layer: Layer
    are_candidates: bool
    cameras: list[CameraEntry] = field(default_factory=list)
    areas: list[AreaEntry] = field(default_factory=list)
    strays: list[Skipped] = field(default_factory=list)
    frames: set[str] = field(default_factory=set)
    systems: set[str] = field(default_factory=set)
    has_units: bool = False
    read: dict[str, list[str]] = field(default_factory=dict)
    unread: dict[str, list[str]] = field(default_factory=dict)
    bare_heights: list[tuple[str, str]] = field(default_factory=list)  # each field and header with no unit

    def written(self, header: str) -> Iterator[str]:
        """The texts in that column."""
        cells = (record.values.get(header) for record in self.layer.records)
        return (cell.strip() for cell in cells if isinstance(cell, str) and cell.strip())

    def note(self, subject: str, *headers: str | None) -> None:
        for header in headers:
            if header is not None and header not in self.read.get(subject, ()):
                self.read.setdefault(subject, []).append(header)


def interpret(
    layer: Layer,
    headers: Headers,
    file_role: str | None,
    warnings: Warnings,
    defaulted: Collection[str],
    types: Collection[str],
) -> Entries:
    """`file_role` is that of shapes which state none. The user gave values for the `defaulted` fields."""
    if not layer.records:
        warnings.add("no records were found", layer.name)
    entries = Entries(layer, file_role == CANDIDATE, has_units=layer.in_metres)
    dialect = Dialect(layer, headers, warnings)
    entries.systems = positions.take_shapes_from_cells(dialect)
    has_tags = osm_tags.could_be_in(dialect.all_headers)
    if has_tags and file_role in (None, "obstacle"):
        roleless = [each.record for each in dialect if not each.find("role")]
        osm_tags.sift(layer, roleless, file_role, warnings)
    with blaming(layer.name):
        count = sum(isinstance(shape, tuple) for record in layer.records for shape in record.shapes)
        limits.check(count, MAX_CAMERAS, "cameras")
    columns.settle(dialect, defaulted)
    if "crs" in dialect.all_columns:
        entries.systems |= {system for fields in dialect if (system := fields.text("crs"))}
    usual_role = None if entries.are_candidates else file_role
    cameras = []
    for fields in dialect:
        record = fields.record
        stated = role_named(fields.text("role")) if "role" in fields.columns else None
        role = stated or usual_role or role_named(record.group)
        if has_tags and stated == "obstacle":
            osm_tags.outline_if_fenced(record)
        points = [shape for shape in record.shapes if isinstance(shape, tuple)]
        outlines = record.outlines if len(points) < len(record.shapes) else []
        if role == "view" and not (points or any(map(fields.find, ("lat", "x", "latlon", "lonlat")))):
            continue
        if entries.are_candidates and outlines and not (points or role in ("region", "obstacle")):
            role = CANDIDATE
        if role in ("region", "obstacle", CANDIDATE) and (outlines or stated or role == file_role):
            with blaming(record.source):
                _add_areas(entries, fields, role, outlines, warnings)
        elif outlines and not points and osm_tags.is_camera(record.values):
            lack = f"no usable position: it is mapped as a {outlines[0].geom_type}, not as a point"
            entries.cameras.append(CameraEntry(record.source, fields.text("id"), lack=lack))
        elif outlines and not (role == "camera" and points):
            said = f"the role {quoted(fields.text('role'))}" if fields.text("role") else "no role"
            raise InputError(f"{record.source}: a {outlines[0].geom_type} has {said}; {_NO_ROLE}")
        else:
            cameras.append(fields)
            for point in points or (None,):
                entries.cameras.append(_camera(fields, point, entries, types, warnings))
    entries.read |= columns.sources(cameras)
    if entries.cameras:
        _warn_of_missing_columns(entries, dialect, headers, warnings)
        _warn_of_odd_angles(entries, warnings)
    columns.warn_of_unread(_unread_of_areas(entries, dialect), layer.name, warnings)
    _warn_of_odd_heights(entries, dialect, warnings)
    columns.warn_of_units(dialect, layer.name, warnings)
    return entries


def _unread_of_areas(entries: Entries, dialect: Dialect) -> dict[str, list[str]]:
    lacking = {area.role for area in entries.areas if area.given.keys().isdisjoint(("height", "weight"))}
    wanted = {"obstacle": ("building_height", "levels"), "region": ("weight",)}
    return columns.unread_among(dialect, {name for role in lacking for name in wanted.get(role, ())})


def _warn_of_odd_heights(entries: Entries, dialect: Dialect, warnings: Warnings) -> None:
    heights = {area.source: area.given["height"] for area in entries.areas if "height" in area.given}
    if len(heights) > 1 and min(heights.values()) > optional.TALL:
        warnings.add(_ABOVE_SEA, entries.layer.name)
    if "role" not in dialect.all_columns:  # and so it was not written for edgecov
        for source in (source for source, height in heights.items() if height == 0):
            warnings.add("obstacles of height 0 block nothing; empty the cell if 0 means unknown", source)
    if heights or any("height" in entry.given for entry in entries.cameras):
        entries.bare_heights = columns.with_no_unit(dialect, "height", "building_height")


def _warn_of_odd_angles(entries: Entries, warnings: Warnings) -> None:
    negative = [entry for entry in entries.cameras if entry.given.get("azimuth", 0) < 0]
    if all(entry.given["azimuth"] == -1 for entry in negative):  # as phones and GPS loggers write it
        for entry in negative:
            warnings.add("a direction of -1 is read as 359°; empty the cell if it means unknown", entry.label)
    for names, least in ((("fov",), 1), (("azimuth",), 2), (("pan_min", "pan_max"), 2)):
        angles = [entry.given[name] for name in names for entry in entries.cameras if name in entry.given]
        if len(angles) >= least and max(map(abs, angles)) < math.tau + 0.02 and any(a % 1 for a in angles):
            warnings.add(
                f"every {names[0]} is under 6.3 and looks like radians, but was read as degrees; "
                f"convert them, or call the field {names[0]}_rad",
                entries.layer.name,
            )


def _warn_of_missing_columns(
    entries: Entries, dialect: Dialect, headers: Headers, warnings: Warnings
) -> None:
    layer = entries.layer
    entries.unread |= columns.unread(dialect, entries.read)
    columns.warn_of_unread(entries.unread, layer.name, warnings)
    has_shapes = any(record.shapes for record in layer.records)
    if dialect.all_headers and not (has_shapes or table.header_score(dialect.all_headers, headers)):
        warnings.add(str(table.no_header([(0, dialect.all_headers)], headers)), layer.name)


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
    given |= optional.of_area(fields, role, warnings)
    given = {name: value for name, value in given.items() if value is not None}
    entries.areas += [AreaEntry(record.source, role, outline, given) for outline in outlines]


def _camera(
    fields: Fields, point: Position | None, entries: Entries, types: Collection[str], warnings: Warnings
) -> CameraEntry:
    name = fields.text("id") or fields.text("name") or fields.text("ref")
    entry = CameraEntry(fields.record.source, name, fault=fields.record.fault, unread=entries.unread)
    if name and len(name) > limits.MAX_ID_LENGTH:
        entry.id = None
        warnings.add(f"ids longer than {limits.MAX_ID_LENGTH} characters are replaced", entry.source)
    if entry.fault:
        return entry
    try:
        _locate(entry, fields, point, entries, warnings)
    except InputError as error:
        entry.lack, entry.garbled = f"no usable position: {error}", True
    try:
        if (reach := fields.length("range")) is not None:
            entry.given["range"] = reach
        if (fov := fields.numeric("fov", values.angle)) is not None:
            entry.given["fov"] = fov
        if not fields.columns.keys().isdisjoint(columns.SUBJECTS["mount"]):
            entry.given |= _mount(fields, entries, types)
    except InputError as error:
        entry.fault = str(error)
    if not fields.columns.keys().isdisjoint(OPTIONAL_FIELDS.keys()):
        entry.given |= optional.of_camera(fields, entry.label, warnings)
    if (stop := fields.text("stop")) and stop.isdecimal() and len(stop) < 4:
        entry.stop = int(stop)
    if "onvif" in fields.columns:
        entry.bridge = optional.of_bridge(fields)
    try:
        if (azimuth := fields.direction("azimuth")) is not None:
            entry.given["azimuth"] = azimuth
    except InputError:
        kind = "directions that are not one azimuth or compass point are ignored"
        warnings.add(kind, f"{entry.label} has {quoted(fields.text('azimuth'))}")
    return entry


def _locate(
    entry: CameraEntry, fields: Fields, point: Position | None, entries: Entries, warnings: Warnings
) -> None:
    if point is not None:
        entry.position = positions.of_point(point)
        entries.note("position", fields.record.shapes_from if entry.position else None)
    elif located := positions.in_columns(fields):
        entry.position = located.position
        entries.note("position", *located.headers)
        entries.has_units |= located.has_unit
        if located.frame:
            entries.frames.add(located.frame)
        if located.could_be_reversed:
            warnings.add(_READ_LATITUDE_FIRST, entry.label)


def _fixed(fields: Fields, kinds: dict[str, str], types: Collection[str]) -> tuple[bool | None, str | None]:
    """Whether it is fixed, if the record says so, and the field that tells of its mount."""
    for name, meaning in (("fixed", True), ("can_turn", False)):
        if (said := fields.flag(name)) is not None:
            return said == meaning, name
    telling = None
    for name, kind in kinds.items():
        is_configured = kind.casefold() != "fixed" and (kind in types or kind.lower() in types)
        said = None if is_configured else values.says_fixed(kind)
        if said and (telling is None or kind.casefold() == "fixed"):
            return True, name
        if is_configured or said is not None:
            telling = name
    return None, telling


def _mount(fields: Fields, entries: Entries, types: Collection[str]) -> dict[str, Any]:
    kinds = {name: kind for name in ("type", "model") if (kind := fields.text(name))}
    fixed, telling = _fixed(fields, kinds, types)
    entries.note("mount", *map(fields.header, (telling or "", "pan_min", "pan_max")))
    given = {
        "type": next(iter(kinds.values()), None),
        "fixed": fixed,
        "pan_min": fields.direction("pan_min"),
        "pan_max": fields.direction("pan_max"),
    }
    return {name: value for name, value in given.items() if value is not None}
