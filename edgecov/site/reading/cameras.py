"""Camera entries made whole: a unique id, and every field from the record, its type or the defaults."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

from edgecov.angles import wrap_azimuth
from edgecov.camera.axes import LIMITED_AXES
from edgecov.camera.description import OPTIONAL_FIELDS, Camera
from edgecov.camera.limits import MAX_STOPS
from edgecov.camera.pose import Angles
from edgecov.camera.resolving import resolve
from edgecov.errors import InputError
from edgecov.site.frame import Frame
from edgecov.site.model import Skipped
from edgecov.site.pole import Pole
from edgecov.site.reading import columns, optional
from edgecov.site.reading.entries import CameraEntry
from edgecov.site.reading.records import Warnings, quoted

if TYPE_CHECKING:
    from edgecov.site.camera_types import CameraType

T = TypeVar("T")

UNKNOWN_TYPES = "types that are not configured are ignored"


def with_tours(entries: Sequence[CameraEntry]) -> list[CameraEntry]:
    """Records with one id and place, each with a `stop` of its own, are one camera that holds that tour."""
    groups: dict[object, list[CameraEntry]] = {}
    for entry in entries:
        is_stop = entry.stop is not None and entry.id and "azimuth" in entry.given and not entry.fault
        groups.setdefault((entry.id, entry.position) if is_stop else id(entry), []).append(entry)
    if len(groups) == len(entries):
        return list(entries)
    cameras = []
    for group in groups.values():
        if not 1 < len({each.stop for each in group}) == len(group) <= MAX_STOPS:
            cameras += group
            continue
        group.sort(key=lambda each: each.stop or 0)
        tour = tuple(
            Angles(wrap_azimuth(each.given["azimuth"]), *map(each.given.get, LIMITED_AXES)) for each in group
        )
        cameras.append(replace(group[0], given={"max_stops": len(tour), **group[0].given}, tour=tour))
    return cameras


def unique_ids(entries: Sequence[CameraEntry], warnings: Warnings) -> list[str]:
    """The first holder of an id keeps it. No id made here is one that any record states."""
    taken = {entry.id for entry in entries}
    uses: dict[str, int] = {}
    ids = []
    for number, entry in enumerate(entries, 1):
        name = stem = entry.id or f"camera-{number}"
        uses[stem] = uses.get(stem, 0) + (entry.id is not None)
        if entry.id is None or uses[stem] > 1:
            suffix = max(uses[stem], 2)
            while name in taken:
                name, suffix = f"{stem}-{suffix}", suffix + 1
            taken.add(name)
            if entry.id is not None:
                warnings.add("repeated ids are renamed", f"{entry.label} to {quoted(name)}")
        ids.append(name)
    return ids


def _with_type(entry: CameraEntry, types: Mapping[str, CameraType]) -> tuple[dict[str, Any], str | None]:
    """Its fields over those of its type, and the type's name if that is configured."""
    fields = entry.given.copy()
    if (name := fields.pop("type", None)) and (key := name if name in types else name.lower()) in types:
        return resolve(point=fields, kind=types[key].camera_fields), key
    return fields, None


def _completed(
    entry: CameraEntry, types: Mapping[str, CameraType], defaults: Mapping[str, float], warnings: Warnings
) -> dict[str, Any]:
    fields, _ = _with_type(entry, types)
    if "range" not in fields or "fov" not in fields:
        name, fields = entry.given.get("type"), {**defaults, **fields}
        if missing := [field for field in ("range", "fov") if field not in fields]:
            flags = " and ".join(f"--{field}" for field in missing)
            named = " ".join(
                columns.column_flag(field, entry.unread.get(field, ["NAME"])[0]) for field in missing
            )
            fix = f"give {flags}, or name the column with {named}"
            if name:
                fix = f"define its type {quoted(name)} in the --config file, or {fix}"
            raise InputError(f"no {' or '.join(missing)}; {fix}")
        if name and types:
            kind_of_warning = "cameras of a type that is not configured take --range and --fov"
            warnings.add(kind_of_warning, f"{entry.label} is {quoted(name)}")
    if "height" in defaults:
        fields.setdefault("height", defaults["height"])
    if not fields.keys().isdisjoint(OPTIONAL_FIELDS.keys()):
        optional.drop_unusable_limits(fields, entry.label, warnings)
    if fields.get("fixed") and "azimuth" not in fields:
        fields["fixed"] = False
        warnings.add("fixed cameras with no usable azimuth are aimed as if they could turn", entry.label)
    return fields


def states_height(entry: CameraEntry, types: Mapping[str, CameraType]) -> bool:
    return "height" in _with_type(entry, types)[0]


def build_cameras(
    entries: Sequence[CameraEntry],
    ids: Sequence[str],
    frame: Frame,
    types: Mapping[str, CameraType],
    defaults: Mapping[str, float],
    warnings: Warnings,
) -> tuple[list[Camera], list[Skipped]]:
    def camera(entry: CameraEntry, name: str, x: float, y: float) -> Camera:
        return Camera(name, x, y, tour=entry.tour, **_completed(entry, types, defaults, warnings))

    return _build(entries, ids, frame, camera)


def build_poles(
    entries: Sequence[CameraEntry], frame: Frame, types: Mapping[str, CameraType], warnings: Warnings
) -> tuple[list[Pole], list[Skipped]]:
    """Places for cameras, which may give as few fields as they like."""

    def pole(entry: CameraEntry, name: str, x: float, y: float) -> Pole:
        fields, kind = _with_type(entry, types)
        optional.drop_unusable_limits(fields, entry.label, warnings)
        if "azimuth" not in fields:  # a camera that is yet to be mounted can be mounted any way
            fields.pop("fixed", None)
        stand_ins = {"range": 1, "fov": fields.get("fov_min") or fields.get("fov_max", 1)}
        Camera(name, x, y, **(stand_ins | fields))  # checks them
        if kind:
            fields["type"] = kind
            if types[kind].cost is not None:
                fields["cost"] = types[kind].cost
        elif types and "type" in entry.given:
            warnings.add(UNKNOWN_TYPES, f"{entry.label} is {quoted(entry.given['type'])}")
        return Pole(entry.id and name, x, y, fields)

    return _build(entries, unique_ids(entries, warnings), frame, pole)


def _build(
    entries: Sequence[CameraEntry],
    ids: Sequence[str],
    frame: Frame,
    make: Callable[[CameraEntry, str, float, float], T],
) -> tuple[list[T], list[Skipped]]:
    """Every entry ends in one of the two lists. A fault that leaves no camera at all is an error."""
    points = frame.to_plane([entry.position or frame.origin or (0, 0) for entry in entries]).tolist()
    cameras, skipped, faulty = [], [], []
    for entry, name, (x, y) in zip(entries, ids, points, strict=True):
        if entry.position is None and not (entry.fault or entry.garbled):
            skipped.append(entry.skipped(entry.lack))
            continue
        try:
            if entry.fault or entry.garbled:
                raise InputError(entry.fault or entry.lack)
            cameras.append(make(entry, name, x, y))
        except InputError as error:
            skipped.append(entry.skipped(str(error).removeprefix(f"camera {name!r}: ")))
            faulty.append(skipped[-1])
    if faulty and not cameras:
        rest = f" (and none of the other {len(skipped) - 1:,} cameras is usable)" if skipped[1:] else ""
        raise InputError(f"{faulty[0].source}: {faulty[0].reason}{rest}")
    return cameras, skipped
