"""One layout of a site, drawn on matplotlib axes."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, time
from itertools import chain
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgb
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from shapely.geometry.base import BaseGeometry

from edgecov.camera.description import Camera
from edgecov.camera.pose import Aim, Stops, as_stops
from edgecov.coverage.analysis.views import joined, stop_polygons
from edgecov.export.layers import Overlay
from edgecov.export.shortfall import shortfall
from edgecov.export.windows import Window, whole
from edgecov.site.model import Region, Site

INK = "#1b2733"
PAPER = "#f6f7f9"
UNSEEN = "#fbe3c4"
UNSEEN_HEAVY = "#f3a95c"
REGION_EDGE = "#b4621b"
SEEN = "#2b8fc7"
SEEN_FIXED = "#7a5cc4"
VIEW_OPACITY, TOUR_OPACITY = 0.42, 0.13  # of ground seen always, and once a round
SHORT, SHORT_HATCH = UNSEEN, "/////"
OBSTACLE = "#8b949e"
NEW, NEW_MARK = "#1f9d55", "#0a5c30"
RULE = "#cfd5dc"
MUTED = "#66707b"

_CROWD = 3000  # so many dots would hide the views
_MAX_NAMED_CAMERAS = 12
_MAX_NUMBERED = 30
_MAX_NUMBERED_STOPS = 80
_MAX_NAMED_REGIONS = 16


def draw_layout(
    axes: Axes,
    site: Site,
    azimuths: Mapping[str, Aim],
    *,
    at: datetime | time | None = None,
    window: Window | None = None,
    layers: Sequence[Overlay] = (),
    new: Sequence[str] = (),
) -> None:
    """Draw ground, views, obstacles and cameras, with a scale bar and a north arrow, in plane metres.

    `new` are the ids of cameras to mark as added, in order of worth.
    """
    window = window or whole(site)
    cameras = [camera for camera in site.cameras if window.holds(camera.x, camera.y, camera.farthest_range)]
    views = stop_polygons(replace(site, cameras=cameras), azimuths, at)
    reach = np.mean([camera.range for camera in cameras]) if cameras else window.width
    least = 0.45 if len(cameras) < _CROWD else 0.1
    detail = float(np.clip(14 * reach / window.extent, least, 2))  # scales lines and marks

    _ground(axes, site, cameras, at, window)
    _shapes(axes, chain(*views.values()), facecolor="white", linewidth=0)
    if any(region.views > 1 for region in site.regions):
        _hatch_shortfall(axes, site.active_regions(at), list(map(joined, views.values())), window)
    rank = {name: number for number, name in enumerate(new, 1)}
    for colour, marker in ((SEEN, "o"), (SEEN_FIXED, "s"), (NEW, "D")):
        mounts = [
            each
            for each in cameras
            if colour == (NEW if each.id in rank else SEEN_FIXED if each.fixed else SEEN)
        ]
        seen = [views[camera.id] for camera in mounts if camera.id in views]
        line = {"edgecolor": (colour, 0.8), "linewidth": 0.4 * detail}
        toured = chain(*(each for each in seen if each[1:]))
        _shapes(axes, toured, facecolor=(colour, TOUR_OPACITY), **line, linestyle=(0, (4, 3)), zorder=1.25)
        _shapes(
            axes,
            (each[0] for each in seen if not each[1:]),
            facecolor=(colour, VIEW_OPACITY),
            **line,
            zorder=1.3,
        )
        axes.plot(
            [camera.x for camera in mounts],
            [camera.y for camera in mounts],
            marker,
            color=NEW_MARK if colour == NEW else INK,
            markersize=max(3, 3.4 * detail) if colour == NEW else 3.4 * detail,
            markeredgecolor="white",
            markeredgewidth=0.4 * detail if detail > 0.5 else 0,
            zorder=4,
        )
    frame = shapely.box(*window)
    obstacles = [obstacle.geometry for obstacle in site.obstacles if obstacle.geometry.intersects(frame)]
    buildings = [each for each in obstacles if each.area]  # outlined, or a thin one would vanish
    _shapes(axes, buildings, facecolor=OBSTACLE, edgecolor=OBSTACLE, linewidth=0.5 * detail, zorder=1.1)
    for picture, strength in layers:  # over the ground and the buildings, and under the views
        extent = (window.west, window.east, window.south, window.north)
        axes.imshow(picture, alpha=strength, extent=extent, interpolation="none", zorder=1.2)
    walls = [each for each in obstacles if not each.area]
    _shapes(axes, walls, facecolor="none", edgecolor=INK, linewidth=0.9 * detail, zorder=3)
    if len(cameras) <= _MAX_NAMED_CAMERAS and detail > 1:
        for camera in cameras:
            if camera.id != f"new-{rank.get(camera.id)}":  # its number says as much
                _name_camera(axes, camera, window)
    _number_cameras(axes, {rank[each.id]: each for each in cameras if each.id in rank}, azimuths, window)
    _number_stops(
        axes, [(each, as_stops(azimuths[each.id])) for each in cameras if views.get(each.id, ())[1:]], window
    )
    _furnish(axes, site, window)


def _path(geometry: BaseGeometry) -> Path:
    parts = shapely.get_parts(geometry)
    if not geometry.area:
        return Path.make_compound_path(*(Path(shapely.get_coordinates(line)) for line in parts))
    rings = shapely.get_rings(shapely.orient_polygons(parts))
    return Path.make_compound_path(*(Path(shapely.get_coordinates(ring), closed=True) for ring in rings))


def _shapes(axes: Axes, geometries: Iterable[BaseGeometry], **style: Any) -> None:
    paths = [_path(geometry) for geometry in geometries if not geometry.is_empty]
    axes.add_collection(PathCollection(paths, **style), autolim=False)


def _ground(
    axes: Axes, site: Site, cameras: Sequence[Camera], at: datetime | time | None, window: Window
) -> None:
    """The ground that counts, deeper in colour the more it weighs. Views are painted over it."""
    if not site.regions:
        discs = [shapely.Point(each.x, each.y).buffer(each.farthest_range, 12) for each in cameras]
        _shapes(axes, discs, facecolor=UNSEEN, linewidth=0)
        return
    active = sorted(site.active_regions(at), key=lambda region: region.weight)
    weights = sorted({region.weight for region in active if region.weight})
    light, heavy = np.array(to_rgb(UNSEEN)), np.array(to_rgb(UNSEEN_HEAVY))
    for rank, weight in enumerate(weights):
        colour = light + (heavy - light) * rank / max(len(weights) - 1, 1)
        _shapes(
            axes, [each.geometry for each in active if each.weight == weight], facecolor=colour, linewidth=0
        )
    shown = set(map(id, active))
    resting = [region for region in site.regions if id(region) not in shown]
    outline = {"facecolor": "none", "linewidth": 0.9, "zorder": 2}
    _shapes(axes, [region.geometry for region in active], edgecolor=REGION_EDGE, **outline)
    _shapes(axes, [region.geometry for region in resting], edgecolor=MUTED, linestyle="--", **outline)
    if len(site.regions) <= _MAX_NAMED_REGIONS:
        for regions, ink in ((active, REGION_EDGE), (resting, MUTED)):
            for region in regions:
                _name_region(axes, region, window, ink)


def _hatch_shortfall(axes: Axes, regions: Sequence[Region], views: list[Any], window: Window) -> None:
    if found := shortfall(regions, views, window):
        hatching = axes.contourf(*found, levels=[0.5, 1.5], colors="none", hatches=[SHORT_HATCH], zorder=1.5)
        hatching.set(edgecolor=SHORT, linewidth=0)


def _name_region(axes: Axes, region: Region, window: Window, colour: str) -> None:
    words = [_short(region.name), f"×{region.weight:g}" if region.weight != 1 else ""]
    words += [f"{region.views} views" if region.views > 1 else ""]
    west, _, east, north = region.geometry.bounds
    if east - west > 0.6 * window.width:  # the middle of such a region belongs to others
        x, y, align = (west + east) / 2, north, "bottom"
    else:
        (x, y), align = region.geometry.representative_point().coords[0], "center"
    if window.holds(x, y) and east - west > 0.02 * window.width:
        axes.text(x, y, " ".join(filter(None, words)), ha="center", va=align, **lettering(colour))


def _name_camera(axes: Axes, camera: Camera, window: Window) -> None:
    """On the side that has room."""
    side = 1 if camera.x < window.east - 0.15 * window.width else -1
    rise = 1 if camera.y < window.north - 0.1 * window.height else -1
    axes.annotate(
        _short(camera.id),
        (camera.x, camera.y),
        (6 * side, 9 * rise),
        textcoords="offset points",
        ha="left" if side > 0 else "right",
        va="center",
        **lettering(INK),
    )


def _number_cameras(
    axes: Axes, by_rank: Mapping[int, Camera], aims: Mapping[str, Aim], window: Window
) -> None:
    """Each a little way into its view, since cameras often share a pole. None hides a better one's."""
    taken: list[tuple[float, float]] = []
    for number, camera in sorted(by_rank.items())[:_MAX_NUMBERED]:
        place = _along(camera, as_stops(aims[camera.id])[0].azimuth, step := window.width / 40)
        if window.holds(*place) and all(math.dist(place, other) > 0.85 * step for other in taken):
            taken.append(place)
            badge(axes, place, number, NEW_MARK, "round,pad=0.18")


def _number_stops(axes: Axes, tours: Sequence[tuple[Camera, Stops]], window: Window) -> None:
    """In the order visited, while they are few enough to read."""
    if sum(len(stops) for _, stops in tours) > _MAX_NUMBERED_STOPS:
        return
    for camera, stops in tours:
        for number, stop in enumerate(stops, 1):
            depth = min(0.6 * camera.posed(stop).range, window.width / 11)
            if depth > window.width / 60 and window.holds(*(place := _along(camera, stop.azimuth, depth))):
                axes.text(*place, str(number), ha="center", va="center", **lettering(INK, 6))


def _along(camera: Camera, azimuth: float | None, metres: float) -> tuple[float, float]:
    bearing = math.radians(azimuth or 0.0)
    return camera.x + metres * math.sin(bearing), camera.y + metres * math.cos(bearing)


def badge(axes: Axes, place: tuple[float, float], number: int, colour: str, shape: str) -> None:
    box = {"boxstyle": shape, "facecolor": colour, "edgecolor": "white", "linewidth": 0.8}
    style: dict[str, Any] = lettering("white", 7) | {"path_effects": [], "bbox": box}
    axes.text(*place, str(number), ha="center", va="center", **style)


def plain(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _short(text: str) -> str:
    return plain(text) if len(text) <= 24 else f"{plain(text[:23])}…"


def lettering(colour: str, size: float = 8) -> dict[str, Any]:
    """The style of text on the map. Users' names are never read as TeX."""
    halo = [withStroke(linewidth=2.2, foreground="white")]
    style = {"fontsize": size, "fontweight": "bold", "path_effects": halo, "parse_math": False}
    return {"color": colour, "zorder": 9, "clip_on": True, **style}


def _furnish(axes: Axes, site: Site, window: Window) -> None:
    """The frame, and below it a scale bar and the direction of true north."""
    axes.set(xlim=(window.west, window.east), ylim=(window.south, window.north), xticks=[], yticks=[])
    axes.set(aspect="equal", facecolor=PAPER)
    axes.spines[:].set_color(RULE)
    north, scale = (float(each[0]) for each in site.frame.distortion(window.middle))
    decade = 10 ** math.floor(math.log10(window.width / 4))
    length = max(step * decade for step in (1, 2, 5) if step * decade <= window.width / 4)
    below: dict[str, Any] = {
        "xycoords": "axes fraction",
        "textcoords": "offset points",
        "color": INK,
        "fontsize": 8,
    }
    share = length * scale / window.width
    axes.plot(
        [0, share],
        [0, 0],
        transform=axes.transAxes,
        color=INK,
        linewidth=3,
        solid_capstyle="butt",
        clip_on=False,
        zorder=7,
    )
    label = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
    axes.annotate(label, (share / 2, 0), (0, -9), ha="center", va="center", **below)
    axes.annotate("N", (1, 0), (-16, -9), ha="center", va="center", **below)
    axes.annotate("↑", (1, 0), (-6, -9), ha="center", va="center", rotation=-north, **below)
