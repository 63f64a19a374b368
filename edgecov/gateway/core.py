"""The gateway's logic as a whole. It does no I/O: messages and the time go in, and an outbox comes out."""

import contextlib
import functools
import logging
import math
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

from edgecov.config import Settings
from edgecov.errors import EdgecovError, MessageError
from edgecov.gateway.common.backlog import Backlog
from edgecov.gateway.common.context import Context
from edgecov.gateway.common.journal import Journal
from edgecov.gateway.common.outbox import Outbox, Outgoing
from edgecov.gateway.common.records import Records
from edgecov.gateway.common.timers import Timers
from edgecov.gateway.controller import Controller
from edgecov.gateway.failover.election import Beacon, Election
from edgecov.gateway.failover.followers import Followers
from edgecov.gateway.failover.parts import OFFER, HandoverReader, offer_of
from edgecov.gateway.failover.standby import Standby
from edgecov.gateway.output.shortening import PageAnswer, shorten
from edgecov.gateway.requests.replies import RefusalError, Reply, failure
from edgecov.gateway.snapshot import Role, Snapshot
from edgecov.gateway.timing import Clock, Timing
from edgecov.protocol import api
from edgecov.protocol.codec import decode, decode_map, encode
from edgecov.protocol.limits import MAX_NAME_LENGTH
from edgecov.protocol.topics import Kind, Topic, Topics
from edgecov.site.reading import SiteMap
from edgecov.solvers.solving import Solver, answer

_WAITING_REQUESTS = 50

_log = logging.getLogger(__name__)


class Gateway:
    """One thread owns it. Set `clock`, call any of the verbs, then act on `take_records` and `take`."""

    def __init__(
        self,
        gateway_id: str,
        settings: Settings,
        site_map: SiteMap,
        clock: Clock,
        timing: Timing = Timing(),  # noqa: B008 (it is frozen)
        solver: Solver = answer,
    ) -> None:
        self.topics = topics = Topics(settings.site)
        self.journal = Journal(clock, topics.event)
        queues = Backlog(clock, timing), Outbox(), Timers()
        self._context = context = Context(gateway_id, settings, topics, timing, clock, self.journal, *queues)
        self._beacon_topic = f"{topics.prefix}gateway/beacon"
        self._followers = Followers(context)
        self._handover_topic = self._followers.topic
        self.misnamed_topics = f"{topics.prefix}node/+/+/+/#"  # of ids with a "/", heard only to say so
        self._birth_topic = f"{settings.home_assistant_prefix}/status" if settings.home_assistant else None
        self._new_controller = functools.partial(Controller, context, site_map, solver)
        self._controller = self._new_controller()
        self._election = Election(context)
        self._standby = Standby(context)
        self.role: Role = "starting"
        self._requests: deque[Callable[[], None]] = deque()
        self._reader = HandoverReader(self._standby)
        self._warnings: dict[str, str] = {}
        self._store_is_behind = True
        self.connected = False
        self.echoed_at = self.echo_due = -math.inf
        self._complain_at = math.inf

    @property
    def subscriptions(self) -> list[tuple[str, int]]:
        """QoS 0 for the crowd: a stock Mosquitto queues only 1,000 messages of QoS 1 for a client."""
        topics = self.topics
        nodes = (topics.all_reports, topics.all_offline, self.misnamed_topics)
        others = (topics.status, topics.plan, self._beacon_topic, self._handover_topic, self._birth_topic)
        return [*((topic, 0) for topic in (*nodes, *others) if topic), (topics.all_requests, 1)]

    @property
    def last_will(self) -> Outgoing:
        """The last will, and what an active gateway publishes as it stops."""
        status = api.Status(online=False, gateway=self._context.gateway_id)
        return Outgoing(self.topics.status, status.model_dump_json().encode(), 1, retain=True)

    def restore(self, records: Records) -> None:
        self._controller.restore(records)
        self._standby.keep_edits(self._controller.edits_record())

    def connect(self) -> None:
        self.echo_due = self._context.clock.now + self._context.timing.takeover
        self.connected = True
        self._complain_at = self._context.clock.now + self._context.timing.stalled
        self.journal.count("connections")
        self._election.restart()

    def disconnect(self) -> None:
        self.connected = False
        self._election.restart()
        self._follow_election()

    def receive(self, topic: str, payload: bytes, *, retained: bool = False) -> None:
        node = None
        try:
            if topic == self._beacon_topic:
                if not retained:
                    self._hear_beacon(decode(payload, Beacon))
            elif topic == self._handover_topic:
                if not retained:
                    self._hear_edits(payload)
            elif topic == self._birth_topic:
                if self.role == "active" and payload == b"online":
                    self._controller.publish_discovery()
            else:
                if topic.startswith(nodes := f"{self.topics.prefix}node/"):
                    node = topic[len(nodes) :].rpartition("/")[0][: 2 * MAX_NAME_LENGTH]
                if parsed := self.topics.parse(topic):
                    self._route(parsed, payload, retained=retained)
        except EdgecovError as error:
            if self.role != "standby":
                self.journal.rejected(node, str(error))

    def request(self, verb: str, fields: Mapping[str, Any], reply: Reply) -> None:
        """A request that did not come over MQTT."""
        if self.role == "active":
            self._controller.request(verb, fields, reply)
        else:
            reply(failure(None, RefusalError("unavailable", self.inactivity)))

    @property
    def inactivity(self) -> str:
        if self.role == "standby":
            return f"this gateway is standing by for {self._election.leader}"
        return "this gateway is starting" if self.connected else "this gateway cannot reach its broker"

    def warn(self, subject: str, warning: str | None) -> bool:
        """Set or end one of the status's standing problems. Returns whether that is a change."""
        if changed := self._warnings.get(subject, "") != (warning or ""):
            self._warnings[subject] = warning or ""
            self._repeat_warnings()
        return changed

    def shortened(self, message: Outgoing, room: int) -> list[Outgoing]:
        """What to publish in place of a message whose payload may have only `room` bytes."""
        if message.topic == self._handover_topic:
            return self._followers.split_edits(message.payload, room)
        short = shorten(message, self.topics, room)
        parts = self._followers.split_plan(message.payload, room) if message.topic == self.topics.plan else []
        return [short, *parts] if short else []

    def tick(self) -> None:
        if self.connected and (beacon := self._election.tick(self._standby.latest_edits)):
            self._context.outbox.publish(self._beacon_topic, encode(beacon))
        self._follow_election()
        if self.connected and self._context.clock.now > self._complain_at:
            self._complain_at = math.inf
            _log.warning("the broker does not pass on %s: check its access list", self._beacon_topic)
        if self.role == "active":
            self._controller.tick()

    def take_records(self, *, whole: bool = False, at_once: bool = False) -> Records | None:
        """To be stored before what `take` returns is published."""
        if self.role != "active":
            return self._standby.take_records(whole=whole) if self._standby.stood_by else None
        records = self._controller.take_records(whole=whole or self._store_is_behind, at_once=at_once)
        self._store_is_behind = False
        if records and records.edits:
            self._standby.keep_edits(records.edits)
            if self._followers:
                self._hand_over()
        return records

    def take(self) -> Outbox:
        outbox = self._context.outbox.take()  # the beacons, which go first
        if self.role != "active":
            return outbox
        rest = self._controller.take()
        if any(message.topic == self.topics.plan for message in rest.publications):
            self._followers.forget_plan()
        return Outbox([*outbox.publications, *rest.publications, *self.journal.take()], rest.work)

    @property
    def map_version(self) -> int:
        return self._controller.map_version

    def snapshot(self) -> Snapshot:
        return self._controller.snapshot(self.role, self.inactivity, connected=self.connected)

    def _route(self, topic: Topic, payload: bytes, *, retained: bool) -> None:
        active, controller = self.role == "active", self._controller
        if topic.kind is Kind.STATUS:
            self._hear_status(payload, retained=retained)
        elif topic.kind is Kind.PLAN:
            if not active:
                self._reader.hear_plan(payload)
        elif topic.kind not in (Kind.REPORT, Kind.OFFLINE, Kind.REQUEST):
            return
        elif retained:
            raise MessageError(f"a retained {topic.kind} may be stale, and is ignored")
        elif topic.kind is Kind.REQUEST:
            if active:
                self._answer(topic.name, payload)
            elif self.role == "starting" and len(self._requests) < _WAITING_REQUESTS:
                self._requests.append(lambda: self._answer(topic.name, payload))
        elif topic.kind is Kind.OFFLINE:
            controller.hear_offline(topic.name)
            self._standby.hear_offline(topic.name)
        elif active:
            controller.hear_report(topic.name, payload)
        else:
            self._standby.hear_report(topic.name, payload)

    def _answer(self, verb: str, payload: bytes) -> None:
        publish = self._controller.publish

        def reply(response: api.Response) -> None:
            unused = {"error", "code"} if response.ok else {"data"}
            if not response.ignored:
                unused.add("ignored")
            payload = response.model_dump_json(exclude=unused).encode()
            if verb in ("get-plan", "get-nodes") and response.ok:
                page = PageAnswer(self.topics.response(verb), payload, 1)
                page.offset = int(fields.get("offset", 0))
                self._context.outbox.publications.append(page)
            else:
                publish(self.topics.response(verb), payload, 1)

        try:
            fields = decode_map(payload, max_bytes=api.MAX_REQUEST_BYTES)
        except MessageError as error:
            reply(failure(None, error))
        else:
            self._controller.request(verb, fields, reply)

    def _hear_status(self, payload: bytes, *, retained: bool) -> None:
        status = api.Status(online=False)
        with contextlib.suppress(MessageError):
            status = decode(payload, api.Status)
        if self.role != "active":
            self._election.hear_status(online=status.online, retained=retained)
        elif not status.online or status.gateway != self._context.gateway_id:
            self._controller.repeat_status()  # over the late will of another

    def _hear_beacon(self, beacon: Beacon) -> None:
        context, now = self._context, self._context.clock.now
        self._election.hear(beacon)
        self._follow_election()
        if beacon.gateway == context.gateway_id:
            self.echoed_at, self._complain_at = now, math.inf
            if self.role == "active":
                self._controller.hear_own_beacon(min(beacon.sent, now))
        elif self.role == "active" and beacon.role == "standby":
            in_step = beacon.edits in (None, self._standby.latest_edits)
            if self._followers.hear(beacon.gateway, in_step=in_step):
                self._hand_over()

    def _hear_edits(self, payload: bytes) -> None:
        if payload.startswith(OFFER):
            if self.role == "active" and (offer := self._reader.hear_offer(payload)):
                self._controller.hear_offer(offer)
        elif self.role != "active":
            edits = self._reader.hear_handover(payload)
            if edits and self.role == "standby" and not self._standby.hear_edits(edits):
                self._context.outbox.publish(self._handover_topic, offer_of(self._standby.edits), 1)

    def _hand_over(self) -> None:
        payload = self._controller.edits_record().model_dump_json().encode()
        self._controller.publish(self._handover_topic, payload, 1)

    def _repeat_warnings(self) -> None:
        self._controller.warn({subject: line for subject, line in self._warnings.items() if line})

    def _follow_election(self) -> None:
        role, before = self._election.role, self.role
        self.role = role
        if role == before:
            return
        if role == "standby":
            self._requests.clear()
            self._standby.stand_by()
            self._replace_controller()
            self.journal.notice(f"{self.inactivity}, which serves site {self.topics.site!r}", logging.INFO)
        elif role == "active":
            self._take_charge()

    def _replace_controller(self) -> None:
        """Whatever this gateway knew of the fleet is now another's to change."""
        self._controller = self._new_controller(self._controller.map_version)
        self._store_is_behind = True
        self._repeat_warnings()

    def _take_charge(self) -> None:
        if self._standby.stood_by:
            self._replace_controller()
            self.journal.take()
            self.journal.notice(f"taking over site {self.topics.site!r} from a gateway that is gone")
        else:
            _log.info("serving site %r", self.topics.site)
        self._controller.take_over(self._standby.take_handover())
        while self._requests:
            self._requests.popleft()()
