"""Charts of what each new camera adds, so that a reader sees where more stop paying."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from edgecov.export.layout import INK, MUTED, NEW, RULE

if TYPE_CHECKING:
    from edgecov.solvers.placing.placement import Placement

_MOST_MARKED = 60  # more dots would merge into the line


def draw_curve(total: Axes, each: Axes, placement: Placement) -> None:
    added = placement.added
    coverage = [placement.base_coverage, *(addition.coverage for addition in added)]
    counts, few = np.arange(len(coverage)), len(added) <= _MOST_MARKED
    total.plot(counts, coverage, color=NEW, linewidth=1.8, marker="o" if few else "", markersize=3.5)
    for count, shift in ((0, (8, -9)), (len(added), (-2, 5))):
        total.annotate(
            f"{coverage[count]:.1%}" + ("" if count else " by the others, as aimed now"),
            (count, coverage[count]),
            shift,
            textcoords="offset points",
            ha="right" if count else "left",
            color=INK,
            fontsize=9,
            fontweight="bold",
        )
    total.margins(0.02, 0.16)
    total.set_ylim(np.clip(total.get_ylim(), -0.1, 1.12).tolist())
    total.set_xlabel("cameras added, in order of worth")
    each.bar(counts[1:], [addition.gain for addition in added], 0.75 if few else 1, color=NEW)
    each.margins(x=0.02)
    each.set_xlabel("new camera")
    for axes in (total, each):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.xaxis.label.set(color=MUTED, fontsize=8)
        axes.tick_params(length=0, labelsize=8, labelcolor=MUTED)
        axes.grid(axis="y", color=RULE, linewidth=0.5)
        axes.set_axisbelow(True)
        axes.spines[["top", "right", "left"]].set_visible(False)
        axes.spines["bottom"].set_color(RULE)
