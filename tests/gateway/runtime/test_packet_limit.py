"""Brokers that limit the size of a packet."""

import json
import random

import pytest

from edgecov.gateway.common.outbox import Outgoing
from edgecov.gateway.failover.parts import PartJoiner, split
from edgecov.gateway.output.shortening import PageAnswer, shorten
from edgecov.gateway.runtime import connection, packet_limit
from edgecov.protocol.topics import Topics
from edgecov.transport import make_client, visit
from edgecov.transport.client import client_of_kind
from edgecov.transport.packet_probe import ProbeError, find_packet_limit
from tests.support.bench import PREFIX
from tests.support.plain_nodes import PlainNodes, scatter
from tests.support.waiting import wait_until

LIMIT = 8192


def long_ids(count):
    return {f"{name:é>60}": report for name, report in scatter(count, 5000).items()}


def all_pages(nodes):
    targets, offset = {}, 0
    while offset is not None:
        page = nodes.request("get-plan", offset=offset)["data"]
        targets |= page["targets"]
        offset = page["next_offset"]
    return targets


@pytest.fixture
def land(cleanup):
    def land(broker, count=150):
        nodes = cleanup.enter_context(PlainNodes(broker, long_ids(count)))
        nodes.report_all()
        return nodes

    return land


@pytest.mark.parametrize(
    ("line", "found"),
    [
        ("max_packet_size 65536", 65_536),
        ("max_packet_size 128000", 128_000),
        ("message_size_limit 65536", 65_536),  # acknowledges the message, and drops it
        ("max_packet_size 300000", None),
    ],
)
def test_a_probe_finds_the_limit(start_mosquitto, line, found):
    assert find_packet_limit(start_mosquitto([line]).settings, PREFIX, 250_000, 30) == found


def test_a_probe_goes_by_acknowledgements_where_it_may_not_read(start_mosquitto, tmp_path):
    (tmp_path / "acl").write_text("topic readwrite elsewhere\n")
    broker = start_mosquitto(["max_packet_size 65536", f"acl_file {tmp_path / 'acl'}"])
    assert find_packet_limit(broker.settings, PREFIX, 250_000, 1) == 65_536
    broker.kill()
    with pytest.raises(ProbeError):
        find_packet_limit(broker.settings, PREFIX, 250_000, 1)


def test_the_gateway_says_the_limit_serves_and_hands_over(start_mosquitto, start_service, land):
    broker = start_mosquitto([f"max_packet_size {LIMIT}"])
    first, nodes = start_service(broker), land(broker)
    nodes.wait_settled(lambda status: f"{LIMIT:,} bytes" in str(status["warnings"]))
    assert "targets" not in nodes.wait_for(PREFIX + "plan", lambda plan: plan["nodes"] == 150).data
    assert all_pages(nodes) == nodes.azimuths()
    answer = nodes.request("what-if")["data"]
    assert (answer["targets"], answer["coverage"] > 0) == (None, True)
    pins = dict(list(nodes.azimuths().items())[:80])
    for pinned in [first.submit("pin", {"node": node, "azimuth": at}) for node, at in pins.items()]:
        assert pinned.result(30).ok
    assert "ask over HTTP" in nodes.request("get-edits")["error"]
    assert first.snapshot().counters["connections"] == 1
    nodes.wait_for(PREFIX + "plan", lambda plan: "pin" in plan["cause"])  # which may turn their neighbours
    wait_until(lambda: not (status := first.snapshot().status).planning and status.confirmed == 150)
    wait_until(lambda: all_pages(nodes) == nodes.azimuths())

    second = start_service(broker)
    standby = second._gateway._standby
    wait_until(lambda: standby.edits.edits.pins and len(standby._plan or b"") > LIMIT, what="edits and plan")
    nodes.turned.clear()
    first.stop()
    wait_until(lambda: second.health() == (True, "serving"))
    assert second.submit("get-edits", {}).result(30).data["pins"] == pins
    nodes.wait_settled(lambda status: status["gateway"] == second.snapshot().status.gateway)
    assert nodes.turned == []


def test_the_setting_caps_packets_with_no_warning(mosquitto, start_service, land):
    start_service(mosquitto, max_packet_size=LIMIT)
    nodes = land(mosquitto)
    assert nodes.wait_settled()["warnings"] == []
    assert all_pages(nodes) == nodes.azimuths()
    assert max(len(each.topic) + len(each.payload) for each in nodes.messages) < LIMIT


@pytest.mark.parametrize("hindrance", ["one connection for each login", "no probe"])
def test_it_serves_where_a_probe_is_hindered(hindrance, start_mosquitto, start_service, land, monkeypatch):
    broker = start_mosquitto([f"max_packet_size {LIMIT}"])
    if hindrance == "no probe":
        monkeypatch.setattr(packet_limit, "find_packet_limit", lambda *_: 1 / 0)
    else:
        # As use_username_as_clientid would.
        monkeypatch.setattr(visit, "make_client", lambda settings, _: make_client(settings, "login"))
        monkeypatch.setattr(connection, "client_of_kind", lambda *given: client_of_kind(*given[:2], "login"))
    start_service(broker)
    nodes = land(broker)
    nodes.wait_settled(lambda status: "packet limit" in str(status["warnings"]))
    assert all_pages(nodes) == nodes.azimuths()


def test_a_page_is_cut_to_the_most_that_fits_with_every_table():
    rng, topics = random.Random(0), Topics()
    names = ["".join(rng.choices('a"\\é漢', k=rng.randint(1, 60))) + str(n) for n in range(300)]
    data = {"targets": dict.fromkeys(names, 1.5), "poses": {name: {"tilt": 1} for name in names[::2]}}
    page = PageAnswer(topics.response("get-plan"), json.dumps({"ok": True, "data": data}).encode(), 1)
    page.offset = 7
    for room in rng.sample(range(1000, 20_000), 20):
        payload = shorten(page, topics, room).payload
        cut = json.loads(payload)["data"]
        kept = names[: cut["next_offset"] - 7]
        assert (list(cut["targets"]), list(cut["poses"])) == (kept, kept[::2])
        assert room - 400 < len(payload) <= room
    assert shorten(Outgoing(topics.event, b'{"reason": "long"}'), topics, 5) is None


def test_parts_join_only_when_all_have_come():
    whole, joiner = random.Random(0).randbytes(10_000), PartJoiner()
    parts = split("plan", whole, 1000)
    assert max(map(len, parts)) <= 1000
    for lost in range(len(parts)):
        assert not any(map(PartJoiner().hear, parts[:lost] + parts[lost + 1 :]))
    heard = [joiner.hear(part) for part in [*parts[:5], *parts[3:]]]
    assert heard == [*[None] * (len(heard) - 1), ("plan", whole)]
