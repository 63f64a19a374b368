"""The paper's two rooms, with a real gateway, simulated nodes and Mosquitto between them."""

import json
from datetime import UTC, datetime, time

import pytest

from edgecov.coverage import evaluate
from edgecov.examples import FOLDER
from edgecov.site.reading import read_site
from edgecov.solvers import warm_up
from tests.support.waiting import wait_until

SITE = "edgecov/v1/default"


def zone_where_it_is(hour):
    ahead = (hour - datetime.now(UTC).hour + 12) % 24 - 12
    return f"Etc/GMT{-ahead:+d}"  # these names have the sign reversed


class Room:
    def __init__(self, path, broker, probe, start_edgecov):
        self.probe, self._start = probe, start_edgecov
        self._flags = ("--broker", broker.url, "--map", path)
        start_edgecov("simulate", *self._flags, "--drop-seconds", 0, "--servo-speed", 720)

    def start_gateway(self, **environment):
        return self._start("gateway", *self._flags, "--web", "off", env=environment)

    def held(self):
        """The azimuths that the nodes themselves last reported."""
        reports = self.probe.latest(f"{SITE}/node/+/report")
        return {topic.split("/")[4]: report["azimuth"] for topic, report in reports.items()}

    def wait_to_cover(self, site, coverage, at=None):
        def is_settled():
            status = self.probe.latest(f"{SITE}/status").get(f"{SITE}/status", {})
            real = evaluate(site, self.held(), at=at)
            return (
                status.get("confirmed") == 2 and real >= coverage and abs(status["coverage"] - real) < 0.003
            )

        wait_until(is_settled, 60, lambda: f"coverage of {coverage}; the nodes hold {self.held()}")


@pytest.fixture
def open_room(mosquitto, start_probe, start_edgecov):
    warm_up()  # so that the gateway finds the kernels compiled
    return lambda path: Room(path, mosquitto, start_probe(mosquitto), start_edgecov)


def test_the_work_area_by_day_and_the_doors_by_night(open_room):
    path = FOLDER / "room-day-night.geojson"
    room, site = open_room(path), read_site(path)
    for hour in (23, 12):
        gateway = room.start_gateway(EDGECOV_TIMEZONE=zone_where_it_is(hour))
        room.wait_to_cover(site, 0.95, at=time(hour))
        assert [azimuth > 180 for azimuth in room.held().values()] == [hour == 12] * 2
        assert gateway.stop() == 0


def test_the_cameras_swap_desks_when_the_cabinet_appears(open_room):
    path, cabinet = FOLDER / "room-swap.geojson", FOLDER / "room-swap-obstacle.geojson"
    room = open_room(path)
    room.start_gateway()
    room.wait_to_cover(read_site(path), 0.99)
    assert room.held() == pytest.approx({"north-west": 153, "south-east": 333}, abs=8)

    geometry = json.loads(cabinet.read_text())["features"][0]["geometry"]
    room.probe.publish(f"{SITE}/request/add-obstacle", {"id": "cabinet", "geometry": geometry})
    assert room.probe.wait_for(f"{SITE}/response/add-obstacle").data["ok"]
    room.wait_to_cover(read_site(path, cabinet), 0.95)
    assert room.held() == pytest.approx({"north-west": 101, "south-east": 281}, abs=14)
