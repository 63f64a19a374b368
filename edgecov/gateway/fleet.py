"""The nodes of a site, and what each change in them calls for: an event, a plan, a write."""

import math
from collections.abc import Iterator

import numpy as np

from edgecov.errors import InputError
from edgecov.gateway.backlog import Backlog
from edgecov.gateway.context import Context
from edgecov.gateway.description import Optics, Point
from edgecov.gateway.layout import Layout
from edgecov.gateway.node import Node, camera_at
from edgecov.gateway.placement import Placement, Sighting
from edgecov.gateway.records import NodeRecord
from edgecov.protocol.api import NodeEventKind
from edgecov.site.frame import Frame
from edgecov.site.model import Camera

_RETURNS_BEFORE_FLAPPING = 3
_FAR_FROM_ORIGIN = 200_000.0


class Fleet:
    """`revision` rises whenever the status may have changed. `unsaved` holds ids that the store lacks."""

    def __init__(self, context: Context, layout: Layout, backlog: Backlog) -> None:
        self._context = context
        self._layout = layout
        self._backlog = backlog
        self.live: dict[str, Node] = {}
        self.lost: dict[str, Node] = {}  # longest gone first
        self.pins: dict[str, float] = {}
        self.unsaved: set[str] = set()
        self.revision = 0
        self.arrivals = 0
        self.arrived_at = -math.inf

    def __iter__(self) -> Iterator[Node]:
        yield from self.live.values()
        yield from self.lost.values()

    def get(self, node_id: str) -> Node | None:
        return self.live.get(node_id) or self.lost.get(node_id)

    def cameras(self) -> list[Camera]:
        """The live cameras, each where a plan starts from."""
        return [node.for_planning(pinned=node.id in self.pins) for node in self.live.values()]

    def sight(self, world: Point, optics: Optics) -> Sighting:
        frame = self._layout.frame
        x, y = world if frame.is_local else frame.to_plane(world)[0].tolist()
        return Sighting(world, (x, y), optics)

    def touch(self, node: Node) -> None:
        self.revision += 1
        self.unsaved.add(node.id)

    def announce(self, node: Node, kind: NodeEventKind, reason: str | None = None, *also: Camera) -> None:
        """Tell of a change, and have the node's neighbours planned for it unless it flaps."""
        self.touch(node)
        self._context.journal.node(kind, node.id, reason)
        if math.isinf(node.steady_at) or kind not in ("joined", "lost") or node.aim.target is None:
            self._backlog.note(kind, node.camera, *also)
        else:
            node.steady_at = self._context.clock.now + self._context.timing.flap_hold

    def admit(self, node: Node) -> None:
        """A full fleet makes room by forgetting the node that is longest lost."""
        limit = self._context.settings.max_nodes
        if len(self.live) >= limit:
            raise InputError(f"the site is full: max_nodes is {limit:,}")
        if len(self.live) + len(self.lost) >= limit:
            self.forget(next(iter(self.lost.values())), "to make room")
        self.live[node.id] = node
        self.arrivals += 1
        self.arrived_at = self._context.clock.now
        self.announce(node, "joined")

    def revive(self, node: Node) -> None:
        """A node that was lost, or had said `offline`, reports again."""
        now, timing = self._context.clock.now, self._context.timing
        recent = [moment for moment in node.returns if now - moment < timing.flap_window]
        node.returns = (*recent, now)[-_RETURNS_BEFORE_FLAPPING:]
        node.offline_at = None
        if len(node.returns) == _RETURNS_BEFORE_FLAPPING:
            if math.isinf(node.steady_at):
                reason = f"its neighbours wait until it has been steady for {timing.flap_hold:g} s"
                self._context.journal.node("flapping", node.id, reason)
            node.steady_at = now + timing.flap_hold
        if node.lost_at is not None:
            node.lost_at = None
            self.live[node.id] = self.lost.pop(node.id)
            self.announce(node, "joined", "it is back")

    def lose(self, node: Node, reason: str) -> None:
        node.lost_at = self._context.clock.now
        self.lost[node.id] = self.live.pop(node.id)
        self.announce(node, "lost", reason)

    def forget(self, node: Node, reason: str) -> None:
        if self.live.pop(node.id, None) or node.planned:
            self._backlog.note("forgotten", node.camera)
        self.lost.pop(node.id, None)
        self.touch(node)
        self._context.journal.node("forgotten", node.id, reason)

    def aim(self, node: Node, azimuth: float) -> None:
        """Give a node a target, unless it has that one."""
        aim = node.aim
        azimuth = aim.held if aim.fixed and aim.held is not None else node.camera.nearest_allowed(azimuth)
        if azimuth != aim.target:
            aim.assign(azimuth, self._context.clock.now)
            self.touch(node)

    def restore(self, node_id: str, record: NodeRecord) -> None:
        sighting = self.sight(record.position, record.optics)
        node = Node.restore(node_id, record, sighting, self._context.timing, self._context.clock.now)
        (self.lost if record.lost else self.live)[node_id] = node

    def recentre(self) -> bool:
        """Move a frame that a stray first report set far from the fleet."""
        layout = self._layout
        if layout.from_map or layout.frame.is_local or not self.live:
            return False
        far = sum(math.hypot(node.camera.x, node.camera.y) > _FAR_FROM_ORIGIN for node in self.live.values())
        if far <= len(self.live) * 2 / 3:
            return False
        world = np.array([node.placement.sighting.world for node in self.live.values()])
        frame = Frame.around(world[:, 0], world[:, 1])
        if np.median(np.hypot(*frame.to_plane(world).T)) > _FAR_FROM_ORIGIN:
            return False
        layout.anchor(frame)
        for node in list(self):
            sighting = self.sight(node.placement.sighting.world, node.placement.sighting.optics)
            try:
                node.camera = camera_at(node.id, sighting, node.aim.held)
                node.placement = Placement(sighting)
            except InputError:
                self.forget(node, "it is on the far side of the Earth")
        return True
