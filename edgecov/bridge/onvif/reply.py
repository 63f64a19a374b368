"""Reading a camera's XML. Elements go by their local names, because cameras use undeclared prefixes."""

import io
import math
import re
from xml.etree.ElementTree import Element, TreeBuilder
from xml.sax import ContentHandler, SAXException
from xml.sax.xmlreader import AttributesImpl

import defusedxml.sax
from defusedxml import DefusedXmlException

from edgecov.bridge.onvif.errors import ReplyError

MAX_BYTES = 512 * 1024
_MAX_ELEMENTS = 10_000  # a long list of profiles has 2,000; parsing holds up every other camera
_MAX_TEXT = 120
_RAW_AMPERSAND = re.compile(r"&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[0-9a-fA-F]+);)")
_FORBIDDEN = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")  # by XML


class _LocalNames(ContentHandler):
    def __init__(self) -> None:
        super().__init__()
        self.tree = TreeBuilder()
        self._elements = 0

    def startElement(self, name: str, attrs: AttributesImpl) -> None:  # noqa: N802
        self._elements += 1
        if self._elements > _MAX_ELEMENTS:
            raise ReplyError(f"its reply has more than {_MAX_ELEMENTS:,} elements")
        self.tree.start(name.rpartition(":")[2], dict(attrs.items()))

    def endElement(self, name: str) -> None:  # noqa: N802
        self.tree.end(name.rpartition(":")[2])

    def characters(self, content: str) -> None:
        self.tree.data(content)


def soap_body(content: bytes) -> Element | None:
    """None if `content` is not a SOAP envelope. A document type, and so any entity, is a `ReplyError`."""
    handler = _LocalNames()
    # A name typed in another code page must not cost the whole reply.
    document = _FORBIDDEN.sub("", content.decode("utf-8-sig", errors="replace")).strip()
    try:
        defusedxml.sax.parse(io.StringIO(_RAW_AMPERSAND.sub("&amp;", document)), handler, forbid_dtd=True)
    except DefusedXmlException:
        if document[:15].lower().startswith("<!doctype html"):
            return None
        raise ReplyError("its reply declares a document type, which SOAP forbids") from None
    except SAXException:
        return None
    return handler.tree.close().find("Body")


def text(parent: Element, path: str) -> str:
    return (parent.findtext(path) or "").strip()


def quotable(words: str) -> str:
    """A camera's own words, as one short printable line."""
    return "".join(char for char in " ".join(words.split())[:_MAX_TEXT] if char.isprintable())


def number(word: str | None) -> float | None:
    """None unless it is finite."""
    try:
        value = float(word or "")
    except ValueError:
        return None
    return value if math.isfinite(value) else None
