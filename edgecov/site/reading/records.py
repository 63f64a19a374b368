"""What every format is reduced to, and what is reported back about it."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from shapely.geometry.base import BaseGeometry

from edgecov.errors import listed
from edgecov.site.pole import Pole

Position = tuple[object, object]
"""East and north, as written: a bad one costs its record, not the file."""

Shape = Position | BaseGeometry

CANDIDATE = "candidate"  # the role of a file of places for new cameras

_NAMED_PER_WARNING = 12
_LONGEST_URL = 500
_LOGIN = re.compile(r"(?<=://).*@|[^\s'\"@]+:\S*@|(?:(?<=pwd=)|(?<=pass=)|(?<=password=))[^&']*", re.I)
_ROLES = {
    **dict.fromkeys(("camera", "node"), "camera"),
    **dict.fromkeys(("region", "roi"), "region"),
    **dict.fromkeys(("obstacle", "building", "wall"), "obstacle"),
    "view": "view",  # drawn by edgecov's own output, and no part of a site
}


@dataclass(slots=True)
class Record:
    """A feature, row or placemark. `group` is its folder or sheet; `fault` says why it cannot be trusted."""

    source: str
    values: Mapping[str, object]
    shapes: list[Shape] = field(default_factory=list)
    group: str = ""
    fault: str | None = None
    shapes_from: str = "geometry"

    @property
    def outlines(self) -> list[BaseGeometry]:
        return [shape for shape in self.shapes if not isinstance(shape, tuple)]


@dataclass(slots=True)
class Layer:
    """The records of one file or sheet, with what it declares about them.

    Where `frame` ("local" or "wgs84") is not declared, the format may have a `usual_frame`.
    `title` is its name in a file of several layers, not all of which need belong to the site.
    `in_metres` says that its coordinates are, whatever its grid counts in.
    """

    name: str
    records: list[Record]
    frame: str | None = None
    usual_frame: str | None = None
    crs: str | None = None
    timezone: str | None = None
    separator: str | None = None
    title: str | None = None
    in_metres: bool = False


@dataclass(slots=True)
class Sources:
    """What the files said beside the site itself.

    `columns` has the headers that gave the cameras' id, position, direction, range, fov and mount.
    `bridged` has the ONVIF fields of each camera that gives some. `candidates` are places for new cameras,
    on the site's plane. On terrain, `heights` has the cameras' part of `Result.heights`.
    """

    columns: dict[str, list[str]] = field(default_factory=dict)
    bridged: dict[str, dict[str, Any]] = field(default_factory=dict)
    candidates: list[Pole | BaseGeometry] = field(default_factory=list)
    heights: dict[str, float] = field(default_factory=dict)


class Warnings:
    """Gathers the cases of each kind of warning into one line."""

    def __init__(self) -> None:
        self._cases: dict[str, dict[str, None]] = defaultdict(dict)  # each case once, in order

    def add(self, kind: str, case: str) -> None:
        self._cases[kind][case] = None

    def lines(self) -> list[str]:
        return [f"{kind}: {listed(cases, _NAMED_PER_WARNING)}" for kind, cases in self._cases.items()]


def role_named(text: str | None) -> str | None:
    return _ROLES.get(text.strip().casefold().removesuffix("s")) if text else None


def quoted(value: object) -> str:
    """A user's value, short and free of control characters and of any URL's login, for a message."""
    text = repr(value)[:_LONGEST_URL]
    if "@" in text or "=" in text:
        text = _LOGIN.sub("", text)
    return text if len(text) <= 60 else f"{text[:57]}..."
