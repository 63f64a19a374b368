"""The fields that few sites give: heights, tilt, zoom, errors and tours, and those of the ONVIF bridge.

Other programs use these names for other things, so a value that cannot be used is left out with a warning,
and never costs its record. Heights and tilts are not read at all for a site with no terrain.
"""

from typing import Any

from edgecov.camera import limits
from edgecov.camera.axes import LIMITED_AXES, axis_limits, drop_unusable_presets
from edgecov.camera.description import FIELDS, OPTIONAL_FIELDS, SPANS
from edgecov.camera.presets import read_presets
from edgecov.errors import InputError
from edgecov.site.reading import values
from edgecov.site.reading.fields import Fields
from edgecov.site.reading.headers import BRIDGE_FIELDS, LENGTHS
from edgecov.site.reading.records import Warnings

_COUNTS = [name for name in FIELDS if FIELDS[name].kind is int]
TALL = 100  # metres; more is likely an altitude, or a picture's height in pixels
MAX_LEVELS = 300
_STOREY = 3.0  # metres, as OpenStreetMap's renderers take it


def _number(
    fields: Fields, name: str, span: tuple[float, float], label: str, warnings: Warnings
) -> float | None:
    if name not in fields.columns:
        return None
    try:
        value = _parsed(fields, name)
        if value is not None and not span[0] <= value <= span[1]:
            raise InputError(f"{name} {value:g} is not from {span[0]:g} to {span[1]:g}")
        if value is not None and name in _COUNTS and value % 1:
            raise InputError(f"{name} {value:g} is not a whole number")
    except InputError as error:
        warnings.add(f"values of {name} that cannot be used are ignored", f"{label}: {error}")
        return None
    return int(value) if value is not None and name in _COUNTS else value


def _parsed(fields: Fields, name: str) -> float | None:
    if name == "dwell":
        return fields.parsed(name, lambda value, _: values.seconds(value, fields.columns[name][0].label))
    if name in LENGTHS:
        return fields.length(name)
    return fields.numeric(name, values.speed if name == "pan_speed" else values.angle)


def of_camera(fields: Fields, label: str, warnings: Warnings) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for name in OPTIONAL_FIELDS:
        if name in SPANS and (value := _number(fields, name, SPANS[name], label, warnings)) is not None:
            given[name] = value
    try:
        if (cell := fields.find("presets")) and (presets := read_presets(cell[0])):
            given["presets"] = presets
    except InputError as error:
        warnings.add(
            "presets that cannot be read are ignored, so those cameras turn freely", f"{label}: {error}"
        )
    if given.get("height", 0) > TALL:
        warnings.add(f"heights over {TALL} m are read as above the ground, not above the sea", label)
    return given


def drop_unusable_limits(given: dict[str, Any], label: str, warnings: Warnings) -> None:
    """From all of a camera's fields, and so are presets outside them. Raises InputError if those all are."""
    for axis in LIMITED_AXES:
        try:
            axis_limits(axis, given)
        except InputError as error:
            low, high = f"{axis}_min", f"{axis}_max"
            warnings.add(f"limits {low} and {high} that cannot hold are ignored", f"{label}: {error}")
            given.pop(low, None)
            given.pop(high, None)
    if fault := drop_unusable_presets(given):
        warnings.add("presets that their cameras may not take are left out", f"{label}: {fault}")


def of_area(fields: Fields, role: str, warnings: Warnings) -> dict[str, float | None]:
    source, span = fields.record.source, (0.0, limits.MAX_HEIGHT)
    if role == "region":
        return {"target_height": _number(fields, "target_height", span, source, warnings)}
    height = None
    # A column that the user chose comes first, and a 0 gives way to any other.
    for name in sorted(("height", "building_height", "levels"), key=lambda name: not fields.is_chosen(name)):
        if name == "levels":
            if levels := _number(fields, name, (0, MAX_LEVELS), source, warnings):
                height = _STOREY * levels
        elif (metres := _number(fields, name, span, source, warnings)) is not None:
            height = metres
        if height:
            break
    return {"height": height}


def of_bridge(fields: Fields) -> dict[str, Any]:
    """Empty unless it has an `onvif`. What cannot be read is the `fault`, which only the bridge minds."""
    if fields.text("onvif") is None:
        return {}
    given: dict[str, Any] = {name: fields.text(name) for name, kind in BRIDGE_FIELDS.items() if kind is str}
    try:
        given["onvif_weak_tls"] = fields.flag("onvif_weak_tls")
        given["pan_zero"] = fields.parsed("pan_zero", values.direction)
        for name in ("pan_scale", "tilt_zero", "tilt_scale"):
            given[name] = fields.numeric(name, values.angle)
    except InputError as error:
        given["fault"] = str(error)
    return {name: value for name, value in given.items() if value is not None}
