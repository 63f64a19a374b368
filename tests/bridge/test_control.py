"""The rules for one camera, on a fake clock, against simulated motors."""

import random

import pytest

from edgecov.angles import angle_between
from edgecov.bridge.control import BLIND, Control
from edgecov.bridge.onvif.errors import LoginError, ReplyError
from edgecov.bridge.onvif.ptz import PtzStatus
from edgecov.bridge.onvif.spaces import Position
from edgecov.bridge.standing import YIELDING
from edgecov.bridge.timing import BridgeTiming
from firmware_sim.onvif.motors import Motors, Shafts
from tests.bridge.mounts import make_mount

TIMING = BridgeTiming(rest=60)


class Rig:
    """Its `shown`, `obeys`, `error` and `says_moving` make the camera misbehave."""

    def __init__(self, pan=20.0, fault=None, **fields):
        self.now = 0.0
        self.motors = Motors((), 0, lambda: self.now)
        self.motors.speed = 40
        self.motors.place(Shafts(pan, -18, 0))
        self.control = Control("cam", make_mount(pan_zero=0, pan_scale=180, **fields), TIMING, fault)
        self.shown = lambda position: position
        self.obeys, self.error, self.says_moving = True, None, False
        self.sent = []

    def run(self, seconds):
        end = self.now + seconds
        while self.now < end:
            pan, tilt, zoom = self.motors.shafts
            status = PtzStatus(self.shown(Position(pan / 180, tilt / 90, zoom)), self.says_moving)
            if goal := self.control.observe(status, self.now):
                self.sent.append(goal)
                if self.obeys and not self.error:
                    self.motors.go(
                        Shafts(goal.pan * 180, goal.tilt * 90, zoom if goal.zoom is None else goal.zoom)
                    )
                self.control.sent(self.now, self.error)
            self.now += 0.25
        return self

    def aim(self, degrees, seconds, motor="pan"):
        self.control.order(motor, degrees)
        return self.run(seconds)

    @property
    def reported(self):
        return self.control.mount.azimuth(self.control.position)


@pytest.mark.parametrize("says_moving", [True, False])
def test_arrival_is_judged_by_position(says_moving):
    rig = Rig().run(1)
    rig.says_moving = says_moving
    assert rig.aim(140, 2.5).control.is_moving
    assert not rig.run(1.25).control.is_moving
    assert (rig.reported, rig.control.reason) == (pytest.approx(140), None)
    assert rig.sent == [pytest.approx((140 / 180, -0.2, None))]


def test_the_long_way_round_and_a_change_of_mind_are_not_a_person():
    rig = Rig(170).run(1).aim(200, 4).aim(150, 2).aim(210, 15)
    assert (rig.reported, rig.control.reason) == (pytest.approx(210), None)


def test_jitter_and_a_coarse_head_are_not_a_person():
    rig, rng = Rig(), random.Random(1)
    rig.shown = lambda seen: seen._replace(pan=seen.pan + (3 + rng.uniform(-0.5, 0.5)) / 180)
    rig.run(5).aim(100, 200)
    assert (rig.control.reason, rig.control.is_moving) == (None, False)
    assert rig.now > 200


def test_a_position_that_is_updated_only_on_stopping_is_waited_for():
    rig = Rig(-170).run(1)
    rig.says_moving, start = True, rig.control.position
    rig.shown = lambda seen: start if rig.motors.is_moving else seen
    assert (rig.aim(170, 12).control.reason, len(rig.sent)) == (None, 1)


def test_a_person_keeps_the_camera_until_it_has_rested():
    rig = Rig().run(1)
    for azimuth in (90, 100):
        rig.motors.steer(azimuth)
        rig.run(3).aim(10, 50)
        assert (rig.control.reason, rig.reported, rig.sent) == (YIELDING, pytest.approx(azimuth), [])
    assert rig.run(10).control.reason is None
    assert rig.aim(10, 5).motors.azimuth == pytest.approx(10)


def test_an_order_that_crosses_a_persons_move_is_dropped():
    rig = Rig().run(1)
    rig.motors.place(Shafts(90, -18, 0))
    assert (rig.aim(10, 5).sent, rig.control.reason) == ([], YIELDING)


@pytest.mark.parametrize(("azimuth", "noticed"), [(0, 1), (100, 6)])
def test_a_person_who_interrupts_our_move_is_not_fought(azimuth, noticed):
    rig = Rig().run(1).aim(170, 1)
    rig.motors.steer(azimuth)
    assert rig.run(noticed).control.reason == YIELDING
    assert (rig.aim(170, 30).motors.azimuth, len(rig.sent)) == (azimuth, 1)


def test_taking_a_camera_back_restores_its_tilt_and_zoom():
    rig = Rig().run(1)
    rig.motors.go(Shafts(20, -70, 1))
    assert rig.run(10).control.reason == YIELDING
    assert (rig.run(60).control.reason, rig.motors.shafts) == (None, pytest.approx((20, -18, 0)))


def test_a_camera_that_keeps_parking_is_named(caplog):
    rig = Rig().run(1)
    rig.motors.park_after = 20
    for _ in range(3):
        assert "parking" not in caplog.text
        rig.aim(100, 90)
    assert "camera cam keeps parking itself at 0°" in caplog.text


def test_moves_to_different_places_are_not_parking(caplog):
    rig = Rig().run(1)
    for azimuth in (40, 80, 120, 160):
        rig.motors.steer(azimuth)
        rig.run(70)
    assert caplog.text == ""


@pytest.mark.parametrize(
    ("error", "reason"), [(None, "does not change"), (ReplyError("it is busy"), "it is busy")]
)
def test_a_camera_that_does_not_move_is_fixed_until_a_test_move_works(error, reason):
    rig = Rig().run(1)
    rig.obeys, rig.error = False, error
    assert reason in rig.aim(100, 7).control.reason
    assert rig.reported == pytest.approx(20)
    assert len(rig.run(1000).sent) < 20
    rig.obeys, rig.error = True, None
    assert rig.run(1100).control.reason is None
    assert angle_between(rig.motors.azimuth, 20) == pytest.approx(10)


@pytest.mark.parametrize("has_panned", [False, True])
def test_a_small_order_that_is_ignored_counts_until_the_camera_has_once_obeyed(has_panned):
    rig = Rig().run(1)
    if has_panned:
        rig.aim(100, 10)
    rig.obeys = False
    assert (rig.aim(rig.reported + 4, 15).control.reason is None) == has_panned


def test_one_dropped_order_is_sent_again():
    rig = Rig().run(1)
    rig.obeys = False
    rig.aim(100, 1).obeys = True
    assert (rig.run(6).control.reason, rig.motors.azimuth) == (None, pytest.approx(100))


def test_a_login_that_may_not_move_is_tried_twice_more_and_then_not_soon():
    rig = Rig().run(1)
    rig.error = LoginError("it refused the login")
    assert (len(rig.aim(100, 1800).sent), rig.control.reason) == (3, "it refused the login")


@pytest.mark.parametrize(("record", "azimuth"), [({}, 0), ({"azimuth": 70}, 70)])
def test_a_camera_that_hides_its_moves_ends_where_it_is_reported(record, azimuth):
    rig = Rig(70, **record)
    rig.shown = lambda _: Position(0, 0, 0)
    assert rig.run(5).motors.azimuth == rig.reported == 0
    assert rig.aim(150, 15).control.reason
    assert rig.motors.azimuth == rig.reported == pytest.approx(azimuth)


@pytest.mark.parametrize("azimuth", [0, 150])
def test_a_hidden_tilt_and_zoom_are_also_undone(azimuth):
    rig = Rig(0, fov=60, fov_min=10, fov_max=60, tilt_min=-90, tilt_max=0, tilt_scale=90)
    rig.shown = lambda _: Position(0, 0, 0)
    rig.run(1).control.order("zoom", 20)
    rig.control.order("tilt", -50)
    assert rig.aim(azimuth, 4).motors.shafts.zoom > 0.3
    assert rig.run(15).motors.shafts == (0, 0, 0)


def test_a_zoom_that_does_not_move_leaves_the_pan_driven(caplog):
    rig = Rig(fov=60, fov_min=10, fov_max=60).run(1)
    rig.shown = lambda seen: seen._replace(zoom=0)
    rig.control.order("zoom", 20)
    assert (rig.aim(100, 15).control.reason, rig.control.jammed) == (None, {"zoom"})
    assert "its zoom does not move" in caplog.text


def test_one_bad_reading_is_forgiven_but_not_many():
    rig = Rig().run(1)
    honest, rig.shown = rig.shown, lambda _: None
    assert rig.run(0.25).control.reason is None
    assert (rig.run(1).aim(100, 1).control.reason, rig.reported) == (BLIND, pytest.approx(20))
    rig.shown = honest
    assert (rig.run(1).control.reason, rig.sent) == (None, [])


def test_our_move_that_ends_while_contact_is_lost_is_not_a_person():
    rig = Rig().run(1).aim(170, 1)
    rig.control.interrupt()
    rig.now += 30
    assert (rig.run(1).control.reason, rig.reported) == (None, pytest.approx(170))


def test_a_camera_with_a_fault_in_its_record_is_never_moved():
    rig = Rig(fault="its record says so")
    rig.motors.place(Shafts(0, 0, 0))
    rig.run(1).motors.go(Shafts(50, -50, 1))
    assert (rig.aim(100, 200).sent, rig.reported) == ([], pytest.approx(50))


def test_one_that_is_found_at_its_end_stop_is_never_taken_for_a_person():
    rig = Rig(pan=90).run(1)
    rig.motors.reach = 90
    assert rig.aim(150, 15).control.reason not in (None, YIELDING)
    assert rig.run(40).aim(150, 15).control.reason is None
    assert rig.control.limits["pan_max"] == pytest.approx(90, abs=0.1)


def test_an_end_stop_is_forgotten_once_the_camera_is_seen_beyond_it():
    rig = Rig(pan=90).run(1)
    rig.motors.reach = 90
    assert rig.aim(150, 55).aim(150, 15).control.limits["pan_max"]
    rig.motors.reach = 180
    rig.motors.steer(140)
    assert rig.run(5).control.limits["pan_max"] is None


def test_a_zoom_that_was_left_out_after_a_passing_fault_is_put_back():
    rig = Rig()
    rig.motors.place(Shafts(20, -18, 0.4))
    go = rig.motors.go
    rig.motors.go = lambda goal: go(goal._replace(zoom=rig.sent[-1].zoom or 0))
    rig.run(1).error = ReplyError("it is busy")
    rig.aim(100, 1).error = None
    assert (rig.run(15).control.reason, rig.motors.shafts) == (None, pytest.approx((100, -18, 0.4)))
    assert rig.aim(20, 1).motors.shafts.zoom == 0.4


def test_a_person_who_began_just_after_a_break_in_contact_earns_the_whole_rest():
    rig = Rig().run(1)
    rig.control.interrupt()
    for azimuth in (40, 60) * 3:
        rig.motors.steer(azimuth)
        rig.run(8)
    assert (rig.run(45).control.reason, rig.run(15).control.reason) == (YIELDING, None)
