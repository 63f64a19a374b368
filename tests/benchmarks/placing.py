"""`place` beside a greedy choice and HiGHS, on generated sites."""

import heapq
import time
from dataclasses import replace

import numpy as np
import shapely

from edgecov import Camera, CameraType, Region, Site, evaluate, place, solve, view_polygons
from tests.benchmarks.measuring import in_new_process, row, run_parts
from tests.support.exact import exact_coverage
from tests.support.sites import cluttered, held, paper_drop
from tests.support.terrain import Hills, hilly_drop

AZIMUTHS = np.arange(0, 360, 15)
HIGHS_SECONDS = 60
CIRCLES = {10: 21.8234, 30: 12.2037}  # the thinnest coverings of a square, by Nurmela and Östergård (2000)


def scattered(ground, count, reach, fov):
    points = np.random.default_rng(5).uniform(0, ground.regions[0].geometry.bounds[2], (2 * count, 2))
    solid = shapely.union_all([each.geometry.buffer(0.5) for each in ground.obstacles])
    free = points[~shapely.contains_xy(solid, *points.T)][:count]
    return [Camera(f"p{n}", x, y, reach, fov) for n, (x, y) in enumerate(free.tolist())]


def as_cover(ground, poles, cell):
    """Each cell's weight, and for each pole the cells that it sees at each of `AZIMUTHS`."""
    centres = np.arange(cell / 2, ground.regions[0].geometry.bounds[2], cell)
    x, y = (axis.ravel() for axis in np.meshgrid(centres, centres))
    weight = np.max(
        [each.weight * shapely.contains_xy(each.geometry, x, y) for each in ground.regions], axis=0
    )
    weight *= ~shapely.contains_xy(shapely.union_all([each.geometry for each in ground.obstacles]), x, y)
    all_round = replace(ground, cameras=[replace(pole, fov=360) for pole in poles])
    views, index = [], np.arange(len(x)).reshape(len(centres), -1)
    for pole, sight in zip(
        poles, view_polygons(all_round, dict.fromkeys(held(all_round), 0)).values(), strict=True
    ):
        rows, columns = (
            slice(*np.searchsorted(centres, [at - pole.range, at + pole.range])) for at in (pole.y, pole.x)
        )
        near = index[rows, columns].ravel()
        near = near[shapely.contains_xy(sight, x[near], y[near])]
        bearing = np.degrees(np.arctan2(x[near] - pole.x, y[near] - pole.y))
        views.append([near[(bearing - azimuth + pole.fov / 2) % 360 <= pole.fov] for azimuth in AZIMUTHS])
    return weight.astype(float), views


def greedy(ground, poles, count, cell):
    """The pole and azimuth that add most, again and again."""
    left, views = as_cover(ground, poles, cell)
    waiting, chosen = [(-np.inf, number) for number in range(len(poles))], []
    while len(chosen) < count:
        _, number = heapq.heappop(waiting)
        gains = [left[cells].sum() for cells in views[number]]
        if max(gains) < -waiting[0][0]:
            heapq.heappush(waiting, (-max(gains), number))
            continue
        left[views[number][np.argmax(gains)]] = 0
        chosen.append(replace(poles[number], azimuth=AZIMUTHS[np.argmax(gains)]))
    return replace(ground, cameras=chosen)


def highs(ground, poles, count, cell, start):
    """Maximum cover, started from the cameras `start`. Building the model is not timed."""
    import highspy

    weight, views = as_cover(ground, poles, cell)
    model, choices = highspy.Highs(), len(poles) * len(AZIMUTHS)
    model.setOptionValue("output_flag", False)
    model.setOptionValue("time_limit", float(HIGHS_SECONDS))
    # The rows: a cell is seen only if a choice sees it; one choice to a pole; `count` choices in all.
    limits = np.concatenate([np.zeros(len(weight)), np.ones(len(poles)), [count]])
    model.addRows(len(limits), np.full(len(limits), -np.inf), limits, 0, [], [], [])
    for number, own in enumerate(views):
        for cells in own:
            rows = [*cells, len(weight) + number, len(limits) - 1]
            model.addCol(0, 0, 1, len(rows), rows, [-1.0] * len(cells) + [1.0, 1.0])
    for number, worth in enumerate(weight):
        model.addCol(-worth, 0, 1, 1, [number], [1.0])
    model.changeColsIntegrality(choices, np.arange(choices), np.ones(choices, np.uint8))
    first, places = highspy.HighsSolution(), {pole.id: number for number, pole in enumerate(poles)}
    values = np.zeros(choices + len(weight))
    for camera in start:
        number, turn = places[camera.id], round(camera.azimuth / AZIMUTHS[1])
        values[number * len(AZIMUTHS) + turn] = values[choices + views[number][turn]] = 1
    first.col_value = values
    model.setSolution(first)
    model.run()
    taken = np.argwhere(np.reshape(model.getSolution().col_value[:choices], (len(poles), -1)) > 0.5)
    return replace(ground, cameras=[replace(poles[number], azimuth=AZIMUTHS[turn]) for number, turn in taken])


def poles():
    ground = replace(cluttered(45, 0, most_views=1), cameras=())
    candidates = scattered(ground, 500, 60, 60)
    ours, first = (
        place(ground, add=70, candidates=candidates, budget=5, seed=0),
        greedy(ground, candidates, 70, 2),
    )
    theirs = [first, highs(ground, candidates, 70, 6, first.cameras)]
    figures = [
        exact_coverage(ours.site, ours.plan.targets),
        *(exact_coverage(each, held(each)) for each in theirs),
    ]
    row(
        "70 of 500 poles, 5 s",
        "{:.4f}, against {:.4f} by greedy and {:.4f} by HiGHS in 60 s".format(*figures),
    )
    fewest = place(ground, coverage=figures[1], candidates=candidates, budget=5, seed=0)
    row("The fewest that see as much as greedy's 70, 5 s", len(fewest.added))

    seeds = [
        place(ground, add=70, candidates=candidates, budget=5, seed=n).plan.coverage for n in range(1, 10)
    ]
    seeds.append(ours.plan.coverage)
    best = max(*seeds, place(ground, add=70, candidates=candidates, budget=40, seed=10).plan.coverage)
    row(
        "70 of 500 poles, 5 s, on ten seeds",
        f"{min(seeds) / best:.2%} to {max(seeds) / best:.2%} of {best:.4f}",
    )


def masts():
    hills = Hills(10_000, cell=10, slope=0.1)
    site = Site(regions=[Region(shapely.box(0, 0, 10_000, 10_000))], terrain=hills.terrain, target_height=10)
    order = {"coverage": 0.95, "types": CameraType(range=500, fov=360), "height": 10}
    counts = [len(place(site, **order, budget=5, seed=seed).added) for seed in range(3)]
    longer = len(place(site, **order, budget=60, seed=0).added)
    measured = f"{counts} in 5 s, and {longer} in 60 s: {max(counts) / longer - 1:.1%} more at the worst"
    row("The fewest masts that see 95% of rough hills", measured)


def anywhere():
    for count, radius in CIRCLES.items():
        square, kind = Site(regions=[Region(shapely.box(0, 0, 100, 100))]), CameraType(range=radius, fov=360)
        runs = (place(square, add=count, types=kind, budget=5, seed=seed) for seed in range(3))
        worst = min(exact_coverage(each.site, each.plan.targets) for each in runs)
        row(f"{count} circles that can just cover a square, 5 s", f"{worst:.4f} at the worst of three seeds")
    for name, site in (("flat ground", paper_drop()), ("hills", hilly_drop(target_height=0)[0])):
        found = place(site, add=30, budget=5, seed=0)
        row(
            f"30 more among 150 on {name}, 5 s", f"{found.plan.coverage:.4f}, from {solve(site).coverage:.4f}"
        )


def _large():
    ground = replace(paper_drop(500), cameras=())
    return ground, scattered(ground, 20_000, 40, 90)


def _place_large():
    ground, candidates = _large()
    return place(ground, add=500, candidates=candidates, budget=30, seed=0).plan


def scale():
    (plan, megabytes), began = in_new_process(_place_large), time.perf_counter()
    theirs = greedy(*_large(), 500, 4)
    measured = f"{plan.coverage:.4f} in {plan.seconds:.0f} s and {megabytes:.0f} MB, against greedy's "
    row(
        "500 of 20,000 poles, 30 s",
        f"{measured}{evaluate(theirs, held(theirs)):.4f} in {time.perf_counter() - began:.0f} s",
    )


if __name__ == "__main__":
    run_parts(__doc__, poles=poles, masts=masts, anywhere=anywhere, scale=scale)
