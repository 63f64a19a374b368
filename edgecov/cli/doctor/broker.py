"""Checks that the broker takes the login, and passes on a message, and a large one."""

import contextlib
import dataclasses
import secrets
import time
from collections.abc import Iterator

from paho.mqtt.client import MQTTMessage

from edgecov.cli.doctor.finding import Finding, bad_input, skipped
from edgecov.cli.doctor.gateway import Expected, check_gateway
from edgecov.config import Settings
from edgecov.errors import InputError
from edgecov.protocol.topics import Topics
from edgecov.transport import BrokerSettings, EmbeddedBroker
from edgecov.transport.certificates import RENEW, broker_expiries, expiry_warnings
from edgecov.transport.packet_probe import ProbeError, find_packet_limit
from edgecov.transport.visit import Visit, VisitError

_LARGEST_PACKET = 1_500_000  # the handover; a plan or an answer has at most 1 MB
_FIX_FILES = "correct the login's settings, and see that this user can read the files that they name"
_FIX_AT = {
    "reach": "check `broker`, the network, and that the broker runs: systemctl status edgecov-broker",
    "tls": "the scheme must suit the port, and `ca_file` be the broker's ca.crt; see docs/deploy.md#tls",
    "login": "check `username` and its password, or issue them again with edgecov-credentials; "
    "the shipped broker takes gateways on port 8884, and all others on 8883",
}


def check_broker(settings: Settings, timeout: float, expected: Expected) -> Iterator[Finding]:
    """Its connection has an id and a topic of its own, so that no gateway notices it."""
    name, heard = secrets.token_hex(4), list[MQTTMessage]()
    with contextlib.ExitStack() as stack:
        try:
            embedded = stack.enter_context(EmbeddedBroker()) if settings.embedded else None
            broker = embedded.settings if embedded else settings.broker_settings()
            brisk = dataclasses.replace(broker, keepalive=int(timeout) + 2)  # paho's wait for a TLS handshake
            visit = Visit(brisk, f"edgecov-doctor-{name}", timeout, heard.append)
            stack.callback(visit.leave)
            visit.log_in()
            login = _logged_in(broker)
        except InputError as error:
            login = bad_input("login", error, _FIX_FILES)
        except VisitError as error:
            login = Finding("login", "failed", str(error), _FIX_AT[error.stage])
        yield login
        if login.result == "failed":
            yield from skipped("needs the login", "round-trip")
            return
        topics = Topics(settings.site)
        visit.subscribe(topics.status)  # what is retained comes before the echo
        round_trip = _round_trip(visit, topics, name, heard)
        yield round_trip
        visit.leave()  # a login may hold only one connection
        yield from _check_certificates(broker)
        if round_trip.result == "ok":
            has_status = any(each.topic == topics.status for each in heard)
            yield from check_gateway(settings, timeout, expected, has_status=has_status)
            yield from _check_packets(broker, settings, timeout)


def _check_certificates(broker: BrokerSettings) -> Iterator[Finding]:
    """Says nothing of those that have long to go."""
    with contextlib.suppress(OSError, InputError):  # the login has passed, so that is a passing fault
        for line in expiry_warnings(broker_expiries(broker) if broker.tls else (), time.time()):
            yield Finding("certificate", "warning", line, RENEW)


def _check_packets(broker: BrokerSettings, settings: Settings, timeout: float) -> Iterator[Finding]:
    """Says nothing of a broker that takes all that a gateway may send."""
    wanted = min(settings.max_packet_size or _LARGEST_PACKET, _LARGEST_PACKET)
    try:
        limit = find_packet_limit(broker, Topics(settings.site).prefix, wanted, timeout)
    except ProbeError as error:
        yield Finding("packet-size", "skipped", str(error))
        return
    if limit is not None:
        yield Finding(
            "packet-size",
            "warning",
            f"the broker's packet limit is {limit:,} bytes, or no more passes in {timeout:g} s; "
            "a gateway serves within it, but larger plans come without their targets",
            f"raise the limit to 2 MB, or accept it with `max_packet_size = {limit}`; see docs/brokers.md",
        )


def _logged_in(broker: BrokerSettings) -> Finding:
    detail = f"{broker.url}, " + (f"as {broker.username!r}" if broker.username else "with no user name")
    if broker.tls and broker.tls_insecure:
        fix = "set `ca_file`, and remove `tls_insecure`"
        return Finding("login", "warning", f"{detail}, but its certificate was not verified", fix)
    return Finding("login", "ok", detail)


def _round_trip(visit: Visit, topics: Topics, name: str, heard: list[MQTTMessage]) -> Finding:
    topic = f"{topics.prefix}doctor/{name}"
    if visit.subscribe(topic):
        sent_at = time.monotonic()
        visit.client.publish(topic, b"{}")
        if visit.wait(lambda: any(each.topic == topic for each in heard)):
            took = 1000 * (time.monotonic() - sent_at)
            return Finding("round-trip", "ok", f"a message came back in {took:.0f} ms")
    return Finding(
        "round-trip",
        "failed",
        f"a message on {topic} did not come back" + (": the broker hung up" if visit.hung_up else ""),
        f"use a gateway's or an integrator's login that was issued for site {topics.site!r}; "
        f"in an ACL of your own, let it read and write {topics.prefix}doctor/+",
    )
