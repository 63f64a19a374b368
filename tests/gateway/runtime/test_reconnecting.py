"""What changes between one connection and the next: passwords, certificates and name lookup."""

import socket
import threading
import time
from types import SimpleNamespace

import pytest

from edgecov.config import Settings
from edgecov.transport import BrokerSettings, make_client
from edgecov.transport.certificates import Expiry, broker_expiries, expiry_warnings
from edgecov.transport.logins import node_logins
from edgecov.web import WebServer
from firmware_sim import Drop, Simulator, build_devices, plan_drop
from tests.support.brokers.certificates import Certificates
from tests.support.brokers.field_broker import FieldBroker
from tests.support.waiting import wait_until
from tests.support.web.http import fetch

DAY = 86_400


def test_a_gateway_and_nodes_read_their_password_files_at_each_connection(tmp_path, cleanup, start_service):
    field = cleanup.enter_context(FieldBroker(tmp_path / "broker"))
    own, nodes = tmp_path / "gateway.password", tmp_path / "node.passwords"

    def issue():
        own.write_text(field.issue("gateway", "gateway").partition(":")[2])
        nodes.write_text(field.issue("node", "n0", "n1"))

    issue()
    settings = Settings(broker=field.gateways.url, ca_file=field.ca, username="gateway", password_file=own)
    service = start_service(SimpleNamespace(settings=settings.broker_settings()))
    public = BrokerSettings(field.public.url, ca_file=field.ca)
    devices = build_devices(plan_drop(Drop(nodes=2)))
    simulator = cleanup.enter_context(Simulator(devices, public, node_logins(public, nodes, ["n0", "n1"])))

    def connections():
        return service.snapshot().counters["connections"]

    wait_until(lambda: simulator.connected == 2)
    before = connections()
    field.manage("revoke", "n0", "n1")
    wait_until(lambda: simulator.connected == 0)
    issue()
    wait_until(lambda: connections() > before and service.health().ok and simulator.connected == 2)


def test_a_given_password_outranks_the_file_and_a_file_that_is_gone_leaves_its_last(tmp_path):
    (file := tmp_path / "password").write_text("old")
    given, read = (
        BrokerSettings(username="a", password=each, password_file=file) for each in ("given", None)
    )
    file.write_text("new")
    assert (given.current_password(), read.current_password()) == ("given", "new")
    file.unlink()
    assert read.current_password() == "old"


@pytest.fixture
def name_server(monkeypatch):
    """Knows only names under .test, as loopback, and none while it is `down`."""
    server, look_up, released = SimpleNamespace(down=None), socket.getaddrinfo, threading.Event()

    def answer(host, *more, **options):
        if host.endswith(".test") and server.down:
            released.wait(0 if server.down == "refusing" else 60)
            raise socket.gaierror(socket.EAI_AGAIN, "Temporary failure in name resolution")
        return look_up("127.0.0.1" if host.endswith(".test") else host, *more, **options)

    monkeypatch.setattr(socket, "getaddrinfo", answer)
    monkeypatch.setattr("edgecov.transport.addresses._LOOKUP_SECONDS", 0.3)
    yield server
    released.set()


@pytest.mark.parametrize("fault", ["refusing", "silent"])
def test_a_standby_takes_over_while_name_lookup_fails(
    fault, name_server, tmp_path, start_mosquitto, start_service
):
    authority = Certificates(tmp_path / "tls")
    authority.issue("server", "DNS:broker.test")
    broker = start_mosquitto(tls=authority)
    named = SimpleNamespace(
        settings=BrokerSettings(f"mqtts://broker.test:{broker.port}", ca_file=authority.ca)
    )
    first, standby = start_service(named), start_service(named)
    wait_until(lambda: standby.snapshot().role == "standby")
    name_server.down = fault
    first.stop()
    wait_until(
        lambda: standby.health() == (True, "serving") and standby.snapshot().counters["connections"] > 2
    )

    authority.issue("server", "DNS:other.test,IP:127.0.0.1")
    broker.restart()
    wait_until(lambda: "Hostname mismatch" in standby.health().reason, what=standby.health)


def test_a_name_that_never_worked_has_no_address_to_fall_back_to(name_server, mosquitto):
    name_server.down = "refusing"
    with pytest.raises(socket.gaierror):
        make_client(BrokerSettings(f"mqtt://new.test:{mosquitto.port}"), "id").reconnect()


@pytest.mark.parametrize("insecure", [False, True])
def test_each_certificate_in_use_is_dated(insecure, tmp_path, start_mosquitto):
    authority = Certificates(tmp_path / "tls", days=20)
    authority.issue("server", "IP:127.0.0.1", days=40_000)  # past 2049, where dates are written otherwise
    own, key = authority.issue("client", days=31)
    url = start_mosquitto(tls=authority).url
    settings = BrokerSettings(url, ca_file=authority.ca, cert_file=own, key_file=key, tls_insecure=insecure)
    found = broker_expiries(settings)
    assert {name: round((end - time.time()) / DAY) for end, name in found} == {
        "the certificate of the broker": 40_000,
        "the certificate authority of the broker": 20,
        f"the client certificate {own}": 31,
    }
    assert [len(expiry_warnings(found, time.time() + days * DAY)) for days in (-11, 0, 2)] == [0, 1, 2]
    assert expiry_warnings([Expiry(DAY, "it")], 2 * DAY) == ["it expired on 1970-01-02 at 00:00 UTC"]


def test_the_status_and_a_metric_warn_of_a_certificate_until_it_is_renewed(
    tmp_path, cleanup, start_mosquitto, start_service
):
    authority = Certificates(tmp_path / "tls")
    authority.issue("server", "IP:127.0.0.1", days=29)
    broker = start_mosquitto(tls=authority)
    service = start_service(broker)
    url = cleanup.enter_context(WebServer(service, Settings(web="127.0.0.1:0"))).url

    def metric(name):
        lines = fetch(url, "/metrics").body.decode().splitlines()
        return next(float(line.split()[1]) for line in lines if line.startswith(f"edgecov_{name} "))

    (warning,) = wait_until(lambda: service.snapshot().status.warnings)
    assert warning.startswith("the certificate of the broker expires on ")
    assert metric('warnings{kind="certificate"}') == 1
    assert metric("certificate_expiry_timestamp_seconds") == pytest.approx(time.time() + 29 * DAY, abs=600)
    authority.issue("server", "IP:127.0.0.1")
    broker.restart()
    wait_until(lambda: service.health().ok and metric('warnings{kind="certificate"}') == 0)
