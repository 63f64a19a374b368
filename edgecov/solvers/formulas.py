"""The paper's closed forms, for planning how many cameras an area needs.

`share` is one view's area over the site's: αR² / S.
"""

import math


def view_share(reach: float, fov: float, area: float) -> float:
    return math.radians(fov) / 2 * reach * reach / area


def random_cameras(coverage: float, share: float) -> float:
    """The N at which 1 − (1 − share)^N, what random cameras see but for the edges, is `coverage`."""
    return math.log1p(-coverage) / math.log1p(-share) if share < 1 else 1.0


def cameras_saved(cameras: int, unaimed: float, aimed: float) -> int | None:
    """How many more randomly aimed cameras would see as much as the plan; None if no number would.

    The share of one view is taken from what these cameras see when aimed at random, so that edges,
    obstacles and weights count.
    """
    if not (0 < unaimed < 1 and aimed < 0.9995):
        return None
    return max(0, round(cameras * math.log1p(-aimed) / math.log1p(-unaimed)) - cameras)
