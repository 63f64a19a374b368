"""Taking in a node's report."""

import contextlib
import functools
import math
from typing import Any

from edgecov.angles import clamp
from edgecov.camera.description import ERROR_FIELDS, fields_of
from edgecov.camera.limits import MAX_COORDINATE
from edgecov.camera.pose import Angles
from edgecov.errors import InputError, MessageError
from edgecov.gateway.common.context import Context
from edgecov.gateway.common.records import Point
from edgecov.gateway.common.token_bucket import TokenBucket
from edgecov.gateway.failover.previous_plan import PreviousPlan
from edgecov.gateway.fleet.aim import Heard
from edgecov.gateway.fleet.describing import Describer, Resolved
from edgecov.gateway.fleet.fleet import Fleet
from edgecov.gateway.fleet.held_pose import CLOSE, gap
from edgecov.gateway.fleet.liveness import Liveness
from edgecov.gateway.fleet.node import REPORTS_PER_SECOND, TrackedNode, stated_in
from edgecov.gateway.fleet.position import JITTER, MeanPosition, PositionFilter, Verdict, Wariness
from edgecov.gateway.fleet.routine import Routine, digest_of
from edgecov.protocol.codec import decode_map, encoding_of
from edgecov.protocol.messages import Report
from edgecov.protocol.reports import misnamed, read_report
from edgecov.site.frame import Frame, position_fields

FAR = 500.0  # metres; a longer leap to where no other node is must be reported twice, by any node
_LEAST_PATIENCE = 60.0  # seconds that one of two nodes with an id must be silent for the other to count


class Intake:
    def __init__(self, context: Context, fleet: Fleet, liveness: Liveness, previous: PreviousPlan) -> None:
        self._context = context
        self._fleet = fleet
        self._liveness = liveness
        self._previous = previous
        self._searches = TokenBucket(50, 5)
        self._describer = Describer(context, fleet)

    def report(self, node_id: str, payload: bytes) -> None:
        """Raises MessageError or InputError for a report that is dropped."""
        context = self._context
        context.journal.count("reports")
        node, fields = self._fleet.get(node_id), {}
        if node is not None and not node.rate_limit.take(context.clock.now):
            node.heard_at = context.clock.now
            raise MessageError(f"it reports too often; the rate limit is {REPORTS_PER_SECOND} a second")
        try:
            fields = decode_map(payload)
            if node is not None and self._take_routine(node, fields, payload):
                return
            (report, resolved), complaint = read_report(fields, functools.partial(self._read, node_id))
            if node is None:
                node = self._join(node_id, resolved, report.seq or 0)
            else:
                node.routine = Routine(
                    digest_of(fields, payload, self._fleet.map.frame), resolved.held, report.seq
                )
                if not self._update(node, resolved, report):
                    node.routine = None
                    return
        except MessageError as error:
            if node is not None and node.lost_at is None:  # it is alive all the same
                self._liveness.heard(node)
            hint = misnamed(fields)
            raise MessageError(f"{error}; {hint}" if hint else str(error)) from None
        if complaint and complaint != node.complaint:
            context.journal.rejected(node_id, complaint)
        if bool(resolved.warning) != bool(node.warning):
            self._fleet.changed(node, store=False)
            if resolved.warning:
                context.journal.warn_of(node_id, resolved.warning)
        node.complaint, node.warning = complaint, resolved.warning
        if complaint or not self._is_fix(resolved):
            node.routine = None
        if node.estimate_errors(resolved.fields):
            self._fleet.errors_changed(node, stated=not resolved.fields.keys().isdisjoint(ERROR_FIELDS))
        encoding, interval = encoding_of(payload), report.interval
        if (node.encoding, node.interval) != (encoding, interval):
            if node.encoding != encoding or _differ_much(node.interval, interval):
                self._fleet.changed(node, status=False)
            node.encoding, node.interval = encoding, interval

    def _take_routine(self, node: TrackedNode, fields: dict[str, Any], payload: bytes) -> bool:
        fleet, routine, node.routine = self._fleet, node.routine, None
        if not (routine and (world := routine.repeated_at(fields, payload, fleet.map.frame, node.position))):
            return False
        if not node.position.take_if_near(fleet.locate(world).plane, self._context.clock.now):
            return False
        node.routine = routine
        self._liveness.heard(node, as_before=True)
        self._follow(node, routine.held, routine.seq, node.interval)
        return True

    def review(self, node: TrackedNode) -> None:
        """Resolve a stored node anew, since the map and the types may have changed."""
        if node.stated is None:
            return
        with contextlib.suppress(MessageError, InputError):  # then its next report will be told why
            resolved = self._describer.describe(node.id, dict(node.stated))
            if not self._is_fix(resolved):
                node.position.take_exact(self._locate(resolved), self._context.clock.now)
            self._describer.refit(node, resolved, "the map or its type changed", exactly=True)
            node.estimate_errors({**fields_of(node.description), **resolved.fields})

    def _read(self, node_id: str, report: Report) -> tuple[Report, Resolved]:
        return report, self._describer.describe(node_id, stated_in(report))

    def _join(self, node_id: str, resolved: Resolved, seq: int) -> TrackedNode:
        self._choose_frame(resolved)
        stated, fields, held, *_ = resolved
        position = PositionFilter(self._locate(resolved), self._context.clock.now)
        start = held.over(Angles(fields.get("azimuth")))
        node = TrackedNode.new(self._context, node_id, position, fields, start, seq)
        node.stated = stated
        self._fleet.admit(node)
        if self._previous.is_open:
            self._carry_over_target(node, held._replace(azimuth=stated.get("azimuth")), seq)
        self._fleet.retarget(node)
        return node

    def _carry_over_target(self, node: TrackedNode, held: Angles, seq: int) -> None:
        """Give a new node the target that it had from an earlier gateway, if it had one."""
        looked = self._fleet.returns.pop(node.id, None)  # then its pose says nothing of the plan
        planned, aim = self._previous.take_target(node.id) or looked, node.aim
        planned = looked if looked and looked[1:] else planned
        tolerance = self._context.settings.aim_tolerance if seq else CLOSE
        off_plan = math.inf if planned is None else gap(held, planned[0]) or 0.0
        in_tour = bool(seq and planned and planned[1:] and node.can_tour)
        if planned and (self._previous.trusted or looked or in_tour or (seq and off_plan <= tolerance)):
            stops = self._fleet.steerable(node, planned)
        elif seq and held.azimuth is not None and not node.can_tour:
            stops = self._fleet.steerable(node, (held,))
        else:
            return
        self._previous.count_adopted()
        node.planned = stops
        if (in_tour and not looked) if stops[1:] else (gap(held, stops[0]) or 0.0) <= tolerance:
            aim.adopt(stops, aim.held)
            if off_plan > CLOSE or in_tour:  # nothing shows that it was ever told
                aim.send_from(self._context.clock.now)

    def _choose_frame(self, resolved: Resolved) -> None:
        """With no map, the first node says whether the site is local; later, only once all are lost."""
        current_map, origin = self._fleet.map, resolved.position("lon", "lat")
        if current_map.from_map or self._fleet.live or not (origin or resolved.position("x", "y")):
            return
        if current_map.frame_known and (self._position(resolved) or current_map.uses_added):
            return
        for node in list(self._fleet.lost.values()):
            self._fleet.forget(node, "the site has changed its coordinates")
        current_map.anchor(Frame(origin))

    def _position(self, resolved: Resolved) -> Point | None:
        return resolved.position(*position_fields(self._fleet.map.frame))

    def _is_fix(self, resolved: Resolved) -> bool:
        return position_fields(self._fleet.map.frame)[0] in resolved.stated

    def _locate(self, resolved: Resolved) -> MeanPosition:
        if (world := self._position(resolved)) is None:
            if resolved.has_no_fix:
                raise MessageError("its position is 0,0, which means that it has no fix")
            if not self._fleet.map.frame_known:
                raise MessageError("it gives no position: lat and lon, or x and y")
            wanted = "x and y, in local metres" if self._fleet.map.frame.is_local else "lat and lon"
            raise MessageError(f"it gives no position that this site can use: {wanted}")
        place = self._fleet.locate(world)
        if not all(abs(coordinate) <= MAX_COORDINATE for coordinate in place.plane):
            raise MessageError("its position is on the far side of the Earth")
        return place

    def _update(self, node: TrackedNode, resolved: Resolved, report: Report) -> bool:
        """False if the report may not be this node's own."""
        try:
            seen = self._locate(resolved)
        except MessageError as error:  # it is alive all the same, and where it was
            self._context.journal.rejected(node.id, str(error))
            own = True
        else:
            own = self._place(node, seen, resolved, report.interval)
        self._liveness.heard(node)
        if own and node.aim.fixed == bool(resolved.fields.get("fixed")):
            self._follow(node, resolved.held, report.seq, report.interval)
        return own

    def _place(self, node: TrackedNode, seen: MeanPosition, resolved: Resolved, interval: float) -> bool:
        context, position, now = self._context, node.position, self._context.clock.now
        leap, half_range = math.dist(seen.plane, position.place.plane), node.description.range / 2
        wariness = Wariness(
            # A local frame may be a room, where a few metres are a real move.
            jitter=clamp(half_range, 1.0, JITTER) if self._fleet.map.frame.is_local else JITTER,
            periodic=interval > 0,
            suspect=seen.world == (0, 0) or (leap > FAR and self._is_lonely(node, seen)),
            stated_error=resolved.fields.get("position_error", 0.0),
            patience=max(_LEAST_PATIENCE, context.timing.silent_intervals * node.interval),
        )
        is_fix = self._is_fix(resolved)
        verdict = position.consider(seen, now, wariness) if is_fix else position.take_exact(seen, now)
        if verdict is Verdict.MOVED:
            self._describer.refit(node, resolved, f"by {leap:,.0f} m", exactly=True)
        elif verdict is Verdict.DUPLICATE:
            context.journal.node(
                "duplicate",
                node.id,
                "two nodes seem to share this id; give each its own, since only one is aimed",
            )
        elif verdict is Verdict.SUSPECT and wariness.suspect:
            reason = f"its position is {leap:,.0f} m from the last; it is accepted if the next report agrees"
            context.journal.rejected(node.id, reason)
            return False
        elif verdict is Verdict.REVIEW:
            self._fleet.refine_positions()
        if verdict in (Verdict.SAME, Verdict.REVIEW):
            self._describer.refit(node, resolved, "its view changed", exactly=False)
        return verdict not in (Verdict.DUPLICATE, Verdict.OTHER)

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
                aim.adopt(target := fleet.steerable(node, (held,)), held)
                node.planned = fleet.returns.pop(node.id, target)
                fleet.retarget(node)
                fleet.changed(node)
                self._previous.count_adopted()
                self._context.backlog.note("restart", node.camera)
        heard = aim.hear(held, seq, interval, node.description if node.can_tour else None)
        match heard:
            case Heard.POSE:
                fleet.changed(node, store=False)
            case Heard.FINISHED:
                fleet.changed(node)
            case Heard.STUCK:
                fault = (
                    "has halted in its tour"
                    if aim.finished and aim.stops[1:]
                    else f"does not reach {aim.target:.0f}"
                )
                fleet.announce(node, "stuck", f"it {fault}, so the other cameras are planned around it")
            case Heard.WANDERS:
                fleet.announce(node, "stuck", "it keeps moving, and is left out of the plan until it stops")
            case Heard.RECOVERED:
                fleet.announce(node, "recovered")
            case Heard.SHIFTED:
                fleet.changed(node)
                self._context.backlog.note("moved", node.camera, before)

    def _was_aimed_since(self, node: TrackedNode, held: Angles, seq: int | None) -> bool:
        """Whether another gateway turned it after our store was written. A pose cannot show a tour."""
        aim = node.aim
        if aim.fixed or node.can_tour or (seq or 0) <= aim.seq or node.id in self._fleet.pins:
            return False
        return aim.target is None or (gap(held, aim.target) or 0.0) > CLOSE


def _differ_much(one: float, other: float) -> bool:
    """A node that varies its interval a little must not wear out the disk."""
    return max(one, other) > 2 * min(one, other)
