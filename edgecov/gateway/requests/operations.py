"""Each verb of the API, carried out once, whichever way the request came."""

import functools
import json
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple

import shapely
from pydantic import BaseModel

from edgecov.camera.pose import Angles
from edgecov.errors import InputError
from edgecov.gateway.common.backlog import Needs
from edgecov.gateway.common.context import Context
from edgecov.gateway.common.outbox import Cancellation, Work
from edgecov.gateway.fleet.fleet import Fleet
from edgecov.gateway.fleet.looks import Looks
from edgecov.gateway.fleet.node import TrackedNode
from edgecov.gateway.map.current_map import unused_name
from edgecov.gateway.map.reach import Reach
from edgecov.gateway.planning.planner import Planner
from edgecov.gateway.requests.answers import node_info, node_page, plan_page, what_if_result
from edgecov.gateway.requests.edits import EditBook
from edgecov.gateway.requests.look import choose_cameras
from edgecov.gateway.requests.pins import pinned_pose
from edgecov.gateway.requests.placing import placing
from edgecov.gateway.requests.replies import RefusalError, Reply, failure, naming_ignored
from edgecov.gateway.requests.what_if import supposing
from edgecov.protocol import api
from edgecov.protocol.codec import validate
from edgecov.site.frame import Frame
from edgecov.site.reading import geometry_from_geojson

SlowAnswer = Callable[[Cancellation], BaseModel]  # to be run by a worker
FeatureRole = Literal["region", "obstacle"]

MAX_PINS = 2000
MAX_WHAT_IFS = 3
MAX_TANGLED_POINTS = 200  # fixing one takes time as the square of this
FORGOTTEN_KEPT = 20  # for `forget` with `undo`


class _Forgotten(NamedTuple):
    node: TrackedNode
    pin: Angles | None
    frame: Frame  # that its position is in


class Operations:
    def __init__(
        self,
        context: Context,
        fleet: Fleet,
        planner: Planner,
        looks: Looks,
        edits: EditBook,
        end_quiet: Callable[[], None],
    ) -> None:
        self._context, self._fleet, self._planner = context, fleet, planner
        self._looks, self._edits = looks, edits
        self._end_quiet = end_quiet
        self._what_ifs = 0
        self._forgotten: deque[_Forgotten] = deque(maxlen=FORGOTTEN_KEPT)
        self._handlers: dict[str, Callable[[Any], BaseModel | SlowAnswer]] = {
            "get-plan": self._get_plan,
            "get-node": self._get_node,
            "get-nodes": lambda page: node_page(fleet, page, context.clock.now),
            "get-edits": lambda _: edits.listed(),
            "what-if": self._what_if,
            "place": self._place,
            "replan": self._replan,
            "add-region": functools.partial(self._add, "region"),
            "remove-region": functools.partial(self._remove, "region"),
            "add-obstacle": functools.partial(self._add, "obstacle"),
            "remove-obstacle": functools.partial(self._remove, "obstacle"),
            "pin": self._pin,
            "release": self._release,
            "look": self._look,
            "remove-look": self._remove_look,
            "forget": self._forget,
            "pause": lambda arguments: self._pause(paused=arguments.paused),
            "resume": lambda _: self._pause(paused=False),
        }

    @property
    def answering(self) -> bool:
        """A what-if or a placing is being solved."""
        return self._what_ifs > 0

    def handle(self, verb: str, fields: Mapping[str, Any], reply: Reply) -> None:
        """`reply` is called once: at once, or when a what-if or a placing is solved."""
        self._context.journal.count("requests")
        request_id = None
        try:
            request_id = validate(dict(fields), api.Request).id
            if (operation := api.OPERATIONS.get(verb)) is None:
                raise RefusalError("not-found", f"unknown verb {verb!r}; use {', '.join(api.OPERATIONS)}")
            reply = naming_ignored(reply, fields, operation.arguments)
            if answered := self._edits.earlier_answer(verb, request_id, fields):
                reply(answered)
                return
            result = self._handlers[verb](validate(dict(fields), operation.arguments))
        except Exception as error:  # whoever asked is owed an answer, even to a fault of ours
            reply(failure(request_id, error))
            return
        if operation.changes or not isinstance(result, BaseModel):  # a reader that polls must not starve it
            self._end_quiet()
        if not isinstance(result, BaseModel):
            self._what_ifs += 1
            done = functools.partial(self._answer_slowly, request_id, reply)
            self._context.outbox.submit(Work("what-if", result, done))
            return
        response = api.Response(id=request_id, ok=True, data=result.model_dump(mode="json"))
        if operation.changes:
            action = "resume" if result == api.Paused(paused=False) else verb
            action = "restore" if verb == "forget" and fields.get("undo") else action
            self._edits.note(verb, action, fields, response)
        reply(response)

    def _node(self, node_id: str) -> TrackedNode:
        if (node := self._fleet.get(node_id)) is None:
            raise RefusalError("not-found", f"node {node_id!r} is not known")
        return node

    def _get_plan(self, page: api.PageArguments) -> api.PlanPage:
        planner = self._planner
        if planner.plan is None:
            raise RefusalError("not-found", "there is no plan yet")
        return plan_page(planner.plan, planner.tables, page)

    def _get_node(self, arguments: api.NodeArguments) -> api.NodeInfo:
        return node_info(self._node(arguments.node), self._fleet, self._context.clock.now)

    def _replan(self, arguments: api.ReplanArguments) -> api.Queued:
        budget = arguments.budget or self._context.settings.budget
        self._context.backlog.add(Needs({"replan"}, None, budget, arguments.fresh), 0)
        return api.Queued(after_version=self._planner.version, budget=budget)

    def _feature(self, role: FeatureRole, arguments: api.FeatureArguments) -> api.FeatureInfo:
        name = arguments.name or self._fleet.map.unused_name(role)
        shape = geometry_from_geojson(arguments.geometry, Frame())
        if shapely.get_num_coordinates(shape) > MAX_TANGLED_POINTS and not (
            shape.is_valid and shape.is_simple
        ):
            raise InputError(f"a geometry of over {MAX_TANGLED_POINTS} points may not cross itself")
        geometry = json.loads(shapely.to_geojson(shape))  # only what was understood is kept
        return api.FeatureInfo(**{**dict(arguments), "name": name, "role": role, "geometry": geometry})

    def _add(self, role: FeatureRole, arguments: api.FeatureArguments) -> api.Added:
        fleet, info = self._fleet, self._feature(role, arguments)
        reach = Reach((node.camera for node in fleet.live.values()), fleet.map.frame)
        warning = reach.warning(fleet.map.add(info))
        return api.Added(name=info.name, warnings=[warning] if warning else [])

    def _remove(self, role: FeatureRole, arguments: api.NameArguments) -> api.Named:
        if not self._fleet.map.remove(role, arguments.name):
            reason = f"no {role} named {arguments.name!r} was added; to remove one of the map's, edit the map"
            raise RefusalError("not-found", reason)
        return api.Named(name=arguments.name)

    def _check_room_for_pin(self, node_id: str) -> None:
        if node_id not in self._fleet.pins and len(self._fleet.pins) >= MAX_PINS:
            raise InputError(f"at most {MAX_PINS:,} nodes may be pinned; release some")

    def _pin(self, arguments: api.PinArguments) -> api.Named:
        node = self._node(arguments.node)
        self._check_room_for_pin(node.id)
        self._fleet.pin(node.id, pinned_pose(node, arguments))
        self._context.backlog.note_edit("pin", node.camera)
        return api.Named(name=node.id)

    def _release(self, arguments: api.NodeArguments) -> api.Named:
        if not self._fleet.pin(arguments.node, None):
            self._node(arguments.node)
        elif node := self._fleet.live.get(arguments.node):
            self._context.backlog.note_edit("release", node.camera)
        return api.Named(name=arguments.node)

    def _look(self, arguments: api.LookArguments) -> api.Look:
        if self._planner.paused:
            raise RefusalError(
                "unavailable", "turning is paused, so a look cannot turn any camera; resume first"
            )
        name = arguments.name or unused_name("look", self._looks.__contains__)
        look = choose_cameras(name, arguments, self._fleet, self._looks.busy(but=name))
        self._looks.add(look)
        return api.Look(name=name, cameras=look.cameras)

    def _remove_look(self, arguments: api.NameArguments) -> api.Named:
        if not self._looks.remove(arguments.name):
            raise RefusalError("not-found", f"there is no look named {arguments.name!r}; it may have ended")
        return api.Named(name=arguments.name)

    def _forget(self, arguments: api.ForgetArguments) -> api.Named:
        fleet, name = self._fleet, arguments.node
        if arguments.undo:
            self._put_back(name)
        else:
            fleet.forget(node := self._node(name), "by request")
            self._forgotten.append(_Forgotten(node, fleet.pins.get(name), fleet.map.frame))
            fleet.pin(name, None)
        return api.Named(name=name)

    def _put_back(self, name: str) -> None:
        """What has come since is newer, and stays: a report, or another pin."""
        fleet = self._fleet
        lately = [each for each in self._forgotten if (each.node.id, each.frame) == (name, fleet.map.frame)]
        if not lately:
            raise RefusalError(
                "not-found", f"node {name!r} was not forgotten recently, so there is nothing to undo"
            )
        node, pin, _ = lately[-1]
        if pin:
            self._check_room_for_pin(name)
        if fleet.get(name) is None:
            fleet.put_back(node)
        if pin and name not in fleet.pins:
            fleet.pin(name, pin)
            self._context.backlog.note_edit("pin", self._node(name).camera)
        self._forgotten.remove(lately[-1])

    def _pause(self, *, paused: bool) -> api.Paused:
        self._planner.set_paused(paused)
        return api.Paused(paused=paused)

    def _check_room(self) -> None:
        if self._what_ifs >= MAX_WHAT_IFS:
            raise RefusalError("unavailable", f"{MAX_WHAT_IFS} what-ifs are waiting already; try again later")

    def _place(self, arguments: api.PlaceArguments) -> SlowAnswer:
        self._check_room()
        if not self._fleet.map.frame_known:
            raise RefusalError("unavailable", "the site has no map and no nodes yet")
        return placing(arguments, self._planner.request(), self._context.settings)

    def _what_if(self, arguments: api.WhatIfArguments) -> SlowAnswer:
        self._check_room()
        infos = [self._feature("region", each) for each in arguments.regions]
        infos += [self._feature("obstacle", each) for each in arguments.obstacles]
        nodes = {name: self._node(name) for name in (*arguments.pins, *arguments.without)}
        request, needs = supposing(self._planner.request(), arguments, nodes, infos, self._fleet.map)
        run = self._planner.what_if(request, needs)
        return lambda stop: what_if_result(request, run(stop).solution)

    def _answer_slowly(
        self, request_id: str | int | None, reply: Reply, outcome: BaseModel | Exception
    ) -> None:
        self._what_ifs -= 1
        if isinstance(outcome, Exception):
            reply(failure(request_id, outcome))
        else:
            reply(api.Response(id=request_id, ok=True, data=outcome.model_dump(mode="json")))
