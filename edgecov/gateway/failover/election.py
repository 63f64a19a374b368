"""Which of a site's gateways serves it.

Each sends a beacon every second. Only beacons count as proof of life: a retained status may be stale.
One that hears an active gateway stands by; among equals, the process that started first wins.
"""

import math

from pydantic import BaseModel, ConfigDict, Field

from edgecov.gateway.common.context import Context
from edgecov.gateway.snapshot import Role


class Beacon(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    gateway: str = Field(max_length=64)
    role: Role
    started: float  # Unix seconds; it only breaks ties, so a wrong clock does no harm
    sent: float  # by the sender's monotonic clock, which only the sender can read
    edits: str | None = None  # its latest; an earlier release does not say


class Election:
    """A gateway is `starting` until it has heard its own beacon and waited for an answer to it."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._started = context.clock.wall
        self._contested = False
        self._ticked_at = context.clock.now
        self.role: Role = "starting"
        self.leader: str | None = None
        self.restart()

    def restart(self) -> None:
        """Whatever was known before a break may no longer hold."""
        if self.role == "active":
            self.role = "starting"
        self._beacon_at = -math.inf
        self._waiting_since: float | None = None
        self._deferred = False

    def hear_status(self, *, online: bool, retained: bool) -> None:
        if retained:
            self._contested = online  # its sender may only be busy, so wait longer for it
        elif not online and self.role == "standby":
            self._stand()

    def hear(self, beacon: Beacon) -> None:
        context, now = self._context, self._context.clock.now
        if beacon.gateway == context.gateway_id:
            if self._waiting_since is None:
                self._waiting_since = now
            return
        senior = (beacon.started, beacon.gateway) < (self._started, context.gateway_id)
        if beacon.role == "active" and (self.role != "active" or senior):
            self.role, self.leader, self._waiting_since = "standby", beacon.gateway, now
        elif self.role == "active":
            if beacon.role != "standby":
                self._beacon_at = now
        elif self.role == beacon.role == "starting":
            if not senior:
                self._beacon_at = now
            elif not self._deferred:  # let it claim first, but only once: one that cannot hear never will
                self._contested, self._deferred, self._waiting_since = True, True, now

    def tick(self, edits: str) -> Beacon | None:
        """The beacon to send, if one is due."""
        now, timing = self._context.clock.now, self._context.timing
        if now - self._ticked_at > timing.takeover - timing.beacon:  # this process was frozen
            self.restart()
        self._ticked_at = now
        waited = -math.inf if self._waiting_since is None else now - self._waiting_since
        if self.role == "standby" and waited >= timing.takeover:
            self._stand()
        elif self.role == "starting" and waited >= (
            timing.contested_claim if self._contested else timing.claim
        ):
            self.role, self.leader, self._beacon_at = "active", None, now
        if now < self._beacon_at:
            return None
        self._beacon_at = now + timing.beacon
        return Beacon(
            gateway=self._context.gateway_id, role=self.role, started=self._started, sent=now, edits=edits
        )

    def _stand(self) -> None:
        self.role, self._contested = "starting", False
        self.restart()
