"""A result's cameras, views, regions and obstacles in the site's own coordinates."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from edgecov.export.result import Result
from edgecov.site.frame import Floats, Frame


class Feature(NamedTuple):
    geometry: BaseGeometry
    properties: dict[str, Any]


def cameras(result: Result) -> list[Feature]:
    """Each with its target as its azimuth."""
    site = result.site
    points = _to_world([(camera.x, camera.y) for camera in site.cameras], site.frame)
    return [
        _feature(
            shapely.Point(point),
            id=camera.id,
            azimuth=result.plan.targets[camera.id],
            range=camera.range,
            fov=camera.fov,
            fixed=camera.fixed or None,
            pan_min=camera.pan_min,
            pan_max=camera.pan_max,
        )
        for camera, point in zip(site.cameras, points, strict=True)
    ]


def views(result: Result) -> list[Feature]:
    """What each camera sees, clipped by obstacles. One that sees nothing has none."""
    from edgecov.coverage import view_polygons

    frame = result.site.frame
    polygons = view_polygons(result.site, result.plan.targets)
    shapes = shapely.make_valid(
        _placed(list(polygons.values()), frame), method="structure", keep_collapsed=False
    )
    coarse = shapely.orient_polygons(shapely.set_precision(shapes, 1e-3 if frame.is_local else 1e-8))
    return [
        _feature(shape, role="view", camera=name, azimuth=result.plan.targets[name])
        for name, shape in zip(polygons, coarse, strict=True)
        if not shape.is_empty
    ]


def regions(result: Result) -> list[Feature]:
    site = result.site
    shapes = _placed([region.geometry for region in site.regions], site.frame)
    return [
        _feature(
            shape, role="region", name=each.name or None, weight=each.weight, views=each.views, when=each.when
        )
        for each, shape in zip(site.regions, shapes, strict=True)
    ]


def obstacles(result: Result) -> list[Feature]:
    site = result.site
    shapes = _placed([obstacle.geometry for obstacle in site.obstacles], site.frame)
    return [
        _feature(shape, role="obstacle", name=obstacle.name or None)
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
