"""The fields of tours and presets, and tours with a record for each stop."""

import pytest

from edgecov.camera.presets import Preset

HEAD = "id,x_m,y_m,range,fov"


@pytest.mark.parametrize(
    ("header", "cell", "field", "value"),
    [
        ("Max stops", "4", "max_stops", 4),
        ("dwell", "2.5", "dwell", 2.5),
        ("Dwell time (min)", "2", "dwell", 120),
        ("dwell", "1500 ms", "dwell", 1.5),
        ("Pan speed (°/s)", "20", "pan_speed", 20),
        ("pan_speed", "20°/s", "pan_speed", 20),
        (
            "presets",
            "gate=40; yard=135/-10/30",
            "presets",
            (Preset("gate", 40), Preset("yard", 135, -10, 30)),
        ),
    ],
)
def test_a_field_is_read_with_its_unit(read, header, cell, field, value):
    site = read(f"{HEAD},{header}\na,0,0,50,25,{cell}\n")
    assert (getattr(site.cameras[0], field), site.warnings) == (value, ())


@pytest.mark.parametrize(
    ("field", "cell"),
    [
        ("max_stops", "2.5"),
        ("max_stops", "65"),
        ("dwell", "long"),
        ("pan_speed", "0"),
        ("presets", "gate; yard"),
        ("presets", "a=1; a=2"),
    ],
)
def test_a_value_that_cannot_be_used_is_named_and_costs_no_camera(read, field, cell):
    site = read(f"{HEAD},{field}\na,0,0,50,25,{cell}\n")
    (warning,) = site.warnings
    assert getattr(site.cameras[0], field) is None
    assert field in warning
    assert "'a'" in warning or "row 2" in warning


def test_a_preset_outside_the_pan_limits_is_left_out_and_named(read):
    site = read(f"{HEAD},pan_min,pan_max,presets\na,0,0,50,25,0,90,in=40; out=200\n")
    assert site.cameras[0].presets == (Preset("in", 40),)
    assert "'out'" in site.warnings[0]


def test_rows_are_one_tour_only_with_one_id_and_place_and_stops_of_their_own(read):
    rows = [
        "a,0,0,50,25,90,2",
        "a,0,0,50,25,10,1",
        "b,5,0,50,25,0,1",
        "b,9,0,50,25,0,2",
        "c,7,7,50,25,0,1",
        "c,7,7,50,25,9,1",
    ]
    first, *others = read("\n".join([f"{HEAD},azimuth,stop", *rows])).cameras
    assert ([stop.azimuth for stop in first.tour], first.azimuth, first.max_stops) == ([10, 90], 10, 2)
    assert [(each.id, each.tour) for each in others] == [
        ("b", None),
        ("b-2", None),
        ("c", None),
        ("c-2", None),
    ]
