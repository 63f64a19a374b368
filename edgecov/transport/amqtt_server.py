"""amqtt, fitted to a fleet in which every client has a topic of its own."""

import asyncio
import contextlib
import logging
import socket
from collections import deque
from collections.abc import AsyncIterator, Iterator
from typing import Any

from amqtt.broker import Broker

_LISTENER = "default"
_log = logging.getLogger(__name__)


class _LookupOnly(dict[str, list[tuple[Any, int]]]):
    """The subscriptions, hidden from the two walks over all of them that amqtt makes for each new client.

    One formats them for a debug message; the other sends it the retained messages of everyone's filters.
    """

    def __repr__(self) -> str:
        return f"<{len(self)} filters>"

    def __iter__(self) -> Iterator[str]:
        return iter(())


class _FleetBroker(Broker):  # type: ignore[misc]
    """Stock amqtt tries every filter on every message, so its work grows as the square of the fleet."""

    def __init__(self) -> None:
        anonymous = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
        super().__init__({"listeners": {_LISTENER: {"type": "external"}}, "plugins": anonymous})
        self._subscriptions = _LookupOnly()
        self._wildcards: set[str] = set()
        self._asked: dict[str, set[str]] = {}

    async def add_subscription(self, subscription: tuple[str, int], session: Any) -> Any:
        topic_filter = subscription[0]
        if "+" in topic_filter or "#" in topic_filter:
            self._wildcards.add(topic_filter)
        self._asked.setdefault(session.client_id, set()).add(topic_filter)
        return await super().add_subscription(subscription, session)

    async def _del_all_subscriptions(self, session: Any) -> None:
        for topic_filter in self._asked.pop(session.client_id, ()):
            if self._del_subscription(topic_filter, session) and not self._subscriptions[topic_filter]:
                del self._subscriptions[topic_filter]
                self._wildcards.discard(topic_filter)

    async def _run_broadcast(self, running_tasks: deque[asyncio.Future[Any]]) -> None:
        queue = self._broadcast_queue
        batch = [await queue.get(), *(queue.get_nowait() for _ in range(queue.qsize()))]
        for message in batch:
            topic = message["topic"]
            for topic_filter in (topic, *(each for each in self._wildcards if self._matches(topic, each))):
                for session, qos in self._subscriptions.get(topic_filter, ()):
                    handler = self._get_handler(session)
                    if handler and session.transitions.state == "connected":
                        sending = handler.mqtt_publish(topic, message["data"], qos, retain=False)
                        running_tasks.append(asyncio.ensure_future(sending))


@contextlib.asynccontextmanager
async def serving(listener: socket.socket, backlog: int) -> AsyncIterator[None]:
    """Serve MQTT on `listener`. The broker must have the running loop to itself."""
    for chatty in ("amqtt", "transitions"):
        logging.getLogger(chatty).setLevel(logging.CRITICAL)
    # A client that vanishes leaves errors in amqtt's tasks, which asyncio would print.
    asyncio.get_running_loop().set_exception_handler(lambda _, context: _log.debug("%s", context["message"]))
    broker = _FleetBroker()
    await broker.start()
    writers: set[asyncio.StreamWriter] = set()

    async def serve_client(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        writers.add(writer)
        try:
            writer.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            await broker.stream_connected(reader, writer, _LISTENER)
        finally:
            writers.discard(writer)
            writer.close()

    server = await asyncio.start_server(serve_client, sock=listener, backlog=backlog)
    try:
        yield
    finally:
        # Nothing is stored, so there is no need for amqtt's slow client-by-client shutdown.
        server.close()
        for writer in writers:
            writer.transport.abort()
        while tasks := asyncio.all_tasks() - {asyncio.current_task()}:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks, timeout=0.1)
