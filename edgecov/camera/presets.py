"""The named poses that are all that some cameras can take, and the forms that they are written in."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from edgecov.angles import MAX_ANGLE, wrap_azimuth
from edgecov.camera.limits import MAX_PRESET_NAME, MAX_PRESETS, MAX_ZOOM_FOV, MIN_FOV
from edgecov.errors import InputError, check_number

SPANS = {"azimuth": (-MAX_ANGLE, MAX_ANGLE), "tilt": (-90.0, 90.0), "fov": (MIN_FOV, MAX_ZOOM_FOV)}
_LONGEST_TEXT = 500 * MAX_PRESETS
_FORM = "presets must be a list with a name and an azimuth in each, or text such as gate=40; yard=135/-10/30"


class Preset(NamedTuple):
    """With no `tilt` or `fov`, it has the camera's own."""

    name: str
    azimuth: float
    tilt: float | None = None
    fov: float | None = None


def read_presets(given: object) -> tuple[Preset, ...] | None:
    """From a list of mappings or of `Preset`s, or from text. None if there are none. Raises InputError."""
    entries = _split(given) if isinstance(given, str) else given
    if not isinstance(entries, list | tuple):
        raise InputError(_FORM)
    if len(entries) > MAX_PRESETS:
        raise InputError(f"there are {len(entries):,} presets; the limit is {MAX_PRESETS}")
    presets: dict[str, Preset] = {}
    for preset in map(_checked, entries):
        if presets.setdefault(preset.name, preset) is not preset:
            raise InputError(f"preset {preset.name!r} is listed twice")
    return tuple(presets.values()) or None


def as_mappings(presets: Sequence[Preset]) -> list[dict[str, Any]]:
    return [{name: value for name, value in each._asdict().items() if value is not None} for each in presets]


def as_text(presets: Sequence[Preset]) -> str:
    """For a table's cell. It is JSON if a name would not read back from the short form."""
    if any(";" in each.name or each.name[0] in "[' " or each.name[-1] == " " for each in presets):
        return json.dumps(as_mappings(presets), ensure_ascii=False)
    poses = (
        ["" if angle is None else repr(angle).removesuffix(".0") for angle in each[1:]] for each in presets
    )
    return "; ".join(
        f"{each.name}={'/'.join(pose).rstrip('/')}" for each, pose in zip(presets, poses, strict=True)
    )


def _split(text: str) -> object:
    if len(text) > _LONGEST_TEXT:
        raise InputError(f"the presets take {len(text):,} characters; the limit is {_LONGEST_TEXT:,}")
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return [_from_text(part) for part in text.split(";") if part.strip()]


def _from_text(text: str) -> dict[str, object]:
    name, _, pose = text.rpartition("=")
    try:
        angles = [
            float(each.strip(" °").replace(",", ".")) if each.strip() else None for each in pose.split("/")
        ]
        return dict(zip(Preset._fields[: 1 + len(angles)], (name.strip(), *angles), strict=True))
    except ValueError:
        raise InputError(f"{_FORM}, not {text.strip()[:MAX_PRESET_NAME]!r}") from None


def _checked(entry: object) -> Preset:
    fields = entry._asdict() if isinstance(entry, Preset) else entry
    if not isinstance(fields, Mapping) or fields.get("name") in (None, "") or fields.get("azimuth") is None:
        raise InputError(_FORM)
    name = (
        str(fields["name"]) if type(fields["name"]) is int else fields["name"]
    )  # many cameras number theirs
    if not (isinstance(name, str) and name.isprintable() and len(name) <= MAX_PRESET_NAME):
        raise InputError(f"a preset's name must be plain text of at most {MAX_PRESET_NAME} characters")
    angles = {axis: fields[axis] for axis in SPANS if fields.get(axis) is not None}
    for axis, angle in angles.items():
        check_number(f"preset {name!r}", axis, angle, *SPANS[axis])
    return Preset(
        name, wrap_azimuth(float(angles.pop("azimuth"))), **{k: float(v) for k, v in angles.items()}
    )
