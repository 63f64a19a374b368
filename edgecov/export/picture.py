"""A map of the site before and after the plan."""

import io
import warnings

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from edgecov.export import layout
from edgecov.export.result import Result
from edgecov.export.windows import Group, Window, groups

_WIDTH = 13.0  # inches
_DPI = 130
_ALERT = "#c62f3e"
_MARKED_BLIND_SPOTS = 5
_MARGIN, _GAP, _HEAD, _FOOT, _ROW_HEAD, _ROW_FOOT = 0.3, 0.22, 0.8, 0.45, 0.36, 0.3


def render(result: Result, image_format: str) -> bytes:
    buffer = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "edgecov"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        metadata = {"Date": None} if image_format == "svg" else None
        _figure(result).savefig(buffer, format=image_format, dpi=_DPI, metadata=metadata)
    return buffer.getvalue()


def _figure(result: Result) -> Figure:
    """A row for each group of cameras: before and after, led by an overview where those are close-ups."""
    rows = groups(result.site)
    columns = 3 if any(group.close_up for group in rows) else 2
    window = rows[0].window
    aspect = 1.0 if columns == 3 else float(np.clip(window.height / window.width, 0.4, 1.25))
    side = (_WIDTH - 2 * _MARGIN - (columns - 1) * _GAP) / columns
    row_height = _ROW_HEAD + side * aspect + _ROW_FOOT
    height = _HEAD + len(rows) * row_height + _FOOT
    figure = Figure((_WIDTH, height))
    for row, group in enumerate(rows):
        bottom = height - _HEAD - (row + 1) * row_height + _ROW_FOOT
        lefts = [_MARGIN + column * (side + _GAP) for column in range(columns)]
        boxes = [(left / _WIDTH, bottom / height, side / _WIDTH, side * aspect / height) for left in lefts]
        name = f"Group {row + 1}" if rows[1:] else ""
        _draw_row([figure.add_axes(box) for box in boxes], result, group, name, aspect)
    plan, count = result.plan, len(result.site.cameras)
    headline = f"Coverage {plan.initial_coverage:.1%} → {plan.coverage:.1%}"
    details = f"{count:,} camera{'' if count == 1 else 's'}  ·  {plan.algorithm}, {plan.seconds:.2g} s"
    details += f"  ·  upper bound {plan.upper_bound:.1%}"
    figure.text(_MARGIN / _WIDTH, 1 - 0.45 / height, headline, size=18, weight="bold", color=layout.INK)
    figure.text(_MARGIN / _WIDTH, 1 - 0.72 / height, details, size=10, color=layout.OBSTACLE)
    keys = _legend(result)
    figure.legend(
        handles=keys, loc="lower center", ncols=len(keys), frameon=False, fontsize=9, columnspacing=1.4
    )
    return figure


def _draw_row(panels: list[Axes], result: Result, group: Group, name: str, aspect: float) -> None:
    site, plan = result.site, result.plan
    *overview, before, after = panels
    window = (group.close_up or group.window).shaped(aspect)
    for axes in overview:
        wide = group.window.shaped(aspect)
        layout.draw_layout(axes, site, plan.targets, at=result.at, window=wide)
        _title(axes, f"{name or 'Whole site'}: {group.cameras:,} camera{'' if group.cameras == 1 else 's'}")
        if group.close_up:
            corner = (window.west, window.south)
            axes.add_patch(Rectangle(corner, window.width, window.height, fill=False, color=_ALERT, zorder=8))
    held = all(camera.azimuth is not None for camera in site.cameras)
    part = ", close up" if group.close_up else f", {name.lower()}" if name else ""
    layout.draw_layout(before, site, plan.initial, at=result.at, window=window)
    _title(before, f"Before{part}", "" if held else "unknown azimuths drawn at random")
    layout.draw_layout(after, site, plan.targets, at=result.at, window=window)
    _title(after, f"After{part}")
    _mark_findings(after, result, window)


def _title(axes: Axes, title: str, remark: str = "") -> None:
    axes.set_title(title, loc="left", fontsize=11, fontweight="bold", color=layout.INK)
    axes.set_title(remark, loc="right", fontsize=8, color=layout.OBSTACLE)


def _mark_findings(axes: Axes, result: Result, window: Window) -> None:
    idle = set(result.survey.idle_cameras)
    places = np.array([(camera.x, camera.y) for camera in result.site.cameras if camera.id in idle])
    axes.plot(*places.reshape(-1, 2).T, "x", color=_ALERT, markersize=5, markeredgewidth=1.2, zorder=5)
    for number, spot in enumerate(result.survey.blind_spots[:_MARKED_BLIND_SPOTS], 1):
        if window.holds(spot.x, spot.y):
            badge = {
                "boxstyle": "circle,pad=0.25",
                "facecolor": _ALERT,
                "edgecolor": "white",
                "linewidth": 0.8,
            }
            axes.text(
                spot.x,
                spot.y,
                str(number),
                color="white",
                size=7,
                weight="bold",
                ha="center",
                va="center",
                bbox=badge,
                zorder=7,
            )


def _legend(result: Result) -> list[Artist]:
    site = result.site
    active = site.active_regions(result.at)
    has_fixed = any(camera.fixed for camera in site.cameras)

    def mark(marker: str, colour: str, label: str, size: float = 5) -> Line2D:
        return Line2D([], [], marker=marker, color=colour, linestyle="", markersize=size, label=label)

    keys: list[tuple[object, Artist]] = [
        (True, Patch(facecolor=(layout.SEEN, layout.VIEW_OPACITY), label="seen")),
        (has_fixed, Patch(facecolor=(layout.SEEN_FIXED, layout.VIEW_OPACITY), label="seen by fixed camera")),
        (True, Patch(facecolor=layout.UNSEEN, label="unseen")),
        (
            len({each.weight for each in active}) > 1,
            Patch(facecolor=layout.UNSEEN_HEAVY, label="more weight"),
        ),
        (
            len(active) < len(site.regions),
            Patch(fill=False, color=layout.OBSTACLE, linestyle="--", label="off hours"),
        ),
        (site.obstacles, Patch(facecolor=layout.OBSTACLE, label="obstacle")),
        (True, mark("o", layout.INK, "camera")),
        (has_fixed, mark("s", layout.INK, "fixed")),
        (result.survey.idle_cameras, mark("x", _ALERT, "adds nothing")),
        (result.survey.blind_spots, mark("o", _ALERT, "largest blind spots", 9)),
    ]
    return [key for wanted, key in keys if wanted]
