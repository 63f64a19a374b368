import math

import pytest
from hypothesis import given, seed
from hypothesis import strategies as st

from edgecov.site.reading import values


@pytest.mark.parametrize(
    "text",
    [
        "-33.8525",
        "-33,8525",
        "−33.8525°",
        "33.8525 S",
        "S33.8525",
        "33°51'09\"S",
        "33° 51′ 9″ s",
        "-33 51 9",
        "33:51:09S",
        "33°51.15'S",
        "33º51’9,0” S",
        "33 deg 51' 9.00\" S",
        "33°51'9''S",
        "'-33.8525",
        "-3.38525E1",
    ],
)
def test_a_latitude_in_any_notation(text):
    assert values.coordinate(text, "ns") == pytest.approx(-33.8525)


def test_the_sign_of_zero_degrees_counts():
    assert values.coordinate("-0°30'", "ew") == -0.5


@pytest.mark.parametrize(
    "text", ["24.9 E", "N 60 S", "-60 N", "60°75'", "60.5°10'", "60.1.2", "inf", "1e999", True]
)
def test_what_is_no_latitude(text):
    with pytest.raises(ValueError, match=r"^(is|has) "):
        values.coordinate(text, "ns")


@seed(1)
@given(st.integers(0, 179), st.integers(0, 59), st.integers(0, 5999), st.sampled_from("EW"))
def test_degrees_minutes_and_seconds_add_up(degrees, minutes, hundredths, letter):
    expected = (degrees + minutes / 60 + hundredths / 360_000) * (1 if letter == "E" else -1)
    text = f"{degrees}°{minutes}'{hundredths / 100}\"{letter}"
    assert values.coordinate(text, "ew") == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "azimuth"),
    [
        ("N", 0),
        ("east", 90),
        ("South-West", 225),
        ("nnw", 337.5),
        ("North North East", 22.5),
        ("Westbound", 270),
        ("S30E", 150),
        ("N 10° W", 350),
        ("45°", 45),
        ("45 deg", 45),
        ("12,5", 12.5),
        ("-90", -90),
        ("(45)", -45),
        ("1 rad", math.degrees(1)),
    ],
)
def test_directions(text, azimuth):
    assert values.direction(text) == pytest.approx(azimuth)


@pytest.mark.parametrize("text", ["30;120;170", "27250", "null", "45-135", "both", [90]])
def test_what_is_no_direction(text):
    with pytest.raises(ValueError, match=r"^is "):
        values.direction(text)


@pytest.mark.parametrize(
    ("text", "metres"),
    [
        ("40 m", 40),
        ("100ft", 30.48),
        ("1,2 km", 1200),
        ("1 200", 1200),
        ("1\u202f200,5", 1200.5),
        ("1.200,5", 1200.5),
        ("1,200.5", 1200.5),
        ("1'200", 1200),
        ("1,200,300", 1_200_300),
        ("0,125", 0.125),
        ("４０", 40),
    ],
)
def test_lengths_that_need_no_context(text, metres):
    assert values.quantity(text, values.LENGTH_UNITS, None, lambda _: pytest.fail("asked")) == pytest.approx(
        metres
    )


@pytest.mark.parametrize(
    "text",
    [
        "60.5, 24.25",
        "60.5,24.25",
        "(60.5 24.25)",
        "60,5; 24,25",
        "60,5 24,25",
        "60°30'N 24°15'E",
        "60° 30' N, 24° 15' E",
        "N 60 30 E 24 15",
        "60.5,24.25,12",
    ],
)
def test_a_position_in_one_cell(text):
    north, east = values.pair(text)
    assert (values.coordinate(north, "ns"), values.coordinate(east, "ew")) == (60.5, 24.25)


def test_a_decimal_comma_is_no_pair():
    with pytest.raises(ValueError, match="not a pair"):
        values.pair("60,17")
