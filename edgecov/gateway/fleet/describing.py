"""What a report says of its camera, once the map and the camera types have filled the gaps."""

import math
from typing import Any, NamedTuple

from edgecov.camera.axes import (
    Fields,
    can_zoom,
    checked_limits,
    drop_unusable_presets,
    has_limits,
    varies,
    zoomed,
)
from edgecov.camera.description import ERROR_FIELDS, FIELDS, Camera, fields_of, within_spans
from edgecov.camera.pose import Angles
from edgecov.camera.resolving import resolve
from edgecov.errors import InputError, MessageError
from edgecov.gateway.common.context import Context
from edgecov.gateway.common.records import Point
from edgecov.gateway.fleet.fleet import Fleet
from edgecov.gateway.fleet.node import TrackedNode, description_of

_SAME_VIEW = 0.01
_SAME_LENS = 0.1  # across a zoom, where rounding and real glass both bend the law
_SAME_HEIGHT = 1.0  # metres
_DESCRIBING = frozenset({"type", *FIELDS}).difference(ERROR_FIELDS)


class Resolved(NamedTuple):
    stated: Fields  # by the node
    fields: Fields  # all that are known
    held: Angles  # those that matter, of the angles that it reports. The map knows any that cannot change
    warning: str | None
    has_no_fix: bool  # it gave latitude and longitude 0,0, as a receiver does until it has one

    def position(self, east: str, north: str) -> Point | None:
        return (self.fields[east], self.fields[north]) if east in self.fields else None


class Describer:
    def __init__(self, context: Context, fleet: Fleet) -> None:
        self._context, self._fleet = context, fleet
        self._on_terrain = fleet.map.site.terrain is not None

    def describe(self, node_id: str, stated: dict[str, Any]) -> Resolved:
        """Raises MessageError."""
        point, types = self._fleet.map.points.get(node_id, {}), self._context.settings.types
        if has_no_fix := (stated.get("lon"), stated.get("lat")) == (0, 0):
            del stated["lon"], stated["lat"]
        name = stated.get("type", point.get("type"))
        kind = types[name].camera_fields if name is not None and name in types else {}
        if self._on_terrain and (height := self._context.settings.camera_height) is not None:
            kind = {"height": height, **kind}
        fields, warning = resolve(report=stated, point=point, kind=kind), None
        fixed, tilts, zooms = fields.get("fixed"), varies("tilt", fields), varies("fov", fields)
        if not ("range" in fields and "fov" in fields):
            missing = [field for field in ("range", "fov") if field not in fields]
            cause = "the report has no type" if name is None else f"type {name!r} is not configured"
            raise MessageError(f"{' and '.join(missing)}: missing, and {cause}")
        if fixed and "azimuth" not in fields:
            raise MessageError("azimuth: missing, and a fixed camera needs one")
        if tilts or zooms:
            node, known = self._fleet.get(node_id), resolve(point=point, kind=kind)
            earlier, said = (fields_of(node.description), node.stated or {}) if node else ({}, {})
            warning = _apply_law_of_zoom(stated, earlier, known, said) if zooms else None
            fields = resolve(report=stated, point=known, earlier=earlier)
        try:
            if tilts or zooms or has_limits("pan", fields):
                fields |= checked_limits(fields)
            if "presets" in fields and (fault := drop_unusable_presets(fields)):
                warning = f"is planned without some of its presets: {fault}"
        except InputError as error:
            raise MessageError(str(error)) from None
        site = self._fleet.map.site
        if "max_stops" not in stated and ("max_stops" in fields or site.max_stops or site.revisit):
            fields["max_stops"] = 1  # only its own report shows that it knows what a tour is
        tilt = stated.get("tilt", None if tilts and not fixed else fields.get("tilt", 0.0))
        # A target names no tilt or zoom that has no limits, so there a preset is taken at its word.
        held = Angles(
            (fields if fixed else stated).get("azimuth"),
            tilt if has_limits("tilt", fields) or (self._on_terrain and (fixed or not tilts)) else None,
            stated.get("fov") if has_limits("fov", fields) else None,
        )
        return Resolved(stated, fields, held, warning, has_no_fix)

    def refit(self, node: TrackedNode, resolved: Resolved, reason: str, *, exactly: bool) -> None:
        """Describe it anew. A change that may be noise is passed over, unless it must be taken `exactly`."""
        stated, fields, held, *_ = resolved
        earlier, old, fixed = node.stated or {}, node.description, bool(fields.get("fixed"))
        same_sources = node.stated is not None and stated.keys() == earlier.keys()
        if same_sources and not exactly and _DESCRIBING.isdisjoint(dict(stated.items() - earlier.items())):
            return
        errors = {name: getattr(old, name) for name in ERROR_FIELDS}  # which are estimated apart
        new = description_of(node.id, node.position.place, {**fields, **errors})
        mapped = held._replace(**dict.fromkeys(stated.keys() & held._fields))
        same = new == old if exactly else _resembles(old, new, on_terrain=self._on_terrain)
        if same and fixed == node.aim.fixed and mapped.over(node.aim.held) == node.aim.held:
            if not same_sources:
                node.description, node.stated = new, stated
                self._fleet.changed(node)
        elif exactly or node.may_refit(self._context.clock.now):
            before, node.description, node.stated = node.camera, new, stated
            node.aim.refit(fixed=fixed, held=held, exact=mapped)
            self._fleet.moved(node, before, reason)
        else:
            node.routine = None  # so that its next report is read in full


def _apply_law_of_zoom(stated: dict[str, Any], *descriptions: Fields) -> str | None:
    """Corrects a `range` or `vfov` that some firmware leaves as in one of those, and says so.

    The first description that has a lens is the one that counts.
    """
    lenses, faults = [each for each in descriptions if can_zoom(each)], []
    if not (lenses and can_zoom(stated)):
        return None
    for name, due in within_spans(zoomed(lenses[0], stated["fov"])).items():
        said, unit = stated.get(name, due), " m" if name == "range" else "°"
        unchanged = any(_close(said, lens.get(name, 0), _SAME_VIEW) for lens in lenses)
        if unchanged and not _close(said, due, _SAME_LENS):
            stated[name] = due
            faults.append(f"{name} {said:.4g}{unit} at any zoom, so {due:,.0f}{unit} is in use")
    return f"reports {' and '.join(faults)} at fov {stated['fov']:.0f}°" if faults else None


def _resembles(one: Camera, other: Camera, *, on_terrain: bool) -> bool:
    """Whether they differ only by noise, or in what does not count. A tilt is part of the pose."""
    slack = _SAME_LENS if one.zooms else _SAME_VIEW
    lens = zoomed(fields_of(one), other.fov if one.zooms and other.zooms else one.fov)
    near = {
        "range": _close(lens["range"], other.range, slack),
        "fov": _close(lens["fov"], other.fov, _SAME_VIEW),
        "vfov": not on_terrain or _close(lens.get("vfov", 360), other.vfov or 360, slack),
        "height": not on_terrain or abs(one.height - other.height) <= _SAME_HEIGHT,
        "tilt": True,
    }
    return all(near.get(name, getattr(one, name) == getattr(other, name)) for name in FIELDS)


def _close(one: float, other: float, share: float) -> bool:
    return math.isclose(one, other, rel_tol=share)
