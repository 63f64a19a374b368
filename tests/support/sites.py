"""Seeded sites for tests and benchmarks."""

import math
from dataclasses import replace

import numpy as np
import shapely
from shapely import affinity

from edgecov import Camera, Obstacle, Region, Site
from edgecov.solvers.sizing import random_drop


def paper_drop(count=150, seed=0):
    """Cameras of 40 m and 90°, at the paper's 150 to a 500 m square."""
    return random_drop(count, 500 * math.sqrt(count / 150), 40, 90, seed)


def lens_drop(reach, fov, views, seed):
    """150 cameras on the paper's square, which needs that many views."""
    site = random_drop(150, 500, reach, fov, seed)
    return replace(site, regions=[replace(site.regions[0], views=views)])


def tele_drop(count=150, seed=0, **fields):
    """Cameras of 50 m and 25°, which call for tours."""
    site = random_drop(count, 500 * math.sqrt(count / 150), 50, 25, seed)
    return replace(site, cameras=[replace(camera, **fields) for camera in site.cameras])


def cluttered(count, seed, *, regions=True, most_views=2):
    """Everything at once: unlike cameras and mounts, weights, holes, buildings and walls that cross."""
    random = np.random.default_rng(seed)
    side = 60 * math.sqrt(count)

    def somewhere(shape):
        return affinity.translate(affinity.rotate(shape, random.uniform(0, 180)), *random.uniform(0, side, 2))

    shapes = [somewhere(shapely.box(0, 0, *random.uniform(3, 30, 2))) for _ in range(count // 2 + 1)]
    shapes += [somewhere(shapely.LineString([(0, 0), (25, 4), (30, 30)])) for _ in range(count // 3 + 1)]
    solid = shapely.union_all(shapes).buffer(0.1)
    cameras = []
    while len(cameras) < count:
        x, y, heading = random.uniform(0, [side, side, 360]).tolist()
        mount = [{}, {}, {"fixed": True}, {"pan_min": heading - 30, "pan_max": heading + 75}][
            random.integers(4)
        ]
        reach, fov = random.uniform(15, 70), float(random.choice([8, 33, 61.5, 90, 200, 360]))
        if not solid.contains(shapely.Point(x, y)):
            cameras.append(Camera(f"c{len(cameras)}", x, y, reach, fov, azimuth=heading, **mount))
    ring = shapely.Point(0, 0).buffer(30).difference(shapely.Point(5, 0).buffer(12))
    wanted = [Region(shapely.box(0, 0, side, side))] + [
        Region(somewhere(ring), weight=int(random.integers(1, 6)), views=int(random.integers(most_views)) + 1)
        for _ in range(count // 5 + 1)
    ]
    return Site(cameras, wanted if regions else (), [Obstacle(shape) for shape in shapes])


def held(site):
    return {camera.id: camera.azimuth for camera in site.cameras}


def far_gates(count=1):
    """Each camera has a small region of its own, which it reaches only when it is zoomed in."""
    cameras, gates = [], []
    for n in range(count):
        x, y = 1000.0 * (n % 10), 1000.0 * (n // 10)
        cameras.append(Camera(f"n{n}", x, y, 40, 60, fov_min=7, fov_max=60, azimuth=18))
        gate = shapely.box(x + 250, y - 12, x + 300, y + 12)
        gates.append(Region(affinity.rotate(gate, 37 * n, origin=(x, y))))
    return Site(cameras, gates)
