"""What there is to choose from: the kinds, the candidates, the ground and the count."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import time
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from edgecov.camera.description import ERROR_FIELDS, Camera, fields_of
from edgecov.coverage.scene import build_scene
from edgecov.errors import InputError
from edgecov.site.camera_types import CameraType
from edgecov.site.model import Region, Site
from edgecov.site.pole import Pole
from edgecov.solvers.budget import SearchBudget
from edgecov.solvers.placing.options import Equipment, Option, in_areas, on_poles, open_areas
from edgecov.solvers.placing.space import Setup

MAX_ADDED = 10_000
_OPTIONS_PER_SECOND = 1500  # of budget: closer places, against the time to build their model
_MOST_IN_AREAS = 20_000
_SAME_PLACE = 0.5  # metres
_OF_THE_MOUNT = ("fixed", "pan_min", "pan_max", "presets", *ERROR_FIELDS)

Candidate = Camera | Pole | BaseGeometry


class Offer(NamedTuple):
    site: Site  # with regions, and only the cameras that stay whatever is chosen
    options: list[Option]
    spacing: float  # of the places in areas
    notes: list[str]


@dataclass(frozen=True)
class Order:
    """What to add, as `place` takes it."""

    add: int | None
    coverage: float | None
    spend: float | None
    candidates: Iterable[Candidate] | None
    on_walls: bool
    types: Mapping[str, CameraType] | CameraType | None
    height: float | None

    def __post_init__(self) -> None:
        add, coverage, spend = goals = self.add, self.coverage, self.spend
        if goals.count(None) != 2:
            raise InputError("give one of --add, --coverage and --spend")
        if add is not None and not (isinstance(add, int) and 1 <= add <= MAX_ADDED):
            raise InputError(f"--add must be a whole number from 1 to {MAX_ADDED:,}, not {add!r}")
        if coverage is not None and not 0 < coverage <= 1:
            raise InputError(f"--coverage must be above 0 and at most 1, such as 0.9, not {coverage!r}")
        if spend is not None and not 0 < spend < math.inf:
            raise InputError(f"--spend must be a sum above 0, not {spend!r}")


def kinds_of(site: Site, order: Order) -> list[Equipment]:
    types, height = order.types, order.height
    named = {None: types} if isinstance(types, CameraType) else types or {}
    kinds = [Equipment(name, kind.cost, kind.camera_fields) for name, kind in named.items()]
    if not kinds and site.cameras:
        (lens, _), *_ = Counter((each.range, each.fov) for each in site.cameras).most_common(1)
        fields = fields_of(next(each for each in site.cameras if (each.range, each.fov) == lens))
        kinds = [Equipment(None, None, {name: fields[name] for name in fields if name not in _OF_THE_MOUNT})]
    if height is not None:
        kinds = [kind._replace(fields={**kind.fields, "height": height}) for kind in kinds]
    return kinds


def sort_candidates(order: Order) -> tuple[list[Pole], list[BaseGeometry]]:
    poles, shapes, shared = [], [], {} if order.height is None else {"height": order.height}
    for each in () if order.candidates is None else order.candidates:
        if isinstance(each, Camera):
            poles.append(Pole(each.id, each.x, each.y, {**fields_of(each), "azimuth": each.azimuth}))
        elif isinstance(each, Pole):
            poles.append(each._replace(fields={**shared, **each.fields}))
        elif isinstance(each, BaseGeometry):
            shapes.append(each)
        else:
            raise InputError(f"a candidate must be a Camera or a shapely geometry, not {each!r}")
    parts = shapely.get_parts(shapely.get_parts(shapely.force_2d(np.array(shapes, object))))
    points = shapely.get_coordinates(parts[shapely.get_dimensions(parts) == 0]).tolist()
    return poles + [Pole(None, x, y, {}) for x, y in points], parts[shapely.length(parts) > 0].tolist()


def _affordable_options(budget: SearchBudget, kinds: Sequence[Equipment], count: float) -> int:
    """In areas. There must be a few for each of about `count` cameras, whatever the budget."""
    seconds = 5 if math.isinf(budget.seconds) else max(budget.seconds, 0.2)
    most = min(_MOST_IN_AREAS, _OPTIONS_PER_SECOND * seconds)
    return int(max(most, min(4 * len(kinds) * count, 4 * MAX_ADDED)))


def _likely_count(site: Site, order: Order, kinds: Sequence[Equipment], at: time) -> float:
    """For a sum, the most that it buys; for a coverage, the fewest that could reach it."""
    regions = [region for region in site.active_regions(at) if region.weight]
    coverage, spend = order.coverage, order.spend
    if spend or not (kinds and regions and coverage):
        return (spend or 0) / min((kind.cost or math.inf for kind in kinds), default=math.inf)

    def view(camera: Camera) -> float:
        return site.allowed_stops(camera) * camera.farthest_range**2 * math.radians(camera.fov_span[0]) / 2

    weight = max(region.weight * region.geometry.area for region in regions)
    area = coverage * weight / max(region.weight / region.views for region in regions)
    area -= sum(map(view, site.cameras)) + sum(each.geometry.area for each in site.obstacles)
    return area / max(view(Option(0, 0, kind).camera("")) for kind in kinds)


def gather(
    site: Site,
    order: Order,
    kinds: Sequence[Equipment],
    poles: Sequence[Pole],
    shapes: Sequence[BaseGeometry],
    at: time,
    budget: SearchBudget,
) -> Offer:
    anywhere = order.candidates is None and not order.on_walls
    count = order.add or _likely_count(site, order, kinds, at)
    if order.coverage and anywhere and count > MAX_ADDED:
        raise InputError(f"that coverage takes at least {count:,.0f} cameras, and the limit is {MAX_ADDED:,}")
    standing, options, spacing, notes = _without_candidates(site, poles), on_poles(poles, kinds), 0.0, []
    if blind := _inside_buildings(site, options):
        options = [option for option in options if id(option) not in blind]
        notes.append(f"{len(set(blind.values()))} candidate(s) are deep inside a building, and are left out")
    if not site.regions:
        standing = replace(standing, regions=[_ground_in_range(site, options, shapes, kinds)])
        notes.append("the site has no regions, so all ground in range of a camera or a candidate counts")
    watched = [region.geometry for region in standing.active_regions(at) if region.weight]
    if not watched:
        raise InputError(
            f"no region is active at {at:%H:%M}, or all active ones have weight 0; try another time with --at"
        )
    if areas := open_areas(standing, watched if anywhere else shapes, on_walls=order.on_walls):
        if not kinds:
            raise InputError("say what to add: give --type, or --range and --fov")
        more, spacing = in_areas(standing, areas, kinds, _affordable_options(budget, kinds, count))
        options += more
    if not options:
        raise InputError(
            "there is nowhere to add a camera: no candidate is given, or all lie inside obstacles"
        )
    if order.height is not None and not site.terrain:
        notes.append("--height counts only with --terrain; for level ground, give --terrain flat")
    return Offer(standing, options, spacing, notes)


def _inside_buildings(site: Site, options: Sequence[Option]) -> dict[int, int]:
    """The identities of the options that would see nothing, and of their poles."""
    buildings = shapely.STRtree([each.geometry for each in site.obstacles if each.geometry.area])
    places = shapely.points(np.reshape([option[:2] for option in options], (-1, 2)))
    inside = [options[index] for index in np.unique(buildings.query(places, "within")[0])]
    if not inside:
        return {}
    scene = build_scene(replace(site, cameras=[option.camera(str(n)) for n, option in enumerate(inside)]))
    return {id(inside[index]): id(inside[index].pole) for index in scene.owner[scene.buried]}


def _without_candidates(site: Site, poles: Sequence[Pole]) -> Site:
    """A camera that is also a candidate, by its id and its place, stays only if it is chosen."""
    listed = {pole.id: pole for pole in poles}

    def is_listed(camera: Camera) -> bool:
        pole = listed.get(camera.id)
        return pole is not None and abs(complex(pole.x - camera.x, pole.y - camera.y)) <= _SAME_PLACE

    return replace(site, cameras=[camera for camera in site.cameras if not is_listed(camera)])


def _ground_in_range(
    site: Site, options: Sequence[Option], shapes: Sequence[BaseGeometry], kinds: Sequence[Equipment]
) -> Region:
    """A site with no regions counts all ground in range, which would otherwise grow with each camera."""
    cameras = [*site.cameras, *(option.camera("") for option in options)]
    parts = [shapely.Point(each.x, each.y).buffer(each.farthest_range, quad_segs=12) for each in cameras]
    parts += [shape.buffer(max(kind.fields["range"] for kind in kinds)) for shape in shapes if kinds]
    if not parts:
        raise InputError("the site has no regions; give the ground to watch with --regions")
    return Region(shapely.union_all(parts), name="in range")


def is_priced(options: Sequence[Option], order: Order) -> bool:
    unpriced = next((option for option in options if option.kind.cost is None), None)
    if order.spend and unpriced:
        which = (
            f"candidate {unpriced.pole.id!r}" if unpriced.pole and unpriced.pole.id else "the camera to add"
        )
        which = f"type {unpriced.kind.name!r}" if unpriced.kind.name else which
        raise InputError(
            f"--spend needs prices, and {which} has none; give a --type with a cost in the --config file"
        )
    return not (order.add or unpriced)


def count_slots(setup: Setup, options: Sequence[Option], add: int | None, spend: float | None) -> int:
    """The most that may be added."""
    if not setup.total:
        raise InputError("all of the regions lie inside obstacles, so no camera would add anything")
    room = MAX_ADDED if any(option.area for option in options) else len({id(each.pole) for each in options})
    if add is not None and add > room:
        raise InputError(
            f"{add:,} cameras cannot be added on {room:,} usable candidate(s): each takes only one camera"
        )
    if spend is None:
        return add or min(room, MAX_ADDED)
    if spend < (cheapest := min(map(setup.cost, options))):
        raise InputError(f"--spend {spend:g} buys nothing: the cheapest camera costs {cheapest:g}")
    return min(room, MAX_ADDED, int(spend / cheapest + 1e-9))
