"""Coverage by polygon clipping: slow, obvious, and sharing no code with the product's sweep."""

import itertools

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
    views = [view(site, camera, azimuths[camera.id]) for camera in site.cameras]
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
