"""Cameras, the bridge, Mosquitto and a gateway. `tests.benchmarks.bridge` does the same with 50 cameras."""

import math

import pytest

from edgecov import warm_up
from edgecov.config import Settings
from edgecov.gateway import GatewayService
from edgecov.site.reading import read_map
from firmware_sim.onvif import CameraServer, OnvifCamera, Quirk, mixed_cameras, write_site
from firmware_sim.onvif.motors import Shafts
from tests.support.onvif import QUICK_GATEWAY, bridging, has_settled, hurried, true_coverage
from tests.support.waiting import wait_until


@pytest.fixture
def serve(tmp_path, cleanup, mosquitto, start_probe):
    def start(server, **options):
        write_site(site := tmp_path / "site.geojson", server)
        probe = start_probe(mosquitto)
        warm_up()
        gateway = GatewayService(Settings(budget=0.2), mosquitto.settings, read_map([site]), QUICK_GATEWAY)
        gateway.start()
        cleanup.callback(gateway.stop)
        cleanup.enter_context(bridging(site, mosquitto, **options))
        return site, probe

    return start


def test_the_gateways_coverage_is_that_of_where_the_cameras_really_point(cleanup, serve):
    server = cleanup.enter_context(CameraServer(hurried(mixed_cameras(16))))
    server.cameras["cam6"].motors.park_after = float("inf")  # or a slow machine would see it move
    deaf = server.cameras["cam2"].motors  # it ignores moves, which only an order of some size can show
    deaf.place(deaf.shafts._replace(pan=deaf.shafts.pan - math.copysign(120, deaf.shafts.pan)))
    site, probe = serve(server, timeout=0.6)

    def settled():
        status = has_settled(server, probe)
        return status and status["coverage"] == pytest.approx(true_coverage(site, server), abs=0.003)

    before = true_coverage(site, server)
    wait_until(settled, 90, "the cameras to point as the gateway says", poll=0.1)
    assert true_coverage(site, server) > before + 0.03
    server.unplug(["cam1"])
    steered = server.cameras["cam7"].motors
    steered.steer(azimuth := (steered.azimuth + 120) % 360)
    probe.wait_for("edgecov/v1/default/node/cam7/report", lambda report: report["fixed"])
    wait_until(settled, 90, "the gateway to plan around both", poll=0.1)
    assert steered.azimuth == pytest.approx(azimuth)
    steered.steer(azimuth + 40)
    # Sooner than the node's own interval would show it.
    wait_until(lambda: not steered.is_moving and settled(), 25, "a second move to count", poll=0.1)


def recorder(**fields):
    """One head moves absolutely, and one only recalls presets. Both start looking out of the field."""
    kinds = {"free": Quirk.RESETS_ZOOM, "listed": Quirk.PRESETS_ONLY}
    cameras = [
        OnvifCamera(name, [Quirk.BEHIND_RECORDER, quirk], x=50 * n, y=5, **fields)
        for n, (name, quirk) in enumerate(kinds.items())
    ]
    for camera in cameras:
        camera.motors.place(Shafts(170, -10, 0.4))
    return CameraServer(hurried(cameras))


def test_a_recorders_heads_are_confirmed_and_point_right_with_their_zoom_untouched(cleanup, serve):
    site, probe = serve(server := cleanup.enter_context(recorder()))
    status = wait_until(lambda: has_settled(server, probe), 90, poll=0.1)
    assert 0.3 < status["coverage"] == pytest.approx(true_coverage(site, server), abs=0.003)
    assert [each.motors.shafts[1:] for each in server.cameras.values()] == [pytest.approx((-10, 0.4))] * 2
    assert set(server.cameras["listed"].moves) == {"GotoPreset"}


def test_tours_and_looks_run_through_the_bridge(cleanup, serve):
    _, probe = serve(server := cleanup.enter_context(recorder(fov=25, dwell=0.2, pan_speed=1500)), stops=2)
    tours = probe.wait_for("edgecov/v1/default/plan", lambda plan: len(plan.get("tours", ())) == 2, 180).data[
        "tours"
    ]

    def visit(name, azimuth):
        wait_until(
            lambda: server.headings()[name] == pytest.approx(azimuth, abs=0.1), what=f"{name} at {azimuth}"
        )

    def go_round():
        for name, tour in tours.items():
            for stop in tour:
                visit(name, stop["azimuth"])

    go_round()
    probe.publish("edgecov/v1/default/request/look", {"name": "alarm", "x": 25, "y": -5})
    looking = probe.wait_for("edgecov/v1/default/response/look").data["data"]["cameras"]
    assert sorted(each.get("preset", "") for each in looking) == ["", "view 2"]
    for each in looking:
        visit(each["node"], each["azimuth"])
    probe.publish("edgecov/v1/default/request/remove-look", {"name": "alarm"})
    go_round()
    assert {each.data["kind"] for each in probe.heard("edgecov/v1/default/event")} <= {
        "joined",
        "planned",
        "edited",
    }
