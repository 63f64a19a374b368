"""Reads the shapes that are given on the command line."""

import sys
from pathlib import Path
from typing import Any

from edgecov.errors import InputError, MessageError
from edgecov.files import read_bytes
from edgecov.protocol.api import MAX_REQUEST_BYTES
from edgecov.protocol.codec import decode_map

_PROPERTIES = ("name", "weight", "views", "when", "target_height", "height")


def read_shape(given: str) -> dict[str, Any]:
    """A request's `geometry`, with a feature's own properties, from GeoJSON text, a file, or "-"."""
    features, source = _load(given)
    if len(features) != 1:
        raise InputError(
            f"{source} must hold exactly one feature; to load a whole map, use the gateway's --map"
        )
    (shape,) = features
    if shape.get("type") != "Feature":
        return {"geometry": shape}
    properties = shape["properties"] if isinstance(shape.get("properties"), dict) else {}
    known = {key: properties[key] for key in _PROPERTIES if properties.get(key) is not None}
    return {"geometry": shape.get("geometry"), **known}


def read_geometries(given: str) -> list[Any]:
    """Of a geometry, a feature or a collection of features."""
    return [each.get("geometry") if each.get("type") == "Feature" else each for each in _load(given)[0]]


def _load(given: str) -> tuple[list[dict[str, Any]], str]:
    """The object or the features that it collects, and what to call it."""
    inline = given.lstrip().startswith("{")
    source = "the shape" if inline or given == "-" else given
    try:
        shape = decode_map(given.encode() if inline else _read(given), max_bytes=MAX_REQUEST_BYTES)
    except (MessageError, UnicodeError) as error:
        raise InputError(f"{source} is not usable GeoJSON: {error}") from None
    features = shape.get("features") if shape.get("type") == "FeatureCollection" else [shape]
    if not isinstance(features, list) or not all(isinstance(each, dict) for each in features):
        raise InputError(f"{source} is not usable GeoJSON: its features must be a list of objects")
    return features, source


def _read(name: str) -> bytes:
    most = MAX_REQUEST_BYTES + 1
    content = sys.stdin.buffer.read(most) if name == "-" else read_bytes(Path(name), most)
    if len(content) > MAX_REQUEST_BYTES:
        raise InputError(f"{name} is larger than a request may be ({MAX_REQUEST_BYTES:,} bytes)")
    return content
