"""A short connection with no thread and no will: the network runs only while it waits for something."""

import ssl
import time
from collections.abc import Callable
from typing import Literal

from paho.mqtt.client import MQTT_ERR_SUCCESS, MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from edgecov.errors import EdgecovError
from edgecov.transport.client import make_client
from edgecov.transport.failures import explain_error, explain_hangup, explain_refusal
from edgecov.transport.settings import BrokerSettings


class VisitError(EdgecovError):
    def __init__(self, stage: Literal["reach", "tls", "login"], reason: str) -> None:
        super().__init__(reason)
        self.stage = stage


class Visit:
    """`timeout` is for the broker's own answers."""

    def __init__(
        self, broker: BrokerSettings, name: str, timeout: float, hear: Callable[[MQTTMessage], None]
    ) -> None:
        self._broker, self._timeout = broker, timeout
        self._logins: list[ReasonCode] = []
        self._grants: dict[int | None, ReasonCode] = {}
        self.hung_up = False
        self.client = client = make_client(broker, name)
        client.on_connect = lambda _client, _data, _flags, reason, _more: self._logins.append(reason)
        client.on_subscribe = lambda _client, _data, number, reasons, _: self._grants.update(
            {number: reasons[0]}
        )
        client.on_message = lambda _client, _data, message: hear(message)

    def log_in(self) -> None:
        """Raises VisitError."""
        try:
            self.client.reconnect()
        except OSError as error:
            in_handshake = isinstance(error, ssl.SSLError | ConnectionResetError)
            raise VisitError("tls" if in_handshake else "reach", explain_error(self._broker, error)) from None
        if not self.wait(lambda: bool(self._logins)):
            if self.hung_up:
                raise VisitError("tls", explain_hangup(self._broker))
            raise VisitError("reach", explain_error(self._broker, TimeoutError()))
        if self._logins[0].is_failure:
            raise VisitError("login", explain_refusal(self._broker, self._logins[0]))

    def subscribe(self, topic: str, qos: int = 0) -> bool:
        """Whether that is granted."""
        _, number = self.client.subscribe(topic, qos)
        return self.wait(lambda: number in self._grants) and not self._grants[number].is_failure

    def wait(self, condition: Callable[[], bool], seconds: float | None = None) -> bool:
        deadline = time.monotonic() + (seconds or self._timeout)
        while not (condition() or self.hung_up) and time.monotonic() < deadline:
            self.hung_up = self.client.loop(timeout=0.1) != MQTT_ERR_SUCCESS
        return condition()

    def leave(self) -> None:
        self.client.disconnect()
        if stream := self.client.socket():
            stream.close()
