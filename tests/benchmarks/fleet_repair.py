"""How many cameras turn, and how much coverage is given up, when nodes of a settled site are lost.

The gateway's logic runs on a fake clock, and its solver on the real one.
"""

import argparse
import copy
import dataclasses
import random
import statistics
import time

from edgecov.site.model import Camera
from edgecov.site.reading import read_map
from edgecov.solvers import solve
from edgecov.solvers.solving import answer
from tests.support.bench import Bench, square
from tests.support.plain_nodes import scatter


def settled(site_map, reports, seconds_apart=0.0):
    bench = Bench(site_map, solver=answer, budget=1.0)
    for node, report in reports.items():
        bench.land(node, **report)
        bench.run(seconds_apart)
    bench.settle()
    return bench


def lose(bench, count, rng):
    """Turned cameras and coverage after losing that many, and the nodes left. The bench is put back after."""
    stored, scripts = bench.stored, copy.deepcopy(bench.scripts)
    for node in rng.sample(sorted(scripts), count):
        bench.kill(node)
    bench.run(10)
    result = len(bench.addressed), bench.status["coverage"], bench.scripts
    bench.stored, bench.scripts = stored, scripts
    bench.restart()
    bench.settle()
    return result


def fresh_coverage(site_map, reports, budget):
    cameras = [
        Camera(node, *(each[key] for key in ("x", "y", "range", "fov"))) for node, each in reports.items()
    ]
    return solve(dataclasses.replace(site_map.site, cameras=cameras), budget=budget).coverage


def repair_times(count, losses=31):
    """Median milliseconds for one lost node: of its solve, and of all that the gateway does about it."""
    side, rng = 500 * (count / 150) ** 0.5, random.Random(0)
    bench = Bench(square(side), solver=answer, budget=1.0)
    for node, report in scatter(count, side).items():
        bench.land(node, **report)
    bench.run(20, step=0.5)
    solves, totals = [], []
    for node in rng.sample(sorted(bench.scripts), losses):
        bench.kill(node)
        began = time.perf_counter()
        bench.run(8, step=1.0)
        totals.append(time.perf_counter() - began)
        assert bench.plan["cause"] == "lost"
        solves.append(bench.plan["seconds"])
    return [1000 * statistics.median(each) for each in (solves, totals)]


def print_scaling():
    few, many = repair_times(1000), repair_times(10_000)
    names = "a one-node repair", "with 8 ticks, its status and its messages"
    for name, small, large in zip(names, few, many, strict=True):
        print(f"{name}: {small:.0f} ms among 1,000, {large:.0f} ms among 10,000, {large / small:.2f} times")


def summary(values, form):
    return f"mean {statistics.mean(values):{form}}, worst {max(values):{form}}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", help="sites in local metres; by default five generated drops")
    parser.add_argument("--trials", type=int, default=4, help="losses of 15 nodes for each site")
    parser.add_argument("--fresh-budget", type=float, default=10.0)
    parser.add_argument("--scaling", action="store_true", help="only time a repair in two sizes of fleet")
    options = parser.parse_args()
    print_scaling()
    if options.scaling:
        return
    sites = [(site_map, site_map.points) for site_map in (read_map([path]) for path in options.files)]
    many, shortfalls, single, trickles = [], [], [], []
    for index, (site_map, reports) in enumerate(
        sites or [(square(500), scatter(150, 500, n)) for n in range(5)]
    ):
        rng, bench = random.Random(index), settled(site_map, reports)
        trickles.append(bench.status["coverage"] - settled(site_map, reports, 0.4).status["coverage"])
        single += [lose(bench, 1, rng)[0] for _ in range(8)]
        for _ in range(options.trials):
            turned, coverage, left = lose(bench, 15, rng)
            many.append(turned)
            shortfalls.append(fresh_coverage(site_map, left, options.fresh_budget) - coverage)
            print(f"site {index}: 15 lost, {turned} turned, {shortfalls[-1]:.4f} short", flush=True)
    print(f"15 lost, cameras turned: {summary(many, '.1f')}")
    print(f"15 lost, short of a fresh {options.fresh_budget:g} s solve: {summary(shortfalls, '.4f')}")
    print(f"15 lost, over 0.005 short: {sum(each > 0.005 for each in shortfalls)} of {len(shortfalls)}")
    print(f"1 lost, cameras turned: {summary(single, '.1f')}")
    print(f"a drop over a minute, short of one at once: {summary(trickles, '.4f')}")


if __name__ == "__main__":
    main()
