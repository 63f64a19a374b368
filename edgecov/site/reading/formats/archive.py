"""Zip archives and compressed files, unpacked in memory within limits."""

import bz2
import gzip
import io
import re
import zipfile
import zlib

from edgecov.errors import InputError
from edgecov.site.reading import limits

ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_GZIP, _BZIP2 = b"\x1f\x8b", re.compile(rb"BZh\d1AY")
_ALWAYS_HARMLESS = 2**23


def is_packed(start: bytes) -> bool:
    return start.startswith((*ZIP, _GZIP)) or bool(_BZIP2.match(start))


def check_unpacked(size: int, packed: bytes) -> None:
    limits.check(size, limits.MAX_BYTES, "bytes once unpacked")
    if size > _ALWAYS_HARMLESS:
        limits.check(size // len(packed), limits.MAX_PACKING_RATIO, "bytes for each packed byte")


def decompressed(content: bytes) -> bytes:
    """From gzip or bzip2. Anything else is left as it is."""
    is_gzip = content.startswith(_GZIP)
    if not (is_gzip or _BZIP2.match(content)):
        return content
    most = min(limits.MAX_BYTES, max(_ALWAYS_HARMLESS, (limits.MAX_PACKING_RATIO + 1) * len(content)))
    try:
        with gzip.open(io.BytesIO(content)) if is_gzip else bz2.open(io.BytesIO(content)) as file:
            plain = file.read(most + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError("is compressed, but damaged or cut short; fetch it again") from None
    check_unpacked(len(plain), content)
    return plain


def unpack(content: bytes) -> dict[str, bytes]:
    limits.check(content.count(b"PK\x01\x02"), limits.MAX_ARCHIVE_MEMBERS, "files in the archive")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = archive.infolist()
            check_unpacked(sum(member.file_size for member in members), content)
            return {member.filename: _member(archive, member) for member in members}
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, OverflowError, RuntimeError):
        raise InputError("is a damaged or encrypted zip archive") from None


def _member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    # Only a sized read of these two methods stays bounded when the archive understates a size.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("is packed with an unusual method; unpack it first")
    with archive.open(member) as file:
        return file.read(member.file_size + 1)
