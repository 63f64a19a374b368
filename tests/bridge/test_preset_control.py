"""The rules for a camera that is driven by its presets, on a fake clock, against simulated motors."""

import pytest

from edgecov.bridge.onvif.errors import ReplyError
from edgecov.bridge.onvif.ptz import PtzStatus
from edgecov.bridge.onvif.spaces import Position
from edgecov.bridge.preset_control import PresetControl
from edgecov.bridge.standing import YIELDING
from edgecov.bridge.timing import BridgeTiming
from edgecov.camera.presets import Preset
from firmware_sim.onvif.motors import Motors, Shafts
from tests.bridge.mounts import make_mount

TOKENS = {Preset("gate", 40): "40", Preset("yard", 160): "160", Preset("near", 42): "42"}
POSITIONS = {"true": lambda seen: seen, "none": lambda _: None, "constant": lambda _: Position(0.3, 0.3)}
WORDS = {"true": lambda moving: moving, "idle": lambda _: False, "moving": lambda _: True}


class Rig:
    def __init__(self, position="true", word="true", **fields):
        self.now, self.sent, self.obeys, self.error = 0.0, [], True, None
        self.motors = Motors((), 0, lambda: self.now)
        self.motors.speed = 60
        self.control = PresetControl(TOKENS, make_mount(**fields), BridgeTiming(rest=60), 60)
        self.shown, self.says = POSITIONS[position], WORDS[word]
        self.run(1)

    def run(self, seconds):
        end = self.now + seconds
        while self.now < end:
            seen = Position(self.motors.shafts.pan / 180, 0, 0)
            if token := self.control.observe(
                PtzStatus(self.shown(seen), self.says(self.motors.is_moving)), self.now
            ):
                self.sent.append(token)
                if self.obeys and not self.error:
                    self.motors.go(Shafts(float(token), 0, 0))
                self.control.sent(self.now, self.error)
            self.now += 0.25
        return self

    def aim(self, azimuth):
        """The seconds until it is said to be over."""
        self.control.order("pan", azimuth)
        began = self.now
        while self.control.is_moving:
            self.run(0.25)
        return self.now - began


@pytest.mark.parametrize("word", WORDS)
@pytest.mark.parametrize("position", POSITIONS)
def test_it_has_arrived_when_it_is_said_to_and_its_own_steps_are_no_person(position, word):
    rig = Rig(position, word)
    for azimuth in (40, 160, 42, 40, 40, 160):
        seconds = rig.aim(azimuth)
        assert (rig.motors.azimuth, rig.control.pose.azimuth) == (azimuth, azimuth)
        assert rig.run(5).control.reason is None
    assert (seconds < 3) == ("true" in (position, word))
    assert len(rig.sent) == 6


@pytest.mark.parametrize(
    ("position", "word", "fields"),
    [("true", "idle", {}), ("none", "true", {}), ("true", "idle", {"pan_zero": 0})],
)
def test_a_person_keeps_it_until_it_has_rested(position, word, fields):
    rig = Rig(position, word, **fields)
    rig.aim(40), rig.aim(160)
    rig.run(5).motors.steer(100)
    rig.run(5).aim(40)
    assert (rig.control.reason, rig.motors.azimuth, rig.control.is_lost) == (YIELDING, 100, not fields)
    assert rig.control.pose.azimuth == (100 if fields else None)
    assert (rig.run(65).control.reason, rig.motors.azimuth, rig.control.pose.azimuth) == (None, 160, 160)


def test_a_person_who_interrupts_a_recall_is_noticed_once_its_place_is_known():
    rig = Rig()
    rig.aim(160), rig.aim(40)
    rig.control.order("pan", 160)
    rig.run(1).motors.steer(70)
    assert (rig.run(10).control.reason, rig.motors.azimuth) == (YIELDING, 70)


@pytest.mark.parametrize("error", [None, ReplyError("it is busy")])
def test_one_that_stops_obeying_is_fixed_at_its_last_preset_until_a_test_works(error):
    rig = Rig()
    rig.aim(40)
    rig.obeys, rig.error = False, error
    rig.aim(160)
    assert (bool(rig.control.reason), rig.control.pose.azimuth, len(rig.sent)) == (True, 40, 3)
    assert len(rig.run(1000).sent) < 16
    rig.obeys, rig.error = True, None
    assert (rig.run(1100).control.reason, rig.motors.azimuth) == (None, 160)


def test_a_late_start_is_no_person():
    rig = Rig("none")
    rig.obeys = False
    rig.aim(40), rig.aim(160)
    rig.run(1).motors.go(Shafts(160, 0, 0))
    assert (rig.run(10).control.reason, rig.control.pose.azimuth) == (None, 160)


def test_after_a_break_in_contact_it_is_sent_back_though_nothing_shows_its_sweep():
    rig = Rig("none", "idle")
    rig.aim(40)
    rig.control.interrupt()
    rig.run(10).motors.sweep()
    assert (rig.run(40).motors.azimuth, rig.control.pose.azimuth, len(rig.run(500).sent)) == (40, 40, 3)


@pytest.mark.parametrize("stops", [[160], [160, 40] * 2])
def test_one_that_no_longer_says_that_it_moves_is_lost_until_a_test_shows(stops):
    rig = Rig("none")
    rig.aim(160), rig.aim(40)
    rig.obeys = False
    for azimuth in stops:
        rig.aim(azimuth)
    assert (rig.control.is_lost, rig.run(200).control.is_lost) == (True, True)
    rig.obeys = True
    assert (rig.run(900).control.reason, rig.control.pose.azimuth) == (None, rig.motors.azimuth)


def test_moves_too_quick_to_be_seen_are_no_jam():
    rig = Rig("none")
    rig.motors.speed = 400
    for azimuth in [160, 40, 42, 40, 42, 40, 42, 160] * 3:
        rig.aim(azimuth)
    assert (rig.control.reason, rig.motors.azimuth) == (None, 160)


def test_a_move_between_two_readings_does_not_stand_for_good():
    rig = Rig("none")
    rig.aim(40)
    rig.run(5).motors.place(Shafts(100, 0, 0))
    assert (rig.run(800).motors.azimuth, rig.run(200).motors.azimuth, rig.control.reason) == (100, 40, None)


@pytest.mark.parametrize("position", POSITIONS)
def test_one_that_says_moving_for_ever_after_its_first_move_is_no_person(position):
    rig = Rig(position)
    rig.says = lambda _: bool(rig.sent)
    for azimuth in (40, 160, 40, 160):
        assert rig.aim(azimuth) < 35
        assert (rig.run(5).control.reason, rig.control.pose.azimuth) == (None, azimuth)
