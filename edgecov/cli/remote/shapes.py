"""Reads a region or obstacle that is given on the command line."""

import sys
from pathlib import Path
from typing import Any

from edgecov.errors import InputError, MessageError
from edgecov.protocol.api import MAX_REQUEST_BYTES
from edgecov.protocol.codec import decode_map

_PROPERTIES = ("name", "weight", "views", "when")


def read_shape(given: str) -> dict[str, Any]:
    """A request's `geometry`, with a feature's own properties, from GeoJSON text, a file, or "-"."""
    inline = given.lstrip().startswith("{")
    source = "the shape" if inline or given == "-" else given
    try:
        shape = decode_map(given.encode() if inline else _read(given), max_bytes=MAX_REQUEST_BYTES)
    except (MessageError, UnicodeError) as error:
        raise InputError(f"{source} is not usable GeoJSON: {error}") from None
    if shape.get("type") == "FeatureCollection":
        match shape.get("features"):
            case [dict() as feature]:
                shape = feature
            case _:
                raise InputError(
                    f"{source} must hold exactly one feature; give a gateway whole maps by --map"
                )
    if shape.get("type") != "Feature":
        return {"geometry": shape}
    properties = shape["properties"] if isinstance(shape.get("properties"), dict) else {}
    known = {key: properties[key] for key in _PROPERTIES if properties.get(key) is not None}
    return {"geometry": shape.get("geometry"), **known}


def _read(name: str) -> bytes:
    try:
        with sys.stdin.buffer if name == "-" else Path(name).open("rb") as file:
            content: bytes = file.read(MAX_REQUEST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}") from None
    if len(content) > MAX_REQUEST_BYTES:
        raise InputError(f"{name} is larger than a request may be ({MAX_REQUEST_BYTES:,} bytes)")
    return content
