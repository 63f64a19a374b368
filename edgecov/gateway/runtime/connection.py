"""One connection to the broker, from the login to its end.

It lasts only while it makes progress. Each of these must come within `patience`, or it is cut: the answer
to the login and the subscription, the acknowledgement of each message of QoS 1, and the next of the
gateway's own beacons. The last passes through the loop, both queues, the socket and the broker, so it stops
whichever of them does. A keep-alive would prove only that the broker answers.
"""

import contextlib
import logging
import math
import selectors
import socket
import struct
import time
from collections.abc import Sequence
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from edgecov.gateway.common.outbox import Outgoing
from edgecov.gateway.runtime.buffered_client import BufferedClient
from edgecov.gateway.runtime.queues import Incoming, ReceiveQueue, SendQueue, is_beacon
from edgecov.transport import BrokerSettings, explain_error, explain_hangup, explain_refusal
from edgecov.transport.client import client_of_kind

_IN_FLIGHT = 20  # paho's own limit, past which it would queue without bound
_SENDS_PER_READ = 20  # a quick plan, against leaving the answers to it unread
_READS_PER_SEND = 100
_FILTERS_PER_PACKET = 8  # the most that AWS IoT Core takes
_GATHERING = 0.015  # seconds between reads: waking for each report would cost more than reading it
_PACED_WAIT, _IDLE_WAIT = 0.005, 0.25

_log = logging.getLogger(__name__)


class BrokerConnection:
    """All of it runs on one thread. A byte on the `alarm` given to `open` ends a wait."""

    def __init__(
        self,
        settings: BrokerSettings,
        client_id: str,
        subscriptions: Sequence[tuple[str, int]],
        queues: tuple[ReceiveQueue, SendQueue],
        patience: float,
    ) -> None:
        self._settings, self._patience = settings, patience
        self._name = client_id.encode()
        self._inbox, self._outbox = queues
        self._wanted = list(subscriptions)  # not granted yet
        self._asked: dict[int | None, list[tuple[str, int]]] = {}  # by packet, until it is answered
        self._ask_again_at = self._echo_by = math.inf
        self._unacknowledged: dict[int, tuple[float, int]] = {}  # deadline and size, oldest first
        self._selector = selectors.PollSelector()  # select() fails once a process has 1,024 files open
        self._hangup = explain_hangup(settings)
        self._client = client = client_of_kind(BufferedClient, settings, client_id)
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_message = self._on_message
        client.on_publish = self._on_publish
        self._rested_at = -math.inf
        self.is_up = False
        self.refused: tuple[str, ...] = ()

    @property
    def flushed(self) -> bool:
        return not (self._outbox or self._unacknowledged or self._client.want_write())

    @property
    def largest_unacknowledged(self) -> int:
        return max((size for _, size in self._unacknowledged.values()), default=0)

    def open(self, will: Outgoing | None, alarm: socket.socket) -> None:
        if will is not None:
            self._client.will_set(*will)
        self._client.reconnect()
        self._up_by = time.monotonic() + self._patience
        self._alarm = alarm
        if isinstance(stream := self._client.socket(), socket.socket):
            stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._selector.register(stream, selectors.EVENT_READ)
            self._selector.register(alarm, selectors.EVENT_READ)

    def step(self) -> str | None:
        """Send, wait and read once. Returns why the connection is of no more use, if it is not."""
        client = self._client
        more = self.is_up and self._send()
        if (stream := client.socket()) is None:
            return self._hangup
        # Bytes that TLS or the client holds are unseen by the selector.
        held = client.unread or getattr(stream, "pending", int)()
        if not (more or held or self._outbox):
            time.sleep(max(0.0, self._rested_at - time.monotonic()))
        self._selector.modify(stream, selectors.EVENT_READ | client.want_write() * selectors.EVENT_WRITE)
        wait = 0 if more or held else _PACED_WAIT if self._outbox else _IDLE_WAIT
        ready = {key.fileobj: events for key, events in self._selector.select(wait)}
        if self._alarm in ready:
            self._alarm.recv(4096)
        if held or ready.get(stream, 0) & selectors.EVENT_READ:
            self._read()
        if client.want_write():
            client.loop_write()
        client.loop_misc()
        if time.monotonic() > self._ask_again_at:
            self._subscribe()
        return self._hangup if client.socket() is None else self._stall()

    def close(self, *, orderly: bool) -> None:
        """Unless `orderly`, the broker sends the will, and what the system has yet to send is discarded."""
        if orderly:
            self._client.disconnect()
        if isinstance(stream := self._client.socket(), socket.socket):
            with contextlib.suppress(OSError):
                stream.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            stream.close()

    def _stall(self) -> str | None:
        now, broker = time.monotonic(), f"the broker at {self._settings.url}"
        if not self.is_up and now > self._up_by:
            return explain_error(self._settings, TimeoutError())
        if now > self._echo_by:
            return f"no beacon came back from {broker} in {self._patience:g} s"
        if now > next(iter(self._unacknowledged.values()), (math.inf,))[0]:
            return f"{broker} did not acknowledge a message in {self._patience:g} s"
        return None

    def _read(self) -> None:
        """paho reads one packet a call. Those that have come together share one wait."""
        for _ in range(_READS_PER_SEND):
            self._client.loop_read()
            if self._client.drained:
                self._rested_at = time.monotonic() + (0 if self._unacknowledged else _GATHERING)
                return

    def _send(self) -> bool:
        """Whether more could be sent at once. paho gets only what the socket takes."""
        for _ in range(_SENDS_PER_READ):
            room = len(self._unacknowledged) < _IN_FLIGHT
            if self._client.want_write() or not (message := self._outbox.take(acknowledged=room)):
                return False
            deadline = time.monotonic() + self._patience
            if is_beacon(message.topic):
                self._echo_by = min(self._echo_by, deadline)
            try:
                number = self._client.publish(*message).mid
            except ValueError as error:
                _log.error("cannot publish on %r: %s", message.topic, error)
                continue
            if message.qos:
                self._unacknowledged[number] = (deadline, len(message.payload))
        return True

    def _subscribe(self) -> None:
        """What is refused is asked for again, so that fixing the broker's access list is enough."""
        self._asked.clear()
        self._ask_again_at = time.monotonic() + self._patience if self._wanted else math.inf
        for start in range(0, len(self._wanted), _FILTERS_PER_PACKET):
            filters = self._wanted[start : start + _FILTERS_PER_PACKET]
            self._asked[self._client.subscribe(filters)[1]] = filters

    def _on_connect(self, _client: Client, _data: Any, _flags: Any, reason: ReasonCode, _more: Any) -> None:
        if reason.is_failure:
            self._hangup = explain_refusal(self._settings, reason)
        else:
            self._hangup = f"lost the connection to the broker at {self._settings.url}"
            self._subscribe()

    def _on_subscribe(
        self, _client: Client, _data: Any, number: int, reasons: list[ReasonCode], _more: Any
    ) -> None:
        for subscription, reason in zip(self._asked.pop(number, ()), reasons, strict=False):
            if not reason.is_failure:
                self._wanted.remove(subscription)
        if self._asked:
            return
        self.refused = tuple(topic for topic, _ in self._wanted)
        if not self.is_up:
            self.is_up = True
            self._outbox.clear()  # stale state must not overtake fresh
            self._inbox.put("up")

    def _on_publish(self, _client: Client, _data: Any, number: int, _reason: Any, _more: Any) -> None:
        self._unacknowledged.pop(number, None)

    def _on_message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        with contextlib.suppress(UnicodeDecodeError):  # a topic that a lax broker let through
            arrival = Incoming(message.topic, bytes(message.payload), bool(message.retain))
            echo = is_beacon(arrival.topic) and self._name in arrival.payload and not arrival.retained
            if echo:
                self._echo_by = time.monotonic() + self._patience
            self._inbox.put(arrival, vital=echo)
