"""Finding the largest packet that a broker passes on, which MQTT 3.1.1 gives it no way to say.

Past its limit a broker hangs up, or acknowledges the message and drops it. So each trial is followed by a
small message on the same topic, and the trial has passed if both come back.
"""

import secrets

from paho.mqtt.client import MQTTMessageInfo

from edgecov.errors import EdgecovError
from edgecov.transport.settings import BrokerSettings
from edgecov.transport.visit import Visit, VisitError

SAFE_PACKET = 4096  # bytes that any broker is taken to allow
_STEP = 256  # fewer trials, against a rounder figure; the usual limits are multiples of it
_FRAMING = 9  # at most: the packet's type, its length, the topic's length and the packet's id
_MARK = b"{}"


class ProbeError(EdgecovError):
    """The trials prove nothing: the broker is away, or fails small messages too."""


def packet_size(topic: str, payload: bytes) -> int:
    return _FRAMING + len(topic.encode()) + len(payload)


def find_packet_limit(broker: BrokerSettings, prefix: str, wanted: int, timeout: float) -> int | None:
    """None if a packet of `wanted` bytes passes within `timeout`, else the largest that does.

    It uses connections of its own, with no will, and a topic of its own under `prefix`.
    """
    probe = _Probe(broker, prefix, timeout)
    try:
        if probe.passes(wanted):
            return None
        low, high = SAFE_PACKET // _STEP, -(-wanted // _STEP)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if probe.passes(middle * _STEP) else (low, middle)
        if probe.passes(high * _STEP):
            raise ProbeError("the connection failed for some other reason than a packet's size")
        return low * _STEP
    finally:
        probe.leave()


class _Probe:
    def __init__(self, broker: BrokerSettings, prefix: str, timeout: float) -> None:
        self._broker, self._timeout = broker, timeout
        self._name = secrets.token_hex(4)
        self._topic = f"{prefix}doctor/{self._name}"
        self._visit: Visit | None = None
        self._heard: list[int] = []
        self._echoes = True  # false where an access list leaves only acknowledgements to go by

    def passes(self, size: int) -> bool:
        visit = self._visit or self._connect()
        padded = b'{"padding":"%s"}' % (b"x" * (size - packet_size(self._topic, b'{"padding":""}')))
        self._heard.clear()
        visit.client.publish(self._topic, padded, qos=1)
        mark = visit.client.publish(self._topic, _MARK, qos=1)
        if visit.wait(lambda: len(_MARK) in self._heard if self._echoes else _is_acknowledged(mark)):
            return len(padded) in self._heard or not self._echoes
        self.leave()
        return False

    def leave(self) -> None:
        visit, self._visit = self._visit, None
        if visit:
            visit.leave()

    def _connect(self) -> Visit:
        name, heard = f"edgecov-probe-{self._name}", self._heard
        self._visit = visit = Visit(self._broker, name, self._timeout, lambda m: heard.append(len(m.payload)))
        heard.clear()
        try:
            visit.log_in()
        except VisitError as error:
            raise ProbeError(str(error)) from None
        visit.client.subscribe(self._topic)
        mark = visit.client.publish(self._topic, _MARK, qos=1)
        if not visit.wait(lambda: _is_acknowledged(mark)):
            raise ProbeError(f"the broker takes no message on {self._topic} from a second connection")
        self._echoes = self._echoes and visit.wait(lambda: bool(heard))
        return visit


def _is_acknowledged(message: MQTTMessageInfo) -> bool:
    return not message.rc and message.is_published()
