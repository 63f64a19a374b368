"""The verb `look`: which cameras to aim at a place."""

import dataclasses
import math
from collections import Counter
from collections.abc import Container, Mapping, Sequence
from typing import NamedTuple

import shapely

from edgecov.angles import angle_between
from edgecov.camera.description import Camera
from edgecov.camera.limits import MAX_COORDINATE
from edgecov.coverage.analysis.line_of_sight import Framing, HiddenError, Line, Place, frame_place
from edgecov.errors import InputError
from edgecov.gateway.fleet.fleet import Fleet
from edgecov.gateway.fleet.node import TrackedNode
from edgecov.gateway.map.current_map import CurrentMap
from edgecov.gateway.map.reach import Reach
from edgecov.gateway.requests.replies import RefusalError
from edgecov.protocol import api
from edgecov.site.frame import on_plane, position_fields

# These two trade a better choice against the time until the cameras turn.
_MOST_TRIED = 300
_SPARE_CHOICES = 14
_SAME_SIDE = 0.15  # what a second view from the same side is worth, beside one from a right angle or more
_NONE_SEES = "no camera can see that place"


class _Choice(NamedTuple):
    node: str
    line: Line
    framing: Framing

    def worth(self, chosen: Sequence["_Choice"]) -> tuple[float, float]:
        apart = min([90.0, *(angle_between(self.line.bearing, each.line.bearing) for each in chosen)])
        return round(
            self.framing.worth * (_SAME_SIDE + math.sin(math.radians(apart))), 2
        ), -self.line.distance


def choose_cameras(
    name: str, arguments: api.LookArguments, fleet: Fleet, busy: Container[str]
) -> api.LookInfo:
    """Raises InputError or RefusalError, with the reason why no camera can look."""
    if not fleet.live:
        raise RefusalError("unavailable", f"{_NONE_SEES}: the site has no live nodes")
    world = _position(arguments, fleet.map)
    x, y = on_plane(world, fleet.map.frame)
    if not math.hypot(x, y) <= 2 * MAX_COORDINATE:
        raise InputError("that place is on the far side of the Earth")
    lift = _target_height(fleet.map, x, y) if arguments.target_height is None else arguments.target_height
    near = _in_range(fleet, x, y)
    excuses = {node.id: _excuse(node, fleet, busy) for node in near[: 10 * _MOST_TRIED]}
    tried = sorted(near[: len(excuses)], key=lambda node: excuses[node.id] is not None)[:_MOST_TRIED]
    place = Place(fleet.map.site, x, y, lift, [node.description for node in tried])
    choices, chosen = _seeing(place, tried, excuses, arguments), list[_Choice]()
    while choices and len(chosen) < arguments.cameras:
        chosen.append(max(choices, key=lambda choice: choice.worth(chosen)))
        choices.remove(chosen[-1])
    cameras = [
        api.LookCamera(node=each.node, **each.framing.pose, distance=round(each.line.distance, 2))
        for each in chosen
    ]
    asked = {"radius": arguments.radius, "target_height": lift, "expires_in": arguments.expires_in}
    return api.LookInfo(name=name, cameras=cameras, **world, **asked)


def _position(arguments: api.LookArguments, current_map: CurrentMap) -> dict[str, float]:
    world = {name: getattr(arguments, name) for name in position_fields(current_map.frame)}
    if missing := [name for name, value in world.items() if value is None]:
        wanted = "x and y, in local metres" if current_map.frame.is_local else "lat and lon"
        raise InputError(f"{missing[0]}: is missing; on this site, the place is given by {wanted}")
    return world


def _target_height(current_map: CurrentMap, x: float, y: float) -> float:
    """That of the region which counts there."""
    site = current_map.site
    regions = site.active_regions(current_map.time_of_day) if site.terrain else ()
    inside = shapely.contains_xy([region.geometry for region in regions], x, y)
    here = [region for region, holds in zip(regions, inside, strict=True) if holds]
    height = max(here, key=lambda region: (region.weight, region.views)).target_height if here else None
    return site.target_height if height is None else height


def _in_range(fleet: Fleet, x: float, y: float) -> list[TrackedNode]:
    """The sharpest first."""
    near = []
    for node in fleet:
        camera = node.description
        if (share := math.hypot(camera.x - x, camera.y - y) / camera.farthest_range) <= 1.002:
            near.append((share, node))
    if not near:
        reach = Reach((node.camera for node in fleet.live.values()), fleet.map.frame)
        raise RefusalError("not-found", f"{_NONE_SEES}: {reach.cause(shapely.Point(x, y))}")
    return [node for _, node in sorted(near, key=lambda each: each[0])]


def _seeing(
    place: Place,
    nodes: Sequence[TrackedNode],
    excuses: Mapping[str, str | None],
    arguments: api.LookArguments,
) -> list[_Choice]:
    """Those with an excuse come last, and are tried only to say why none can look."""
    if place.is_indoors:
        raise RefusalError("not-found", f"{_NONE_SEES}: it is inside an obstacle")
    choices, reasons, would_see = list[_Choice](), Counter[str](), False
    for node in nodes:
        if len(choices) >= arguments.cameras + _SPARE_CHOICES or (choices and excuses[node.id]):
            break
        try:
            line = place.line_from(camera := _as_held(node))
            choice = _Choice(node.id, line, frame_place(camera, line, arguments.radius))
        except HiddenError as error:
            reasons[str(error)] += 1
            continue
        if excuse := excuses[node.id]:
            reasons[excuse], would_see = reasons[excuse] + 1, True
        else:
            choices.append(choice)
    if choices:
        return choices
    counts = ", ".join(f"{n} {'is' if n == 1 else 'are'} {why}" for why, n in reasons.most_common())
    reason = f"{_NONE_SEES}: of {len(nodes)} near it, {counts}"
    raise RefusalError("unavailable" if would_see else "not-found", reason)


def _excuse(node: TrackedNode, fleet: Fleet, busy: Container[str]) -> str | None:
    aim = node.aim
    excuses = {
        "offline": node.lost_at is not None or node.offline_at is not None,
        "pinned": node.id in fleet.pins and not aim.fixed,
        "stuck": aim.stuck or aim.wanders,
        "asleep": aim.schedule.asleep,
        "left out of plans": node.id in fleet.left_out,
        "busy with another look": node.id in busy and not aim.fixed,
    }
    return next((excuse for excuse, holds in excuses.items() if holds), None)


def _as_held(node: TrackedNode) -> Camera:
    """With the angles that it holds on any axis that cannot move."""
    camera, shown = node.description, node.shown
    if node.aim.fixed:
        return shown
    return (
        camera
        if camera.tilt == shown.tilt or (camera.presets and camera.tilts)
        else dataclasses.replace(camera, tilt=shown.tilt)
    )
