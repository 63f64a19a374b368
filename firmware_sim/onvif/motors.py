"""Where a simulated camera really points."""

import math
import time
from collections.abc import Callable, Collection
from typing import NamedTuple

from edgecov.angles import clamp, narrowed, wrap_azimuth, wrap_signed
from firmware_sim.onvif.quirks import Quirk

LOWEST_TILT, HIGHEST_TILT = -90.0, 10.0
MAGNIFICATION = 4.0
_CONTINUOUS_SPEED, _SWEEP_SPEED = 90.0, 90.0  # degrees a second
_ZOOM_DEGREES = 90.0  # the whole zoom takes as long as a pan of this much


class Shafts(NamedTuple):
    """Degrees from the middle of the pan's travel; degrees above the horizon; and zoom from 0 to 1."""

    pan: float
    tilt: float
    zoom: float


class _Journey(NamedTuple):
    start: Shafts
    goal: Shafts
    began: float
    speed: float | None = None  # if not the motors' own


class Motors:
    """`speed` is in degrees a second. All that changes is one tuple, so any thread may look or steer."""

    def __init__(
        self, quirks: Collection[Quirk], pan_zero: float, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.pan_zero = pan_zero
        self.direction = -1 if Quirk.REVERSED in quirks else 1
        self.half_travel = 135.0 if Quirk.SHORT_TRAVEL in quirks else 180.0
        self.reach = self.half_travel / (2 if Quirk.HALF_TRAVEL in quirks else 1)
        self.speed = 120.0
        self.park_after = 90.0 if Quirk.PARKS in quirks else math.inf
        self._endless, self._clock = Quirk.ENDLESS_DEGREES in quirks, clock
        self.place(Shafts(0.0, 0.0, 0.0))

    @property
    def shafts(self) -> Shafts:
        start, goal, began, speed = self._journey
        elapsed = self._clock() - began
        if elapsed <= self.park_after:
            return self._travelled(start, goal, elapsed, speed)
        left = self._travelled(start, goal, self.park_after, speed)
        return self._travelled(left, goal._replace(pan=0.0), elapsed - self.park_after)

    @property
    def is_moving(self) -> bool:
        _, goal, began, _ = self._journey
        return self.shafts != (goal._replace(pan=0.0) if self._clock() - began > self.park_after else goal)

    @property
    def azimuth(self) -> float:
        return wrap_azimuth(self.pan_zero + self.direction * self.shafts.pan)

    def fov(self, widest: float) -> float:
        return narrowed(widest, 1 + (MAGNIFICATION - 1) * self.shafts.zoom)

    def place(self, shafts: Shafts) -> None:
        """At once, as if it had always been there."""
        self._journey = _Journey(shafts, shafts, self._clock())

    def go(self, goal: Shafts, speed: float | None = None) -> None:
        within = (
            goal.pan if self._endless else clamp(goal.pan, -self.reach, self.reach),
            clamp(goal.tilt, LOWEST_TILT, HIGHEST_TILT),
            clamp(goal.zoom, 0, 1),
        )
        self._journey = _Journey(self.shafts, Shafts(*within), self._clock(), speed)

    def run(self, shares: Shafts, seconds: float) -> None:
        """Each motor at its share, from -1 to 1, of the top speed of a continuous move."""
        far = _CONTINUOUS_SPEED * seconds
        ends = (
            at + share * reach
            for at, share, reach in zip(self.shafts, shares, (far, far, far / _ZOOM_DEGREES), strict=True)
        )
        self.go(Shafts(*ends), _CONTINUOUS_SPEED * max(map(abs, shares)))

    def sweep(self) -> None:
        """As some do when the power comes on. It ends level, at the far end of its travel."""
        self.go(
            self.shafts._replace(pan=math.copysign(self.reach - 1, -self.shafts.pan), tilt=0.0), _SWEEP_SPEED
        )

    def steer(self, azimuth: float) -> None:
        """As a person at the joystick does."""
        self.go(self.shafts._replace(pan=self.direction * wrap_signed(azimuth - self.pan_zero)))

    def _travelled(self, start: Shafts, goal: Shafts, seconds: float, speed: float | None = None) -> Shafts:
        degrees = (speed or self.speed) * seconds
        reaches = (degrees, degrees, degrees / _ZOOM_DEGREES)
        return Shafts(
            *(min(max(b, a - far), a + far) for a, b, far in zip(start, goal, reaches, strict=True))
        )
