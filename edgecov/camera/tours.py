"""The rules of a tour: how many stops it may have, their order, and how long a round takes."""

import math
from collections.abc import Container, Iterable, Mapping, Sequence
from typing import Any, cast

from edgecov.angles import angle_between, wrap_azimuth
from edgecov.camera.description import Camera
from edgecov.camera.limits import MAX_STOPS
from edgecov.camera.pose import Angles, Pose, Stop, Stops, StopsById

_DWELL, _PAN_SPEED = 5.0, 60.0
_DAY = 86_400
_ROUNDING = 1e-9


def dwell_of(*holders: Any) -> float:
    """That of the first camera, report or target that gives one."""
    return next((float(each.dwell) for each in holders if each.dwell), _DWELL)


def speed_of(camera: Any) -> float:
    """Of a camera or a report."""
    return float(camera.pan_speed or _PAN_SPEED)


def allowed_stops(camera: Camera, most: int | None, revisit: float | None) -> int:
    """On a site whose limits those are."""
    given = min(filter(None, (camera.max_stops, most)), default=MAX_STOPS if revisit else 1)
    fitting = revisit / dwell_of(camera) + _ROUNDING if revisit else given
    return 1 if camera.fixed else max(1, int(min(given, fitting)))


def widest_span(camera: Camera, count: int, revisit: float | None) -> float:
    """The degrees that so many stops may spread over. A round crosses them twice, or goes right round."""
    span = (revisit - count * dwell_of(camera)) * speed_of(camera) / 2 if revisit else math.inf
    return math.inf if span >= min(camera.pan_arc[1], 180 if camera.pan_arc[1] == 360 else 360) > 0 else span


def travel(camera: Camera, stops: Stops) -> float:
    """Degrees of pan in a round, each leg the shorter way that the limits allow."""
    along = _along_arc(camera, stops)
    legs = zip(along, [*along[1:], along[0]], strict=True)
    return sum(angle_between(a, b) if camera.pan_arc[1] == 360 else abs(a - b) for a, b in legs)


def round_seconds(camera: Camera, stops: Stops) -> float:
    return len(stops) * dwell_of(camera) + travel(camera, stops) / speed_of(camera)


def nearest(poses: Iterable[Angles], wanted: Angles) -> Angles:
    return min(poses, key=wanted.degrees_from)


def fitted(
    camera: Camera, stops: Stops, most: int, revisit: float | None, keep: Container[Angles] = ()
) -> Stops:
    """The nearest that the camera may run, in an order of least travel. Those in `keep` give way last."""
    if presets := camera.preset_poses:
        stops = tuple(stop if stop in presets else nearest(presets, stop) for stop in stops)
    stops = tuple(dict.fromkeys(stops))[:most]
    while len(stops) > 1:
        ordered = clockwise(camera, stops)
        if travel(camera, ordered) < travel(camera, stops) - 1e-6:
            stops = ordered
        if not revisit or round_seconds(camera, stops) <= revisit + _ROUNDING:
            break
        sense = -1 if ordered[-1] in keep and ordered[0] not in keep else 1
        span = widest_span(camera, len(stops), revisit)
        stops = (
            ordered[::sense][:-1] if presets or span < 1 else _squeezed(camera, ordered[::sense], span, sense)
        )
    return stops


def _along_arc(camera: Camera, stops: Stops) -> list[float]:
    start, width = camera.pan_arc
    spare = (360 - width) / 2  # so that one a hair before the start does not count as past the end
    return [(cast(float, stop.azimuth) - start + spare) % 360 for stop in stops]


def clockwise(camera: Camera, stops: Stops) -> Stops:
    """From the start of its arc; or, if it is free, from the end of the widest gap."""
    along, ordered = zip(
        *sorted(zip(_along_arc(camera, stops), stops, strict=True), key=lambda each: each[0]), strict=True
    )
    first = max(range(len(along)), key=lambda at: along[at] - along[at - 1] + 360 * (at == 0))
    return ordered[first:] + ordered[:first] if camera.pan_arc[1] == 360 else ordered


def _squeezed(camera: Camera, ordered: Stops, span: float, sense: int) -> Stops:
    """With none further than `span` from the first. They run clockwise if `sense` is 1."""
    first = cast(float, ordered[0].azimuth)
    last = wrap_azimuth(round(first + sense * (span - 0.02), 2))
    near = (sense * (cast(float, stop.azimuth) - first) % 360 <= span - 0.01 for stop in ordered)
    return tuple(
        dict.fromkeys(s if ok else s._replace(azimuth=last) for s, ok in zip(ordered, near, strict=True))
    )


def round_figures(tours: Iterable[tuple[Camera, Stops]]) -> dict[str, float]:
    """The public `revisit` and `moves_per_day`; neither, where no camera tours."""
    rounds = [(round_seconds(camera, stops), len(stops)) for camera, stops in tours if len(stops) > 1]
    if not rounds:
        return {}
    return {
        "revisit": max(rounds)[0],
        "moves_per_day": round(max(_DAY * count / each for each, count in rounds)),
    }


def of_tours(figures: Mapping[str, Any]) -> str | None:
    """The words that go beside a toured coverage."""
    if figures.get("revisit") is None:
        return None
    momentary, revisit = figures["momentary_coverage"], figures["revisit"]
    return f"{momentary:.1%} at any one moment, in rounds of up to {revisit:,.1f} s"


def as_public(camera: Camera, stops: Stops, *, posed: bool) -> list[Any]:
    """Each as a `Stop`. If `posed`, that is a `Pose` too."""
    names = camera.preset_poses
    return [
        (stop._asdict() if posed else {"azimuth": stop.azimuth})
        | ({"preset": names[stop]} if stop in names else {})
        for stop in stops
    ]


def poses_and_tours(
    cameras: Sequence[Camera], stops: StopsById, *, posed: bool
) -> tuple[dict[str, Pose] | None, dict[str, list[Stop]] | None]:
    """The public `poses` and `tours`. `posed` says that tilt or zoom counts on the site."""
    listed = {
        each.id: as_public(each, stops[each.id], posed=posed)
        for each in cameras
        if each.id in stops and (posed or len(stops[each.id]) > 1)
    }
    tours = {name: each for name, each in listed.items() if len(each) > 1}
    return {name: each[0] for name, each in listed.items()} if posed else None, tours or None
