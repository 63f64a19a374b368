"""The values that a camera may hold, in a file and in a message alike."""

from numbers import Real

from edgecov.errors import InputError

MIN_RANGE = 0.1
MAX_RANGE = 10_000.0
MIN_FOV = 0.1
MAX_ZOOM_FOV = 179.0  # a lens that zooms has a flat picture, which cannot be 180° wide
MAX_HEIGHT = 10_000.0  # metres above the ground
MAX_COORDINATE = 1e9
MAX_ANGLE = 1e6


def check_number(owner: str, name: str, value: object, low: float, high: float) -> None:
    if not isinstance(value, float | int | Real) or not low <= float(value) <= high:
        raise InputError(f"{owner}: {name} must be a number from {low:g} to {high:g}, not {value!r}")


def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
