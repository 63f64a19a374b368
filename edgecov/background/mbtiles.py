"""Raster tiles in an MBTiles file."""

import html
import re
import sqlite3
import time
import weakref
from pathlib import Path
from typing import Any

from edgecov.background.imagery import Box
from edgecov.background.pyramid import MAX_TILE_BYTES, TilePyramid, decoded
from edgecov.errors import InputError
from edgecov.site.foreign import ADD_OVERVIEWS

_TILES_AT = "SELECT CAST(tile_data AS BLOB) FROM tiles WHERE zoom_level = ?"
_MOST_COARSEST = 1000  # tiles that one picture can be shrunk from
_PATIENCE = 5.0  # seconds for one query: `tiles` may be a view, or have no index


class MBTiles(TilePyramid):
    def __init__(self, name: str) -> None:
        self.name = name
        address = f"{Path(name).absolute().as_uri()}?mode=ro&immutable=1"  # so a read-only folder will do
        self._database = sqlite3.connect(address, uri=True, check_same_thread=False)
        weakref.finalize(self, self._database.close)
        self._database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, MAX_TILE_BYTES)
        samples = {zoom: tile for zoom in range(31) if (tile := self._first(_TILES_AT, zoom))}
        if not samples:
            raise InputError(f"the background {name} holds no tiles")
        credit = ""
        if self._first("SELECT 1 FROM sqlite_master WHERE name = 'metadata'"):
            credit = self._first("SELECT CAST(value AS TEXT) FROM metadata WHERE name = 'attribution'") or ""
        super().__init__(
            name,
            range(min(samples), max(samples) + 1),
            decoded(samples[max(samples)], name).width,
            html.unescape(re.sub(r"<[^<>]*>", "", credit[:2000])),  # it is often a link
        )
        some = f"SELECT count(*) FROM (SELECT 1 FROM tiles WHERE zoom_level = ? LIMIT {_MOST_COARSEST})"
        if self._first(some, min(samples)) == _MOST_COARSEST:
            self.notes = (f"{name} has no coarse zooms, so wide views leave it out; {ADD_OVERVIEWS}",)

    def meets(self, box: Box) -> bool:
        zoom = self._zooms[-1]
        left, top, right, bottom = (each // self._side for each in box)
        if left < 0 or right >= 1 << zoom:  # across the antimeridian
            left, right = 0, 1 << zoom
        query = f"{_TILES_AT} AND tile_column BETWEEN ? AND ? AND tile_row BETWEEN ? AND ?"
        return bool(self._first(query, zoom, left, right, _flipped(zoom, bottom), _flipped(zoom, top)))

    def _tile(self, zoom: int, column: int, row: int) -> bytes | None:
        query = f"{_TILES_AT} AND tile_column = ? AND tile_row = ?"
        tile: bytes | None = self._first(query, zoom, column, _flipped(zoom, row))
        return tile

    def _first(self, query: str, *values: int) -> Any:
        deadline = time.monotonic() + _PATIENCE
        try:
            self._database.set_progress_handler(lambda: time.monotonic() > deadline, 100_000)
            rows = self._database.execute(f"{query} LIMIT 1", values).fetchall()
        except sqlite3.Error as error:
            raise InputError(
                f"the background {self.name} is not a usable MBTiles file ({error}); fetch it again"
            ) from None
        return rows[0][0] if rows else None


def _flipped(zoom: int, row: int) -> int:
    """The file counts rows from the south."""
    return (1 << zoom) - 1 - row
