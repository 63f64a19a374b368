import itertools
import random

import pytest

from edgecov import Camera, CameraType, InputError, Site
from edgecov.camera.pose import Angles
from edgecov.camera.presets import Preset, as_mappings, as_text, read_presets
from edgecov.camera.resolving import resolve
from edgecov.camera.tours import fitted, round_figures, round_seconds
from tests.support.exact import round_of


def random_tour(seed):
    rng = random.Random(seed)
    start, width = rng.uniform(0, 360), rng.choice([360, 350, 200, 90])
    camera = Camera("a", 0, 0, 50, 25, pan_min=start, pan_max=start + width, dwell=3, pan_speed=20)
    spread = rng.uniform(0.1, 1) * width
    return camera, tuple(
        Angles((start + rng.uniform(0, spread)) % 360, 0, 25) for _ in range(rng.randint(2, 6))
    )


@pytest.mark.parametrize("seed", range(40))
def test_no_order_of_the_stops_makes_a_shorter_round(seed):
    camera, stops = random_tour(seed)
    ordered = fitted(camera, stops, 64, None)
    shortest = min(
        round_of(camera, [stop.azimuth for stop in each])[-1] for each in itertools.permutations(stops)
    )
    assert sorted(ordered) == sorted(stops)
    assert round_seconds(camera, ordered) == pytest.approx(shortest)


@pytest.mark.parametrize("seed", range(40))
def test_a_fitted_tour_keeps_to_its_round_and_its_limits_and_is_then_left_alone(seed):
    (camera, stops), revisit = random_tour(seed), 4 + seed / 2
    tour = fitted(camera, stops, 5, revisit)
    azimuths = [stop.azimuth for stop in tour]
    assert len(tour) == 1 or round_of(camera, azimuths)[-1] <= revisit
    assert azimuths == pytest.approx(list(map(camera.nearest_allowed, azimuths)))
    assert fitted(camera, tour, 5, revisit) == tour


def test_the_figures_are_those_of_the_contract():
    tour = Camera("a", 0, 0, 50, 25, dwell=3), (Angles(40), Angles(65))
    assert round_figures([tour]) == {"revisit": pytest.approx(6.83, abs=0.005), "moves_per_day": 25288}
    assert round_figures([(tour[0], tour[1][:1])]) == {}


@pytest.mark.parametrize(
    ("own", "limits", "allowed"),
    [
        (None, {}, 1),
        (6, {}, 6),
        (None, {"max_stops": 4}, 4),
        (2, {"max_stops": 4}, 2),
        (None, {"revisit": 32}, 6),
        (None, {"revisit": 3}, 1),
        (1, {"revisit": 60}, 1),
        (None, {"revisit": 9999}, 64),
    ],
)
def test_the_least_limit_on_the_stops_counts(own, limits, allowed):
    assert Site(**limits).allowed_stops(Camera("a", 0, 0, 50, 25, max_stops=own)) == allowed


def test_the_least_max_stops_counts_wherever_it_is_given():
    for report, point, kind in itertools.permutations([{"max_stops": 3}, {"max_stops": 8}, {}]):
        assert resolve(report=report, point=point, kind=kind)["max_stops"] == 3


@pytest.mark.parametrize("name", ["gate", "1", "a=b", "a; b", " padded ", "[1]", "'quoted", "Tür 入口"])
def test_presets_read_back_from_both_of_their_forms(name):
    presets = (Preset(name, 40.25), Preset("yard", 135, -10, 30), Preset("far", 7, None, 8.5))
    assert read_presets(as_text(presets)) == read_presets(as_mappings(presets)) == presets


def test_presets_are_taken_as_people_write_them():
    wanted = (Preset("1", 350), Preset("yard", 135.5, -10, 30))
    assert read_presets(" 1 = -10° ;yard=135,5 / -10 / 30;") == wanted
    assert CameraType(range=9, fov=60, presets="1=350; yard=135.5/-10/30").presets == wanted
    assert read_presets([{"name": 1, "azimuth": 350, "token": "x"}]) == wanted[:1]
    assert read_presets([]) is None


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        ({"presets": "8"}, "must be a list"),
        ({"presets": "gate"}, "such as gate=40"),
        ({"presets": "a=1/2/3/4"}, "such as gate=40"),
        ({"presets": "a=nan"}, "azimuth must be a number"),
        ({"presets": "a=1; a=2"}, "listed twice"),
        ({"presets": "a\nb=1"}, "plain text"),
        ({"presets": [{"name": n, "azimuth": n} for n in range(257)]}, "the limit is 256"),
        ({"presets": "a=200", "pan_min": 0, "pan_max": 90}, "outside its pan limits"),
        ({"presets": "a=1/-40", "tilt_min": -10, "tilt_max": 0}, "outside its tilt limits"),
        ({"max_stops": 2.5}, "whole number"),
        ({"max_stops": 65}, "from 1 to 64"),
        ({"dwell": 0}, "dwell must be"),
    ],
)
def test_a_fault_names_the_camera(fields, fault):
    with pytest.raises(InputError, match=f"camera 'a'.*{fault}"):
        Camera("a", 0, 0, 50, 25, **fields)


def test_a_preset_keeps_its_meaning_in_a_copy_at_another_zoom():
    camera = Camera("a", 0, 0, 50, 60, presets="gate=40; yard=135/-10/30")
    assert camera.posed(Angles(135, -10, 30)).preset_poses == camera.preset_poses
    assert camera.farthest_range == pytest.approx(107.7, abs=0.1)
