"""The answer of the operation `place`, with what the page needs to draw each new camera."""

from typing import Any

from edgecov.camera.description import VIEW_FIELDS, Camera
from edgecov.gateway.snapshot import Snapshot
from edgecov.site.frame import on_plane
from edgecov.web.camera_rows import CameraRows
from edgecov.web.tables import map_now


def with_views(placed: dict[str, Any], snapshot: Snapshot) -> dict[str, Any]:
    """Each of `added` gains a `view`: its place on the plane and its horizon, as in the feed."""
    cameras = []
    for each in placed["added"]:
        x, y = on_plane(each, snapshot.site.frame)
        sight = {name: each.get(name) for name in VIEW_FIELDS}
        cameras.append(Camera(each["id"], x, y, **sight))
    cache = CameraRows()
    cache.use_map(map_now(snapshot))
    rows = cache.rows(cameras)
    return placed | {"added": [each | {"view": rows[each["id"]]._asdict()} for each in placed["added"]]}
