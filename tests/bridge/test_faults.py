"""What real cameras have been seen to do, each through the bridge and Mosquitto."""

import itertools

import pytest

from edgecov.angles import angle_between
from firmware_sim.onvif import OnvifCamera, Quirk
from firmware_sim.onvif.documents import SoapFaultError
from firmware_sim.onvif.motors import HIGHEST_TILT, Shafts
from tests.support.onvif import NODE, aim, report
from tests.support.waiting import wait_until


def placed(*quirks, at=(20, -10, 0), name="cam", **fields):
    camera = OnvifCamera(name, quirks, **fields)
    camera.motors.place(Shafts(*at))
    return camera


@pytest.mark.parametrize("pans", [(20, 20), (20, -50)])
def test_cameras_that_swap_addresses_are_offline_until_they_swap_back(start, caplog, pans):
    a, b = (placed(at=(pan, -10, 0), name=name) for name, pan in zip("ab", pans, strict=True))
    server, bridge, probe = start([a, b], rest=0.5)
    report(probe, "a"), report(probe, "b")
    server.swap("a", "b")
    wait_until(lambda: probe.heard(f"{NODE}/a/offline") and probe.heard(f"{NODE}/b/offline"))
    wait_until(lambda: "the serial number is 'b', but it first answered with 'a'" in caplog.text)
    assert (a.moves, b.moves) == ([], [])
    server.swap("a", "b")
    wait_until(lambda: all(each.online and not each.reason for each in bridge.cameras))


def test_a_recorded_serial_holds_from_the_start_and_may_be_shared(start):
    cameras = [
        placed(Quirk.SHARED_SERIAL, name=name, onvif_serial=serial)
        for name, serial in (("a", 1), ("b", "000000000001"), ("c", "2"))
    ]
    _, bridge, probe = start(cameras)
    assert [aim(probe, name, azimuth=90)["azimuth"] for name in "ab"] == [90, 90]
    wait_until(lambda: "its onvif_serial is '2'" in (bridge.cameras[2].reason or ""))
    assert not probe.heard(f"{NODE}/c/+")


def test_no_move_goes_to_a_camera_that_has_just_taken_the_address(start, caplog):
    a, b = (placed(Quirk.LONG_CONTENT_LENGTH, name=name) for name in "ab")  # a connection for each call
    server, _, probe = start([a, b], identify=3600)
    report(probe, "a")
    server.swap("a", "b")
    probe.publish(f"{NODE}/a/target", {"azimuth": 90, "seq": 1})
    wait_until(lambda: "the serial number is 'b'" in caplog.text)
    assert (a.moves, b.moves) == ([], [])


def test_a_camera_that_refuses_by_a_bare_error_is_not_sent_a_changed_password_without_end(start, caplog):
    _, _, probe = start([camera := placed(Quirk.REFUSES_WITH_500)], login_retries=(0.1, 0.1))
    report(probe, "cam")
    camera.access.password = "another"
    wait_until(lambda: "the next try is in 35 minutes" in caplog.text)
    assert camera.access.bad_logins <= 7


@pytest.mark.parametrize("scheme", [Quirk.DIGEST_ONLY, Quirk.TOKEN_ONLY])
def test_a_login_that_has_worked_is_tried_twice_more_before_the_long_wait(start, caplog, scheme):
    camera = placed(scheme)
    _, bridge, probe = start([camera], login_retries=(1.5, 0.2))
    for _ in range(2):
        wait_until(lambda: bridge.cameras[0].online)
        camera.access.refuses = True
        wait_until(lambda: not bridge.cameras[0].online)
        probe.clear()  # only a new report says that its node listens again
        camera.access.refuses = False
    wait_until(lambda: bridge.cameras[0].online)
    assert aim(probe, "cam", azimuth=90)["azimuth"] == 90
    camera.access.refuses, camera.access.bad_logins = True, 0
    wait_until(lambda: "the next try is in 35 minutes" in caplog.text)
    assert camera.access.bad_logins == 4  # the first refusal might have been of a stale nonce or clock


def test_a_zoom_keeps_within_the_cameras_own_limits(start):
    _, _, probe = start([camera := placed(Quirk.ZOOM_LIMITS)], tilt_and_zoom=True)
    narrowest = report(probe, "cam")["fov_min"]
    assert aim(probe, "cam", azimuth=90, fov=narrowest)["fov"] == pytest.approx(43.6, abs=0.01)
    assert camera.motors.shafts == pytest.approx((90, -10, 0.5))


def test_limits_on_tilt_hold_beside_endless_ones_on_pan(start):
    _, _, probe = start([placed(Quirk.ENDLESS_LIMITS)], tilt_and_zoom=True)
    said = aim(probe, "cam", azimuth=200, tilt=-60)
    assert (said["tilt_min"], said["tilt"], said["azimuth"], "pan_min" in said) == pytest.approx(
        (-60, -60, 200, False)
    )


def test_a_head_that_counts_its_turns_is_not_unwound(start):
    _, _, probe = start([camera := placed(Quirk.ENDLESS_DEGREES)])
    assert aim(probe, "cam", azimuth=100)["azimuth"] == pytest.approx(camera.motors.azimuth) == 100
    assert aim(probe, "cam", 2, azimuth=220)["azimuth"] == pytest.approx(camera.motors.shafts.pan) == 220


def test_a_reading_past_the_end_stop_is_not_sent_back(start):
    _, _, probe = start([camera := placed(Quirk.READS_PAST_END, at=(20, HIGHEST_TILT, 0))])
    assert aim(probe, "cam", azimuth=90)["azimuth"] == camera.motors.azimuth == 90


@pytest.mark.parametrize("quirk", [Quirk.RESETS_ZOOM, Quirk.RELATIVE_ONLY, Quirk.CONTINUOUS_ONLY])
def test_a_pan_leaves_the_other_axes_as_they_are(start, quirk):
    _, _, probe = start([camera := placed(quirk, at=(20, -25, 0.4))])
    for seq, azimuth in enumerate((75, 40), 1):
        assert not aim(probe, "cam", seq, azimuth=azimuth)["fixed"]
        assert angle_between(camera.motors.azimuth, azimuth) < 1.5
    assert camera.motors.shafts[1:] == pytest.approx((-25, 0.4))


@pytest.mark.parametrize("deaf_to", [["AbsoluteMove"], ["AbsoluteMove", "RelativeMove"]])
def test_a_camera_that_ignores_a_way_that_it_lists_is_driven_by_the_next(start, deaf_to):
    camera = placed()
    perform = camera.head.perform
    camera.head.perform = lambda operation, *rest: "" if operation in deaf_to else perform(operation, *rest)
    _, _, probe = start([camera])
    assert not aim(probe, "cam", azimuth=60)["fixed"]
    assert angle_between(camera.motors.azimuth, 60) < 1.5


@pytest.mark.parametrize("quirk", [Quirk.RELATIVE_ONLY, Quirk.CONTINUOUS_ONLY])
def test_a_person_outranks_a_closed_loop(start, quirk):
    camera = placed(quirk, at=(-100, -10, 0))
    perform, last = camera.head.perform, "RelativeMove" if quirk is Quirk.RELATIVE_ONLY else "Stop"

    def interrupted(operation, *rest):
        answer = perform(operation, *rest)
        if operation == last and camera.moves.count(last) == 2:
            camera.motors.steer(200)
        return answer

    camera.head.perform = interrupted
    _, _, probe = start([camera])
    assert "did not order" in aim(probe, "cam", azimuth=120)["reason"]
    assert (camera.motors.azimuth, camera.moves.count(last)) == (200, 2)


@pytest.mark.parametrize(
    ("quirk", "failing"),
    [
        (Quirk.RELATIVE_ONLY, ["GetStatus"]),
        (Quirk.RELATIVE_ONLY, ["RelativeMove"]),
        (Quirk.CONTINUOUS_ONLY, ["Stop", "ContinuousMove"]),
    ],
    ids=str,
)
def test_a_closed_loop_outlasts_calls_that_fail_on_the_way(start, quirk, failing):
    camera, calls = placed(quirk), itertools.count(1)
    perform = camera.head.perform

    def faltering(operation, *rest):
        if camera.moves and operation in failing and next(calls) % 3 == 1:
            raise SoapFaultError("Action", "Busy")
        return perform(operation, *rest)

    camera.head.perform = faltering
    _, _, probe = start([camera])
    assert not aim(probe, "cam", azimuth=70)["fixed"]
    assert (angle_between(camera.motors.azimuth, 70) < 1.5, camera.motors.is_moving) == (True, False)


def test_a_pulse_that_runs_past_half_a_turn_is_not_a_move_the_other_way(start):
    camera = placed(Quirk.CONTINUOUS_ONLY, at=(-150, -10, 0))
    perform = camera.head.perform

    def stopping_late(operation, *rest):
        if operation == "Stop" and camera.moves.count("Stop") == 1:
            camera.motors.place(Shafts(70, -10, 0))
        return perform(operation, *rest)

    camera.head.perform = stopping_late
    _, _, probe = start([camera])
    assert not aim(probe, "cam", azimuth=60)["fixed"]
    assert angle_between(camera.motors.azimuth, 60) < 1.5


def test_steps_that_shrink_with_the_zoom_are_no_person(start):
    camera = placed(Quirk.RELATIVE_ONLY)
    perform = camera.head.perform

    def by_the_view(operation, call, now):
        for vector in call.iterfind("{*}Translation/{*}PanTilt"):
            vector.set("x", str(float(vector.get("x")) / (1 + 3 * camera.motors.shafts.zoom)))
        return perform(operation, call, now)

    camera.head.perform = by_the_view
    _, _, probe = start([camera], tilt_and_zoom=True)
    for seq, (azimuth, fov) in enumerate([(100, 30), (20, 30), (100, 90)], 1):
        assert not aim(probe, "cam", seq, azimuth=azimuth, fov=fov)["fixed"]
        assert camera.motors.azimuth == pytest.approx(azimuth, abs=0.3)


def test_a_closed_loop_on_a_camera_that_hides_its_moves_puts_it_back(start):
    _, _, probe = start([camera := placed(Quirk.RELATIVE_ONLY, Quirk.ONE_POSITION)])
    assert aim(probe, "cam", azimuth=120)["fixed"]
    assert camera.motors.shafts == pytest.approx((20, -10, 0), abs=0.01)


def test_a_camera_that_hides_its_moves_is_nudged_only_when_first_met(start):
    _, _, probe = start([camera := placed(Quirk.ONE_POSITION)], first_test=0.1)
    assert aim(probe, "cam", azimuth=120)["fixed"]
    assert {"RelativeMove", "ContinuousMove"} <= set(camera.moves)
    camera.moves = []
    wait_until(lambda: len(camera.moves) > 4)
    assert not {"RelativeMove", "ContinuousMove"} & set(camera.moves)


def test_a_travel_that_is_shorter_than_stated_becomes_a_limit(start, caplog):
    _, _, probe = start([placed(Quirk.HALF_TRAVEL)], rest=0.3)
    assert aim(probe, "cam", azimuth=150)["fixed"]
    report(probe, "cam", lambda data: data["azimuth"] == 90 and not data["fixed"])
    probe.publish(f"{NODE}/cam/target", {"azimuth": 151, "seq": 2})  # a repeat could join the turn before
    said = report(probe, "cam", lambda data: "pan_max" in data)
    assert (said["pan_max"], said["fixed"]) == (90, False)
    assert "pans no further than 90°" in caplog.text


def test_a_sweep_at_start_up_is_waited_out_and_is_no_person(start):
    server, bridge, probe = start([camera := placed(Quirk.SWEEPS)], after_sweep=0.3, timeout=1)
    [bridged] = bridge.cameras
    wait_until(lambda: camera.motors.shafts.pan == -179 and bridged.online and not bridged.reason)
    probe.clear()
    probe.publish(f"{NODE}/cam/target", {"azimuth": 10, "seq": 1})
    report(probe, "cam", lambda data: "seq" in data)
    server.unplug(["cam"])
    wait_until(lambda: not bridged.online)
    server.unplugged.clear()
    wait_until(lambda: camera.motors.shafts.pan == -179 and bridged.online and not bridged.reason)


def test_heads_behind_a_recorder_try_a_wrong_password_once_for_all(start):
    cameras = [placed(Quirk.BEHIND_RECORDER, Quirk.LOCKS_ACCOUNT, name=f"cam{n}") for n in range(8)]
    cameras[0].access.password = "another"
    _, bridge, _ = start(cameras)
    wait_until(lambda: all("refused the login" in (each.reason or "") for each in bridge.cameras))
    assert cameras[0].access.bad_logins == 2


def test_two_records_for_one_head_are_an_error_and_an_unnamed_head_a_warning(start, caplog):
    profiles = {"first": None, "a": "a", "twin": "a-main2", "b": "b-main"}
    cameras = [
        placed(Quirk.BEHIND_RECORDER, name=name, onvif_profile=each) for name, each in profiles.items()
    ]
    _, bridge, probe = start(cameras)
    assert [aim(probe, name, azimuth=50)["azimuth"] for name in ("first", "b")] == [50, 50]
    assert [each.motors.azimuth for each in cameras] == pytest.approx([50, 20, 20, 50], abs=0.01)
    wait_until(lambda: all(each.reason for each in bridge.cameras[1:3]))
    assert "the record 'twin' is for the same head" in bridge.cameras[1].reason
    assert "camera first: its address has several heads and it has no onvif_profile" in caplog.text


def test_a_person_outranks_a_tour_which_resumes_after_the_rest(start):
    _, _, probe = start([camera := placed(max_stops=2)], rest=2)
    aim(probe, "cam", azimuth=40, dwell=0.3, stops=[{"azimuth": 40}, {"azimuth": 80}])
    wait_until(lambda: len(camera.moves) > 4)
    assert not [each for each in probe.heard(f"{NODE}/cam/report") if each.data["fixed"]]

    def steered():
        camera.motors.steer(300)
        return any(each.data["fixed"] for each in probe.heard(f"{NODE}/cam/report"))

    wait_until(steered)
    moves = len(camera.moves)
    wait_until(lambda: report(probe, "cam", lambda data: data["fixed"] and data["azimuth"] == 300))
    assert len(camera.moves) == moves
    wait_until(lambda: len(camera.moves) > moves + 2)


def test_a_camera_that_leaves_its_presets_unseen_is_off_the_air_until_it_is_back(start):
    _, bridge, probe = start([camera := placed(Quirk.PRESETS_ONLY)], rest=1)
    camera.motors.speed = 100
    first = report(probe, "cam")
    assert ("azimuth" in first, len(first["presets"])) == (False, 8)
    assert aim(probe, "cam", azimuth=112.5, preset="view 7")["azimuth"] == camera.motors.azimuth == 112.5
    camera.motors.steer(300)
    probe.wait_for(f"{NODE}/cam/offline")
    wait_until(lambda: bridge.cameras[0].online and camera.motors.azimuth == 112.5)
    assert set(camera.moves) == {"GotoPreset"}


def test_a_preset_is_recalled_by_its_name_and_found_again_under_a_new_token(start):
    presets = [{"name": name, "azimuth": 40} for name in ("near", "FAR")]
    camera = placed(Quirk.PRESETS_ONLY, Quirk.NO_MOVE_STATUS, presets=presets)
    camera.head.presets = {"1": ("near", 40), "2": ("far", 41)}
    _, _, probe = start([camera])
    aim(probe, "cam", azimuth=40, preset="FAR")
    assert camera.motors.azimuth == 41
    camera.head.presets = {"7": ("near", 40), "2": ("far", 41)}

    def is_there():  # a gateway repeats its target, too
        probe.publish(f"{NODE}/cam/target", {"azimuth": 40, "preset": "near", "seq": 2})
        return camera.motors.azimuth == 40

    wait_until(is_there, poll=0.2)
