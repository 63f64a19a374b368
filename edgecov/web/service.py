"""What the web server needs from the rest of the program."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Protocol

from edgecov.gateway.snapshot import Health, Snapshot
from edgecov.protocol.api import Response

KnockOut = Callable[[list[str]], object]


class Service(Protocol):
    """A running gateway. Every method may be called from any thread."""

    def snapshot(self) -> Snapshot: ...

    def health(self) -> Health: ...

    def submit(self, verb: str, arguments: dict[str, Any], /) -> Future[Response]: ...
