"""A gateway's logic on a fake clock: messages in, publications out."""

import json
import math
from dataclasses import replace
from datetime import UTC, datetime

import msgpack
import shapely

from edgecov.config import Settings
from edgecov.errors import InputError
from edgecov.gateway.common.records import Records
from edgecov.gateway.core import Gateway
from edgecov.gateway.timing import Clock, Timing
from edgecov.site.model import Region, Site
from edgecov.site.reading import SiteMap
from edgecov.solvers.solving import answer

NOON = datetime(2026, 6, 1, 12, tzinfo=UTC).timestamp()
PREFIX = "edgecov/v1/default/"
STEP = 0.1
NO_QUIET_TIME = Timing(bound_idle=math.inf, search_idle=math.inf)  # so each plan is published once


def quick_solver(iterations):
    """The real solver, made repeatable and short."""
    return lambda request, budget: answer(replace(request, seed=0), replace(budget, iterations=iterations))


def square(side, **site):
    return SiteMap(Site(regions=[Region(shapely.box(0, 0, side, side))], **site), {})


def no_map():
    return SiteMap(Site(), {})


def decoded(payload):
    return json.loads(payload) if payload[:1] == b"{" else msgpack.unpackb(payload)


def merge(stored, records):
    """What a store that held `stored` holds after saving `records`."""
    nodes = {**({} if records.whole else stored.nodes), **records.nodes}
    nodes = {name: node for name, node in nodes.items() if node}
    return Records(nodes, records.site or stored.site, records.edits or stored.edits, whole=True)


class Bench:
    """An active gateway. The nodes made by `land` are plain scripts: they obey at once, and never expire."""

    def __init__(self, site_map=None, *, solver=None, wall=NOON, timing=None, **settings):
        self.site_map = site_map or no_map()
        self.settings = Settings(**{"budget": 0.001, **settings})
        self.solver = solver or quick_solver(30)
        self.timing = timing or NO_QUIET_TIME
        self.clock = Clock(1000.0, wall)
        self.stored, self.writes = Records(), 0
        self.sent, self.scripts, self.held_work = [], {}, None
        self.echo = True
        self.restart()

    def restart(self, *, state=True, retained_plan=False, downtime=0.0):
        """As after kill -9."""
        plan = self.payloads("plan")[-1:] if retained_plan else []
        self.clock = Clock(5.0, self.clock.wall + downtime)
        self.gateway = Gateway("bench", self.settings, self.site_map, self.clock, self.timing, self.solver)
        if state:
            self.gateway.restore(self.stored)
        self.sent.clear()
        self.gateway.connect()
        for payload in plan:
            self.gateway.receive(PREFIX + "plan", payload, retained=True)
        self.run(0.8)
        assert self.gateway.role == "active"

    def publish(self, topic, payload=b"", *, retained=False):
        payload = json.dumps(payload).encode() if isinstance(payload, dict) else payload
        self.gateway.receive(PREFIX + topic, payload, retained=retained)
        self._flush()

    def report(self, node, **fields):
        fields = {"range": 40, "fov": 90, "interval": 0, **fields}
        self.publish(
            f"node/{node}/report", {key: value for key, value in fields.items() if value is not None}
        )

    def land(self, node, **fields):
        self.scripts[node] = fields
        self.report(node, **fields)

    def kill(self, node):
        del self.scripts[node]
        self.publish(f"node/{node}/offline")

    def request(self, verb, **fields):
        answered = len(self.messages(f"response/{verb}"))
        self.publish(f"request/{verb}", fields)
        (response,) = self.messages(f"response/{verb}")[answered:]
        return response

    def run(self, seconds, step=STEP):
        for _ in range(round(seconds / step)):
            self.clock.now += step
            self.clock.wall += step
            self.gateway.tick()
            self._flush()

    def settle(self):
        """Run until nothing is left to plan, then forget what was sent."""
        self.run(8)
        assert not self.status["planning"]
        self.sent[:] = [each for each in self.sent if each.retain]

    def finish_work(self):
        """Run what was kept back since `held_work` was set to a list."""
        held, self.held_work = self.held_work, None
        for work in held:
            self._do(work)
        self._flush()

    def payloads(self, topic):
        return [each.payload for each in self.sent if each.topic == PREFIX + topic]

    def messages(self, topic):
        return [decoded(payload) for payload in self.payloads(topic)]

    def targets(self, node):
        return self.messages(f"node/{node}/target")

    def events(self, kind):
        return [event for event in self.messages("event") if event["kind"] == kind]

    def azimuths(self):
        return {node: fields.get("azimuth") for node, fields in self.scripts.items()}

    @property
    def addressed(self):
        """The nodes that were sent a target."""
        return {each.topic.split("/")[-2] for each in self.sent if each.topic.endswith("/target")}

    @property
    def status(self):
        return self.messages("status")[-1]

    @property
    def plan(self):
        return self.messages("plan")[-1]

    def _flush(self):
        while True:
            if records := self.gateway.take_records():
                self.stored, self.writes = merge(self.stored, records), self.writes + 1
            outbox = self.gateway.take()
            if not outbox.publications and not outbox.work:
                return
            for publication in outbox.publications:
                self._deliver(publication)
            for work in outbox.work:
                if self.held_work is not None and work.lane != "measure":
                    self.held_work.append(work)
                else:
                    self._do(work)

    def _do(self, work):
        try:
            result = work.run(work.cancellation)
        except (RuntimeError, InputError) as error:  # only what a test brings about on purpose
            result = error
        measured = work.lane == "measure" and not isinstance(result, Exception)
        work.done((result[0], 0.0) if measured else result)  # on this clock it took no time

    def _deliver(self, publication):
        topic = publication.topic.removeprefix(PREFIX)
        if topic == "gateway/beacon":
            if self.echo:
                self.gateway.receive(publication.topic, publication.payload)
            return
        self.sent.append(publication)
        if topic == "rollcall":
            for node, fields in self.scripts.items():
                self.report(node, **fields)
        elif topic.endswith("/target") and (node := topic.split("/")[1]) in self.scripts:
            self.scripts[node].update(decoded(publication.payload))
            self.report(node, **self.scripts[node])
