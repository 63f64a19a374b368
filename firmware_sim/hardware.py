"""A servo with its compass, and a GPS."""

import math
import random

from edgecov.node import Report
from edgecov.node.angles import nearest_allowed, pan_arc, shortest_turn

_METRES_PER_DEGREE = 111_320.0  # near enough for noise


class Servo:
    """A `PanHead` of finite speed. `heading` is the truth; `azimuth()` is what the compass makes of it.

    It moves only in `advance`. Between pan limits it goes the long way round if it has to.
    """

    def __init__(
        self, mount: Report, heading: float, speed: float, compass_noise: float, rng: random.Random
    ) -> None:
        self.heading = heading
        self.stuck = False
        self.turns = 0
        self._mount = mount
        self._speed = speed
        self._compass_noise = compass_noise
        self._rng = rng
        self._goal = heading
        self._remaining = 0.0
        self._now = 0.0

    def advance(self, now: float) -> None:
        reach, self._now = (now - self._now) * self._speed, now
        if self.stuck:
            self.halt()
        elif self._remaining:
            self._remaining = math.copysign(max(abs(self._remaining) - reach, 0.0), self._remaining)
            self.heading = (self._goal - self._remaining) % 360.0 % 360.0

    def halt(self) -> None:
        self._remaining = 0.0

    def azimuth(self) -> float:
        error = self._rng.gauss(0.0, self._compass_noise) if self._compass_noise else 0.0
        return (self.heading + error) % 360.0

    def turn_to(self, azimuth: float) -> None:
        if self.stuck:
            return
        self.turns += 1
        self._goal = nearest_allowed(self._mount, azimuth)  # the end stops
        if arc := pan_arc(self._mount):
            middle = arc[0] + arc[1] / 2
            self._remaining = shortest_turn(middle, self._goal) - shortest_turn(middle, self.heading)
        else:
            self._remaining = shortest_turn(self.heading, self._goal)

    def is_turning(self) -> bool:
        return self._remaining != 0


def gps_fix(truth: Report, noise: float, rng: random.Random) -> Report:
    """`truth` with its position off by `noise` metres (the deviation on each axis)."""
    if not noise:
        return truth
    east, north = rng.gauss(0.0, noise), rng.gauss(0.0, noise)
    if truth.x is not None and truth.y is not None:
        return truth.model_copy(update={"x": truth.x + east, "y": truth.y + north})
    assert truth.lat is not None
    assert truth.lon is not None
    lon = truth.lon + east / (_METRES_PER_DEGREE * math.cos(math.radians(truth.lat)))
    lat = truth.lat + north / _METRES_PER_DEGREE
    return truth.model_copy(update={"lat": min(max(lat, -90.0), 90.0), "lon": (lon + 180.0) % 360.0 - 180.0})
