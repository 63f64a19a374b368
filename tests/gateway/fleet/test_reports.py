"""What the gateway makes of reports: good, partial, wild and malformed."""

import json
import logging
import math
import random

import msgpack
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from edgecov.angles import angle_between
from edgecov.camera.description import OPTIONAL_FIELDS
from edgecov.site.model import Region, Site
from edgecov.site.reading import SiteMap
from tests.support.bench import Bench, square

GOOD = {"x": 1, "y": 2, "range": 40, "fov": 90}


def test_each_node_is_answered_in_the_encoding_of_its_last_report():
    bench = Bench()
    bench.publish("node/a/report", msgpack.packb(GOOD))
    bench.run(3)
    assert set(msgpack.unpackb(bench.payloads("node/a/target")[-1])) == {"azimuth", "seq"}
    bench.publish("node/a/report", GOOD)
    bench.run(3)
    assert json.loads(bench.payloads("node/a/target")[-1])["seq"] == 1


@pytest.mark.parametrize(
    ("payload", "reason"),
    [
        (b'{"x":NaN,"y":0,"range":40,"fov":90}', "x: should be a finite number"),
        ({**GOOD, "fov": "wide"}, "fov"),
        ({**GOOD, "x": "1.5"}, "x: should be a valid number, not text: leave out the quotes"),
        ({"lat": 60, "lng": 25, "range": 40, "fov": 90}, "its 'lng' should be named 'lon'"),
        ({"X": 1, "Y": 2, "range": 40, "fov": 90}, "its 'X' should be named 'x'"),
        ({**GOOD, "height": -1, "fov": 0}, "fov: "),
        ({**GOOD, "range": 1e6}, "range"),
        (msgpack.packb(GOOD)[:-3], "truncated"),
        (b" " * 70_000, "the limit is"),
        ({"x": 1, "y": 2}, "range and fov: missing"),
        ({"x": 1, "y": 2, "type": "dome"}, "'dome' is not configured"),
        ({"range": 40, "fov": 90}, "no position"),
        ({"lat": 60, "lon": 25, "range": 40, "fov": 90}, "x and y"),
        ({**GOOD, "fixed": True}, "a fixed camera needs"),
        ({**GOOD, "pan_min": 10}, "both pan_min and pan_max"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_report_is_rejected_with_its_node_and_reason(lone, payload, reason):
    lone.publish("node/bad/report", payload)
    lone.run(3)
    (event,) = lone.events("rejected")
    assert event["node"] == "bad"
    assert reason in event["reason"]
    assert (lone.status["nodes"], lone.addressed) == (1, set())


def test_retained_messages_and_long_ids_are_rejected(lone):
    lone.publish("node/old/report", GOOD, retained=True)
    lone.publish("node/a/offline", retained=True)
    lone.publish(f"node/{'x' * 65}/report", GOOD)
    lone.run(6)
    assert [event["node"] for event in lone.events("rejected")] == ["old", "a", "x" * 65]
    assert lone.status["nodes"] == 1


def test_a_slash_in_an_id_is_named_as_the_cause(lone):
    lone.publish("node/barn/east/report", GOOD)
    assert "'barn/east' may not contain '/'" in lone.events("rejected")[0]["reason"]


def test_a_flood_is_counted_but_fills_neither_the_log_nor_the_events(lone, caplog):
    with caplog.at_level(logging.INFO):
        for n in range(3000):
            lone.publish(f"node/junk{n}/report", b"?")
            lone.report("a", **lone.scripts["a"])
        lone.run(11)
    assert lone.gateway.snapshot().counters["rejected"] > 5900
    assert any("rate limit" in event["reason"] for event in lone.events("rejected"))
    assert len(lone.events("rejected")) <= 300
    assert "left out" in lone.events("notice")[0]["reason"]
    assert len(caplog.records) < 20


def test_a_full_site_refuses_newcomers_but_forgets_the_lost_for_them():
    bench = Bench(max_nodes=2)
    for node in "abc":
        bench.land(node, x=0, y=0)
    assert "max_nodes is 2" in bench.events("rejected")[0]["reason"]
    bench.kill("a")
    bench.run(8)
    bench.report("c", x=0, y=0)
    assert [event["node"] for event in bench.events("forgotten")] == ["a"]
    assert bench.request("get-node", node="c")["ok"]


def test_the_map_and_the_types_fill_in_what_a_node_leaves_out():
    points = {"a": {"x": 5, "y": 6, "type": "gate", "fov": 50, "azimuth": 200}}
    ground = Site(regions=[Region(shapely.box(0, 10, 10, 30))])
    bench = Bench(
        SiteMap(ground, points), types={"gate": {"fov": 90, "width_px": 1000, "px_per_m": "detect"}}
    )
    bench.land("a", range=None, fov=None)
    bench.land("b", x=0, y=0, range=7, fov=None, type="gate")
    bench.settle()
    a, b = (bench.request("get-node", node=node)["data"] for node in "ab")
    assert (a["x"], a["y"], a["range"], a["fov"], a["state"]) == (5, 6, pytest.approx(20), 50, "confirmed")
    assert (b["range"], b["fov"]) == (7, 90)
    assert angle_between(a["target"], 0) < 15


def test_jitter_changes_nothing_and_a_real_move_does(field):
    rng, version, writes = random.Random(0), field.plan["version"], field.writes
    for _ in range(30):
        for node, true in field.scripts.items():
            noise = {
                key: true[key] + rng.uniform(-size, size)
                for key, size in [("x", 4), ("y", 4), ("azimuth", 2)]
            }
            field.report(node, **{**true, **noise})
        field.run(1)
    assert (field.plan["version"], field.writes, field.addressed) == (version, writes, set())

    field.land("n0", **{**field.scripts["n0"], "x": field.scripts["n0"]["x"] - 30})
    field.run(3)
    assert [event["node"] for event in field.events("moved")] == ["n0"]
    assert field.plan["cause"] == "moved"


def test_a_small_move_counts_once_it_persists(lone):
    for moves in (0, 0, 1):
        lone.report("a", **{**lone.scripts["a"], "x": 13})
        assert len(lone.events("moved")) == moves


@pytest.mark.parametrize(
    "wild", [{"lat": 0, "lon": 0}, {"lat": -33.9, "lon": 151.2}, {"lat": 60.18, "lon": 25}]
)
def test_one_wild_fix_disturbs_nothing(wild):
    bench = Bench()
    for n in range(4):
        bench.land(f"n{n}", lat=60.17, lon=24.94 + n * 3e-4)
    bench.settle()
    status = bench.status
    bench.report("n1", **{**bench.scripts["n1"], **wild})
    bench.run(8)
    bench.report("n1", **bench.scripts["n1"])
    bench.run(8)
    assert [event["kind"] for event in bench.messages("event")] == ["rejected"]
    assert (bench.status, bench.addressed) == (status, set())


def test_a_far_move_is_believed_the_second_time(lone):
    for _ in range(2):
        lone.report("a", x=9000, y=0)
    assert lone.request("get-node", node="a")["data"]["x"] == 9000


@pytest.mark.parametrize("first", [{"lat": 0, "lon": 0}, {"lat": -45, "lon": -100}])
@pytest.mark.parametrize(("lat", "lon"), [(60.17, 24.94), (84.0, 179.9999), (-17.0, -179.9999)])
def test_a_wild_first_report_does_not_bend_the_site(first, lat, lon):
    bench = Bench()
    bench.land("stray", **first)
    bench.settle()
    step = 10 / (111_320 * math.cos(math.radians(lat)))  # 10 m east
    for n in range(3):
        bench.land(f"n{n}", lat=lat - n * 0.01, lon=lon, fov=20, azimuth=180)
    bench.settle()
    door = shapely.box(lon + step, lat + 0.9e-4, lon + 1.1 * step, lat + 1e-4)  # to the north-east
    door = shapely.affinity.translate(door, -360 if lon + step > 180 else 0)
    assert bench.request("add-region", geometry=shapely.geometry.mapping(door))["ok"]
    bench.settle()
    assert bench.gateway.snapshot().site.frame.origin == pytest.approx((lon, lat), abs=0.1)
    assert angle_between(bench.scripts["n0"]["azimuth"], 45) < 8
    assert bench.status["coverage"] == pytest.approx(1)


def test_two_nodes_with_one_id_are_reported_once_and_damped(field):
    here = field.scripts["n0"]
    there = {**here, "x": 260 - here["x"], "azimuth": 7}
    for _ in range(40):
        for twin in (there, here):
            field.report("n0", **twin)
            field.run(2)
    assert [event["node"] for event in field.events("duplicate")] == ["n0"]
    assert len(field.events("planned")) <= 2

    del field.scripts["n0"]
    for _ in range(8):
        field.report("n0", **there)
        field.run(10)
    assert field.request("get-node", node="n0")["data"]["x"] == there["x"]


NUMBERS = st.one_of(st.floats(), st.floats(-400, 400), st.integers(-1, 2**53), st.none(), st.booleans())
FIELDS = ["lat", "lon", "x", "y", "range", "fov", "azimuth", "seq", "fixed", "pan_min", "pan_max", "interval"]
FIELDS += OPTIONAL_FIELDS


@settings(max_examples=30, deadline=None, derandomize=True, database=None)
@given(
    st.lists(st.tuples(st.sampled_from("ab"), st.dictionaries(st.sampled_from(FIELDS), NUMBERS, max_size=3)))
)
def test_no_run_of_reports_breaks_the_gateway_or_its_store(reports):
    bench = Bench(square(50))
    for node, fields in reports:
        bench.publish(f"node/{node}/report", {**GOOD, "azimuth": 5, **fields})
        bench.run(1)
    bench.run(8)
    assert not bench.events("notice")
    bench.restart()
    assert not bench.events("notice")


def test_a_known_node_stays_alive_through_bad_reports_and_is_told_the_text():
    bench = Bench()
    bench.report("a", x=0, y=0, interval=1)
    for _ in range(30):
        bench.run(1)
        bench.publish("node/a/report", b'{"x":0,"y":0,"range":40,"fov":90,"interval":1,\n"temp": nan}')
    assert (bench.status["nodes"], bench.events("lost")) == (1, [])
    assert '"temp": nan' in bench.events("rejected")[0]["reason"]


@pytest.mark.parametrize(
    ("extra", "left_out"),
    [
        ({"height": "tall"}, "height"),
        ({"tilt": 270}, "tilt"),
        ({"tilt_min": 10, "tilt_max": -10}, "tilt_min, tilt_max"),
        ({"fov_min": 0, "fov_max": 90}, "fov_min, fov_max"),
        ({"fov": 360, "fov_min": 30}, "fov_min"),
        ({"vfov": [], "position_error": -1}, "position_error, vfov"),
    ],
)
def test_a_fault_in_a_field_that_was_once_unknown_costs_only_that_field(lone, extra, left_out):
    lone.land("b", **{**GOOD, "x": 500, "azimuth_error": 2, **extra})
    lone.run(5)
    (event,) = lone.events("rejected")
    assert event["reason"].endswith(f"is taken without {left_out}")
    node = lone.request("get-node", node="b")["data"]
    assert (node["state"], node["azimuth_error"]) == ("confirmed", 2)
