"""Connections that skip the junk which some cameras send before the status line of a reply."""

import re
import ssl
from typing import Any

import httpcore

_STATUS_LINE = re.compile(rb"HTTP/1\.[01] \d{3}")
_MOST_JUNK = 16 * 1024


class Connector(httpcore.AnyIOBackend):
    """`opened` counts its connections."""

    opened = 0

    async def connect_tcp(self, *arguments: Any, **options: Any) -> httpcore.AsyncNetworkStream:
        self.opened += 1
        return _Stream(await super().connect_tcp(*arguments, **options))


class _Stream(httpcore.AsyncNetworkStream):
    def __init__(self, inner: httpcore.AsyncNetworkStream) -> None:
        self._inner = inner
        self._awaits_reply = False

    async def write(self, buffer: bytes, timeout: float | None = None) -> None:
        self._awaits_reply = True
        await self._inner.write(buffer, timeout)

    async def read(self, max_bytes: int, timeout: float | None = None) -> bytes:
        data = more = await self._inner.read(max_bytes, timeout)
        while self._awaits_reply and more:
            if start := _STATUS_LINE.search(data):
                self._awaits_reply = False
                return data[start.start() :]
            if len(data) > _MOST_JUNK:
                raise httpcore.RemoteProtocolError("there is no status line")
            more = await self._inner.read(max_bytes, timeout)
            data += more
        return data

    async def aclose(self) -> None:
        await self._inner.aclose()

    async def start_tls(
        self, ssl_context: ssl.SSLContext, server_hostname: str | None = None, timeout: float | None = None
    ) -> httpcore.AsyncNetworkStream:
        return _Stream(await self._inner.start_tls(ssl_context, server_hostname, timeout))

    def get_extra_info(self, info: str) -> Any:
        return self._inner.get_extra_info(info)
