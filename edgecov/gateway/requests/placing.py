"""The verb `place`: where more cameras would see most."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import shapely
from shapely.geometry.base import BaseGeometry

from edgecov.camera.description import VIEW_FIELDS
from edgecov.config import Settings
from edgecov.gateway.common.outbox import Cancellation
from edgecov.protocol import api
from edgecov.protocol.published import TourFigures
from edgecov.site.camera_types import CameraType, configured
from edgecov.site.frame import Frame, in_world
from edgecov.site.reading import geometry_from_geojson
from edgecov.site.reading.shapes import from_geojson
from edgecov.solvers.budget import SearchBudget
from edgecov.solvers.request import Request

if TYPE_CHECKING:
    from edgecov.solvers.placing.placement import Addition


def placing(
    arguments: api.PlaceArguments, request: Request, settings: Settings
) -> Callable[[Cancellation], api.PlaceResult]:
    """The work to run."""
    kind, frame = _kind(arguments, settings.types), request.site.frame
    request = replace(request, movable=None if arguments.reaim else (), turn_cost=0.0, algorithm="swarm")

    def run(stop: Cancellation) -> api.PlaceResult:
        from edgecov.solvers.placing.entry import place_within  # most gateways never need it
        from edgecov.solvers.placing.offer import Order

        given = arguments.candidates
        candidates = None if given is None else [shape for each in given for shape in _shapes(each, frame)]
        order = Order(arguments.add, None, None, candidates, arguments.on_walls, kind, arguments.height)
        placement = place_within(request, order, SearchBudget(arguments.budget or settings.budget, stop=stop))
        plan = placement.plan
        return api.PlaceResult(
            initial_coverage=plan.initial_coverage,
            coverage=plan.coverage,
            seconds=plan.seconds,
            **{name: getattr(plan, name) for name in TourFigures.model_fields},
            added=[
                _suggestion(each, frame, (plan.tours or {}).get(each.camera.id)) for each in placement.added
            ],
            warnings=list(plan.warnings),
        )

    return run


def _kind(arguments: api.PlaceArguments, types: Mapping[str, CameraType]) -> CameraType | None:
    if arguments.range is not None and arguments.fov is not None:
        return CameraType(range=arguments.range, fov=arguments.fov)
    return None if arguments.type is None else configured(arguments.type, types)


def _shapes(geometry: dict[str, Any], frame: Frame) -> list[BaseGeometry]:
    found = from_geojson(geometry)
    points = [shape for shape in found if isinstance(shape, tuple)]
    if not points or len(points) < len(found):
        return [geometry_from_geojson(geometry, frame)]
    # As the corners of a line, they pass the same checks as any other position.
    line = {"type": "LineString", "coordinates": [list(point) for point in (*points, points[0])]}
    return [shapely.MultiPoint(shapely.get_coordinates(geometry_from_geojson(line, frame))[:-1])]


def _suggestion(addition: "Addition", frame: Frame, tour: Any) -> api.Suggestion:
    camera = addition.camera
    fields = {name: getattr(camera, name) for name in ("id", "azimuth", *VIEW_FIELDS)}
    place = in_world(camera.x, camera.y, frame)
    return api.Suggestion(**fields, **place, coverage=addition.coverage, gain=addition.gain, tour=tour)
