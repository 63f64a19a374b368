"""A broker inside this process, for demos and trials. The field uses Mosquitto."""

import contextlib
import socket
from collections.abc import AsyncIterator

from edgecov.errors import EdgecovError
from edgecov.transport.descriptors import raise_descriptor_limit
from edgecov.transport.loop_thread import LoopThread
from edgecov.transport.settings import BrokerSettings

_HOST = "127.0.0.1"
_BACKLOG = 4096
_DESCRIPTORS = 16_384


class EmbeddedBroker(LoopThread):
    """amqtt on a thread of its own, on loopback, open to anyone there. Port 0 takes a free one."""

    def __init__(self, port: int = 0) -> None:
        self.port = port

    @property
    def url(self) -> str:
        return f"mqtt://{_HOST}:{self.port}"

    @property
    def settings(self) -> BrokerSettings:
        return BrokerSettings(self.url)

    @contextlib.asynccontextmanager
    async def _serving(self) -> AsyncIterator[None]:
        from edgecov.transport.amqtt_server import serving  # slow to import, and nodes never need it

        raise_descriptor_limit(_DESCRIPTORS)
        try:
            listener = socket.create_server((_HOST, self.port), backlog=_BACKLOG)
        except OSError as error:
            raise EdgecovError(f"the embedded broker cannot listen at {self.url}: {error.strerror}") from None
        self.port = listener.getsockname()[1]
        with listener:
            async with serving(listener, _BACKLOG):
                yield
