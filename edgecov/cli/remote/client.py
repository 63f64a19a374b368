"""Asks a gateway for things through its broker, one request at a time."""

import json
import secrets
from collections.abc import Callable
from typing import Any, Self

from paho.mqtt.client import MQTTMessage

from edgecov.cli.logs import printable
from edgecov.errors import EdgecovError, InputError, MessageError
from edgecov.protocol.api import MAX_REQUEST_BYTES, OPERATIONS, Response, Status
from edgecov.protocol.codec import decode, validate
from edgecov.protocol.topics import Topics
from edgecov.transport import BrokerSettings
from edgecov.transport.visit import Visit

_MAX_ANSWER_BYTES = 16_000_000
_BROKER_SECONDS = 10.0  # for a login or a subscription; `timeout` is for the gateway


class GatewayClient:
    """A context manager."""

    def __init__(self, broker: BrokerSettings, site: str, timeout: float) -> None:
        self._broker = broker
        self._topics = Topics(site)
        self._timeout = timeout
        self._visit = Visit(broker, f"edgecov-cli-{secrets.token_hex(5)}", _BROKER_SECONDS, self._on_message)
        self._status: Status | None = None
        self._status_is_fresh = False  # published since we subscribed, so not a dead gateway's
        self._awaited: tuple[str, str] | None = None  # a response's topic and id
        self._response: Response | None = None

    def __enter__(self) -> Self:
        self._visit.log_in()
        self._subscribe(self._topics.status)
        return self

    def __exit__(self, *_: object) -> None:
        self._visit.leave()

    def status(self) -> Status:
        """The site's status. One that says `online` is believed only if the gateway also answers."""
        self._send("get-plan", {"limit": 1})

        def settled() -> bool:
            status = self._status
            return status is not None and (not status.online or self._status_is_fresh or bool(self._response))

        if not self._wait(settled, self._timeout) or self._status is None:
            raise self._no_answer(self._timeout)
        return self._status

    def comes_online(self, seconds: float) -> bool:
        """Whether the status says so within that time."""
        return self._wait(lambda: self._status is not None and self._status.online, seconds)

    def request(self, verb: str, *, patience: float = 0.0, **arguments: Any) -> dict[str, Any]:
        """The response's data. Arguments that are None are left out; `patience` adds to the time-out."""
        if patience and not self.status().online:  # a long wait is worth it only for a live gateway
            raise EdgecovError(f"the gateway of site {self._topics.site!r} is offline")
        self._send(verb, {name: value for name, value in arguments.items() if value is not None})
        self._wait(lambda: self._response is not None, self._timeout + patience)
        if self._response is None:
            raise self._no_answer(self._timeout + patience)
        if not self._response.ok:
            error = EdgecovError if self._response.code == "unavailable" else InputError
            raise error(printable(self._response.error or "the gateway refused"))
        return self._response.data or {}

    def wait_for_plan(self, after_version: int, patience: float) -> None:
        def made_or_held() -> bool:
            return self._status is not None and (
                self._status.plan_version > after_version or self._status.paused
            )

        seconds = self._timeout + patience
        if not self._wait(made_or_held, seconds):
            reason = self._status and self._status.reason
            raise EdgecovError(
                printable(f"no new plan came in {seconds:g} s" + (f": {reason}" if reason else ""))
            )
        if self._status and self._status.plan_version <= after_version:
            raise EdgecovError("turning is paused, so the plan waits for `edgecov resume`")

    def _send(self, verb: str, arguments: dict[str, Any]) -> None:
        _check_arguments(verb, arguments)
        request_id = f"cli-{secrets.token_hex(8)}"
        payload = json.dumps({**arguments, "id": request_id}, separators=(",", ":"))
        if len(payload) > MAX_REQUEST_BYTES:
            raise InputError(f"the request has {len(payload):,} bytes; the limit is {MAX_REQUEST_BYTES:,}")
        self._awaited, self._response = (self._topics.response(verb), request_id), None
        self._subscribe(self._topics.response(verb))
        self._visit.client.publish(self._topics.request(verb), payload, qos=1)

    def _subscribe(self, topic: str) -> None:
        if not self._visit.subscribe(topic, qos=1):
            raise EdgecovError(f"the broker at {self._broker.url} did not grant a subscription to {topic}")

    def _wait(self, condition: Callable[[], bool], seconds: float) -> bool:
        if not self._visit.wait(condition, seconds) and self._visit.hung_up:
            raise EdgecovError(f"lost the broker at {self._broker.url}")
        return condition()

    def _no_answer(self, seconds: float) -> EdgecovError:
        if self._status is None:
            cause = "it has published no status there; check --site and --broker, and that a gateway runs"
        elif not self._status.online:
            cause = "its status says that it is offline"
        else:
            coverage = "unknown" if self._status.coverage is None else f"{self._status.coverage:.1%}"
            cause = (
                f"its last status ({self._status.nodes:,} nodes, coverage {coverage}) "
                "says online. Either that status is stale, or this login may not send requests"
            )
        where = f"site {self._topics.site!r} at {self._broker.url}"
        return EdgecovError(f"no gateway of {where} answered in {seconds:g} s: {cause}")

    def _on_message(self, message: MQTTMessage) -> None:
        payload = bytes(message.payload)
        try:
            if message.topic == self._topics.status:
                self._status, self._status_is_fresh = decode(payload, Status), not message.retain
            elif self._awaited and message.topic == self._awaited[0]:
                response = decode(payload, Response, max_bytes=_MAX_ANSWER_BYTES)
                if response.id == self._awaited[1]:
                    self._response = response
        except MessageError:
            pass  # not from a gateway; the real answer may still come


def _check_arguments(verb: str, arguments: dict[str, Any]) -> None:
    try:
        validate(arguments, OPERATIONS[verb].arguments)
    except MessageError as error:
        raise InputError(printable(str(error))) from None
