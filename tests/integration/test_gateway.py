"""The gateway as a process, on real brokers, with nodes that share none of its code."""

import json
import re
import resource
import signal
import socket
import sqlite3
import subprocess
import urllib.request

import pytest

from edgecov.gateway.runtime.store import Store
from tests.support.plain_nodes import PlainNodes, scatter, write_square
from tests.support.terrain import write_lidar
from tests.support.tools import free_port, require_tool
from tests.support.waiting import wait_until
from tests.support.web.http import fetch
from tests.support.web.served import wait_for_status, web_url

STATUS = "edgecov/v1/default/status"
EVENT = "edgecov/v1/default/event"


@pytest.fixture
def start_gateway(start_edgecov, tmp_path):
    field = write_square(tmp_path / "field.geojson", 150)

    def start(url, *args, **options):
        quiet = () if "--web" in args else ("--web", "off")
        return start_edgecov(
            "gateway", "--broker", url, "--map", field, "--budget", 0.2, *quiet, *args, **options
        )

    return start


@pytest.fixture
def start_nodes(cleanup):
    return lambda broker, **options: cleanup.enter_context(PlainNodes(broker, scatter(14, 150), **options))


def test_nodes_are_aimed_and_a_stop_marks_the_site_offline(broker, start_gateway, start_nodes):
    nodes = start_nodes(broker)
    gateway = start_gateway(broker.url)
    status = nodes.wait_settled()
    plan = nodes.wait_for("edgecov/v1/default/plan").data
    assert plan["targets"] == nodes.azimuths()
    assert status["coverage"] == pytest.approx(plan["coverage"], abs=0.003)
    assert plan["initial_coverage"] + 0.05 < plan["coverage"] <= plan["upper_bound"]

    assert gateway.stop(signal.SIGINT) == 0
    nodes.wait_for(STATUS, lambda status: not status["online"])
    assert "Traceback" not in gateway.output


def test_mosquitto_pub_gets_a_target_from_an_embedded_broker(start_edgecov, start_probe):
    gateway = start_edgecov("gateway", "--broker", "embedded", "--web", "127.0.0.1:0", "--budget", 0.1)
    gateway.wait_for("serving site")
    port = int(re.search(r"Broker: mqtt://127.0.0.1:(\d+)", gateway.stdout)[1])
    probe = start_probe(type("Broker", (), {"port": port}))
    report = '{"lat":60.17,"lon":24.94,"range":40,"fov":90}'
    command = ["-h", "127.0.0.1", "-p", str(port), "-t", "edgecov/v1/default/node/cam1/report", "-m", report]
    subprocess.run([require_tool("mosquitto_pub"), *command], check=True)
    assert probe.wait_for("edgecov/v1/default/node/cam1/target").data["seq"] == 1
    with urllib.request.urlopen(re.search(r"Live map: (\S+)", gateway.stdout)[1] + "/healthz") as health:
        assert health.status == 200
    assert gateway.stop() == 0


def test_nothing_turns_after_kills_of_the_gateway_and_the_broker(
    mosquitto, start_gateway, start_nodes, tmp_path
):
    state = tmp_path / "state"
    nodes = start_nodes(mosquitto)
    gateway = start_gateway(mosquitto.url, "--state", state)
    nodes.wait_settled()
    assert nodes.request("pin", id="once", node="n0", azimuth=nodes.azimuths()["n0"])["ok"]
    first = nodes.wait_settled(lambda status: status["plan_version"] == 2)
    nodes.turned.clear()

    gateway.kill()
    nodes.wait_for(STATUS, lambda status: not status["online"])
    gateway = start_gateway(mosquitto.url, "--state", state)
    second = nodes.wait_settled(lambda status: status["gateway"] != first["gateway"])
    assert second == {**first, "gateway": second["gateway"], "coverage": pytest.approx(first["coverage"])}
    assert list(nodes.request("get-edits")["data"]["pins"]) == ["n0"]

    mosquitto.kill()
    gateway.wait_for("lost the connection")
    nodes.clear()
    mosquitto.start()
    assert nodes.wait_settled() == second
    assert nodes.wait_for("edgecov/v1/default/plan").data["targets"] == nodes.azimuths()

    gateway.kill()
    (state / "default.sqlite").write_bytes(b"not a database" * 500)
    gateway = start_gateway(mosquitto.url, "--state", state)
    third = nodes.wait_settled(lambda status: status["gateway"] != second["gateway"])
    assert "is corrupt" in gateway.stderr
    assert (state / "default.sqlite.corrupt-1").read_bytes() == b"not a database" * 500
    assert third["plan_version"] > first["plan_version"]
    assert nodes.turned == []


def test_a_standby_takes_over_with_the_edits_and_its_own_death_changes_nothing(
    mosquitto, start_gateway, start_nodes
):
    nodes = start_nodes(mosquitto)
    gateways = [start_gateway(mosquitto.url) for _ in range(3)]
    first = nodes.wait_settled()
    wait_until(lambda: sum("standing by" in each.stderr for each in gateways) == 2, 60)
    active, dying, heir = sorted(gateways, key=lambda each: "standing by" in each.stderr)
    wait_until(lambda: mosquitto.log.count(" as edgecov-") == 5, what="both standbys to shed their wills")
    nodes.turned.clear()

    dying.kill()
    assert nodes.request("pause")["ok"]
    nodes.wait_settled(lambda status: status["paused"])
    assert all(message.data["online"] for message in nodes.heard(STATUS))

    active.kill()
    taken = nodes.wait_for(STATUS, lambda status: status["online"] and status["gateway"] != first["gateway"])
    assert taken.data["paused"]
    assert nodes.request("resume")["ok"]
    nodes.wait_settled(lambda status: status["gateway"] != first["gateway"])
    assert nodes.turned == []

    nodes.clear()
    heir.kill()
    nodes.wait_for(STATUS, lambda status: not status["online"])


def test_two_sites_share_a_broker_and_a_stale_status_stops_neither(
    mosquitto, start_gateway, start_nodes, cleanup, tmp_path
):
    here = start_nodes(mosquitto)
    there = cleanup.enter_context(PlainNodes(mosquitto, scatter(5, 150, seed=1), site="there"))
    here.publish(STATUS, {"online": True, "nodes": 99, "confirmed": 0}, retain=True)
    for site in ("default", "there"):
        start_gateway(mosquitto.url, "--site", site, "--state", tmp_path / "state")
    assert (here.wait_settled()["nodes"], there.wait_settled()["nodes"]) == (14, 5)
    there.kill("n0")
    assert there.wait_settled()["lost"] == 1
    assert here.request("get-node", node="n0")["data"]["state"] == "confirmed"


def test_tls_and_logins(start_mosquitto, certificates, start_gateway, start_nodes):
    broker = start_mosquitto(["require_certificate true"], users={"site": "s3cret-word"}, tls=certificates)
    cert, key = certificates.issue("gateway")
    trust, identity = ("--ca-file", certificates.ca), ("--cert-file", cert, "--key-file", key)
    login = {"EDGECOV_USERNAME": "site", "EDGECOV_PASSWORD": "s3cret-word"}
    cases = {
        "is not trusted": start_gateway(broker.url, *identity, env=login),
        "client certificate": start_gateway(broker.url, *trust, env=login),
        "refused the login": start_gateway(
            broker.url, *trust, *identity, env={**login, "EDGECOV_PASSWORD": "s3cret"}
        ),
        "serving site": start_gateway(broker.url, *trust, *identity, "--log-level", "debug", env=login),
    }
    start_nodes(broker, username="site", password="s3cret-word", cert=(cert, key)).wait_settled()
    for words, gateway in cases.items():
        gateway.wait_for(words)
        assert "s3cret" not in gateway.output


def test_it_is_ready_for_systemd_before_its_broker_is(start_mosquitto, start_gateway, start_nodes):
    broker = start_mosquitto()
    broker.kill()
    name = f"edgecov-test-{free_port()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{name}")
        systemd.settimeout(90)
        gateway = start_gateway(broker.url, env={"NOTIFY_SOCKET": f"@{name}", "WATCHDOG_USEC": "400000"})
        assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
    gateway.wait_for("cannot reach the broker")
    start_nodes(broker.start()).wait_settled()
    assert gateway.stop() == 0


def test_a_full_disk_does_not_stop_the_service(mosquitto, start_gateway, start_nodes, tmp_path):
    nodes = start_nodes(mosquitto)
    gateway = start_gateway(mosquitto.url, "--state", tmp_path / "state")
    nodes.wait_settled()
    _, unlimited = resource.prlimit(gateway.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(gateway.pid, resource.RLIMIT_FSIZE, (2000, unlimited))  # no file may grow past this

    assert nodes.request("pin", node="n1", azimuth=123)["ok"]
    assert "cannot save" in nodes.wait_settled(lambda status: status["warnings"])["warnings"][0]
    assert nodes.azimuths()["n1"] == 123

    nodes.clear()
    resource.prlimit(gateway.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
    nodes.wait_settled(lambda status: not status["warnings"])
    gateway.kill()
    with sqlite3.connect(tmp_path / "state" / "default.sqlite") as database:
        (edits,) = database.execute("SELECT record FROM facts WHERE name = 'edits'").fetchone()
    assert json.loads(edits)["edits"]["pins"] == {"n1": 123}


def test_a_newer_store_is_refused_untouched(mosquitto, start_gateway, tmp_path):
    path = tmp_path / "default.sqlite"
    database = sqlite3.connect(path)
    database.executescript(f"PRAGMA application_id = {int.from_bytes(b'ecov')}; PRAGMA user_version = 99")
    database.close()
    before = path.read_bytes()
    gateway = start_gateway(mosquitto.url, "--state", tmp_path)
    assert gateway.wait() == 2
    assert "format 99, which is newer" in gateway.stderr
    assert path.read_bytes() == before


def test_simulated_nodes_converge_with_three_in_ten_messages_lost(
    mosquitto, start_gateway, start_edgecov, start_probe
):
    probe = start_probe(mosquitto, STATUS)
    start_gateway(mosquitto.url)
    lossy = ("--nodes", 12, "--side", 150, "--loss", 0.3, "--interval", 1, "--seed", 1, "--servo-speed", 900)
    start_edgecov("simulate", "--broker", mosquitto.url, *lossy)
    probe.wait_for(STATUS, lambda status: status["confirmed"] == 12, timeout=120)


def test_compiling_shows_in_the_log_and_the_status_and_does_not_hold_up_a_stop(
    mosquitto, start_gateway, start_nodes, tmp_path
):
    nodes = start_nodes(mosquitto)
    gateway = start_gateway(mosquitto.url, env={"NUMBA_CACHE_DIR": str(tmp_path / "empty")})
    status = nodes.wait_for(STATUS, lambda status: "compiling" in str(status["warnings"])).data
    assert (status["online"], status["plan_version"]) == (True, 0)
    assert "compiling the solver's kernels" in gateway.stderr
    assert gateway.stop() == 0
    nodes.wait_for(STATUS, lambda status: not status["online"])
    assert "are compiled" not in gateway.stderr


def test_edits_and_a_look_outlive_power_cuts_of_a_gateway_and_its_standby(
    mosquitto, start_gateway, start_nodes, tmp_path
):
    nodes, seen = start_nodes(mosquitto), set()

    def start(name, *, serving):
        gateway = start_gateway(mosquitto.url, "--state", tmp_path / name)
        gateway.wait_for("serving site" if serving else "standing by")
        if serving:
            seen.add(nodes.wait_settled(lambda status: status["gateway"] not in seen)["gateway"])
        return gateway

    def edits():
        return nodes.request("get-edits")["data"]

    def stored(name):
        return Store(tmp_path / name, "default", pytest.fail).load().edits

    main, standby = start("main", serving=True), start("standby", serving=False)
    planned = nodes.azimuths()
    look = nodes.request("look", x=75, y=75, name="gate", expires_in=600)["data"]
    looking = {camera["node"]: camera["azimuth"] for camera in look["cameras"]}
    one, two, three, *_ = planned.keys() - looking.keys()
    assert nodes.request("pin", id=1, node=one, azimuth=planned[one])["ok"]
    wait_until(lambda: stored("standby") and stored("standby").edits.pins)
    standby.kill()
    assert nodes.request("release", node=one)["ok"]
    nodes.clear()  # of the first answer with this id
    assert nodes.request("pin", id=1, node=two, azimuth=planned[two])["ok"]
    main.kill()

    standby = start("standby", serving=True)
    assert list(edits()["pins"]) == [one]
    assert 400 < edits()["looks"][0]["expires_in"] < 599
    assert looking.items() <= nodes.azimuths().items()
    assert nodes.request("pin", node=three, azimuth=planned[three])["ok"]
    start("main", serving=False)
    nodes.wait_for(EVENT, lambda event: f"dropped: pin {three!r}" in str(event.get("reason")))
    assert list(edits()["pins"]) == [two]

    standby.kill()
    nodes.wait_settled(lambda status: status["gateway"] not in seen)
    assert list(edits()["pins"]) == [two]
    assert looking.items() <= nodes.azimuths().items()
    assert nodes.request("remove-look", name="gate")["ok"]
    wait_until(lambda: nodes.azimuths() == nodes.request("get-plan")["data"]["targets"])
    assert not looking.items() <= nodes.azimuths().items()


def test_a_camera_that_is_left_out_shows_in_the_status_the_metrics_and_doctor(
    mosquitto, start_edgecov, start_nodes, tmp_path
):
    lidar, nodes = write_lidar(tmp_path / "lidar.tif"), start_nodes(mosquitto)
    field = write_square(tmp_path / "field.geojson", 10_000)
    flags = ("--broker", mosquitto.url, "--map", field, "--terrain", lidar)
    url = web_url(start_edgecov("gateway", *flags, "--budget", 0.2, "--web", "127.0.0.1:0"))
    nodes.reports["far"] = {"x": 9950, "y": 9950, "range": 40, "fov": 90, "interval": 0}
    nodes.report_all()
    nodes.wait_settled(timeout=180)
    nodes.publish("edgecov/v1/default/node/hawk/report", {"x": 5000, "y": 5000, "range": 90, "fov": 9})
    for n in range(7):
        nodes.kill(f"n{n}")
    nodes.wait_for("edgecov/v1/default/plan", lambda plan: plan["nodes"] == 8)
    (warning,) = wait_for_status(url, lambda status: status["lost"] == 7 and not status["planning"])[
        "warnings"
    ]
    assert "'hawk'" in warning
    assert 'edgecov_warnings{kind="left_out"} 1.0' in fetch(url, "/metrics").body.decode()
    doctor = start_edgecov("doctor", *flags, "--web", "off")
    assert doctor.wait(180) == 0
    assert warning in doctor.stdout

    assert nodes.request("forget", node="hawk")["ok"]
    wait_for_status(url, lambda status: not status["warnings"])
