"""Bytes to text, in whichever encoding they were saved."""

import codecs
import re

from edgecov.errors import InputError
from edgecov.site.reading.formats import code_pages
from edgecov.site.reading.records import Warnings, quoted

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


class Decoder:
    """`legacy` is the user's word for text that is not Unicode; without it, the code page is guessed."""

    def __init__(self, legacy: str | None, warnings: Warnings) -> None:
        try:
            b" ".decode(legacy or "ascii", errors="ignore")
        except (LookupError, ValueError):
            raise InputError(
                f"--encoding {quoted(legacy)} is not known; give a name such as cp1252, cp1251 or gbk"
            ) from None
        self.legacy = legacy
        self._warnings = warnings

    def decode(self, content: bytes, name: str) -> str:
        encoding = _marked(content)
        try:
            text = content.decode(encoding or "utf-8")
        except UnicodeError:
            if encoding:
                raise InputError(
                    f"is damaged: it starts as {encoding.upper()} text but does not go on so"
                ) from None
            content = content.removeprefix(codecs.BOM_UTF8)
            text = _decode_as(content, self.legacy) if self.legacy else _guess(content, name, self._warnings)
        text = text.lstrip("\ufeff").rstrip("\x00\x1a")
        _refuse_binary(text)
        return text


def _decode_as(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"line {line} is not {encoding} text; give another --encoding, or none") from None


def _refuse_binary(text: str) -> None:
    if len(_CONTROLS.findall(text, 0, 200)) > 2:
        raise InputError(
            "is not a GeoJSON, CSV, KML, xlsx, GeoPackage, shapefile, OSM or DXF; save it as one of these"
        )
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


def _guess(content: bytes, name: str, warnings: Warnings) -> str:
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
    fix = "if names look wrong, give --encoding with another, such as gbk, cp932, cp1250 or cp1251"
    warnings.add(f"text that is not UTF-8 was read as {encoding}; {fix}", name)
    return content.decode(encoding, errors="replace")
