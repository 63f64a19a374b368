"""A whole simulated node, with no I/O: `edgecov.node.Node` among a servo, a GPS, a radio and a battery."""

import math
import random
from collections.abc import Callable, Sequence
from dataclasses import replace

from edgecov.angles import clamp
from edgecov.camera.description import SPANS
from edgecov.node import Arrival, Encoding, Node, Publication
from firmware_sim.drop import Landing
from firmware_sim.hardware import Gps, servo_for
from firmware_sim.radio import Radio
from firmware_sim.scenario import Faults, Hardware

BOOT_SECONDS = 1.0


class Device:
    """Takes the same calls as a `Node`, on a clock that is 0 when the drop begins.

    It starts switched off. At `switch_at`, call `switch`; then connect it if `is_on`, else cut it off.
    Set `on_arrival` to hear of each stop that it reaches.
    """

    def __init__(
        self, placement: Landing, hardware: Hardware, faults: Faults, site: str, rng: random.Random
    ) -> None:
        self.id = placement.camera.id
        self.camera = placement.camera
        self.is_on = False
        self.switch_at = rng.uniform(0.0, hardware.drop_seconds)
        self.dies_at = math.inf
        self.sleeps = False  # between its reports, with the radio off. Its head still finishes a turn
        self._now, self._listens_until, self._wakes_at = 0.0, -math.inf, math.inf
        self._interval = hardware.interval
        self.on_arrival: Callable[[Arrival], None] = lambda _: None
        truth = placement.report.model_copy(update={"interval": hardware.interval})
        speed = truth.pan_speed or hardware.servo_speed
        if truth.max_stops:
            truth = truth.model_copy(
                update={
                    "pan_speed": clamp(speed, *SPANS["pan_speed"]),
                    "dwell": truth.dwell or hardware.dwell,
                }
            )
            self.camera = replace(self.camera, pan_speed=truth.pan_speed, dwell=truth.dwell)
        self._faults = faults
        self._site = site
        self._rng = rng
        mixed = hardware.encoding == "mixed"
        self._encoding = rng.choice(list(Encoding)) if mixed else Encoding(hardware.encoding)
        self._uplink: Radio[Publication] = Radio(faults, rng)
        self._downlink: Radio[tuple[str, bytes, bool]] = Radio(faults, rng)
        assert self.camera.azimuth is not None
        self.servo = servo_for(truth)(truth, self.camera.azimuth, speed, faults.compass_noise, rng)
        self.servo.backlash = faults.backlash
        self._gps = Gps(truth, faults, rng)
        self.node = self._boot()
        self.client_id = self.node.client_id
        self.subscriptions = self.node.subscriptions
        self.will = self.node.will

    @property
    def is_dead(self) -> bool:
        return not self.is_on and self.switch_at == math.inf

    @property
    def next_deadline(self) -> float:
        radio = min(self._uplink.next_arrival, self._downlink.next_arrival)
        return min(self.node.next_deadline, radio, self._wakes_at)

    def switch(self, now: float) -> None:
        """Land, lose power or come back. Only the servo's position outlasts a power loss."""
        self._advance(now)
        self.servo.halt()
        self.disconnected()
        self.node = self._boot()
        self.is_on = not self.is_on and now < self.dies_at
        if self.is_on:
            mean = self._faults.reboot_every
            self.switch_at = min(self.dies_at, now + (self._rng.expovariate(1 / mean) if mean else math.inf))
        else:
            self.switch_at = now + BOOT_SECONDS if now < self.dies_at else math.inf

    def knock_out(self, now: float) -> None:
        """Make the next `switch` due now, and the last."""
        self.dies_at = self.switch_at = now

    def connected(self, now: float) -> list[Publication]:
        self._advance(now)
        self._listens_until = now
        return self._transmit(self.node.connected(now), now)

    def disconnected(self) -> None:
        self.node.disconnected()
        self._wakes_at = math.inf
        self._uplink.clear()
        self._downlink.clear()

    def receive(self, topic: str, payload: bytes, now: float, retained: bool = False) -> list[Publication]:
        self._downlink.send((topic, payload, retained), now)
        return self.tick(now)

    def tick(self, now: float) -> list[Publication]:
        self._advance(now)
        outgoing = []
        for topic, payload, retained in self._downlink.arrivals(now):
            if self._is_awake(now):
                outgoing += self.node.receive(topic, payload, now, retained)
        outgoing += self.node.tick(now)
        if now >= self._wakes_at:
            self._listens_until, self._wakes_at = now, math.inf
            outgoing = outgoing or self.node.report(now)
        return self._transmit(outgoing, now)

    def _advance(self, now: float) -> None:
        self._now = max(self._now, now)
        self.servo.advance(now)

    def _is_awake(self, now: float) -> bool:
        return not self.sleeps or now <= self._listens_until

    def _transmit(self, outgoing: list[Publication], now: float) -> list[Publication]:
        for publication in outgoing if self._is_awake(now) else ():
            self._uplink.send(publication, now)
            if self.sleeps:
                self._listens_until = now + self._faults.listen_seconds
                self._wakes_at = now + (self._interval or math.inf)
        return self._uplink.arrivals(now)

    def _boot(self) -> Node:
        return Node(
            self.id,
            self.servo,
            lambda: self._gps.fix(self._now),
            site=self._site,
            encoding=self._encoding,
            rng=self._rng,
            on_arrival=lambda arrival: self.on_arrival(arrival),
        )


def build_devices(
    placements: Sequence[Landing],
    hardware: Hardware | None = None,
    faults: Faults | None = None,
    *,
    site: str = "default",
    seed: int = 0,
) -> list[Device]:
    """A device for each landing. A fault given as a share of the nodes strikes exactly that many."""
    hardware, faults = hardware or Hardware(), faults or Faults()
    devices = [
        Device(landing, hardware, faults, site, random.Random(f"{seed} device {landing.camera.id}"))
        for landing in placements
    ]
    rng = random.Random(f"{seed} faults")

    def struck(share: float) -> list[Device]:
        return rng.sample(devices, round(share * len(devices)))

    for device in struck(faults.stuck):
        device.servo.stuck = True
    for device in struck(faults.late):
        device.switch_at += faults.late_after
    for device in struck(faults.battery_death):
        device.dies_at = device.switch_at + rng.uniform(0.0, faults.battery_life)
    for device in struck(faults.deep_sleep):
        device.sleeps = True
    for device in struck(faults.wandering):
        device.servo.wanders = True
    return devices
