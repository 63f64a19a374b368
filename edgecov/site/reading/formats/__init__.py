"""Tells a file's format from its content, and has that format's module turn it into layers."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath

from edgecov.errors import InputError, blaming
from edgecov.files import why_unreadable
from edgecov.site.foreign import foreign_kind
from edgecov.site.reading import limits, tags
from edgecov.site.reading.formats import (
    archive,
    delimited,
    geojson,
    gpx,
    kml,
    layers,
    markup,
    nested,
    osm,
    workbook,
)
from edgecov.site.reading.formats.encoding import Decoder
from edgecov.site.reading.formats.gis import dxf, gdal, pbf
from edgecov.site.reading.headers import Headers
from edgecov.site.reading.records import Layer, Warnings, quoted

_FENCE = re.compile(r"```\w*")  # around text copied from a web page
_JSON = re.compile(r'(?:\s|(?://|#).*)*+(?=\{|\[\s*(?:[\[\]{"]|$))')  # after any comment lines
_XML = re.compile(r"\s*<[?!\w]")
# What is read of a zip archive: the first of these kinds that it holds. The others are often copies.
_ARCHIVED = ((".kml",), (".gpkg",), (".shp",), (".geojson", ".gpx"), (".dxf",), (".osm", ".pbf"), (".csv",))

_Beside = Callable[[str], bytes | None]
"""From an ending such as ".dbf", the file of that name which lies beside the one being read."""


def split_layer(path: str) -> tuple[str, str | None]:
    """The file and the layer of FILE:LAYER."""
    for colon in () if os.path.lexists(path) else re.finditer(":", path):
        if os.path.isfile(path[: colon.start()]):  # noqa: PTH113 - Path's raises for a name that is too long
            return path[: colon.start()], path[colon.end() :]
    return path, None


@dataclass(frozen=True, slots=True)
class Loader:
    headers: Headers
    decoder: Decoder
    warnings: Warnings
    drawing_unit: str | None = None

    def load(self, given: str, role: str | None) -> list[Layer]:
        """`role` is the one that the file was given for."""
        path, title = split_layer(given)
        with blaming(path):
            content = archive.decompressed(_content(Path(path)))
            if content.startswith(archive.ZIP):
                found = self._archive(content, path, title)
            else:
                found = self._file(content, path, partial(_beside, Path(path)), title)
            found = layers.named(found, title) if title else found
            found = osm.as_one(found, path)
            found = found if title else layers.chosen(found, path, role, self.headers, self.warnings)
            for layer in found:
                for record in layer.records:
                    record.values = tags.flattened(record.values)
                nested.unnest(layer, self.headers)
        return found

    def _file(self, content: bytes, name: str, beside: _Beside, title: str | None) -> list[Layer]:
        if kind := foreign_kind(content, name):
            raise InputError(f"is {kind}")
        if content.startswith((b"II*\0", b"MM\0*")):
            raise InputError("is a TIFF picture or grid; give it to --terrain or --background")
        if content.startswith(pbf.SIGNATURE, 4):
            return pbf.read(content, name)
        if dxf.START.match(content):
            return dxf.read(content, name, title, self.drawing_unit, self.decoder, self.warnings)
        if content.startswith(gdal.DATABASE):
            return gdal.read_geopackage(content, beside(f"{Path(name).suffix}-wal") or b"", name, title)
        if content.startswith(gdal.SHAPEFILE) or name.lower().endswith(gdal.SHAPEFILE_PARTS):
            parts = {ending: part for ending in gdal.SHAPEFILE_PARTS if (part := beside(ending))}
            if parts:
                return [gdal.read_shapefile(parts, name, self.decoder, self.warnings)]
        return self._text(self.decoder.decode(content, name), name, title)

    def _text(self, text: str, name: str, title: str | None) -> list[Layer]:
        if fence := _FENCE.match(text):
            text = text[fence.end() :].rstrip().removesuffix("```")
        if not text or text.isspace():
            raise InputError("is empty")
        if start := _JSON.match(text):
            text = "\n" * start[0].count("\n") + text[start.end() :]
            return geojson.read(text, name, title, self.headers, self.warnings)
        if not _XML.match(text):
            return [delimited.read(text, name, self.headers)]
        root = markup.parse(text.lstrip())
        match root.tag:
            case "kml" | "Document" | "Folder" | "Placemark":
                return [kml.read(root, name, self.warnings)]
            case "gpx":
                return gpx.read(root, name)
            case "osm":
                return [osm.read_xml(root, name, self.warnings)]
        raise InputError(f"is XML but not KML, GPX or OpenStreetMap's: its root is {quoted(root.tag)}")

    def _archive(self, content: bytes, path: str, title: str | None) -> list[Layer]:
        members = archive.unpack(content)
        if "[Content_Types].xml" in members:
            return workbook.read(content, members, path, self.headers, self.warnings)
        names = [name for name in members if "__MACOSX" not in name]
        kinds = ([name for name in names if name.lower().endswith(endings)] for endings in _ARCHIVED)
        if (wanted := next(filter(None, kinds), None)) is None:
            for name in names:
                if kind := foreign_kind(members[name], name):
                    raise InputError(f"holds {quoted(name)}, which is {kind}")
            raise InputError(
                "is a zip archive with no KML, GeoPackage, shapefile, GeoJSON, GPX, DXF, OSM or CSV in it"
            )
        folded, found = {name.lower(): members[name] for name in names}, []

        def in_archive(member: str, ending: str) -> bytes | None:
            return folded.get(member.lower().rpartition(".")[0] + ending)

        for member in wanted:
            name = f"{path} {member}" if wanted[1:] else path
            stem = PurePosixPath(member).stem if member.lower().endswith(".shp") else None
            if stem and title and stem.casefold() != title.casefold():
                read = [Layer(name, [])]
            else:
                read = self._file(members[member], name, partial(in_archive, member), title)
            if stem:
                read[0].title = stem
            found += read
        return found


def _beside(path: Path, ending: str) -> bytes | None:
    others = (path.with_name(path.stem + spelt) for spelt in (ending, ending.upper()))
    return next((_content(other) for other in others if other.is_file()), None)


def _content(path: Path) -> bytes:
    try:
        limits.check(path.stat().st_size, limits.MAX_BYTES, "bytes")
        with path.open("rb") as file:
            content = file.read(limits.MAX_BYTES + 1)  # a pipe has no size to check first
    except OSError as error:
        raise InputError(f"cannot be read: {why_unreadable(path, error)}") from None
    limits.check(len(content), limits.MAX_BYTES, "bytes")
    return content
