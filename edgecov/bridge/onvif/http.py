"""One camera's HTTP connection, with each reply capped in size and time.

It uses httpcore and not httpx's client, so that no proxy, redirect or decompression applies.
"""

import asyncio
import contextlib
import os
import re
import ssl

import httpcore
import httpx

from edgecov.bridge.onvif.endpoint import Endpoint
from edgecov.bridge.onvif.errors import (
    CameraError,
    HandshakeError,
    HungUpError,
    NoAnswerError,
    ReplyError,
    UntrustedError,
)
from edgecov.bridge.onvif.reply import MAX_BYTES, quotable
from edgecov.bridge.onvif.stream import Connector

_DROPPED = (httpcore.ReadError, httpcore.WriteError, httpcore.RemoteProtocolError)
_END = re.compile(rb"(Envelope|html)>[\s\0]*$", re.IGNORECASE)
_ERROR_BODY_SECONDS = 1.0  # an error's status says enough, if its stated length is never sent


class HttpConnection:
    def __init__(self, endpoint: Endpoint, timeout: float) -> None:
        self.connector = Connector()
        self._pool = httpcore.AsyncConnectionPool(
            endpoint.tls, keepalive_expiry=5, network_backend=self.connector
        )
        self._timeout = timeout

    async def close(self) -> None:
        await self._pool.aclose()

    async def send(self, request: httpx.Request, *, once: bool = False) -> tuple[httpx.Response, bytes]:
        """Cameras close a kept connection without warning, so it is then sent again, unless `once`."""
        try:
            async with asyncio.timeout(self._timeout):
                if not once:
                    with contextlib.suppress(*_DROPPED):
                        return await self._exchange(request)
                return await self._exchange(request)
        except TimeoutError:
            raise NoAnswerError(f"it did not answer in {self._timeout:g} s") from None
        except (
            httpcore.NetworkError,
            httpcore.ProtocolError,
            httpcore.TimeoutException,
            OSError,
            UnicodeError,
        ) as error:
            raise _explained(error) from None

    async def _exchange(self, request: httpx.Request) -> tuple[httpx.Response, bytes]:
        url, content = request.url, bytearray()
        target = httpcore.URL(scheme=url.raw_scheme, host=url.raw_host, port=url.port, target=url.raw_path)
        async with self._pool.stream(
            "POST", target, headers=request.headers.raw, content=request.content
        ) as reply:
            response = httpx.Response(
                reply.status, headers=reply.headers, stream=httpx.ByteStream(b""), request=request
            )
            promised = int(response.headers.get("content-length", 0))
            with contextlib.suppress(*(() if response.is_success else (TimeoutError, *_DROPPED))):
                async with asyncio.timeout(None if response.is_success else _ERROR_BODY_SECONDS):
                    async for chunk in reply.aiter_stream():
                        content += chunk
                        if len(content) > MAX_BYTES:
                            raise ReplyError(f"its reply is longer than {MAX_BYTES:,} bytes")
                        if len(content) < promised and _END.search(content[-100:]):  # no more may come
                            break
        return response, bytes(content)


def _explained(error: BaseException) -> CameraError:
    """By the innermost cause: the layers above it say only that something failed."""
    kind = HungUpError if isinstance(error, _DROPPED) else NoAnswerError
    while not isinstance(error, ssl.SSLError) and (cause := error.__cause__ or error.__context__):
        error = cause.exceptions[0] if isinstance(cause, BaseExceptionGroup) else cause
    if isinstance(error, ssl.SSLCertVerificationError):
        return UntrustedError(f"its certificate is not trusted: {error.verify_message}")
    if isinstance(error, ssl.SSLError):
        return HandshakeError(f"TLS failed: {error.reason or 'the connection closed'}")
    if isinstance(error, OSError) and error.errno:
        return kind(f"it cannot be reached: {os.strerror(error.errno) if error.errno > 0 else error}")
    return kind(f"it gave no HTTP reply: {quotable(str(error)) or 'the connection closed'}")
