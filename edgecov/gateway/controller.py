"""One site, as its active gateway runs it: the parts of the logic, joined."""

import math

from edgecov.errors import InputError
from edgecov.gateway.backlog import Backlog
from edgecov.gateway.context import Context
from edgecov.gateway.fleet import Fleet
from edgecov.gateway.intake import Intake
from edgecov.gateway.layout import Layout
from edgecov.gateway.legacy import Legacy
from edgecov.gateway.liveness import Liveness
from edgecov.gateway.operations import Operations
from edgecov.gateway.outbox import Outbox, Publication
from edgecov.gateway.planner import Planner
from edgecov.gateway.records import EditsRecord, Records, SiteRecord
from edgecov.gateway.reporter import Reporter
from edgecov.gateway.roll_call import RollCall
from edgecov.gateway.solving import Solver
from edgecov.protocol.codec import encode
from edgecov.protocol.home_assistant import discovery_messages
from edgecov.protocol.messages import Target
from edgecov.site.frame import Frame
from edgecov.site.reading import SiteMap

_TARGETS_PER_TICK = 500
_CLOCK_JUMP = 30.0


class Controller:
    def __init__(self, context: Context, site_map: SiteMap, solver: Solver) -> None:
        self._context = context
        self.outbox = outbox = Outbox()
        self._backlog = backlog = Backlog(context.clock, context.timing)
        self.layout = layout = Layout(context, site_map, backlog)
        self.fleet = fleet = Fleet(context, layout, backlog)
        self.legacy = legacy = Legacy(context)
        self.liveness = Liveness(context, fleet, backlog)
        self.intake = Intake(context, site_map.points, layout, fleet, self.liveness, backlog, legacy)
        self.planner = planner = Planner(context, layout, fleet, backlog, legacy, outbox, solver)
        self.operations = Operations(context, layout, fleet, planner, backlog, outbox, solver)
        self.reporter = Reporter(context, layout, fleet, planner, outbox)
        self._roll_call = RollCall(context, fleet, outbox)
        self._saved_site: SiteRecord | None = None
        self._fingerprint = (0, "")
        self._save_at = math.inf
        self._clock_offset = context.clock.wall - context.clock.now

    def announce(self) -> None:
        """On taking charge, and after any time out of touch."""
        timing = self._context.timing
        self.liveness.excuse(self._roll_call.start())
        self.planner.hold(timing.roll_call + 2 * timing.tick)
        self.planner.publish()
        self.reporter.repeat()
        self.introduce()

    def introduce(self) -> None:
        """Describe the site to Home Assistant, if that is wanted."""
        settings = self._context.settings
        if settings.home_assistant:
            messages = discovery_messages(settings.site, settings.home_assistant_prefix)
            self.outbox.publications += [Publication(*message, qos=1, retain=True) for message in messages]

    def tick(self) -> None:
        self.layout.tick()
        self._roll_call.tick()
        self.planner.tick()
        if not self.planner.paused:
            self.liveness.probe()
            self._send_targets()
        self.reporter.tick()

    def _send_targets(self) -> None:
        context, now = self._context, self._context.clock.now
        due = [node for node in self.fleet.live.values() if node.aim.send_at <= now]
        due.sort(key=lambda node: node.aim.send_at)
        for node in due[:_TARGETS_PER_TICK]:
            aim = node.aim
            assert aim.target is not None
            payload = encode(Target(azimuth=aim.target, seq=aim.seq), node.encoding)
            self.outbox.publications.append(Publication(context.topics.target(node.id), payload))
            context.journal.count("targets_sent")
            aim.sent(now)
            if node.id in self.fleet.unsaved:  # stored before it is sent, so a restart never takes it back
                self._save_at = now

    def restore(self, records: Records) -> None:
        site, layout = records.site or SiteRecord(), self.layout
        if site.frame_known and not layout.from_map:
            layout.anchor(Frame(site.origin))
        if records.edits:
            self.restore_edits(records.edits)
        if not site.frame_known or layout.frame.is_local != (site.origin is None):
            return
        for node_id, record in records.nodes.items():
            try:
                if record is not None:
                    self.fleet.restore(node_id, record)
            except InputError as error:
                self._context.journal.notice(f"a stored node is dropped: {error}")
        if site.plan:
            self.planner.record(site.plan)
        if self.fleet.live and site.planned_for != layout.fingerprint:
            self._backlog.note("restart")

    def restore_edits(self, record: EditsRecord) -> None:
        self.layout.restore(record.edits.features, self._context.clock.wall - record.saved_at)
        self.fleet.pins = dict(record.edits.pins)
        self.planner.paused = record.edits.paused
        self.operations.applied = {(verb, response.id): response for verb, response in record.applied}

    def edits_record(self) -> EditsRecord:
        applied = [(verb, response) for (verb, _), response in self.operations.applied.items()]
        return EditsRecord(edits=self.operations.edits(), saved_at=self._context.clock.wall, applied=applied)

    def take_records(self, *, whole: bool, at_once: bool) -> Records | None:
        """What the store lacks. Changes that a roll call would bring back are gathered for a while first."""
        clock, fleet = self._context.clock, self.fleet
        offset = clock.wall - clock.now
        jumped = abs(offset - self._clock_offset) > _CLOCK_JUMP  # so the stored expiries are wrong
        edited = whole or jumped or self.layout.edited or self.operations.edited
        site = self._site_record()
        if fleet.unsaved or site != self._saved_site:
            self._save_at = min(self._save_at, clock.now + self._context.timing.lazy_save)
        replanned = self._saved_site is not None and site.plan is not self._saved_site.plan
        due = math.isfinite(self._save_at) if at_once else clock.now >= self._save_at
        if not (edited or replanned or due):
            return None
        names = [node.id for node in fleet] if whole else fleet.unsaved
        nodes = {name: node.record() if (node := fleet.get(name)) else None for name in names}
        fleet.unsaved, self._saved_site, self._save_at = set(), site, math.inf
        if edited:
            self.layout.edited = self.operations.edited = False
            self._clock_offset = offset
        return Records(nodes, site, self.edits_record() if edited else None, whole)

    def _site_record(self) -> SiteRecord:
        layout = self.layout
        if self._fingerprint[0] != layout.version:
            self._fingerprint = (layout.version, layout.fingerprint)
        return SiteRecord(
            frame_known=layout.frame_known,
            origin=layout.frame.origin,
            plan=self.planner.plan,
            planned_for=None if self.planner.busy else self._fingerprint[1],
        )
