"""The solver on flat ground, and beside its peers, on generated sites."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import fmean, median

from edgecov import solve, warm_up
from edgecov.solvers import ALGORITHMS
from edgecov.solvers.budget import cores
from tests.benchmarks import peers
from tests.benchmarks.measuring import in_new_process, row, run_parts
from tests.support.exact import exact_coverage
from tests.support.sites import cluttered, lens_drop, paper_drop

BUDGETS = (0.1, 1, 10)
REFERENCE_BUDGET = 20
CP_SAT_SECONDS = 60


def scores(sites, **options):
    return [exact_coverage(site, solve(site, **options).targets) for site in sites]


def quality():
    sites = [paper_drop(150, seed) for seed in range(5)]
    curve = {budget: scores(sites, budget=budget, seed=0) for budget in BUDGETS}
    reference = scores(sites, budget=REFERENCE_BUDGET, seed=1)
    best = [max(runs) for runs in zip(reference, *curve.values(), strict=True)]

    def share(coverages):
        return fmean(coverage / known for coverage, known in zip(coverages, best, strict=False))

    row("Best known", f"{fmean(best):.4f}")
    for budget in BUDGETS:
        row(f"Budget {budget} s", f"{share(curve[budget]):.2%} of that")
    bounds = [solve(site, budget=0.1, bound_budget=10).upper_bound for site in sites]
    sound = all(bound >= known for bound, known in zip(bounds, best, strict=True))
    row(
        "`--bound-budget 10`",
        f"{share(bounds) - 1:.2%} above" + ("" if sound else "; **below on some site**"),
    )

    runs = [peers.pyswarms(site, seed) for seed, site in enumerate(sites)]
    theirs = [exact_coverage(site, azimuths) for site, (azimuths, _) in zip(sites, runs, strict=True)]
    their_time = fmean(seconds for _, seconds in runs)
    plans = [solve(site, budget=0.9 * their_time / 100, seed=0) for site in sites]
    ours = fmean(exact_coverage(site, plan.targets) for site, plan in zip(sites, plans, strict=True))
    our_time = fmean(plan.seconds for plan in plans)
    measured = f"{ours:.4f} in {our_time:.3f} s against {fmean(theirs):.4f} in {their_time:.2f} s"
    row("Beside pyswarms", measured)
    azimuths, seconds = peers.cp_sat(sites[0], CP_SAT_SECONDS, cores())
    exact = exact_coverage(sites[0], azimuths)
    row(
        "Beside CP-SAT, on the first site",
        f"{curve[0.1][0]:.4f} in 0.1 s against {exact:.4f} in {seconds:.0f} s",
    )


def lenses():
    kinds = {"120 m and 10°": (120, 10, 1), "80 m and 60°, three views": (80, 60, 3)}
    for name, (reach, fov, views) in kinds.items():
        sites = [lens_drop(reach, fov, views, seed) for seed in range(3)]
        longer = [solve(site, budget=10, seed=1, bound_budget=5) for site in sites]
        shares = [
            solve(site, seed=0).coverage / plan.coverage for site, plan in zip(sites, longer, strict=True)
        ]
        gap = fmean(plan.upper_bound / plan.coverage - 1 for plan in longer)
        row(
            f"{name}: 1 s against 10 s; `--bound-budget 5`",
            f"{min(shares):.1%} to {max(shares):.1%}; {gap:.1%} above",
        )
    for name, site in (("drop", paper_drop()), ("cluttered", cluttered(300, 0, most_views=1))):
        plan = solve(site, seed=0)
        row(
            f"The bound with no options, {name}", f"{plan.upper_bound / plan.coverage - 1:.1%} above the plan"
        )


def _large(count, options):
    return solve(paper_drop(count), seed=0, **options)


def scale():
    plan, megabytes = in_new_process(_large, 10_000, {"budget": 10})
    row(
        "10,000 cameras, 10 s",
        f"{exact_coverage(paper_drop(10_000), plan.targets):.4f} in {megabytes:.0f} MB",
    )
    (small, small_memory), (large, large_memory) = (
        in_new_process(_large, n, {"iterations": 100}) for n in (10_000, 100_000)
    )
    slower, larger = large.seconds / small.seconds, large_memory / small_memory
    measured = f"{slower:.1f} times the time ({large.seconds:.0f} s), "
    measured += f"{larger:.1f} times the memory ({large_memory:,.0f} MB)"
    row("100,000 cameras against 10,000, 100 iterations", measured)


def punctuality():
    used, floors = [], []
    for site in (paper_drop(150), cluttered(300, 0), paper_drop(1000), paper_drop(10_000)):
        floors.append(median(solve(site, budget=0).seconds for _ in range(3)))
        for budget in (budget for budget in (0.02, 0.05, 0.1, 0.3, 1, 2) if budget > floors[-1]):
            for algorithm in ALGORITHMS:
                over = solve(site, budget=budget, algorithm=algorithm).seconds - budget
                used.append(over / max(0.02, 0.05 * budget))
    measured = f"the worst of {len(used)} solves used {max(0, *used):.0%} of that"
    row("Overrun, against 5% or 20 ms", measured)
    row(
        "Least budget: 150, 300 cluttered, 1,000, 10,000",
        ", ".join(f"{1000 * s:.0f}" for s in floors) + " ms",
    )


def start_up():
    def wall(*arguments):
        began = time.perf_counter()
        subprocess.run([sys.executable, "-m", "edgecov", *arguments], check=True, capture_output=True)
        return time.perf_counter() - began

    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [c.x, c.y]},
            "properties": {"id": c.id},
        }
        for c in paper_drop().cameras
    ]
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "site.geojson")
        file.write_text(json.dumps({"type": "FeatureCollection", "frame": "local", "features": features}))
        overhead = (
            median(wall("solve", file, "--range", "40", "--fov", "90", "--budget", "0.1") for _ in range(5))
            - 0.1
        )
    usage = median(wall("--help") for _ in range(5))
    row("`edgecov --help`", f"{usage:.2f} s")
    row("`solve` beyond its budget", f"{overhead:.2f} s")


if __name__ == "__main__":
    warm_up()
    run_parts(
        __doc__, quality=quality, lenses=lenses, scale=scale, punctuality=punctuality, start_up=start_up
    )
