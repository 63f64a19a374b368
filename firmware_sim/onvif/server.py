"""Serves simulated cameras on loopback, each on a port of its own, all from one thread."""

import asyncio
import contextlib
import functools
import http.client
import io
import ssl
from collections.abc import AsyncIterator, Iterable
from http import HTTPStatus

from edgecov.transport import raise_descriptor_limit
from edgecov.transport.loop_thread import LoopThread
from firmware_sim.onvif.camera import OnvifCamera

_MAX_REQUEST_BYTES = 64 * 1024


class CameraServer(LoopThread):
    """An unplugged camera takes connections and says nothing, so that a client must time out."""

    def __init__(self, cameras: Iterable[OnvifCamera], tls: ssl.SSLContext | None = None) -> None:
        self.cameras = {camera.id: camera for camera in cameras}
        self.unplugged: set[str] = set()
        self._tls = tls
        self._origins: dict[str, str] = {}

    def url(self, camera_id: str) -> str:
        return f"{self._origins[camera_id]}/onvif/device_service"

    def headings(self) -> dict[str, float]:
        """Where each camera that is plugged in really points."""
        return {
            name: each.motors.azimuth for name, each in self.cameras.items() if name not in self.unplugged
        }

    def unplug(self, camera_ids: Iterable[str]) -> list[str]:
        """Returns those that were plugged in."""
        plugged = sorted(self.cameras.keys() & set(camera_ids) - self.unplugged)
        self.unplugged.update(plugged)
        return plugged

    @contextlib.asynccontextmanager
    async def _serving(self) -> AsyncIterator[None]:
        raise_descriptor_limit(8 * len(self.cameras) + 256)  # with room for a bridge and a broker beside it
        with contextlib.ExitStack() as stack:
            for camera in self.cameras.values():
                serve = functools.partial(self._serve, camera)
                server = await asyncio.start_server(serve, "127.0.0.1", 0, ssl=self._tls)
                stack.callback(server.close)
                port = server.sockets[0].getsockname()[1]
                self._origins[camera.id] = f"{'https' if self._tls else 'http'}://127.0.0.1:{port}"
            yield

    async def _serve(
        self, camera: OnvifCamera, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        # Python 3.11 logs a traceback for a handler that ends by being cancelled.
        endings = (EOFError, OSError, ValueError, asyncio.LimitOverrunError, asyncio.CancelledError)
        with contextlib.closing(writer), contextlib.suppress(*endings, http.client.HTTPException):
            while True:
                _, path, _ = (await reader.readline()).decode().split()
                headers = http.client.parse_headers(io.BytesIO(await reader.readuntil(b"\r\n\r\n")))
                content = await reader.readexactly(
                    min(int(headers.get("Content-Length", 0)), _MAX_REQUEST_BYTES)
                )
                await asyncio.sleep(camera.delay)
                if camera.id in self.unplugged:
                    continue
                reply = camera.answer(
                    self._origins[camera.id], path, headers.get("Authorization", ""), content
                )
                lines = [
                    f"HTTP/1.1 {reply.status} {HTTPStatus(reply.status).phrase}",
                    "Content-Type: application/soap+xml; charset=utf-8",
                    f"Content-Length: {len(reply.content)}",
                    *([f"WWW-Authenticate: {reply.challenge}"] if reply.challenge else []),
                ]
                writer.write("\r\n".join([*lines, "", ""]).encode() + reply.content)
                await writer.drain()
