import json
import math
import random

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edgecov.errors import ConfigError
from edgecov.node import Encoding, Node, Report
from edgecov.node.logic import TURN_TIMEOUT
from tests.node.heads import ManualHead

TARGET = "edgecov/v1/default/node/cam/target"
ROLLCALL = "edgecov/v1/default/rollcall"
CAMERA = {"x": 1, "y": 2, "range": 40, "fov": 90}


def connected_node(head, seed=0, **camera):
    node = Node("cam", head, Report(**CAMERA, **camera), rng=random.Random(seed))
    node.connected(0)
    return node


def reports(publications):
    return [msgpack.unpackb(payload) for _, payload in publications]


def aim(node, azimuth, seq, now=1.0):
    return reports(node.receive(TARGET, json.dumps({"azimuth": azimuth, "seq": seq}).encode(), now))


def report_times(node, until):
    times = []
    while (now := node.next_deadline) <= until:
        times += [now] * len(node.tick(now))
    return times


def test_connecting_reports_the_whole_state_in_the_chosen_encoding():
    node = Node("cam", ManualHead(), Report(**CAMERA), site="farm", encoding=Encoding.JSON)
    [(topic, payload)] = node.connected(0)
    assert topic == "edgecov/v1/farm/node/cam/report"
    assert json.loads(payload) == {**CAMERA, "azimuth": 10, "interval": 30}
    assert node.will.topic == "edgecov/v1/farm/node/cam/offline"


def test_seq_is_reported_only_once_the_turn_is_finished():
    node = connected_node(head := ManualHead())
    assert aim(node, 200, 7) == []
    assert "seq" not in reports(node.connected(1.05))[0]
    head.arrive()
    [report] = reports(node.tick(node.next_deadline))
    assert (report["azimuth"], report["seq"]) == (200, 7)


def test_a_repeated_target_is_answered_but_does_not_wake_the_motor():
    node = connected_node(head := ManualHead())
    aim(node, 200, 7)
    assert aim(node, 200, 7) == []
    head.arrive()
    node.tick(2)
    assert aim(node, 200, 7, now=3)[0]["seq"] == 7
    assert aim(node, 200, 8, now=4)[0]["seq"] == 8
    assert head.orders == [200]


def test_a_repeated_target_puts_back_a_camera_that_was_knocked():
    node = connected_node(head := ManualHead(instant=True))
    aim(node, 200, 7)
    head.heading = 90
    assert aim(node, 200, 7)[0]["azimuth"] == 200


def test_a_gateway_that_restarts_its_numbering_is_obeyed():
    node = connected_node(ManualHead(instant=True))
    aim(node, 200, 900)
    assert [aim(node, azimuth, 1)[0]["azimuth"] for azimuth in (30, 60)] == [30, 60]
    assert node.seq == 1


def test_a_new_target_replaces_a_turn_even_back_to_where_the_head_is():
    node = connected_node(head := ManualHead())
    aim(node, 200, 1)
    aim(node, 10, 2)
    assert head.orders == [200, 10]


@settings(derandomize=True, deadline=None)
@given(st.integers(0, 359), st.integers(0, 359), st.lists(st.floats(-720, 720), max_size=8))
def test_the_head_is_never_driven_outside_its_pan_limits(low, width, azimuths):
    node = connected_node(head := ManualHead(low, instant=True), pan_min=low, pan_max=(low + width) % 360)
    for seq, azimuth in enumerate(azimuths):
        [report] = aim(node, azimuth, seq)
        if (azimuth - low) % 360 <= width:
            assert report["seq"] == seq
    assert all((order - low + 1e-9) % 360 <= width + 2e-9 for order in head.orders)


def test_a_target_past_a_limit_is_refused_unless_by_rounding():
    node = connected_node(head := ManualHead(instant=True), pan_min=300, pan_max=60)
    [report] = aim(node, 180, 1)
    assert (report["pan_min"], report.get("seq"), head.orders) == (300, None, [])
    assert aim(node, 60.04, 2)[0]["seq"] == 2
    assert head.orders == [60]


def test_a_fixed_camera_confirms_only_the_azimuth_it_has():
    node = connected_node(head := ManualHead(), fixed=True)
    assert "seq" not in aim(node, 100, 1)[0]
    assert aim(node, 10, 2)[0]["seq"] == 2
    assert head.orders == []


def test_a_head_that_stops_short_or_never_stops_does_not_confirm():
    node = connected_node(head := ManualHead(), interval=0)
    aim(node, 200, 1)
    assert report_times(node, 1000) == [pytest.approx(1 + TURN_TIMEOUT, abs=0.2)]
    aim(node, 200, 1, now=100)
    head.moving = False
    assert reports(node.tick(101))[0]["azimuth"] == 10
    assert node.seq is None


@pytest.mark.parametrize("method", ["azimuth", "turn_to", "is_turning"])
def test_a_head_that_raises_is_logged_once_and_works_again_later(method, caplog):
    node = connected_node(head := ManualHead(instant=True))
    head.broken = {method}
    aim(node, 200, 1)
    assert len(report_times(node, 100)) >= 3
    assert caplog.text.count("bus error") == 1
    head.broken = set()
    assert aim(node, 250, 2, now=100)[0]["seq"] == 2


@pytest.mark.parametrize("reading", [None, math.nan, "north"])
def test_an_unusable_azimuth_is_left_out(reading):
    assert "azimuth" not in reports(connected_node(ManualHead(reading)).connected(1))[0]


def test_the_last_fix_stands_when_the_gps_fails():
    fixes = iter([Report(x=0, y=0), Report(x=5, y=0), None])
    node = Node("cam", ManualHead(), lambda: next(fixes))
    assert [reports(node.connected(now))[0]["x"] for now in (0, 1, 2)] == [5, 5, 5]


def test_reports_come_every_interval_and_never_later():
    node = connected_node(ManualHead(), interval=20)
    aim(node, 10, 1, now=0)
    times = [0, *report_times(node, 1000)]
    assert all(18 <= times[index + 1] - times[index] <= 20 for index in range(len(times) - 1))
    assert times[-1] >= 980


def test_an_unanswered_node_repeats_itself_a_few_times_even_with_no_interval():
    assert report_times(connected_node(ManualHead(), interval=0), 1e9) == pytest.approx([4, 12, 28], rel=0.11)


def test_a_roll_call_is_answered_once_at_a_random_moment_within_its_time():
    moments = []
    for seed in range(50):
        node = connected_node(ManualHead(), seed, interval=0)
        aim(node, 10, 1)
        node.receive(ROLLCALL, b'{"within": 5}', 100)
        node.receive(ROLLCALL, b'{"within": 5000}', 100)
        moments += report_times(node, 1e9)
    assert len(moments) == 50
    assert 100 <= min(moments) < 101 < 104 < max(moments) <= 105


def test_nothing_is_sent_while_offline_but_the_turn_is_finished():
    node = connected_node(head := ManualHead())
    aim(node, 200, 3)
    node.disconnected()
    head.arrive()
    assert report_times(node, 1000) == []
    assert reports(node.connected(1000))[0]["seq"] == 3


@pytest.mark.parametrize(
    ("topic", "payload", "retained"),
    [
        (TARGET, b'{"azimuth": 5, "seq": 1}', True),
        (TARGET.replace("cam", "other"), b'{"azimuth": 5, "seq": 1}', False),
        (TARGET, b'{"azimuth": NaN, "seq": 1}', False),
        (TARGET, b"\x82\xa7azim", False),
        (ROLLCALL, b'{"within": -1}', False),
    ],
)
def test_stale_foreign_and_bad_messages_change_nothing(topic, payload, retained):
    node = connected_node(head := ManualHead())
    assert node.receive(topic, payload, 1, retained) == []
    assert head.orders == []


def test_one_pan_limit_alone_is_refused():
    with pytest.raises(ConfigError, match="both pan_min and pan_max"):
        connected_node(ManualHead(), pan_min=10)
