"""Coverage against budget on one core, for each kind of site. The plot goes in build/."""

import contextlib
import os
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from statistics import fmean

from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from edgecov import solve
from tests.benchmarks.measuring import row, run_parts
from tests.support.sites import cluttered, far_gates, lens_drop, paper_drop
from tests.support.terrain import hilly_drop, masts

BUDGETS = (0.01, 0.02, 0.035, 0.05, 0.07, 0.1, 0.14, 0.2, 0.3, 0.5, 1, 2)
REFERENCE_BUDGET = 15
SEEDS = range(3)


@contextlib.contextmanager
def one_core():
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def curve(name, site, budgets=BUDGETS):
    """The mean coverage at each budget, on one core. It prints the worst fall below a shorter budget's."""
    with one_core():
        plans = [[solve(site, budget=budget, seed=seed) for seed in SEEDS] for budget in budgets]
    means = [fmean(plan.coverage for plan in runs) for runs in plans]
    fall = max(1 - mean / best for mean, best in zip(means, accumulate(means, max), strict=True))
    least = min(plan.seconds for plan in plans[0])
    row(f"{name}: the least time; the most that a longer budget loses", f"{1000 * least:.0f} ms; {fall:.1%}")
    return means


def plotted():
    sites = {
        "150 on flat ground": paper_drop(),
        "150 on hills": hilly_drop()[0],
        "60 that tilt and zoom, on hills": masts()[0],
    }
    figure = Figure(figsize=(7.5, 4.2), layout="constrained")
    axes = figure.subplots()
    for name, site in sites.items():
        means = curve(name, site)
        best = max(*means, solve(site, budget=REFERENCE_BUDGET, seed=9).coverage)
        axes.plot(BUDGETS, [100 * mean / best for mean in means], "o-", label=name)
        worst = [min(solve(site, budget=b, seed=seed).coverage for seed in SEEDS) for b in (0.1, 0.2, 0.5)]
        row(
            f"{name}: the worst of three at 0.1, 0.2 and 0.5 s, on all cores",
            ", ".join(f"{each / best:.1%}" for each in worst),
        )
    axes.set(xscale="log", xlabel="budget in seconds, on one core", ylabel="coverage, % of best known")
    axes.set_xticks([0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2])
    axes.xaxis.set_major_formatter(ScalarFormatter())
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    Path("build").mkdir(exist_ok=True)
    figure.savefig("build/coverage-against-budget.png", dpi=130)


def others():
    short = BUDGETS[:-2]
    curve("Narrow lenses", lens_drop(120, 10, 1, 0), short)
    curve("Three views", lens_drop(80, 60, 3, 0), short)
    curve("300 cluttered", cluttered(300, 0, most_views=1), short)
    curve("60 that zoom, on flat ground", replace(masts()[0], terrain=None), short)
    curve("2,500 on flat ground", paper_drop(2500), BUDGETS[3:-1])


def gates():
    for count in (1, 100):
        worst = min(solve(far_gates(count), budget=0.5, seed=seed).coverage for seed in range(10))
        row(f"{count} that reach a gate only when zoomed in, 0.5 s", f"{worst:.2%} at the worst of ten seeds")


if __name__ == "__main__":
    run_parts(__doc__, plotted=plotted, others=others, gates=gates)
