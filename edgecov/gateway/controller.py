"""One site, as its active gateway runs it: the parts of the logic, joined."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

from edgecov.camera.pose import Angles
from edgecov.errors import EdgecovError, InputError
from edgecov.gateway.common.backlog import Backlog
from edgecov.gateway.common.context import Context
from edgecov.gateway.common.outbox import Outbox
from edgecov.gateway.common.records import EditsRecord, Records, SiteRecord
from edgecov.gateway.common.timers import Timers
from edgecov.gateway.failover.previous_plan import PreviousPlan
from edgecov.gateway.failover.standby import Handover
from edgecov.gateway.fleet.fleet import Fleet
from edgecov.gateway.fleet.intake import Intake
from edgecov.gateway.fleet.liveness import Liveness
from edgecov.gateway.fleet.looks import Looks
from edgecov.gateway.fleet.node import TrackedNode
from edgecov.gateway.fleet.roll_call import RollCall
from edgecov.gateway.map.current_map import CurrentMap, frame_name, other_coordinates
from edgecov.gateway.output.recorder import Recorder
from edgecov.gateway.output.status import StatusPublisher
from edgecov.gateway.output.targets import TargetSender
from edgecov.gateway.output.warnings import Warnings
from edgecov.gateway.planning.planner import Planner
from edgecov.gateway.planning.quiet_time import QuietTime
from edgecov.gateway.requests.edits import EditBook
from edgecov.gateway.requests.operations import Operations
from edgecov.gateway.requests.replies import Reply
from edgecov.gateway.snapshot import NodeView, Role, Snapshot
from edgecov.protocol.home_assistant import discovery_messages
from edgecov.site.frame import Frame
from edgecov.site.reading import SiteMap
from edgecov.solvers.solving import Solver


class Controller:
    def __init__(self, context: Context, site_map: SiteMap, solver: Solver, map_version: int = 0) -> None:
        backlog, outbox = Backlog(context.clock, context.timing), Outbox()
        self._context = context = dataclasses.replace(context, backlog=backlog, outbox=outbox, sends=Timers())
        self._map = CurrentMap(context, site_map, map_version)
        self._fleet = fleet = Fleet(context, self._map)
        self._previous = previous = PreviousPlan(context)
        self._liveness = liveness = Liveness(context, fleet)
        self._intake = intake = Intake(context, fleet, liveness, previous)
        self._roll_call = RollCall(context, fleet)
        self._planner = planner = Planner(context, fleet, previous, solver)
        self._quiet = QuietTime(context, fleet, planner, solver)
        self._looks = looks = Looks(context, fleet)
        self._edits = edits = EditBook(context, fleet, planner, looks)
        self._operations = Operations(context, fleet, planner, looks, edits, self._quiet.interrupt)
        self._warnings = Warnings(context, fleet, planner, looks)
        self._targets = TargetSender(context, fleet)
        self._status = status = StatusPublisher(context, fleet, planner, self._warnings)
        self._recorder = recorder = Recorder(context, fleet, planner, edits)
        # The verbs that one part carries out alone.
        self.hear_report = intake.report
        self.hear_offline = liveness.offline
        self.edits_record, self.hear_offer, self.repeat_status = edits.record, edits.hear_offer, status.repeat
        self.publish, self.take, self.take_records = outbox.publish, outbox.take, recorder.take

    @property
    def map_version(self) -> int:
        return self._map.version

    def warn(self, warnings: Mapping[str, str]) -> None:
        self._warnings.outside = warnings

    def request(self, verb: str, fields: Mapping[str, Any], reply: Reply) -> None:
        changes = self._edits.changes
        self._operations.handle(verb, fields, reply)
        if self._edits.changes != changes:
            self._send_targets()

    def restore(self, records: Records) -> None:
        site, current_map = records.site or SiteRecord(), self._map
        if site.frame_known and not current_map.from_map:
            current_map.anchor(Frame(site.origin))
        if records.edits:
            wall = self._context.clock.wall
            self._edits.restore(_with_frames(records.edits, site).aged(wall - records.edits.saved_at, wall))
        if not site.frame_known or current_map.frame.is_local != (site.origin is None):
            if records.nodes:
                self._context.journal.notice(
                    f"the saved fleet is not used: {other_coordinates(current_map.frame)}"
                )
            return
        for node_id, record in records.nodes.items():
            try:
                if record is not None:
                    self._fleet.restore(node_id, record)
            except InputError as error:
                self._context.journal.notice(f"a saved node is not used: {error}")
        if site.plan:
            self._planner.record(site.plan)
        for node in list(self._fleet):
            self._intake.review(node)
        if self._fleet.live and site.planned_for != current_map.fingerprint:
            self._context.backlog.note("restart")

    def take_over(self, handover: Handover) -> None:
        if handover.plan:
            self._planner.number_after(handover.plan.version)
        if handover.edits:
            self._edits.restore(handover.edits)
        if not self._fleet.live:
            self._previous.open(handover.plan, trusted=handover.stood_by)
        for node_id, (payload, age) in handover.reports.items():
            # An older report from outside the plan is of a node that the other gateway had given up.
            if age < self._context.timing.drop_gap or self._previous.expects(node_id):
                try:
                    self.hear_report(node_id, payload)
                except EdgecovError as error:
                    self._context.journal.rejected(node_id, str(error))
        self._announce()

    def hear_own_beacon(self, sent: float) -> None:
        if self._context.timing.longest_outage_grace < self._liveness.listened(sent) < math.inf:
            self._announce()

    def _announce(self) -> None:
        """On taking charge, and after any time out of touch."""
        timing = self._context.timing
        self._liveness.await_roll_call(self._roll_call.start())
        self._targets.start_afresh()
        self._planner.hold(timing.roll_call + 2 * timing.tick)
        self._planner.publish()
        self._status.repeat()
        self.publish_discovery()

    def publish_discovery(self) -> None:
        """Describe the site to Home Assistant, if that is wanted."""
        settings = self._context.settings
        if settings.home_assistant:
            for topic, payload in discovery_messages(settings.site, settings.home_assistant_prefix):
                self.publish(topic, payload, 1, retain=True)

    def tick(self) -> None:
        self._map.tick()
        self._looks.tick()
        self._roll_call.tick()
        self._quiet.tick(answering=self._operations.answering)
        self._planner.tick()
        if not self._planner.paused:
            self._liveness.probe()
        self._send_targets()
        self._status.tick()

    def _send_targets(self) -> None:
        if not self._planner.paused:  # each is stored before it is sent, so a restart never takes it back
            self._recorder.save_now(self._targets.send())

    def snapshot(self, role: Role, inactivity: str, *, connected: bool) -> Snapshot:
        context, current_map, fleet, status = self._context, self._map, self._fleet, self._status.status
        if role != "active":
            status = status.model_copy(update={"online": False, "reason": inactivity})
        return Snapshot(
            site_name=context.topics.site,
            role=role,
            connected=connected,
            time=context.clock.wall,
            status=status,
            plan=self._planner.plan,
            site=current_map.site,
            frame_known=current_map.frame_known,
            map_version=current_map.version,
            regions=current_map.views("region"),
            obstacles=current_map.views("obstacle"),
            nodes=tuple(_view(node, fleet.pins.get(node.id)) for node in fleet),
            events=tuple(context.journal.recent),
            history=tuple(self._status.history),
            counters=dict(context.journal.counters),
            looks=self._looks.views(),
            warnings=self._warnings.counts,
            tours={
                name: node.stops(*node.aim.expected())
                for name, node in fleet.live.items()
                if node.aim.running
            },
        )


def _with_frames(record: EditsRecord, site: SiteRecord) -> EditsRecord:
    """An earlier release did not store a feature's coordinates, which were then the site's."""
    frame = frame_name(is_local=site.origin is None) if site.frame_known and record.history is None else None
    features = [each.model_copy(update={"frame": each.frame or frame}) for each in record.edits.features]
    return record.model_copy(update={"edits": record.edits.model_copy(update={"features": features})})


def _view(node: TrackedNode, pin: Angles | None) -> NodeView:
    target = node.aim.target
    azimuths = node.aim.believed.azimuth, target.azimuth if target else None, pin.azimuth if pin else None
    return NodeView(node.shown, node.state, *azimuths)
