import json
import sys
from typing import NamedTuple

import pytest

from edgecov.cli.app import main
from edgecov.cli.remote.shapes import read_shape
from edgecov.errors import InputError
from tests.support.web.served import start_gateway, wait_for_status

SITE = "edgecov/v1/default"
SQUARE = {"type": "Polygon", "coordinates": [[[5, -5], [15, -5], [15, 5], [5, 5], [5, -5]]]}


class Result(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def run(monkeypatch, capsys):
    """run(broker, *arguments): the program, in this process."""

    def run_program(broker, *arguments):
        monkeypatch.setattr(sys, "argv", ["edgecov", *map(str, arguments), "--broker", broker.url])
        with pytest.raises(SystemExit) as ended:
            main()
        return Result(ended.value.code, *capsys.readouterr())

    return run_program


def test_every_operation(mosquitto, start_edgecov, start_probe, run, tmp_path):
    _, url = start_gateway(start_edgecov, mosquitto, "--budget", 0.1)

    def edgecov(*arguments):
        return run(mosquitto, *arguments, "--timeout", 60)

    assert "no plan yet" in edgecov("plan").err
    probe = start_probe(mosquitto)
    for node, x in (("cam1", 0), ("[red]cam=2", 200)):
        probe.publish(f"{SITE}/node/{node}/report", {"x": x, "y": 0, "range": 40, "fov": 90, "interval": 0})
    wait_for_status(url, lambda status: status["nodes"] == 2 and not status["planning"])

    assert "2 online" in edgecov("status").out
    assert edgecov("status", "--json").json["coverage"] == pytest.approx(0.25, abs=0.01)
    assert edgecov("plan", "--json").json["targets"].keys() == {"cam1", "[red]cam=2"}
    assert "[red]cam=2" in edgecov("plan").out

    assert edgecov("nodes").out.splitlines()[-1] == "2 nodes."
    assert [each["node"] for each in edgecov("nodes", "--json").json["nodes"]] == ["[red]cam=2", "cam1"]
    assert edgecov("nodes", "--state", "lost").out == "0 lost nodes.\n"
    assert edgecov("nodes", "--state", "dead").code == 2
    looked = edgecov("look", "--x", -10, "--y", 0, "--name", "gate").out
    assert looked == "Look gate:\ncam1  10 m away, at 270.0°, fov 90.0°\n"
    assert edgecov("edits").out.startswith("look gate at x -10.0 m, y 0.0 m, by cam1, ends in ")
    assert "no camera can see" in edgecov("look", "--x", 100, "--y", 0).err
    assert edgecov("remove-look", "gate").code == 0

    feature = {"type": "Feature", "geometry": SQUARE, "properties": {"name": "gate", "weight": 3, "views": 2}}
    (tmp_path / "gate.json").write_text(json.dumps(feature))
    assert edgecov("region", "add", tmp_path / "gate.json", "--views", 1).out == "Added region gate.\n"
    hostile = "\x1b[2Jshed\nforged"
    assert edgecov("obstacle", "add", json.dumps(SQUARE), "--name", hostile, "--expires-in", 600).code == 0
    assert edgecov("pin", "[red]cam=2", -10).out == "Pinned [red]cam=2 to 350°.\n"
    assert edgecov("node", "[red]cam=2", "--json").json["pin"] == 350
    assert "cannot tilt" in edgecov("pin", "[red]cam=2", 45, "--tilt", -10).err
    assert edgecov("pin", "[red]cam=2", 45, "--tlit", 10).code == 2
    assert edgecov("pin", "[red]cam=2", 45).code == 0
    region, obstacle, pin = edgecov("edits").out.splitlines()
    assert region == "region gate, weight 3.0, views 1"
    assert obstacle.startswith("obstacle \\x1b[2Jshed\\nforged, expires in ")
    assert pin == "pin [red]cam=2 at 45.0°"
    assert "Pinned to   45.0°" in edgecov("node", "[red]cam=2").out
    assert edgecov("obstacle", "remove", hostile).code == edgecov("release", "[red]cam=2").code == 0

    assert edgecov("replan", "--fresh", "--wait", "--json").json["coverage"] == pytest.approx(1, abs=0.01)
    imagined = edgecov("what-if", "--without", "cam1", "--pin", "[red]cam=2=10", "--json").json
    assert (imagined["coverage"], imagined["targets"]) == (0, {"[red]cam=2": 10})

    pole = {"type": "Feature", "geometry": {"type": "Point", "coordinates": [20, 0]}}
    assert "x 20.0 m, y 0.0 m" in edgecov("suggest", "--add", 1, "--candidates", json.dumps(pole)).out

    assert edgecov("pause", "--json").json == {"paused": True}
    assert "paused" in edgecov("replan", "--wait").err
    assert (
        edgecov("resume").code
        == edgecov("region", "remove", "gate").code
        == edgecov("forget", "cam1").code
        == 0
    )
    assert edgecov("edits").out == "Nothing has been changed.\n"
    assert edgecov("node", "cam1") == (2, "", "edgecov: error: node 'cam1' is not known\n")


def test_pages_of_different_plans_are_never_mixed(mosquitto, start_probe, run):
    pages = iter([(1, {"a": 1}, 1), (2, {"b": 2}, None), (2, {"a": 2}, 1), (2, {"b": 2}, None)])

    def answer(client, _, message):
        data = dict(zip(("version", "targets", "next_offset"), next(pages), strict=True))
        data |= dict.fromkeys(("coverage", "initial_coverage", "upper_bound", "turned", "seconds"), 0)
        client.publish(f"{SITE}/response/get-plan", "not JSON")
        for request_id, ok in (("someone else's", False), (json.loads(message.payload)["id"], True)):
            client.publish(
                f"{SITE}/response/get-plan", json.dumps({"id": request_id, "ok": ok, "data": data})
            )

    start_probe(mosquitto, f"{SITE}/request/get-plan").client.on_message = answer
    assert run(mosquitto, "plan", "--json", "--timeout", 60).json["targets"] == {"a": 2, "b": 2}


def test_a_silent_stale_or_offline_gateway_is_told_apart(broker, start_probe, run):
    silent = run(broker, "status", "--timeout", 1)
    assert (silent.code, silent.out) == (1, "")
    assert "published no status" in silent.err

    probe = start_probe(broker)
    probe.publish(f"{SITE}/status", {"online": True, "nodes": 7}, retain=True)
    probe.wait_for(f"{SITE}/status")
    stale = run(broker, "status", "--timeout", 1)
    assert (stale.code, stale.out) == (1, "")
    assert "stale" in stale.err

    probe.publish(f"{SITE}/status", {"online": False}, retain=True)
    probe.wait_for(f"{SITE}/status", lambda status: not status["online"])
    assert run(broker, "status") == (1, "The gateway is offline.\n", "")
    assert "is offline" in run(broker, "what-if").err


def test_a_refused_login_and_a_dead_broker_say_so(start_mosquitto, run):
    locked = start_mosquitto(users={"operator": "secret"})
    assert "refused the login" in run(locked, "status").err
    locked.kill()
    gone = run(locked, "pause")
    assert gone.code == 1
    assert "nothing listens" in gone.err


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (["replan", "--budget", "nan"], "budget"),
        (["what-if", "--pin", "cam1"], "NODE=AZIMUTH"),
        (["status", "--timeout", "0"], "--timeout"),
        (["region", "add", "no-such-file.json"], "cannot read no-such-file.json"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_sent(mosquitto, run, arguments, reason):
    result = run(mosquitto, *arguments)
    assert result.code == 2
    assert reason in result.err


def test_a_shape_is_one_geometry_or_feature():
    feature = {"type": "Feature", "geometry": SQUARE, "properties": None}
    assert read_shape(json.dumps({"type": "FeatureCollection", "features": [feature]})) == {
        "geometry": SQUARE
    }
    with pytest.raises(InputError, match="exactly one feature"):
        read_shape(json.dumps({"type": "FeatureCollection", "features": [feature, feature]}))
    with pytest.raises(InputError, match="not usable GeoJSON"):
        read_shape("{")
