"""The rules of a camera's axes: their limits, and the law of zoom. They work on any part of its fields."""

from collections.abc import Mapping
from typing import Any

from edgecov.angles import angle_between, clamp_to_arc, narrowed, pan_arc, zoom_factor
from edgecov.camera.limits import MAX_RANGE, MAX_ZOOM_FOV, MIN_FOV, MIN_RANGE
from edgecov.camera.presets import Preset
from edgecov.errors import InputError

Fields = Mapping[str, Any]  # some of a camera's, by name; one that is not given has no key
LIMITED_AXES = ("tilt", "fov")  # each has a `_min` and a `_max`
_LIMITS = {axis: (f"{axis}_min", f"{axis}_max") for axis in ("pan", *LIMITED_AXES)}


def has_limits(axis: str, fields: Fields) -> bool:
    low, high = _LIMITS[axis]
    return low in fields or high in fields


def varies(axis: str, fields: Fields) -> bool:
    """Whether its `tilt` or `fov` can change: within limits, or from one preset to another."""
    return has_limits(axis, fields) or (
        "presets" in fields and any(getattr(each, axis) is not None for each in fields["presets"])
    )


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


def preset_fault(preset: Preset, fields: Fields) -> str | None:
    """Why a camera with those fields may not take it."""
    nearest = clamp_to_arc(preset.azimuth, *pan_arc(fields.get("pan_min"), fields.get("pan_max")))
    if angle_between(nearest, preset.azimuth) > 1e-6:
        return f"preset {preset.name!r} is outside its pan limits"
    for axis, angle in zip(LIMITED_AXES, preset[2:], strict=True):
        low, high = _LIMITS[axis]
        if angle is not None and not fields.get(low, angle) <= angle <= fields.get(high, angle):
            return f"preset {preset.name!r} is outside its {axis} limits"
    if preset.fov is not None and "fov" in fields:
        if not can_zoom(fields):
            return f"preset {preset.name!r} zooms, which needs a fov of at most {MAX_ZOOM_FOV:g}"
        if not MIN_RANGE <= zoomed(fields, preset.fov).get("range", MIN_RANGE) <= MAX_RANGE:
            return f"preset {preset.name!r} zooms past the ranges allowed, {MIN_RANGE:g} to {MAX_RANGE:g} m"
    return None


def drop_unusable_presets(fields: dict[str, Any]) -> str | None:
    """Returns why the first was dropped, if any was. Raises InputError if none is left."""
    faults = {each: preset_fault(each, fields) for each in fields.get("presets", ())}
    if (first := next(filter(None, faults.values()), None)) is None:
        return None
    fields["presets"] = tuple(each for each, fault in faults.items() if not fault)
    if not fields["presets"]:
        raise InputError(f"it can take none of its presets: {first}")
    return first


def zoomed(fields: Fields, fov: float) -> dict[str, float]:
    """The law of zoom: `fov`, and what the `range` and `vfov` among `fields` are there."""
    factor, found = zoom_factor(fields.get("fov", fov), fov), {"fov": fov}
    if "range" in fields:
        found["range"] = fields["range"] * factor
    if "vfov" in fields:
        found["vfov"] = max(MIN_FOV, narrowed(fields["vfov"], factor))
    return found
