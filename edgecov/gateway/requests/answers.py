"""The answers to the verbs that only read."""

import itertools
from collections.abc import Mapping

from edgecov.camera.pose import Angles
from edgecov.gateway.fleet.fleet import Fleet
from edgecov.gateway.fleet.node import TrackedNode
from edgecov.gateway.planning.jobs import JobResult
from edgecov.protocol import api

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
    aim, camera = node.aim, node.camera
    target, pin = aim.target or Angles(), fleet.pins.get(node.id, Angles())
    axes = ("x", "y") if fleet.map.frame.is_local else ("lon", "lat")
    zoomed = {"range": camera.range, "fov": camera.fov, "vfov": camera.vfov}
    tilted = {} if aim.believed.tilt is None else {"tilt": camera.tilt}
    return api.NodeInfo(
        node=node.id,
        state=node.state,
        **dict(zip(axes, node.position.place.world, strict=True)),
        **node.optics._asdict() | zoomed | tilted | node.errors._asdict(),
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
    )


def what_if_result(outcome: JobResult) -> api.WhatIfResult:
    plan = outcome.plan
    fits = (
        sum(_entry_bytes(name, posed=plan.poses is not None) for name in plan.targets)
        < api.MAX_PLAN_BYTES - _FIGURE_BYTES
    )
    before, after = plan.initial_aims, plan.aims
    return api.WhatIfResult(
        coverage=plan.coverage,
        expected_coverage=plan.expected_coverage,
        initial_coverage=plan.initial_coverage,
        upper_bound=max(plan.upper_bound, plan.coverage),
        loose_bound=plan.loose_bound,
        turned=sum(after[name] != before[name] for name in after),
        seconds=outcome.seconds,
        targets=dict(plan.targets) if fits else None,
        poses={name: api.PoseInfo(**pose) for name, pose in plan.poses.items()}
        if fits and plan.poses
        else None,
    )


def _entry_bytes(name: str, *, posed: bool) -> int:
    key = len(name.encode()) + name.count('"') + name.count("\\")
    return key + _TARGET_BYTES + posed * (key + _POSE_BYTES)
