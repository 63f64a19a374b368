"""Gateways and simulated nodes joined in memory, on a fake clock, with faults on demand."""

import heapq
import itertools
from collections import Counter, deque

from edgecov.config import Settings
from edgecov.gateway.common.outbox import Outgoing
from edgecov.gateway.common.records import Records
from edgecov.gateway.core import Gateway
from edgecov.gateway.timing import Clock
from firmware_sim import Drop, Hardware, build_devices, plan_drop
from tests.support.bench import NO_QUIET_TIME, NOON, PREFIX, decoded, merge, quick_solver, square


def dropped(nodes, side, faults=None, *, seed=0, interval=1, site_map=None, drop=None, **options):
    """A network of simulated nodes that are about to land on a square."""
    site_map = site_map or square(side)
    landings = plan_drop(Drop(nodes=nodes, seed=seed, **drop or {}), site_map.site)
    hardware = Hardware(interval=interval, encoding="mixed")
    return Network(site_map, build_devices(landings, hardware, faults, seed=seed), **options)


class Host:
    """A machine that runs a gateway, as the service would. Its store outlives the process."""

    def __init__(self, network, name):
        self.network, self.name = network, name
        self.stored = Records()
        self.gateway = self.will = None
        self.cut_off = self.frozen = False
        self.skew = 0.0
        self._starts = itertools.count()

    def start(self):
        network = self.network
        self.clock = Clock(network.now, NOON + network.now + self.skew)
        name = f"{self.name}-{next(self._starts)}"
        self.gateway = Gateway(
            name, network.settings, network.site_map, self.clock, NO_QUIET_TIME, network.solver
        )
        self.gateway.restore(self.stored)
        self.inbox, self._running, self._order = deque(), [], itertools.count()
        self.frozen = False

    def kill(self):
        self.drop_connection()
        self.gateway = None

    @property
    def connected(self):
        return self.gateway is not None and self.gateway.connected

    @property
    def role(self):
        return self.gateway and self.gateway.role

    def drop_connection(self):
        if self.connected:
            self.gateway.disconnect()
            self.inbox.clear()
            if self.will:
                self.network.publish(self.will)

    def step(self):
        gateway, network = self.gateway, self.network
        if gateway is None or self.frozen:
            return
        self.clock.now, self.clock.wall = network.now, NOON + network.now + self.skew
        will = None if gateway.role == "standby" else gateway.last_will
        if gateway.connected and (will is None) != (self.will is None):
            gateway.disconnect()
        if not gateway.connected and network.is_up and not self.cut_off:
            self.will = will
            self.inbox = deque((topic, payload, True) for topic, payload in network.retained.items())
            gateway.connect()
        gateway.tick()
        while self._running and self._running[0][0] <= network.now:
            *_, work, result = heapq.heappop(self._running)
            work.done(result)
        for _ in range(len(self.inbox)):
            topic, payload, retained = self.inbox.popleft()
            gateway.receive(topic, payload, retained=retained)
        if records := gateway.take_records():
            self.stored = merge(self.stored, records)
        outbox = gateway.take()
        for work in outbox.work:
            result = work.run(work.cancellation)
            takes, result = (0.0, (result[0], 0.0)) if work.lane == "measure" else (1.0, result)
            heapq.heappush(self._running, (network.now + takes, next(self._order), work, result))
        if gateway.connected:
            for publication in outbox.publications:
                network.publish(publication)


class Network:
    """`targets` lists every (node, azimuth) that a gateway sent."""

    def __init__(self, site_map, devices, hosts=1, *, iterations=3, step=0.25, **settings):
        self.site_map, self.settings = site_map, Settings(budget=0.001, **settings)
        self.solver = quick_solver(iterations)
        self.devices = {device.id: device for device in devices}
        self.hosts = [Host(self, f"host{number}") for number in range(hosts)]
        self.now, self._step = 0.0, step
        self.is_up = True
        self.retained, self.targets, self.events = {}, [], []
        self.out_of_range, self._linked = set(), set()
        self._downlink = deque()
        for host in self.hosts:
            host.start()

    @property
    def status(self):
        return decoded(self.retained.get(PREFIX + "status", b"{}"))

    @property
    def plan(self):
        return decoded(self.retained.get(PREFIX + "plan", b"{}"))

    @property
    def turns(self):
        return {name: device.servo.turns for name, device in self.devices.items()}

    def kinds(self):
        """Of the events so far, but for those of any drop."""
        return Counter(event["kind"] for event in self.events if event["kind"] not in ("joined", "planned"))

    def request(self, verb, **fields):
        """The answer of the one active gateway, which has stored the change by then."""
        (host,), answers = (each for each in self.hosts if each.role == "active"), []
        host.gateway.request(verb, fields, answers.append)
        host.step()
        return answers[0].model_dump()

    def kill_broker(self, *, keep_retained=False):
        self.is_up = False
        self.retained = self.retained if keep_retained else {}
        for host in self.hosts:
            host.drop_connection()

    def publish(self, publication):
        if not self.is_up:
            return
        topic, payload, _, retain = Outgoing(*publication)
        if retain:
            self.retained[topic] = payload
        if topic.endswith("/target"):
            node = topic.split("/")[-2]
            self.targets.append((node, decoded(payload)["azimuth"]))
            self._downlink.append(([node], topic, payload))
        elif topic.endswith("/rollcall"):
            self._downlink.append((list(self.devices), topic, payload))
        elif topic.endswith("/event"):
            self.events.append(decoded(payload))
        else:
            for host in self.hosts:
                if host.connected:
                    host.inbox.append((topic, payload, False))

    def run(self, seconds):
        for _ in range(round(seconds / self._step)):
            self.now += self._step
            for host in self.hosts:
                host.step()
            self._step_devices()

    def run_until(self, condition, limit):
        """Whether it came true within `limit` seconds."""
        deadline = self.now + limit
        while not condition() and self.now < deadline:
            self.run(1)
        return condition()

    def _step_devices(self):
        now = self.now
        for name, device in self.devices.items():
            if switching := now >= device.switch_at:
                device.switch(now)
            reachable = device.is_on and self.is_up and name not in self.out_of_range
            if name in self._linked and (switching or not reachable):
                self._linked.remove(name)
                device.disconnected()
                self.publish(device.will)
            if reachable and name not in self._linked:
                self._linked.add(name)
                self._send(device.connected(now))
            elif device.is_on and now >= device.next_deadline:  # a tour goes on out of range
                self._send(device.tick(now))
        while self._downlink:
            names, topic, payload = self._downlink.popleft()
            for name in names:
                if name in self._linked:
                    self._send(self.devices[name].receive(topic, payload, now))

    def _send(self, publications):
        for publication in publications:
            self.publish(publication)
