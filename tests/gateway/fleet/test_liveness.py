"""Who is lost, and who is not."""

import math

import pytest

from edgecov.gateway.timing import Timing
from tests.support.bench import Bench


def test_a_node_is_lost_after_three_silent_intervals_and_forgotten_later():
    lone = Bench(timing=Timing(forget=100))
    lone.land("a", x=0, y=0)
    lone.run(1)
    lone.report("b", x=500, y=0, interval=10)
    lone.run(29.9)
    assert lone.status["nodes"] == 2
    lone.run(1.5)
    assert (lone.status["nodes"], lone.status["lost"]) == (1, 1)
    assert "3 intervals of 10 s" in lone.events("lost")[0]["reason"]
    lone.run(98)
    assert not lone.events("forgotten")
    lone.run(6)
    assert [event["node"] for event in lone.events("forgotten")] == ["b"]
    assert (lone.status["nodes"], lone.status["lost"], list(lone.stored.nodes)) == (1, 0, ["a"])


def test_only_neighbours_close_the_gap_of_a_node_that_goes_offline(field):
    turned = 0
    for node in ("n1", "n5", "n9", "n12"):
        gone = field.scripts[node]
        field.sent.clear()
        field.kill(node)
        field.run(8)
        assert node not in field.plan["targets"]
        assert field.plan["turned"] == len(field.addressed) <= 10
        for other in map(field.scripts.get, field.addressed):
            assert math.dist((other["x"], other["y"]), (gone["x"], gone["y"])) <= 120
        turned += len(field.addressed)
    assert turned


def test_a_node_that_is_back_within_the_grace_was_never_lost(lone):
    version = lone.plan["version"]
    for _ in range(4):
        lone.publish("node/a/offline")
        lone.run(2)
        lone.report("a", **lone.scripts["a"])
    lone.run(100)
    assert [event["kind"] for event in lone.messages("event")] == ["flapping"]
    assert lone.plan["version"] == version


def test_a_flapping_node_costs_its_neighbours_few_plans(field):
    report = field.scripts["n1"]
    for _ in range(12):
        field.kill("n1")
        field.run(8)
        field.land("n1", **report)
        field.run(8)
    assert (len(field.events("flapping")), len(field.events("lost"))) == (1, 12)
    assert len(field.events("planned")) <= 5
    field.run(70)
    assert "n1" in field.plan["targets"]
    field.kill("n1")
    field.run(70)
    assert "n1" not in field.plan["targets"]


def beating():
    bench = Bench()
    bench.report("a", x=0, y=0, interval=2)
    bench.run(4)
    return bench


def test_a_gateway_cut_off_from_the_broker_declares_nobody_lost():
    bench = beating()
    bench.gateway.disconnect()
    bench.run(600, step=1)
    bench.sent.clear()
    bench.gateway.connect()
    bench.run(15)
    assert bench.messages("rollcall")
    assert (bench.status["nodes"], bench.messages("plan")[0]["version"]) == (1, 1)
    bench.run(15)
    assert bench.status["nodes"] == 0


def test_nor_does_one_whose_connection_is_dead_without_its_knowing():
    bench = beating()
    bench.echo = False
    bench.run(60)
    bench.echo = True
    bench.run(10)
    assert not bench.events("lost")
    assert len(bench.messages("rollcall")) == 2


def test_a_crowd_is_followed_by_roll_calls_until_they_find_nobody_new(lone):
    lone.run(20)
    for n in range(90):
        lone.scripts[f"n{n}"] = {"x": 100 * n, "y": 0}
    for n in range(30):  # the broker dropped the rest
        lone.report(f"n{n}", **lone.scripts[f"n{n}"])
    lone.run(300)
    assert lone.status["confirmed"] == 91
    assert len(lone.messages("rollcall")) == 4


@pytest.mark.parametrize("is_lost", [False, True])
def test_a_node_that_was_forgotten_is_put_back_as_it_was(is_lost):
    bench = Bench()
    bench.land("a", x=50, y=50)
    bench.settle()
    bench.request("pin", node="a", azimuth=33)
    if is_lost:
        bench.kill("a")
    bench.run(60)
    before = bench.request("get-node", node="a")["data"]
    bench.request("forget", node="a")
    assert bench.request("forget", node="a", undo=True)["ok"]
    assert bench.request("get-node", node="a")["data"] == before
    assert (before["state"], before["pin"]) == ("lost" if is_lost else "confirmed", 33)
    assert bench.request("forget", node="a", undo=True)["code"] == "not-found"


def test_a_node_that_is_put_back_leaves_a_look_that_ended_meanwhile():
    bench = Bench()
    bench.land("a", x=50, y=50)
    bench.settle()
    planned = bench.request("get-node", node="a")["data"]["target"]
    x, y = (50 - 10 * turn(math.radians(planned)) for turn in (math.sin, math.cos))
    assert bench.request("look", name="alarm", x=x, y=y)["ok"]
    bench.request("forget", node="a")
    bench.request("remove-look", name="alarm")
    bench.request("forget", node="a", undo=True)
    assert bench.request("get-node", node="a")["data"]["target"] == planned


@pytest.mark.parametrize("outage", ["restart", "broker"])
def test_a_node_that_misses_the_roll_call_is_not_confirmed_and_nothing_turns(field, outage):
    gone, *_ = field.scripts
    field.report(gone, **(script := field.scripts.pop(gone) | {"interval": 30}))
    field.settle()
    if outage == "restart":
        field.restart()
    else:
        field.echo = False
        field.run(20)
        field.echo = True
    field.run(6)
    assert (field.status["nodes"], field.status["confirmed"], field.status["waiting"]) == (40, 39, 1)
    assert field.request("get-node", node=gone)["data"]["state"] == "waiting"
    assert f"node {gone!r} missed the roll call" in field.status["warnings"][0]
    field.report(gone, **script)
    field.run(1)
    assert (field.status["confirmed"], field.status["warnings"], field.addressed) == (40, [], set())


def test_a_sleeper_may_miss_the_roll_call():
    bench = Bench()
    bench.report("a", x=0, y=0, azimuth=0, interval=60)
    bench.run(30)
    bench.report("a", x=0, y=0, azimuth=0, interval=60)
    bench.request("pin", node="a", azimuth=90)
    bench.run(60)
    bench.report("a", x=0, y=0, azimuth=0, interval=60)
    bench.run(60)
    bench.report("a", x=0, y=0, interval=60, **bench.targets("a")[-1])
    bench.run(3)
    assert bench.request("get-node", node="a")["data"]["asleep"]
    bench.restart()
    bench.run(30)
    assert (bench.status["confirmed"], bench.status["warnings"]) == (1, [])
