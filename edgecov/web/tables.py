"""A gateway's snapshot as the tables that the page draws (static/site.js reads them), in plane metres."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import shapely
from shapely.geometry.base import BaseGeometry

from edgecov.gateway.snapshot import FeatureView, Health, Snapshot
from edgecov.site.model import Region, Site
from edgecov.web.camera_rows import CameraRows, StopViews
from edgecov.web.feed import Tables
from edgecov.web.layers import MapLayers

_AT_EVERY_START = ("not running", "connecting to the broker", "this gateway is starting")


class PageTables:
    """Remembers the geometry that it has worked out, so a reading costs little more than what changed."""

    def __init__(self, layers: MapLayers, types: Sequence[str], *, demo: bool) -> None:
        self._layers, self._types = layers, types
        self._demo = demo
        self._camera_rows, self._stop_views = CameraRows(), StopViews()
        self._map_version: int | None = None
        self._shapes: dict[str, tuple[FeatureView, dict[str, Any]]] = {}

    def tables(self, snapshot: Snapshot, health: Health) -> Tables:
        if snapshot.map_version != self._map_version:
            self._camera_rows.use_map(map_now(snapshot))
            self._update_shapes(snapshot)
            self._map_version = snapshot.map_version
        cameras, paused = [node.camera for node in snapshot.nodes], snapshot.status.paused
        views = self._stop_views.of(cameras, snapshot.tours)
        rows = self._camera_rows.rows([*cameras, *(view for each in views.values() for view in each)])
        return {
            "summary": {"": self._summary(snapshot, health)},
            "layers": self._layers.rows(snapshot),
            "shapes": {key: row for key, (_, row) in self._shapes.items()},
            "cameras": {camera.id: rows[camera.id] for camera in cameras} if views else rows,
            "tours": {  # each stop's azimuth, and its own row if its view is not the camera's
                name: [
                    (at.azimuth, None if view.id == name else rows[view.id])
                    for at, view in zip(snapshot.tours[name], each, strict=True)
                ]
                for name, each in views.items()
            },
            "poses": {  # in a pause no target goes out, so nothing turns
                camera.id: ["waiting" if paused and state == "turning" else state, *angles]
                for camera, state, *angles in snapshot.nodes
            },
            "looks": {
                look.name: look._asdict() | {"expires_in": int(look.expires_in)} for look in snapshot.looks
            },
            "events": {str(number): event for number, event in snapshot.events},
            "history": {str(point.time): point for point in snapshot.history},
        }

    def _summary(self, snapshot: Snapshot, health: Health) -> dict[str, Any]:
        features = (*snapshot.regions, *snapshot.obstacles)
        is_starting = snapshot.role == "starting" and health.reason.startswith(_AT_EVERY_START)
        return {
            "site": snapshot.site_name,
            "role": snapshot.role,
            "demo": self._demo,
            "terrain": snapshot.site.terrain is not None,
            "time": int(snapshot.time),
            "trouble": None if health.ok or is_starting else health.reason,
            "types": self._types,
            "status": snapshot.status,
            "expiries": {
                _key(view): int(view.expires_in) for view in features if view.expires_in is not None
            },
        }

    def _update_shapes(self, snapshot: Snapshot) -> None:
        known, self._shapes = self._shapes, {}
        for view in (*snapshot.regions, *snapshot.obstacles):
            old = known.get(key := _key(view))
            unchanged = old and old[0].feature is view.feature and old[0].active == view.active
            self._shapes[key] = old if old and unchanged else (view, _shape(view))


def map_now(snapshot: Snapshot) -> Site:
    """With only the regions that count now."""
    regions = [view.feature for view in snapshot.regions if view.active and isinstance(view.feature, Region)]
    return replace(snapshot.site, regions=regions)


def _role(view: FeatureView) -> str:
    return "region" if isinstance(view.feature, Region) else "obstacle"


def _key(view: FeatureView) -> str:
    return f"{'added' if view.removable else 'mapped'} {_role(view)} {view.id}"


def _shape(view: FeatureView) -> dict[str, Any]:
    feature = view.feature
    parts = shapely.get_parts(feature.geometry)
    row = {
        "role": _role(view),
        "name": view.id if view.removable else feature.name,
        "removable": view.removable,
        "rings": [_flat(ring) for ring in shapely.get_rings(parts)],
        "lines": [_flat(part) for part in parts if isinstance(part, shapely.LineString)],
    }
    if isinstance(feature, Region):
        row |= {"active": view.active, "weight": feature.weight, "views": feature.views, "when": feature.when}
        row["height"] = feature.target_height
    else:
        row["height"] = feature.height
    return row


def _flat(line: BaseGeometry) -> list[float]:
    flat: list[float] = shapely.get_coordinates(line).round(3).ravel().tolist()
    return flat
