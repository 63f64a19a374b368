"""A camera's description, from its report, its Point and its type."""

import math
from types import MappingProxyType
from typing import Any

from edgecov.camera.axes import Fields, can_zoom, varies, zoomed
from edgecov.camera.description import within_spans

_NOTHING: Fields = MappingProxyType({})


def resolve(
    *,
    report: Fields = _NOTHING,
    point: Fields = _NOTHING,
    kind: Fields = _NOTHING,
    earlier: Fields = _NOTHING,
) -> dict[str, Any]:
    """The fields of a `Camera`, as far as these give them. The report counts first, then the Point.

    On an axis that moves, a report's `tilt` or `fov` is only the pose held. The camera's own is that of
    the Point or the type, or failing those that of its `earlier` description. So the result is the same at
    any pose, and so is a limit that is left out. Of several `max_stops`, the least counts.
    """
    known = {**kind, **point}
    fields = {**known, **report}
    if "max_stops" in fields:
        fields["max_stops"] = min(each["max_stops"] for each in (report, point, kind) if "max_stops" in each)
    if "tilt" in report and varies("tilt", fields):
        level = {"tilt": 0.0} if varies("tilt", known) else {}
        fields["tilt"] = _own("tilt", fields, level | known, earlier)
    if can_zoom(report) and varies("fov", fields):
        lens = known if can_zoom({**report, **known}) else _NOTHING
        fov = _own("fov", fields, lens, earlier)
        fields |= within_spans(zoomed(lens, fov) | zoomed(report, fov))
    return fields


def _own(axis: str, fields: Fields, known: Fields, earlier: Fields) -> float:
    """The first that can stand in for a missing limit."""
    low, high = fields.get(f"{axis}_min", -math.inf), fields.get(f"{axis}_max", math.inf)
    for own in (known.get(axis), earlier.get(axis) if varies(axis, earlier) else None):
        if own is not None and (low <= own <= high or math.isfinite(high - low)):
            return float(own)
    return float(fields[axis])
