"""A paho client that still reaches its broker while name lookup is down."""

import contextlib
import socket
import threading
from typing import Any

from paho.mqtt.client import Client

_LOOKUP_SECONDS = 2.0  # a dead name server takes 10 s or more to time out

_Address = tuple[socket.AddressFamily, Any]
_worked: dict[tuple[str, int], _Address] = {}  # by host and port, for all of this process's clients


class AddressKeepingClient(Client):
    """It falls back to the last address that worked. TLS still checks the certificate against the name."""

    def _create_socket(self) -> Any:
        stream = super()._create_socket()
        if isinstance(stream, socket.socket) and not self._get_proxy():
            _worked[self.host, self.port] = stream.family, stream.getpeername()
        return stream

    def _create_socket_connection(self) -> socket.socket:
        known = _worked.get((self.host, self.port))
        if known is None or known[1][0] == self.host:
            return super()._create_socket_connection()
        *others, last = _look_up(self.host, self.port) or [known]
        for address in others:
            with contextlib.suppress(OSError):
                return _connect(address, self.connect_timeout)
        return _connect(last, self.connect_timeout)


def _look_up(host: str, port: int) -> list[_Address]:
    """Empty if that fails or is slow. A lookup cannot be interrupted, so it has a thread of its own."""
    found: list[_Address] = []

    def ask() -> None:
        with contextlib.suppress(OSError):
            found[:] = [(each[0], each[4]) for each in socket.getaddrinfo(host, port, 0, socket.SOCK_STREAM)]

    (thread := threading.Thread(target=ask, name="name-lookup", daemon=True)).start()
    thread.join(_LOOKUP_SECONDS)
    return found[:]


def _connect(address: _Address, timeout: float) -> socket.socket:
    stream = socket.socket(address[0])
    try:
        stream.settimeout(timeout)
        stream.connect(address[1])
    except OSError:
        stream.close()
        raise
    return stream
