"""The answer of the operation `place`, with what the page needs to draw each new camera."""

from typing import Any

from edgecov.camera.description import FIELDS, Camera
from edgecov.gateway.snapshot import Snapshot
from edgecov.site.frame import position_fields
from edgecov.web.camera_rows import CameraRows
from edgecov.web.tables import map_now


def with_views(placed: dict[str, Any], snapshot: Snapshot) -> dict[str, Any]:
    """Each of `added` gains a `view`: its place on the plane and its horizon, as in the feed."""
    cameras = []
    for each in placed["added"]:
        names = position_fields(snapshot.site.frame)
        x, y = snapshot.site.frame.to_plane([each[name] for name in names])[0].tolist()
        sight = {name: each[name] for name in FIELDS if each.get(name) is not None}
        cameras.append(Camera(each["id"], x, y, **sight))
    cache = CameraRows()
    cache.use_map(map_now(snapshot))
    rows = cache.rows(cameras)
    return placed | {"added": [each | {"view": rows[each["id"]]._asdict()} for each in placed["added"]]}
