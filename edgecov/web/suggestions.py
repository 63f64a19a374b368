"""The answer of the operation `place`, with what the page needs to draw each new camera."""

from typing import Any

from edgecov.camera.description import VIEW_FIELDS, Camera
from edgecov.camera.pose import Angles
from edgecov.gateway.snapshot import Snapshot
from edgecov.site.frame import on_plane
from edgecov.web.camera_rows import CameraRows, at_lens
from edgecov.web.tables import map_now


def with_views(placed: dict[str, Any], snapshot: Snapshot) -> dict[str, Any]:
    """Each of `added` gains `stops`: pairs of a row of the feed and an azimuth. `view` is the first row."""
    stops = {each["id"]: _stops(each, snapshot) for each in placed["added"]}
    cache = CameraRows()
    cache.use_map(map_now(snapshot))
    rows = cache.rows([view for its in stops.values() for view, _ in its])
    added = []
    for each in placed["added"]:
        drawn = [(rows[view.id]._asdict(), azimuth) for view, azimuth in stops[each["id"]]]
        added.append(each | {"view": drawn[0][0], "stops": drawn})
    return placed | {"added": added}


def _stops(added: dict[str, Any], snapshot: Snapshot) -> list[tuple[Camera, float]]:
    x, y = on_plane(added, snapshot.site.frame)
    sight: dict[str, Any] = {name: added.get(name) for name in VIEW_FIELDS}
    camera = Camera(added["id"], x, y, **sight)
    lens = Angles(None, camera.tilt, camera.fov)
    return [
        (at_lens(camera, Angles(*map(stop.get, Angles._fields)).over(lens)), stop["azimuth"])
        for stop in added.get("tour") or [added]
    ]
