"""The nodes of a site, and what each change in them calls for: an event, a plan, a write."""

import math
from collections.abc import Collection, Container, Iterator, Mapping

import numpy as np

from edgecov.camera.description import Camera
from edgecov.camera.pose import Angles, Stops
from edgecov.camera.tours import fitted
from edgecov.errors import InputError
from edgecov.gateway.common.context import Context
from edgecov.gateway.common.records import NodeRecord, Point
from edgecov.gateway.fleet.node import TrackedNode
from edgecov.gateway.fleet.position import MeanPosition, PositionFilter
from edgecov.gateway.map.current_map import CurrentMap
from edgecov.protocol.api import NodeEventKind
from edgecov.site.frame import Frame

_RETURNS_BEFORE_FLAPPING = 3
_REFINED_EVERYWHERE = 0.2  # of the fleet; for more, one search of the whole site beats a repair
_ESTIMATES_PER_STATUS = 0.05  # of the fleet: a fresh expected coverage, against a pass over every node
_FAR_FROM_ORIGIN = 200_000.0  # metres; nearer, the plane distorts too little to be worth a new one


class Fleet:
    """Others read its fields, and change them only through its verbs.

    `revision` rises whenever the status may have changed. `unsaved` holds the ids that the store lacks.
    `watched` holds those that `Liveness` must look at, which takes them out again.
    """

    def __init__(self, context: Context, current_map: CurrentMap) -> None:
        self._context = context
        self.map = current_map
        self.live: dict[str, TrackedNode] = {}
        self.lost: dict[str, TrackedNode] = {}  # longest gone first
        self.pins: dict[str, Angles] = {}
        self.looking: Mapping[str, Angles] = {}
        self.returns: dict[str, Stops] = {}  # where an earlier gateway would have sent those back to
        self.resuming: set[str] = set()  # their tours after a pin, which the repair that follows must keep
        self.left_out: Mapping[str, str] = {}  # why, by id
        self.unsaved: set[str] = set()
        self.watched: dict[str, None] = {}  # a set, in a repeatable order
        self.revision = 0
        self._unmeasured: set[str] = set()
        self._estimates = 0
        self.arrivals = 0
        self.arrived_at = -math.inf

    def __iter__(self) -> Iterator[TrackedNode]:
        yield from self.live.values()
        yield from self.lost.values()

    def get(self, node_id: str) -> TrackedNode | None:
        return self.live.get(node_id) or self.lost.get(node_id)

    def start_of(self, node: TrackedNode) -> Stops:
        """Where a plan starts from: where it will point if no new target comes, once any look is over."""
        aim, wanted = node.aim, node.aim.stops
        if node.id in self.looking and node.id not in self.pins and node.planned:
            wanted = node.planned
        stops = aim.expected(wanted)
        return node.stops(*(stops if wanted or aim.fixed else [node.allowed(stops[0]).over(stops[0])]))

    def as_planned(self, node: TrackedNode) -> Stops:
        """As the latest plan counts on it. A tour that a pin interrupts is kept, but is no part of that."""
        planned = node.planned or ()
        return node.stops(
            *node.aim.expected(node.aim.stops if planned[1:] and node.id in self.pins else planned)
        )

    def can_plan(self, node: TrackedNode) -> bool:
        """For it, or around it."""
        return not (node.aim.wanders or node.id in self.left_out)

    def is_held(self, node: TrackedNode) -> bool:
        """Whether a plan must go round it."""
        return node.aim.fixed or node.aim.stuck or node.id in self.pins

    def locate(self, world: Point) -> MeanPosition:
        frame = self.map.frame
        x, y = world if frame.is_local else frame.to_plane(world)[0].tolist()
        return MeanPosition(world, (x, y))

    def changed(self, node: TrackedNode, *, status: bool = True, store: bool = True) -> None:
        self.revision += status
        self.watched[node.id] = None
        self._unmeasured.add(node.id)
        if store:
            self.unsaved.add(node.id)

    def errors_changed(self, node: TrackedNode, *, stated: bool) -> None:
        """Estimates keep changing, and each counts for little, so they are gathered."""
        self._unmeasured.add(node.id)
        self._estimates += 1
        if stated or self._estimates > _ESTIMATES_PER_STATUS * len(self.live):
            self.revision, self._estimates = self.revision + 1, 0

    def take_records(self, names: Collection[str]) -> dict[str, NodeRecord | None]:
        records = {name: node.record() if (node := self.get(name)) else None for name in names}
        self.unsaved.difference_update(records)
        return records

    def take_unmeasured(self) -> set[str]:
        """The ids whose camera or pose may have changed since the last call, or that have gone."""
        names, self._unmeasured = self._unmeasured, set()
        return names

    def mark_planned(self, node_ids: Container[str]) -> None:
        for node in self:
            node.in_plan = node.id in node_ids

    def retarget(self, node: TrackedNode, *, urgent: bool = False, again: bool = False) -> None:
        """The one rule for a node's target: its pin, or else its look, or else its part of the plan."""
        held = self.pins.get(node.id) or self.looking.get(node.id)
        wanted = (held,) if held else node.planned
        if wanted and ((stops := self._allowed(node, wanted)) != node.aim.stops or again):
            node.aim.assign(stops)
            if urgent and not node.aim.wanders:
                node.aim.schedule.send_now(-math.inf)
            self.changed(node)

    def plan(self, node: TrackedNode, stops: Stops) -> None:
        if stops != node.planned:
            node.planned = stops
            self.changed(node, status=False)
            self.retarget(node)

    def pin(self, node_id: str, angles: Angles | None) -> bool:
        """None releases it. Returns whether it was pinned before."""
        was_pinned = self.pins.pop(node_id, None) is not None
        if angles:
            self.pins[node_id] = angles
        if node := self.get(node_id):
            if was_pinned and not angles and len(node.planned or ()) > 1:
                self.resuming.add(node_id)
            self.changed(node, store=False)  # a warning may end with it
            self.retarget(node, urgent=True)
        return was_pinned

    def look(self, poses: Mapping[str, Angles]) -> None:
        """Those are all the nodes that look at something."""
        names, self.looking, self.revision = [*self.looking, *poses], poses, self.revision + 1
        for node in filter(None, map(self.get, names)):
            self.retarget(node, urgent=True)

    def leave_out(self, faults: Mapping[str, str]) -> None:
        """Those are all the nodes that cannot be planned."""
        changed, self.left_out = faults.keys() ^ self.left_out.keys(), faults
        for node in filter(None, map(self.live.get, sorted(changed))):
            self._context.backlog.note("left out" if node.id in faults else "joined", node.camera)

    def announce(
        self, node: TrackedNode, kind: NodeEventKind, reason: str | None = None, *also: Camera
    ) -> None:
        """Tell of a change, and have the node's neighbours planned for it unless it flaps."""
        self.changed(node)
        self._context.journal.node(kind, node.id, reason)
        if math.isinf(node.steady_at) or kind not in ("joined", "lost") or node.aim.target is None:
            self._context.backlog.note(kind, node.camera, *also)
        else:
            node.steady_at = self._context.clock.now + self._context.timing.flap_hold

    def admit(self, node: TrackedNode) -> None:
        """A full fleet makes room by forgetting the node that is longest lost."""
        limit = self._context.settings.max_nodes
        if len(self.live) >= limit:
            raise InputError(f"the site is full: max_nodes is {limit:,}")
        if len(self.live) + len(self.lost) >= limit:
            self.forget(next(iter(self.lost.values())), "to make room for a new node")
        self.live[node.id] = node
        self.arrivals += 1
        self.arrived_at = self._context.clock.now
        self.announce(node, "joined")

    def revive(self, node: TrackedNode) -> None:
        """A node that was lost, or had said `offline`, reports again."""
        now, timing = self._context.clock.now, self._context.timing
        recent = [moment for moment in node.returns if now - moment < timing.flap_window]
        node.returns = (*recent, now)[-_RETURNS_BEFORE_FLAPPING:]
        node.offline_at = None
        if len(node.returns) == _RETURNS_BEFORE_FLAPPING:
            if math.isinf(node.steady_at):
                reason = (
                    f"its neighbours do not turn until it has stayed up or down for {timing.flap_hold:g} s"
                )
                self._context.journal.node("flapping", node.id, reason)
            node.steady_at = now + timing.flap_hold
        if node.lost_at is not None:
            node.lost_at = None
            self.live[node.id] = self.lost.pop(node.id)
            self._context.sends.no_later_than(node.aim.schedule.send_at, node.id)
            self.announce(node, "joined", "it is back")

    def lose(self, node: TrackedNode, reason: str) -> None:
        node.lost_at = self._context.clock.now
        self.lost[node.id] = self.live.pop(node.id)
        self.announce(node, "lost", reason)

    def forget(self, node: TrackedNode, reason: str) -> None:
        if self.live.pop(node.id, None) or node.in_plan:
            self._context.backlog.note("forgotten", node.camera)
        self.lost.pop(node.id, None)
        self.changed(node)
        self._context.journal.node("forgotten", node.id, reason)

    def put_back(self, node: TrackedNode) -> None:
        """One that was forgotten, as it was."""
        if node.lost_at is None:
            self.admit(node)
            self._context.sends.no_later_than(node.aim.schedule.send_at, node.id)
        else:
            self.lost[node.id] = node
            self.changed(node)
        self.retarget(node)  # its look may have ended meanwhile

    def moved(self, node: TrackedNode, before: Camera, reason: str) -> None:
        """Its place has changed, or the rest of its description has."""
        node.planned = node.aim.target and node.planned and self._allowed(node, node.planned)
        reworded = (before.dwell, before.presets) != (node.camera.dwell, node.camera.presets)
        self.retarget(node, again=reworded)  # its limits may be new
        self.announce(node, "moved", reason, before)

    def refine_positions(self) -> None:
        """Bring every node that is nearly due to the mean of its fixes, so that one plan serves them all."""
        refined = [node for node in self.live.values() if node.position.review()]
        for node in refined:
            mean = node.position.fixes.mean
            east, north = self.map.frame.to_world(mean)[0].tolist()
            node.position.refine(MeanPosition((east, north), mean))
            node.relocate(node.position)
            self.changed(node)
        if refined:
            many = len(refined) > _REFINED_EVERYWHERE * len(self.live)
            self._context.backlog.note("refined", *([] if many else [node.camera for node in refined]))

    def steerable(self, node: TrackedNode, stops: Stops) -> Stops:
        """The target for those stops. With no terrain, a plan tilts nothing but presets."""
        tilts = self.map.site.terrain or node.description.presets
        return self._allowed(node, stops if tilts else tuple([stop._replace(tilt=None) for stop in stops]))

    def _allowed(self, node: TrackedNode, wanted: Stops) -> Stops:
        stops, site, camera = tuple(map(node.allowed, wanted)), self.map.site, node.description
        return fitted(camera, stops, site.allowed_stops(camera), site.revisit) if stops[1:] else stops

    def restore(self, node_id: str, record: NodeRecord) -> None:
        node = TrackedNode.restore(self._context, node_id, self.locate(record.position), record)
        (self.lost if record.lost else self.live)[node_id] = node
        if not node.aim.fixed:  # the edits may have been handed over since it was stored
            node.planned = node.planned and self._allowed(node, node.planned)
            self.retarget(node)
        self.watched[node_id] = None

    def recentre(self) -> bool:
        """Move a frame that a stray first report set far from the fleet."""
        current_map = self.map
        if current_map.from_map or current_map.frame.is_local or not self.live:
            return False
        far = sum(math.hypot(node.camera.x, node.camera.y) > _FAR_FROM_ORIGIN for node in self.live.values())
        if far <= len(self.live) * 2 / 3:
            return False
        world = np.array([node.position.place.world for node in self.live.values()])
        frame = Frame.around(world[:, 0], world[:, 1])
        if np.median(np.hypot(*frame.to_plane(world).T)) > _FAR_FROM_ORIGIN:
            return False
        current_map.anchor(frame)
        for node in list(self):
            place, fixes = self.locate(node.position.place.world), node.position.fixes
            try:
                node.relocate(PositionFilter(place, self._context.clock.now, fixes.summary))
            except InputError:
                self.forget(node, "it is on the far side of the Earth")
        return True
