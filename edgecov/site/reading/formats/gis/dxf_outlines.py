"""A DXF drawing cut down to the entities that outline a place, and measured, before GDAL sees it.

GDAL would draw dimensions as lines, pass over 3D bodies in silence, and expand blocks without limit.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from edgecov.errors import InputError
from edgecov.site.reading import limits

# A value of 0 is followed by a group code, so only an entity's start has a word on the next line.
_START = re.compile(r"^[ \t]*0[ \t]*\n[ \t]*(?=3?[A-Z])", re.M)
_ESCAPED = re.compile(r"\\U\+([0-9A-Fa-f]{4})")
_DRAWN = re.compile("LINE|LWPOLYLINE|POLYLINE|MLINE|ARC|CIRCLE|ELLIPSE|SPLINE|HATCH|SOLID|TRACE|POINT|INSERT")
_REMARK = re.compile(
    r".*(TEXT|DIMENSION|LEADER|TABLE|UNDERLAY|FRAME)|ATTDEF|TOLERANCE|IMAGE|WIPEOUT|VIEWPORT|XLINE|RAY"
)
_MESH, _EXTERNAL, _FROZEN = 16 | 64, 4, 1  # flags of a polyline, of a block and of a layer
_INHERITED = "0"  # in a block, this layer stands for that of its insert


@dataclass(slots=True)
class _Part:
    """A block, or the drawing itself. `inserts` counts the copies of each block in it."""

    count: int = 0
    texts: list[str] = field(default_factory=list)
    inserts: Counter[str] = field(default_factory=Counter)
    unread: Counter[tuple[str, str]] = field(default_factory=Counter)
    hidden: set[str] = field(default_factory=set)


class Outlines:
    """Those of the layer `only`, or else of every layer that is switched on.

    `titles` are all the layers with something on them, and `hidden` those that were left out as switched off.
    `unread` counts the entities that may be walls but cannot be read, by kind and layer.
    """

    def __init__(self, text: str, only: str | None) -> None:
        self.titles: dict[str, None] = {}
        self.hidden: set[str] = set()
        self.unread: Counter[tuple[str, str]] = Counter()
        self._only = only and only.casefold()
        self._off: set[str] = set()
        self._parts: dict[str, _Part] = defaultdict(_Part)  # the drawing's own has no name
        self._heads: dict[str, str] = {}
        self._sizes: dict[str, tuple[int, int]] = {}
        self._sort(text.replace("\r\n", "\n").replace("\r", "\n"))
        count, size = self._size("", 0)
        limits.check(count, limits.MAX_RECORDS, "entities", "; to read one layer alone, give FILE:LAYER")
        limits.check(size, limits.MAX_BYTES, "bytes once its blocks are drawn")

    def as_dxf(self) -> bytes:
        """In ASCII, and with no "<", by which GDAL might take it for XML."""
        blocks = (
            f"{self._heads[name]}{''.join(self._parts[name].texts)}0\nENDBLK\n"
            for name in self._sizes.keys() & self._heads.keys()
        )
        sections = {"HEADER": "", "BLOCKS": "".join(blocks), "ENTITIES": "".join(self._parts[""].texts)}
        text = "".join(f"0\nSECTION\n2\n{name}\n{body}0\nENDSEC\n" for name, body in sections.items())
        escaped = re.sub(r"[^\0-;=-~]", lambda found: f"\\U+{min(ord(found[0]), 0xFFFD):04X}", text)
        return f"{escaped}0\nEOF\n".encode()

    def _sort(self, text: str) -> None:
        section, block, is_kept = "", "", False
        for kind, codes, written in _entities(text):
            if kind == "SECTION":
                section, block = codes.get("2", ""), ""
            elif kind == "EOF":
                return
            elif kind == "LAYER" and (_whole(codes, "70") & _FROZEN or _whole(codes, "62") < 0):
                self._off.add(unescaped(codes.get("2", "")).casefold())
            elif kind == "BLOCK":
                block = codes.get("2") or "*"
                self._heads[block] = written
                if _whole(codes, "70") & _EXTERNAL:
                    self._parts[block].unread["external reference", block] += 1
            elif kind in ("VERTEX", "SEQEND"):
                if is_kept:
                    self._parts[block].texts.append(written)
            elif section in ("BLOCKS", "ENTITIES") and kind not in ("ATTRIB", "ENDBLK", "ENDSEC"):
                is_kept = self._keeps(kind, codes, block)
                if is_kept:
                    self._parts[block].texts.append(written)
                    self._parts[block].count += 1
                is_kept &= kind in ("POLYLINE", "INSERT")  # which have an end of their own
        raise InputError("is a DXF drawing that is cut short; save it again")

    def _keeps(self, kind: str, codes: dict[str, str], block: str) -> bool:
        part, title = self._parts[block], unescaped(codes.get("8") or _INHERITED)
        is_mark = kind == "POINT" and (block or title.casefold() == "defpoints")
        if is_mark or _whole(codes, "67") or _REMARK.fullmatch(kind):  # 67 is set in paper space
            return False
        self.titles[title] = None
        if not (block and title == _INHERITED):
            if self._only and title.casefold() != self._only and kind != "INSERT":
                return False
            if not self._only and title.casefold() in self._off:
                part.hidden.add(title)
                return False
        if kind == "POLYLINE" and _whole(codes, "70") & _MESH:
            kind = "MESH"
        elif kind == "SPLINE" and "10" not in codes:
            kind = "SPLINE with no control points"
        if not _DRAWN.fullmatch(kind):
            part.unread[kind, title] += 1
            return False
        if kind == "INSERT":  # which may be a grid of copies
            part.inserts[codes.get("2") or "*"] += max(1, _whole(codes, "70")) * max(1, _whole(codes, "71"))
        return True

    def _size(self, name: str, depth: int) -> tuple[int, int]:
        """Entities and characters, with every insert drawn. Notes what the part leaves out."""
        limits.check(depth, limits.MAX_NESTING, "levels of blocks in blocks")
        if name not in self._sizes:
            part = self._parts[name]
            count, size = part.count, sum(map(len, part.texts))
            for block, copies in part.inserts.items():
                inner_count, inner_size = self._size(block, depth + 1)
                count, size = count + copies * max(1, inner_count), size + copies * inner_size
            self._sizes[name] = count, size
            self.unread += part.unread
            self.hidden |= part.hidden
        return self._sizes[name]


def unescaped(name: str) -> str:
    return _ESCAPED.sub(lambda found: chr(int(found[1], 16)), name).encode(errors="replace").decode()


def _entities(text: str) -> Iterator[tuple[str, dict[str, str], str]]:
    """The kind of each, its values by group code, and its text."""
    start = None
    for count, found in enumerate(_START.finditer(f"{text}\n0\nEND")):
        limits.check(count, limits.MAX_ELEMENTS, "entities")
        if start is not None:
            lines = list(map(str.strip, text[start : found.start()].split("\n")))
            yield lines[0], dict(zip(lines[1::2], lines[2::2], strict=False)), "\n".join(["0", *lines])
        start = found.end()


def _whole(codes: dict[str, str], code: str) -> int:
    """As GDAL reads it: the digits that it starts with."""
    digits = re.match(r"[-+]?\d{1,18}", codes.get(code, ""))
    return int(digits[0]) if digits else 0
