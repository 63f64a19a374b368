"""How many randomly dropped cameras an area needs: by the paper's formulas, and by trial drops."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import shapely

from edgecov.camera.description import Camera
from edgecov.errors import InputError
from edgecov.site.model import Region, Site
from edgecov.solvers.entry import solve
from edgecov.solvers.formulas import random_cameras, view_share

MOST_COVERAGE = 0.999
_LARGEST_AREA = 1e12
_TRIAL_CAMERAS = 1000  # over all the drops of one trial; also the size that a larger site is scaled down to
_MOST_TRIAL_CAMERAS = 8000
_MOST_DROPS = 20
_TRIAL_ITERATIONS = 30
_LEAST_SIDE = 10  # ranges; on a smaller square the edges would count for too much


@dataclass(frozen=True)
class Sizing:
    """Counts of cameras. A trial's is None where it would take too many."""

    unaimed: int  # by the formula for random azimuths
    aimed_at_least: int  # if no two views overlapped
    unaimed_in_trials: int | None
    aimed_in_trials: int | None


def size_network(area: float, reach: float, fov: float, coverage: float) -> Sizing:
    Camera("of this type", 0, 0, reach, fov)  # checks both
    if not 1 <= area <= _LARGEST_AREA:
        raise InputError(f"area must be from 1 to {_LARGEST_AREA:g} square metres, not {area:g}")
    if not 0 < coverage <= MOST_COVERAGE:
        raise InputError(f"coverage must be a share above 0 and at most {MOST_COVERAGE}, not {coverage:g}")
    share = view_share(reach, fov, area)
    unaimed = math.ceil(random_cameras(coverage, share))
    trial_area = min(area, max(area * _TRIAL_CAMERAS / unaimed, (_LEAST_SIDE * reach) ** 2))
    scale = area / trial_area

    @cache
    def trial(count: int) -> tuple[float, float]:
        drops = range(min(_MOST_DROPS, math.ceil(_TRIAL_CAMERAS / count)))
        sites = (random_drop(count, math.sqrt(trial_area), reach, fov, seed) for seed in drops)
        plans = [solve(site, iterations=_TRIAL_ITERATIONS, seed=0) for site in sites]
        before, after = np.mean([(plan.initial_coverage, plan.coverage) for plan in plans], axis=0)
        return before, after

    def fewest(reaches: Callable[[int], bool]) -> int | None:
        enough = math.ceil(unaimed / scale)
        while enough <= _MOST_TRIAL_CAMERAS and not reaches(enough):
            enough *= 2
        if enough > _MOST_TRIAL_CAMERAS:
            return None
        counts = range(enough, 0, -max(1, enough // 128))[::-1]
        return math.ceil(scale * counts[bisect_left(counts, True, hi=len(counts) - 1, key=reaches)])

    return Sizing(
        unaimed=unaimed,
        aimed_at_least=math.ceil(coverage / share),
        unaimed_in_trials=fewest(lambda count: trial(count)[0] >= coverage),
        aimed_in_trials=fewest(lambda count: trial(count)[1] >= coverage),
    )


def random_drop(count: int, side: float, reach: float, fov: float, seed: int) -> Site:
    """Cameras scattered over a square region. A larger count adds to the same cameras."""
    draws = np.random.default_rng([seed, 1]).random((count, 3)) * [side, side, 360]
    cameras = [
        Camera(f"n{n}", x, y, reach, fov, azimuth=azimuth) for n, (x, y, azimuth) in enumerate(draws.tolist())
    ]
    return Site(cameras, [Region(shapely.box(0, 0, side, side))])
