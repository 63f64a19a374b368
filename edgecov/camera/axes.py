"""The rules of a camera's axes: their limits, and the law of zoom. They work on any part of its fields."""

from collections.abc import Mapping
from typing import Any

from edgecov.angles import narrowed, zoom_factor
from edgecov.camera.limits import MAX_ZOOM_FOV, MIN_FOV
from edgecov.errors import InputError

Fields = Mapping[str, Any]  # some of a camera's, by name; one that is not given has no key
LIMITED_AXES = ("tilt", "fov")  # each has a `_min` and a `_max`
_LIMITS = {axis: (f"{axis}_min", f"{axis}_max") for axis in ("pan", *LIMITED_AXES)}


def has_limits(axis: str, fields: Fields) -> bool:
    low, high = _LIMITS[axis]
    return low in fields or high in fields


def can_zoom(fields: Fields) -> bool:
    """Whether it gives a `fov` at which the law of zoom holds."""
    return bool(fields.get("fov", 360) <= MAX_ZOOM_FOV)


def axis_limits(axis: str, fields: Fields) -> dict[str, float]:
    """The limits on `tilt` or `fov`, with a missing one filled in. Raises InputError if they cannot hold."""
    if not has_limits(axis, fields):
        return {}
    names, own = _LIMITS[axis], fields.get(axis, 0.0 if axis == "tilt" else None)
    low, high = (fields.get(name, own) for name in names)
    if None not in (low, high) and low > high:
        raise InputError(f"{names[0]} is {low:g}, above {names[1]}, {high:g}")
    if (own or 0) > MAX_ZOOM_FOV:
        raise InputError(f"a camera that zooms needs a fov of at most {MAX_ZOOM_FOV:g}")
    return {name: limit for name, limit in zip(names, (low, high), strict=True) if limit is not None}


def checked_limits(fields: Fields) -> dict[str, float]:
    """`axis_limits` of each axis. Raises InputError for any limits that cannot hold, those of pan too."""
    if ("pan_min" in fields) != ("pan_max" in fields):
        raise InputError("give both pan_min and pan_max, or neither")
    return axis_limits("tilt", fields) | axis_limits("fov", fields)


def zoomed(fields: Fields, fov: float) -> dict[str, float]:
    """The law of zoom: `fov`, and what the `range` and `vfov` among `fields` are there."""
    factor, found = zoom_factor(fields.get("fov", fov), fov), {"fov": fov}
    if "range" in fields:
        found["range"] = fields["range"] * factor
    if "vfov" in fields:
        found["vfov"] = max(MIN_FOV, narrowed(fields["vfov"], factor))
    return found
