"""DXF drawings, through GDAL: a layer for each of the drawing's, in local metres."""

import re
import shlex
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import shapely

from edgecov.errors import InputError
from edgecov.site.reading import shapes
from edgecov.site.reading.formats.encoding import Decoder
from edgecov.site.reading.formats.gis import gdal
from edgecov.site.reading.formats.gis.dxf_outlines import Outlines, unescaped
from edgecov.site.reading.records import Layer, Record, Shape, Warnings, quoted

START = re.compile(rb"(?:\xef\xbb\xbf)?\s*+(?:999[ \t]*(?:\r\n?|\n)[^\r\n]*\s++)*+0\s+SECTION\s")
_UNITS = {"mm": 0.001, "cm": 0.01, "m": 1.0, "in": 0.0254, "ft": 0.3048}
_BY_CODE = {1: 0.0254, 2: 0.3048, 3: 1609.344, 4: 0.001, 5: 0.01, 6: 1.0, 7: 1e3, 10: 0.9144, 14: 0.1}
_BY_CODE[21] = 1200 / 3937  # the US survey foot
_SOLID = re.compile("building|bldg", re.IGNORECASE)
_FIX = f"say which with --drawing-unit {'|'.join(_UNITS)}"
_SITE_SIZES = (
    2.0,
    2000.0,
)  # metres. Past them, millimetres have likely been taken for metres, or the reverse
# Each entity of a block keeps its own layer, and none is dropped past GDAL's own count.
_SETTINGS = {"DXF_MERGE_BLOCK_GEOMETRIES": "NO", "DXF_FEATURE_LIMIT_PER_BLOCK": "-1"}
_UNREAD = (
    "some entities of a drawing cannot be read, and block nothing; if they are walls, draw them as lines"
)
_HIDDEN = "layers that are frozen or switched off are left out; to read one, give it as"


def read(
    content: bytes, name: str, only: str | None, unit: str | None, decoder: Decoder, warnings: Warnings
) -> list[Layer]:
    """Layers but `only` are left empty. `unit` outranks the drawing's own."""
    if unit is not None and unit not in _UNITS:
        raise InputError(f"the unit of a drawing cannot be {quoted(unit)}; {_FIX}")
    text = _decoded(content, name, decoder)
    outlines = Outlines(text, only)
    for (kind, title), count in outlines.unread.items():
        warnings.add(_UNREAD, f"{count:,} {kind[:40]} ({quoted(title)} in {name})")
    for title in sorted(outlines.hidden):
        warnings.add(_HIDDEN, shlex.quote(f"{name}:{title}"))
    metres = _UNITS[unit] if unit else _BY_CODE.get(_variable(text, "INSUNITS"))
    drawn: dict[str, list[Shape]] = defaultdict(list)
    spelt = {title.casefold(): title for title in outlines.titles}  # a layer's name has no case
    for layer in gdal.read({".dxf": outlines.as_dxf()}, name, "DXF", settings=_SETTINGS):
        for record in layer.records:
            title = unescaped(str(record.values.get("Layer") or "0"))
            if record.fault:
                raise InputError(f"layer {quoted(title)}: {record.fault}")
            drawn[spelt.setdefault(title.casefold(), title)] += record.shapes
    layers = [_layer(name, title, drawn[title], metres) for title in spelt.values()]
    if metres is None:
        warnings.add(f"drawings that name no unit are read as metres; {_FIX}", name)
    elif not unit and (size := _size(layers)):
        is_mixed = _variable(text, "INSUNITS") == 1 and _variable(text, "MEASUREMENT") == 1
        if is_mixed or not _SITE_SIZES[0] <= size <= _SITE_SIZES[1]:  # inches are many programs' default
            warnings.add(
                f"the unit that a drawing names looks wrong; {_FIX}", f"{name} is {size:,.1f} m across"
            )
    return layers or [Layer(name, [], "local")]


def _decoded(content: bytes, name: str, decoder: Decoder) -> str:
    """Drawings since 2007 are UTF-8, though they still name a code page."""
    page = re.search(rb"\$DWGCODEPAGE\s+3\s+ANSI_(\d+)", content, re.IGNORECASE)
    for encoding in ("utf-8-sig", *([f"cp{page[1].decode()}"] if page and not decoder.legacy else ())):
        with suppress(UnicodeError, LookupError):
            return content.decode(encoding).rstrip("\0\x1a")
    return decoder.decode(content, name)


def _variable(text: str, name: str) -> int:
    stated = re.search(rf"\${name}\s+70\s+(\d{{1,3}})\s", text)
    return int(stated[1]) if stated else 0


def _layer(name: str, title: str, drawn: Sequence[Shape], metres: float | None) -> Layer:
    """Lines that meet end to end are joined. Points beside lines only mark them."""
    scale, name = metres or 1.0, f"{name} layer {quoted(title)}"
    outlines = np.array([each for each in drawn if not isinstance(each, tuple)], object)
    parts = shapely.get_parts(shapely.transform(outlines, lambda points: (points * scale).round(6)))
    is_open = (shapely.get_dimensions(parts) == 1) & ~shapely.is_closed(parts)
    joined = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(list(parts[is_open]))))
    found: list[Shape] = [each for each in (*parts[~is_open], *joined) if each.length]
    if _SOLID.search(title):
        found = list(map(shapes.enclosed, found))
    if not len(outlines):
        found = [tuple(np.multiply(np.array(each, float), scale).tolist()) for each in drawn]
    records = [Record(f"{name} shape {number}", {}, [each]) for number, each in enumerate(found, 1)]
    return Layer(name, records, "local", title=title, in_metres=bool(metres))


def _size(layers: Sequence[Layer]) -> float:
    """Without the few strays that drawings have, such as a mark left at the origin."""
    points = shapely.get_coordinates(
        [each for layer in layers for one in layer.records for each in one.outlines]
    )
    if not len(points):
        return 0.0
    low, high = np.percentile(points, (5, 95), axis=0, method="nearest")
    return float((high - low).max())
