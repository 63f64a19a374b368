"""What each special case of the search is worth: the same seeds and time, with it and without."""

import random
from dataclasses import replace
from functools import cache, partial
from statistics import fmean, stdev
from unittest.mock import patch

from edgecov import solve, warm_up
from edgecov.coverage import pan_bins
from edgecov.coverage.running import RunningCoverage
from edgecov.solvers import solving, swarm
from edgecov.solvers.azimuths import search
from edgecov.solvers.budget import SearchBudget
from edgecov.solvers.placing import space
from edgecov.solvers.request import Request
from edgecov.solvers.revising import repair
from edgecov.solvers.tuning import AZIMUTHS, REPAIRS, SEVERAL_VIEWS, TILING
from tests.benchmarks.measuring import row, run_parts
from tests.benchmarks.release import circles, drop, narrow, solved, triple
from tests.support.sites import lens_drop, paper_drop


@cache
def settled(number):
    site = drop(number)
    return site.aimed(solve(site, seed=0).targets)


def repaired(seed):
    site = settled(seed % 5)
    gone = random.Random(seed).sample(site.cameras, 15)
    rest = replace(site, cameras=[camera for camera in site.cameras if camera not in gone])
    request = Request(rest, turn_cost=0.04, seed=seed)
    request = replace(request, stops=(scene := request.scene()).stops(scene.held))

    def within(part, seconds):
        return solving.answer(part, SearchBudget(seconds))

    return repair.repair(request, gone, 30, within, 1.0, RunningCoverage()).coverage


def few_zoom(number):
    site = drop(number)
    zooming = [replace(camera, fov_min=60) for camera in site.cameras[:15]]
    return replace(site, cameras=[*zooming, *site.cameras[15:]])


def compare(name, case, seeds, module, **without):
    pairs = []
    for seed in range(seeds):
        shipped = case(seed)
        with patch.multiple(module, **without):
            pairs.append((shipped, case(seed)))
    base, gains = fmean(plain for _, plain in pairs), [shipped - plain for shipped, plain in pairs]
    row(name, f"{fmean(gains) / base:+.2%} ± {stdev(gains) / seeds**0.5 / base:.2%}")


def azimuths():
    double = partial(solved, partial(lens_drop, 80, 60, 2), 1)
    compare("Longer, hotter rounds for two views", double, 8, search, SEVERAL_VIEWS=AZIMUTHS)
    no_credit = replace(SEVERAL_VIEWS, credit=0.0)
    compare("Credit for the first of two views", double, 8, search, SEVERAL_VIEWS=no_credit)
    compare("Less credit for three views", partial(solved, triple, 1), 8, search, CROWDED=SEVERAL_VIEWS)
    compare("More points for narrow lenses", partial(solved, narrow, 1), 8, search, _NARROW_POWER=0)
    compare(
        "Longer rounds for narrow lenses, 3 s", partial(solved, narrow, 3), 5, search, NARROW_VIEWS=AZIMUTHS
    )
    unfitted = {"_best_fit": lambda fov, width, count: count}
    compare(
        "Bins that fit the view, for narrow lenses", partial(solved, narrow, 0.5), 16, pan_bins, **unfitted
    )
    large, whole = partial(solved, lambda _: paper_drop(10_000), 5), replace(TILING, most_sweeps=0)
    compare("Tiles, for 10,000 cameras in 5 s", large, 3, search, TILING=whole)
    compare("The flight", partial(solved, drop, 1), 10, swarm, accelerate=lambda velocity, *_: 0 * velocity)


def others():
    unsteered = replace(REPAIRS, large_change=1000, small_share=1 - REPAIRS.trim_share)
    compare("Steering the cost of a turn, for 15 lost", repaired, 10, repair, REPAIRS=unsteered)
    mixed = partial(solved, few_zoom, 1)
    compare("Azimuths after poses, where a tenth zoom", mixed, 8, solving, _LEAST_POSE_SHARE=1)
    full = partial(circles, 30, budget=2)
    compare("Cooler placing, where nearly all is seen", full, 5, space, _AMPLE_UNSEEN=1e-9)


if __name__ == "__main__":
    warm_up(site=few_zoom(0))
    run_parts(__doc__, azimuths=azimuths, others=others)
