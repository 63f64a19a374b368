"""What a layer's columns are good for, going by their values: which are read, and which could be."""

import re
import shlex
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import islice

from edgecov.camera import limits
from edgecov.errors import InputError
from edgecov.site.reading import optional, values
from edgecov.site.reading.fields import Dialect, Fields
from edgecov.site.reading.headers import LENGTHS, Column, has_unread_note, split_words, unit_in
from edgecov.site.reading.records import Warnings, quoted

SUBJECTS = {
    "id": ("id", "name", "ref"),
    "position": (),
    "direction": ("azimuth",),
    "range": ("range",),
    "fov": ("fov",),
    "mount": ("fixed", "can_turn", "type", "model", "pan_min", "pan_max"),
}
"""What a summary reports the source of, with the fields that can give each."""

_SAMPLE = 200  # values by which an unread column is judged
# OpenStreetMap's tags for other things, and a remark in the output of `place`.
_NO_FIELDS = re.compile(
    r"camera:angle|added_type|level|(building:)?min_.*|max[hw]eight.*|roof:.*|.*:underground"
)
_OF_AREAS = {"building_height", "levels", "weight"}
_AN_ID = re.compile(r"^id(?!le|ea)|(?<!val)(?<!gr)(?<!sol)id$")
_PER_SECOND = re.compile(r"(°|deg\w*) ?/ ?s(ec)?[)\]]$", re.I)
_MEASURES = (
    ("metres", values.LENGTH_UNITS, LENGTHS),
    ("degrees", values.ANGLE_UNITS, ("fov", "vfov", "azimuth", "tilt", "pan_min", "pan_max")),
    ("degrees a second", (), ("pan_speed",)),
)
_SUITS: dict[str, Callable[[Fields], bool]] = {
    "azimuth": lambda fields: fields.parsed("azimuth", values.direction) is not None,
    "range": lambda fields: limits.MIN_RANGE <= (fields.length("range") or 0) <= limits.MAX_RANGE,
    "fov": lambda fields: limits.MIN_FOV <= (fields.numeric("fov", values.angle) or 0) <= 360,
    "fixed": lambda fields: fields.flag("fixed") is not None,
    "can_turn": lambda fields: (
        values.says_fixed(fields.text("can_turn") or "") is None and fields.flag("can_turn") is not None
    ),
    "type": lambda fields: values.says_fixed(fields.text("type") or "") is not None,
    "height": lambda fields: (fields.length("height") or 0) > 0,
    "building_height": lambda fields: 0 < (fields.length("building_height") or 0) <= limits.MAX_HEIGHT,
    "levels": lambda fields: 0 < (fields.number("levels") or 0) <= optional.MAX_LEVELS,
    "weight": lambda fields: (fields.number("weight") or 0) > 0,
    "tilt": lambda fields: abs(fields.numeric("tilt", values.angle) or 0) <= 90,
}


def settle(dialect: Dialect, defaulted: Collection[str]) -> None:
    """Drop the columns that mean something else, and find the id where no header plainly names it."""
    for field in ("fixed", *defaulted):
        for column in dialect.all_columns.get(field, ()):
            has_several = len(list(islice(dialect.cells(field, column), 2))) > 1
            if has_several and not (
                column.chosen or any(_suits(cell, field) for cell in dialect.cells(field, column))
            ):
                dialect.drop(field, column)
    if dialect.all_columns.keys().isdisjoint(SUBJECTS["id"]):
        likely = [h for h, field in dialect.resemblances if field == "id" and _AN_ID.search(split_words(h))]
        for header in sorted(likely, key=lambda header: "cam" not in header.casefold()):
            if _is_distinct(dialect.cells("id", Column(header))):
                dialect.adopt("id", Column(header))
                return


def _is_distinct(cells: Iterable[Fields]) -> bool:
    ids = [cell.text("id") for cell in cells]
    return 0 < len(ids) == len(set(ids))


def unread(dialect: Dialect, read: Collection[str]) -> dict[str, list[str]]:
    """For each field with no column, those whose values suit it. The subjects in `read` have one."""
    closed = {field for subject in read for field in SUBJECTS[subject]}
    closed |= dialect.all_columns.keys() & {"height", "tilt"}
    return unread_among(dialect, {field for _, field in dialect.resemblances} - closed - _OF_AREAS)


def unread_among(dialect: Dialect, fields: Collection[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for header, field in dialect.resemblances if fields else ():
        if field in fields and not _NO_FIELDS.fullmatch(header) and _could_be(dialect, header, field):
            found.setdefault(field, []).append(header)
    return found


def _could_be(dialect: Dialect, header: str, field: str) -> bool:
    cells = list(islice(dialect.cells(field, Column(header)), _SAMPLE))
    if field == "id":
        return _is_distinct(cells)
    suiting = sum(_suits(cell, field) for cell in cells)
    return suiting > (0 if field == "type" else len(cells) / 2)


def _suits(cell: Fields, field: str) -> bool:
    try:
        return _SUITS[field](cell)
    except InputError:
        return False


def sources(cameras: Sequence[Fields]) -> dict[str, list[str]]:
    """The headers that gave these records' id, direction, range and fov."""
    layouts = {id(camera.columns): camera.columns for camera in cameras}.values()
    found: dict[str, list[str]] = {}
    for subject in ("id", "direction", "range", "fov"):
        fields = SUBJECTS[subject]
        unseen = {column.header for each in layouts for field in fields for column in each.get(field, ())}
        for camera in cameras:
            if not unseen:
                break
            if (header := camera.header(*fields)) is not None and header in unseen:
                unseen.remove(header)
                found.setdefault(subject, []).append(header)
    return found


def warn_of_units(dialect: Dialect, layer_name: str, warnings: Warnings) -> None:
    for base, units, fields in _MEASURES:
        for column in (column for field in fields for column in dialect.all_columns.get(field, ())):
            if has_unread_note(column, units) and not _PER_SECOND.search(column.header):
                kind = f"headers with a unit or remark that is not understood are read as {base}"
                warnings.add(kind, f"{quoted(column.header)} in {layer_name}")


def with_no_unit(dialect: Dialect, *fields: str) -> list[tuple[str, str]]:
    """Each field and header whose column has plain numbers, and names no unit."""
    return [
        (field, column.header)
        for field in fields
        for column in dialect.all_columns.get(field, ())
        if not column.unit and any(_is_bare(cell, field) for cell in dialect.cells(field, column))
    ]


def _is_bare(cell: Fields, field: str) -> bool:
    return (cell.text(field) or "")[-1:].isdigit()


def column_flag(field: str, header: str) -> str:
    return f"--column {shlex.quote(f'{field}={header}')}"


def warn_of_unread(found: dict[str, list[str]], layer_name: str, warnings: Warnings) -> None:
    for header in dict.fromkeys(header for headers in found.values() for header in headers):
        flags = " or ".join(
            column_flag(field, header) for field, headers in found.items() if header in headers
        )
        for field in ("height", "building_height"):
            if header in found.get(field, ()) and not unit_in(header):
                flags += f", or if it is in feet {column_flag(f'{field} (ft)', header)}"
        warnings.add(
            "columns that were not read could hold a field that is missing",
            f"{quoted(header)} in {layer_name} (read it with {flags})",
        )
