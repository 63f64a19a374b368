"""Edits outlive power cuts of a gateway and its standby, in any order."""

import itertools
import json
import random

import pytest

from edgecov.gateway.common.outbox import Outgoing
from tests.support.bench import PREFIX
from tests.support.network import dropped

WALL = {"type": "LineString", "coordinates": [[0, 0], [30, 10]]}


@pytest.fixture
def pair():
    network = dropped(6, 80, hosts=2, interval=5)
    network.run(15)
    assert [host.role for host in network.hosts] == ["active", "standby"]
    return network


def alone(network, host):
    """The power is cut, and only that one comes back."""
    for each in network.hosts:
        each.kill()
    host.start()
    network.run(6)


def join(network):
    for host in network.hosts:
        if host.gateway is None:
            host.start()
    network.run(8)


def notices(network):
    return [each["reason"] for each in network.events if "dropped" in (each.get("reason") or "")]


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("handed", [True, False])
def test_whichever_boots_first_the_newer_edits_win_and_a_deletion_too(pair, first, handed):
    one, two = list(pair.devices)[:2]
    pair.hosts[1].skew = 1e7
    pair.request("pin", node=one, azimuth=10)
    pair.request("add-obstacle", geometry=WALL, expires_in=1000)
    pair.run(1)
    if not handed:
        pair.hosts[1].kill()
    pair.request("release", node=one)
    pair.request("pin", node=two, azimuth=20)
    pair.run(1)
    alone(pair, pair.hosts[first])
    assert pair.request("get-edits")["data"]["pins"] == ({two: 20} if handed or not first else {one: 10})
    join(pair)
    for host in pair.hosts:
        alone(pair, host)
        edits = pair.request("get-edits")["data"]
        assert (edits["pins"], pair.devices[two].servo.heading) == ({two: 20}, 20)
        assert edits["features"][0]["expires_in"] == pytest.approx(1015 - pair.now, abs=2)
    assert notices(pair) == []


@pytest.mark.parametrize(("edits", "winner"), [((2, 1), 0), ((1, 2), 1), ((1, 1), 1)])
def test_of_two_that_were_edited_apart_the_one_with_more_wins_or_else_the_serving(pair, edits, winner):
    nodes = list(pair.devices)
    for host, node, count in zip(pair.hosts, nodes, edits, strict=False):
        alone(pair, host)
        for _ in range(count):
            pair.request("pin", node=node, azimuth=10)
    join(pair)
    (notice,) = notices(pair)
    assert notice.endswith(f"pin {nodes[1 - winner]!r}")
    for host in pair.hosts:
        alone(pair, host)
        assert pair.request("get-edits")["data"]["pins"] == {nodes[winner]: 10}
        join(pair)
    assert notices(pair) == [notice]


def test_alarms_do_not_outvote_an_operator(pair):
    node = next(iter(pair.devices))
    alone(pair, pair.hosts[0])
    pair.request("pin", node=node, azimuth=10)
    alone(pair, pair.hosts[1])
    for _ in range(5):
        assert pair.request("look", x=40, y=40, name="gate")["ok"]
        pair.request("replan")
    join(pair)
    edits = pair.request("get-edits")["data"]
    assert (edits["pins"], len(edits["looks"]), notices(pair)) == ({node: 10}, 1, [])


@pytest.mark.parametrize("how", ["takeover", "standby boots", "standby boots late", "standby never knew"])
def test_a_look_is_carried_on_with_its_time_left_and_the_cameras_return(pair, how):
    def headings():
        return {name: device.servo.heading for name, device in pair.devices.items()}

    planned = headings()
    if how == "standby never knew":
        pair.hosts[1].kill()
    cameras = pair.request("look", x=40, y=40, expires_in=40)["data"]["cameras"]
    pair.run(5)
    pair.hosts[0].kill()
    if how != "takeover":
        pair.hosts[1].kill()
        pair.kill_broker()
        pair.is_up = True
        pair.run(60 * (how == "standby boots late"))
        pair.hosts[1].start()
    pair.run(5)
    join(pair)
    if how != "standby boots late":
        (look,) = pair.request("get-edits")["data"]["looks"]
        assert look["expires_in"] == pytest.approx(22, abs=1)
        assert all(headings()[each["node"]] == each["azimuth"] for each in cameras)
    pair.run(30)
    if how == "standby never knew":  # so it planned for the poses that it found
        planned = pair.plan["targets"]
    assert headings() == pytest.approx(planned)
    assert all(headings()[each["node"]] != each["azimuth"] for each in cameras)


def test_an_offer_passes_a_packet_limit_in_parts(pair):
    node, publish = next(iter(pair.devices)), pair.publish
    alone(pair, pair.hosts[0])
    pair.request("pin", node=node, azimuth=10)
    alone(pair, pair.hosts[1])

    def limited(message):
        large = message[0].endswith("gateway/edits")
        for part in pair.hosts[1].gateway.shortened(Outgoing(*message), 150) if large else [message]:
            publish(part)

    pair.publish = limited
    join(pair)
    assert pair.request("get-edits")["data"]["pins"] == {node: 10}


def test_the_handover_of_an_earlier_release_is_taken_as_it_is(pair):
    pair.request("pause")
    pair.run(1)
    pair.hosts[0].frozen = True
    pair.publish((PREFIX + "gateway/edits", json.dumps({"edits": {"pins": {"old": 5}}}).encode()))
    pair.run(1)
    alone(pair, pair.hosts[1])
    edits = pair.request("get-edits")["data"]
    assert (edits["pins"], edits["paused"]) == ({"old": 5}, False)


def test_a_standby_that_is_in_step_writes_nothing(pair):
    pair.request("add-obstacle", geometry=WALL, expires_in=1000)
    pair.run(1)
    stored = pair.hosts[1].stored
    pair.run(130)
    assert pair.hosts[1].stored is stored


@pytest.mark.parametrize("first_seed", range(0, 40, 10))
def test_after_any_power_cuts_each_edit_holds_or_is_named_as_dropped(first_seed):
    for seed in range(first_seed, first_seed + 10):
        rng, network, names = random.Random(seed), dropped(2, 50, hosts=2, interval=5), itertools.count()
        ordered = {}  # whether each obstacle should be there
        for _ in range(25):
            host = rng.choice(network.hosts)
            if rng.random() < 0.5:
                host.skew = rng.uniform(-1e6, 1e6)
                host.kill() if host.gateway else host.start()
            elif [each.role for each in network.hosts].count("active") == 1:
                name = rng.choice([*(name for name in ordered if ordered[name]), *[f"o{next(names)}"] * 2])
                verb = "remove-obstacle" if name in ordered else "add-obstacle"
                if network.request(verb, name=name, geometry=WALL)["ok"]:
                    ordered[name] = verb == "add-obstacle"
            network.run(rng.choice([0.25, 1, 7]))
        join(network)
        network.run(8)
        dropped_edits = " ".join(notices(network))
        for host in network.hosts:
            there = {each.name for each in host.stored.edits.edits.features} if ordered else set()
            for name, wanted in ordered.items():
                edit = f"{'add' if wanted else 'remove'}-obstacle {name!r}"
                assert (name in there) == wanted or edit in dropped_edits, f"seed {seed}: {edit}"
