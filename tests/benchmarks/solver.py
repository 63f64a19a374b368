"""The solver against its targets and its peers, on generated sites: `make bench`. About ten minutes."""

import argparse
import json
import multiprocessing
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import fmean, median

from matplotlib.figure import Figure

from edgecov import solve, warm_up
from edgecov.solvers import ALGORITHMS
from edgecov.solvers.swarm import cores
from tests.benchmarks import peers
from tests.support.exact import exact_coverage
from tests.support.sites import cluttered, paper_drop

BUDGETS = (0.01, 0.02, 0.05, 0.1, 0.3, 1, 3, 10)
SHARE_TARGETS = {0.1: 0.988, 1: 0.996, 10: 0.999}
REFERENCE_BUDGET = 30
CP_SAT_SECONDS = 60


def row(case, target, measured, met=None):
    verdict = "" if met is None else "yes" if met else "**no**"
    print(f"| {case} | {target} | {measured} | {verdict} |", flush=True)


def scores(sites, **options):
    return [exact_coverage(site, solve(site, **options).targets) for site in sites]


def quality(sites, out):
    curve = {budget: scores(sites, budget=budget, seed=0) for budget in BUDGETS}
    reference = scores(sites, budget=REFERENCE_BUDGET, seed=1)
    best = [max(runs) for runs in zip(reference, *curve.values(), strict=True)]

    def share(coverages):
        return fmean(coverage / known for coverage, known in zip(coverages, best, strict=False))

    row("best known", "", f"{fmean(best):.4f}")
    for budget, target in SHARE_TARGETS.items():
        reached = share(curve[budget])
        row(
            f"budget {budget} s",
            f"{target:.1%}",
            f"{reached:.2%} ({fmean(curve[budget]):.4f})",
            reached >= target,
        )
    bounds = [solve(site, budget=0.1, bound_budget=10).upper_bound for site in sites]
    sound = all(bound >= known for bound, known in zip(bounds, best, strict=True))
    gap = share(bounds) - 1
    row("`--bound-budget 10`", "within 3%, never below", f"{gap:.2%} above", sound and gap <= 0.03)

    runs = [peers.pyswarms(site, seed) for seed, site in enumerate(sites)]
    theirs = [exact_coverage(site, azimuths) for site, (azimuths, _) in zip(sites, runs, strict=True)]
    their_time = fmean(seconds for _, seconds in runs)
    plans = [solve(site, budget=0.9 * their_time / 100, seed=0) for site in sites]
    ours = fmean(exact_coverage(site, plan.targets) for site, plan in zip(sites, plans, strict=True))
    our_time = fmean(plan.seconds for plan in plans)
    measured = f"{ours:.4f} in {our_time:.3f} s against {fmean(theirs):.4f} in {their_time:.2f} s"
    row(
        "beside pyswarms",
        "higher in 1/100 of its time",
        measured,
        ours > fmean(theirs) and our_time <= their_time / 100,
    )
    azimuths, seconds = peers.cp_sat(sites[0], CP_SAT_SECONDS, cores())
    exact = exact_coverage(sites[0], azimuths)
    row(
        "beside CP-SAT, first site",
        "",
        f"{curve[0.1][0]:.4f} in 0.1 s against {exact:.4f} in {seconds:.0f} s",
    )

    lines = {
        "swarm": {budget: share(coverages) for budget, coverages in curve.items()},
        "pso": {
            budget: share(scores(sites, budget=budget, algorithm="pso", seed=0)) for budget in BUDGETS[2:-1]
        },
    }
    points = {"pyswarms": (their_time, share(theirs)), "CP-SAT (first site)": (seconds, share([exact]))}
    plot(lines, points, share(bounds), out / "coverage-against-time.png")


def plot(lines, points, bound, path):
    figure = Figure(figsize=(7.5, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.axhline(100 * bound, color="grey", linestyle="--", label="upper bound")
    for name, line in lines.items():
        axes.plot(list(line), [100 * share for share in line.values()], "o-", label=name)
    for name, (seconds, share) in points.items():
        axes.plot(seconds, 100 * share, "D", label=name)
    axes.set(
        xscale="log",
        xlabel="seconds",
        ylabel="coverage, % of best known",
        title="150 cameras, mean of 5 drops",
    )
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(path, dpi=130)


def _large(count, options):
    plan = solve(paper_drop(count), seed=0, **options)
    # Not ru_maxrss, which a process inherits from its parent.
    peak = next(
        line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith("VmHWM")
    )
    return plan, int(peak.split()[1]) * 1024 / 1e6


def in_new_process(count, **options):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_large, count, options).result()


def scale():
    plan, megabytes = in_new_process(10_000, budget=10)
    coverage = exact_coverage(paper_drop(10_000), plan.targets)
    measured = f"{coverage:.4f} in {megabytes:.0f} MB"
    row("10,000 cameras, 10 s", "0.710 in 500 MB", measured, coverage >= 0.71 and megabytes <= 500)
    (small, small_memory), (large, large_memory) = (
        in_new_process(n, iterations=100) for n in (10_000, 100_000)
    )
    slower, larger = large.seconds / small.seconds, large_memory / small_memory
    measured = (
        f"{slower:.1f} × the time ({large.seconds:.0f} s), {larger:.1f} × the memory ({large_memory:.0f} MB)"
    )
    row("100,000 against 10,000, 100 iterations", "at most 12 ×", measured, max(slower, larger) <= 12)


def punctuality():
    used, floors = [], []
    for site in (paper_drop(150), cluttered(300, 0), paper_drop(1000), paper_drop(10_000)):
        floors.append(median(solve(site, budget=0).seconds for _ in range(3)))
        for budget in (budget for budget in (0.02, 0.05, 0.1, 0.3, 1, 2) if budget > floors[-1]):
            for algorithm in ALGORITHMS:
                over = solve(site, budget=budget, algorithm=algorithm).seconds - budget
                used.append(over / max(0.02, 0.05 * budget))
    measured = f"the worst of {len(used)} solves used {max(0, *used):.0%} of that"
    row("keeping the budget", "over by at most 5% or 20 ms", measured, max(used) <= 1)
    row(
        "least budget: 150, 300 cluttered, 1,000, 10,000",
        "",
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
    row("`edgecov --help`", "0.3 s", f"{usage:.2f} s", usage <= 0.3)
    row("`solve` beyond its budget", "1.5 s", f"{overhead:.2f} s", overhead <= 1.5)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("build"), help="the folder for the plot")
    parser.add_argument("--only", choices=["quality", "scale", "punctuality", "start_up"])
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    warm_up()
    print("| Case | Target | Measured | Met |\n|---|---|---|---|")
    parts = {
        "quality": lambda: quality([paper_drop(150, seed) for seed in range(5)], options.out),
        "scale": scale,
        "punctuality": punctuality,
        "start_up": start_up,
    }
    for name, part in parts.items():
        if options.only in (None, name):
            part()


if __name__ == "__main__":
    main()
