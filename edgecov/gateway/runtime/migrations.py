"""Reading the records of a store's earlier formats."""

import json

from edgecov.gateway.common.records import NodeRecord


def node_of_format_1(text: str) -> NodeRecord:
    """It kept no report, and no plan apart from the target. Raises ValueError for a damaged record."""
    try:
        old, level = json.loads(text), (None, None)
        names = ("range", "fov", "fixed", "pan_min", "pan_max", "position_error", "azimuth_error")
        camera = dict(zip(names, (*old["optics"], *old.get("errors", level)), strict=True))
        target = None if old["target"] is None else (old["target"], *old.get("target_tilt_fov", level))
        new = {
            "camera": camera | old.get("more_optics", {}),
            "held": (old["held"], *old.get("held_tilt_fov", level)),
            "planned": [target] if target else [],
            "target": target,
        }
    except (KeyError, TypeError, AttributeError) as error:
        raise ValueError(error) from None
    return NodeRecord.model_validate(old | new)
