"""Touring nodes and presets, with the real node logic on a fake clock."""

import json
from dataclasses import replace

import pytest

from edgecov import Site, evaluate
from edgecov.gateway.common.outbox import Outgoing
from edgecov.site.reading import SiteMap
from firmware_sim import Drop, Faults, Hardware, build_devices, plan_drop
from tests.support.bench import PREFIX, Bench, square
from tests.support.network import Network


def limited(site_map, **limits):
    return SiteMap(replace(site_map.site, **limits), site_map.points)


def touring(
    count=12, plain=2, side=160, *, interval=2, dwell=5, faults=None, drop=None, limits=None, **options
):
    """Once every node is confirmed. The ids of those that cannot tour start with "old"."""
    field, lens = square(side), {"range": 50, "fov": 25, **(drop or {})}
    landings = plan_drop(Drop(nodes=count, **lens), replace(field.site, max_stops=4))
    landings += plan_drop(Drop(nodes=plain, id_prefix="old", **lens), field.site) if plain else []
    devices = build_devices(landings, Hardware(interval=interval, dwell=dwell, encoding="mixed"), faults)
    network = Network(limited(field, **limits or {}), devices, **{"iterations": 60, **options})
    assert network.run_until(lambda: settled(network), 90)
    network.run(5)
    network.events.clear()
    network.targets.clear()
    return network


def settled(network):
    status = network.status
    return status.get("online") and status["confirmed"] == status["nodes"] > 0 and not status["planning"]


def run_by(network, name):
    return [stop.azimuth for stop in network.devices[name].node.tour]


def planned(network):
    return {name: [stop["azimuth"] for stop in tour] for name, tour in network.plan["tours"].items()}


def all_run_the_plan(network):
    return all(run_by(network, name) == stops for name, stops in planned(network).items())


@pytest.mark.parametrize(
    "case",
    [{}, {"faults": Faults(compass_noise=3)}, {"drop": {"ptz": True}}, {"interval": 30}, {"dwell": 0.5}],
    ids=str,
)
def test_a_touring_fleet_is_confirmed_and_then_nothing_happens(case):
    network = touring(**case)
    version, turns = network.plan["version"], sum(network.turns.values())
    network.run(300)
    assert (network.events, network.plan["version"], network.status["confirmed"]) == ([], version, 14)
    assert len(network.targets) <= (12 if "interval" in case or "dwell" in case else 0)
    assert sum(network.turns.values()) > turns + 300
    assert all_run_the_plan(network)
    assert not any(name.startswith("old") for name in network.plan["tours"])
    for name in ("coverage", "momentary_coverage", "revisit", "moves_per_day"):
        assert network.status[name] == pytest.approx(network.plan[name], rel=0.02)


def test_a_node_of_the_released_protocol_gets_one_pose_whatever_the_site_allows():
    site_map = SiteMap(replace(square(100).site, max_stops=4, revisit=60), {"old": {"max_stops": 3}})
    bench = Bench(site_map)
    bench.land("old", x=50, y=50, fov=25, azimuth=0)
    bench.settle()
    bench.request("replan", fresh=True)
    bench.run(3)
    assert {"tours", "revisit", "momentary_coverage", "moves_per_day"}.isdisjoint(
        {*bench.plan, *bench.status}
    )
    assert set(bench.scripts["old"]) == {"x", "y", "fov", "azimuth", "seq"}


def test_a_tour_is_confirmed_by_its_seq_alone():
    bench, report = Bench(square(100)), {"x": 50, "y": 50, "fov": 25, "max_stops": 2, "dwell": 3}
    bench.report("a", **report, azimuth=310)
    bench.run(4)
    target = bench.targets("a")[0]
    assert set(target) == {"seq", "azimuth", "dwell", "stops"}
    assert (target["dwell"], target["stops"]) == (3, bench.plan["tours"]["a"])
    assert target["stops"][0] == {"azimuth": target["azimuth"]} == {"azimuth": bench.plan["targets"]["a"]}
    bench.report("a", **report, azimuth=target["azimuth"] + 100, seq=target["seq"])
    bench.settle()
    assert (bench.status["confirmed"], bench.request("get-node", node="a")["data"]["tour"]) == (
        1,
        target["stops"],
    )
    bench.report("a", **report, azimuth=target["azimuth"])  # as after a reboot
    bench.run(0.5)
    assert (bench.targets("a"), bench.status["confirmed"]) == ([target], 0)


@pytest.mark.parametrize(
    ("interval", "dwell", "within"), [(2, 5, 60), (2, 0.5, 120), (2, 50, 120), (30, 5, 300)]
)
def test_a_head_that_jams_is_found_and_planned_around_until_it_comes_free(interval, dwell, within):
    network = touring(interval=interval, dwell=dwell)
    servo, before = network.devices["n3"].servo, network.status["coverage"]
    network.run_until(lambda: not servo.is_turning(), 10)
    servo.stuck = True
    assert network.run_until(lambda: network.status["stuck"], within)
    network.run(120)
    assert network.kinds() == {"stuck": 1}
    assert "n3" not in network.plan["tours"]
    assert network.plan["targets"]["n3"] == pytest.approx(servo.heading, abs=0.1)
    assert network.status["coverage"] < before
    servo.stuck = False
    assert network.run_until(lambda: settled(network) and "n3" in network.plan["tours"], 900)
    assert network.kinds() == {"stuck": 1, "recovered": 1}


@pytest.mark.parametrize("rounds", [1, 2, 3])
def test_a_node_that_reports_once_a_round_is_not_taken_for_jammed(rounds):
    bench, report = Bench(square(100)), {"x": 50, "y": 50, "fov": 25, "max_stops": 2, "interval": 10 * rounds}
    bench.report("a", **report, azimuth=310)
    bench.run(3)
    target, answered = bench.targets("a")[0], len(bench.targets("a"))
    for tick in range(6000):
        if tick % (100 * rounds) == 0 or answered < len(bench.targets("a")):
            answered = len(bench.targets("a"))
            bench.report("a", **report, **target["stops"][tick // 50 % 2], seq=target["seq"])
        bench.run(0.1)
    assert (bench.events("stuck"), bench.status["confirmed"]) == ([], 1)
    assert all(each == target for each in bench.targets("a"))


def test_losing_a_node_changes_few_stops():
    network = touring(50, 10, 316, iterations=100)
    for name in ("n7", "n20", "n33"):
        before = planned(network)
        network.devices[name].knock_out(network.now)
        network.run(25)
        after = planned(network)
        assert sum(len(set(after[each]) - set(before.get(each, ()))) for each in after) <= 8
        assert all_run_the_plan(network)


@pytest.mark.parametrize("hosts", [1, 2])
@pytest.mark.parametrize("verb", ["pin", "look"])
def test_a_pin_or_a_look_interrupts_a_tour_which_then_resumes_even_under_another_gateway(verb, hosts):
    network = touring(hosts=hosts)
    before, camera = planned(network), network.devices["n3"].camera
    if verb == "pin":
        name, ending = (
            network.request("pin", node="n3", azimuth=123)["data"]["name"],
            ("release", {"node": "n3"}),
        )
    else:
        look = network.request("look", x=camera.x + 2, y=camera.y, cameras=1, expires_in=900, name="alarm")
        name, ending = look["data"]["cameras"][0]["node"], ("remove-look", {"name": "alarm"})
    network.run(20)
    turns = network.turns[name]
    assert (run_by(network, name), network.status["confirmed"]) == ([], 14)
    assert (name in planned(network)) == (verb == "look")
    active = next(host for host in network.hosts if host.role == "active")
    active.kill()
    if hosts == 1:
        active.start()
    network.run(40)
    assert network.turns[name] == turns
    assert network.request(ending[0], **ending[1])["ok"]
    network.run(20)
    assert run_by(network, name) == planned(network)[name] == before[name]
    assert set(network.kinds()) <= {"edited", "notice"}


@pytest.mark.parametrize("how", ["restart", "standby", "no store"])
def test_tours_outlive_the_gateway_and_the_next_one_keeps_them(how):
    network = touring(hosts=1 + (how == "standby"), iterations=300)
    before, seqs = planned(network), {name: device.node.seq for name, device in network.devices.items()}
    active = next(host for host in network.hosts if host.role == "active")
    active.kill()
    network.run(3)
    if how != "standby":
        active.stored = active.stored if how == "restart" else type(active.stored)()
        active.start()
    network.run(90)
    assert settled(network)
    assert (planned(network), all_run_the_plan(network)) == (before, True)
    assert {name: device.node.seq for name, device in network.devices.items()} == seqs
    assert set(network.kinds()) <= {"notice"}


def test_a_gateway_that_knows_nothing_takes_no_tour_for_a_pose():
    network = touring()
    network.kill_broker()
    network.hosts[0].kill()
    network.hosts[0].stored, network.is_up = type(network.hosts[0].stored)(), True
    network.hosts[0].start()
    network.run(60)
    assert (settled(network), all_run_the_plan(network), len(planned(network))) == (True, True, 12)


def test_a_restart_with_a_tighter_round_keeps_to_it():
    network = touring()
    network.hosts[0].kill()
    network.site_map = limited(network.site_map, revisit=16)
    network.hosts[0].start()
    network.run(30)
    assert network.plan["revisit"] <= 16 >= network.status["revisit"]
    assert all_run_the_plan(network)


def test_a_node_that_misses_its_new_target_and_tours_on_is_not_taken_for_wandering():
    network = touring()
    device, publish = network.devices["n3"], network.publish
    network.publish = lambda sent: (
        None if Outgoing(*sent).topic == PREFIX + "node/n3/target" else publish(sent)
    )
    network.request("pin", node="n3", azimuth=123)
    network.run(120)
    assert network.kinds() == {"edited": 1, "stuck": 1}
    assert not network.request("get-node", node="n3")["data"]["wandering"]
    network.publish = publish
    assert network.run_until(lambda: device.servo.heading == 123 and settled(network), 300)


def test_a_pause_sends_nothing_and_tours_run_on():
    network = touring()
    coverage, turns = network.status["coverage"], sum(network.turns.values())
    network.request("pause")
    network.request("pin", node="n3", azimuth=123)
    network.run(60)
    assert (network.targets, network.status["reason"]) == ([], "turning is paused, but tours run on")
    assert network.status["coverage"] == pytest.approx(coverage, abs=1e-3)
    assert sum(network.turns.values()) > turns + 60


def test_tours_heal_under_loss_and_reboots():
    network = touring(
        faults=Faults(loss=0.2, delay=0.5, duplicate=0.1, reboot_every=200), limits={"revisit": 22}
    )
    network.run(300)
    assert network.run_until(lambda: settled(network) and all_run_the_plan(network), 200)
    truth = Site([each.camera for each in network.devices.values()], network.site_map.site.regions)
    held = {name: each.node.tour or each.servo.heading for name, each in network.devices.items()}
    assert network.status["coverage"] == pytest.approx(evaluate(truth, held), abs=0.003)
    assert network.status["revisit"] <= 22


def test_what_if_and_get_plan_have_the_tours():
    network = touring()
    answers = []
    network.hosts[0].gateway.request("what-if", {"without": ["n3"]}, answers.append)
    network.run(3)
    assert {"tours", "revisit", "momentary_coverage", "moves_per_day"} <= answers[0].data.keys()
    page = network.request("get-plan", limit=5)["data"]
    assert page["tours"] == {
        name: tour for name, tour in network.plan["tours"].items() if name in page["targets"]
    }


PRESETS = "gate=40; yard=135/-10/15; shed=250; back=300"


@pytest.mark.parametrize("given_by", ["report", "map"])
@pytest.mark.parametrize("terrain", [None, "flat"])
def test_a_node_with_presets_takes_only_those_for_plans_pins_and_looks(given_by, terrain):
    from edgecov import Terrain
    from edgecov.camera.presets import read_presets

    point = {"x": 80.0, "y": 80.0, "range": 40, "fov": 25, "max_stops": 2, "presets": read_presets(PRESETS)}
    site = replace(square(160).site, terrain=terrain and Terrain.flat())
    (landing,) = plan_drop(Drop(), site, {"a": point})
    network = Network(
        SiteMap(site, {"a": point} if given_by == "map" else {}),
        build_devices([landing], Hardware(interval=2)),
        iterations=30,
    )
    sent, publish, arrivals = [], network.publish, []
    network.publish = lambda each: (sent.append(Outgoing(*each)), publish(each))
    network.devices["a"].on_arrival = arrivals.append
    network.run(60)
    assert "yard" in [stop["preset"] for stop in network.plan["tours"]["a"]]
    assert network.status["coverage"] == pytest.approx(network.plan["coverage"], abs=1e-4)
    assert "only its presets: 'gate' at 40°" in network.request("pin", node="a", azimuth=41)["error"]
    assert network.request("pin", node="a", preset="shed")["ok"]
    network.run(20)
    network.request("release", node="a")
    assert "without a preset that shows it" in network.request("look", x=80, y=60)["error"]
    (camera,) = network.request("look", x=115, y=45, expires_in=20)["data"]["cameras"]
    assert (camera["preset"], camera["fov"]) == ("yard", 15)
    network.run(60)
    poses = {"gate": (40, 0, 25), "yard": (135, -10, 15), "shed": (250, 0, 25), "back": (300, 0, 25)}
    assert all(each[3:6] == pytest.approx(poses[each.preset]) for each in arrivals)
    assert "shed" in [each.preset for each in arrivals if each.stops == 1]
    assert (set(network.kinds()), network.status["confirmed"]) == ({"edited"}, 1)
    assert all(b"fov" not in each.payload for each in sent if each.topic.endswith("/target"))


@pytest.mark.parametrize("fault", [{"presets": 8}, {"dwell": "long"}, {"max_stops": 0}])
def test_a_released_node_that_uses_these_names_for_other_things_is_still_aimed(fault):
    bench = Bench(square(100))
    bench.land("a", x=50, y=50, azimuth=0, **fault)
    bench.run(5)
    assert bench.status["confirmed"] == 1
    assert f"taken without {next(iter(fault))}" in bench.events("rejected")[0]["reason"]


def test_a_target_too_large_for_the_broker_is_never_sent_without_its_stops():
    payload = json.dumps({"azimuth": 1, "seq": 1, "stops": [{"azimuth": 1}] * 64}).encode()
    assert Bench().gateway.shortened(Outgoing(PREFIX + "node/a/target", payload), 200) == []
