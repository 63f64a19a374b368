"""Servos with their compass, and a GPS."""

import cmath
import math
import random

from edgecov.angles import clamp_to_arc, pan_arc, wrap_azimuth, wrap_signed
from edgecov.camera.axes import varies
from edgecov.camera.description import fields_of
from edgecov.camera.pose import Pose
from edgecov.node import Report
from firmware_sim.scenario import Faults

_METRES_PER_DEGREE = 111_320.0  # near enough for noise
_WILD_METRES = (60.0, 200.0)
_WANDER_SPEED = 7.0  # degrees a second


class Servo:
    """A `PanHead` of finite speed. `heading` is the truth; `azimuth()` is what the compass makes of it.

    It moves only in `advance`. Between pan limits it goes the long way round if it has to. It stops
    `backlash` degrees short. One that `wanders` takes no orders, and pans on past any limit.
    """

    def __init__(
        self, mount: Report, heading: float, speed: float, compass_noise: float, rng: random.Random
    ) -> None:
        self.heading = heading
        self.stuck = self.wanders = False
        self.backlash = 0.0
        self.turns = 0
        self._arc = pan_arc(mount.pan_min, mount.pan_max)
        self._speed = speed
        self._compass_noise = compass_noise
        self._rng = rng
        self._goal = heading
        self._remaining = 0.0
        self._held = {"tilt": mount.tilt or 0.0, "fov": mount.fov or 0.0}
        self._goals: dict[str, float] = {}  # of those that are moving
        self._now = 0.0

    @property
    def pose(self) -> Pose:
        """The truth."""
        return Pose(azimuth=self.heading, tilt=self._held["tilt"], fov=self._held["fov"])

    def advance(self, now: float) -> None:
        seconds, self._now = now - self._now, now
        reach = seconds * self._speed
        if self.wanders:
            self.heading = wrap_azimuth(self.heading + seconds * _WANDER_SPEED)
        if self.stuck or self.wanders:
            self.halt()
        elif self._remaining:
            self._remaining = _shortened(self._remaining, reach)
            self.heading = wrap_azimuth(self._goal - self._remaining)
        for axis, goal in list(self._goals.items()):
            self._held[axis] = goal - _shortened(goal - self._held[axis], reach)
            if self._held[axis] == goal:
                del self._goals[axis]

    def halt(self) -> None:
        self._remaining = 0.0
        self._goals.clear()

    def azimuth(self) -> float:
        error = self._rng.gauss(0.0, self._compass_noise) if self._compass_noise else 0.0
        return (self.heading + error) % 360.0

    def turn_to(self, azimuth: float) -> None:
        if self.stuck or self.wanders:
            return
        self.turns += 1
        start, width, _ = self._arc
        goal = clamp_to_arc(azimuth, *self._arc)  # the end stops
        middle = start + width / 2 if width < 360 else self.heading
        way = wrap_signed(goal - middle) - wrap_signed(self.heading - middle)
        self._remaining = _shortened(way, self.backlash)
        self._goal = goal - (way - self._remaining)

    def is_turning(self) -> bool:
        return self._remaining != 0 or bool(self._goals)


class _TiltServo(Servo):
    def tilt(self) -> float:
        return self._held["tilt"]

    def tilt_to(self, tilt: float) -> None:
        self._goals["tilt"] = tilt


class _ZoomServo(Servo):
    def fov(self) -> float:
        return self._held["fov"]

    def zoom_to(self, fov: float) -> None:
        self._goals["fov"] = fov


class _TiltZoomServo(_TiltServo, _ZoomServo):
    pass


def servo_for(mount: Report) -> type[Servo]:
    """One with a motor for each axis that has limits or presets, and no other."""
    tilts = varies("tilt", fields_of(mount))
    if not varies("fov", fields_of(mount)):
        return _TiltServo if tilts else Servo
    return _TiltZoomServo if tilts else _ZoomServo


def _shortened(way: float, by: float) -> float:
    return math.copysign(max(abs(way) - by, 0.0), way)


class Gps:
    """Its error is noise that is new in each fix, and a drift that fades into another over minutes."""

    def __init__(self, truth: Report, faults: Faults, rng: random.Random) -> None:
        self._truth = truth
        self._faults = faults
        self._rng = rng
        self._drift = 0j  # east and north
        self._at = -math.inf

    def fix(self, now: float) -> Report:
        faults, rng = self._faults, self._rng
        kept, self._at = math.exp((self._at - now) / faults.gps_drift_seconds), now
        self._drift = kept * self._drift + self._gauss(faults.gps_drift * math.sqrt(1 - kept**2))
        error = self._drift + self._gauss(faults.gps_noise)
        if faults.wild_fixes and rng.random() < faults.wild_fixes:
            error += cmath.rect(rng.uniform(*_WILD_METRES), rng.uniform(0, math.tau))
        return _displaced(self._truth, error.real, error.imag) if error else self._truth

    def _gauss(self, deviation: float) -> complex:
        return complex(self._rng.gauss(0.0, deviation), self._rng.gauss(0.0, deviation)) if deviation else 0j


def _displaced(truth: Report, east: float, north: float) -> Report:
    if truth.x is not None and truth.y is not None:
        return truth.model_copy(update={"x": truth.x + east, "y": truth.y + north})
    assert truth.lat is not None
    assert truth.lon is not None
    lon = truth.lon + east / (_METRES_PER_DEGREE * math.cos(math.radians(truth.lat)))
    lat = truth.lat + north / _METRES_PER_DEGREE
    return truth.model_copy(update={"lat": min(max(lat, -90.0), 90.0), "lon": wrap_signed(lon)})
