"""Records that each hold a list of cameras, as a mast's does."""

import re
from collections import Counter
from dataclasses import replace
from itertools import islice

from edgecov.site.reading import limits, tags
from edgecov.site.reading.formats import geojson, table
from edgecov.site.reading.headers import Headers, split_words
from edgecov.site.reading.records import Layer, Record

_CAMERAS = re.compile(r"(cam|cams|[ck]am[ea]ras?|cctv)\b")
_POSES = re.compile(r"preset|stop|tour")  # of one camera
_NAMES = ("id", "name", "ref")
_OPTICS = {"azimuth", "fov", "range"}
_SAMPLE = 100


def unnest(layer: Layer, headers: Headers) -> None:
    """Each listed camera becomes a record, with its holder's position and whatever else it lacks."""
    lists = (
        (key, value)
        for record in layer.records
        if list in map(type, record.values.values())
        for key, value in record.values.items()
        if isinstance(value, list) and value and isinstance(value[0], dict)
    )
    key = next((key for key, items in islice(lists, _SAMPLE) if _lists_cameras(key, items, headers)), None)
    if key is None:
        return
    found = [(record, _listed(record, key)) for record in layer.records]
    limits.check(sum(len(cameras or ()) for _, cameras in found), limits.MAX_RECORDS, "features")
    uses = Counter(_name(camera, headers) for _, cameras in found for camera in cameras or ())
    layer.records = []
    for holder, cameras in found:
        if not cameras:
            layer.records.append(
                holder if cameras is None else replace(holder, fault=f"its list {key!r} is empty")
            )
        for number, camera in enumerate(cameras or (), 1):
            name, mast = _name(camera, headers), _name(holder, headers)
            if mast and (name is None or uses[name] > 1):
                name = f"{mast}-{name or number}"
            layer.records.append(_joined(holder, camera, name, key, headers))


def _lists_cameras(key: str, items: list[object], headers: Headers) -> bool:
    words, first = split_words(key), geojson.as_record(items[0], "")
    fields = headers.match(tags.flattened(first.values))
    return not _POSES.search(words) and bool(_CAMERAS.search(words) or _OPTICS & fields.keys())


def _listed(holder: Record, key: str) -> list[Record] | None:
    if not isinstance(items := holder.values.get(key), list) or holder.outlines:
        return None
    cameras = [
        geojson.as_record(item, f"{holder.source} {key} {number}") for number, item in enumerate(items, 1)
    ]
    return [replace(each, values=tags.flattened(each.values)) for each in cameras]


def _name(record: Record, headers: Headers) -> str | None:
    columns = headers.match(record.values)
    names = (record.values[column.header] for field in _NAMES for column in columns.get(field, ()))
    return next((str(name) for name in names if name not in (None, "")), None)


def _joined(holder: Record, camera: Record, name: str | None, key: str, headers: Headers) -> Record:
    own = {header: value for header, value in camera.values.items() if value is not None}
    fields = {*headers.match(own), *_NAMES}
    has_position = camera.shapes or table.header_score(list(own), headers)
    replaced = {
        column.header
        for field, found in headers.match(holder.values).items()
        if field in fields
        for column in found
    }
    values = {
        header: value for header, value in holder.values.items() if header not in replaced and header != key
    } | own
    if name != _name(camera, headers):
        values |= {column.header: name for column in headers.match(values).get("id", ())} or {"id": name}
    shapes = camera.shapes if has_position else holder.shapes
    return Record(camera.source, values, shapes, holder.group, camera.fault or holder.fault)
