"""What a report says of its camera, once the map and the camera types have filled the gaps."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from edgecov.camera.description import (
    ERROR_FIELDS,
    FIELDS,
    Camera,
    Fields,
    checked_limits,
    fields_of,
    has_limits,
    within_spans,
    zoomed,
)
from edgecov.camera.limits import MAX_ZOOM_FOV
from edgecov.camera.pose import Angles
from edgecov.camera.resolving import resolve
from edgecov.errors import InputError, MessageError
from edgecov.gateway.common.records import Point
from edgecov.gateway.fleet.node import TrackedNode
from edgecov.site.camera_types import CameraType

_SAME_VIEW = 0.01
_SAME_LENS = 0.1  # across a zoom, where rounding and real glass both bend the law
_SAME_HEIGHT = 1.0  # metres
_DESCRIBING = ["type", *(name for name in FIELDS if name not in ERROR_FIELDS)]


class Resolved(NamedTuple):
    """`stated` are the fields that the node gave, and `fields` all that are known."""

    stated: Fields
    fields: Fields
    warning: str | None
    has_no_fix: bool  # it gave latitude and longitude 0,0, as a receiver does until it has one

    def position(self, east: str, north: str) -> Point | None:
        return (self.fields[east], self.fields[north]) if east in self.fields else None

    def held(self, *, on_terrain: bool) -> Angles:
        """The angles that matter, of those that it reports. The map knows those that cannot change."""
        stated, fields = self.stated, self.fields
        fixed, tilts = fields.get("fixed"), has_limits("tilt", fields)
        tilt = stated.get("tilt", None if tilts and not fixed else fields.get("tilt", 0.0))
        return Angles(
            (fields if fixed else stated).get("azimuth"),
            tilt if on_terrain or tilts else None,
            stated.get("fov") if has_limits("fov", fields) else None,
        )

    def mapped(self, held: Angles) -> Angles:
        """The part of that pose which is not from the node, and so is exact."""
        return Angles._make(
            None if name in self.stated else at for name, at in zip(held._fields, held, strict=True)
        )

    def repeats(self, stated: Fields) -> bool:
        """Whether an earlier report surely described the same camera, from the same sources."""
        return self.stated.keys() == stated.keys() and all(
            self.stated.get(n) == stated.get(n) for n in _DESCRIBING
        )


def describe(
    stated: dict[str, Any], point: Fields, types: Mapping[str, CameraType], node: TrackedNode | None
) -> Resolved:
    """Raises MessageError. `node` is the one that it comes from, if that is known."""
    if has_no_fix := (stated.get("lon"), stated.get("lat")) == (0, 0):
        del stated["lon"], stated["lat"]
    name = stated.get("type", point.get("type"))
    kind = types[name].camera_fields if name is not None and name in types else {}
    fields, warning = resolve(report=stated, point=point, kind=kind), None
    if missing := [field for field in ("range", "fov") if field not in fields]:
        cause = "the report has no type" if name is None else f"type {name!r} is not configured"
        raise MessageError(f"{' and '.join(missing)}: missing, and {cause}")
    if fields.get("fixed") and "azimuth" not in fields:
        raise MessageError("azimuth: missing, and a fixed camera needs one")
    if has_limits("tilt", fields) or has_limits("fov", fields):
        earlier = fields_of(node.description) if node else {}
        if has_limits("fov", fields):
            warning = _apply_law_of_zoom(
                stated, (node and node.stated) or {}, earlier, resolve(point=point, kind=kind)
            )
        fields = resolve(report=stated, point=point, kind=kind, earlier=earlier)
    try:
        return Resolved(stated, fields | checked_limits(fields), warning, has_no_fix)
    except InputError as error:
        raise MessageError(str(error)) from None


def _apply_law_of_zoom(stated: dict[str, Any], *lenses: Fields) -> str | None:
    """Corrects a `range` or `vfov` that is that of another zoom, as some firmware leaves it, and says so."""
    faults = []
    for lens in lenses:
        if max(lens.get("fov", 360), stated.get("fov", 360)) <= MAX_ZOOM_FOV:
            for name, due in within_spans(zoomed(lens, stated["fov"])).items():
                said, unit = stated.get(name, due), " m" if name == "range" else "°"
                if _close(said, lens[name], _SAME_VIEW) and not _close(said, due, _SAME_LENS):
                    stated[name] = due
                    faults.append(f"{name} {said:.4g}{unit} at any zoom, so {due:,.0f}{unit} is in use")
    return f"reports {' and '.join(faults)} at fov {stated['fov']:.0f}°" if faults else None


def resembles(one: Camera, other: Camera, *, on_terrain: bool) -> bool:
    """Whether they differ only by noise, or in what does not count. A tilt is part of the pose."""
    slack = _SAME_LENS if one.fov_min else _SAME_VIEW
    lens = zoomed(fields_of(one), other.fov if one.fov_min and other.fov_min else one.fov)
    near = {
        "range": _close(lens["range"], other.range, slack),
        "fov": _close(lens["fov"], other.fov, _SAME_VIEW),
        "vfov": not on_terrain or _close(lens.get("vfov", 360), other.vfov or 360, slack),
        "height": not on_terrain or abs(one.height - other.height) <= _SAME_HEIGHT,
        **dict.fromkeys(("tilt", *ERROR_FIELDS), True),
    }
    return all(near.get(name, getattr(one, name) == getattr(other, name)) for name in FIELDS)


def _close(one: float, other: float, share: float) -> bool:
    return math.isclose(one, other, rel_tol=share)
