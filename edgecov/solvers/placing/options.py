"""The cameras that could be added: each kind, at each place where one may stand."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from edgecov.camera.description import Camera
from edgecov.camera.resolving import resolve
from edgecov.coverage.arrays import Floats
from edgecov.errors import InputError
from edgecov.site.model import Site
from edgecov.site.pole import Pole

MAX_OPTIONS = 100_000
_CLEARANCE = 0.1  # metres from any obstacle
_PLACES_PER_RANGE = 8  # closer places slow the search by more than they gain, since they are refined later
_FEWEST_PLACES = 600
_SPOTS = (-0.4, -0.2, 0.0, 0.2, 0.4)  # of the spacing, where higher ground is looked for
_LEVELLED = 0.7  # of the hillside's slope, so that a knoll on it outranks its upper edge


class Equipment(NamedTuple):
    name: str | None
    cost: float | None
    fields: Mapping[str, Any]  # those of a camera


class Option(NamedTuple):
    """Options on one `pole` exclude each other. One with none may be moved about its `area`."""

    x: float
    y: float
    kind: Equipment
    pole: Pole | None = None
    area: BaseGeometry | None = None

    def camera(self, name: str) -> Camera:
        """A fixed one with no azimuth is free here: it is aimed once, when it is put up."""
        fields = self.kind.fields
        if fields.get("fixed") and fields.get("azimuth") is None:
            fields = {**fields, "fixed": False}
        return Camera(name, self.x, self.y, **fields)


def on_poles(poles: Sequence[Pole], kinds: Sequence[Equipment]) -> list[Option]:
    """A pole that states its range and view is that one camera. Any other takes the rest from each kind."""
    if len(poles) * max(1, len(kinds)) > MAX_OPTIONS:
        raise InputError(
            f"there are {len(poles):,} candidates; the limit is {MAX_OPTIONS:,}, "
            "and each counts once for every camera type"
        )
    options = []
    for pole in poles:
        own = dict(pole.fields)
        name, cost = own.pop("type", None), own.pop("cost", None)
        if "range" in own and "fov" in own:
            own_kinds = [Equipment(name, cost, own)]
        elif kinds:
            own_kinds = [kind._replace(fields=resolve(point=own, kind=kind.fields)) for kind in kinds]
        else:
            raise InputError(f"candidate {pole.id!r} has no range or fov; give --type, or --range and --fov")
        options += [Option(pole.x, pole.y, kind, pole) for kind in own_kinds]
    return options


def open_areas(site: Site, shapes: Sequence[BaseGeometry], *, on_walls: bool) -> list[BaseGeometry]:
    """Polygons less the obstacles, and lines less the insides of buildings, as one shape of each sort."""
    obstacles = [each.geometry for each in site.obstacles]
    buildings = shapely.union_all([each for each in obstacles if each.area])
    lines = [each for each in shapes if not each.area]
    around = buildings.buffer(_CLEARANCE, join_style="mitre")
    if lines:  # one that is drawn along a wall is on its face
        drawn = shapely.union_all(lines)
        along = drawn.intersection(buildings.boundary.buffer(_CLEARANCE)) if around.area else around
        lines = [
            drawn.difference(around),
            around.boundary.intersection(along.buffer(2 * _CLEARANCE)) if along.length else along,
        ]
    if on_walls:
        if buildings.is_empty:
            raise InputError("--on-walls needs buildings: obstacles that are polygons")
        lines.append(around.boundary)
    ground = shapely.union_all([shapely.make_valid(each) for each in shapes if each.area])
    if ground.area:
        ground = ground.difference(shapely.union_all(shapely.buffer(obstacles, _CLEARANCE, quad_segs=2)))
    areas = (shapely.union_all([line for line in lines if line.length]), ground)
    return [area for area in areas if area.length]


def in_areas(
    site: Site, areas: Sequence[BaseGeometry], kinds: Sequence[Equipment], most: int
) -> tuple[list[Option], float]:
    """About `most` options at the most, and the metres between their places."""
    area, length = sum(each.area for each in areas), sum(each.length for each in areas)

    def spacing_for(count: float) -> float:  # a place for each square, and for each step along a boundary
        return float(length + math.sqrt(length**2 + 4 * area * count)) / (2 * count)

    wanted = min(kind.fields["range"] for kind in kinds) / _PLACES_PER_RANGE
    spacing = max(spacing_for(most / len(kinds)), min(wanted, spacing_for(_FEWEST_PLACES)))
    return [
        Option(x, y, kind, None, each)
        for each in areas
        for x, y in _uphill(site, each, _places(each, spacing, most // len(kinds)), spacing).tolist()
        for kind in kinds
    ], spacing


def _places(area: BaseGeometry, spacing: float, most: int) -> Floats:
    """Along its edges, corners included, and on a triangular lattice inside."""
    parts = shapely.get_parts(area)
    edges = shapely.get_coordinates(shapely.segmentize(shapely.simplify(parts, spacing / 4), spacing))
    _, first = np.unique(np.floor(edges / (spacing / 2)), axis=0, return_index=True)
    found = [onto(area, edges[np.sort(first)][:: 1 + len(first) // (2 * most)])]
    for part in parts[shapely.area(parts) > spacing**2]:
        west, south, east, north = part.bounds
        y = np.arange(south + spacing / 2, north, spacing)
        # Cut row by row, since a long thin shape may fill next to nothing of its box.
        rows = shapely.linestrings(
            np.stack([np.broadcast_to([west, east], (len(y), 2)), np.tile(y, (2, 1)).T], -1)
        )
        runs, row = shapely.get_parts(shapely.intersection(rows, part), return_index=True)
        for (low, height, high, _), number in zip(shapely.bounds(runs).tolist(), row.tolist(), strict=True):
            if high > low:
                x = spacing * (
                    np.arange(math.ceil(low / spacing - number % 2 / 2), high / spacing - number % 2 / 2)
                    + number % 2 / 2
                )
                found.append(np.column_stack([x, np.full(len(x), height)]))
    return np.concatenate(found).round(3)


def _uphill(site: Site, area: BaseGeometry, places: Floats, spacing: float) -> Floats:
    """Each moved to the nearby ground that stands out most, which mostly sees best."""
    if not (site.terrain and area.area):
        return places
    grid = site.terrain.grid(site.frame, area.envelope.buffer(1).bounds)
    offsets = spacing * np.array(sorted(itertools.product(_SPOTS, repeat=2), key=np.linalg.norm))
    highest, slope = places, None
    for steps in (offsets, offsets / 3):
        spots = (highest[:, None] + steps).round(3)
        heights = grid.heights_at(spots).reshape(spots.shape[:2])
        slope = heights @ steps / (steps[:, 0] ** 2).sum() if slope is None else slope
        above = (heights - _LEVELLED * slope @ steps.T).round(2)
        highest = spots[np.arange(len(spots)), above.argmax(axis=1)]
    return np.where(np.reshape(shapely.intersects_xy(area, *highest.T), (-1, 1)), highest, places)


def onto(area: BaseGeometry, places: Floats) -> Floats:
    """Each place if it is in the area, else the nearest one that is."""
    shapely.prepare(area)
    outside, moved = ~shapely.intersects_xy(area, *places.T), places.copy()
    moved[outside] = shapely.get_coordinates(shapely.shortest_line(area, shapely.points(places[outside])))[
        ::2
    ]
    return moved.round(3)
