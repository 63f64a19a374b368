"""Coverage by polygon clipping: slow, obvious, and sharing no code with the product's sweep."""

import itertools
from types import SimpleNamespace

import numpy as np
import shapely

_GRID = 1e-6


def view(site, camera, azimuth):
    eye = np.array([camera.x, camera.y])
    angles = np.radians(np.linspace(azimuth - camera.fov / 2, azimuth + camera.fov / 2, int(camera.fov) + 3))
    rim = eye + camera.range * np.stack([np.sin(angles), np.cos(angles)], axis=1)
    fan = shapely.Polygon(rim[:-1] if camera.fov == 360 else np.vstack([eye, rim]))
    for obstacle in site.obstacles:
        if obstacle.geometry.intersects(fan):
            outline = obstacle.geometry.boundary if obstacle.geometry.area else obstacle.geometry
            for line in shapely.get_parts(outline):
                for ends in itertools.pairwise(np.array(line.coords)):
                    fan = fan.difference(_shadow(eye, np.array(ends), camera.range), grid_size=_GRID)
                    fan = shapely.MultiPolygon([p for p in shapely.get_parts(fan) if p.area])
    return fan


def tour_view(site, camera, aim):
    """Of an azimuth, or of a list of stops."""
    if not isinstance(aim, list):
        return view(site, camera, aim)
    return shapely.union_all(
        [view(site, _zoomed(camera, stop), stop["azimuth"]) for stop in aim], grid_size=_GRID
    )


def _zoomed(camera, stop):
    fov = stop.get("fov", camera.fov)
    factor = 1 if fov == camera.fov else np.tan(np.radians(camera.fov / 2)) / np.tan(np.radians(fov / 2))
    return SimpleNamespace(x=camera.x, y=camera.y, fov=fov, range=factor * camera.range)


def round_of(camera, azimuths):
    """The seconds at which each stop is reached, and then those of the whole round."""
    start, times = camera.pan_min, [0.0]
    for one, other in zip(azimuths, [*azimuths[1:], azimuths[0]], strict=True):
        pan = (
            abs((other - one + 180) % 360 - 180)
            if start is None
            else abs((other - start) % 360 - (one - start) % 360)
        )
        times.append(times[-1] + (camera.dwell or 5) + pan / (camera.pan_speed or 60))
    return times


def stopped_at_random(site, plan, random):
    """The aims of the cameras that are not between stops, with each at a random point of its round."""
    aims = {}
    for camera in site.cameras:
        if tour := (plan.tours or {}).get(camera.id):
            *arrivals, whole = round_of(camera, [stop["azimuth"] for stop in tour])
            moment = random.uniform(0, whole)
            for stop, at in zip(tour, arrivals, strict=True):
                if 0 <= moment - at < (camera.dwell or 5):
                    aims[camera.id] = [stop]
        else:
            aims[camera.id] = plan.aims[camera.id]
    return aims


def _shadow(eye, ends, reach):
    rays = (ends - eye) / np.linalg.norm(ends - eye, axis=1, keepdims=True)
    rays = np.vstack([rays, rays.sum(axis=0) / np.linalg.norm(rays.sum(axis=0))])
    hull = shapely.MultiPoint(np.vstack([ends, eye + rays * (100 * reach + 1e4)])).convex_hull
    return hull if hull.area else shapely.Polygon()


def exact_coverage(site, azimuths):
    """For a local site with every region active and every camera outside the obstacles."""
    layers = [(region.weight, region.views, region.geometry) for region in site.regions]
    if not layers:
        discs = [shapely.Point(c.x, c.y).buffer(c.range, quad_segs=90) for c in site.cameras]
        layers = [(1, 1, shapely.union_all(discs))]
    views = [tour_view(site, camera, azimuths[camera.id]) for camera in site.cameras]
    seen_by = {1: shapely.union_all(views, grid_size=_GRID)}
    if any(need == 2 for _, need, _ in layers):
        pairs = itertools.combinations(views, 2)
        seen_by[2] = shapely.union_all([a.intersection(b).buffer(0) for a, b in pairs if a.intersects(b)])
    used = shapely.union_all([o.geometry for o in site.obstacles if o.geometry.area] + [shapely.Polygon()])
    seen = total = 0.0
    for weight, need, geometry in sorted(layers, key=lambda layer: layer[:2], reverse=True):
        ground, used = geometry.difference(used), used.union(geometry)
        total += weight * ground.area
        seen += weight * ground.intersection(seen_by[need]).area
    return seen / total
