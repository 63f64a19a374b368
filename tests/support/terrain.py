"""Generated ground, and coverage on it by a ray to each point: slow, and with no code of the product."""

import dataclasses
import itertools
import math

import numpy as np
import shapely

from edgecov import Camera, Obstacle, Region, Site, Terrain
from tests.support.sites import cluttered, paper_drop

FALL = (6 / 7) / (2 * 6_378_137)


def rough_heights(cells, relief, seed=0):
    """Fractal hills, `relief` metres from the lowest to the highest."""
    random, waves = np.random.default_rng(seed), np.fft.fftfreq(cells)
    size = np.maximum(np.hypot(waves, waves[:, None]), 2 / cells)
    heights = np.fft.ifft2(size**-2.2 * np.exp(2j * np.pi * random.random((cells, cells)))).real
    return (100 + relief * (heights - heights.min()) / np.ptp(heights)).astype(np.float32)


@dataclasses.dataclass
class Hills:
    """Centres of cells from (-margin, -margin) on."""

    side: float
    cell: float = 5.0
    slope: float = 0.15
    seed: int = 0
    margin: float = 50.0

    def __post_init__(self):
        cells = int((self.side + 2 * self.margin) / self.cell) + 2
        self.heights = rough_heights(cells, self.slope * cells * self.cell, self.seed)
        self.north = (cells - 1) * self.cell - self.margin
        self.terrain = Terrain.from_heights(self.heights, west=-self.margin, north=self.north, cell=self.cell)

    def at(self, x, y):
        last = len(self.heights) - 1.000001
        column, row = (
            np.clip((x + self.margin) / self.cell, 0, last),
            np.clip((self.north - y) / self.cell, 0, last),
        )
        i, j = row.astype(int), column.astype(int)
        weights = {(a, b): (1 - abs(row - i - a)) * (1 - abs(column - j - b)) for a in (0, 1) for b in (0, 1)}
        return sum(self.heights[i + a, j + b] * weight for (a, b), weight in weights.items())


def hilly_drop(count=150, seed=0, target_height=1.5):
    hills = Hills(500 * math.sqrt(count / 150), cell=2, seed=seed, slope=0.2)
    return dataclasses.replace(
        paper_drop(count, seed), terrain=hills.terrain, target_height=target_height
    ), hills


def cluttered_on_hills(count, seed):
    """Masts, lenses that tilt and zoom, obstacles that can be seen over, and targets of several heights."""
    site, random = cluttered(count, seed), np.random.default_rng([seed, 3])
    hills = Hills(60 * math.sqrt(count), seed=seed)

    def equipped(camera):
        fields = {"height": random.uniform(1, 9), "tilt": -8}
        if random.random() < 0.7:
            fields |= {"vfov": random.uniform(15, 50), "tilt_min": -40, "tilt_max": 15}
        if camera.fov < 100 and random.random() < 0.6:
            fields |= {"fov_min": 0.7 * camera.fov, "fov_max": 1.3 * camera.fov}
        return dataclasses.replace(camera, **fields)

    return dataclasses.replace(
        site,
        cameras=[equipped(camera) for camera in site.cameras],
        regions=[
            dataclasses.replace(each, target_height=[None, 0, 3][n % 3])
            for n, each in enumerate(site.regions)
        ],
        obstacles=[
            Obstacle(each.geometry, height=[1, 3, None][n % 3]) for n, each in enumerate(site.obstacles)
        ],
        terrain=hills.terrain,
        target_height=1,
    ), hills


def traced_coverage(site, ground_at, poses, across=170):
    """For a local site with regions, on a jittered grid."""
    west, south, east, north = shapely.total_bounds([region.geometry for region in site.regions])
    grid = (np.indices((across, across)) + np.random.default_rng(0).random((2, across, across))) / across
    x, y = west + (east - west) * grid[0].ravel(), south + (north - south) * grid[1].ravel()
    weight, need, lift, viewers = np.zeros((4, len(x)))
    for region in sorted(site.regions, key=lambda region: (-region.weight, -region.views))[::-1]:
        inside = shapely.contains_xy(region.geometry, x, y)
        weight[inside], need[inside] = region.weight, region.views
        lift[inside] = site.target_height if region.target_height is None else region.target_height
    for obstacle in site.obstacles:
        weight[shapely.contains_xy(obstacle.geometry, x, y)] = 0
    for camera in site.cameras:
        stops = aim if isinstance(aim := poses[camera.id], list) else [aim]
        viewers += np.any([sees(site, ground_at, camera, pose, x, y, lift) for pose in stops], axis=0)
    return weight[viewers >= need].sum() / weight.sum()


def sees(site, ground_at, camera, pose, x, y, lift):
    zoom = 1 if pose["fov"] == camera.fov else _tan(camera.fov / 2) / _tan(pose["fov"] / 2)
    off_axis = (np.degrees(np.arctan2(x - camera.x, y - camera.y)) - pose["azimuth"] + 180) % 360 - 180
    seen = (np.hypot(x - camera.x, y - camera.y) <= zoom * camera.range) & (abs(off_axis) <= pose["fov"] / 2)
    if not seen.any():
        return seen
    clear, elevation = _trace(site, ground_at, camera, x[seen], y[seen], lift[seen])
    half = 180 if camera.vfov is None else math.degrees(math.atan(_tan(camera.vfov / 2) / zoom))
    seen[seen] = clear & (abs(elevation - pose["tilt"]) <= half)
    return seen


def _tan(degrees):
    return math.tan(math.radians(degrees))


def _trace(site, ground_at, camera, x, y, lift):
    dx, dy = x - camera.x, y - camera.y

    def ground(share):
        return ground_at(camera.x + share * dx, camera.y + share * dy) - FALL * share**2 * (dx**2 + dy**2)

    eye = ground(0.0) + camera.height
    rise, shares = ground(1.0) + lift - eye, np.linspace(0, 1, 64)[1:-1, None]
    clear = (ground(shares) <= eye + shares * rise + 1e-6).all(axis=0)
    for obstacle in site.obstacles:
        outline = obstacle.geometry.boundary if obstacle.geometry.area else obstacle.geometry
        for a, b in itertools.pairwise(np.array(outline.coords) - (camera.x, camera.y)):
            cross = dx * (b[1] - a[1]) - dy * (b[0] - a[0]) + 1e-300
            share, along = (a[0] * b[1] - a[1] * b[0]) / cross, (a[0] * dy - a[1] * dx) / cross
            if (crosses := (share > 0) & (share < 1) & (along >= 0) & (along <= 1)).any():
                top = ground(share.clip(0, 1)) + (math.inf if obstacle.height is None else obstacle.height)
                clear &= ~(crosses & (top > eye + share * rise))
    return clear, np.degrees(np.arctan2(rise, np.hypot(dx, dy)))


def write_raster(path, heights, transform, crs="EPSG:32635", driver="GTiff", units=None, **options):
    import rasterio

    bands = heights.reshape(-1, *heights.shape[-2:])
    shape = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    with rasterio.open(
        path, "w", driver, dtype=bands.dtype, crs=crs, transform=transform, **shape, **options
    ) as raster:
        raster.write(bands)
        if units:
            raster.units = [units]
    return path


def masts(count=60, seed=0):
    """Cameras that tilt and zoom, among weighted ground and obstacles of several heights."""
    side, random = 800 * math.sqrt(count / 60), np.random.default_rng(seed)
    hills, corners = Hills(side, slope=0.05, seed=seed), random.uniform(0, side, (count, 2))
    houses = shapely.box(*corners.T, *(corners + random.uniform(10, 40, (count, 2))).T)
    spots = [
        p
        for p in shapely.points(random.uniform(0, side, (2 * count, 2)))
        if not shapely.dwithin(houses, p, 1).any()
    ]
    lens = {"height": 6, "vfov": 36, "tilt_min": -45, "tilt_max": 20, "fov_min": 30, "fov_max": 90}
    return Site(
        [Camera(f"n{n}", spot.x, spot.y, 100, 60, **lens) for n, spot in enumerate(spots[:count])],
        [
            Region(shapely.box(0, 0, side, side)),
            *(Region(spot.buffer(50), weight=3) for spot in spots[-count // 10 :]),
        ],
        [Obstacle(house, height=[2, 3, 4, 12][n % 4]) for n, house in enumerate(houses)],
        terrain=hills.terrain,
        target_height=1.5,
    ), hills


def write_lidar(path, side=10_000):
    """Level cells of a metre, from (0, 0) up. Blocks that are never written take no room.

    There is no data within 200 m of (5000, 5000).
    """
    import rasterio

    options = {"dtype": "float32", "crs": "EPSG:32635", "tiled": True, "sparse_ok": True}
    with rasterio.open(
        path, "w", "GTiff", side, side, 1, transform=rasterio.Affine(1, 0, 0, 0, -1, side), **options
    ) as raster:
        raster.write(np.full((400, 400), np.nan, np.float32), 1, window=((4800, 5200), (4800, 5200)))
    return path
