"""Which nodes there are, where they land, and which way they face."""

import dataclasses
import logging
import random
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import shapely
from pydantic import Field

from edgecov.angles import clamp, narrowed
from edgecov.camera.axes import Fields
from edgecov.camera.description import Camera, fields_of
from edgecov.camera.limits import MAX_STOPS, MAX_ZOOM_FOV, MIN_FOV
from edgecov.camera.resolving import resolve
from edgecov.camera.stated import declared
from edgecov.errors import InputError, MessageError
from edgecov.node import Report
from edgecov.protocol.codec import validate
from edgecov.protocol.limits import MAX_NAME_LENGTH
from edgecov.protocol.topics import name_fault
from edgecov.site.camera_types import CameraType
from edgecov.site.frame import Frame, in_world, on_plane
from edgecov.site.model import Region, Site
from firmware_sim.landing_area import LandingArea
from firmware_sim.scenario import Options

PAPER_NODES = 150
PAPER_SIDE = 500.0
MAX_NODES = 20_000

_MIXED_VIEWS = ((40.0, 90.0), (80.0, 35.0), (20.0, 150.0))  # range and fov: standard, long, wide
_PTZ_MOUNT = {"height": 6.0, "tilt_min": -45.0, "tilt_max": 20.0}
_PTZ_ZOOMS = {"fov_min": 2.5, "fov_max": 0.8}  # times the range, at each end
_PICTURE_SHAPE = 16 / 9
_MIXED_FIXED = 0.05
_MIXED_LIMITED = 0.2

_log = logging.getLogger(__name__)


class Drop(Options):
    """Each field is an option of `edgecov simulate`."""

    nodes: int | None = Field(default=None, ge=1, le=MAX_NODES)  # None: the map's cameras, or the paper's
    seed: int = 0
    id_prefix: str | None = None
    side: float = Field(default=PAPER_SIDE, ge=1, le=1e6)  # of the square that stands in for a map
    range: float = declared("range", 40.0)
    fov: float = declared("fov", 90.0)
    mixed_types: bool = False
    ptz: bool = False  # the nodes that are dropped tilt and zoom too


class Landing(NamedTuple):
    camera: Camera  # the truth on the site's plane, with the heading at landing
    report: Report  # how the node describes itself


def square_map(side: float = PAPER_SIDE) -> Site:
    return Site(regions=[Region(shapely.box(0, 0, side, side), name="field")])


def plan_drop(
    drop: Drop,
    site: Site | None = None,
    points: Mapping[str, Fields] | None = None,
    types: Mapping[str, CameraType] | None = None,
) -> list[Landing]:
    """The map's own cameras (`points`) first, then nodes at random spots until there are enough.

    A node depends only on the seed and its id, so a larger drop keeps the nodes of a smaller one, and
    drops with different prefixes differ. For the same reason a prefix leaves the map's cameras out.
    """
    site, points, types = site or square_map(drop.side), points or {}, types or {}
    known = {} if drop.id_prefix else _named_for_topics(points)
    count = drop.nodes or len(known) or PAPER_NODES
    if count > MAX_NODES:
        raise InputError(f"the map has {count:,} cameras; one simulator holds at most {MAX_NODES:,}")
    nodes = dict(list(known.items())[:count])
    nodes |= {node_id: {} for node_id in _fresh_ids(drop.id_prefix or "n", count - len(nodes), known)}
    ground = LandingArea(
        site, [on_plane(fields, site.frame) for fields in points.values() if _is_placed(fields)]
    )
    landings = []
    for node_id, fields in nodes.items():
        rng = random.Random(f"{drop.seed} {node_id}")
        if not _is_placed(fields):
            fields = {**fields, **in_world(*ground.random_spot(rng), site.frame, digits=3)}
        if drop.mixed_types and node_id not in known:
            fields = {**fields, **_random_kind(types, rng)}
        if kind := types.get(fields.get("type", "")):
            fields = resolve(point=fields, kind=kind.camera_fields)
        fields = {"range": drop.range, "fov": drop.fov, **fields}
        if drop.ptz and node_id not in known and not fields.get("fixed"):
            fields = {**_ptz_head(fields["fov"]), **fields}
        if site.max_stops or site.revisit:
            fields = {
                **fields,
                "max_stops": min(fields.get("max_stops", MAX_STOPS), site.max_stops or MAX_STOPS),
            }
        landings.append(_place(node_id, fields, site.frame, rng))
    return landings


def _ptz_head(fov: float) -> dict[str, float]:
    """A lens too wide to have a flat picture only tilts."""
    if fov > MAX_ZOOM_FOV:
        return _PTZ_MOUNT
    factors = {"vfov": _PICTURE_SHAPE, **_PTZ_ZOOMS}
    views = {name: round(narrowed(fov, factor), 1) for name, factor in factors.items()}
    return _PTZ_MOUNT | {name: clamp(view, MIN_FOV, MAX_ZOOM_FOV) for name, view in views.items()}


def _is_placed(fields: Fields) -> bool:
    return "x" in fields or "lat" in fields


def _named_for_topics(points: Mapping[str, Fields]) -> dict[str, Fields]:
    """OpenStreetMap's ids, such as node/42, cannot be a level of a topic."""
    named = {}
    for index, (name, fields) in enumerate(points.items()):
        if name_fault(name):
            name = re.sub(r"[^\w.-]", "_", name)
            if name_fault(name) or name in points or name in named:
                name = f"{name[: MAX_NAME_LENGTH - 10]}~{index}"
        named[name] = fields
    if renamed := [name for name in named if name not in points]:
        _log.warning("%d of the map's ids do not fit in a topic; one is now %s", len(renamed), renamed[0])
    return named


def _fresh_ids(prefix: str, count: int, taken: Mapping[str, object]) -> list[str]:
    prefix += "-" if prefix[-1].isdigit() else ""  # or "a1" + "1" would meet "a" + "11"
    candidates = (f"{prefix}{number}" for number in range(count + len(taken)))
    ids = [node_id for node_id in candidates if node_id not in taken][:count]
    if ids and (fault := name_fault(ids[-1])):
        raise InputError(f"--id-prefix gives the node id {ids[-1]!r}, which {fault}")
    return ids


def _random_kind(types: Mapping[str, CameraType], rng: random.Random) -> dict[str, Any]:
    if types:
        return {"type": rng.choice(sorted(types))}
    kind: dict[str, Any] = dict(zip(("range", "fov"), rng.choice(_MIXED_VIEWS), strict=True))
    luck, start = rng.random(), rng.randrange(360)
    if luck < _MIXED_FIXED:
        kind["fixed"] = True
    elif luck < _MIXED_FIXED + _MIXED_LIMITED:
        kind |= {"pan_min": start, "pan_max": (start + rng.randrange(90, 271)) % 360}
    return kind


def _place(node_id: str, given: Fields, frame: Frame, rng: random.Random) -> Landing:
    try:
        report = validate(dict(given), Report)
    except MessageError as error:
        raise InputError(f"camera {node_id!r}: {error}") from None
    x, y = on_plane(given, frame)
    fields = fields_of(report) | dict[str, Any](fixed=False)
    camera = Camera(node_id, x, y, **fields)
    start, width = camera.pan_arc
    heading = start + rng.uniform(0.0, width) if report.azimuth is None else report.azimuth
    return Landing(dataclasses.replace(camera, azimuth=heading, fixed=bool(report.fixed)), report)
