"""The pose that one head holds, from readings that are noisy and now and then wild."""

import math
from enum import IntEnum, auto

from edgecov.angles import angle_between, wrap_azimuth, wrap_signed
from edgecov.camera.pose import Angles

_PAN, _ZOOM = 0, 2  # their places in Angles
CLOSE = 5.0  # degrees; no smaller change is told from noise
_ZOOM_DEGREES = 60.0  # a view twice as wide as another is this far from it, so that one tolerance serves
_DEADBAND = 1.5  # degrees that the mean may stray before coverage is measured again
_DOUBT_DEVIATIONS = 3.5
_SHIFT_DEVIATIONS = 4.0
_MEMORY = 30  # readings: a steady mean, against following a creep
_IMAGINED_READINGS = 3  # as noisy as CLOSE, because the first few may agree by luck
_INDEPENDENT_READINGS = 4  # at most: a compass repeats much of its error
_EXACT = 0.5  # degrees of noise that are only rounding


class Change(IntEnum):
    """What a reading did, from least to most."""

    NONE = auto()
    SETTLED = auto()  # the pose held follows the mean a little
    DOUBTED = auto()  # far from the mean, and not believed until the next is too
    JUMPED = auto()


def gap(one: Angles, other: Angles) -> float | None:
    """Degrees between two poses, on the axis where they differ most. None if they share no axis."""
    if one.tilt is one.fov is None and one.azimuth is not None and other.azimuth is not None:
        return angle_between(one.azimuth, other.azimuth)  # the usual case, made quick
    pairs = enumerate(zip(one, other, strict=True))
    return max((_gap(axis, a, b) for axis, (a, b) in pairs if a is not None and b is not None), default=None)


def _gap(axis: int, one: float, other: float) -> float:
    return angle_between(one, other) * (_ZOOM_DEGREES / min(one, other) if axis == _ZOOM else 1)


class _AxisFilter:
    __slots__ = ("_axis", "_doubted", "_last", "count", "held", "mean", "noise", "steps", "variance")

    def __init__(self, axis: int, angle: float) -> None:
        self._axis = axis
        self.variance, self.steps, self.noise = 0.0, 0, 0.0
        self._start_at(angle)

    def _start_at(self, angle: float) -> None:
        self.held = self.mean = self._last = angle
        self.count, self._doubted = 1, False

    def read(self, angle: float, *, turned: bool, periodic: bool) -> Change:
        imagined = _IMAGINED_READINGS * CLOSE**2 if periodic or self.variance else 0.0
        self.noise = math.sqrt((self.steps * self.variance + imagined) / (self.steps + _IMAGINED_READINGS))
        if angle == self.mean == self._last == self.held and not (turned or self.variance or self._doubted):
            self.count, self.steps = min(self.count + 1, _MEMORY), min(self.steps + 1, _MEMORY)
            return Change.NONE  # most heads give the same reading every time, and need none of what follows
        if _gap(self._axis, angle, self.mean) > max(CLOSE, _DOUBT_DEVIATIONS * self.noise):
            self._doubted = periodic and not (turned or self._doubted)
            if self._doubted:
                return Change.DOUBTED
            self._start_at(angle)
            return Change.JUMPED
        before = self.held
        if turned:
            self._start_at(angle)
        else:
            self._average(angle)
        return Change.NONE if self.held == before else Change.SETTLED

    def _average(self, angle: float) -> None:
        self.count, self.steps = min(self.count + 1, _MEMORY), min(self.steps + 1, _MEMORY)
        self.variance += (_gap(self._axis, angle, self._last) ** 2 / 2 - self.variance) / self.steps
        self._last, self._doubted = angle, False
        if angle != self.mean:
            self.mean += wrap_signed(angle - self.mean) / self.count
            self.mean = wrap_azimuth(self.mean) if self._axis == _PAN else self.mean
        if _gap(self._axis, self.mean, self.held) > _DEADBAND:
            self.held = self.mean


class HeldPose:
    """`mean` is the best guess. `held` follows it in steps, so that noise changes nothing downstream."""

    __slots__ = ("_axes", "held", "mean")

    def __init__(self, angles: Angles) -> None:
        self._axes = [
            None if angle is None else _AxisFilter(axis, angle) for axis, angle in enumerate(angles)
        ]
        self.held = self.mean = angles

    def read(self, seen: Angles, *, turned: bool, periodic: bool) -> Change:
        """A reading is believed at once if the head may have `turned`, or if no other will follow."""
        change, mean = Change.NONE, []
        for axis, known in enumerate(self._axes):
            angle = seen[axis]
            if known is not None and angle is not None:
                change = max(change, known.read(angle, turned=turned, periodic=periodic))
                angle = known.mean
            elif known is not None or angle is not None:
                self._axes[axis] = None if angle is None else _AxisFilter(axis, angle)
                change = max(change, Change.SETTLED)
            mean.append(angle)
        self.mean = Angles._make(mean)
        if change is not Change.NONE:
            self.held = Angles(*(known.held if known else None for known in self._axes))
        return change

    @property
    def margin(self) -> float:
        """Degrees by which noise may have put the mean off."""
        return max((3 * known.noise / math.sqrt(known.count) for known in self._axes if known), default=0.0)

    def has_left(self, earlier: Angles) -> bool:
        """Whether it is too far from an earlier pose for noise in both to explain."""
        return any(
            _gap(axis, known.mean, angle) > max(2 * CLOSE, _SHIFT_DEVIATIONS * known.noise)
            for axis, (known, angle) in enumerate(zip(self._axes, earlier, strict=True))
            if known is not None and angle is not None
        )

    @property
    def azimuth_error(self) -> float | None:
        """The deviation of the true azimuth from the one held. None if the readings show no noise."""
        pan = self._axes[_PAN]
        if pan is None or pan.steps < _IMAGINED_READINGS or pan.variance < _EXACT**2:
            return None
        return math.sqrt(pan.variance / min(pan.count, _INDEPENDENT_READINGS))
