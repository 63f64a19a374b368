"""A broker inside this process, for demos and trials. The field uses Mosquitto."""

import asyncio
import contextlib
import socket
import threading
from concurrent.futures import Future
from typing import Self

from edgecov.errors import EdgecovError
from edgecov.transport.descriptors import raise_descriptor_limit
from edgecov.transport.settings import BrokerSettings

_HOST = "127.0.0.1"
_BACKLOG = 4096
_DESCRIPTORS = 16_384
_STOP_SECONDS = 10.0


class EmbeddedBroker:
    """amqtt on a thread of its own, on loopback, open to anyone there. Port 0 takes a free one."""

    def __init__(self, port: int = 0) -> None:
        self.port = port
        self._thread: threading.Thread | None = None

    @property
    def url(self) -> str:
        return f"mqtt://{_HOST}:{self.port}"

    @property
    def settings(self) -> BrokerSettings:
        return BrokerSettings(self.url)

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> None:
        """Returns once the broker accepts clients."""
        raise_descriptor_limit(_DESCRIPTORS)
        try:
            listener = socket.create_server((_HOST, self.port), backlog=_BACKLOG)
        except OSError as error:
            raise EdgecovError(f"the embedded broker cannot listen at {self.url}: {error.strerror}") from None
        self.port = listener.getsockname()[1]
        started: Future[None] = Future()
        thread = threading.Thread(
            target=lambda: asyncio.run(self._serve(listener, started)), name="broker", daemon=True
        )
        thread.start()
        started.result()
        self._thread = thread

    def stop(self) -> None:
        if self._thread is not None:
            self._loop.call_soon_threadsafe(self._stopping.set)
            self._thread.join(_STOP_SECONDS)
            self._thread = None

    async def _serve(self, listener: socket.socket, started: Future[None]) -> None:
        self._loop = asyncio.get_running_loop()
        self._stopping = asyncio.Event()
        async with contextlib.AsyncExitStack() as stack:
            stack.enter_context(listener)
            try:
                from edgecov.transport.amqtt_server import serving  # slow to import, and nodes never need it

                await stack.enter_async_context(serving(listener, _BACKLOG))
            except Exception as error:
                started.set_exception(error)
                return
            started.set_result(None)
            await self._stopping.wait()
