"""`run_node` on real brokers, with passwords and TLS."""

import dataclasses
import signal
import socket
import threading

import pytest

from edgecov.node import BrokerSettings, Node, Report, run_node
from tests.node.heads import ManualHead
from tests.support.brokers.certificates import Certificates
from tests.support.waiting import wait_until

NODE = "edgecov/v1/default/node/cam"


@pytest.fixture
def start_node(cleanup):
    """Runs a node on a thread, and returns the function that stops it."""

    def start(settings):
        node = Node("cam", ManualHead(instant=True), Report(x=1, y=2, range=40, fov=90))
        stopping = threading.Event()
        thread = threading.Thread(target=run_node, args=(node, settings), kwargs={"stop": stopping})
        thread.start()

        def stop():
            stopping.set()
            thread.join()

        cleanup.callback(stop)
        return stop

    return start


def assert_obeys(probe, seq=1):
    probe.wait_for(f"{NODE}/report")
    probe.publish(f"{NODE}/target", {"azimuth": 100 + seq, "seq": seq})
    assert probe.wait_for(f"{NODE}/report", lambda data: data.get("seq") == seq).data["azimuth"] == 100 + seq


def assert_logged(caplog, words):
    wait_until(lambda: words in caplog.text, what=lambda: f"{words!r} in {caplog.text}")


def test_a_node_reports_obeys_and_says_goodbye(broker, start_probe, start_node):
    probe = start_probe(broker)
    stop = start_node(broker.settings)
    assert_obeys(probe)
    assert not probe.heard(f"{NODE}/offline")
    stop()
    probe.wait_for(f"{NODE}/offline")


def test_a_node_waits_for_the_broker_and_returns_after_it_is_killed(
    mosquitto, start_probe, start_node, caplog
):
    mosquitto.kill()
    start_node(mosquitto.settings)
    assert_logged(caplog, "nothing listens on that port")
    for seq in (1, 2):
        mosquitto.restart()
        probe = start_probe(mosquitto)
        probe.publish("edgecov/v1/default/rollcall", {"within": 0})
        assert_obeys(probe, seq)
    assert "lost the connection" in caplog.text


def test_a_retained_target_is_not_obeyed(broker, start_probe, start_node):
    probe = start_probe(broker)
    probe.publish(f"{NODE}/target", {"azimuth": 5, "seq": 9}, retain=True)
    probe.wait_for(f"{NODE}/target")
    start_node(broker.settings)
    assert_obeys(probe)
    assert 9 not in [message.data.get("seq") for message in probe.heard(f"{NODE}/report")]


def test_pings_keep_a_silent_node_connected(start_mosquitto, start_node):
    broker = start_mosquitto(["log_type all"])
    start_node(dataclasses.replace(broker.settings, keepalive=1))
    wait_until(lambda: "PINGREQ from edgecov:default:node:cam" in broker.log, what="a ping")


def test_a_server_that_never_answers_is_given_up_on(start_node, caplog):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        start_node(BrokerSettings(f"mqtt://127.0.0.1:{silent.getsockname()[1]}", keepalive=1))
        assert_logged(caplog, "it does not answer")


def test_tls_with_a_password_and_a_client_certificate(start_mosquitto, start_probe, start_node, certificates):
    broker = start_mosquitto(["require_certificate true"], users={"cam": "s3cret"}, tls=certificates)
    cert, key = certificates.issue("cam")
    login = {"username": "cam", "password": "s3cret"}
    probe = start_probe(broker, cert=(cert, key), **login)
    start_node(dataclasses.replace(broker.settings, cert_file=cert, key_file=key, **login))
    assert_obeys(probe)


@pytest.mark.parametrize(("login", "fix"), [("cam:wr0ng@", "password of user 'cam'"), ("", "anonymous")])
def test_a_refused_login_is_said_plainly(login, fix, start_mosquitto, start_node, caplog):
    broker = start_mosquitto(users={"cam": "s3cret"})
    start_node(BrokerSettings(f"mqtt://{login}127.0.0.1:{broker.port}"))
    assert_logged(caplog, "refused the login")
    assert fix in caplog.text
    assert "wr0ng" not in caplog.text


def test_the_broker_is_verified_unless_that_is_turned_off(
    start_mosquitto, start_probe, start_node, certificates, caplog
):
    broker = start_mosquitto(tls=certificates)
    probe = start_probe(broker)
    start_node(BrokerSettings(broker.url))
    assert_logged(caplog, "set ca_file to the authority")
    assert not probe.messages
    start_node(BrokerSettings(broker.url, tls_insecure=True))
    assert_obeys(probe)


def test_a_certificate_for_another_name_is_refused(start_mosquitto, start_node, tmp_path, caplog):
    misnamed = Certificates(tmp_path / "misnamed")
    misnamed.server_cert, misnamed.server_key = misnamed.issue("other", "DNS:other.invalid")
    start_node(start_mosquitto(tls=misnamed).settings)
    assert_logged(caplog, "connect by a name that the certificate holds")


@pytest.mark.parametrize("stranger", [False, True])
def test_a_refused_client_certificate_is_said_plainly(
    stranger, start_mosquitto, start_node, certificates, tmp_path, caplog
):
    broker = start_mosquitto(["require_certificate true"], tls=certificates)
    cert, key = Certificates(tmp_path / "stranger").issue("cam") if stranger else (None, None)
    start_node(dataclasses.replace(broker.settings, cert_file=cert, key_file=key))
    assert_logged(caplog, "client certificate")


def test_the_wrong_scheme_is_pointed_out(mosquitto, start_mosquitto, start_node, certificates, caplog):
    start_node(BrokerSettings(f"mqtts://127.0.0.1:{mosquitto.port}"))
    start_node(BrokerSettings(f"mqtt://127.0.0.1:{start_mosquitto(tls=certificates).port}"))
    assert_logged(caplog, "if that port is not encrypted, use mqtt://")
    assert_logged(caplog, "if that port expects TLS, use mqtts://")


@pytest.mark.parametrize(("ending", "code"), [(signal.SIGTERM, 0), (signal.SIGKILL, -signal.SIGKILL)])
def test_the_example_drives_a_servo_within_its_limits(
    ending, code, mosquitto, start_probe, start_edgecov, tmp_path
):
    probe = start_probe(mosquitto)
    place = ["--lat", 60.17, "--lon", 24.94, "--north-offset", 300, "--pwm", tmp_path]
    node = start_edgecov(
        "cam", "--broker", mosquitto.url, *place, program=["-m", "edgecov.examples.real_node"]
    )
    first = probe.wait_for(f"{NODE}/report").data
    assert (first["pan_min"], first["pan_max"], first.get("azimuth")) == (300, 120, None)
    probe.publish(f"{NODE}/target", {"azimuth": 75, "seq": 1})
    probe.publish(f"{NODE}/target", {"azimuth": 200, "seq": 2})
    assert probe.wait_for(f"{NODE}/report", lambda data: "seq" in data).data["azimuth"] == 75
    assert (tmp_path / "duty_cycle").read_text() == "2000000"  # 135° of the servo's 180°
    assert node.stop(ending) == code
    probe.wait_for(f"{NODE}/offline")
