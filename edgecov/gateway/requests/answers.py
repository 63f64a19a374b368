"""The answers to the verbs that only read."""

import itertools
from collections.abc import Mapping

from edgecov.camera.description import FIELDS, TERRAIN_FIELDS, fields_of
from edgecov.camera.pose import Angles, first_azimuths, first_poses
from edgecov.coverage.scene import has_poses
from edgecov.gateway.fleet.fleet import Fleet
from edgecov.gateway.fleet.node import TrackedNode
from edgecov.protocol import api
from edgecov.site.frame import position_fields
from edgecov.solvers.plan import Solution
from edgecov.solvers.request import Request

_MOST_NODES = 500  # on a page; more would hold up the loop
_FIGURE_BYTES = 1000
_TARGET_BYTES, _POSE_BYTES = 28, 105  # in JSON at most, beside the id


def plan_page(
    plan: api.PlanSummary,
    targets: Mapping[str, float],
    poses: Mapping[str, api.PoseInfo] | None,
    page: api.PageArguments,
) -> api.PlanPage:
    start = min(page.offset, len(targets))
    chosen, room = {}, api.MAX_PLAN_BYTES - _FIGURE_BYTES
    for name, azimuth in itertools.islice(targets.items(), start, start + page.limit):
        if (room := room - _entry_bytes(name, posed=poses is not None)) < 0:
            break
        chosen[name] = azimuth
    end = start + len(chosen)
    return api.PlanPage(
        **dict(plan),
        targets=chosen,
        poses=None if poses is None else {name: poses[name] for name in chosen},
        next_offset=end if end < len(targets) else None,
    )


def node_info(node: TrackedNode, fleet: Fleet, now: float) -> api.NodeInfo:
    aim = node.aim
    target, pin = aim.target or Angles(), fleet.pins.get(node.id, Angles())
    fields = fields_of(node.shown)
    for name in () if fleet.map.site.terrain else TERRAIN_FIELDS:  # a default that counts for nothing
        if name not in (node.stated or ()) and fields.get(name) == FIELDS[name].default:
            fields.pop(name, None)
    return api.NodeInfo(
        node=node.id,
        state=node.state,
        **dict(zip(position_fields(fleet.map.frame), node.position.place.world, strict=True)),
        **fields,
        azimuth=aim.held.azimuth,
        target=target.azimuth,
        target_tilt=target.tilt,
        target_fov=target.fov,
        seq=aim.seq,
        pin=pin.azimuth,
        interval=node.interval,
        silent_for=now - node.heard_at,
        asleep=aim.schedule.asleep,
        wandering=aim.wanders,
        left_out=fleet.left_out.get(node.id),
    )


def node_page(fleet: Fleet, page: api.NodesArguments, now: float) -> api.NodePage:
    nodes = sorted((node for node in fleet if page.state in (None, node.state)), key=lambda node: node.id)
    end = page.offset + min(page.limit, _MOST_NODES)
    infos = [node_info(node, fleet, now) for node in nodes[page.offset : end]]
    return api.NodePage(nodes=infos, total=len(nodes), next_offset=end if end < len(nodes) else None)


def what_if_result(request: Request, found: Solution) -> api.WhatIfResult:
    stops, posed = {**request.stops, **found.stops}, has_poses(request.site)
    fits = sum(_entry_bytes(name, posed=posed) for name in stops) < api.MAX_PLAN_BYTES - _FIGURE_BYTES
    targets, poses = first_azimuths(stops) if fits else None, first_poses(stops) if fits and posed else None
    return api.WhatIfResult(**vars(found), turned=len(found.turned), targets=targets, poses=poses or None)


def _entry_bytes(name: str, *, posed: bool) -> int:
    key = len(name.encode()) + name.count('"') + name.count("\\")
    return key + _TARGET_BYTES + posed * (key + _POSE_BYTES)
