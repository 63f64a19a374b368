"""What a report says of its camera, once the map and the camera types have filled the gaps."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from edgecov.angles import narrowed, zoom_factor
from edgecov.camera import limits
from edgecov.camera.pose import Angles
from edgecov.errors import MessageError
from edgecov.gateway.common.records import Errors, Point
from edgecov.gateway.fleet.optics import Optics
from edgecov.protocol.messages import Report
from edgecov.site.camera_types import CameraType


class Description(NamedTuple):
    """A position is None when it is not given. `azimuth` is the map's, where the node gives none."""

    report: Report
    lon_lat: Point | None
    xy: Point | None
    optics: Optics
    azimuth: float | None
    errors: Errors

    def held(self, *, on_terrain: bool) -> Angles:
        """The angles that matter, of those that it reports. The map knows those of a fixed camera."""
        report, optics = self.report, self.optics
        tilt = report.tilt if optics.tilts and not optics.fixed else optics.tilt or 0.0
        return Angles(
            self.azimuth if optics.fixed else report.azimuth,
            tilt if on_terrain or optics.tilts else None,
            report.fov if optics.zooms else None,
        )


def describe(report: Report, point: Mapping[str, Any], types: Mapping[str, CameraType]) -> Description:
    """The node's word counts first, then its Point on the map, then its type."""
    given = {name: value for name, value in vars(report).items() if value is not None}
    name = given.get("type", point.get("type"))
    known = {**kind.camera_fields, **point} if name is not None and (kind := types.get(name)) else point
    fields = {**known, **given}
    if missing := [field for field in ("range", "fov") if field not in fields]:
        cause = "the report has no type" if name is None else f"type {name!r} is not configured"
        raise MessageError(f"{' and '.join(missing)}: missing, and {cause}")
    fields["fixed"] = bool(fields.get("fixed"))
    optics = Optics._make(map(fields.get, Optics._fields))
    if (optics.pan_min is None) != (optics.pan_max is None):
        raise MessageError("give both pan_min and pan_max, or neither")
    if optics.fixed and "azimuth" not in fields:
        raise MessageError("azimuth: missing, and a fixed camera needs one")
    if optics.tilts or optics.zooms:
        if fault := optics.fault():
            raise MessageError(fault)
        if optics.zooms and known.get("fov", 360) <= limits.MAX_ZOOM_FOV:
            optics = _at_reported_zoom(optics, report, zoom_factor(known["fov"], optics.fov))
    if (report.lon, report.lat) == (0, 0):  # what a receiver with no fix reports
        fields |= {"lon": point.get("lon"), "lat": point.get("lat")}
    places = _pair(fields, "lon", "lat"), _pair(fields, "x", "y")
    errors = Errors._make(map(fields.get, Errors._fields))
    return Description(report, *places, optics, fields.get("azimuth"), errors)


def _at_reported_zoom(optics: Optics, report: Report, factor: float) -> Optics:
    """The range and `vfov` of the map or the type are those at its own `fov`."""
    reach = min(max(optics.range * factor, limits.MIN_RANGE), limits.MAX_RANGE)
    vfov = optics.vfov and max(limits.MIN_FOV, narrowed(optics.vfov, factor))
    return optics._replace(range=report.range or reach, vfov=report.vfov or vfov)


def _pair(fields: Mapping[str, Any], east: str, north: str) -> Point | None:
    return None if fields.get(east) is None else (fields[east], fields[north])
