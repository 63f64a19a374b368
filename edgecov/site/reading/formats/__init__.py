"""Tells a file's format from its content, and has that format's module turn it into layers."""

from pathlib import Path

from edgecov.errors import InputError
from edgecov.site.reading import limits
from edgecov.site.reading.formats import geojson
from edgecov.site.reading.formats.encoding import decode
from edgecov.site.reading.headers import Headers
from edgecov.site.reading.records import Layer, Warnings, blaming


def load(path: str, headers: Headers, warnings: Warnings) -> list[Layer]:
    with blaming(path):
        text = decode(_content(Path(path)), path, warnings)
        return [geojson.read(text, path)]


def _content(path: Path) -> bytes:
    try:
        limits.check(path.stat().st_size, limits.MAX_BYTES, "bytes")
        with path.open("rb") as file:
            content = file.read(limits.MAX_BYTES + 1)  # a pipe has no size to check first
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    limits.check(len(content), limits.MAX_BYTES, "bytes")
    return content
