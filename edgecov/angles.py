"""Arithmetic on degrees. It works on numpy arrays too, but imports no numpy, which a node must not load."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from numpy import float64
    from numpy.typing import NDArray

Degrees = TypeVar("Degrees", float, "NDArray[float64]")
MAX_ANGLE = 1e6  # past this, one that is given is taken for a fault


def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def wrap_azimuth(degrees: Degrees) -> Degrees:
    """Into [0, 360). Twice, because a tiny negative angle first rounds to 360."""
    return degrees % 360.0 % 360.0


def wrap_signed(degrees: Degrees) -> Degrees:
    """Into [-180, 180): a longitude, or a turn along the shorter arc with clockwise positive."""
    return (degrees + 180.0) % 360.0 - 180.0


def angle_between(one: float, other: float) -> float:
    return abs(wrap_signed(one - other))


def pan_arc(pan_min: float | None, pan_max: float | None) -> tuple[float, float, float]:
    """Where the arc open to an axis starts, its width (360 if the axis is free), and where it ends."""
    if pan_min is None or pan_max is None or pan_max - pan_min >= 360:
        return 0.0, 360.0, 0.0
    return wrap_azimuth(pan_min), wrap_azimuth(pan_max - pan_min), wrap_azimuth(pan_max)


def clamp_to_arc(
    azimuth: Degrees,
    start: Degrees,
    width: Degrees,
    end: Degrees,
    where: Callable[[Any, Degrees, Degrees], Degrees] = lambda test, yes, no: yes if test else no,
) -> Degrees:
    """`azimuth` if it is on the arc, else the arc's nearer end. For arrays, pass `numpy.where`."""
    past = (azimuth - start) % 360.0 - width
    return where(past <= 0, wrap_azimuth(azimuth), where((past < 180 - width / 2) & (width > 0), end, start))


def zoom_factor(fov: float, new_fov: float) -> float:
    """How many times farther a lens reaches at `new_fov` than at `fov`."""
    return 1.0 if new_fov == fov else math.tan(math.radians(fov / 2)) / math.tan(math.radians(new_fov / 2))


def narrowed(view: float, factor: float) -> float:
    """A full angle of view, horizontal or vertical, after zooming in by `factor`."""
    return view if factor == 1 else 2 * math.degrees(math.atan(math.tan(math.radians(view / 2)) / factor))
