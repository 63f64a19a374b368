"""The experiments of Xu, Lei and Hendriks (2011), with plots: `make paper`. Seeded, with no clock."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from edgecov import Camera, Site, solve, warm_up
from edgecov.export.layout import draw_layout
from edgecov.solvers import formulas
from edgecov.solvers.sizing import random_drop

SIDE, PAPER = 500, {"count": 150, "reach": 40, "fov": 90}
ITERATIONS = {"pfcea": 360, "pso": 1000, "swarm": 1000}
RUNS = 30
SWEEPS = {
    "count": (25, 50, 100, 150, 200, 250, 350, 500),
    "reach": (15, 25, 35, 40, 45, 50, 60, 75),
    "fov": (15, 30, 60, 90, 120, 150, 210, 300),
}
SWEEP_RUNS = 3
LABELS = {"count": "cameras", "reach": "range, m", "fov": "angle of view, degrees"}


def run(settings):
    """Coverage at the start, then after each algorithm, on one drop."""
    site = random_drop(side=SIDE, **settings)
    plans = [
        solve(site, algorithm=name, iterations=n, seed=settings["seed"]) for name, n in ITERATIONS.items()
    ]
    return [plans[0].initial_coverage] + [plan.coverage for plan in plans]


def spread(values):
    return f"{values.mean():.3f} ± {values.std(ddof=1):.3f}"


def layout(axes, site, azimuths, title):
    draw_layout(axes, site, azimuths)
    axes.set_title(title)


def experiment_1(out):
    site, curve = random_drop(side=SIDE, seed=1, **PAPER), []
    plan = solve(site, algorithm="pso", iterations=1000, seed=1, progress=lambda _, best: curve.append(best))
    share = formulas.view_share(40, 90, SIDE**2)
    print(
        f"Experiment 1: {plan.initial_coverage:.3f} as dropped, {curve[0]:.3f} for the best first particle,"
    )
    unaimed = formulas.random_cameras(plan.coverage, share)
    print(f"{plan.coverage:.3f} in the end, as {unaimed:.0f} unaimed cameras by the formula\n")
    figure = Figure(figsize=(13, 4.4), layout="constrained")
    left, middle, right = figure.subplots(1, 3)
    left.plot(curve)
    left.set(xlabel="iteration", ylabel="coverage", title="pso, the swarm's best")
    left.grid(alpha=0.3)
    layout(middle, site, plan.initial, f"before: {plan.initial_coverage:.3f}")
    layout(right, site, plan.targets, f"after: {plan.coverage:.3f}")
    figure.savefig(out / "paper-1.png", dpi=95)


def experiment_2(out, pool):
    runs = np.array(list(pool.map(run, [{**PAPER, "seed": seed} for seed in range(RUNS)])))
    gains = runs[:, 1:] - runs[:, :1]
    print(f"Experiment 2: {RUNS} drops, from {spread(runs[:, 0])}\n")
    print("| Method | Coverage | Gain |\n|---|---|---|")
    for name, ends, gain in zip(ITERATIONS, runs[:, 1:].T, gains.T, strict=True):
        print(f"| `{name}` | {spread(ends)} | {spread(gain)} |")
    print(f"\npso beats pfcea on {(gains[:, 1] > gains[:, 0]).sum()} of {RUNS}")
    pair = Site([Camera("a", 0, 0, 40, 90, azimuth=90), Camera("b", 10, 0, 40, 90, azimuth=90)])
    stuck, freed = (
        solve(pair, algorithm=name, iterations=ITERATIONS[name], seed=0) for name in ("pfcea", "pso")
    )
    print(
        f"Two cameras: {stuck.initial_coverage:.3f}, pfcea {stuck.coverage:.3f}, pso {freed.coverage:.3f}\n"
    )
    figure = Figure(figsize=(13, 4.4), layout="constrained")
    left, middle, right = figure.subplots(1, 3)
    left.boxplot(gains, tick_labels=list(ITERATIONS))
    left.set(ylabel="coverage gained", title=f"{RUNS} drops", ylim=(0, None))
    layout(middle, pair, stuck.targets, f"pfcea stays at {stuck.coverage:.3f}")
    layout(right, pair, freed.targets, f"pso reaches {freed.coverage:.3f}")
    figure.savefig(out / "paper-2.png", dpi=95)


def experiment_3(out, pool):
    figure = Figure(figsize=(11, 7.5), layout="constrained")
    *panels, last = figure.subplots(2, 2).ravel()
    everything = []
    for axes, (varied, values) in zip(panels, SWEEPS.items(), strict=True):
        cases = [{**PAPER, varied: value, "seed": seed} for value in values for seed in range(SWEEP_RUNS)]
        runs = np.array(list(pool.map(run, cases))).reshape(len(values), SWEEP_RUNS, -1)
        everything.append(runs)
        means = runs.mean(axis=1)
        axes.plot(values, means[:, 0], "o--", color="grey", label="as dropped")
        for index, name in enumerate(ITERATIONS):
            axes.plot(values, means[:, index + 1], "o-", color=f"C{index}", label=name)
            last.plot(means[:, 0], means[:, index + 1] - means[:, 0], "o-", color=f"C{index}", markersize=3)
        axes.set(xlabel=LABELS[varied], ylabel="coverage")
        axes.grid(alpha=0.3)
        peaks = means[(means[:, 1:] - means[:, :1]).argmax(axis=0), 0]
        where = ", ".join(f"{name} {peak:.2f}" for name, peak in zip(ITERATIONS, peaks, strict=True))
        print(f"Experiment 3, {LABELS[varied]}: the gain peaks at an initial coverage of {where}")
    means = np.concatenate(everything).mean(axis=1)
    pfcea, pso, _ = (means[:, 1:] - means[:, :1]).T
    runs = np.concatenate(everything).reshape(-1, 4)
    print(f"pso gains more than pfcea in {(pso > pfcea).sum()} of {len(pso)} settings;")
    print(f"the median ratio of gains is {np.median((pso / pfcea)[pfcea > 0]):.2f} where pfcea gains;")
    print(f"pfcea loses coverage in {(runs[:, 1] < runs[:, 0]).sum()} of {len(runs)} runs")
    panels[0].legend()
    last.axvline(1 - 1 / np.e, color="grey", linestyle=":", label="1 − 1/e")
    last.set(xlabel="initial coverage, in all three sweeps", ylabel="coverage gained")
    last.legend()
    figure.savefig(out / "paper-3.png", dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("build"), help="the folder for the plots")
    out = parser.parse_args().out
    out.mkdir(parents=True, exist_ok=True)
    warm_up()
    experiment_1(out)
    with ProcessPoolExecutor() as pool:
        experiment_2(out, pool)
        experiment_3(out, pool)
    print(f"\nThe plots are in {out}")


if __name__ == "__main__":
    main()
