"""The verb `what-if`: the site as it would be, and what those changes would call for."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import time

from edgecov.coverage.running import Spot
from edgecov.errors import InputError
from edgecov.gateway.common.backlog import Needs
from edgecov.gateway.fleet.node import TrackedNode
from edgecov.gateway.map.current_map import CurrentMap, build_feature, with_features
from edgecov.gateway.requests.pins import pinned_pose
from edgecov.protocol import api
from edgecov.solvers.request import Request


def supposing(
    request: Request,
    changes: api.WhatIfArguments,
    nodes: Mapping[str, TrackedNode],
    added: Sequence[api.FeatureInfo],
    current_map: CurrentMap,
) -> tuple[Request, Needs]:
    """`nodes` are those that `changes` name. With no changes it is a `replan`."""
    cameras, stops = {camera.id: camera for camera in request.site.cameras}, dict(request.stops)
    for name, pin in changes.pins.items():
        node = nodes[name]
        pose = pinned_pose(node, api.PoseArguments(azimuth=pin) if isinstance(pin, float | int) else pin)
        cameras[name], stops[name] = node.camera, node.stops(pose.over(node.aim.held))
    changed = [cameras[name] for name in nodes if name in cameras]
    for name in cameras.keys() & changes.without:
        del cameras[name], stops[name]
    at = _time_of_day(changes.at) if changes.at else current_map.time_of_day
    features = [build_feature(info, request.site.frame) for info in added]
    site = replace(with_features(request.site, features), cameras=list(cameras.values()))
    ground = current_map.spots_of([*features, *current_map.turning_at(at)], site)
    spots: list[Spot] | None = None if ground is None else [*changed, *ground] or None
    supposed = replace(request, site=site, at=at, stops=stops, held={*request.held, *changes.pins})
    return supposed, Needs(set(), spots, changes.budget, changes.fresh)


def _time_of_day(text: str) -> time:
    try:
        return time.fromisoformat(text.zfill(5)).replace(tzinfo=None)
    except ValueError:
        raise InputError(f"at: {text!r} is not a time of day such as '22:30'") from None
