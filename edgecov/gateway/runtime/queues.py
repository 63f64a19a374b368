"""Messages that wait between the loop and the broker's thread, bounded in each direction."""

import itertools
import threading
import time
from collections import OrderedDict, deque
from typing import Literal, NamedTuple

from edgecov.gateway.common.outbox import Outgoing, Urgent
from edgecov.gateway.common.token_bucket import TokenBucket
from edgecov.protocol.topics import Topics

MAX_QUEUED_BYTES = 32_000_000
_MESSAGE_OVERHEAD = 400
_CROWD = 300  # messages; fewer are soon read
_EVENT_SECONDS = 30  # of a capped rate that may wait as events: a whole record, against a stale one


class Incoming(NamedTuple):
    topic: str
    payload: bytes
    retained: bool


Arrival = Incoming | Literal["up", "down"]


def _weight(message: Incoming | Outgoing) -> int:
    return len(message.topic) + len(message.payload) + _MESSAGE_OVERHEAD


def _is_look(arrival: Arrival) -> bool:
    return isinstance(arrival, Incoming) and arrival.topic.endswith("/request/look")


def _keeps_order(arrival: Arrival) -> bool:
    return not isinstance(arrival, Incoming) or "/request/" in arrival.topic


class ReceiveQueue:
    """One thread puts, and one takes. A look passes a crowd of reports, but never another request."""

    def __init__(self) -> None:
        self._arrivals: deque[Arrival] = deque()
        self._looks: deque[Arrival] = deque()
        self._ordered_in = self._ordered_out = 0  # those of `_arrivals` that no look may pass
        self._bytes_in = self._bytes_out = 0  # each is written by one thread only
        self.dropped = 0

    def __bool__(self) -> bool:
        return bool(self._arrivals or self._looks)

    def put(self, arrival: Arrival, *, vital: bool = False) -> None:
        if isinstance(arrival, Incoming):
            size, queued = _weight(arrival), self._bytes_in - self._bytes_out
            # Large messages give way first. An empty queue takes any, so that the sender can be told why not.
            share = 1.1 if vital else 1 if size < 4096 else 0.5
            if queued and queued + size > share * MAX_QUEUED_BYTES:
                self.dropped += 1
                return
            self._bytes_in += size
        if len(self._arrivals) > _CROWD and _is_look(arrival) and self._ordered_in == self._ordered_out:
            self._looks.append(arrival)
        else:
            self._ordered_in += _keeps_order(arrival)
            self._arrivals.append(arrival)

    def take(self) -> Arrival | None:
        arrival = self._looks.popleft() if self._looks else None
        if arrival is None and self._arrivals:
            self._ordered_out += _keeps_order(arrival := self._arrivals.popleft())
        if isinstance(arrival, Incoming):
            self._bytes_out += _weight(arrival)
        return arrival


class SendQueue:
    """Beacons go first, then targets and roll calls, then what is acknowledged, and events last.

    All but answers, events and the handover state a latest value, which replaces one that still waits.
    """

    def __init__(self, topics: Topics, rate: float | None = None) -> None:
        self._topics = topics
        self._lanes: list[OrderedDict[str | int, Outgoing]] = [OrderedDict() for _ in range(4)]
        self._numbers = itertools.count()
        self._bytes = 0
        self._lock = threading.Lock()
        self._most_events = _EVENT_SECONDS * (rate or float("inf"))
        # The burst comes out of the rate, so that no second ever holds more than `rate`.
        burst = int((rate or 0) / 10)
        self._pace = TokenBucket(burst, rate - burst) if rate else None
        self.dropped = 0

    def __bool__(self) -> bool:
        return any(self._lanes)

    def put(self, message: Outgoing) -> None:
        """Dropped when full: all that matters is sent again anyway."""
        beacons, plain, acknowledged, events = self._lanes
        if message.topic == self._topics.event:
            lane = events
        else:
            lane = acknowledged if message.qos else beacons if is_beacon(message.topic) else plain
        replaces = message.retain or lane is beacons or lane is plain
        with self._lock:
            full = not replaces and self._bytes + _weight(message) > MAX_QUEUED_BYTES
            if full or (lane is events and len(events) >= self._most_events):
                self.dropped += 1
                return
            key = message.topic if replaces else next(self._numbers)
            self._bytes += _weight(message) - (_weight(lane[key]) if key in lane else 0)
            lane[key] = message
            if isinstance(message, Urgent):
                lane.move_to_end(key, last=False)

    def take(self, *, acknowledged: bool = True) -> Outgoing | None:
        """The next that the rate allows. Without `acknowledged`, those of QoS 1 are passed over."""
        with self._lock:
            for lane in self._lanes:
                if lane and (acknowledged or not next(iter(lane.values())).qos):
                    if self._pace and not self._pace.take(time.monotonic()):
                        break
                    message = lane.popitem(last=False)[1]
                    self._bytes -= _weight(message)
                    return message
        return None

    def clear(self) -> None:
        with self._lock:
            for lane in self._lanes:
                lane.clear()
            self._bytes = 0


def is_beacon(topic: str) -> bool:
    return topic.endswith("/gateway/beacon")
