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
from firmware_sim.onvif.old_tls import rsa_only
from firmware_sim.onvif.quirks import Quirk

_MAX_REQUEST_BYTES = 64 * 1024


class CameraServer(LoopThread):
    """An unplugged camera takes connections and says nothing, so that a client must time out.

    Those that are `behind-recorder` share one address, where the first of them answers for all.
    """

    def __init__(self, cameras: Iterable[OnvifCamera], tls: ssl.SSLContext | None = None) -> None:
        self.cameras = {camera.id: camera for camera in cameras}
        self.unplugged: set[str] = set()
        self._tls = tls
        self._origins: dict[str, str] = {}
        self._answering = dict(self.cameras)  # at each camera's address
        self._recorded = [each for each in self.cameras.values() if Quirk.BEHIND_RECORDER in each.quirks]
        self._old_tls, self.old_fingerprint = None, ""
        if any(Quirk.RSA_ONLY in each.quirks for each in self.cameras.values()):
            self._old_tls, self.old_fingerprint = rsa_only()
        for camera in self._recorded:
            self._recorded[0].channels[camera.profile] = camera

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
        for name in plugged:
            self.cameras[name].has_started = False
        return plugged

    def swap(self, one: str, other: str) -> None:
        """Each answers at the other's address from now on, as if a router had dealt them out anew."""
        self._answering[one], self._answering[other] = self._answering[other], self._answering[one]

    @contextlib.asynccontextmanager
    async def _serving(self) -> AsyncIterator[None]:
        raise_descriptor_limit(8 * len(self.cameras) + 256)  # with room for a bridge and a broker beside it
        with contextlib.ExitStack() as stack:
            for camera in self.cameras.values():
                if camera in self._recorded[1:]:
                    self._origins[camera.id] = self._origins[self._recorded[0].id]
                    continue
                tls = self._old_tls if Quirk.RSA_ONLY in camera.quirks else self._tls
                server = await asyncio.start_server(
                    functools.partial(self._serve, camera.id), "127.0.0.1", 0, ssl=tls
                )
                stack.callback(server.close)
                port = server.sockets[0].getsockname()[1]
                self._origins[camera.id] = f"{'https' if tls else 'http'}://127.0.0.1:{port}"
            yield

    async def _serve(self, owner: str, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        # Python 3.11 logs a traceback for a handler that ends by being cancelled.
        endings = (EOFError, OSError, ValueError, asyncio.LimitOverrunError, asyncio.CancelledError)
        with contextlib.closing(writer), contextlib.suppress(*endings, http.client.HTTPException):
            while True:
                _, path, _ = (await reader.readline()).decode().split()
                headers = http.client.parse_headers(io.BytesIO(await reader.readuntil(b"\r\n\r\n")))
                content = await reader.readexactly(
                    min(int(headers.get("Content-Length", 0)), _MAX_REQUEST_BYTES)
                )
                await asyncio.sleep((camera := self._answering[owner]).delay)
                if camera.id in self.unplugged:
                    continue
                reply = camera.answer(self._origins[owner], path, headers.get("Authorization", ""), content)
                length = len(reply.content) + 40 * (Quirk.LONG_CONTENT_LENGTH in camera.quirks)
                lines = [
                    f"HTTP/1.1 {reply.status} {HTTPStatus(reply.status).phrase}",
                    "Content-Type: application/soap+xml; charset=utf-8",
                    f"Content-Length: {length}",
                    *([f"WWW-Authenticate: {reply.challenge}"] if reply.challenge else []),
                ]
                if Quirk.JUNK_BEFORE_STATUS in camera.quirks:
                    writer.write(f"POST {path}\0HTTP/1.1\0\0Host\0 camera\r\n\r\n".encode())
                writer.write("\r\n".join([*lines, "", ""]).encode() + reply.content)
                await writer.drain()
