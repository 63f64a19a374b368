"""The background and the relief as square tiles of the page's plane (static/map/tiles.js draws them)."""

from __future__ import annotations

import contextlib
import io
import logging
import secrets
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from edgecov.camera.limits import MAX_COORDINATE
from edgecov.errors import InputError
from edgecov.gateway.snapshot import Snapshot
from edgecov.site.frame import Frame
from edgecov.site.model import Site

if TYPE_CHECKING:
    from edgecov.background import Background
    from edgecov.background.layer import ImageLayer

_SIDE = 512  # pixels
_KEPT_BYTES = 8_000_000  # of each layer, so that a second browser costs nothing
_LEVEL_GROUND = 1e5  # metres across a cell, past which there is no relief to show

_log = logging.getLogger(__name__)


class TiledLayer:
    """A pixel at `level` is 2**level of the layer's own. Tile 0, 0 lies north-east of the plane's origin."""

    def __init__(self, layer: ImageLayer, frame: Frame) -> None:
        from edgecov.background.cache import BytesCache

        self._layer, self._frame = layer, frame
        self._kept = BytesCache(_KEPT_BYTES)
        self.pixel = layer.pixel_size(frame, 0, 0)
        self.row = {"version": secrets.token_hex(4), "pixel": self.pixel, "side": _SIDE}

    def tile(self, level: int, column: int, row: int) -> bytes:
        """In WebP, or empty where it is all clear. For one thread at a time. Raises EdgecovError."""
        return self._kept.get((level, column, row), lambda: self._draw(level, column, row))

    def _draw(self, level: int, column: int, row: int) -> bytes:
        span = _SIDE * self.pixel * 2**level
        if max(abs(column), abs(row)) * span > MAX_COORDINATE:
            return b""
        bounds = (column * span, row * span, (column + 1) * span, (row + 1) * span)
        picture, buffer = self._layer.draw(self._frame, bounds, (_SIDE, _SIDE)), io.BytesIO()
        if picture.getbbox():
            picture.save(buffer, "WEBP", quality=85, method=0)
        return buffer.getvalue()


class MapLayers:
    """Raises InputError at once if the background cannot lie under the site as it is first known."""

    def __init__(self, background: Background | None = None, first: Snapshot | None = None) -> None:
        self.tiled: dict[str, TiledLayer] = {}
        self._background = background
        self._frame: Frame | None = None
        self._checked: object = None
        self._notes: list[str] = []
        if background and first and first.frame_known:
            self._take_notes(background.check(_with_cameras(first)))

    def rows(self, snapshot: Snapshot) -> dict[str, dict[str, Any]]:
        if not snapshot.frame_known:
            return {}
        if snapshot.site.frame != self._frame:
            self.tiled, self._frame = self._lay_out(snapshot.site), snapshot.site.frame
        rows: dict[str, dict[str, Any]] = {name: layer.row for name, layer in self.tiled.items()}
        if background := self._background:
            self._check(background, snapshot)
            rows["background"] = {**rows.get("background", {}), "credit": background.attribution}
            rows["background"]["notes"] = self._notes
        return rows

    def _lay_out(self, site: Site) -> dict[str, TiledLayer]:
        tiled = {}
        if self._background:
            with contextlib.suppress(InputError):  # `_check` says why
                tiled["background"] = TiledLayer(self._background, site.frame)
        if site.terrain:
            from edgecov.background.hillshade import Hillshade

            if (relief := TiledLayer(Hillshade(site.terrain), site.frame)).pixel < _LEVEL_GROUND:
                tiled["relief"] = relief
        return tiled

    def _check(self, background: Background, snapshot: Snapshot) -> None:
        """Again whenever the map changes or the fleet doubles."""
        state = snapshot.site.frame, snapshot.map_version, len(snapshot.nodes).bit_length()
        if state != self._checked:
            self._checked = state
            try:
                self._take_notes(background.check(_with_cameras(snapshot)))
            except InputError as error:
                self._take_notes([str(error)])

    def _take_notes(self, notes: list[str]) -> None:
        for note in notes:
            if note not in self._notes:
                _log.warning("%s", note)
        self._notes = notes


def _with_cameras(snapshot: Snapshot) -> Site:
    return replace(snapshot.site, cameras=[node.camera for node in snapshot.nodes])
