"""A camera's description, from its report, its Point and its type."""

import math
from types import MappingProxyType
from typing import Any

from edgecov.camera.description import Fields, has_limits, within_spans, zoomed
from edgecov.camera.limits import MAX_ZOOM_FOV

_NOTHING: Fields = MappingProxyType({})


def resolve(
    *, report: Fields = _NOTHING, point: Fields = _NOTHING, kind: Fields = _NOTHING
) -> dict[str, Any]:
    """The fields of a `Camera`, as far as these give them. The report counts first, then the Point.

    On an axis that moves, a report's `tilt` or `fov` is only the pose held, and that of the Point or the
    type is the camera's own. So the result is the same at any pose, and so is a limit that is left out.
    """
    known = {**kind, **point}
    fields = {**known, **report}
    if "tilt" in report and has_limits("tilt", fields if "tilt" in known else known):
        fields["tilt"] = _own("tilt", known.get("tilt", 0.0), fields)
    if has_limits("fov", fields) and max(known.get("fov", 360), report.get("fov", 360)) <= MAX_ZOOM_FOV:
        fov = _own("fov", known["fov"], fields)
        fields |= within_spans(zoomed(known, fov) | zoomed(report, fov))
    return fields


def _own(axis: str, known: float, fields: Fields) -> float:
    """What is known, unless the report's limits rule that out."""
    allowed = fields.get(f"{axis}_min", -math.inf) <= known <= fields.get(f"{axis}_max", math.inf)
    return known if allowed else float(fields[axis])
