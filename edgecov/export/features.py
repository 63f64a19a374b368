"""A result's cameras, views, regions and obstacles in the site's own coordinates."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from edgecov.camera.description import FIELDS, OPTIONAL_FIELDS, Camera
from edgecov.camera.pose import Angles
from edgecov.camera.presets import Preset, as_text
from edgecov.camera.tours import dwell_of
from edgecov.export.result import Result
from edgecov.site.frame import Floats, Frame
from edgecov.site.reading.headers import BRIDGE_FIELDS

# The properties that every camera's row has, and all that one may have, with their types.
_DECLARED = {
    "id": str,
    "azimuth": float,
    **{name: each.kind for name, each in FIELDS.items()},
    "presets": str,
}
USUAL_FIELDS = {name: kind for name, kind in _DECLARED.items() if name not in OPTIONAL_FIELDS}
CAMERA_FIELDS = _DECLARED | {"stop": int, "preset": str} | BRIDGE_FIELDS
_ADDED_FIELDS = {"added": int, "added_type": str, "cost": float, "coverage_after": float}
_TYPES = {
    **dict.fromkeys(("role", "name", "camera"), str),
    **CAMERA_FIELDS,
    **_ADDED_FIELDS,
    "weight": float,
    "views": int,
    "when": str,
    "target_height": float,
}


class Feature(NamedTuple):
    geometry: BaseGeometry
    properties: dict[str, Any]


def schema(features: Sequence[Feature]) -> dict[str, type]:
    """The type of each property that any of them has."""
    used = {name for feature in features for name in feature.properties}
    return {name: kind for name, kind in _TYPES.items() if name in used}


def declared(result: Result) -> dict[str, str]:
    """What a file must say of itself to read back as this site."""
    site = result.site
    return {"frame": "local" if site.frame.is_local else "wgs84"} | (
        {"timezone": site.timezone} if site.timezone else {}
    )


def cameras(result: Result, listing: Callable[[Sequence[Preset]], object] = as_text) -> list[Feature]:
    """One for each stop of each camera. A camera that `place` added also has its rank and worth."""
    site, found = result.site, []
    points = _to_world([(camera.x, camera.y) for camera in site.cameras], site.frame)
    added = {
        each.camera.id: dict(zip(_ADDED_FIELDS, (rank, each.type, each.cost, each.coverage), strict=True))
        for rank, each in enumerate(result.placement.added if result.placement else (), 1)
    }
    for camera, point in zip(site.cameras, points, strict=True):
        for stop, named in result.stops[camera.id]:
            fields = _camera_fields(camera, stop, result, tours="stop" in named)
            fields["presets"] = fields["presets"] and listing(fields["presets"])
            more = _bridge_fields(camera, result) | added.pop(camera.id, {})
            found.append(_feature(shapely.Point(point), **fields, **named, **more))
    return found


def _camera_fields(camera: Camera, stop: Angles, result: Result, *, tours: bool) -> dict[str, Any]:
    site, posed = result.site, camera if stop.fov is None else camera.posed(stop)
    fields = {name: getattr(posed, name) for name in _DECLARED}
    if site.terrain is None:  # where they count for nothing, the defaults go unsaid
        fields |= {name: None for name, each in OPTIONAL_FIELDS.items() if fields[name] == each.default}
    if site.max_stops or site.revisit:
        fields["max_stops"] = site.allowed_stops(camera)
    if tours:
        fields["dwell"] = dwell_of(camera)
    return fields | {"azimuth": stop.azimuth, "fixed": camera.fixed or None}


def _bridge_fields(camera: Camera, result: Result) -> dict[str, Any]:
    """Without the URL's login, or its query, which may hold one too. A faulty record gives none."""
    given = result.sources.bridged.get(camera.id)
    if not given or "fault" in given:
        return {}
    return given | {"onvif": re.sub(r"^(\w+://)?.*@|[?&].*", r"\1", given["onvif"], flags=re.S)}


def views(result: Result) -> list[Feature]:
    """What each camera sees at each stop, clipped by obstacles. One that sees nothing has none."""
    from edgecov.coverage.analysis.views import stop_polygons

    frame = result.site.frame
    polygons = stop_polygons(result.site, result.plan.aims, result.at)
    placed = _placed([view for each in polygons.values() for view in each], frame)
    shapes = shapely.make_valid(placed, method="structure", keep_collapsed=False)
    coarse = shapely.orient_polygons(shapely.set_precision(shapes, 1e-3 if frame.is_local else 1e-8))
    stops = ((name, *stop) for name in polygons for stop in result.stops[name])
    return [
        _feature(shape, role="view", camera=name, azimuth=stop.azimuth, **named)
        for (name, stop, named), shape in zip(stops, coarse, strict=True)
        if not shape.is_empty
    ]


def regions(result: Result) -> list[Feature]:
    site = result.site
    shapes = _placed([region.geometry for region in site.regions], site.frame)
    return [
        _feature(
            shape,
            role="region",
            name=each.name or None,
            weight=each.weight,
            views=each.views,
            when=each.when,
            target_height=(site.target_height or None) if each.target_height is None else each.target_height,
        )
        for each, shape in zip(site.regions, shapes, strict=True)
    ]


def obstacles(result: Result) -> list[Feature]:
    site = result.site
    shapes = _placed([obstacle.geometry for obstacle in site.obstacles], site.frame)
    return [
        _feature(shape, role="obstacle", name=obstacle.name or None, height=obstacle.height)
        for obstacle, shape in zip(site.obstacles, shapes, strict=True)
    ]


def _feature(geometry: BaseGeometry, **properties: object) -> Feature:
    stated = {name: value for name, value in properties.items() if value is not None}
    plain = {name: value.item() if isinstance(value, np.generic) else value for name, value in stated.items()}
    return Feature(geometry, plain)


def _to_world(points: Floats | Sequence[tuple[float, float]], frame: Frame) -> Floats:
    world = frame.to_world(points)
    return world if frame.is_local else world.round(10)  # drops the projection's noise; keeps 0.01 mm


def _placed(geometries: Sequence[BaseGeometry], frame: Frame) -> list[BaseGeometry]:
    """Wound and cut as RFC 7946 asks."""
    shapes = shapely.transform(np.array(geometries, dtype=object), lambda points: _to_world(points, frame))
    if not frame.is_local:
        bounds = shapely.bounds(shapes)
        for index in np.flatnonzero(bounds[:, 2] - bounds[:, 0] > 180):
            shapes[index] = _cut_at_antimeridian(shapes[index])
    return list(shapely.orient_polygons(shapes))


def _cut_at_antimeridian(shape: BaseGeometry) -> BaseGeometry:
    whole = shapely.transform(shape, lambda points: np.column_stack([points[:, 0] % 360, points[:, 1]]))
    if whole.bounds[2] - whole.bounds[0] > 180:  # it goes round a pole
        return shape
    whole = shapely.make_valid(whole, method="structure", keep_collapsed=False)
    west = whole.intersection(shapely.box(0, -90, 180, 90))
    east = translate(whole.intersection(shapely.box(180, -90, 360, 90)), -360)
    parts = shapely.get_parts([west, east])
    kept = parts[(shapely.get_dimensions(parts) == shapely.get_dimensions(shape)) & ~shapely.is_empty(parts)]
    return shapely.MultiPolygon(list(kept)) if shape.area else shapely.MultiLineString(list(kept))
