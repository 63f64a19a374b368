"""A map of the site before and after the plan."""

from __future__ import annotations

import io
import textwrap
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch, Rectangle

from edgecov.camera.tours import of_tours
from edgecov.export import layout
from edgecov.export.curve import draw_curve
from edgecov.export.layers import PictureLayers
from edgecov.export.result import Result
from edgecov.export.windows import Group, Window, groups, whole

if TYPE_CHECKING:
    from edgecov.solvers.placing.placement import Placement

_DPI = 130
_WIDTH, _MARGIN, _GAP, _HEAD, _FOOT, _ROW_HEAD, _ROW_FOOT = 13.0, 0.3, 0.22, 0.8, 0.4, 0.36, 0.3  # inches
_PANEL = (_WIDTH - 2 * _MARGIN - _GAP) / 2
_CHART_ASPECT = 0.33
_CLOSE_UP_LETTERS = "ABC"
_CLOSE_UP_SHARE = 0.1  # of the cameras, for a group other than the largest to get one
_ALERT = "#c62f3e"


def render(result: Result, image_format: str) -> bytes:
    buffer = io.BytesIO()
    with (
        matplotlib.rc_context({"svg.hashsalt": "edgecov", "hatch.linewidth": 1.2}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        metadata = {"Date": None} if image_format == "svg" else None
        _figure(result).savefig(buffer, format=image_format, dpi=_DPI, metadata=metadata)
    return buffer.getvalue()


class _Maps:
    """Draws the site before or after its plan, in any window."""

    def __init__(self, result: Result) -> None:
        self._result = result
        self.layers = PictureLayers(result.site, result.background)
        self.new = [each.camera.id for each in result.placement.added] if result.placement else []

    def before(self, axes: Axes, window: Window) -> None:
        site, aims = self._result.site, self._result.plan.initial_aims
        stood = replace(site, cameras=[camera for camera in site.cameras if camera.id in aims])
        layout.draw_layout(
            axes, stood, aims, at=self._result.at, window=window, layers=self.layers.of(window)
        )

    def after(self, axes: Axes, window: Window) -> None:
        result, layers = self._result, self.layers.of(window)
        layout.draw_layout(
            axes, result.site, result.plan.aims, at=result.at, window=window, layers=layers, new=self.new
        )


def _figure(result: Result) -> Figure:
    """Before and after side by side. A site too wide for that gets an overview, then close-ups."""
    site, maps = result.site, _Maps(result)
    found = groups(site)
    large = found[:1] + [
        group for group in found[1:] if group.cameras >= _CLOSE_UP_SHARE * sum(each.cameras for each in found)
    ]
    close_ups = dict(zip(_CLOSE_UP_LETTERS, (group.close_up for group in large), strict=False))
    windows = close_ups or {"": whole(site)}
    aspects = [_aspect(window) for window in windows.values()]
    figure, rows = _panels([_aspect(whole(site))] * bool(found) + aspects + [_CHART_ASPECT] * bool(maps.new))
    if found:
        _overview(rows.pop(0), maps, whole(site), found[0], close_ups)
    if maps.new and result.placement:
        _charts(rows.pop(), result.placement)
    held = all(camera.azimuth is not None for camera in site.cameras if camera.id in result.plan.initial)
    for (before, after), (letter, window), aspect in zip(rows, windows.items(), aspects, strict=True):
        shown, suffix = window.shaped(aspect), f", close-up {letter}" if letter else ""
        maps.before(before, shown)
        _title(before, f"Before{suffix}", "" if held else "unknown azimuths drawn at random")
        maps.after(after, shown)
        _title(after, f"After{suffix}")
        _mark_findings(after, result, shown)
    _head(figure, result, len(maps.new), maps.layers.caption)
    keys = _legend(result, set(maps.new))
    size = 9 if len(keys) < 9 else 7.5
    figure.legend(
        handles=keys,
        loc="lower center",
        ncols=len(keys),
        frameon=False,
        fontsize=size,
        columnspacing=1.2,
        handlelength=1.5,
    )
    return figure


def _head(figure: Figure, result: Result, new: int, credit: str) -> None:
    plan, height = result.plan, figure.get_figheight()
    headline = f"Coverage {plan.initial_coverage:.1%} → {plan.coverage:.1%}" + (
        " once a round" if plan.tours else ""
    )
    details = [
        _cameras(len(result.site.cameras)) + (f", {new:,} new" if new else ""),
        *filter(None, [of_tours(result.of_tours)]),
        f"{plan.algorithm}, {plan.seconds:.2f} s",
        *([] if plan.loose_bound else [f"upper bound {plan.upper_bound:.1%}"]),
        *([] if plan.expected_coverage is None else [f"expected {plan.expected_coverage:.1%}"]),
    ]
    left, line = _MARGIN / _WIDTH, 1 - 0.72 / height
    figure.text(left, 1 - 0.45 / height, headline, size=18, weight="bold", color=layout.INK)
    figure.text(left, line, "  ·  ".join(details), size=10, color=layout.MUTED)
    credit = textwrap.fill(layout.plain(credit), 100, max_lines=4)
    figure.text(1 - left, line, credit, size=7.5, color=layout.MUTED, ha="right", parse_math=False)


def _panels(aspects: Sequence[float]) -> tuple[Figure, list[list[Axes]]]:
    """A row of two for each aspect."""
    heights = [_ROW_HEAD + _PANEL * aspect + _ROW_FOOT for aspect in aspects]
    height = _HEAD + sum(heights) + _FOOT
    figure = Figure((_WIDTH, height))
    rows = []
    for aspect, bottom in zip(aspects, height - _HEAD - np.cumsum(heights) + _ROW_FOOT, strict=True):
        size = (_PANEL / _WIDTH, _PANEL * aspect / height)
        lefts = (_MARGIN, _MARGIN + _PANEL + _GAP)
        rows.append([figure.add_axes((left / _WIDTH, bottom / height, *size)) for left in lefts])
    return figure, rows


def _overview(
    panels: Sequence[Axes], maps: _Maps, everything: Window, largest: Group, close_ups: dict[str, Window]
) -> None:
    """The whole site before and after; or, where its largest group is a wide one among others, that too."""
    shown = [("Before, whole site", maps.before, everything), ("After, whole site", maps.after, everything)]
    if largest.window != largest.close_up and largest.window.extent < everything.extent / 2:
        title = f"Largest group, {_cameras(largest.cameras)}"
        shown = [("Whole site", maps.after, everything), (title, maps.after, largest.window)]
    for axes, (title, draw, unshaped) in zip(panels, shown, strict=True):
        window = unshaped.shaped(_aspect(everything))
        draw(axes, window)
        _title(axes, title)
        for letter, close_up in close_ups.items():
            (x, y), least = close_up.middle, window.width / 50
            width, height = max(close_up.width, least), max(close_up.height, least)
            corner = (x - width / 2, y - height / 2)
            axes.add_patch(
                Rectangle(corner, width, height, fill=False, color=_ALERT, linewidth=1.3, zorder=8)
            )
            axes.text(x, y + height * 0.6, letter, ha="center", va="bottom", **layout.lettering(_ALERT, 11))


def _charts(panels: Sequence[Axes], placement: Placement) -> None:
    for axes in panels:  # room for the numbers on the left and below
        left, bottom, width, height = axes.get_position().bounds
        axes.set_position((left + 0.08 * width, bottom + 0.08 * height, 0.92 * width, 0.92 * height))
    total, each = panels
    draw_curve(total, each, placement)
    costs = [addition.cost for addition in placement.added if addition.cost is not None]
    _title(total, "Coverage as cameras are added", f"they cost {sum(costs):,.10g} in all" if costs else "")
    _title(each, "What each adds")


def _aspect(window: Window) -> float:
    return float(np.clip(window.height / window.width, 0.45, 1.25))


def _cameras(count: int) -> str:
    return f"{count:,} camera{'' if count == 1 else 's'}"


def _title(axes: Axes, title: str, remark: str = "") -> None:
    axes.set_title(title, loc="left", fontsize=11, fontweight="bold", color=layout.INK)
    axes.set_title(remark, loc="right", fontsize=8, color=layout.MUTED)


def _mark_findings(axes: Axes, result: Result, window: Window) -> None:
    idle = set(result.survey.idle_cameras)
    places = np.array([(camera.x, camera.y) for camera in result.site.cameras if camera.id in idle])
    axes.plot(*places.reshape(-1, 2).T, "x", color=_ALERT, markersize=5, markeredgewidth=1.2, zorder=5)
    for number, spot in enumerate(result.survey.blind_spots, 1):
        if window.holds(spot.x, spot.y):
            axes.add_patch(
                Circle((spot.x, spot.y), spot.radius, fill=False, color=_ALERT, linewidth=0.8, zorder=5)
            )
            layout.badge(axes, (spot.x, spot.y), number, _ALERT, "circle,pad=0.25")


def _legend(result: Result, new: set[str]) -> list[Artist]:
    site = result.site
    active = site.active_regions(result.at)
    has_fixed = any(camera.fixed and camera.id not in new for camera in site.cameras)
    tours = result.plan.tours or result.plan.initial_tours
    resting = len(active) < len(site.regions)

    def mark(marker: str, colour: str, label: str, size: float = 5) -> Line2D:
        return Line2D([], [], marker=marker, color=colour, linestyle="", markersize=size, label=label)

    seen = (layout.SEEN, layout.VIEW_OPACITY)
    keys: list[tuple[object, Artist]] = [
        (True, Patch(facecolor=seen, label="seen always" if tours else "seen")),
        (
            tours,
            Patch(
                facecolor=(layout.SEEN, layout.TOUR_OPACITY),
                edgecolor=layout.SEEN,
                linestyle="--",
                label="once a round",
            ),
        ),
        (has_fixed, Patch(facecolor=(layout.SEEN_FIXED, layout.VIEW_OPACITY), label="seen by fixed")),
        (new, Patch(facecolor=(layout.NEW, layout.VIEW_OPACITY), label="seen by new")),
        (True, Patch(facecolor=layout.UNSEEN, label="unseen")),
        (
            len({each.weight for each in active}) > 1,
            Patch(facecolor=layout.UNSEEN_HEAVY, label="more weight"),
        ),
        (
            any(each.views > 1 for each in active),
            Patch(facecolor=seen, edgecolor=layout.SHORT, hatch=layout.SHORT_HATCH, label="too few views"),
        ),
        (resting, Patch(fill=False, color=layout.MUTED, linestyle="--", label="off hours")),
        (site.obstacles, Patch(facecolor=layout.OBSTACLE, label="obstacle")),
        (True, mark("o", layout.INK, "camera")),
        (has_fixed, mark("s", layout.INK, "fixed")),
        (new, mark("D", layout.NEW_MARK, "new, by worth")),
        (result.survey.idle_cameras, mark("x", _ALERT, "adds nothing")),
        (result.survey.blind_spots, mark("o", _ALERT, "largest blind spots", 9)),
    ]
    return [key for wanted, key in keys if wanted]
