"""Noticing positions that were sent with too few decimals."""

from collections import Counter
from collections.abc import Mapping

from edgecov.gateway.common.records import Point

_LEAST_NODES = 3  # fewer may have been typed by hand, for a trial
_FLOAT32 = 8e-6  # degrees by which a 32-bit float may miss a round number


def rounding_warning(positions: Mapping[str, Point]) -> str | None:
    """For longitudes and latitudes by node id.

    Two decimals are never enough. Three may be a tidy layout, unless nodes share a point.
    """
    round_ones = {name: point for name, point in positions.items() if _has_at_most(3, point)}
    crowds = Counter(round_ones.values())
    names = [name for name, point in round_ones.items() if crowds[point] > 1 or _has_at_most(2, point)]
    if len(names) < max(_LEAST_NODES, len(positions) / 100):
        return None
    decimals, cell = (2, "1 km") if _has_at_most(2, round_ones[names[0]]) else (3, "100 m")
    return (
        f"{len(names):,} nodes, such as {names[0]!r}, give positions with only {decimals} decimals, "
        f"which is a grid of about {cell}; send lat and lon with 6 or more"
    )


def _has_at_most(decimals: int, point: Point) -> bool:
    lon, lat = point
    return abs(lat - round(lat, decimals)) < _FLOAT32 and abs(lon - round(lon, decimals)) < _FLOAT32
