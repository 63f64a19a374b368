"""Taking in a node's report."""

import math
from collections.abc import Mapping
from typing import Any

from edgecov.errors import MessageError
from edgecov.gateway.aim import TOLERANCE, Heard, angle_between
from edgecov.gateway.backlog import Backlog
from edgecov.gateway.context import Context
from edgecov.gateway.description import Description, Point, describe
from edgecov.gateway.fleet import Fleet
from edgecov.gateway.layout import Layout
from edgecov.gateway.legacy import Legacy
from edgecov.gateway.liveness import Liveness
from edgecov.gateway.node import REPORTS_PER_SECOND, Node
from edgecov.gateway.placement import Sighting, Verdict
from edgecov.gateway.timing import Allowance
from edgecov.protocol.codec import decode, encoding_of
from edgecov.protocol.messages import Report
from edgecov.site.frame import Frame
from edgecov.site.limits import MAX_COORDINATE

FAR = 500.0  # metres; a longer leap to where no other node is must be reported twice
_LEAST_PATIENCE = 60.0


class Intake:
    def __init__(
        self,
        context: Context,
        points: Mapping[str, Mapping[str, Any]],
        layout: Layout,
        fleet: Fleet,
        liveness: Liveness,
        backlog: Backlog,
        legacy: Legacy,
    ) -> None:
        self._context = context
        self._points = points
        self._layout = layout
        self._fleet = fleet
        self._liveness = liveness
        self._backlog = backlog
        self._legacy = legacy
        self._searches = Allowance(50, 5)

    def report(self, node_id: str, payload: bytes) -> None:
        """Raises MessageError or InputError for a report that is dropped."""
        context = self._context
        context.journal.count("reports")
        node = self._fleet.get(node_id)
        if node is not None and not node.allowance.take(context.clock.now):
            node.heard_at = context.clock.now
            raise MessageError(f"it reports too often; the rate limit is {REPORTS_PER_SECOND} a second")
        report = decode(payload, Report)
        description = describe(report, self._points.get(node_id, {}), context.settings.types)
        if node is None:
            node = self._join(node_id, report, description)
        elif not self._update(node, report, description):
            return
        encoding = encoding_of(payload)
        if (node.encoding, node.interval) != (encoding, report.interval):
            if node.encoding != encoding or _differ_much(node.interval, report.interval):
                self._fleet.unsaved.add(node_id)
            node.encoding, node.interval = encoding, report.interval

    def _join(self, node_id: str, report: Report, description: Description) -> Node:
        self._choose_frame(description)
        sighting = self._sight(report, description)
        node = Node(node_id, sighting, description.azimuth, self._context.timing, self._context.clock.now)
        node.aim.seq = report.seq or 0
        self._fleet.admit(node)
        self._legacy.bestow(node, report)
        if node_id in self._fleet.pins:
            self._fleet.aim(node, self._fleet.pins[node_id])
        return node

    def _choose_frame(self, description: Description) -> None:
        """With no map, the first node says whether the site is local; later, only once all are lost."""
        layout = self._layout
        if layout.from_map or self._fleet.live or not (description.lon_lat or description.xy):
            return
        if layout.frame_known and (self._position(description) or layout.added_features()):
            return
        for node in list(self._fleet.lost.values()):
            self._fleet.forget(node, "the site has changed its coordinates")
        layout.anchor(Frame(description.lon_lat))

    def _position(self, description: Description) -> Point | None:
        return description.xy if self._layout.frame.is_local else description.lon_lat

    def _sight(self, report: Report, description: Description) -> Sighting:
        if (world := self._position(description)) is None:
            if (report.lon, report.lat) == (0, 0):
                raise MessageError("its position is 0,0, which means that it has no fix")
            if not self._layout.frame_known:
                raise MessageError("it gives no position: lat and lon, or x and y")
            wanted = "x and y, in local metres" if self._layout.frame.is_local else "lat and lon"
            raise MessageError(f"it gives no position that this site can use: {wanted}")
        sighting = self._fleet.sight(world, description.optics)
        if not all(abs(coordinate) <= MAX_COORDINATE for coordinate in sighting.plane):
            raise MessageError("its position is on the far side of the Earth")
        return sighting

    def _update(self, node: Node, report: Report, description: Description) -> bool:
        """False if the report may not be this node's own."""
        try:
            own = self._place(node, self._sight(report, description), description.azimuth)
        except MessageError as error:  # it is alive all the same, and where it was
            self._context.journal.rejected(node.id, str(error))
            own = True
        self._liveness.heard(node)
        if own:
            self._follow(node, description.azimuth if node.aim.fixed else report.azimuth, report.seq)
        return own

    def _place(self, node: Node, seen: Sighting, azimuth: float | None) -> bool:
        context, before = self._context, node.camera
        leap = math.dist(seen.plane, (before.x, before.y))
        verdict = node.placement.consider(
            seen,
            context.clock.now,
            local=self._layout.frame.is_local,
            suspect=seen.world == (0, 0) or (leap > FAR and self._is_lonely(node, seen)),
            patience=max(_LEAST_PATIENCE, context.timing.silent_intervals * node.interval),
        )
        if verdict is Verdict.MOVED:
            node.refit(seen, azimuth)
            if (wanted := self._fleet.pins.get(node.id, node.aim.target)) is not None:
                self._fleet.aim(node, wanted)  # its pan limits may be new
            self._fleet.announce(
                node, "moved", f"by {leap:,.0f} m" if leap >= 1 else "its view changed", before
            )
        elif verdict is Verdict.SUSPECT:
            reason = f"its position is {leap:,.0f} m from the last; a second such report will be believed"
            context.journal.rejected(node.id, reason)
        elif verdict is Verdict.DUPLICATE:
            context.journal.node("duplicate", node.id, "two nodes seem to share this id; one is planned for")
        return verdict in (Verdict.SAME, Verdict.MOVED)

    def _is_lonely(self, node: Node, seen: Sighting) -> bool:
        if not self._searches.take(self._context.clock.now):
            return True
        others = (other.placement.sighting.plane for other in self._fleet.live.values() if other is not node)
        return all(math.dist(seen.plane, place) > FAR / 2 for place in others)

    def _follow(self, node: Node, azimuth: float | None, seq: int | None) -> None:
        aim, fleet = node.aim, self._fleet
        if node.restored:
            node.restored = False
            if azimuth is not None and self._was_aimed_since(node, azimuth, seq):
                aim.held = azimuth
                aim.adopt(node.camera.nearest_allowed(azimuth))
                fleet.touch(node)
                self._legacy.heirs += 1
                self._backlog.note("restart", node.camera)
        match aim.hear(azimuth, seq, self._context.clock.now):
            case Heard.POSE:
                fleet.revision += 1
            case Heard.FINISHED:
                fleet.touch(node)
            case Heard.STUCK:
                fleet.announce(node, "stuck", f"it does not reach {aim.target:.0f}°, and is planned around")
            case Heard.RECOVERED:
                fleet.announce(node, "recovered")
            case Heard.SHIFTED:
                fleet.touch(node)
                self._backlog.note("moved", node.camera)

    def _was_aimed_since(self, node: Node, azimuth: float, seq: int | None) -> bool:
        """Whether another gateway turned it after our store was written."""
        aim = node.aim
        if aim.fixed or (seq or 0) <= aim.seq or node.id in self._fleet.pins:
            return False
        return aim.target is None or angle_between(azimuth, aim.target) > TOLERANCE


def _differ_much(one: float, other: float) -> bool:
    """A node that varies its interval a little must not wear out the disk."""
    return max(one, other) > 2 * min(one, other)
