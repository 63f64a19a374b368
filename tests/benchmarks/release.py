"""Every coverage of `make bench`, and its peak memory, beside those of another checkout.

The two trees take turns, seed by seed, so that a machine whose speed drifts treats them alike.
Each case has a new process for each tree, and uses only the public API.
"""

import argparse
import contextlib
import subprocess
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import fmean, stdev

import shapely

from edgecov import CameraType, Region, Site, place, solve
from tests.benchmarks.measuring import peak_megabytes
from tests.benchmarks.placing import CIRCLES, scattered
from tests.support.process import ROOT
from tests.support.sites import cluttered, lens_drop, paper_drop
from tests.support.terrain import hilly_drop, masts

MOST_LOSS = 0.001
WORKER = """
import sys
sys.path[0] = sys.argv[1]
import edgecov
sys.path[0] = sys.argv[2]
from tests.benchmarks.release import serve
serve(sys.argv[3])
"""


def solved(make_site, budget, seed, sites=1, **options):
    """Short budgets vary most, so each seed is a mean over several sites."""
    numbers = range(sites * seed, sites * (seed + 1))
    return fmean(solve(make_site(n % 5), budget=budget, seed=n, **options).coverage for n in numbers)


def placed(site, budget, seed, **options):
    return place(site, budget=budget, seed=seed, **options).plan.coverage


def poles():
    ground = replace(cluttered(45, 0, most_views=1), cameras=())
    return ground, scattered(ground, 500, 60, 60)


def among_poles(seed, budget=5):
    ground, candidates = poles()
    return placed(ground, budget, seed, add=70, candidates=candidates)


def fewest_poles(seed):
    """Coverage for each camera, so that more is better here too."""
    ground, candidates = poles()
    return 0.7685 / len(place(ground, coverage=0.7685, candidates=candidates, budget=5, seed=seed).added)


def among_many_poles(seed):
    ground = replace(paper_drop(500), cameras=())
    return placed(ground, 30, seed, add=500, candidates=scattered(ground, 20_000, 40, 90))


def circles(count, seed, budget=5):
    square = Site(regions=[Region(shapely.box(0, 0, 100, 100))])
    return placed(square, budget, seed, add=count, types=CameraType(range=CIRCLES[count], fov=360))


def drop(number):
    return paper_drop(150, number)


def hills(_):
    return hilly_drop(target_height=0)[0]


narrow, triple = partial(lens_drop, 120, 10, 1), partial(lens_drop, 80, 60, 3)

CASES = {
    "drop, 0.02 s": partial(solved, drop, 0.02, sites=20),
    "drop, 0.1 s": partial(solved, drop, 0.1, sites=10),
    "drop, 1 s": partial(solved, drop, 1, sites=2),
    "drop, 10 s": partial(solved, drop, 10),
    "narrow lenses, 1 s": partial(solved, narrow, 1, sites=3),
    "narrow lenses, 10 s": partial(solved, narrow, 10),
    "three views, 1 s": partial(solved, triple, 1, sites=3),
    "three views, 10 s": partial(solved, triple, 10),
    "cluttered, 1 s": partial(solved, lambda _: cluttered(300, 0, most_views=1), 1),
    "10,000 cameras, 10 s": partial(solved, lambda _: paper_drop(10_000), 10),
    "hills, 1 s": partial(solved, hills, 1),
    "tilt and zoom, 5 s": partial(solved, lambda _: masts()[0], 5),
    "10,000 on hills, 20 s": partial(solved, lambda _: hilly_drop(10_000)[0], 20),
    "70 of 500 poles, 5 s": among_poles,
    "the fewest poles, 5 s": fewest_poles,
    "10 circles, 5 s": partial(circles, 10),
    "30 circles, 5 s": partial(circles, 30),
    "30 more, 5 s": lambda seed: placed(paper_drop(), 5, seed, add=30),
    "30 more on hills, 5 s": lambda seed: placed(hills(0), 5, seed, add=30),
    "500 of 20,000 poles, 30 s": among_many_poles,
}


def serve(case):
    """Answers each seed on standard input with its coverage, and the peak memory so far."""
    for line in sys.stdin:
        print(CASES[case](int(line)), peak_megabytes(), flush=True)


def ask(worker, seed):
    print(seed, file=worker.stdin, flush=True)
    return [float(figure) for figure in worker.stdout.readline().split()]


def compare(case, trees, seeds):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with contextlib.ExitStack() as stack:
        commands = ([sys.executable, "-c", WORKER, tree, ROOT, case] for tree in trees)
        workers = [stack.enter_context(subprocess.Popen(command, **pipes)) for command in commands]
        ours, theirs = zip(*([ask(worker, seed) for worker in workers] for seed in range(seeds)), strict=True)
    mean, released = (fmean(coverage for coverage, _ in runs) for runs in (ours, theirs))
    error = stdev(one[0] - other[0] for one, other in zip(ours, theirs, strict=True)) / seeds**0.5
    change = f"{mean / released - 1:+.2%} ± {error / released:.2%}"
    change += "" if mean >= (1 - MOST_LOSS) * released else " **lower**"
    memory = f"{ours[-1][1]:.0f} MB | {theirs[-1][1]:.0f} MB"
    print(f"| {case} | {mean:.4f} | {released:.4f} | {change} | {memory} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path)
    parser.add_argument("only", nargs="*", help="words that a case's name must start with")
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    if not (options.release / "edgecov/__init__.py").is_file():  # or the installed one would stand in
        parser.error(f"{options.release} is not a checkout of edgecov")
    print("| Case | Coverage | The release's | Change | Memory | The release's |\n|---|---|---|---|---|---|")
    for case in CASES:
        if case.startswith(tuple(options.only or [""])):
            compare(case, (ROOT, options.release.resolve()), options.seeds)


if __name__ == "__main__":
    main()
