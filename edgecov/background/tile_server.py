"""Raster tiles from a URL that the user gave. Nothing else is ever fetched, so no redirect is followed."""

import re
import time
import weakref

import httpx

from edgecov import __version__
from edgecov.background.cache import BytesCache
from edgecov.background.disk_cache import DiskCache
from edgecov.background.pyramid import MAX_TILE_BYTES, TilePyramid, decoded
from edgecov.errors import EdgecovError, InputError

_ZOOMS = range(20)  # as far as most servers go
_PATIENCE = 8.0  # seconds for one tile
_REST = 10.0  # seconds without asking, after a failure
_KEPT_BYTES = 16_000_000
# Servers differ in what they say past their finest zoom. Not among these are a missing login and "too often".
_NO_SUCH_TILE = {204, *range(400, 500)} - {401, 407, 408, 429}


class TileServer(TilePyramid):
    """Its name is the host alone, since the rest of the URL may hold a key."""

    def __init__(self, template: str) -> None:
        self._template = template.replace("{s}", "a").replace("{r}", "")
        fields = set(re.findall(r"{-?(.*?)}", self._template.replace("{-y}", "{y}")))
        try:
            url = httpx.URL(self._url(0, 0, 0))
        except httpx.InvalidURL:
            url = httpx.URL()
        if url.scheme not in ("http", "https") or not url.host or fields != {"z", "x", "y"}:
            raise InputError("a background's URL must look like https://HOST/{z}/{x}/{y}.png")
        super().__init__(url.host, _ZOOMS)
        self._client = httpx.Client(headers={"User-Agent": f"edgecov/{__version__}"}, timeout=_PATIENCE)
        weakref.finalize(self, self._client.close)
        self._kept = BytesCache(_KEPT_BYTES)
        self._on_disk = DiskCache()
        self._has_any, self._status = False, 404
        self._failure, self._rest_until = "", 0.0

    def _url(self, zoom: int, column: int, row: int) -> str:
        values = {"{z}": zoom, "{x}": column, "{y}": row, "{-y}": (1 << zoom) - 1 - row}
        return re.sub(r"{.*?}", lambda field: str(values.get(field[0])), self._template)

    def _tile(self, zoom: int, column: int, row: int) -> bytes | None:
        tile = self._kept.get((zoom, column, row), lambda: self._fetch(self._url(zoom, column, row)))
        self._has_any |= bool(tile)
        if zoom == 0 and not self._has_any:
            said = "" if self._status == 404 else f" (it answered {self._status})"
            self._kept = BytesCache(_KEPT_BYTES)  # it may only have been refusing for a while
            self._rest(f"{self.name} has no tiles of this place{said}; check the background's URL")
            raise EdgecovError(self._failure)
        return tile

    def _rest(self, failure: str) -> None:
        self._failure, self._rest_until = failure, time.monotonic() + _REST

    def _fetch(self, url: str) -> bytes:
        """A stale tile is better than none."""
        kept, is_fresh = self._on_disk.read(url)
        try:
            if kept:
                decoded(kept, self.name)
        except InputError:  # a power cut leaves such files
            kept, is_fresh = b"", False
        if not (kept and is_fresh) and time.monotonic() >= self._rest_until:
            try:
                return self._download(url) or kept
            except httpx.HTTPError as error:
                self._rest(f"no tiles from {self.name}: {str(error) or 'it did not answer'}")
            except InputError as error:
                self._rest(str(error))
        if not kept:
            raise EdgecovError(self._failure)
        return kept

    def _download(self, url: str) -> bytes:
        deadline, content = time.monotonic() + _PATIENCE, b""
        with self._client.stream("GET", url, headers={"Accept-Encoding": "identity"}) as response:
            self._status = response.status_code
            if response.status_code in _NO_SUCH_TILE:
                return b""
            if response.status_code != 200:
                raise httpx.HTTPError(f"it answered {response.status_code}; check the background's URL")
            for chunk in response.iter_raw():
                content += chunk
                if len(content) > MAX_TILE_BYTES or time.monotonic() > deadline:
                    raise httpx.HTTPError(f"a tile is over {MAX_TILE_BYTES:,} bytes or {_PATIENCE:g} s")
        if content:
            decoded(content, self.name)  # so that a hotel's login page is not kept as a tile
            self._on_disk.write(url, content, response.headers.get("cache-control", ""))
        return content
