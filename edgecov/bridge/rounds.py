"""Times a camera's rounds, since plans count on a `pan_speed` that nobody may have measured."""

import logging

from edgecov.bridge.move import NEAR
from edgecov.camera.description import Camera
from edgecov.camera.pose import Angles
from edgecov.camera.tours import dwell_of, round_seconds, travel
from edgecov.node import Arrival, Report

_SHARE, _SECONDS = 1.15, 1.0  # by which a round may be late
_TIMING = ("pan_min", "pan_max", "dwell", "pan_speed")

_log = logging.getLogger(__name__)


class RoundTimer:
    """Warns once of a camera that is slower than its record says, for two rounds running."""

    def __init__(self) -> None:
        self._arrivals: list[tuple[float, Arrival]] = []
        self._has_warned = self._was_slow = False

    def arrived(self, arrival: Arrival, report: Report, now: float) -> None:
        count = arrival.stops
        self._arrivals = [*self._arrivals[-count:], (now, arrival)]
        times, visits = zip(*self._arrivals, strict=True)
        is_round = [(each.stop, each.stops) for each in visits] == [
            (n % count, count) for n in range(count + 1)
        ]
        *stops, last = (Angles(each.azimuth or 0.0) for each in visits)
        if self._has_warned or count < 2 or not is_round or last.degrees_from(stops[0]) > NEAR:
            return
        camera = Camera(arrival.node, 0, 0, 1, 1, **{name: getattr(report, name) for name in _TIMING})
        took, planned = now - times[0], round_seconds(camera, tuple(stops))
        was_slow, self._was_slow = self._was_slow, took > _SHARE * planned + _SECONDS
        if was_slow and self._was_slow and travel(camera, tuple(stops)):
            self._has_warned = True
            _log.warning(
                "camera %s takes %.0f s for a round of %.0f s, so `revisit` may be too low; "
                "give it a pan_speed of %.2g",
                arrival.node,
                took,
                planned,
                travel(camera, tuple(stops)) / (took - count * dwell_of(camera)),
            )
