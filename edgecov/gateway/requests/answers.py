"""The answers to the verbs that only read."""

import itertools
from typing import Any

from edgecov.camera.description import FIELDS, TERRAIN_FIELDS, fields_of
from edgecov.camera.pose import Angles
from edgecov.camera.tours import as_public
from edgecov.coverage.scene import has_poses
from edgecov.gateway.fleet.fleet import Fleet
from edgecov.gateway.fleet.node import TrackedNode
from edgecov.gateway.planning.tables import PlanTables, plan_tables
from edgecov.protocol import api
from edgecov.site.frame import position_fields
from edgecov.solvers.plan import Solution
from edgecov.solvers.request import Request

_MOST_NODES = 500  # on a page; more would hold up the loop
_FIGURE_BYTES = 1000
_TARGET_BYTES, _POSE_BYTES, _PRESET_BYTES = 28, 105, 12  # in JSON at most, beside the id or name


def plan_page(plan: api.PlanSummary, tables: PlanTables, page: api.PageArguments) -> api.PlanPage:
    (targets, poses, tours), room = tables, api.MAX_PLAN_BYTES - _FIGURE_BYTES
    start, chosen = min(page.offset, len(targets)), {}
    for name, azimuth in itertools.islice(targets.items(), start, start + page.limit):
        if (room := room - _entry_bytes(name, tables)) < 0:
            break
        chosen[name] = azimuth
    end = start + len(chosen)
    return api.PlanPage(
        **dict(plan),
        targets=chosen,
        poses=None if poses is None else {name: poses[name] for name in chosen},
        tours=tours and {name: tours[name] for name in chosen if name in tours},
        next_offset=end if end < len(targets) else None,
    )


def node_info(node: TrackedNode, fleet: Fleet, now: float) -> api.NodeInfo:
    aim = node.aim
    target, pin = aim.target or Angles(), fleet.pins.get(node.id, Angles())
    fields, posed = fields_of(node.shown), bool(fleet.map.site.terrain) or node.description.zooms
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
        restored=node.restored,
        asleep=aim.schedule.asleep,
        wandering=aim.wanders,
        left_out=fleet.left_out.get(node.id),
        target_preset=node.description.preset_poses.get(target),
        tour=as_public(node.description, node.stops(*aim.stops), posed=posed) if aim.stops[1:] else None,
    )


def node_page(fleet: Fleet, page: api.NodesArguments, now: float) -> api.NodePage:
    nodes = sorted((node for node in fleet if page.state in (None, node.state)), key=lambda node: node.id)
    end = page.offset + min(page.limit, _MOST_NODES)
    infos = [node_info(node, fleet, now) for node in nodes[page.offset : end]]
    return api.NodePage(nodes=infos, total=len(nodes), next_offset=end if end < len(nodes) else None)


def what_if_result(request: Request, found: Solution) -> api.WhatIfResult:
    tables = plan_tables(
        request.site.cameras, {**request.stops, **found.stops}, posed=has_poses(request.site)
    )
    fits = sum(_entry_bytes(name, tables) for name in tables.targets) < api.MAX_PLAN_BYTES - _FIGURE_BYTES
    listed: dict[str, Any] = (
        {**tables._asdict(), "poses": tables.poses or None} if fits else {"targets": None}
    )
    return api.WhatIfResult(**vars(found), turned=len(found.turned), **listed)


def _entry_bytes(name: str, tables: PlanTables) -> int:
    key, size = _text_bytes(name), _text_bytes(name) + _TARGET_BYTES
    for poses in ([tables.poses[name]] if tables.poses else [], (tables.tours or {}).get(name, [])):
        named = sum(_PRESET_BYTES + _text_bytes(each.preset) for each in poses if each.preset)
        size += key * bool(poses) + len(poses) * _POSE_BYTES + named
    return size


def _text_bytes(text: str) -> int:
    return len(text.encode()) + text.count('"') + text.count("\\")
