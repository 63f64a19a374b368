"""Fetched tiles, kept on disk between runs, as tile servers ask. A disk that fails only costs the keeping."""

import contextlib
import hashlib
import os
import re
import time
from pathlib import Path

_WEEK = 7 * 86_400  # the least for which OpenStreetMap's policy has a tile kept
_MOST_BYTES = 200_000_000
_WRITES_BETWEEN_PRUNINGS = 200


class DiskCache:
    """A file's name is a hash of its URL, which may hold a key. Its time is that at which it goes stale."""

    def __init__(self) -> None:
        home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 - it cannot fail
        self._folder = Path(os.environ.get("CACHE_DIRECTORY") or Path(home, "edgecov"), "tiles")
        self._writes = 0

    def read(self, url: str) -> tuple[bytes, bool]:
        """Empty if it is not kept; and whether it is fresh."""
        try:
            return (path := self._path(url)).read_bytes(), path.stat().st_mtime > time.time()
        except OSError:
            return b"", False

    def write(self, url: str, content: bytes, cache_control: str) -> None:
        if "no-store" in cache_control:
            return
        age, path = re.search(r"max-age=(\d{1,8})", cache_control), self._path(url)
        with contextlib.suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
            (part := path.with_suffix(f".{os.getpid()}")).write_bytes(content)
            os.utime(part, (time.time() + max(_WEEK, int(age[1]) if age else 0),) * 2)
            part.replace(path)
            if self._writes % _WRITES_BETWEEN_PRUNINGS == 0:
                self._prune()
        self._writes += 1

    def _path(self, url: str) -> Path:
        return self._folder / hashlib.sha256(url.encode()).hexdigest()

    def _prune(self) -> None:
        room, kept = _MOST_BYTES, [(path.stat(), path) for path in self._folder.iterdir()]
        for about, path in sorted(kept, key=lambda each: -each[0].st_mtime):
            if (room := room - about.st_size) < 0:
                path.unlink()
