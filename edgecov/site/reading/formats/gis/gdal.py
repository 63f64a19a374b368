"""Reading through pyogrio, and the shapefiles and GeoPackages that need no more.

GDAL opens a private copy, under a name of ours and with the signature of the format that is expected.
So it picks no other driver, follows no path that a file holds, and writes nothing beside the original.
"""

import importlib
import math
import re
import struct
import tempfile
import warnings as python_warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import shapely

from edgecov.errors import InputError, missing_gis
from edgecov.site.reading import limits, shapes
from edgecov.site.reading.formats.encoding import Decoder
from edgecov.site.reading.records import Layer, Record, Warnings, quoted

SHAPEFILE = b"\x00\x00\x27\x0a"
DATABASE = b"SQLite format 3\x00"
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")

_KEEP_TOGETHER = "keep a shapefile's .shp, .shx, .dbf and .prj together"
_FORMATS = {
    "ESRI Shapefile": "a shapefile",
    "GPKG": "a GeoPackage",
    "DXF": "a DXF drawing",
    "OSM": "an .osm.pbf file",
}
_PATHS = re.compile(r"(?<![\w.])/\S*/")  # of the copy, and of GDAL's own source
_OF_QGIS = ("layer_styles", "qgis_projects")  # tables that it keeps beside the layers
_UNSTATED_CODE_PAGES = (b"", b"\x00", b"\x57")  # in a .dbf's header; the last means "that of the machine"


def pyogrio_for(what: str) -> Any:
    try:
        return importlib.import_module("pyogrio")
    except ImportError as error:
        raise missing_gis(what, error) from None


def read_geopackage(content: bytes, journal: bytes, name: str, title: str | None) -> list[Layer]:
    """`journal` holds the edits of a program that has the file open. Layers but `title` are left empty."""
    if not content[68:72].startswith(b"GP"):
        raise InputError("is a database, but not a GeoPackage; export it as one, or as GeoJSON")
    return read({".gpkg": content, ".gpkg-wal": journal}, name, "GPKG", title)


def read_shapefile(parts: Mapping[str, bytes], name: str, decoder: Decoder, warnings: Warnings) -> Layer:
    """`parts` are its files, by extension."""
    _check_whole(parts)
    if ".dbf" not in parts:
        warnings.add("shapefiles with no .dbf beside them have no fields", name)
    if ".cpg" in parts:
        # UTF-8 is tried first anyway, and is often untrue.
        is_stated = not re.search(rb"UTF|65001|^\s*$", parts[".cpg"].upper())
    else:
        is_stated = parts.get(".dbf", b"")[29:30] not in _UNSTATED_CODE_PAGES
    as_bytes = decoder.legacy or not is_stated
    (layer,) = read(
        {".shp": b"", **parts}, name, "ESRI Shapefile", encoding="ISO-8859-1" if as_bytes else None
    )
    if as_bytes:
        _decode(layer, decoder)
    layer.title = Path(name).stem
    return layer


def _check_whole(parts: Mapping[str, bytes]) -> None:
    """GDAL would read what is left of a file that is cut short, or that belongs to another."""
    for extension in (".shp", ".shx"):
        part = parts.get(extension, b"")
        if not part.startswith(SHAPEFILE) or len(part) < max(100, 2 * int.from_bytes(part[24:28], "big")):
            raise InputError(f"its {extension} is missing or damaged; {_KEEP_TOGETHER}")
    if table := parts.get(".dbf"):
        count, start, width = struct.unpack("<4xIHH", table[:12].ljust(12))
        if count != (len(parts[".shx"]) - 100) // 8 or len(table) < start + count * width:
            raise InputError(f"its .dbf is damaged, or is not that of its shapes; {_KEEP_TOGETHER}")


def _decode(layer: Layer, decoder: Decoder) -> None:
    """Its texts all at once, since no code page can be told from one word."""
    cells = (cell for record in layer.records for pair in record.values.items() for cell in pair)
    raw = list(dict.fromkeys(cell for cell in cells if isinstance(cell, str) and not cell.isascii()))
    lines = "\n".join(" ".join(text.split("\n")) for text in raw).encode("latin-1")
    texts: dict[Any, str] = dict(zip(raw, decoder.decode(lines, layer.name).split("\n"), strict=False))
    for record in layer.records:
        record.values = {texts.get(key, key): texts.get(cell, cell) for key, cell in record.values.items()}


def read(
    files: Mapping[str, bytes],
    name: str,
    driver: str,
    only: str | None = None,
    settings: Mapping[str, str] | None = None,
    **options: str | None,
) -> list[Layer]:
    """The first of `files` is the one to open. Layers but `only` are left empty."""
    pyogrio = pyogrio_for(_FORMATS[driver])
    with tempfile.TemporaryDirectory() as folder, python_warnings.catch_warnings(action="ignore"):
        paths = [Path(folder, f"copy{extension}") for extension in files]
        for path, content in zip(paths, files.values(), strict=True):
            path.write_bytes(content)
        settings = {"CPL_TMPDIR": folder, **(settings or {})}
        before = {key: pyogrio.get_gdal_config_option(key) for key in settings}
        try:
            pyogrio.set_gdal_config_options(settings)
            titles = [title for title, _ in pyogrio.list_layers(paths[0]) if title not in _OF_QGIS]
            layers: list[Layer] = []
            for title in titles:
                own = f"{name} layer {quoted(title)}" if titles[1:] else name
                if only and only.casefold() != title.casefold():
                    layers.append(Layer(own, [], title=title))
                    continue
                is_whole = driver == "OSM"  # its layers are one extract
                taken = sum(len(each.records) for each in layers) if is_whole else 0
                hint = f" in its layer {quoted(title)}; to read another alone, give FILE:LAYER"
                hint = hint if titles[1:] and not is_whole else ""
                layers.append(_layer(pyogrio, paths[0], own, driver, taken, hint, layer=title, **options))
            return layers
        except InputError:
            raise
        except Exception as error:  # for a damaged file pyogrio raises many kinds, beside its own
            raise InputError(f"is damaged: {quoted(re.sub(_PATHS, '', str(error)))}") from None
        finally:
            pyogrio.set_gdal_config_options(before)


def _layer(
    pyogrio: Any, path: Path, name: str, driver: str, taken: int, hint: str, **options: str | None
) -> Layer:
    """`taken` records count against its limit already, and `hint` follows the words for that limit."""
    about = pyogrio.read_info(path, **options)
    if about["driver"] != driver:
        raise InputError(f"is not {_FORMATS[driver]}; export it as one, or as GeoJSON")
    limits.check(about["features"], limits.MAX_RECORDS, "features", hint)
    limits.check(about["features"] * len(about["fields"]), limits.MAX_CELLS, "cells", hint)
    most = limits.MAX_RECORDS - taken + 1  # not all drivers know the size beforehand
    meta, keys, geometries, columns = pyogrio.raw.read(
        path, force_2d=True, return_fids=True, datetime_as_string=True, max_features=most, **options
    )
    limits.check(taken + len(keys), limits.MAX_RECORDS, "features", hint)
    fields = {header: column.tolist() for header, column in zip(meta["fields"], columns, strict=True)}
    if about["fid_column"] not in ("", "fid"):  # a key that the user has named
        fields[about["fid_column"]] = keys.tolist()
    found = [None] * len(keys) if geometries is None else shapely.from_wkb(geometries, on_invalid="fix")
    records = [
        _record(
            f"{name} feature {place + 1}", {header: cells[place] for header, cells in fields.items()}, shape
        )
        for place, shape in enumerate(found)
    ]
    declared, crs = about["dataset_metadata"] or {}, meta["crs"]
    if crs and (crs.startswith(("LOCAL_CS", "ENGCRS")) or "Undefined" in crs[:30]):
        crs = None
    frame = "local" if declared.get("frame") == "local" and not crs else None
    return Layer(name, records, frame, crs=crs, timezone=declared.get("timezone"), title=options["layer"])


def _record(source: str, values: dict[str, object], shape: Any) -> Record:
    values = {
        key: None if isinstance(cell, float) and math.isnan(cell) else cell for key, cell in values.items()
    }
    if len(getattr(shape, "geoms", ())) == 1:  # a layer holds all its shapes as multiple ones, or none
        shape = shape.geoms[0]
    if isinstance(shape, shapely.Polygon) and shapes.is_plain(shape):  # most are, and this is much faster
        return Record(source, values, [shape])
    return shapes.record(source, values, shape.__geo_interface__ if shape else None)
