"""Records that each hold a list of cameras, as a mast's does."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace

from edgecov.errors import InputError
from edgecov.site.reading import limits, tags
from edgecov.site.reading.formats import geojson, json_text, table
from edgecov.site.reading.headers import Headers, split_words
from edgecov.site.reading.records import Layer, Record, quoted

_CAMERAS = re.compile(r"(cam|cams|[ck]am[ea]ras?|cctv)\b")
_POSES = re.compile(r"preset|stop|tour")  # of one camera
_NAMES = ("id", "name", "ref")
_OPTICS = {"azimuth", "fov", "range"}
_SAMPLE = 100


def unnest(layer: Layer, headers: Headers) -> None:
    """Each listed camera becomes a record, with its holder's position and whatever else it lacks."""
    while keys := _keys(layer, headers):  # a site may list masts, which list cameras
        found = [(record, _listed(record, keys)) for record in layer.records]
        limits.check(sum(len(cameras or ()) for _, cameras in found), limits.MAX_RECORDS, "features")
        uses = Counter(_name(camera, headers) for _, cameras in found for camera in cameras or ())
        layer.records = []
        for holder, cameras in found:
            held = [key for key in keys if key in holder.values]
            holder.values = {key: value for key, value in holder.values.items() if key not in held}
            if not cameras:
                fault = holder.fault if cameras is None else f"its list {quoted(held[0])} is empty"
                layer.records.append(replace(holder, fault=fault))
            for number, camera in enumerate(cameras or (), 1):
                name, mast = _name(camera, headers), _name(holder, headers)
                if mast and (name is None or uses[name] > 1):
                    name = f"{mast}-{name or number}"
                layer.records.append(_joined(holder, camera, name, headers))


def _keys(layer: Layer, headers: Headers) -> list[str]:
    """Those under which its records list cameras, going by the first few lists of each."""
    tried: Counter[str] = Counter()
    keys: list[str] = []
    for record in layer.records:
        for key, cell in record.values.items():
            if (type(cell) is list or (type(cell) is str and cell[:1] == "[")) and tried[key] < _SAMPLE:
                tried[key] += 1
                if key not in keys and _lists_cameras(key, _items(key, cell), headers):
                    keys.append(key)
    return keys


def _items(key: str, cell: object) -> list[object]:
    """A table holds the list as JSON, and a list of cameras may hold only their ids."""
    if isinstance(cell, str) and tags.CAMERA_LIST.search(key) and cell.startswith("["):
        with suppress(InputError):
            cell = json_text.parse(cell)[0]
    if not isinstance(cell, list):
        return []
    are_ids = tags.CAMERA_LIST.search(key)
    return [{"id": item} if are_ids and isinstance(item, str | int) else item for item in cell]


def _lists_cameras(key: str, items: list[object], headers: Headers) -> bool:
    words = split_words(key)
    objects = [
        tags.flattened(geojson.as_record(each, "").values)
        for each in items[:_SAMPLE]
        if isinstance(each, dict)
    ]
    return not _POSES.search(words) and any(
        _CAMERAS.search(words)
        or _OPTICS & headers.match(values).keys()
        or any(_lists_cameras(inner, _items(inner, cell), headers) for inner, cell in values.items())
        for values in objects
    )


def _listed(holder: Record, keys: list[str]) -> list[Record] | None:
    """None for a record that holds no such list, and so stands for itself."""
    cells = {key: holder.values[key] for key in keys if key in holder.values}
    is_holder = any(cell in ("[]", []) or _items(key, cell) for key, cell in cells.items())
    lacks_cameras = any(cell in (None, "") and tags.CAMERA_LIST.search(key) for key, cell in cells.items())
    if holder.outlines or not (is_holder or lacks_cameras):
        return None
    cameras = [
        geojson.as_record(item, f"{holder.source} {key} {number}")
        for key, cell in cells.items()
        for number, item in enumerate(_items(key, cell), 1)
    ]
    return [replace(each, values=tags.flattened(each.values)) for each in cameras]


def _name(record: Record, headers: Headers) -> str | None:
    columns = headers.match(record.values)
    names = (record.values[column.header] for field in _NAMES for column in columns.get(field, ()))
    return next((str(name) for name in names if name not in (None, "")), None)


def _joined(holder: Record, camera: Record, name: str | None, headers: Headers) -> Record:
    own = {header: value for header, value in camera.values.items() if value is not None}
    fields = {*headers.match(own), *_NAMES}
    has_position = camera.shapes or table.header_score(list(own), headers)
    replaced = {
        column.header
        for field, found in headers.match(holder.values).items()
        if field in fields
        for column in found
    }
    values = {header: value for header, value in holder.values.items() if header not in replaced} | own
    if name != _name(camera, headers):
        values |= {column.header: name for column in headers.match(values).get("id", ())} or {"id": name}
    shapes = camera.shapes if has_position else holder.shapes
    return Record(camera.source, values, shapes, holder.group, camera.fault or holder.fault)
