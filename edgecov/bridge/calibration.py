"""Finding the zero and scale of pan and tilt from landmarks that a person has centred in the picture."""

import itertools
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from edgecov.angles import angle_between, wrap_azimuth, wrap_signed
from edgecov.bridge.mount import Scale
from edgecov.bridge.onvif.spaces import Span
from edgecov.errors import EdgecovError, InputError

LEAST_APART = {"pan": 20.0, "tilt": 10.0}  # degrees; closer landmarks magnify a slip of the hand
_LONGEST_TRAVEL = 560.0  # degrees; a scale that implies more is a miscount of whole turns


class Sighting(NamedTuple):
    units: float
    degrees: float


class Fit(NamedTuple):
    """`miss` is how far the last landmark lay from where the first two put it, in degrees."""

    scale: Scale
    miss: float


def check_apart(degrees: float, earlier: Sequence[Sighting], least: float) -> None:
    if any(angle_between(degrees, other.degrees) < least for other in earlier):
        raise InputError(f"that is within {least:g}° of an earlier landmark; choose another")


def _check_moved(sightings: Sequence[Sighting], span: Span, axis: str) -> None:
    pairs = itertools.combinations(sightings, 2)
    if any(abs(one.units - other.units) <= 1e-3 * span.width for one, other in pairs):
        raise EdgecovError(
            f"the camera gave the same {axis} for two landmarks: it was not turned, or hides its position"
        )


def fit_tilt(sightings: Sequence[Sighting], tilts: Span, tolerance: float) -> Fit:
    _check_moved(sightings, tilts, "tilt")
    first, second, check = sightings
    step = (second.degrees - first.degrees) / (second.units - first.units)
    if (miss := abs(first.degrees + step * (check.units - first.units) - check.degrees)) > tolerance:
        raise EdgecovError(f"the tilts disagree by {miss:.1f}°; check each, and choose ones far apart")
    step, zero = statistics.linear_regression(*zip(*sightings, strict=True))
    return Fit(Scale(zero, step), miss)


def fit_pan(sightings: Sequence[Sighting], pans: Span, tolerance: float) -> Fit:
    """Two landmarks give a few scales, since the camera may have gone either way round. The third chooses."""
    first, second, check = sightings
    _check_moved(sightings, pans, "pan")
    fits = []
    for turns in (-1, 0, 1):
        step = (wrap_signed(second.degrees - first.degrees) + 360 * turns) / (second.units - first.units)
        scale = Scale(first.degrees - step * first.units, step)
        if abs(step) * pans.width <= _LONGEST_TRAVEL:
            fits.append(Fit(scale, angle_between(scale.degrees(check.units), check.degrees)))
    passed = [fit for fit in fits if fit.miss <= tolerance]
    if len(passed) > 1:
        raise EdgecovError(
            "these landmarks fit a turn either way round; choose three that are less evenly spaced"
        )
    if not passed:
        by = f" by {min(fit.miss for fit in fits):.1f}°" if fits else ""
        raise EdgecovError(
            f"the landmarks disagree{by}; check each position, and choose ones far away and far apart"
        )
    [(scale, miss)] = passed
    unwrapped = [scale.degrees(pan) + wrap_signed(azimuth - scale.degrees(pan)) for pan, azimuth in sightings]
    step, zero = statistics.linear_regression([each.units for each in sightings], unwrapped)
    return Fit(Scale(wrap_azimuth(zero), step), miss)
