"""Runs the web application on a thread of its own, beside the gateway."""

import asyncio
import contextlib
import errno
import ipaddress
import logging
import socket
import time
from collections.abc import AsyncIterator

import uvicorn
from uvicorn.protocols.http.h11_impl import H11Protocol

from edgecov.config import Settings
from edgecov.errors import ConfigError, EdgecovError
from edgecov.transport.loop_thread import LoopThread
from edgecov.web.layers import MapLayers
from edgecov.web.routes import build_app
from edgecov.web.service import KnockOut, Service

MAX_CONNECTIONS = 128

_log = logging.getLogger(__name__)


class WebServer(LoopThread):
    """Serves `service` at `settings.web`.

    Port 0 means a free port. So does the default port if it is taken and `settings.web` was not given.
    An address beyond loopback with no token is a `ConfigError`, raised here and not at `start()`,
    as is the `InputError` for a `settings.background` that cannot be used.
    `knock_out(node_ids)` lets the map's visitors kill simulated nodes; it is called on a worker thread.
    """

    def __init__(self, service: Service, settings: Settings, *, knock_out: KnockOut | None = None) -> None:
        if settings.web_address is None:
            raise ConfigError("the web server is turned off")
        self._family, self._host, self._port = _resolve(*settings.web_address)
        self._any_port_will_do = "web" not in settings.model_fields_set
        token = settings.read_web_token()
        _check_token(token, self._host)
        config = uvicorn.Config(
            build_app(service, token, knock_out, _open_layers(service, settings), list(settings.types)),
            http=_BoundedConnection,
            loop="asyncio",
            ws="none",
            lifespan="off",
            log_config=None,
            log_level="error",  # a stranger's malformed requests must not fill the log
            access_log=False,
            server_header=False,
            proxy_headers=False,
        )
        self._server = uvicorn.Server(config)

    @property
    def url(self) -> str:
        """Where a browser on this machine finds the map, once started. It never holds the token."""
        address = ipaddress.ip_address(self._host)
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self._host, self._host)
        return f"http://[{host}]:{self._port}" if address.version == 6 else f"http://{host}:{self._port}"

    def _listen(self) -> socket.socket:
        try:
            return socket.create_server((self._host, self._port), family=self._family)
        except OSError as error:
            if error.errno == errno.EADDRINUSE and self._any_port_will_do:
                _log.info("port %d is taken, so the live map takes a free one", self._port)
                return socket.create_server((self._host, 0), family=self._family)
            reason = str(error.strerror).partition(" (")[0].lower()
            raise EdgecovError(
                f"cannot serve the live map on {self._host} port {self._port}: {reason}; "
                "choose another with --web HOST:PORT, or --web off"
            ) from None

    @contextlib.asynccontextmanager
    async def _serving(self) -> AsyncIterator[None]:
        listener = self._listen()
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # asyncio sets it only on its own
        self._port = listener.getsockname()[1]
        self._server.force_exit = True  # a stalled browser must not hold up the gateway's exit
        serving = asyncio.create_task(self._server.serve([listener]))
        yield
        self._server.should_exit = True
        await serving
        state = self._server.server_state
        for connection in list(state.connections):
            connection.transport.abort()
        if state.tasks:  # let them notice, for uvicorn logs a traceback for each one that is cancelled
            await asyncio.wait(state.tasks, timeout=2)


class _BoundedConnection(H11Protocol):
    """Past the limit, drops the connection that has been quiet longest: stalled ones lock nobody out."""

    heard_at = 0.0

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        others = [other for other in self.connections if isinstance(other, _BoundedConnection)]
        if len(others) >= MAX_CONNECTIONS:
            quietest = min(others, key=lambda other: other.heard_at)
            self.connections.discard(quietest)
            quietest.transport.abort()
        self.heard_at = time.monotonic()
        super().connection_made(transport)

    def data_received(self, data: bytes) -> None:
        self.heard_at = time.monotonic()
        super().data_received(data)


def _open_layers(service: Service, settings: Settings) -> MapLayers:
    if not settings.background:
        return MapLayers()
    from edgecov.background import open_background

    background = open_background(
        settings.background, attribution=settings.background_attribution, crs=settings.crs
    )
    return MapLayers(background, service.snapshot())


def _resolve(host: str, port: int) -> tuple[socket.AddressFamily, str, int]:
    """IPv4 if the name has both."""
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise ConfigError(f"web: the host {host!r} is unknown; give an address of this machine") from None
    family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    return family, str(address[0]), port


def _check_token(token: str | None, host: str) -> None:
    if token is None and not ipaddress.ip_address(host).is_loopback:
        raise ConfigError(
            f"web: other machines can reach {host}, so the live map needs a token; "
            "set EDGECOV_WEB_TOKEN or web_token_file, or listen on 127.0.0.1"
        )
    if token is not None and not (token.isascii() and token.isprintable() and token == token.strip()):
        raise ConfigError("the web token must be printable ASCII, with no space at either end")
