"""The coordinates in which a camera gives and takes positions."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Literal, NamedTuple, Self
from xml.etree.ElementTree import Element

from edgecov.bridge.onvif.reply import number, text

Motor = Literal["pan", "tilt", "zoom"]
Way = Literal["AbsoluteMove", "RelativeMove", "ContinuousMove"]

MOTORS: tuple[Motor, ...] = ("pan", "tilt", "zoom")
_SLACK = 0.02  # of a span; readings at an end stop run a little over
_LARGEST = 1e9


class Span(NamedTuple):
    low: float
    high: float

    @classmethod
    def read(cls, parent: Element, name: str, unlimited: "Span | None" = None) -> Self | None:
        """An end that is missing or infinite is that of `unlimited`."""
        ends = [number(text(parent, f"{name}/{end}")) for end in ("Min", "Max")]
        ends = [
            end if end is not None and abs(end) <= _LARGEST else other
            for end, other in zip(ends, unlimited or (None, None), strict=True)
        ]
        usable = sorted(end for end in ends if end is not None)
        return cls(*usable) if len(usable) == 2 else None

    @property
    def width(self) -> float:
        return self.high - self.low

    def clamp(self, value: float) -> float:
        return min(max(value, self.low), self.high)

    def holds(self, value: float) -> bool:
        return abs(value - self.clamp(value)) <= _SLACK * self.width

    def carry(self, value: float, other: "Span") -> float:
        """The point of `other` that is as far along it as `value` is along this span."""
        if other == self:
            return value
        return other.low + other.width * ((value - self.low) / self.width if self.width else 0.5)


TURN, TILTS = Span(-180.0, 180.0), Span(-90.0, 90.0)  # degrees


class Space(NamedTuple):
    """`x` is pan, or zoom in a space of zoom; `y` is tilt. If it is `endless`, `x` is one turn of many."""

    uri: str
    x: Span
    y: Span
    endless: bool = False

    @classmethod
    def read(cls, element: Element) -> Self | None:
        space = cls(text(element, "URI"), TURN, TILTS, endless=True)
        x = Span.read(element, "XRange")
        tilts = space.in_degrees and element.find("YRange") is not None
        y = Span.read(element, "YRange", space.y if tilts else None) or Span(0.0, 0.0)
        if x is None:
            return space._replace(y=y) if space.in_degrees else None
        return cls(space.uri, x, y) if x.width > 1 / _LARGEST else None

    @property
    def in_degrees(self) -> bool:
        return "SphericalPositionSpace" in self.uri  # makers differ on whether "Degrees" follows

    @property
    def is_generic(self) -> bool:
        return self.uri.endswith("GenericSpace")


class Position(NamedTuple):
    """In the camera's units. `zoom` is None if the camera gives none."""

    pan: float
    tilt: float
    zoom: float | None = None

    def rounded(self, digits: int) -> "Position":
        return Position(
            round(self.pan, digits), round(self.tilt, digits), self.zoom and round(self.zoom, digits)
        )


class Travel(NamedTuple):
    """How a camera moves: in `space` and `zoom`, of which its own settings allow `pan`, `tilt` and `zooms`.

    `ways` are those that it may move by, the likeliest first. `nudges` has the spaces of the stepwise ones.
    """

    space: Space
    pan: Span
    tilt: Span
    generic: Space | None
    zoom: Space | None
    zooms: Span = Span(0.0, 1.0)
    ways: tuple[Way, ...] = ("AbsoluteMove",)
    nudges: Mapping[tuple[Way, bool], Space] = MappingProxyType({})  # by whether it is of zoom

    def within(self, position: Position) -> Position:
        pan, tilt, zoom = position
        return Position(
            self.pan.clamp(pan), self.tilt.clamp(tilt), None if zoom is None else self.zooms.clamp(zoom)
        )
