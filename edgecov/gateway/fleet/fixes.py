"""The mean of one node's fixes, how they scatter, and so how far off that mean may be."""

import math

from edgecov.camera.limits import MAX_POSITION_ERROR
from edgecov.gateway.common.records import FixSummary, Point

_MEMORY_SECONDS = 3600.0  # averaging out drift, against following a move too small to be seen as one
_MEMORY_FIXES = 100  # the least, however seldom they come
_DRIFT_SECONDS = 100.0  # a receiver's error stays alike for about this long
_MOST_UNSEEN_DRIFT = 10.0  # times the variance seen: a short watch shows little of a slow drift
_STEPS_FOR_ERROR = 3
_EXACT = 0.1  # metres of scatter that are only rounding


class Fixes:
    """`scatter` is the deviation about the mean, and `noise` the part of it that is new in each fix.

    Both are metres on each axis. They are the receiver's, so they outlast a move.
    """

    __slots__ = ("_at", "_noise_squared", "_scatter_squared", "_since", "count", "last", "mean", "steps")

    def __init__(self, point: Point, now: float, earlier: FixSummary) -> None:
        self._scatter_squared, self._noise_squared = earlier.scatter**2, earlier.noise**2
        self.start_at(point, now)
        self.count, self.steps, self._since = earlier.number, earlier.number - 1, now - earlier.seconds

    @property
    def summary(self) -> FixSummary:
        scatter, noise = min(self.scatter, MAX_POSITION_ERROR), min(self.noise, MAX_POSITION_ERROR)
        return FixSummary(self.count, scatter, noise, self._at - self._since)

    def start_at(self, point: Point, now: float) -> None:
        self.mean = self.last = point
        self.count = 1
        self._since = self._at = now

    def repeat(self, now: float) -> None:
        """As `add`, for the only fix that it has ever given."""
        self.count, self.steps, self._at = self.count + 1, self.steps + 1, now

    def add(self, point: Point, now: float) -> None:
        self.count += 1
        self.steps += 1
        least = min((now - self._at) / _MEMORY_SECONDS, 1 / _MEMORY_FIXES)
        share, weight = max(1 / self.count, least), max(1 / self.steps, least)
        (x, y), (new_x, new_y) = self.mean, point
        apart = math.dist(point, self.mean) ** 2 * (1 - share) / 2
        self._scatter_squared += weight * (apart - self._scatter_squared)
        self._noise_squared += weight * (math.dist(point, self.last) ** 2 / 4 - self._noise_squared)
        self.mean, self.last, self._at = (x + share * (new_x - x), y + share * (new_y - y)), point, now

    @property
    def scatter(self) -> float:
        return math.sqrt(self._scatter_squared)

    @property
    def noise(self) -> float:
        return math.sqrt(self._noise_squared)

    @property
    def drift(self) -> float:
        """The part of the scatter that is alike from one fix to the next, by more than chance."""
        by_chance = 1 + 1.5 / math.sqrt(max(self.steps, 1))
        return math.sqrt(max(0.0, self._scatter_squared - by_chance * self._noise_squared))

    def error_of(self, point: Point) -> float | None:
        """The deviation of the truth from `point`, on each axis. None if the fixes show no scatter.

        Noise averages out with the number of fixes, but drift only with time.
        """
        if self.steps < _STEPS_FOR_ERROR or self.scatter < _EXACT:
            return None
        seconds = min(self._at - self._since, _MEMORY_SECONDS)
        drift = self.drift**2 * 2 * _DRIFT_SECONDS / max(seconds, 2 * _DRIFT_SECONDS / _MOST_UNSEEN_DRIFT)
        return math.sqrt(self._noise_squared / self.count + drift + math.dist(point, self.mean) ** 2 / 2)
