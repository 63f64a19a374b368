"""Between a camera's own units and the site's degrees."""

import math
from typing import NamedTuple

from edgecov.angles import angle_between, narrowed, pan_arc, wrap_azimuth, zoom_factor
from edgecov.bridge.onvif.spaces import TILTS, Motor, Position, Space, Span, Travel
from edgecov.bridge.records import CameraRecord
from edgecov.camera.pose import Angles

MAX_TRAVEL = 740.0  # degrees; no head turns much over twice, so a scale that implies more is in other units
_FREE = 359.5  # degrees of travel that count as a whole turn
# Degrees that the whole of an uncalibrated tilt, or of a zoom, counts for when positions are compared.
_NOMINAL_TILT, _NOMINAL_ZOOM = 90.0, 50.0


class Scale(NamedTuple):
    zero: float
    step: float

    def degrees(self, units: float) -> float:
        return self.zero + self.step * units

    def units(self, degrees: float) -> float:
        return (degrees - self.zero) / self.step

    def over(self, span: Span) -> Span:
        return Span(*sorted(map(self.degrees, span)))

    def carried(self, measured: Span, wanted: Span) -> "Scale":
        """For another space, which covers the same travel."""
        zero, one = (self.degrees(wanted.carry(units, measured)) for units in (0, 1))
        return Scale(zero, one - zero)


class Mount:
    """`limits` are the record's, cut to the camera's travel. `notes` say what had to be assumed.

    Zoom is taken to be linear in focal length, from `fov_max` to `fov_min`: ONVIF does not say.
    """

    def __init__(self, record: CameraRecord, travel: Travel) -> None:
        self.travel = self._stated = travel
        self.notes: list[str] = []
        self.limits: dict[str, float | None] = {}
        self._report = record.report
        pan_zero, pan_scale, tilt_zero, tilt_scale = record.calibration
        space, self._has_north = travel.space, pan_zero is not None
        too_large = abs(pan_scale or 0) * space.x.width > MAX_TRAVEL or abs(tilt_scale or 0) > 2
        measured = travel.generic if travel.generic and space.in_degrees and too_large else space
        if pan_scale is None:
            pan_scale = 1.0 if measured.in_degrees else 360 / measured.x.width
            if not measured.in_degrees:
                self.notes.append("it has no pan_scale, so its pan is taken to span a whole turn clockwise")
        self._pan = Scale(pan_zero or 0.0, pan_scale).carried(measured.x, space.x)
        tilt = self._tilt_scale(measured, tilt_zero, tilt_scale)
        self._tilt = tilt and tilt.carried(measured.y, space.y)
        self.can_pan = self._limit_pan()
        self._limit_tilt()
        self._lens = self._find_lens()
        self._limit_zoom()

    def pose(self, position: Position) -> Angles:
        """As far as it is calibrated, and as a report may hold it."""
        tilt = self.tilt(position)
        angles = (
            self.azimuth(position) if self._has_north else None,
            tilt and TILTS.clamp(tilt),
            self.fov(position),
        )
        return Angles(*(angle and round(angle, 3) for angle in angles))

    def shorten(self, pan: float, side: float) -> None:
        """Its pan goes no further than that, upward if `side` is positive."""
        self.travel = self.travel._replace(
            pan=self.travel.pan._replace(**{"high" if side > 0 else "low": pan})
        )
        self.can_pan = self._limit_pan()

    def allow(self, pan: float) -> None:
        """It has been seen there, so any end stop that seemed to lie short of it was something else."""
        if self.travel != self._stated and not self.travel.pan.holds(pan):
            self.travel = self._stated
            self.can_pan = self._limit_pan()

    def azimuth(self, position: Position) -> float:
        return wrap_azimuth(self._pan.degrees(position.pan))

    def tilt(self, position: Position) -> float | None:
        return self._tilt.degrees(position.tilt) if self._tilt else None

    def fov(self, position: Position) -> float | None:
        if not (self._lens and self.travel.zoom) or position.zoom is None:
            return None
        widest, factors = self._lens
        return narrowed(widest, factors.clamp(self.travel.zoom.x.carry(position.zoom, factors)))

    def aimed(self, position: Position, motor: Motor, degrees: float) -> Position:
        """`position` with one motor as near to that angle as it goes; unchanged if it is not driven."""
        if motor == "pan":
            return position._replace(pan=self._pan_at(degrees, position.pan))
        if motor == "tilt" and self._tilt:
            return position._replace(tilt=self.travel.tilt.clamp(self._tilt.units(degrees)))
        if motor == "zoom" and self._lens and self.travel.zoom:
            widest, factors = self._lens
            factor = factors.clamp(zoom_factor(widest, degrees))
            return position._replace(zoom=self.travel.zooms.clamp(factors.carry(factor, self.travel.zoom.x)))
        return position

    def recorded(self, position: Position) -> Position:
        """`position` with the azimuth and tilt of the record, where it gives them."""
        if self._report.azimuth is not None:
            position = self.aimed(position, "pan", self._report.azimuth)
        return position if self._report.tilt is None else self.aimed(position, "tilt", self._report.tilt)

    def nudged(self, position: Position, degrees: float) -> Position:
        """Panned by that much, towards the middle of the arc that it may take."""
        start, width, _ = pan_arc(self.limits["pan_min"], self.limits["pan_max"])
        if width < 360:
            past_middle = (self.azimuth(position) - start - width / 2) % 360 < 180
        else:  # the middle of its travel, which may have an end stop
            past_middle = (position.pan > sum(self.travel.pan) / 2) == (self._pan.step > 0)
        return self.aimed(position, "pan", self.azimuth(position) + (-degrees if past_middle else degrees))

    @property
    def degrees_to_a_unit(self) -> dict[Motor, float]:
        return {
            "pan": abs(self._pan.step),
            "tilt": abs(self._tilt.step) if self._tilt else _NOMINAL_TILT / (self.travel.space.y.width or 1),
            "zoom": _NOMINAL_ZOOM / self.travel.zoom.x.width if self.travel.zoom else 0.0,
        }

    def offsets(self, start: Position, end: Position) -> dict[Motor, float]:
        """Degrees of each motor, in the sense of the camera's own units."""
        units = (0.0 if a is None or b is None else b - a for a, b in zip(start, end, strict=True))
        return {
            motor: step * each
            for (motor, step), each in zip(self.degrees_to_a_unit.items(), units, strict=True)
        }

    def gaps(self, one: Position, other: Position, *, wrap: bool = True) -> dict[Motor, float]:
        """Degrees between two positions. Without `wrap`, pan goes by way of the middle of its travel."""
        gaps = {motor: abs(offset) for motor, offset in self.offsets(one, other).items()}
        return gaps | {"pan": angle_between(gaps["pan"], 0)} if wrap else gaps

    def gap(self, one: Position, other: Position, *, wrap: bool = True) -> float:
        return max(self.gaps(one, other, wrap=wrap).values())

    def _pan_at(self, azimuth: float, now: float) -> float:
        """Of the pans that come nearest to `azimuth`, the one nearest to `now`."""
        reach = self._pan.over(self.travel.pan)
        turns = math.floor((self._pan.degrees(self.travel.pan.clamp(now)) - azimuth) / 360)
        angles = [reach.clamp(azimuth + 360 * (turns + more)) for more in (0, 1)]
        best = min(angles, key=lambda a: (round(angle_between(a, azimuth), 3), abs(self._pan.units(a) - now)))
        return self.travel.pan.clamp(self._pan.units(best))

    def _tilt_scale(self, space: Space, zero: float | None, step: float | None) -> Scale | None:
        low, high = self._report.tilt_min, self._report.tilt_max
        if low is None or high is None or low == high or not space.y.width:
            return None
        if step is not None or space.in_degrees:
            return Scale(zero or 0.0, step or 1.0)
        self.notes.append("it has no tilt_scale, so its tilt is taken to run from tilt_min to tilt_max")
        step = (high - low) / space.y.width
        return Scale(low - step * space.y.low if zero is None else zero, step)

    def _limit_pan(self) -> bool:
        """False if the record's arc and the travel do not meet. Of two pieces, the wider counts."""
        report, reach = self._report, self._pan.over(self.travel.pan)
        self.limits |= {"pan_min": report.pan_min, "pan_max": report.pan_max}
        if reach.width >= _FREE:
            return True
        start, width, _ = pan_arc(report.pan_min, report.pan_max)
        start = reach.low + (start - reach.low) % 360
        pieces = [Span(max(low, reach.low), min(low + width, reach.high)) for low in (start, start - 360)]
        arc = reach if width == 360 else max(pieces, key=lambda piece: piece.width)
        if arc.width >= 0:
            self.limits |= {"pan_min": wrap_azimuth(arc.low), "pan_max": wrap_azimuth(arc.high)}
        return arc.width >= 0

    def _limit_tilt(self) -> None:
        low, high = self._report.tilt_min, self._report.tilt_max
        if self._tilt and low is not None and high is not None:
            reach = self._tilt.over(self.travel.tilt)
            low, high = (TILTS.clamp(reach.clamp(end)) for end in (low, high))
            self.limits |= {"tilt_min": low, "tilt_max": high}
        elif low != high:
            self.notes.append("its record has limits for tilt, but it does not tilt")

    def _limit_zoom(self) -> None:
        if self._lens and self.travel.zoom and self.travel.zooms != self.travel.zoom.x:
            widest, narrowest = (self.fov(Position(0, 0, end)) for end in self.travel.zooms)
            self.limits |= {"fov_min": narrowest, "fov_max": widest}

    def _find_lens(self) -> tuple[float, Span] | None:
        """The widest view, and the factors by which the lens narrows it."""
        narrowest, widest = self._report.fov_min, self._report.fov_max
        if narrowest is None or widest is None or narrowest == widest:
            return None
        if self.travel.zoom is None:
            self.notes.append("its record has limits for zoom, but it does not zoom to a position")
            return None
        return widest, Span(1.0, zoom_factor(widest, narrowest))
