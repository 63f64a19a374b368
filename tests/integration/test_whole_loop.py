"""A gateway and its nodes as separate processes, with only a broker between them."""

import json
import re
import shlex
import subprocess

import pytest

from tests.support.process import ROOT
from tests.support.tools import require_tool
from tests.support.waiting import wait_until
from tests.support.web.http import fetch
from tests.support.web.served import web_url

SITE = "edgecov/v1/default"
FIRST_RUN = 200  # seconds; the gateway may have to compile its kernels


@pytest.fixture
def start_gateway(broker, start_probe, start_edgecov):
    """Returns a probe that has seen the gateway come online."""

    def start():
        probe = start_probe(broker)
        start_edgecov("gateway", "--broker", broker.url, "--web", "off", "--budget", 0.2)
        probe.wait_for(f"{SITE}/status", lambda status: status["online"], FIRST_RUN)
        return probe

    return start


def test_simulated_nodes_end_on_the_azimuths_of_the_plan(broker, start_gateway, start_edgecov):
    probe = start_gateway()
    fleet = ["--nodes", 30, "--side", 200, "--mixed-types", "--encoding", "mixed", "--drop-seconds", 0.2]
    radio = ["--duplicate", 0.2, "--delay", 0.2, "--servo-speed", 720]
    start_edgecov("simulate", "--broker", broker.url, *fleet, *radio)
    probe.wait_for(f"{SITE}/status", lambda status: status["confirmed"] == 30 and not status["planning"], 60)

    def all_on_target():
        held = {
            topic.split("/")[4]: each["azimuth"] for topic, each in probe.latest("+/+/+/+/+/report").items()
        }
        return held == pytest.approx(probe.wait_for(f"{SITE}/plan").data["targets"], abs=0.1)

    wait_until(all_on_target, what="every node to hold the plan's azimuth")
    first_plan = probe.heard(f"{SITE}/plan")[0].data
    assert first_plan["coverage"] > first_plan["initial_coverage"]
    is_json = {message.topic: message.payload[:1] == b"{" for message in probe.heard(f"{SITE}/node/+/+")}
    targets = [topic for topic in is_json if topic.endswith("target")]
    assert {is_json[topic] for topic in targets} == {True, False}
    assert all(is_json[topic] == is_json[topic.replace("target", "report")] for topic in targets)


def test_the_manuals_mosquitto_pub_example_gets_its_target(broker, start_gateway, cleanup):
    example = re.search(r"```sh\n(.*?) &\n(.*?)\n```", (ROOT / "docs/protocol.md").read_text(), re.S)
    subscribe, publish = (
        [require_tool(program), "-h", "127.0.0.1", "-p", str(broker.port), *arguments]
        for program, *arguments in map(shlex.split, example.groups())
    )
    listener = cleanup.enter_context(subprocess.Popen([*subscribe, "-C", "1"], stdout=subprocess.PIPE))
    cleanup.callback(listener.kill)
    start_gateway()
    subprocess.run(publish, check=True)
    target = json.loads(listener.communicate(timeout=60)[0])
    assert 0 <= target["azimuth"] < 360
    assert isinstance(target["seq"], int)


def test_nodes_tour_on_after_their_gateway_is_killed_and_the_next_keeps_their_tours(
    mosquitto, start_probe, start_edgecov, tmp_path
):
    probe = start_probe(mosquitto)
    command = (
        "gateway",
        "--broker",
        mosquitto.url,
        "--web",
        "127.0.0.1:0",
        "--budget",
        0.2,
        "--state",
        tmp_path / "state",
    )
    gateway = start_edgecov(*command)
    fleet = ["--nodes", 6, "--side", 100, "--fov", 25, "--stops", 3, "--dwell", 0.3, "--interval", 0.25]
    start_edgecov("simulate", "--broker", mosquitto.url, *fleet, "--drop-seconds", 0.1)
    probe.wait_for(
        f"{SITE}/status", lambda status: status["confirmed"] == 6 and not status["planning"], FIRST_RUN
    )
    plan = probe.wait_for(f"{SITE}/plan").data
    gateway.kill()
    probe.clear()
    for stop in plan["tours"]["n0"]:
        probe.wait_for(
            f"{SITE}/node/n0/report",
            lambda report, stop=stop: abs(report["azimuth"] - stop["azimuth"]) < 0.1,
            120,
        )
    url = web_url(start_edgecov(*command))
    status = probe.wait_for(
        f"{SITE}/status", lambda status: status["confirmed"] == 6 and status.get("revisit"), 60
    ).data
    assert status["plan_version"] == plan["version"]
    assert status["revisit"] == pytest.approx(plan["revisit"], abs=1e-3)  # targets are rounded to 0.01°
    assert not probe.heard(f"{SITE}/node/+/target")
    for metric in ("edgecov_momentary_coverage_ratio", "edgecov_revisit_seconds"):
        wait_until(lambda metric=metric: f"\n{metric} " in fetch(url, "/metrics").body.decode())
