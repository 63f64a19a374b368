"""Carrying on from a store, or from nothing but the nodes."""

import json
import shutil

import pytest

from edgecov.gateway.runtime.store import Store
from edgecov.site.terrain import Terrain
from tests.support.bench import Bench, square
from tests.support.process import ROOT


def test_with_its_store_a_gateway_is_whole_at_once_and_sends_nothing(field):
    status, plan = field.status, field.plan
    field.restart()
    assert (field.status, field.plan) == (status, plan)
    field.run(60)
    assert (field.status, field.plan, field.addressed) == (status, plan, set())


def test_a_plan_is_stored_before_it_is_sent_and_sent_after_a_restart():
    bench = Bench(square(50))
    bench.report("a", x=0, y=0, azimuth=200)
    while not bench.targets("a"):
        bench.run(0.1)
    sent = bench.targets("a")
    bench.restart()
    bench.run(3)
    assert bench.targets("a") == sent


@pytest.mark.parametrize("retained_plan", [True, False])
@pytest.mark.parametrize("says_seq", [True, False])
def test_without_a_store_a_good_layout_is_not_reshuffled(field, retained_plan, says_seq):
    held = field.azimuths()
    for report in field.scripts.values():
        report["seq"] = report["seq"] if says_seq else None
    field.restart(state=False, retained_plan=retained_plan)
    field.run(30)
    assert field.azimuths() == field.plan["targets"] == held
    assert (field.status["confirmed"], field.plan["version"]) == (40, 1 + retained_plan)
    assert bool(field.addressed) != (retained_plan and says_seq)


def test_nodes_that_answer_late_are_not_taken_for_gaps(field):
    held, scripts = field.azimuths(), field.scripts
    field.scripts = dict(list(scripts.items())[:20])
    field.restart(state=False, retained_plan=True)
    field.run(10)
    for node, report in scripts.items():
        field.land(node, **report)
    field.run(10)
    assert (field.azimuths(), field.status["confirmed"]) == (held, 40)


def test_stored_nodes_that_are_slow_to_find_the_broker_are_not_lost():
    bench = Bench()
    bench.report("a", x=0, y=0, interval=1)
    bench.run(3)
    bench.restart()
    bench.run(14)
    assert bench.status["nodes"] == 1
    bench.run(8)
    assert bench.status["nodes"] == 0


def test_a_stale_store_does_not_undo_another_gateways_plan(field):
    stale = field.stored
    field.kill("n1")
    field.kill("n5")
    field.run(8)
    assert field.addressed
    held = field.azimuths()
    field.stored = stale
    for node in ("n1", "n5"):
        del stale.nodes[node]
    field.restart()
    field.run(30)
    assert field.azimuths() == held


def test_a_changed_map_or_an_unplanned_change_is_planned_for_after_a_restart(field):
    field.site_map = square(200)
    field.restart()
    field.run(5)
    assert field.plan["cause"] == "restart"
    assert field.addressed

    field.request("forget", node="n0")
    del field.scripts["n0"]
    version = field.plan["version"]
    field.restart()
    field.run(5)
    assert field.plan["version"] == version + 1


def test_a_store_with_every_optional_key_opens_whole(tmp_path):
    folder = shutil.copytree(ROOT / "tests/fixtures/state-1-poses", tmp_path / "state")
    bench = Bench(square(100, terrain=Terrain.flat()))
    bench.stored = Store(folder, "default", pytest.fail).load()
    bench.restart()
    assert bench.plan["poses"]["mast"] == {"azimuth": 40, "tilt": -12, "fov": 45}
    mast, tracker = (bench.request("get-node", node=node)["data"] for node in ("mast", "tracker"))
    assert [mast[key] for key in ("state", "tilt", "fov", "height", "azimuth_error")] == [
        "confirmed",
        -12,
        45,
        6,
        3,
    ]
    assert 0 < tracker["position_error"] < 3
    edits = bench.request("get-edits")["data"]
    assert (edits["pinned_tilts"], edits["pinned_fovs"]) == ({"mast": -12}, {"mast": 45})
    assert [(each["target_height"], each["height"]) for each in edits["features"]] == [(1.5, None), (None, 3)]


def test_a_large_plan_is_stored_in_parts_and_each_target_before_it_is_sent(field, monkeypatch):
    monkeypatch.setattr("edgecov.gateway.output.recorder._NODES_AT_A_TIME", 3)
    monkeypatch.setattr("edgecov.gateway.output.targets._TARGETS_PER_TICK", 5)
    deliver, complete = field._deliver, []

    def checked(message):
        if message.topic.endswith("/target"):
            stored = field.stored.nodes[message.topic.split("/")[-2]]
            assert stored.target[0] == json.loads(message.payload)["azimuth"]
            complete.append(field.stored.site.planned_for is not None)
        deliver(message)

    field._deliver = checked
    for n in range(40):
        field.land(f"m{n}", x=6 * n, y=130, azimuth=0)
    field.settle()
    assert (complete[0], field.stored.site.planned_for is not None) == (False, True)
    assert {name: node.target[0] for name, node in field.stored.nodes.items()} == field.azimuths()
