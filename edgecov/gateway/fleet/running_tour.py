"""A tour that a node is running, and noticing that its head has jammed.

A healthy head may be at the same stop in report after report, if they happen to be a round apart. So a jam
is proved by reports that are too close together for it to have left and come back. Where they are not, the
node is asked for more.
"""

import math

from edgecov.angles import angle_between
from edgecov.camera.description import Camera
from edgecov.camera.pose import Stops
from edgecov.camera.tours import dwell_of, speed_of
from edgecov.gateway.fleet.held_pose import CLOSE

_MOVED = 15.0  # degrees, unless the stops are closer. A noisy compass seldom jumps so far
_LEAST_MOVE = 1.0
_LINGERS, _SPARE_SECONDS = 1.5, 20.0  # a head may stay this many times too long at a stop, and then some
_BY_CHANCE = 1e-3  # that a healthy head is asked for more reports, after any one of them
_MOST_ALIKE = 45  # reports that prove a jam however far apart they are
_MOVES_TO_RECOVER = 2
_ASK_SECONDS = (1.0, 10.0)


class RunningTour:
    """`ask_in` is the seconds until another report is wanted; infinite while there is no doubt."""

    __slots__ = (
        "_alike",
        "_anchor",
        "_close_since",
        "_heard_at",
        "_moves",
        "_since",
        "ask_in",
        "jammed",
        "seq",
        "stops",
    )

    def __init__(self, stops: Stops, seq: int, *, jammed: bool = False) -> None:
        self.stops, self.seq, self.jammed = stops, seq, jammed
        self._anchor: float | None = None
        self._since = self._close_since = self._heard_at = self.ask_in = math.inf
        self._alike = self._moves = 0

    def read(self, azimuth: float | None, now: float, camera: Camera) -> None:
        anchor, gap, self._heard_at, self.ask_in = self._anchor, now - self._heard_at, now, math.inf
        apart = [angle_between(stop.azimuth or 0.0, anchor or 0.0) for stop in self.stops]
        move = min(_MOVED, max(apart) / 2)
        if azimuth is None or anchor is None or move < _LEAST_MOVE or angle_between(azimuth, anchor) > move:
            self._moves += None not in (azimuth, anchor)
            self.jammed &= self._moves < _MOVES_TO_RECOVER
            self._anchor, self._since, self._close_since, self._alike = azimuth, now, now, 0
            return
        near, dwell = sum(each <= move + CLOSE for each in apart), dwell_of(camera)
        away = max(1, len(apart) - near) * dwell
        patience = _LINGERS * (near * dwell + 2 * move / speed_of(camera)) + _SPARE_SECONDS
        self._alike += 1
        if gap >= away:
            self._close_since = now
        if now - (self._since if self._alike >= _MOST_ALIKE else self._close_since) > patience:
            self.jammed, self._moves = True, 0
        elif (
            now - self._since > patience
            and (min(near, len(apart) - 1) / len(apart)) ** self._alike < _BY_CHANCE
        ):
            # At uneven steps, which no round keeps in time with.
            self.ask_in = min(max(0.5 * away, _ASK_SECONDS[0]), _ASK_SECONDS[1]) * (
                1 + 0.13 * (self._alike % 4)
            )
