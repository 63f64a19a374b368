"""Pan, tilt and zoom behind one shape, so that a node's rules are written once for all three."""

import math
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from edgecov.angles import clamp, clamp_to_arc, pan_arc, wrap_azimuth
from edgecov.camera.axes import (
    LIMITED_AXES,
    Fields,
    axis_limits,
    can_zoom,
    checked_limits,
    has_limits,
    varies,
    zoomed,
)
from edgecov.camera.description import SPANS, fields_of, within_spans
from edgecov.camera.limits import MAX_ZOOM_FOV, MIN_FOV
from edgecov.camera.presets import Preset
from edgecov.errors import InputError
from edgecov.node.head import PanHead, TiltHead, ZoomHead
from edgecov.protocol.messages import Report

_SPANS = {"tilt": SPANS["tilt"], "fov": (MIN_FOV, MAX_ZOOM_FOV)}


class Axis(NamedTuple):
    """One motor. `field` names its angle in a report and in a target."""

    field: Literal["azimuth", "tilt", "fov"]
    read: Callable[[], float | None]
    move: Callable[[float], None]

    def reportable(self, angle: float) -> float:
        """A reading, brought within what a report may hold."""
        return wrap_azimuth(angle) if self.field == "azimuth" else clamp(angle, *_SPANS[self.field])

    def nearest_allowed(self, angle: float, camera: Report) -> float:
        if self.field == "azimuth":
            return clamp_to_arc(angle, *pan_arc(camera.pan_min, camera.pan_max))
        limits = axis_limits(self.field, fields_of(camera))
        low, high = limits.get(f"{self.field}_min", -math.inf), limits.get(f"{self.field}_max", math.inf)
        return clamp(angle, low, high)


def axes_of(head: PanHead) -> list[Axis]:
    # Looked up at each call: a released program may replace these methods, or lack one that it never needs.
    axes = [Axis("azimuth", lambda: head.azimuth(), lambda angle: head.turn_to(angle))]
    if isinstance(head, TiltHead):
        axes.append(Axis("tilt", head.tilt, head.tilt_to))
    if isinstance(head, ZoomHead):
        axes.append(Axis("fov", head.fov, head.zoom_to))
    return axes


def mismatch(camera: Report, axes: list[Axis]) -> str | None:
    """Why these motors cannot serve a camera so described."""
    driven, fields = {axis.field for axis in axes}, fields_of(camera)
    for field, methods in (("tilt", "tilt and tilt_to"), ("fov", "fov and zoom_to")):
        if has_limits(field, fields) and field not in driven:
            return f"it has limits for {field}, but its head lacks the methods {methods}"
    if "fov" in driven and (camera.range or camera.vfov) and not can_zoom(fields):
        return f"a camera that zooms needs the fov of its range and vfov, at most {MAX_ZOOM_FOV:g}"
    try:
        checked_limits(fields)
    except InputError as error:
        return str(error)
    return None


def whole_presets(fields: Fields) -> tuple[Preset, ...]:
    """Each has the camera's own tilt or view, on any axis where it has none but others have."""
    own = {"tilt": fields.get("tilt", 0.0), "fov": fields.get("fov")}
    gaps = {axis: own[axis] for axis in LIMITED_AXES if varies(axis, fields) and own[axis] is not None}
    gaps = {
        axis: clamp(at, fields.get(f"{axis}_min", -360), fields.get(f"{axis}_max", 360))
        for axis, at in gaps.items()
    }
    return tuple(
        each._replace(**{axis: at for axis, at in gaps.items() if getattr(each, axis) is None})
        for each in fields.get("presets", ())
    )


def holding(camera: Report, held: dict[str, float | None]) -> Report:
    """`camera` at those angles, with the range and `vfov` of its zoom."""
    update: dict[str, Any] = {"azimuth": held["azimuth"]}
    if camera.presets and len(held) > 1:  # as for limits below
        update["presets"] = whole_presets(fields_of(camera))
    for field in LIMITED_AXES:
        if (angle := held.get(field)) is not None:  # a missing limit would otherwise follow that angle
            update |= {field: angle, **axis_limits(field, fields_of(camera))}
    if fov := held.get("fov"):
        update |= within_spans(zoomed(fields_of(camera), fov))
    return camera.model_copy(update=update)
