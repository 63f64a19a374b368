"""GeoJSON: a collection, a feature, a bare geometry, a list of these, or one a line."""

import itertools
import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from edgecov.errors import InputError
from edgecov.site.reading import limits, shapes
from edgecov.site.reading.records import Layer, Record, quoted

_GAP = re.compile(r"\s*")  # includes the record separator of GeoJSON sequences
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
_FRAMES = {"local": "local", "wgs84": "wgs84"}


def read(text: str, name: str) -> Layer:
    _check_structure(text)
    documents = list(_documents(text))
    features = [feature for document in documents for feature in _features(document)]
    limits.check(len(features), limits.MAX_RECORDS, "features")
    records = [_record(feature, f"{name} feature {number}") for number, feature in enumerate(features, 1)]
    top = documents[0] if isinstance(documents[0], dict) else {}
    frame, timezone = top.get("frame"), top.get("timezone")
    if frame is not None and (frame := _FRAMES.get(str(frame).strip().casefold())) is None:
        raise InputError(f'the frame {quoted(top["frame"])} is unknown; use "local" (metres) or "wgs84"')
    return Layer(name, records, frame, "wgs84", _crs(top.get("crs")), str(timezone) if timezone else None)


def _check_structure(text: str) -> None:
    """Measure depth and size on the brackets outside strings, before any object is built."""
    marks = text.encode(errors="replace").replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = marks.translate(None, _NOT_STRUCTURE).replace(b'""', b"")
    limits.check(len(marks) // 2, limits.MAX_ELEMENTS, "lists and objects")
    brackets = np.frombuffer(b"".join(marks.split(b'"')[::2]), dtype=np.uint8)
    steps = np.where((brackets == ord("[")) | (brackets == ord("{")), np.int8(1), np.int8(-1))
    limits.check(int(steps.cumsum(dtype=np.int32).max(initial=0)), limits.MAX_NESTING, "levels of nesting")


def _documents(text: str) -> Iterator[Any]:
    decoder, offset = json.JSONDecoder(strict=False), 0
    for count in itertools.count(1):
        gap = _GAP.match(text, offset)
        assert gap is not None
        if gap.end() == len(text):
            return
        limits.check(count, limits.MAX_RECORDS, "features")
        try:
            document, offset = decoder.raw_decode(text, gap.end())
        except json.JSONDecodeError as error:
            raise InputError(
                f"not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}"
            ) from None
        except ValueError:
            raise InputError("not valid JSON: a number has too many digits") from None
        yield document


def _features(document: Any) -> list[Any]:
    if isinstance(document, list):
        return document
    if isinstance(document, dict):
        if "geometryType" in document and document.get("type") != "FeatureCollection":
            raise InputError("is Esri JSON, not GeoJSON; export it as GeoJSON, or query with f=geojson")
        if "elements" in document and "features" not in document:
            raise InputError("is raw Overpass JSON, not GeoJSON; export it as GeoJSON")
        if isinstance(document.get("features"), list):
            return list(document["features"])
        if document.keys() & {"geometry", "coordinates", "geometries"}:
            return [document]
    raise InputError('is JSON but not GeoJSON: it needs a FeatureCollection with a list of "features"')


def _record(feature: Any, source: str) -> Record:
    if not isinstance(feature, dict):
        return Record(source, {}, fault=f"{quoted(feature)} is not a GeoJSON feature")
    if "geometry" in feature or "properties" in feature:
        geometry, properties = feature.get("geometry"), feature.get("properties")
    elif "type" in feature and feature.keys() & {"coordinates", "geometries"}:
        geometry, properties = feature, {}
    else:
        return Record(source, feature)  # a plain object, such as {"lat": 60.17, "lon": 24.94}
    values = properties if isinstance(properties, dict) else {}
    if isinstance(values.get("tags"), dict):  # osmtogeojson nests OpenStreetMap's tags
        values = values["tags"] | {key: value for key, value in values.items() if key != "type"}
    if "id" in feature:
        values["feature id"] = feature["id"]
    try:
        return Record(source, values, shapes.from_geojson(geometry))
    except InputError as error:
        return Record(source, values, fault=str(error))


def _crs(member: Any) -> str | None:
    """The name in a `crs` member of the 2008 specification."""
    if member is None:
        return None
    properties = member.get("properties") if isinstance(member, dict) else None
    if not isinstance(properties, dict):
        return str(member)
    return f"EPSG:{properties['code']}" if "code" in properties else str(properties.get("name", properties))
