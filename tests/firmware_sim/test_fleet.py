"""The simulator on real brokers, seen only through MQTT."""

import json
import signal
import socket

import pytest

from firmware_sim import Drop, Faults, Hardware, Simulator, build_devices, plan_drop
from tests.support.waiting import wait_until

SITE = "edgecov/v1/default"
REPORTS, OFFLINE = f"{SITE}/node/+/report", f"{SITE}/node/+/offline"
QUICK = Hardware(drop_seconds=0, servo_speed=1000)


def senders(probe, topic_filter=REPORTS):
    return {message.topic.split("/")[4] for message in probe.heard(topic_filter)}


def wait_for_senders(probe, count, topic_filter=REPORTS):
    wait_until(lambda: len(senders(probe, topic_filter)) == count, 90, f"{count} nodes", poll=0.1)


@pytest.fixture
def start_simulator(cleanup):
    def start(broker, nodes, **faults):
        devices = build_devices(plan_drop(Drop(nodes=nodes)), QUICK, Faults(**faults))
        return cleanup.enter_context(Simulator(devices, broker.settings))

    return start


def test_nodes_turn_to_their_own_targets(broker, start_probe, start_simulator):
    probe = start_probe(broker, REPORTS)
    simulator = start_simulator(broker, 20)
    wait_for_senders(probe, 20)
    for number in range(20):
        probe.publish(f"{SITE}/node/n{number}/target", {"azimuth": number * 10, "seq": 1})
    wait_until(lambda: all(report.get("seq") for report in probe.latest(REPORTS).values()))
    assert simulator.headings() == pytest.approx(
        {f"n{number}": number * 10 for number in range(20)}, abs=0.05
    )


def test_each_node_has_a_last_will_of_its_own(broker, start_probe, start_simulator):
    probe = start_probe(broker)
    simulator = start_simulator(broker, 5)
    wait_for_senders(probe, 5)
    assert simulator.knock_out(["n1", "n3", "n3", "stranger"]) == ["n1", "n3"]
    wait_for_senders(probe, 2, OFFLINE)
    wait_until(lambda: set(simulator.headings()) == {"n0", "n2", "n4"})
    assert (senders(probe, OFFLINE), simulator.connected) == ({"n1", "n3"}, 3)
    assert simulator.knock_out(["n1"]) == []


def test_a_rebooting_node_goes_offline_and_comes_back(broker, start_probe, start_simulator):
    probe = start_probe(broker)
    start_simulator(broker, 10, reboot_every=0.5)
    gone = probe.wait_for(OFFLINE.replace("+", "n0"))
    probe.clear()
    probe.wait_for(gone.topic.replace("offline", "report"))


def test_nodes_wait_for_the_broker_return_after_it_dies_and_complain_once(mosquitto, start_simulator, caplog):
    mosquitto.kill()
    simulator = start_simulator(mosquitto, 30)
    wait_until(lambda: "nothing listens" in caplog.text)
    for _ in range(2):
        mosquitto.start()
        wait_until(lambda: simulator.connected == 30)
        mosquitto.kill()
        wait_until(lambda: simulator.connected == 0)
    assert len(caplog.records) < 10


def test_one_process_holds_2000_nodes_from_a_low_descriptor_limit(mosquitto, start_probe, start_edgecov):
    lower = "import resource as r; r.setrlimit(r.RLIMIT_NOFILE, (256, r.getrlimit(r.RLIMIT_NOFILE)[1]))"
    program = ["-c", f"{lower}; from edgecov.cli.app import main; main()"]
    probe = start_probe(mosquitto, REPORTS, OFFLINE)
    process = start_edgecov("simulate", "--broker", mosquitto.url, "--nodes", 2000, program=program)
    wait_for_senders(probe, 2000)
    assert process.stop() == 0
    wait_for_senders(probe, 2000, OFFLINE)


def test_a_descriptor_limit_that_cannot_be_raised_is_explained(mosquitto, start_edgecov):
    lower = "import resource as r; r.setrlimit(r.RLIMIT_NOFILE, (128, 128))"
    program = ["-c", f"{lower}; from edgecov.cli.app import main; main()"]
    process = start_edgecov("simulate", "--broker", mosquitto.url, program=program)
    assert process.wait() == 1
    assert "150 nodes need 214 open files, but the limit is 128" in process.stderr


def test_options_reach_the_nodes_from_flags_and_variables(mosquitto, start_probe, start_edgecov, tmp_path):
    ring = [[24.94, 60.17], [24.95, 60.17], [24.95, 60.18], [24.94, 60.17]]
    region = {"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [ring]}}
    features = [{**region, "properties": {"role": "region"}}]
    (tmp_path / "map.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    probe = start_probe(mosquitto)
    flags = ["--site", "farm", "--map", "map.json", "--encoding", "json", "--fov", 45, "--drop-seconds", 0]
    variables = {
        "EDGECOV_SIM_NODES": "3",
        "EDGECOV_SIM_ID_PREFIX": "{host}-",
        "EDGECOV_BROKER": mosquitto.url,
    }
    process = start_edgecov("simulate", *flags, env=variables)
    message = probe.wait_for(f"edgecov/v1/farm/node/{socket.gethostname()}-2/report")
    report = json.loads(message.payload)
    assert report["fov"] == 45
    assert 60.17 < report["lat"] < 60.18
    assert process.stop(signal.SIGINT) == 0
    assert "Traceback" not in process.stderr


def test_each_node_logs_in_under_its_own_name_over_tls(
    start_mosquitto, start_probe, start_edgecov, certificates, tmp_path
):
    passwords = {f"n{number}": f"s3cret:{number}" for number in range(3)}
    (tmp_path / "nodes").write_text("# ours\n" + "".join(f"{n}:{p}\r\n" for n, p in passwords.items()))
    (acl := tmp_path / "acl").write_text(f"pattern readwrite {SITE}/node/%u/#\nuser probe\ntopic #\n")
    users = {"probe": "probe", **passwords}
    broker = start_mosquitto([f"acl_file {acl}"], users=users, tls=certificates)
    probe = start_probe(broker, username="probe", password="probe")
    login = ["--ca-file", certificates.ca, "--node-passwords", "nodes", "--log-level", "debug"]
    process = start_edgecov("simulate", "--broker", broker.url, "--nodes", 3, "--drop-seconds", 0, *login)
    wait_for_senders(probe, 3)
    probe.publish(f"{SITE}/node/n2/target", {"azimuth": 5, "seq": 1})
    probe.wait_for(f"{SITE}/node/n2/report", lambda report: report.get("seq") == 1)
    assert "s3cret" not in process.output


def test_all_nodes_can_share_a_login_and_a_certificate(
    start_mosquitto, start_probe, start_edgecov, certificates
):
    broker = start_mosquitto(["require_certificate true"], users={"fleet": "s3cret"}, tls=certificates)
    cert, key = certificates.issue("fleet")
    probe = start_probe(broker, username="fleet", password="s3cret", cert=(cert, key))
    command = ["simulate", "--broker", broker.url, "--nodes", 3, "--drop-seconds", 0, "--username", "fleet"]
    command += ["--ca-file", certificates.ca, "--cert-file", cert, "--key-file", key]
    refused = start_edgecov(*command, env={"EDGECOV_PASSWORD": "wr0ng"})
    start_edgecov(*command, env={"EDGECOV_PASSWORD": "s3cret"})
    wait_for_senders(probe, 3)
    refused.wait_for("refused the login")
    assert "wr0ng" not in refused.output
