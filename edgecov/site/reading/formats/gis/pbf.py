"""OpenStreetMap's .osm.pbf, through GDAL, once the sizes of its blocks have been checked."""

from collections.abc import Iterator

from edgecov.errors import InputError
from edgecov.site.reading.formats import archive
from edgecov.site.reading.formats.gis import gdal
from edgecov.site.reading.records import Layer

SIGNATURE = b"\x0a\x09OSMHeader"  # after the length of the first block's header
_DAMAGED = "is an .osm.pbf file that is damaged or cut short; fetch it again"


def read(content: bytes, name: str) -> list[Layer]:
    archive.check_unpacked(_unpacked_size(memoryview(content)), content)
    return gdal.read({".osm.pbf": content}, name, "OSM", USE_CUSTOM_INDEXING="NO")  # which needs sorted ids


def _unpacked_size(rest: memoryview) -> int:
    """Each block has a header with its length in field 3, and then its unpacked size in field 2."""
    size = 0
    while rest:
        start = 4 + int.from_bytes(rest[:4], "big")
        end = start + dict(_numbers(rest[4:start])).get(3, 0)
        if not start < end <= len(rest):
            raise InputError(_DAMAGED)
        size, rest = size + max([end - start, *(value for _, value in _numbers(rest[start:end]))]), rest[end:]
    return size


def _numbers(message: memoryview) -> Iterator[tuple[int, int]]:
    """The whole numbers of a short Protocol Buffers message, by field."""
    for _ in range(8):
        if not message:
            return
        key, message = _varint(message)
        value, message = _varint(message)
        if key & 7:
            message = message[value:]
        else:
            yield key >> 3, value
    raise InputError(_DAMAGED)


def _varint(data: memoryview) -> tuple[int, memoryview]:
    value = 0
    for index, byte in enumerate(data[:10]):
        value |= (byte & 127) << 7 * index
        if byte < 128:
            return value, data[index + 1 :]
    raise InputError(_DAMAGED)
