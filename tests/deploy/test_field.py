"""The product itself on the shipped broker, every part logging in over TLS."""

import json
import re

from edgecov.examples import FOLDER
from edgecov.protocol.home_assistant import discovery_messages
from tests.support.brokers.field_broker import FieldBroker
from tests.support.process import ROOT
from tests.support.waiting import wait_until

NODES = 20
PREFIX = "edgecov/v1/default/"


def test_a_site_with_a_standby_runs_under_the_acl(field, start_edgecov, start_probe, tmp_path):
    passwords = tmp_path / "nodes"
    fleet = ("simulate", "--nodes", NODES, "--map", FOLDER / "depot.geojson")
    listing = start_edgecov(*fleet, "--list-ids")
    assert listing.wait() == 0
    passwords.write_text(field.issue("node", *listing.stdout.splitlines()))
    field.issue("integrator", "dashboard", "operator")
    field.issue("gateway", "gateway")
    as_gateway = {**field.environment(field.gateways, "gateway"), "EDGECOV_HOME_ASSISTANT": "true"}
    dashboard = start_probe(field.public, "#", **field.login("dashboard"))

    def settled(status):
        return status["online"] and status["confirmed"] == NODES

    def ask(*command, env):
        process = start_edgecov(*command, "--json", "--timeout", 30, env=env)
        assert process.wait() == 0, process.output
        return json.loads(process.stdout)

    serve = ("gateway", "--web", "off", "--budget", 0.1)
    first = start_edgecov(*serve, env=as_gateway)
    fast = ("--drop-seconds", 0, "--servo-speed", 3600)
    start_edgecov(
        *fleet,
        *fast,
        "--node-passwords",
        passwords,
        env=field.environment(field.public) | {"EDGECOV_PASSWORD_FILE": "not-the-nodes"},
    )
    leader = dashboard.wait_for(PREFIX + "status", lambda status: status["online"], 180).data["gateway"]
    standby = start_edgecov(*serve, env=as_gateway)
    dashboard.wait_for(PREFIX + "status", settled)
    dashboard.wait_for("homeassistant/sensor/edgecov_default/coverage/config")
    standby.wait_for("standing by")

    ask("pin", "n0", 123, env=field.environment(field.public, "operator"))
    assert ask("status", env=as_gateway)["gateway"] == leader
    assert ask("doctor", env=as_gateway)["ok"]
    assert all(each.data["online"] for each in dashboard.heard(PREFIX + "status"))
    assert not re.search("lost the connection|rejected", first.stderr)

    first.kill()
    dashboard.wait_for(PREFIX + "status", lambda status: settled(status) and status["gateway"] != leader)
    dashboard.publish(PREFIX + "request/get-edits", {"id": "1"})
    assert dashboard.wait_for(PREFIX + "response/get-edits").data["data"]["pins"] == {"n0": 123}


def test_the_manuals_bridge_carries_a_site_to_a_central_broker(field, tmp_path, cleanup, start_probe):
    central = field
    central.issue("gateway", "north-bridge", site="north")
    central.issue("integrator", "dashboard", site="north")
    dashboard = start_probe(central.public, **central.login("dashboard"))

    north = FieldBroker(tmp_path / "north")
    north.issue("gateway", "gateway", site="north")
    bridge = re.search(r"(?ms)^connection .*?(?=^```)", (ROOT / "docs/deploy.md").read_text())[0]
    for shown, real in {
        "central.example:8884": f"127.0.0.1:{central.gateways.port}",
        "PASSWORD": central.passwords["north-bridge"],
        "central-ca.crt": str(central.ca),
    }.items():
        bridge = bridge.replace(shown, real)
    (north.folder / "conf.d/bridge.conf").write_text(bridge)
    gateway = start_probe(cleanup.enter_context(north).gateways, **north.login("gateway"))

    def crosses(sender, topic, receiver):
        sender.publish(f"edgecov/v1/north/{topic}", {})
        return receiver.heard(f"edgecov/v1/north/{topic}")

    wait_until(lambda: crosses(dashboard, "request/replan", gateway), poll=0.2)
    for topic in ("status", "plan", "event", "response/replan"):
        wait_until(lambda topic=topic: crosses(gateway, topic, dashboard), what=topic)


def test_the_manuals_bridge_carries_a_site_to_home_assistants_broker(
    tmp_path, cleanup, start_mosquitto, start_probe
):
    theirs = start_mosquitto(users={"edgecov": "PASSWORD"})
    assistant = start_probe(theirs, "#", username="edgecov", password="PASSWORD")
    ours = FieldBroker(tmp_path / "ours")
    ours.issue("gateway", "gateway")
    ours.issue("integrator", "watcher")
    ours.issue("node", "cam1")
    bridge = re.search(r"(?ms)^connection .*?(?=^```)", (ROOT / "docs/brokers.md").read_text())[0]
    address = f"127.0.0.1:{theirs.port}"
    (ours.folder / "conf.d/bridge.conf").write_text(bridge.replace("homeassistant.local:1883", address))
    gateway = start_probe(cleanup.enter_context(ours).gateways, "#", **ours.login("gateway"))
    watcher = start_probe(ours.public, "#", **ours.login("watcher"))

    for topic, payload in [*discovery_messages("default"), (PREFIX + "status", b"{}")]:
        gateway.publish(topic, payload, retain=True)
        assistant.wait_for(topic)
    for topic in (
        *(f"{PREFIX}request/{verb}" for verb in ("replan", "pause", "look")),
        "homeassistant/status",
    ):
        assistant.publish(topic, {})
        gateway.wait_for(topic)
    entity = discovery_messages("default")[0][0]
    assistant.publish(entity, b"", retain=True)
    wait_until(lambda: b"" in [each.payload for each in watcher.heard(entity)])
