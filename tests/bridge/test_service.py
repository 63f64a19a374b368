"""The bridge between simulated cameras and Mosquitto, with the test as the gateway."""

import pytest

from edgecov.angles import angle_between
from firmware_sim.onvif import OnvifCamera, Quirk, mixed_cameras
from tests.support.onvif import NODE, report
from tests.support.waiting import wait_until

UNDRIVABLE = {
    Quirk.IGNORES_MOVES: "position does not change",
    Quirk.ZERO_POSITION: "position does not change",
    Quirk.ONE_POSITION: "position does not change",
    Quirk.NO_PTZ_PROFILE: "profile 'preview' has no PTZ configuration",
    Quirk.FAULTS_ON_MOVES: "ActionNotSupported",
    Quirk.WILD_POSITION: "no usable position",
    Quirk.NO_POSITION: "no usable position",
    Quirk.NO_PTZ: "no PTZ service",
}


def test_each_quirk_ends_on_its_target_or_is_truly_reported_as_fixed(start):
    apart = {Quirk.PRESETS_ONLY, Quirk.HALF_TRAVEL, Quirk.SWEEPS}  # each has a test of its own
    cameras = [each for each in mixed_cameras(len(Quirk) + 1) if apart.isdisjoint(each.quirks)]
    server, _, probe = start(cameras, tilt_and_zoom=True)
    assert {quirk for camera in cameras for quirk in camera.quirks} == set(Quirk) - apart
    targets = {}
    for name, camera in server.cameras.items():
        report(probe, name)
        targets[name] = (camera.motors.pan_zero + camera.motors.direction * 133) % 360
        probe.publish(f"{NODE}/{name}/target", {"azimuth": targets[name], "tilt": -35, "fov": 45, "seq": 1})
    for name, camera in server.cameras.items():
        motors, [quirk] = camera.motors, camera.quirks or [None]
        if quirk in UNDRIVABLE:
            said = report(probe, name, lambda data: data["fixed"])
            assert UNDRIVABLE[quirk] in said["reason"]
            wait_until(lambda m=motors, s=said: angle_between(m.azimuth, s["azimuth"]) < 0.1, what=quirk)
            continue
        stuck = quirk is Quirk.STUCK_ZOOM
        said = report(probe, name, lambda data, s=stuck: data["fov_min"] == 90 if s else "seq" in data)
        slack = 1.5 if quirk is Quirk.CONTINUOUS_ONLY else 0.3 if quirk is Quirk.RELATIVE_ONLY else 0.1
        truth = (motors.azimuth, motors.shafts.tilt, motors.fov(90))
        assert truth == pytest.approx((targets[name], -35, 90 if stuck else 45), abs=slack), quirk
        assert (said["azimuth"], said["tilt"], said["fov"]) == pytest.approx(truth, abs=0.3), quirk
        assert (said["fixed"], said["range"]) == (
            False,
            pytest.approx(40 if stuck else 96.6, abs=max(1, 3 * slack)),
        ), quirk
        assert ("pan_min" in said) == (quirk is Quirk.SHORT_TRAVEL)


def test_a_camera_steered_by_hand_is_fixed_there_and_later_taken_back(start):
    server, _, probe = start([OnvifCamera("cam")], rest=1)
    assert report(probe, "cam").keys() == {"x", "y", "range", "fov", "azimuth", "fixed", "interval"}
    server.cameras["cam"].motors.steer(75)
    assert report(probe, "cam", lambda data: data["fixed"])["azimuth"] == pytest.approx(75, abs=0.01)
    report(probe, "cam", lambda data: data["azimuth"] > 70 and not data["fixed"])


def test_a_camera_that_stops_answering_goes_offline_and_returns(start, caplog):
    server, _, probe = start([OnvifCamera("cam")], timeout=0.3)
    report(probe, "cam")
    server.unplug(["cam"])
    wait_until(lambda: "is offline: it did not answer" in caplog.text and probe.heard(f"{NODE}/cam/offline"))
    probe.clear()
    server.unplugged.clear()
    assert not report(probe, "cam")["fixed"]


def test_silent_cameras_delay_no_other(start):
    cameras = mixed_cameras(41, quirks=[])
    for camera in cameras[:-1]:
        camera.delay = 36_000
    _, bridge, probe = start(cameras, timeout=3600)
    probe.publish(f"{NODE}/cam41/target", {"azimuth": report(probe, "cam41")["azimuth"] + 30, "seq": 1})
    report(probe, "cam41", lambda data: "seq" in data)
    assert sum(camera.online for camera in bridge.cameras) == 1


def test_a_refused_login_is_not_repeated(start, caplog):
    wrong, right = cameras = mixed_cameras(2, quirks=[Quirk.LOCKS_ACCOUNT])
    wrong.access.password = "another"
    _, _, probe = start(cameras, rest=0.5)
    wait_until(lambda: "refused the login of 'operator'" in caplog.text)
    report(probe, right.id)
    right.motors.steer(right.motors.azimuth + 40)  # to let many retries' worth of time pass
    report(probe, right.id, lambda data: data["fixed"])
    wait_until(lambda: not report(probe, right.id)["fixed"])
    assert (wrong.access.bad_logins, probe.heard(f"{NODE}/{wrong.id}/+")) == (2, [])
    assert "the next try is in 35 minutes" in caplog.text
