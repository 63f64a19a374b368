"""DXF drawings, through GDAL: a layer for each of the drawing's, in local metres."""

import re
from dataclasses import replace

import shapely

from edgecov.errors import InputError
from edgecov.site.reading import shapes
from edgecov.site.reading.formats import gdal
from edgecov.site.reading.records import Layer, Record, Shape, Warnings, quoted

START = re.compile(rb"(?:\xef\xbb\xbf)?\s*+(?:999\s*\n.*\n\s*+)*+(?=0\s*\n\s*SECTION\s)")
UNITS = {"mm": 0.001, "cm": 0.01, "m": 1.0, "in": 0.0254, "ft": 0.3048}
_BY_CODE = dict(zip((4, 5, 6, 1, 2), UNITS.values(), strict=True)) | {
    3: 1609.344,
    7: 1e3,
    10: 0.9144,
    14: 0.1,
    21: 1200 / 3937,
}
_STATED_UNIT = re.compile(rb"\$INSUNITS\s+70\s+(\d{1,3})\s")
_REMARKS = re.compile("Text|Dimension|Leader|Attribute")  # kinds of entity that are no part of the place
_SOLID = re.compile("building|bldg", re.IGNORECASE)
_CURE = f"say which with --drawing-unit {'|'.join(UNITS)}"
_SITE_SIZES = (1.0, 100_000.0)  # metres; a drawing outside them has likely been given the wrong unit


def read(content: bytes, name: str, unit: str | None, warnings: Warnings) -> list[Layer]:
    if unit is not None and unit not in UNITS:
        raise InputError(f"the unit of a drawing cannot be {quoted(unit)}; {_CURE}")
    stated = _STATED_UNIT.search(content)
    metres = UNITS[unit] if unit else _BY_CODE.get(int(stated[1]) if stated else 0)
    if metres is None:
        warnings.add(f"drawings that name no unit are read as metres; {_CURE}", name)
    content = START.sub(b"", content, count=1)
    if not re.search(rb"\n\s*EOF[\s\x1a\0]*$", content[-200:]):
        raise InputError("is a DXF drawing that is cut short; save it again")
    # GDAL picks its driver by a file's start, where no other's XML may show.
    entities = gdal.read({".dxf": content[: 2**16].replace(b"<", b" ") + content[2**16 :]}, name, "DXF")
    layers: dict[str, Layer] = {}
    for record in (record for layer in entities for record in layer.records if _is_drawn(record)):
        title = str(record.values.get("Layer") or "0")
        if title not in layers:
            layers[title] = Layer(
                f"{name} layer {quoted(title)}", [], "local", title=title, in_metres=bool(metres)
            )
        found = [_scaled(each, metres or 1.0) for each in record.shapes]
        found = list(map(shapes.enclosed, found)) if _SOLID.search(title) else found
        layers[title].records.append(replace(record, values={}, shapes=found))
    outlines = [shape for layer in layers.values() for record in layer.records for shape in record.outlines]
    if outlines and metres and not unit:
        west, south, east, north = shapely.total_bounds(outlines)
        if not _SITE_SIZES[0] <= (size := max(east - west, north - south)) <= _SITE_SIZES[1]:
            warnings.add(
                f"a drawing's size is unlikely in the unit that it names; {_CURE}", f"{name} ({size:,.3g} m)"
            )
    return list(layers.values()) or [Layer(name, [], "local")]


def _is_drawn(record: Record) -> bool:
    values = record.values
    is_label = bool(values.get("Text")) and not record.outlines
    return not (is_label or values.get("PaperSpace") or _REMARKS.search(str(values.get("SubClasses"))))


def _scaled(shape: Shape, metres: float) -> Shape:
    if isinstance(shape, tuple):
        east, north = (each * metres if isinstance(each, float) else each for each in shape)
        return east, north
    return shapely.transform(shape, lambda points: points * metres)
