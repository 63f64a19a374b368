"""Several files, joined into one site."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from edgecov.angles import wrap_azimuth, wrap_signed
from edgecov.camera.description import FIELDS, Camera
from edgecov.errors import InputError, blaming
from edgecov.site import limits as site_limits
from edgecov.site.collector import collector_paused
from edgecov.site.frame import Frame
from edgecov.site.model import Obstacle, Region, Site, Skipped
from edgecov.site.pole import Pole
from edgecov.site.reading import limits, optional
from edgecov.site.reading.cameras import (
    UNKNOWN_TYPES,
    build_cameras,
    build_poles,
    states_height,
    unique_ids,
    with_tours,
)
from edgecov.site.reading.columns import SUBJECTS
from edgecov.site.reading.coordinates import project, settle_frame
from edgecov.site.reading.entries import AreaEntry, CameraEntry, Entries, interpret
from edgecov.site.reading.formats import Loader
from edgecov.site.reading.formats.encoding import Decoder
from edgecov.site.reading.headers import Headers
from edgecov.site.reading.records import CANDIDATE, Sources, Warnings, quoted
from edgecov.site.reading.shapes import enclosed
from edgecov.site.reading.systems import convert_to_wgs84
from edgecov.site.schedule import zone

if TYPE_CHECKING:
    from edgecov.site.camera_types import CameraType
    from edgecov.site.terrain import Terrain

StrPath = str | os.PathLike[str]
Paths = StrPath | Iterable[StrPath]


@dataclass(frozen=True, slots=True)
class SiteMap:
    """A site with no cameras, and for each Point the fields that it gives, named as in a node's report.

    `bridged` holds the ONVIF fields of the Points that have them.
    """

    site: Site
    points: Mapping[str, Mapping[str, Any]]
    bridged: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)


def read_site(
    *paths: StrPath,
    obstacles: Paths = (),
    regions: Paths = (),
    candidates: Paths = (),
    range: float | None = None,
    fov: float | None = None,
    columns: Mapping[str, str] | None = None,
    types: Mapping[str, CameraType] | None = None,
    timezone: str | None = None,
    terrain: Paths | Terrain | None = None,
    terrain_unit: str | None = None,
    target_height: float = 0.0,
    crs: str | None = None,
    encoding: str | None = None,
    sources: Sources | None = None,
    stops: int | None = None,
    revisit: float | None = None,
    terrain_nodata: float | None = None,
    declination: float | None = None,
    drawing_unit: str | None = None,
    height: float | None = None,
) -> Site:
    """Read files, in any of the formats, as one site.

    Shapes in the files `obstacles` and `regions` need no role. `range` and `fov` fill in for cameras that
    have none and no type in `types`. `columns` maps fields to headers, as in {"lat": "Breite"}. `timezone`
    outranks the files' own. `terrain` is elevation files, or "flat"; `terrain_unit` is that of their heights.
    `crs` and `encoding` are for files that do not name their own. `sources` is filled in, for a `Result`,
    and gets the places for new cameras that the files `candidates` hold. `stops` and `revisit` become
    the site's `max_stops` and `revisit`. `terrain_nodata` is a height that stands for none. `declination`
    corrects magnetic directions, `drawing_unit` outranks a DXF's own, and `height` is the cameras' default.
    Raises InputError, naming the file and the record.
    """
    warnings = Warnings()
    files = {None: paths, "region": regions, "obstacle": obstacles, CANDIDATE: candidates}
    defaults = {name: value for name, value in (("range", range), ("fov", fov)) if value is not None}
    with collector_paused():
        ground = _terrain(terrain, unit=terrain_unit, crs=crs, nodata=terrain_nodata)
        headers = Headers(columns, on_terrain=ground is not None, declination=declination)
        layers = _read(files, headers, encoding, drawing_unit, warnings, defaults, types or ())
        site, entries = _joined(layers, crs, timezone, ground, warnings)
        ids = unique_ids(entries, warnings)
        if height is not None and ground:
            defaults["height"] = height
        elif height is not None:
            warnings.add(
                "--height counts only with --terrain; for level ground, give --terrain flat", f"{height:g} m"
            )
        cameras, skipped = build_cameras(entries, ids, site.frame, types or {}, defaults, warnings)
        places, unusable = _build_candidates(layers, site.frame, types or {}, warnings)
    known = {*skipped}  # the site's own file may be that of the candidates too
    skipped += [each for each in unusable if each not in known]
    sources = sources or Sources()
    sources.candidates = places
    if ground and cameras:
        stated = {name for entry, name in zip(entries, ids, strict=True) if states_height(entry, types or {})}
        sources.heights = {
            "given": sum(each.id in stated for each in cameras),
            "of": len(cameras),
            "default": defaults.get("height", FIELDS["height"].default),
        }
    if entries:
        layers = [each for each in layers if not each.are_candidates]
        sources.columns = {
            subject: list(dict.fromkeys(header for each in layers for header in each.read.get(subject, ())))
            for subject in SUBJECTS
        }
        sources.bridged = {
            name: entry.bridge for entry, name in zip(entries, ids, strict=True) if entry.bridge
        }
    _warn_of_distant_shapes(site, cameras, warnings)
    site = replace(site, cameras=cameras, skipped=[*skipped, *site.skipped])
    return _finished(site, warnings, target_height, stops, revisit)


def read_map(
    paths: Paths,
    *,
    types: Mapping[str, CameraType] | None = None,
    timezone: str | None = None,
    terrain: Paths | Terrain | None = None,
    terrain_unit: str | None = None,
    target_height: float = 0.0,
    columns: Mapping[str, str] | None = None,
    crs: str | None = None,
    encoding: str | None = None,
    stops: int | None = None,
    revisit: float | None = None,
    terrain_nodata: float | None = None,
    declination: float | None = None,
    drawing_unit: str | None = None,
) -> SiteMap:
    """Read the ground that live nodes stand on. A Point may give as few fields as it likes."""
    warnings = Warnings()
    ground = _terrain(terrain, unit=terrain_unit, crs=crs, nodata=terrain_nodata)
    headers = Headers(columns, on_terrain=ground is not None, declination=declination)
    layers = _read({None: paths}, headers, encoding, drawing_unit, warnings, (), types or ())
    site, entries = _joined(layers, crs, timezone, ground, warnings)
    points, bridged = {}, {}
    for entry, name in zip(entries, unique_ids(entries, warnings), strict=True):
        with blaming(entry.source):
            points[name] = fields = _report_fields(entry, name, site.frame)
            optional.drop_unusable_limits(fields, entry.label, warnings)
        if entry.bridge:
            bridged[name] = entry.bridge
        if types is not None and "type" in fields and fields["type"] not in types:
            kind = fields.pop("type")
            if "range" not in fields or "fov" not in fields:
                warnings.add(UNKNOWN_TYPES, f"{entry.label} is {quoted(kind)}")
        if entry.position is None:
            warnings.add("points with no usable position leave it to their nodes", entry.label)
    return SiteMap(_finished(site, warnings, target_height, stops, revisit), points, bridged)


def _finished(
    site: Site, warnings: Warnings, target_height: float, stops: int | None, revisit: float | None
) -> Site:
    if site.terrain:
        site.terrain.check(site)
    return replace(
        site, warnings=warnings.lines(), target_height=target_height, max_stops=stops, revisit=revisit
    )


def _terrain(given: Paths | Terrain | None, **options: Any) -> Terrain | None:
    if not given:
        return None
    from edgecov.site.terrain import Terrain

    if isinstance(given, Terrain):
        return given
    return Terrain.open(*([given] if isinstance(given, str | os.PathLike) else given), **options)


def _warn_of_distant_shapes(site: Site, cameras: Sequence[Camera], warnings: Warnings) -> None:
    if not (cameras and (site.regions or site.obstacles)):
        return
    x, y, reach = np.array([(camera.x, camera.y, camera.farthest_range) for camera in cameras]).T
    reached = shapely.box((x - reach).min(), (y - reach).min(), (x + reach).max(), (y + reach).max())
    for kind, areas in (("regions", site.regions), ("obstacles", site.obstacles)):
        if areas and not any(area.geometry.intersects(reached) for area in areas):
            warnings.add(
                "shapes are out of all cameras' range; check the order and the units of the coordinates",
                f"all {kind}",
            )


def _report_fields(entry: CameraEntry, name: str, frame: Frame) -> dict[str, Any]:
    if entry.fault:
        raise InputError(entry.fault)
    fields = dict(entry.given)
    east, north = entry.position or (0, 0)
    Camera(name, east, north, fields.get("range", 1), fields.get("fov", 1))  # checks what is given
    if "azimuth" in fields:
        fields["azimuth"] = wrap_azimuth(fields["azimuth"])
    if entry.position is None:
        return fields
    if frame.is_local:
        return {"x": east, "y": north, **fields}
    return {"lat": north, "lon": east if abs(east) <= 180 else wrap_signed(east), **fields}


def _read(
    files: Mapping[str | None, Paths],
    headers: Headers,
    encoding: str | None,
    drawing_unit: str | None,
    warnings: Warnings,
    defaulted: Collection[str],
    types: Collection[str],
) -> list[Entries]:
    """`files` are listed by the role of their shapes."""
    loader = Loader(headers, Decoder(encoding, warnings), warnings, drawing_unit)
    layers = [
        interpret(layer, headers, role, warnings, defaulted, types)
        for role, paths in files.items()
        for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)
        for layer in loader.load(os.fspath(path), role)
    ]
    if layers:
        headers.check_all_met()
        if headers.declination_is_unused:
            warnings.add(
                "--declination is not used, since no direction is marked as magnetic",
                "say which with --column 'azimuth (magnetic)=NAME'",
            )
    return layers


def _joined(
    layers: Sequence[Entries],
    crs: str | None,
    timezone: str | None,
    terrain: Terrain | None,
    warnings: Warnings,
) -> tuple[Site, list[CameraEntry]]:
    """The site without its cameras, and their entries."""
    own = [entries for entries in layers if not entries.are_candidates]
    limits.check(sum(len(entries.cameras) for entries in own), site_limits.MAX_CAMERAS, "cameras")
    is_used = [convert_to_wgs84(entries, crs, warnings) for entries in layers]
    if crs and layers and not (any(is_used) or terrain):
        warnings.add(
            "--crs is not used for the site's files, since each names its own system or is in degrees",
            quoted(crs),
        )
    frame = settle_frame(layers, warnings)
    regions, obstacles = _build_areas([area for entries in own for area in entries.areas], frame, warnings)
    strays = [stray for entries in own for stray in entries.strays]
    timezone = timezone or _stated_timezone(layers)
    site = Site((), regions, obstacles, frame=frame, timezone=timezone, skipped=strays, terrain=terrain)
    return site, with_tours([camera for entries in own for camera in entries.cameras])


def _stated_timezone(layers: Sequence[Entries]) -> str | None:
    stated = {each.layer.timezone: each.layer.name for each in layers if each.layer.timezone}
    for name, source in stated.items():
        with blaming(source):
            zone(name)
    if len(stated) > 1:
        listed = ", ".join(f"{name} in {source}" for name, source in stated.items())
        raise InputError(f"a site has one time zone, but the files give {listed}")
    return next(iter(stated), None)


def _build_areas(
    areas: Sequence[AreaEntry], frame: Frame, warnings: Warnings
) -> tuple[list[Region], list[Obstacle]]:
    regions, obstacles = [], []
    for area, shape in zip(areas, project([area.geometry for area in areas], frame), strict=True):
        with blaming(area.source):
            if area.role == "region":
                regions.append(Region(enclosed(shape), **area.given))
            elif _has_extent(shape):
                obstacles.append(Obstacle(_solid_or_wall(shape), **area.given))
            else:
                warnings.add("obstacles with no extent are left out", area.source)
    return regions, obstacles


def _build_candidates(
    layers: Sequence[Entries], frame: Frame, types: Mapping[str, CameraType], warnings: Warnings
) -> tuple[list[Pole | BaseGeometry], list[Skipped]]:
    """Regions and obstacles count only where there is nothing else, so that a whole site's file will do."""
    layers = [entries for entries in layers if entries.are_candidates]
    points = with_tours([camera for each in layers for camera in each.cameras])
    poles, skipped = build_poles(points, frame, types, warnings)
    areas = [area for entries in layers for area in entries.areas]
    if poles or any(area.role == CANDIDATE for area in areas):
        areas = [area for area in areas if area.role == CANDIDATE]
    if layers and not (poles or areas):
        names = ", ".join(entries.layer.name for entries in layers)
        raise InputError(f"{names}: no candidates; give points, lines or polygons where a camera may stand")
    drawn = project([area.geometry for area in areas], frame)
    shapes = [shape if shape.is_valid else shapely.make_valid(shape, method="structure") for shape in drawn]
    return [*poles, *shapes], skipped


def _has_extent(shape: BaseGeometry) -> bool:
    west, south, east, north = shape.bounds
    return west != east or south != north


def _solid_or_wall(shape: BaseGeometry) -> BaseGeometry:
    """A polygon with no inside still blocks sight."""
    if isinstance(shape, shapely.Polygon) and shapely.convex_hull(shape).geom_type == "LineString":
        return shapely.convex_hull(shape)
    return shape
