"""Simulated nodes on a real broker: one connection each, all on one asyncio loop."""

import asyncio
import contextlib
import logging
import math
import time
from collections.abc import AsyncIterator, Iterable, Mapping, Sequence

from edgecov.camera.pose import Pose, Stops, as_stops
from edgecov.errors import EdgecovError
from edgecov.node.driver import Driver
from edgecov.transport import BrokerSettings, make_client
from edgecov.transport.descriptors import reserve_descriptors
from edgecov.transport.loop_thread import LoopThread
from firmware_sim.device import Device

_QUIET_SECONDS = 10.0  # between complaints, which would otherwise come once from every node

_log = logging.getLogger(__name__)


class Simulator(LoopThread):
    """`start` begins the drop, even if the broker is not up yet. On `stop`, each node says it is leaving.

    `logins` gives a node settings of its own in place of `broker`.
    """

    _stop_seconds = None

    def __init__(
        self,
        devices: Sequence[Device],
        broker: BrokerSettings,
        logins: Mapping[str, BrokerSettings] | None = None,
    ) -> None:
        self.devices = {device.id: device for device in devices}
        self._broker = broker
        self._drivers = {
            device.id: Driver(device, (logins or {}).get(device.id, broker), self._on_link, self._clock)
            for device in devices
        }
        self._alarms: dict[str, asyncio.Timeout] = {}
        self._began = 0.0
        self._quiet_until = 0.0

    def check(self) -> None:
        """Raise if the simulator's thread has died."""
        if not (self._thread and self._thread.is_alive()):
            raise EdgecovError("the simulator stopped unexpectedly")

    @property
    def connected(self) -> int:
        return sum(driver.link.is_up for driver in self._drivers.values())

    def headings(self) -> dict[str, float]:
        """Where each powered node really points."""
        return {device.id: device.servo.heading for device in self.devices.values() if device.is_on}

    def poses(self) -> dict[str, Pose]:
        """The same, with its tilt and zoom."""
        return {device.id: device.servo.pose for device in self.devices.values() if device.is_on}

    def stops(self) -> dict[str, Stops]:
        """The same; or, of a node that tours, the stops that it is visiting."""
        return {name: self.devices[name].node.tour or as_stops(pose) for name, pose in self.poses().items()}

    def knock_out(self, node_ids: Iterable[str]) -> list[str]:
        """Cut the power of these nodes for good, from any thread. Returns those that were still alive."""
        alive = [
            each
            for each in dict.fromkeys(node_ids)
            if each in self.devices and not self.devices[each].is_dead
        ]
        for node_id in alive:
            if self._thread:
                self._loop.call_soon_threadsafe(self._cut_power, self.devices[node_id])
            else:
                self.devices[node_id].knock_out(0.0)
        return alive

    def _clock(self) -> float:
        return time.monotonic() - self._began

    def _on_link(self, problem: str | None) -> None:
        if problem and self._clock() >= self._quiet_until:
            self._quiet_until = self._clock() + _QUIET_SECONDS
            _log.warning("%s; the nodes keep trying", problem)

    def _cut_power(self, device: Device) -> None:
        device.knock_out(self._clock())
        if (alarm := self._alarms.get(device.id)) and not alarm.expired():
            alarm.reschedule(self._loop.time())

    @contextlib.asynccontextmanager
    async def _serving(self) -> AsyncIterator[None]:
        advice = ", or run several simulators with --id-prefix"
        reserve_descriptors(len(self.devices), f"{len(self.devices):,} nodes", advice)
        make_client(self._broker, "check")  # unusable certificates fail here, and not in every node
        self._began = time.monotonic()
        async with asyncio.TaskGroup() as group:
            lives = [group.create_task(self._live(device)) for device in self.devices.values()]
            yield
            for driver, life in zip(self._drivers.values(), lives, strict=True):
                driver.link.say_goodbye()
                life.cancel()

    async def _live(self, device: Device) -> None:
        while not device.is_dead:
            wait = device.switch_at - self._clock() if device.switch_at < math.inf else None
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(wait) as self._alarms[device.id]:
                    await (self._drivers[device.id].run() if device.is_on else asyncio.Future())
            device.switch(max(self._clock(), device.switch_at))
