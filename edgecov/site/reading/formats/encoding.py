"""Bytes to text, in whichever encoding they were saved."""

import codecs
import re

from edgecov.errors import InputError
from edgecov.site.reading.formats import code_pages
from edgecov.site.reading.records import Warnings

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,100}encoding=[\"']([\w-]{1,30})")
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19]")
_STRAY_BYTES = {0xDC00 + byte: byte for byte in range(0x80, 0x100)}
_SAMPLE = 2**16


def decode(content: bytes, name: str, warnings: Warnings) -> str:
    encoding = _marked(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeError:
        if encoding:
            raise InputError(
                f"is damaged: it starts as {encoding.upper()} text but does not go on so"
            ) from None
        text = _decode_legacy(content, name, warnings)
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    _refuse_binary(text)
    return text


def _refuse_binary(text: str) -> None:
    if len(_CONTROLS.findall(text, 0, 200)) > 2:
        raise InputError("is not a GeoJSON, CSV, KML, KMZ or xlsx file; save it as one of these")
    if (place := text.find("\x00")) >= 0:
        line = text.count("\n", 0, place) + 1
        raise InputError(f"line {line} holds a NUL character; the file is damaged, or is not text")


def _marked(content: bytes) -> str | None:
    """UTF-16 and UTF-32 show by their mark, or by where the zero bytes of ASCII characters fall."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    zeros = tuple(head[offset::4].count(0) > len(head) / 8 for offset in range(4))
    patterns: dict[tuple[bool, ...], str] = {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }
    return patterns.get(zeros)


def _decode_legacy(content: bytes, name: str, warnings: Warnings) -> str:
    content = content.removeprefix(codecs.BOM_UTF8)
    _refuse_binary(content[:_SAMPLE].decode("latin-1"))
    if declared := _DECLARED.match(content):
        try:
            return content.decode(declared[1].decode())
        except (LookupError, UnicodeError):
            pass  # editors change the encoding and leave the declaration
    lenient = content.decode(errors="replace")
    strays = lenient.count("\ufffd")
    if len(lenient) - len(lenient.encode("ascii", errors="ignore")) >= 3 * strays:
        warnings.add("a few bytes are not UTF-8, and were read as Latin-1", name)
        return content.decode(errors="surrogateescape").translate(_STRAY_BYTES)
    encoding = code_pages.guess(
        b"\n".join(line for line in content.splitlines() if not line.isascii())[:_SAMPLE]
    )
    warnings.add(f"text that is not UTF-8 was read as {encoding}; if names look wrong, save as UTF-8", name)
    return content.decode(encoding, errors="replace")
