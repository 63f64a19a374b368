import json
import logging

import msgpack
import pytest

from edgecov.node import Arrival, Node, Report
from edgecov.protocol.codec import Encoding, encode
from edgecov.protocol.messages import Target
from tests.node.heads import ManualHead

TARGET = "edgecov/v1/default/node/cam/target"


class Rig:
    def __init__(self, head=None, **camera):
        self.head, self.arrivals, self.reports, self.now = head or ManualHead(instant=True), [], [], 0.0
        report = Report(**{"x": 1, "y": 2, "range": 40, "fov": 25, "interval": 0, "max_stops": 4, **camera})
        self.node = Node("cam", self.head, report, on_arrival=self.arrivals.append)
        self.node.connected(0)

    def send(self, seq, *azimuths, **fields):
        tour = {"stops": [{"azimuth": each} for each in azimuths], "dwell": 3} if azimuths[1:] else {}
        payload = json.dumps({"seq": seq, "azimuth": azimuths[0], **tour, **fields}).encode()
        self._keep(self.node.receive(TARGET, payload, self.now))

    def run(self, seconds):
        end = self.now + seconds
        while (due := self.node.next_deadline) <= end:
            self._keep(self.node.tick(due))
        self.now = end

    def _keep(self, publications):
        self.reports += [msgpack.unpackb(payload) for _, payload in publications]


def test_a_tour_goes_round_on_its_own_clock_with_one_report():
    rig = Rig()
    rig.send(7, 40, 65, 90)
    rig.run(13)
    assert rig.head.orders == [40, 65, 90, 40, 65]
    assert [(report["seq"], report["azimuth"]) for report in rig.reports] == [(7, 40)]
    assert [each.stop for each in rig.arrivals] == [0, 1, 2, 0, 1]
    assert rig.arrivals[1] == Arrival("cam", 1, 3, 65, None, None, None)


def test_the_dwell_counts_from_arrival_and_seq_from_the_first_stop():
    rig = Rig(ManualHead())
    rig.send(7, 40, 65)
    rig.run(10)
    assert (rig.head.orders, rig.node.seq, rig.arrivals) == ([40], None, [])
    rig.head.arrive()
    rig.run(2.9)
    assert (rig.head.orders, rig.node.seq) == ([40], 7)
    rig.run(0.3)
    assert rig.head.orders == [40, 65]


@pytest.mark.parametrize("seq", [7, 8])
def test_the_same_stops_again_are_answered_and_do_not_restart_the_round(seq):
    rig = Rig()
    rig.send(7, 40, 65, 90)
    rig.run(4)
    rig.send(seq, 40, 65, 90)
    assert (rig.reports[-1]["seq"], rig.reports[-1]["azimuth"]) == (seq, 65)
    rig.run(2.5)
    assert rig.head.orders == [40, 65, 90]


def test_a_target_with_no_stops_ends_the_tour_and_is_one_arrival():
    rig = Rig()
    rig.send(7, 40, 65)
    rig.run(4)
    for _ in range(2):
        rig.send(8, 200)
        rig.run(60)
    assert (rig.head.orders, rig.node.tour) == ([40, 65, 200], ())
    assert [each.stops for each in rig.arrivals] == [2, 2, 1]


def test_a_tour_outlives_the_connection():
    rig = Rig()
    rig.send(7, 40, 65)
    rig.node.disconnected()
    rig.run(10)
    assert len(rig.head.orders) == 4


def test_a_node_that_never_said_that_it_tours_holds_the_first_stop():
    rig = Rig(max_stops=None)
    rig.send(7, 40, 65)
    rig.run(60)
    assert (rig.head.orders, rig.node.seq) == ([40], 7)


@pytest.mark.parametrize(
    ("stops", "reason"), [((1, 2, 3, 4, 5), "max_stops is 4"), ((10, 200), "outside the pan limits")]
)
def test_a_tour_that_it_cannot_run_is_refused_whole(stops, reason, caplog):
    rig = Rig(pan_min=0, pan_max=90)
    with caplog.at_level(logging.WARNING):
        rig.send(7, *stops)
    assert reason in caplog.text
    assert (rig.head.orders, "seq" in rig.reports[-1]) == ([], False)


def test_neither_a_failing_head_nor_a_failing_host_ends_the_tour():
    head = ManualHead(instant=True)
    rig = Rig(head)
    rig.node = Node("cam", head, Report(x=0, y=0, range=9, fov=9, max_stops=2), on_arrival=lambda _: 1 / 0)
    rig.send(7, 40, 65)
    head.broken.add("turn_to")
    rig.run(7)
    head.broken.clear()
    rig.run(6)
    assert head.orders == [40, 65, 40]


class Recalling(ManualHead):
    def azimuth(self):
        return None

    def go_to_preset(self, name):
        self.orders.append(name)


def test_a_head_with_presets_is_driven_by_name_and_needs_no_position():
    rig = Rig(Recalling(), presets="gate=40; yard=135")
    rig.send(
        7,
        40,
        preset="gate",
        dwell=3,
        stops=[{"azimuth": 40, "preset": "gate"}, {"azimuth": 135, "preset": "yard"}],
    )
    rig.run(4)
    assert rig.head.orders == [each.preset for each in rig.arrivals] == ["gate", "yard"]
    assert rig.reports[0]["seq"] == 7
    assert rig.reports[0]["presets"] == [{"name": "gate", "azimuth": 40}, {"name": "yard", "azimuth": 135}]


@pytest.mark.parametrize("encoding", list(Encoding))
@pytest.mark.parametrize(
    ("stop", "sizes"),
    [
        ({}, {"msgpack": 18, "json": 19}),
        ({"tilt": -89.99, "fov": 178.99}, {"msgpack": 45, "json": 46}),
        ({"preset": "n" * 64}, {"msgpack": 18 + 12 + 64, "json": 19 + 12 + 64}),
    ],
)
def test_a_target_is_no_larger_than_the_firmware_guide_says(stop, sizes, encoding):
    stop = {"azimuth": 359.99, **stop}
    target = Target(**stop, seq=2**53 - 1, dwell=86_399.99, stops=[stop] * 64)
    assert len(encode(target, encoding)) <= 60 + (64 + 1) * sizes[encoding.value]
