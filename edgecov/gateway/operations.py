"""Each verb of the API, carried out once, whichever way the request came."""

import dataclasses
import functools
import itertools
import json
from collections.abc import Callable, Iterator, Mapping
from datetime import time
from typing import Any, Literal

import shapely
from pydantic import BaseModel

from edgecov.errors import EdgecovError, InputError, MessageError
from edgecov.gateway.aim import angle_between
from edgecov.gateway.backlog import Backlog, Needs
from edgecov.gateway.context import Context
from edgecov.gateway.fleet import Fleet
from edgecov.gateway.layout import Layout, build_feature
from edgecov.gateway.node import Node
from edgecov.gateway.outbox import Outbox, Work
from edgecov.gateway.planner import Planner
from edgecov.gateway.solving import Outcome, Solver, Style, Task, run_task
from edgecov.protocol import api
from edgecov.protocol.codec import validate
from edgecov.site.frame import Frame
from edgecov.site.model import Obstacle, Region, wrap_azimuth
from edgecov.site.reading import geometry_from_geojson

Reply = Callable[[api.Response], None]
Role = Literal["region", "obstacle"]

REMEMBERED_REQUESTS = 500
MAX_PINS = 2000
MAX_WHAT_IFS = 3
MAX_IGNORED = 10
MAX_TANGLED_POINTS = 200  # mending takes time as the square of this
_LISTED = {"regions": api.RegionArguments, "obstacles": api.ObstacleArguments}  # in a what-if


class RefusalError(EdgecovError):
    def __init__(self, code: api.ErrorCode, reason: str) -> None:
        super().__init__(reason)
        self.code = code


def failure(request_id: str | int | None, error: Exception) -> api.Response:
    code: api.ErrorCode = "bad-request" if isinstance(error, InputError | MessageError) else "unavailable"
    if isinstance(error, RefusalError):
        code = error.code
    return api.Response(id=request_id, ok=False, error=str(error) or repr(error), code=code)


class Operations:
    """`edited` is set when the pins, the pause or the applied requests need saving."""

    def __init__(
        self,
        context: Context,
        layout: Layout,
        fleet: Fleet,
        planner: Planner,
        backlog: Backlog,
        outbox: Outbox,
        solver: Solver,
    ) -> None:
        self._context = context
        self._layout = layout
        self._fleet = fleet
        self._planner = planner
        self._backlog = backlog
        self._outbox = outbox
        self._solver = solver
        self._what_ifs = 0
        self.applied: dict[tuple[str, str | int | None], api.Response] = {}
        self.edited = False
        self._handlers: dict[str, Callable[[Any], BaseModel | Task]] = {
            "get-plan": self._get_plan,
            "get-node": self._get_node,
            "get-edits": lambda _: self.edits(),
            "what-if": self._what_if,
            "replan": self._replan,
            "add-region": functools.partial(self._add, "region"),
            "remove-region": functools.partial(self._remove, "region"),
            "add-obstacle": functools.partial(self._add, "obstacle"),
            "remove-obstacle": functools.partial(self._remove, "obstacle"),
            "pin": self._pin,
            "release": self._release,
            "forget": self._forget,
            "pause": lambda arguments: self._pause(paused=arguments.paused),
            "resume": lambda _: self._pause(paused=False),
        }

    def handle(self, verb: str, fields: Mapping[str, Any], reply: Reply) -> None:
        """`reply` is called once: at once, or for a what-if when it is solved."""
        self._context.journal.count("requests")
        request_id = None
        try:
            request_id = validate(dict(fields), api.Request).id
            if (operation := api.OPERATIONS.get(verb)) is None:
                raise RefusalError("not-found", f"unknown verb {verb!r}; use {', '.join(api.OPERATIONS)}")
            reply = _naming_ignored(reply, fields, operation.arguments)
            if answered := self.applied.get((verb, request_id)):
                reply(answered)
                return
            result = self._handlers[verb](validate(dict(fields), operation.arguments))
        except Exception as error:  # whoever asked is owed an answer, even to a fault of ours
            reply(failure(request_id, error))
            return
        if isinstance(result, Task):
            self._what_ifs += 1
            done = functools.partial(self._answer_what_if, request_id, reply)
            self._outbox.work.append(Work("what-if", functools.partial(run_task, result, self._solver), done))
            return
        response = api.Response(id=request_id, ok=True, data=result.model_dump(mode="json"))
        if operation.changes:
            self.edited = True
            action = "resume" if result == api.Paused(paused=False) else verb
            self._context.journal.edited(action, result.name if isinstance(result, api.Named) else None)
            if request_id is not None:
                self.applied[verb, request_id] = response
                if len(self.applied) > REMEMBERED_REQUESTS:
                    del self.applied[next(iter(self.applied))]
        reply(response)

    def edits(self) -> api.Edits:
        features = self._layout.added_features()
        return api.Edits(features=features, pins=dict(self._fleet.pins), paused=self._planner.paused)

    def _node(self, node_id: str) -> Node:
        if (node := self._fleet.get(node_id)) is None:
            raise RefusalError("not-found", f"node {node_id!r} is not known")
        return node

    def _get_plan(self, page: api.PageArguments) -> api.PlanPage:
        plan, targets = self._planner.plan, self._planner.targets
        if plan is None:
            raise RefusalError("not-found", "there is no plan yet")
        start = min(page.offset, len(targets))
        chosen, room = {}, api.MAX_PLAN_BYTES - 1000
        for name, azimuth in itertools.islice(targets.items(), start, start + page.limit):
            if (room := room - _entry_bytes(name)) < 0:
                break
            chosen[name] = azimuth
        end = start + len(chosen)
        return api.PlanPage(**dict(plan), targets=chosen, next_offset=end if end < len(targets) else None)

    def _get_node(self, arguments: api.NodeArguments) -> api.NodeInfo:
        node = self._node(arguments.node)
        sighting = node.placement.sighting
        axes = ("x", "y") if self._layout.frame.is_local else ("lon", "lat")
        return api.NodeInfo(
            node=node.id,
            state=node.state,
            **dict(zip(axes, sighting.world, strict=True)),
            **sighting.optics._asdict(),
            azimuth=node.aim.held,
            target=node.aim.target,
            seq=node.aim.seq,
            pin=self._fleet.pins.get(node.id),
            interval=node.interval,
            silent_for=self._context.clock.now - node.heard_at,
        )

    def _replan(self, arguments: api.ReplanArguments) -> api.Queued:
        budget = arguments.budget or self._context.settings.budget
        self._backlog.add(Needs({"replan"}, None, budget, arguments.fresh), 0)
        return api.Queued(after_version=self._planner.version, budget=budget)

    def _feature(self, role: Role, arguments: api.ObstacleArguments) -> api.FeatureInfo:
        name = arguments.name or self._layout.unused_name(role)
        shape = geometry_from_geojson(arguments.geometry, Frame())
        if shapely.get_num_coordinates(shape) > MAX_TANGLED_POINTS and not (
            shape.is_valid and shape.is_simple
        ):
            raise InputError(f"a geometry of over {MAX_TANGLED_POINTS} points may not cross itself")
        geometry = json.loads(shapely.to_geojson(shape))  # only what was understood is kept
        return api.FeatureInfo(**{**dict(arguments), "name": name, "role": role, "geometry": geometry})

    def _add(self, role: Role, arguments: api.ObstacleArguments) -> api.Named:
        feature = self._feature(role, arguments)
        self._layout.add(feature)
        return api.Named(name=feature.name)

    def _remove(self, role: Role, arguments: api.NameArguments) -> api.Named:
        if not self._layout.remove(role, arguments.name):
            reason = f"no {role} named {arguments.name!r} was added; those of the map are changed in its file"
            raise RefusalError("not-found", reason)
        return api.Named(name=arguments.name)

    def _allowed(self, node: Node, azimuth: float) -> float:
        camera, azimuth = node.camera, wrap_azimuth(azimuth)
        if camera.fixed:
            raise InputError(f"node {node.id!r} is fixed, and cannot turn")
        if angle_between(camera.nearest_allowed(azimuth), azimuth) > 1e-6:
            limits = f"{camera.pan_min:g}° to {camera.pan_max:g}°"
            raise InputError(f"azimuth {azimuth:g}° is outside the pan limits of node {node.id!r}, {limits}")
        return azimuth

    def _pin(self, arguments: api.PinArguments) -> api.Named:
        node, pins = self._node(arguments.node), self._fleet.pins
        if node.id not in pins and len(pins) >= MAX_PINS:
            raise InputError(f"at most {MAX_PINS:,} nodes may be pinned; release some")
        pins[node.id] = self._allowed(node, arguments.azimuth)
        self._fleet.aim(node, pins[node.id])
        self._backlog.note_edit("pin", node.camera)
        return api.Named(name=node.id)

    def _release(self, arguments: api.NodeArguments) -> api.Named:
        if self._fleet.pins.pop(arguments.node, None) is None:
            self._node(arguments.node)
        elif node := self._fleet.live.get(arguments.node):
            self._backlog.note_edit("release", node.camera)
        return api.Named(name=arguments.node)

    def _forget(self, arguments: api.NodeArguments) -> api.Named:
        self._fleet.forget(self._node(arguments.node), "by request")
        self._fleet.pins.pop(arguments.node, None)
        return api.Named(name=arguments.node)

    def _pause(self, *, paused: bool) -> api.Paused:
        self._planner.paused = paused
        return api.Paused(paused=paused)

    def _what_if(self, arguments: api.WhatIfArguments) -> Task:
        if self._what_ifs >= MAX_WHAT_IFS:
            raise RefusalError("unavailable", f"{MAX_WHAT_IFS} what-ifs are waiting already; try again later")
        cameras = {camera.id: camera for camera in self._fleet.cameras()}
        for name, azimuth in arguments.pins.items():
            node = self._node(name)
            cameras[name] = dataclasses.replace(node.camera, azimuth=self._allowed(node, azimuth), fixed=True)
        for name in arguments.without:
            cameras.pop(self._node(name).id, None)
        style = Style.FRESH if arguments.fresh else Style.REPAIR
        task = self._planner.task(style, arguments.budget, list(cameras.values()))
        infos = [self._feature("region", each) for each in arguments.regions]
        infos += [self._feature("obstacle", each) for each in arguments.obstacles]
        features = [build_feature(info, task.site.frame) for info in infos]
        site = dataclasses.replace(
            task.site,
            regions=[*task.site.regions, *(each for each in features if isinstance(each, Region))],
            obstacles=[*task.site.obstacles, *(each for each in features if isinstance(each, Obstacle))],
        )
        return dataclasses.replace(
            task, site=site, at=_time_of_day(arguments.at) if arguments.at else task.at
        )

    def _answer_what_if(
        self, request_id: str | int | None, reply: Reply, outcome: Outcome | Exception
    ) -> None:
        self._what_ifs -= 1
        if isinstance(outcome, Exception):
            reply(failure(request_id, outcome))
            return
        plan = outcome.plan
        fits = sum(map(_entry_bytes, plan.targets)) < api.MAX_PLAN_BYTES - 1000
        result = api.WhatIfResult(
            coverage=plan.coverage,
            initial_coverage=plan.initial_coverage,
            upper_bound=max(plan.upper_bound, plan.coverage),
            turned=sum(azimuth != plan.initial[name] for name, azimuth in plan.targets.items()),
            seconds=outcome.seconds,
            targets=dict(plan.targets) if fits else None,
        )
        reply(api.Response(id=request_id, ok=True, data=result.model_dump(mode="json")))


def _naming_ignored(reply: Reply, fields: Mapping[str, Any], model: type[BaseModel]) -> Reply:
    """Unknown fields must pass, but a misspelt expiry would otherwise leave a region for ever, unnoticed."""
    unknown = (name[:64] for name in _unknown(fields, model) if name != "id")
    ignored = list(itertools.islice(unknown, MAX_IGNORED)) or None
    return lambda response: reply(response.model_copy(update={"ignored": ignored}))


def _unknown(fields: Mapping[str, Any], model: type[BaseModel]) -> Iterator[str]:
    for name, value in fields.items():
        if name not in model.model_fields:
            yield str(name)
        elif (item_model := _LISTED.get(name)) and isinstance(value, list):
            for index, item in enumerate(value):
                if isinstance(item, dict):
                    yield from (f"{name}.{index}.{inner}" for inner in _unknown(item, item_model))


def _entry_bytes(name: str) -> int:
    """At least what one target takes in JSON."""
    return len(name.encode()) + name.count('"') + name.count("\\") + 28


def _time_of_day(text: str) -> time:
    try:
        return time.fromisoformat(text.zfill(5)).replace(tzinfo=None)
    except ValueError:
        raise InputError(f"at: {text!r} is not a time of day such as '22:30'") from None
