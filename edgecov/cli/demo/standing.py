"""How far the demo's fleet has got, judged by the simulated hardware as well as by the gateway."""

import math
from typing import NamedTuple

from edgecov.angles import angle_between
from edgecov.camera.pose import first_azimuths
from edgecov.gateway.snapshot import Snapshot
from firmware_sim import Simulator

_ON_TARGET = 0.5  # degrees


class Standing(NamedTuple):
    """Counts of the simulated nodes that are still alive. Nodes that a visitor adds are left out."""

    alive: int
    known: int  # to the gateway
    confirmed: int  # by the gateway, and really on target
    planning: bool
    reason: str | None  # why the gateway holds the cameras still

    @classmethod
    def of(cls, simulator: Simulator, snapshot: Snapshot) -> "Standing":
        headings = first_azimuths(simulator.stops())
        seen = [node for node in snapshot.nodes if node.camera.id in headings and node.state != "lost"]
        confirmed = sum(
            node.state == "confirmed"
            and node.target is not None
            and angle_between(headings[node.camera.id], node.target) <= _ON_TARGET
            for node in seen
        )
        alive = sum(not device.is_dead for device in simulator.devices.values())
        planning = snapshot.status.planning or any(node.state == "waiting" for node in seen)
        return cls(alive, len(seen), confirmed, planning, snapshot.status.reason)

    @property
    def settled(self) -> bool:
        return self.confirmed == self.alive and not self.planning

    @property
    def held_still(self) -> bool:
        return self.known == self.alive and self.reason is not None

    @property
    def phase(self) -> str:
        if self.known < self.alive:
            return "Landing"
        return "Planning" if self.planning else "Turning"


class Patience:
    """Runs out `seconds` after the fleet last got further than ever before, so it always runs out."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._furthest = -1
        self._ends_at = math.inf

    def has_run_out(self, standing: Standing, now: float) -> bool:
        if (progress := standing.known + standing.confirmed) > self._furthest:
            self._furthest, self._ends_at = progress, now + self._seconds
        return now > self._ends_at
