"""Taking in a node's report."""

import functools
import math

from edgecov.camera.limits import MAX_COORDINATE
from edgecov.camera.pose import Angles
from edgecov.errors import MessageError
from edgecov.gateway.common.context import Context
from edgecov.gateway.common.records import Point
from edgecov.gateway.common.token_bucket import TokenBucket
from edgecov.gateway.failover.previous_plan import PreviousPlan
from edgecov.gateway.fleet.aim import Heard
from edgecov.gateway.fleet.description import Description, describe
from edgecov.gateway.fleet.fleet import Fleet
from edgecov.gateway.fleet.held_pose import CLOSE, gap
from edgecov.gateway.fleet.liveness import Liveness
from edgecov.gateway.fleet.node import REPORTS_PER_SECOND, TrackedNode
from edgecov.gateway.fleet.position import JITTER, MeanPosition, PositionFilter, Verdict, Wariness
from edgecov.protocol.codec import decode_map, encoding_of
from edgecov.protocol.reports import misnamed, read_report
from edgecov.site.frame import Frame

FAR = 500.0  # metres; a longer leap to where no other node is must be reported twice, by any node
_LEAST_PATIENCE = 60.0  # seconds that one of two nodes with an id must be silent for the other to count


class Intake:
    def __init__(self, context: Context, fleet: Fleet, liveness: Liveness, previous: PreviousPlan) -> None:
        self._context = context
        self._fleet = fleet
        self._liveness = liveness
        self._previous = previous
        self._searches = TokenBucket(50, 5)
        self._on_terrain = fleet.map.site.terrain is not None

    def report(self, node_id: str, payload: bytes) -> None:
        """Raises MessageError or InputError for a report that is dropped."""
        context = self._context
        context.journal.count("reports")
        node, fields = self._fleet.get(node_id), {}
        if node is not None and not node.rate_limit.take(context.clock.now):
            node.heard_at = context.clock.now
            raise MessageError(f"it reports too often; the rate limit is {REPORTS_PER_SECOND} a second")
        point, types = self._fleet.map.points.get(node_id, {}), context.settings.types
        try:
            fields = decode_map(payload)
            described, complaint = read_report(fields, functools.partial(describe, point=point, types=types))
            if node is None:
                node = self._join(node_id, described)
            elif not self._update(node, described):
                return
        except MessageError as error:
            if node is not None and node.lost_at is None:  # it is alive all the same
                self._liveness.heard(node)
            hint = misnamed(fields)
            raise MessageError(f"{error}; {hint}" if hint else str(error)) from None
        if complaint and complaint != node.complaint:
            context.journal.rejected(node_id, complaint)
        node.complaint = complaint
        if node.estimate_errors(described.errors):
            self._fleet.errors_changed(stated=described.errors != (None, None))
        encoding, interval = encoding_of(payload), described.report.interval
        if (node.encoding, node.interval) != (encoding, interval):
            if node.encoding != encoding or _differ_much(node.interval, interval):
                self._fleet.changed(node, status=False)
            node.encoding, node.interval = encoding, interval

    def _join(self, node_id: str, described: Description) -> TrackedNode:
        self._choose_frame(described)
        position = PositionFilter(self._locate(described), self._context.clock.now)
        held, seq = described.held(on_terrain=self._on_terrain), described.report.seq or 0
        start = held.over(Angles(described.azimuth))
        node = TrackedNode.new(self._context, node_id, position, described.optics, start, seq)
        self._fleet.admit(node)
        if self._previous.is_open:
            self._carry_over_target(node, held._replace(azimuth=described.report.azimuth), seq)
        if node_id in self._fleet.pins:
            self._fleet.aim(node, self._fleet.pins[node_id])
        return node

    def _carry_over_target(self, node: TrackedNode, held: Angles, seq: int) -> None:
        """Give a new node the target that it had from an earlier gateway, if it had one."""
        planned, aim = self._previous.take_target(node.id), node.aim
        tolerance = self._context.settings.aim_tolerance if seq else CLOSE
        off_plan = math.inf if planned is None else gap(held, planned) or 0.0
        if planned is not None and (self._previous.trusted or (seq and off_plan <= tolerance)):
            target = self._fleet.steerable(node, planned)
        elif seq and held.azimuth is not None:
            target = self._fleet.steerable(node, held)
        else:
            return
        self._previous.count_adopted()
        if (gap(held, target) or 0.0) <= tolerance:
            aim.adopt(target, aim.held)
            if off_plan > CLOSE:  # nothing shows that it was ever told
                aim.send_from(self._context.clock.now)
        else:
            aim.assign(target)
        node.follow_pose()

    def _choose_frame(self, described: Description) -> None:
        """With no map, the first node says whether the site is local; later, only once all are lost."""
        current_map = self._fleet.map
        if current_map.from_map or self._fleet.live or not (described.lon_lat or described.xy):
            return
        if current_map.frame_known and (self._position(described) or current_map.added_features()):
            return
        for node in list(self._fleet.lost.values()):
            self._fleet.forget(node, "the site has changed its coordinates")
        current_map.anchor(Frame(described.lon_lat))

    def _position(self, described: Description) -> Point | None:
        return described.xy if self._fleet.map.frame.is_local else described.lon_lat

    def _locate(self, described: Description) -> MeanPosition:
        if (world := self._position(described)) is None:
            if (described.report.lon, described.report.lat) == (0, 0):
                raise MessageError("its position is 0,0, which means that it has no fix")
            if not self._fleet.map.frame_known:
                raise MessageError("it gives no position: lat and lon, or x and y")
            wanted = "x and y, in local metres" if self._fleet.map.frame.is_local else "lat and lon"
            raise MessageError(f"it gives no position that this site can use: {wanted}")
        place = self._fleet.locate(world)
        if not all(abs(coordinate) <= MAX_COORDINATE for coordinate in place.plane):
            raise MessageError("its position is on the far side of the Earth")
        return place

    def _update(self, node: TrackedNode, described: Description) -> bool:
        """False if the report may not be this node's own."""
        held = described.held(on_terrain=self._on_terrain)
        try:
            seen = self._locate(described)
        except MessageError as error:  # it is alive all the same, and where it was
            self._context.journal.rejected(node.id, str(error))
            own = True
        else:
            own = self._place(node, seen, described, held)
        self._liveness.heard(node)
        if own and node.optics.fixed == described.optics.fixed:
            self._follow(node, held, described.report.seq, described.report.interval)
        return own

    def _place(self, node: TrackedNode, seen: MeanPosition, described: Description, held: Angles) -> bool:
        context, optics, interval = self._context, described.optics, described.report.interval
        now, leap = context.clock.now, math.dist(seen.plane, node.position.place.plane)
        wariness = Wariness(
            # A local frame may be a room, where a few metres are a real move.
            jitter=min(JITTER, max(1.0, node.optics.range / 2)) if self._fleet.map.frame.is_local else JITTER,
            periodic=interval > 0,
            suspect=seen.world == (0, 0) or (leap > FAR and self._is_lonely(node, seen)),
            stated_error=described.errors.position_error or 0.0,
            patience=max(_LEAST_PATIENCE, context.timing.silent_intervals * node.interval),
        )
        verdict = node.position.consider(seen, now, wariness)
        if verdict is Verdict.MOVED:
            self._fleet.move(node, optics, held, f"by {leap:,.0f} m")
        elif verdict is Verdict.DUPLICATE:
            context.journal.node("duplicate", node.id, "two nodes seem to share this id; one is planned for")
        elif verdict is Verdict.SUSPECT and wariness.suspect:
            reason = f"its position is {leap:,.0f} m from the last; a second such report will be believed"
            context.journal.rejected(node.id, reason)
            return False
        elif verdict is Verdict.REVIEW:
            self._fleet.refine_positions()
        if verdict in (Verdict.DUPLICATE, Verdict.OTHER):
            return False
        changed = not node.optics.resembles(optics, on_terrain=self._on_terrain)
        if changed and verdict is not Verdict.SUSPECT and node.may_refit(now):
            self._fleet.move(node, optics, held, "its view changed")
        return True

    def _is_lonely(self, node: TrackedNode, seen: MeanPosition) -> bool:
        if not self._searches.take(self._context.clock.now):
            return True
        others = (other.position.place.plane for other in self._fleet.live.values() if other is not node)
        return all(math.dist(seen.plane, place) > FAR / 2 for place in others)

    def _follow(self, node: TrackedNode, held: Angles, seq: int | None, interval: float) -> None:
        aim, fleet, before = node.aim, self._fleet, node.camera
        if node.restored:
            node.restored = False
            if held.azimuth is not None and self._was_aimed_since(node, held, seq):
                aim.adopt(fleet.steerable(node, held), held)
                fleet.changed(node)
                self._previous.count_adopted()
                self._context.backlog.note("restart", node.camera)
        heard = aim.hear(held, seq, interval)
        node.follow_pose()
        match heard:
            case Heard.POSE:
                fleet.changed(node, store=False)
            case Heard.FINISHED:
                fleet.changed(node)
            case Heard.STUCK:
                fleet.announce(
                    node, "stuck", f"it does not reach {_in_words(aim.target)}, and is planned around"
                )
            case Heard.WANDERS:
                fleet.announce(node, "stuck", "it keeps moving, and is left out of the plan until it rests")
            case Heard.RECOVERED:
                fleet.announce(node, "recovered")
            case Heard.SHIFTED:
                fleet.changed(node)
                self._context.backlog.note("moved", node.camera, before)

    def _was_aimed_since(self, node: TrackedNode, held: Angles, seq: int | None) -> bool:
        """Whether another gateway turned it after our store was written."""
        aim = node.aim
        if aim.fixed or (seq or 0) <= aim.seq or node.id in self._fleet.pins:
            return False
        return aim.target is None or (gap(held, aim.target) or 0.0) > CLOSE


def _in_words(target: Angles | None) -> str:
    named = zip(("", "tilt ", "fov "), target or (), strict=False)
    return ", ".join(f"{name}{angle:.0f}°" for name, angle in named if angle is not None)


def _differ_much(one: float, other: float) -> bool:
    """A node that varies its interval a little must not wear out the disk."""
    return max(one, other) > 2 * min(one, other)
