"""docs/integration.md is run, and checked against the models."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path
from typing import get_args
from urllib.parse import urlsplit

from prometheus_client.parser import text_string_to_metric_families

from edgecov.protocol import api
from tests.support.bench import PREFIX, Bench
from tests.support.nodejs import run_script
from tests.support.process import ROOT
from tests.support.tools import require_tool
from tests.support.waiting import wait_until
from tests.support.web.http import fetch
from tests.support.web.served import start_gateway, wait_for_status

DOCS = Path(__file__).parents[2] / "docs"
GUIDE = (DOCS / "integration.md").read_text()

# These differ from run to run, so only their types are compared.
VARYING = {"time", "seconds", "silent_for", "version", "after_version", "seq", "turned", "cause", "azimuth"}
VARYING |= {"coverage", "initial_coverage", "upper_bound", "loose_bound", "targets"}


def examples():
    """(command, the answers in the comments below it), in order."""
    found = []
    for block in re.findall(r"```sh\n(.*?)```", GUIDE, re.DOTALL):
        for line in block.splitlines():
            if line.startswith("# "):
                found[-1][1].append(line.removeprefix("# "))
            else:
                found.append((line, []))
    return found


def agrees(shown, real, varies=False):
    if isinstance(shown, dict):
        same_keys = isinstance(real, dict) and shown.keys() == real.keys()
        return same_keys and all(agrees(shown[key], real[key], varies or key in VARYING) for key in shown)
    return type(shown) is type(real) if varies and real is not None and shown != real else shown == real


def heard(lines, answer):
    topic, _, payload = answer.partition(" ")
    whole = (line.partition(" ") for line in lines if line.endswith("}"))
    return any(on == topic and agrees(json.loads(payload), json.loads(text)) for on, _, text in whole)


def test_every_example_gives_the_answer_shown(mosquitto, start_edgecov, start_probe, cleanup, tmp_path):
    for tool in ("mosquitto_pub", "mosquitto_sub", "curl"):
        require_tool(tool)
    probe = start_probe(mosquitto)
    _, url = start_gateway(start_edgecov, mosquitto, "--state", tmp_path / "state")
    environment = {**os.environ, "EDGECOV_BROKER": mosquitto.url, "PYTHONPATH": str(ROOT), "no_proxy": "*"}

    def localised(command):
        for default, ours in (
            ("-h localhost -p 1883", f"-h 127.0.0.1 -p {mosquitto.port}"),
            ("localhost:8080", urlsplit(url).netloc),
            ("edgecov ", f"{shlex.quote(sys.executable)} -m edgecov "),
        ):
            if default in command:
                return command.replace(default, ours, 1)
        raise AssertionError(f"this example names no address that the test can replace: {command}")

    (watch, _), *steps = examples()
    terminal = tmp_path / "terminal"
    watcher = subprocess.Popen(
        shlex.split(localised(watch)), stdout=cleanup.enter_context(terminal.open("w"))
    )
    cleanup.enter_context(watcher)
    cleanup.callback(watcher.kill)
    wait_until(lambda: "/status " in terminal.read_text(), what="mosquitto_sub")

    def check(command, answers):
        seen_before = len(terminal.read_text().splitlines())
        done = subprocess.run(localised(command), shell=True, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert answers, f"the guide shows no answer to: {command}"
        if command.startswith("mosquitto_pub"):
            wait_until(
                lambda: all(heard(terminal.read_text().splitlines()[seen_before:], each) for each in answers),
                120,
                lambda: f"{answers} in:\n{terminal.read_text()[-3000:]}",
            )
        elif answers[0].startswith("{"):
            assert agrees(json.loads(answers[0]), json.loads(done.stdout)), done.stdout
        else:
            assert done.stdout.splitlines() == answers

    for number, step in enumerate(steps, start=1):
        check(*step)
        if "/report " in step[0]:
            wait_for_status(
                url, lambda status, nodes=number: status["nodes"] == nodes and not status["planning"]
            )
    assert len(steps) + 1 == len(
        re.findall(r"^\s*(?:\$ )?(?:mosquitto_.ub|curl|edgecov) ", GUIDE, re.MULTILINE)
    )

    # All that went over the broker meanwhile fits the AsyncAPI document.
    wrong = {"topic": "edgecov/v1/default/status", "payload": {"online": "yes"}}
    traffic = [{"topic": m.topic, "payload": m.data} for m in probe.messages[:] if "/gateway/" not in m.topic]
    (tmp_path / "traffic.json").write_text(json.dumps([*traffic, wrong]))
    assert run_script("check-asyncapi.js", DOCS / "asyncapi.json", tmp_path / "traffic.json")["refused"] == [
        wrong
    ]

    families = list(text_string_to_metric_families(fetch(url, "/metrics").body.decode()))
    values = {sample.name: sample.value for family in families for sample in family.samples}
    of_tours = {"edgecov_momentary_coverage_ratio", "edgecov_revisit_seconds"}
    absent = of_tours | {"edgecov_certificate_expiry_timestamp_seconds"}  # this broker has no TLS
    assert {name for name in values if name.startswith("edgecov_")} ^ absent == set(
        re.findall(r"`(edgecov_\w+)`", GUIDE)
    )
    assert values["edgecov_reports_total"] == 2


def test_the_guide_names_every_verb_field_and_kind():
    models = [api.Status, api.PlanMessage, api.Response, api.FeatureInfo, *get_args(api.Event)]
    models += [model for each in api.OPERATIONS.values() for model in (each.arguments, each.data)]
    words = {*api.OPERATIONS, *get_args(api.NodeState), *get_args(api.ErrorCode)}
    words |= {field for model in models for field in model.model_fields}
    words |= {
        kind for event in get_args(api.Event) for kind in get_args(event.model_fields["kind"].annotation)
    }
    assert {word for word in words if f"`{word}`" not in GUIDE} == set()


def test_a_nodejs_client_acts_as_a_node_and_as_an_integrator(mosquitto, start_edgecov):
    start_gateway(start_edgecov, mosquitto, "--budget", 0.1)
    seen = run_script("client.js", mosquitto.url)
    assert seen["status"]["nodes"] == 1
    assert seen["added"]["data"] == {"name": "east"}
    assert 70 < seen["azimuth"] < 110
    assert (seen["info"]["data"]["state"], seen["info"]["data"]["azimuth"]) == ("confirmed", seen["azimuth"])
    assert (seen["refused"]["ok"], seen["refused"]["error"]) == (False, "azimuth: is missing")


def test_home_assistant_can_work_its_entities_from_discovery_alone(mosquitto, start_edgecov, start_probe):
    start_gateway(start_edgecov, mosquitto, env={"EDGECOV_HOME_ASSISTANT": "true"})
    home = start_probe(mosquitto, "#")
    home.publish("edgecov/v1/default/node/cam1/report", {"x": 0, "y": 0, "range": 40, "fov": 90})
    switch, button = (home.wait_for(f"homeassistant/{kind}/+/+/config").data for kind in ("switch", "button"))
    for position, paused in (("payload_on", True), ("payload_off", False)) * 2:
        home.clear()
        home.publish(switch["command_topic"], switch[position])
        home.wait_for(switch["state_topic"], lambda status, paused=paused: status["paused"] is paused)
    home.publish(button["command_topic"], button["payload_press"])
    home.wait_for("edgecov/v1/default/plan", lambda plan: "replan" in plan["cause"], timeout=120)


def test_the_alarm_of_the_home_assistant_example_turns_a_camera():
    topic, payload = re.search(r"topic: (\S+)\n.*\n +payload: '(.*)'", GUIDE).groups()
    bench = Bench()
    bench.land("cam1", lat=60.17, lon=24.94)
    bench.publish(topic.removeprefix(PREFIX), payload.encode())
    (answer,) = bench.messages("response/look")
    assert (answer["ok"], "ignored" in answer, bench.azimuths()) == (True, False, {"cam1": 270})


def test_health_follows_the_broker(mosquitto, start_edgecov):
    _, url = start_gateway(start_edgecov, mosquitto)
    assert fetch(url, "/healthz").status == 200
    mosquitto.kill()
    wait_until(lambda: fetch(url, "/healthz").status == 503)
    assert "edgecov_broker_connected 0.0" in fetch(url, "/metrics").body.decode()
    assert fetch(url, "/api/pause", {}).status == 503
    mosquitto.start()
    wait_until(lambda: fetch(url, "/healthz").status == 200)
